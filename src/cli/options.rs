//! Options that several verbs share.

use std::path::{Path, PathBuf};

use clap::Args;

use super::{Ending, note, print};
use crate::error::{Problem, Result};
use crate::input::quantity::{Fraction, Quantity};
use crate::output::OutputFolder;
use crate::report::format::{count, percent};
use crate::report::{self, Findings};
use crate::scenario::{MAX_SEED, Scenario, ScenarioFile};
use crate::units::Seed;

#[derive(Args)]
pub(super) struct SeedOption {
    /// Overrides the scenario's seed
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=MAX_SEED))]
    seed: Option<u64>,
}

impl SeedOption {
    pub fn get(&self) -> Option<Seed> {
        self.seed.map(Seed)
    }

    pub fn load(&self, scenario: &Path) -> Result<Scenario> {
        ScenarioFile::open(scenario)?.resolve(self.get())
    }
}

#[derive(Args)]
pub(super) struct ReportOptions {
    /// Exit with 1 if a model's mean |RE| is above this, if it misses a flow that the truth
    /// finished, or if nothing was compared
    #[arg(long, value_name = "5%", value_parser = error_limit)]
    max_error: Option<f64>,

    /// The folder for the report [default: reports/<name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// A bare `5` is most likely meant as 5%, and as 500% it would pass every model.
fn error_limit(text: &str) -> Result<f64, Problem> {
    match Fraction::parse(text)?.0 {
        limit if limit >= 1.0 && !text.contains('%') => Err(Problem::new(
            format!("`{text}` is ambiguous"),
            format!("write {text}% or {}%", 100.0 * limit),
        )),
        limit => Ok(limit),
    }
}

impl ReportOptions {
    /// Checks the folder, for the report's files and for `others`.
    pub fn folder(&self, name: &str, inputs: &[PathBuf], mut others: Vec<String>) -> Result<OutputFolder> {
        others.extend(report::FILES.map(str::to_owned));
        let root = self.out.clone().unwrap_or_else(|| Path::new("reports").join(name));
        OutputFolder::check(&root, inputs, &others)
    }

    /// Writes the report, prints the table and applies the limit.
    pub fn deliver(&self, findings: &Findings, mut folder: OutputFolder) -> Result<Ending> {
        findings.write(&mut folder)?;
        let page = folder.path(report::PAGE);
        folder.commit()?;
        print(&format!("{}\nReport: {}\n", findings.terminal(), page.display()))?;
        findings.warnings().iter().for_each(|warning| note(&format!("warning: {warning}")));
        let failures = self.max_error.map(|limit| failures(findings, limit)).unwrap_or_default();
        failures.iter().for_each(|failure| note(&format!("--max-error: {failure}")));
        Ok(if failures.is_empty() { Ending::Done } else { Ending::ErrorExceeded })
    }
}

fn failures(findings: &Findings, limit: f64) -> Vec<String> {
    let failed = findings.models.iter().filter_map(|model| {
        let fault = match (model.summary.mean_abs_error(), model.summary.missed) {
            (None, _) => "has no flow that could be compared".to_owned(),
            (_, missed @ 1..) => {
                format!("left out or did not finish {} that the truth finished", count(missed, "flow"))
            }
            (Some(error), 0) if error <= limit => return None,
            (Some(error), 0) => format!("has a mean |RE| of {}, above {}", percent(error), percent(limit)),
        };
        Some(format!("{} {fault}", model.name.escape_debug()))
    });
    failed.collect()
}
