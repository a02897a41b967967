//! Options that several verbs share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use super::Ending;
use super::console;
use crate::app;
use crate::compare::Summary;
use crate::engine::external::External;
use crate::engine::{Engine, Packet, catalog};
use crate::error::{Problem, Result};
use crate::input::foreign::{Format, Layout, Mapping};
use crate::input::quantity::{Fraction, Quantity};
use crate::output::{OutputFile, OutputFolder};
use crate::records::{Outcome, Records};
use crate::report::format::{count, percent};
use crate::report::{self, Findings};
use crate::scenario::{MAX_SEED, Scenario, ScenarioFile, limits};
use crate::units::{Seconds, Seed};
use crate::validate::noise::checked_reruns;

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
pub(super) struct MonitorOption {
    /// Sample each host's traffic at this period, such as 10s [default: the scenario's `monitor`]
    #[arg(long, value_name = "TIME", value_parser = |text: &str| limits::positive_time(Seconds::parse(text)?))]
    monitor: Option<Seconds>,
}

impl MonitorOption {
    pub fn get(&self) -> Option<Seconds> {
        self.monitor
    }
}

/// The scenario itself if it is a fixed list, and else the replay of its closed loop on `packet`.
pub(super) fn as_list(scenario: Scenario) -> Result<Scenario> {
    if !scenario.is_closed_loop() {
        return Ok(scenario);
    }
    console::note(
        "The workload is closed-loop, so this is a replay of the transfers that it makes on `packet`.",
    );
    let run = app::run(&Packet, &scenario, &console::progress().task("packet"))?;
    run.outcomes.cautions.iter().for_each(|caution| console::warn(caution));
    run.replay(&scenario)
}

#[derive(Args)]
pub(super) struct ExecOptions {
    /// Add your own simulator under NAME. In COMMAND, {nodes}, {links}, {routes}, {flows}, {scenario}
    /// and {platform} stand for its inputs, and {out} for its table of `flow,finish_s`
    #[arg(long, value_name = "NAME=COMMAND", value_parser = External::parse)]
    exec: Vec<External>,

    /// Fail a run of your simulator that takes longer than this, such as 10min
    #[arg(long, value_name = "TIME", value_parser = time_limit, requires = "exec")]
    timeout: Option<Duration>,
}

/// Gives how many jobs to run at once, and holds this process's own threads to that.
pub(super) fn use_threads(jobs: Option<NonZeroUsize>) -> usize {
    let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let jobs = jobs.map_or(cores, NonZeroUsize::get);
    // Only the first call can succeed, and there is no other.
    let _ = rayon::ThreadPoolBuilder::new().num_threads(jobs.min(cores)).build_global();
    jobs
}

pub(super) fn reruns(text: &str) -> Result<u32, Problem> {
    checked_reruns(text.parse().map_err(|_| Problem::new("this is no whole number", "give one such as 5"))?)
}

fn time_limit(text: &str) -> Result<Duration, Problem> {
    let limit = Duration::try_from_secs_f64(Seconds::parse(text)?.0).ok().filter(|limit| !limit.is_zero());
    limit.ok_or_else(|| Problem::new("the time is out of range", "give one such as 90s"))
}

impl ExecOptions {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.exec.iter().map(Engine::name)
    }

    /// One of the user's simulators, or a built-in engine.
    pub fn engine(&self, name: &str) -> Result<Box<dyn Engine>> {
        if let Some(twice) =
            self.names().find(|own| self.names().filter(|other| other.eq_ignore_ascii_case(own)).count() > 1)
        {
            return Err(Problem::new(
                format!("--exec names `{twice}` twice"),
                "give each simulator its own name",
            )
            .into());
        }
        let own = self.exec.iter().cloned().map(|mut simulator| {
            simulator.time_limit = self.timeout;
            Box::new(simulator) as Box<dyn Engine>
        });
        catalog::among(own, name)
    }

    /// The options that tell another flowtruth what this engine is.
    pub fn arguments(&self, engine: &str) -> Vec<String> {
        let Some(simulator) = self.exec.iter().find(|simulator| simulator.name() == engine) else {
            return Vec::new();
        };
        let timeout = self.timeout.map(|limit| format!("--timeout={}s", limit.as_secs_f64()));
        [format!("--exec={}", simulator.definition())].into_iter().chain(timeout).collect()
    }

    /// The files that a run reads, and that no result may replace.
    pub fn inputs_with(&self, others: &[PathBuf]) -> Vec<PathBuf> {
        self.exec.iter().flat_map(External::files).chain(others.iter().cloned()).collect()
    }
}

#[derive(Args)]
pub(super) struct LayoutOptions {
    /// records, ns2-trace, hpcc, flowmonitor, basic-sim, floodns or pfabric [default: told by content]
    #[arg(long, value_name = "NAME", value_parser = Format::named, conflicts_with = "columns")]
    format: Option<Format>,

    /// Read any table: FIELD=COLUMN[:UNIT],... with the fields flow, src, dst, request, bytes, start,
    /// finish and fct. A column is a name, or a number from 1
    #[arg(long, value_name = "MAPPING", value_parser = Mapping::parse)]
    columns: Option<Mapping>,
}

impl LayoutOptions {
    pub fn get(&self) -> Layout {
        layout(self.format, &self.columns)
    }
}

pub(super) fn layout(format: Option<Format>, columns: &Option<Mapping>) -> Layout {
    columns.clone().map(Layout::Columns).or(format.map(Layout::Format)).unwrap_or(Layout::ByContent)
}

#[derive(Args)]
pub(super) struct RecordsOption {
    /// The file for the records [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub(super) struct RecordsOutput(Option<OutputFile>);

impl RecordsOption {
    pub fn check(&self, inputs: &[PathBuf]) -> Result<RecordsOutput> {
        self.out.as_ref().map(|path| OutputFile::check(path, inputs)).transpose().map(RecordsOutput)
    }
}

impl RecordsOutput {
    pub fn write(&self, records: &Records) -> Result<()> {
        match &self.0 {
            Some(file) => file.write(|out| records.write_csv(out))?,
            None if console::wants_json() => {}
            None => console::to_stdout(|out| records.write_csv(out))?,
        }
        if console::wants_json() {
            console::answer("", &records.json())?;
        }
        for (outcome, fate) in [(Outcome::Unfinished, "did not finish"), (Outcome::Rejected, "were rejected")]
        {
            if let count @ 1.. = records.rows().iter().filter(|record| record.outcome == outcome).count() {
                console::warn(&format!("{count} of {} flows {fate}", records.rows().len()));
            }
        }
        Ok(())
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

    #[command(flatten)]
    plots: PlotOption,
}

#[derive(Args)]
pub(super) struct PlotOption {
    /// Write each plot as PNG too
    #[arg(long)]
    pub png: bool,
}

/// A bare `5` is most likely meant as 5%, and as 500% it would pass every model.
pub(super) fn error_limit(text: &str) -> Result<f64, Problem> {
    match Fraction::parse(text)?.0 {
        limit if limit >= 1.0 && !text.contains('%') => Err(Problem::new(
            format!("`{text}` is ambiguous"),
            format!("write {text}% or {}%", 100.0 * limit),
        )),
        limit => Ok(limit),
    }
}

impl ReportOptions {
    pub fn folder(&self, name: &str, inputs: &[PathBuf]) -> Result<OutputFolder> {
        let root = self.out.clone().unwrap_or_else(|| Path::new("reports").join(name));
        OutputFolder::check(&root, inputs, &report::FILES)
    }

    /// Writes the report, prints the table and applies the limit.
    pub fn deliver(&self, findings: &Findings, mut folder: OutputFolder) -> Result<Ending> {
        findings.write(&mut folder, self.plots.png)?;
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
pub(super) fn excess(model: &str, summary: Option<&Summary>, limit: f64) -> Option<String> {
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
