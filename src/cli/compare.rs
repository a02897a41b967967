//! `flowtruth compare`.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use clap::Args;

use super::options::{IdealOptions, LayoutOptions, ReportOptions, layout, subject};
use super::{Ending, console, own_command};
use crate::compare::{Matching, Pairing, Unpaired};
use crate::error::{Problem, Result, quoted};
use crate::input::foreign::{self, Format, Imported, Mapping};
use crate::input::records::{Starts, line_of};
use crate::records::{Ids, Records};
use crate::report::{Findings, ModelResult, PairedBy, Source, Truth};
use crate::units::{FlowId, Instant};

/// Judge results, made anywhere, against a file that is the truth
#[derive(Args)]
#[command(
    after_help = "A file is anything that `import` reads, or a table with `flow` and either \
        `fct_s` or both `start_s` and `finish_s`. A candidate may leave the starts to the truth. \
        --format and --columns apply to the candidates.\n\n\
        Example: flowtruth compare out.tr mine.csv"
)]
pub(super) struct Compare {
    /// The results to judge against
    truth: PathBuf,

    /// The results to judge; each is named after its file's stem
    #[arg(required = true, value_name = "CANDIDATE")]
    candidates: Vec<PathBuf>,

    #[command(flatten)]
    layout: LayoutOptions,

    /// As --format, for the truth
    #[arg(long, value_name = "NAME", value_parser = Format::named)]
    #[arg(conflicts_with = "truth_columns")]
    truth_format: Option<Format>,

    /// As --columns, for the truth
    #[arg(long, value_name = "MAPPING", value_parser = Mapping::parse)]
    truth_columns: Option<Mapping>,

    #[command(flatten)]
    ideal: IdealOptions,

    #[command(flatten)]
    report: ReportOptions,
}

impl Compare {
    pub fn execute(self) -> Result<Ending> {
        let names = self.candidate_names()?;
        let inputs: Vec<PathBuf> = self
            .candidates
            .iter()
            .chain([&self.truth])
            .cloned()
            .collect();
        let mut folder = self.report.folder("compare", &inputs)?;
        self.report.claim(
            &mut folder,
            &subject(
                "compare",
                &[std::slice::from_ref(&self.truth), &self.candidates].concat(),
            ),
        );
        let findings = console::progress().during("compare", || self.findings(&names))?;
        self.report
            .deliver(&self.ideal.add_slowdown(findings)?, folder)
    }

    fn findings(&self, names: &[String]) -> Result<Findings> {
        let mut cautions = Vec::new();
        // A candidate that lacks starts waits here for the truth's.
        let truth = OnceLock::new();
        let read_truth = || {
            truth.get_or_init(|| {
                foreign::import(
                    &self.truth,
                    &layout(self.truth_format, &self.truth_columns),
                    None,
                )
            })
        };
        let read_candidate = |path: &Path| {
            let uses_starts = Cell::new(false);
            let of = |flow| {
                uses_starts.set(true);
                read_truth()
                    .as_ref()
                    .map_or(Ok(None), |truth| start_in(&truth.records, flow))
            };
            let mut imported = foreign::import(
                path,
                &self.layout.get(),
                Some(Starts {
                    of: &of,
                    covers_all_rows: false,
                }),
            )?;
            imported.notes.extend(
                uses_starts
                    .get()
                    .then(|| "It gives no starts, so the truth's are used.".to_owned()),
            );
            Ok(imported)
        };
        // Only the first candidate is read beside the truth, so that memory does not grow with
        // their number.
        let (_, first) = rayon::join(read_truth, || read_candidate(&self.candidates[0]));
        let mut first: Option<Result<Imported>> = Some(first);
        let Ok(truth) = read_truth() else {
            return Err(truth
                .into_inner()
                .and_then(Result::err)
                .expect("reading the truth has failed"));
        };
        cautions.extend(remarks(truth, &self.truth));
        let judge = |(path, name): (&PathBuf, &String)| {
            let model = first.take().unwrap_or_else(|| read_candidate(path))?;
            cautions.extend(remarks(&model, path));
            judge(&truth.records, &model.records, path, name, &mut cautions)
        };
        let models = self
            .candidates
            .iter()
            .zip(names)
            .map(judge)
            .collect::<Result<_>>()?;
        let title = format!("{} against {}", names.join(", "), stem(&self.truth));
        let truth = Truth::new(
            &stem(&self.truth),
            Source::File,
            format!("the file {}", self.truth.display()),
        );
        Ok(Findings {
            no_intervals: Some("each file is a single run"),
            models,
            cautions,
            command: own_command(),
            ..Findings::new(title, truth)
        })
    }

    /// Files that share a stem go by their whole paths.
    fn candidate_names(&self) -> Result<Vec<String>> {
        let name = |path: &PathBuf| {
            if self
                .candidates
                .iter()
                .filter(|other| *other == path)
                .count()
                > 1
            {
                let cause = format!(
                    "the candidate {} is given twice",
                    quoted(&path.to_string_lossy())
                );
                return Err(Problem::new(cause, "name each file once").into());
            }
            let shared = self
                .candidates
                .iter()
                .filter(|other| stem(other) == stem(path))
                .count()
                > 1;
            Ok(if shared {
                path.display().to_string()
            } else {
                stem(path)
            })
        };
        self.candidates.iter().map(name).collect()
    }
}

fn remarks(imported: &Imported, path: &Path) -> Vec<String> {
    let remarks = imported.notes.iter().chain(&imported.warnings);
    remarks
        .map(|remark| format!("{} ({}): {remark}", path.display(), imported.format))
        .collect()
}

/// `None` if the truth does not have the flow.
fn start_in(truth: &Records, flow: FlowId) -> Result<Option<Instant>, Problem> {
    let refuse = |fault: &str| {
        Problem::new(
            format!("the file has no starts, and the truth has {fault}"),
            "add `start_s` or `fct_s`",
        )
    };
    if truth.origin().ids > Ids::Foreign {
        return Err(refuse("no flow ids by which to find them"));
    }
    let row = truth
        .rows()
        .binary_search_by_key(&flow, |row| row.flow)
        .ok();
    row.map(|row| truth.rows()[row].start.ok_or_else(|| refuse("none either")))
        .transpose()
}

fn judge(
    truth: &Records,
    model: &Records,
    path: &Path,
    name: &str,
    cautions: &mut Vec<String>,
) -> Result<ModelResult> {
    match (model.finish_event(), truth.finish_event()) {
        (Some(theirs), Some(ours)) if theirs != ours => cautions.push(format!(
            "{name} ends a flow {}, but the truth {}. That alone can make up to a round trip of \
             difference.",
            theirs.meaning(),
            ours.meaning()
        )),
        _ => {}
    }
    let (pairing, paired_by) = match Matching::of(truth, model) {
        Matching::ById => (Pairing::by_id(truth, model), PairedBy::Id),
        Matching::Renamed(renamed) => {
            cautions.push(format!(
                "{name} has other names for the nodes. Its flows agree with the truth's in id, \
                 size and start, and are paired by id."
            ));
            (Pairing::by_id(truth, &renamed), PairedBy::Id)
        }
        Matching::ByEnds(relabelled) => {
            cautions.push(format!(
                "{name} shares no flow ids with the truth, so flows are paired by ends, size and \
                 start."
            ));
            (
                Pairing::by_id(truth, &relabelled).map_err(|(_, problem)| (None, problem)),
                PairedBy::Ends,
            )
        }
        Matching::Impossible(reason) => {
            let unpaired = Unpaired::of(truth, model);
            cautions.push(format!(
                "{name} shares no flow ids with the truth, and {reason}. So only the distributions \
                 are compared: {} finished flows of {}, against the truth's {} of {}.",
                unpaired.model.len(),
                model.rows().len(),
                unpaired.truth.len(),
                truth.rows().len()
            ));
            (Ok(Pairing::default()), PairedBy::Nothing(unpaired))
        }
    };
    let pairing = pairing.map_err(|(flow, problem)| {
        let file = path.display().to_string();
        match flow.and_then(|flow| line_of(path, flow)) {
            Some(line) => problem.at(&file, line),
            None => problem.in_file(&file),
        }
    })?;
    Ok(ModelResult {
        paired_by,
        ..ModelResult::new(name, vec![pairing], false)
    })
}

fn stem(path: &Path) -> String {
    let unzipped = if path.extension().is_some_and(|end| end == "gz") {
        path.with_extension("")
    } else {
        path.to_owned()
    };
    unzipped
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}
