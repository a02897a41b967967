//! Where a report goes, and the error at which it fails.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::cli::{Ending, console};
use crate::compare::Summary;
use crate::error::{Problem, Result};
use crate::input::quantity::{Fraction, Quantity};
use crate::output::OutputFolder;
use crate::report::format::{count, percent};
use crate::report::{self, Findings};

#[derive(Args)]
pub(in crate::cli) struct ReportOptions {
    /// Exit with 1 if a model's mean |RE| is above this, if it misses a flow that the truth
    /// finished, or if nothing was compared
    #[arg(long, value_name = "5%", value_parser = error_limit)]
    max_error: Option<f64>,

    /// The folder for the report [default: reports/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    #[command(flatten)]
    plots: PlotOption,
}

#[derive(Args)]
pub(in crate::cli) struct PlotOption {
    /// Write each plot as PNG too
    #[arg(long)]
    pub png: bool,
}

/// A bare `5` is most likely meant as 5%, and as 500% it would pass every model.
pub(in crate::cli) fn error_limit(text: &str) -> Result<f64, Problem> {
    match Fraction::parse(text)?.0 {
        limit if limit >= 1.0 && !text.contains('%') => Err(Problem::new(
            format!("`{text}` is ambiguous"),
            format!("write {text}% or {}%", 100.0 * limit),
        )),
        limit => Ok(limit),
    }
}

pub(in crate::cli) fn report_folder(out: &Option<PathBuf>, name: &str) -> PathBuf {
    out.clone().unwrap_or_else(|| Path::new("reports").join(name))
}

impl ReportOptions {
    pub fn folder(&self, name: &str, inputs: &[PathBuf]) -> Result<OutputFolder> {
        OutputFolder::check(&report_folder(&self.out, name), inputs, &report::FILES)
    }

    /// Writes the report, prints the table and applies the limit.
    pub fn deliver(&self, findings: &Findings, mut folder: OutputFolder) -> Result<Ending> {
        console::progress().during("report", || findings.write(&mut folder, self.plots.png))?;
        let page = folder.path(report::PAGE);
        folder.commit()?;
        console::summarise(
            &format!("{}\nReport: {}\n", findings.terminal(), page.display()),
            &findings.json(),
        )?;
        findings.warnings().iter().for_each(|warning| console::warn(warning));
        let failures: Vec<String> = findings
            .models
            .iter()
            .filter_map(|model| excess(&model.name, Some(&model.summary), self.max_error?))
            .collect();
        failures.iter().for_each(|failure| console::alert(&format!("--max-error: {failure}")));
        Ok(if failures.is_empty() { Ending::Done } else { Ending::ErrorExceeded })
    }
}

/// Why a model fails `--max-error`, if it does.
pub(in crate::cli) fn excess(model: &str, summary: Option<&Summary>, limit: f64) -> Option<String> {
    let fault = match summary.map_or((None, 0), |summary| (summary.mean_abs_error(), summary.missed)) {
        (None, _) => "has no flow that could be compared".to_owned(),
        (_, missed @ 1..) => {
            format!("left out or did not finish {} that the truth finished", count(missed, "flow"))
        }
        (Some(error), 0) if error <= limit => return None,
        (Some(error), 0) => format!("has a mean |RE| of {}, above {}", percent(error), percent(limit)),
    };
    Some(format!("{} {fault}", model.escape_debug()))
}
