//! `flowtruth compare`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::options::ReportOptions;
use super::{Ending, own_command};
use crate::compare::Pairing;
use crate::error::{Problem, Result, quoted};
use crate::input;
use crate::records::Records;
use crate::report::{Findings, Judged, Source, Truth};

/// Judge files of records, made anywhere, against a file that is the truth
#[derive(Args)]
#[command(
    after_help = "A file needs the column `flow`, and either `fct_s` or both `start_s` and `finish_s`.\n\n\
    Example: flowtruth compare ns2.csv mine.csv"
)]
pub(super) struct Compare {
    /// The records to judge against
    truth: PathBuf,

    /// The records to judge; each is named after its file's stem
    #[arg(required = true, value_name = "CANDIDATE")]
    candidates: Vec<PathBuf>,

    #[command(flatten)]
    report: ReportOptions,
}

impl Compare {
    pub fn execute(self) -> Result<Ending> {
        let names = self.candidate_names()?;
        let inputs: Vec<PathBuf> = self.candidates.iter().chain([&self.truth]).cloned().collect();
        let folder = self.report.folder("compare", &inputs, Vec::new())?;
        let truth = Records::read(&self.truth)?;
        let judge = |(path, name): (&PathBuf, &String)| {
            let pairing = Pairing::of(&truth, &Records::read(path)?).map_err(|(flow, problem)| {
                let file = path.display().to_string();
                match flow.and_then(|flow| input::records::line_of(path, flow)) {
                    Some(line) => problem.at(&file, line),
                    None => problem.in_file(&file),
                }
            })?;
            Ok(Judged::new(name, vec![pairing], false))
        };
        let findings = Findings {
            title: format!("{} against {}", names.join(", "), stem(&self.truth)),
            truth: Truth::new(
                &stem(&self.truth),
                Source::File,
                format!("the file {}", self.truth.display()),
                None,
            ),
            seeds: Vec::new(),
            no_intervals: Some("each file is a single run"),
            models: self.candidates.iter().zip(&names).map(judge).collect::<Result<_>>()?,
            noise_floor: None,
            links: None,
            prediction: None,
            conventions: Vec::new(),
            cautions: Vec::new(),
            command: own_command(),
            resolved_scenario: None,
        };
        self.report.deliver(&findings, folder)
    }

    /// Files that share a stem go by their whole paths.
    fn candidate_names(&self) -> Result<Vec<String>> {
        let name = |path: &PathBuf| {
            if self.candidates.iter().filter(|other| *other == path).count() > 1 {
                let cause = format!("the candidate {} is given twice", quoted(&path.to_string_lossy()));
                return Err(Problem::new(cause, "name each file once").into());
            }
            let shared = self.candidates.iter().filter(|other| stem(other) == stem(path)).count() > 1;
            Ok(if shared { path.display().to_string() } else { stem(path) })
        };
        self.candidates.iter().map(name).collect()
    }
}

fn stem(path: &Path) -> String {
    let unzipped = if path.extension().is_some_and(|end| end == "gz") {
        path.with_extension("")
    } else {
        path.to_owned()
    };
    unzipped.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
