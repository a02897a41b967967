//! A validation from start to end, and the inputs and records that it leaves in its folder.

use super::{AppTrial, Validation};
use crate::engine::ns2::script;
use crate::error::Result;
use crate::output::cell::CsvWriter;
use crate::output::{OutputFolder, in_memory};
use crate::progress::Progress;
use crate::report::Findings;
use crate::scenario::Scenario;

impl Validation {
    /// Runs everything, and adds the inputs and the records to the folder. `command` is how to repeat it.
    pub fn run(&self, command: String, folder: &mut OutputFolder, progress: &Progress) -> Result<Findings> {
        let subfolder = |name: &str, scenario: &Scenario| match self.scenarios.len() {
            1 => format!("{name}/"),
            _ => format!("{name}/seed-{}/", scenario.seed()),
        };
        let apps = self.run_applications(progress)?;
        let mut replays = Vec::new();
        for (scenario, app) in self.scenarios.iter().zip(&apps) {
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
        let lists = if replays.is_empty() { &self.scenarios } else { &replays };
        for scenario in lists {
            add_inputs(folder, &subfolder("inputs", scenario), scenario, false)?;
        }
        let trials = self.trials(lists, progress)?;
        for trial in &trials {
            let models = self.models.iter().map(|model| model.name()).zip(&trial.models);
            let others = models.filter(|(name, _)| *name != trial.truth.engine);
            for (name, run) in others.chain([(trial.truth.engine.as_str(), &trial.truth_run)]) {
                let stem = format!("{}{name}", subfolder("runs", trial.scenario));
                folder.add(&format!("{stem}.csv"), in_memory(|out| run.records.write_csv(out)))?;
                run.log.iter().try_for_each(|log| folder.add(&format!("{stem}.log"), log.as_slice()))?;
            }
        }
        self.findings(&apps, &trials, command)
    }
}

/// The resolved scenario, its tables and its NS-2 script.
pub(crate) fn add_inputs(
    folder: &mut OutputFolder,
    prefix: &str,
    scenario: &Scenario,
    trace: bool,
) -> Result<()> {
    for (name, content) in scenario.files() {
        folder.add(&format!("{prefix}{name}"), content)?;
    }
    folder.add(&format!("{prefix}scenario.tcl"), script::generate(scenario, trace))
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
