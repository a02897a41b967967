//! `flowtruth validate`.

use std::path::PathBuf;

use clap::Args;

use super::console;
use super::options::{ExecOptions, MonitorOption, ReportOptions, SeedOption, reruns};
use super::{Ending, generate, own_command};
use crate::engine::catalog;
use crate::error::Result;
use crate::output::cell::CsvWriter;
use crate::output::{OutputFolder, in_memory};
use crate::report::Findings;
use crate::scenario::{Scenario, ScenarioFile, bundled, consecutive_seeds};
use crate::validate::noise::DEFAULT_RERUNS;
use crate::validate::{AppTrial, Validation};

/// Run a scenario at packet level and in flow models, and report how far apart they are
#[derive(Args)]
#[command(after_help = "Example: flowtruth validate my.toml --model maxmin --seeds 5 --max-error 10%")]
pub(super) struct Validate {
    /// A scenario file, or a bundled scenario's name
    #[arg(default_value = bundled::DEFAULT)]
    scenario: PathBuf,

    /// The engines to judge [default: those of --exec, or else tcp,lv08,maxmin,minshare,narses,naive]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    model: Vec<String>,

    /// The engine to run as the truth [default: a recording of NS-2, else NS-2, else packet]
    #[arg(long, value_name = "ENGINE")]
    truth: Option<String>,

    /// Run this many consecutive seeds, for confidence intervals
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=10_000))]
    seeds: u64,

    #[command(flatten)]
    seed: SeedOption,

    /// Packet-level reruns for the noise floor; 0 turns it off
    #[arg(long, value_name = "N", default_value_t = DEFAULT_RERUNS, value_parser = reruns)]
    reruns: u32,

    #[command(flatten)]
    monitor: MonitorOption,

    #[command(flatten)]
    exec: ExecOptions,

    #[command(flatten)]
    report: ReportOptions,
}

impl Validate {
    pub fn execute(self) -> Result<Ending> {
        let scenarios = self.scenarios()?;
        let validation = Validation {
            truth: self.truth.as_deref().map(|name| self.exec.engine(name)).transpose()?,
            models: self
                .model_names(&scenarios[0])
                .into_iter()
                .map(|name| self.exec.engine(name))
                .collect::<Result<_>>()?,
            scenarios,
            reruns: self.reruns,
        };
        validation.check()?;
        let first = &validation.scenarios[0];
        let mut folder = self.report.folder(first.name(), &self.exec.inputs_with(first.input_files()))?;
        self.report.deliver(&run(&validation, own_command(), &mut folder)?, folder)
    }

    fn model_names(&self, scenario: &Scenario) -> Vec<&str> {
        if self.model.is_empty() {
            let is_judged = |name: &&str| Some(*name) != self.truth.as_deref();
            let own: Vec<&str> = self.exec.names().filter(is_judged).collect();
            return if own.is_empty() {
                catalog::default_models(scenario).into_iter().filter(is_judged).collect()
            } else {
                own
            };
        }
        let mut names = Vec::new();
        for name in self.model.iter().map(|name| name.trim()) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names
    }

    fn scenarios(&self) -> Result<Vec<Scenario>> {
        let file = ScenarioFile::open(&self.scenario)?;
        let seeds = consecutive_seeds(self.seed.get().unwrap_or(file.seed()?), self.seeds as usize)?;
        seeds.into_iter().map(|seed| Ok(file.resolve(Some(seed))?.monitored(self.monitor.get()))).collect()
    }
}

/// Runs a validation, and adds its inputs and records to the folder.
pub(super) fn run(validation: &Validation, command: String, folder: &mut OutputFolder) -> Result<Findings> {
    let subfolder = |name: &str, scenario: &Scenario| match validation.scenarios.len() {
        1 => format!("{name}/"),
        _ => format!("{name}/seed-{}/", scenario.seed()),
    };
    let progress = console::progress();
    let apps = validation.run_applications(&progress)?;
    let mut replays = Vec::new();
    for (scenario, app) in validation.scenarios.iter().zip(&apps) {
        for (name, run) in &app.runs {
            run.monitor.iter().try_for_each(|table| {
                folder.add(&format!("{}{name}.csv", subfolder("monitor", scenario)), table.as_slice())
            })?;
        }
        if scenario.is_closed_loop() {
            add_closed_loop(folder, &subfolder("closed-loop", scenario), scenario, app)?;
            replays.push(app.runs[0].1.replay(scenario)?);
        }
    }
    let lists = if replays.is_empty() { &validation.scenarios } else { &replays };
    for scenario in lists {
        generate::add_inputs(folder, &subfolder("inputs", scenario), scenario, false)?;
    }
    let trials = validation.run(lists, &progress)?;
    for trial in &trials {
        let models = validation.models.iter().map(|model| model.name()).zip(&trial.models);
        let others = models.filter(|(name, _)| *name != trial.truth.engine);
        for (name, run) in others.chain([(trial.truth.engine.as_str(), &trial.truth_run)]) {
            let stem = format!("{}{name}", subfolder("runs", trial.scenario));
            folder.add(&format!("{stem}.csv"), in_memory(|out| run.records.write_csv(out)))?;
            run.log.iter().try_for_each(|log| folder.add(&format!("{stem}.log"), log.as_slice()))?;
        }
    }
    validation.findings(&apps, &trials, command)
}

/// The scenario, each engine's own transfers, and every member's outcomes.
fn add_closed_loop(
    folder: &mut OutputFolder,
    prefix: &str,
    scenario: &Scenario,
    app: &AppTrial,
) -> Result<()> {
    scenario
        .files()
        .into_iter()
        .try_for_each(|(name, content)| folder.add(&format!("{prefix}{name}"), content))?;
    for (name, run) in &app.runs {
        folder.add(&format!("{prefix}transfers/{name}.csv"), in_memory(|out| run.records.write_csv(out)))?;
    }
    let table = in_memory(|out| {
        let mut csv = CsvWriter::new(out);
        csv.texts(&["engine", "outcome", "member", "value"]).end_row()?;
        for (name, measure) in app
            .runs
            .iter()
            .flat_map(|(name, run)| run.outcomes.measures.iter().map(move |measure| (name, measure)))
        {
            (0..).zip(&measure.values).try_for_each(|(member, value)| {
                csv.texts(&[name, &measure.name]).whole(member).real(*value).end_row()
            })?;
        }
        csv.finish()
    });
    folder.add(&format!("{prefix}outcomes.csv"), table)
}
