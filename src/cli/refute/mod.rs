//! `flowtruth refute`.

mod bounds;
mod interrupted;

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use bounds::Bounds;

use super::options::{
    ExecOptions, JobsOption, PlotOption, SeedOption, claim, error_limit, report_folder, subject,
};
use super::{Ending, console, own_command};
use crate::engine::packet;
use crate::error::Result;
use crate::output::OutputFolder;
use crate::plan::{Experiments, Question, RerunCount};
use crate::refute::{BestSoFar, Find, Judge, Kind, Search, SearchResult};
use crate::report::format::{count, file_stem, percent, wrapped};
use crate::report::table::Table;
use crate::report::{self, Findings, SUMMARY_FORMAT, floor_json};
use crate::scenario::Scenario;
use crate::units::Seed;
use crate::validate::Validation;

const FINDS: &str = "finds.json";
const THRESHOLD: f64 = 0.05;
/// Against an exact truth. It leaves room for times that were printed with few digits.
const EXACT_THRESHOLD: f64 = 1e-4;

/// Search for small scenarios on which a model is most wrong
#[derive(Args)]
#[command(after_help = "Example: flowtruth refute --model maxmin --budget 150 --min-size 1MB")]
pub(super) struct Refute {
    /// The engine to refute [default: that of --exec]
    #[arg(long, value_name = "NAME", required_unless_present = "exec")]
    model: Option<String>,

    /// The engine to hold it against [default: packet, and for the reports NS-2 if installed]
    #[arg(long, value_name = "ENGINE")]
    truth: Option<String>,

    /// Reruns of the truth for each scenario's noise floor. Your own simulator is rerun only if you
    /// give this [default: 4 in the search, and more to confirm a find]
    #[arg(long, value_name = "N", value_parser = super::options::reruns)]
    reruns: Option<u32>,
    /// How many scenarios to try, before shrinking the worst
    #[arg(long, value_name = "N", default_value_t = 300)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    budget: u32,

    /// The least mean |RE| beyond the noise floor that counts as a find [default: 5%, or 0.01% if
    /// the truth is a flow model, which has no noise]
    #[arg(long, value_name = "5%", value_parser = error_limit)]
    threshold: Option<f64>,

    /// Skip the experiments that find the cause of each find's error
    #[arg(long)]
    no_what_if: bool,

    /// The folder for the finds [default: reports/refute-MODEL]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    #[command(flatten)]
    jobs: JobsOption,

    #[command(flatten)]
    seed: SeedOption,

    #[command(flatten)]
    plots: PlotOption,

    #[command(flatten)]
    exec: ExecOptions,

    #[command(flatten)]
    bounds: Bounds,
}

impl Refute {
    pub fn execute(self) -> Result<Ending> {
        self.jobs.apply();
        let model =
            self.exec
                .named_or_own(self.model.as_deref(), self.truth.as_deref(), "--model")?;
        let name = model.name();
        let truth = self
            .exec
            .engine(self.truth.as_deref().unwrap_or(packet::NAME))?;
        let origin = self.bounds.origin()?;
        truth.check(&origin.clone().map_or_else(|| self.bounds.template(), Ok)?)?;
        let root = report_folder(&self.out, &format!("refute-{}", file_stem(name)));
        let inputs = self
            .exec
            .inputs_with(origin.as_ref().map_or(&[], Scenario::input_files));
        let planned = [
            &report::FILES[..],
            &[
                FINDS,
                "scenario.toml",
                "flows.csv",
                "nodes.csv",
                "links.csv",
            ],
        ]
        .concat();
        let mut folder = OutputFolder::check(&root, &inputs, &planned)?.without_earlier_files();
        claim(
            &self.out,
            &mut folder,
            &subject(&format!("refute {name}"), &inputs),
        );
        let judge = Judge {
            model: &model,
            truth: &truth,
            reruns: self.reruns,
        };
        let usual_threshold = if judge.is_exact() {
            EXACT_THRESHOLD
        } else {
            THRESHOLD
        };
        let search = Search {
            judge,
            space: self.bounds.space(origin.as_ref())?,
            seed: self.seed.get().unwrap_or(Seed(1)),
            budget: self.budget as usize,
            threshold: self.threshold.unwrap_or(usual_threshold),
            best: BestSoFar::default(),
        };
        let mut summary = json!({
            "format": SUMMARY_FORMAT, "flowtruth": env!("CARGO_PKG_VERSION"), "model": name,
            "seed": search.seed, "budget": self.budget, "threshold": search.threshold,
        });
        let on_interrupt = interrupted::keep(search.best.clone(), folder.clone(), summary.clone());
        let SearchResult { finds, largest } = search.run(&console::progress())?;

        let mut table = Table::new(
            2,
            &[
                "scenario",
                "failure",
                "flows",
                "hosts",
                "mean |RE|",
                "noise floor",
                "beyond it, on fresh reruns",
            ],
        );
        let mut listed = Vec::new();
        let mut worst = None;
        for (index, find) in finds.iter().enumerate() {
            let prefix = if index == 0 {
                String::new()
            } else {
                format!("find-{}/", index + 1)
            };
            folder.enter(&prefix);
            let scenario = find
                .sketch
                .checked(&format!("find {} against {name}", index + 1))?;
            let findings = self.write(name, find, &scenario, &mut folder)?;
            let error = findings
                .as_ref()
                .and_then(|findings| findings.models[0].summary.mean_abs_error());
            let floor = findings
                .as_ref()
                .and_then(|findings| findings.noise_floor.as_ref());
            let path = format!("{prefix}scenario.toml");
            let counts = [scenario.flows().len(), scenario.network().hosts().len()];
            let excess = findings.as_ref().map(|_| find.verdict.excess);
            let figures = [error, floor.map(|floor| floor.flows.error()), excess]
                .map(|figure| figure.map(percent).unwrap_or_default());
            table.push(
                [
                    root.join(&path).display().to_string(),
                    find.verdict.kind.name(search.judge.is_exact()),
                ]
                .into_iter()
                .chain(counts.map(|count| count.to_string()))
                .chain(figures),
            );
            let (failure, cause) = find.verdict.kind.keys();
            listed.push(json!({
                "scenario": path, "failure": failure, "cause": cause,
                "flows": counts[0], "hosts": counts[1], "mean_abs_error": error,
                "noise_floor": floor_json(floor), "beyond_noise_floor": excess,
            }));
            worst = worst.or(findings);
        }
        folder.enter("");
        summary["finds"] = json!(listed);
        folder.add(FINDS, format!("{summary:#}\n"))?;
        drop(on_interrupt);
        folder.commit()?;

        let tried = count(search.budget, "scenario");
        let threshold = percent(search.threshold);
        if finds.is_empty() {
            let seen = if largest < search.threshold {
                format!("The largest was {}.", percent(largest.max(0.0)))
            } else {
                "Those that seemed to did not hold on fresh reruns.".to_owned()
            };
            let text = format!(
                "Found nothing: none of {tried} showed an error of {threshold} beyond the noise \
                 floor for {name}. {seen} That is no proof; try a larger --budget or other ranges."
            );
            return console::summarise(&format!("{}\n", wrapped(&text)), &summary)
                .map(|()| Ending::Done);
        }
        let report = worst.map(|findings| {
            format!(
                "\n{}\nReport: {}\n",
                findings.terminal(),
                root.join(report::PAGE).display()
            )
        });
        let kinds = count(finds.len(), "kind");
        let table = table.without_empty_columns().aligned();
        console::summarise(
            &format!(
                "{kinds} of failure for {name}, from {tried}:\n\n{table}{}",
                report.unwrap_or_default()
            ),
            &summary,
        )?;
        let crash = finds
            .iter()
            .find(|find| find.verdict.kind == Kind::Crash)
            .and_then(|find| search.judge.run_model(&find.sketch).err());
        Ok(crash.map_or(Ending::Done, |error| {
            console::alert(&format!("error: {error}"));
            Ending::RunsFailed
        }))
    }

    /// Adds a find's scenario, and its report unless the model cannot run it.
    fn write(
        &self,
        model: &str,
        find: &Find,
        scenario: &Scenario,
        folder: &mut OutputFolder,
    ) -> Result<Option<Findings>> {
        scenario
            .files()
            .into_iter()
            .try_for_each(|(name, content)| folder.add(name, content))?;
        if find.verdict.kind == Kind::Crash {
            return Ok(None);
        }
        let truth = self.exec.truth(self.truth.as_deref())?;
        let question = Question::new(
            truth,
            vec![self.exec.engine(model)?],
            RerunCount::asked(self.reruns),
        );
        let validation = Validation::new(
            Question {
                wants_links: true,
                experiments: (!self.no_what_if).then(|| Experiments::new(false)),
                ..question
            },
            vec![scenario.clone()],
        )?;
        let findings = validation.run(own_command(), folder, &console::progress())?;
        findings.write(folder, self.plots.formats())?;
        Ok(Some(findings))
    }
}
