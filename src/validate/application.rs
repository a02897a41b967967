//! The part of a validation in which the workload runs as an application on each engine.

use rayon::prelude::*;

use super::{Trial, Validation, noise};
use crate::app::{self, Run};
use crate::engine::{Engine, packet};
use crate::error::Result;
use crate::progress::Progress;
use crate::records::{Outcomes, Records};
use crate::report::application::{Application, EngineOutcomes};
use crate::scenario::Scenario;

/// The runs of one seed, on the engines that can carry an application.
pub(super) struct AppTrial {
    /// The truth first.
    pub runs: Vec<(String, Run)>,
    reruns: Vec<Outcomes>,
}

impl Validation {
    /// One for each seed, or none if the workload is a fixed list that nobody monitors.
    pub(super) fn run_applications(&self, progress: &Progress) -> Result<Vec<AppTrial>> {
        let trial = |scenario: &Scenario| {
            // `packet` stands in for a truth that is another program.
            let truth = self
                .truth
                .clone()
                .filter(|truth| app::runs_on(truth, scenario))
                .unwrap_or_else(Engine::packet);
            let models = self
                .models
                .iter()
                .filter(|model| model.name() != truth.name() && app::runs_on(model, scenario));
            let engines: Vec<&Engine> = [&truth].into_iter().chain(models).collect();
            let reruns =
                if truth.backend().is_packet_level() && scenario.is_closed_loop() { self.reruns } else { 0 };
            let rerun = |index| {
                Ok(app::run_showing(
                    &Engine::packet(),
                    &noise::nudged(scenario, index),
                    &progress.task("application rerun"),
                )?
                .outcomes)
            };
            let (runs, reruns) = rayon::join(
                || {
                    engines
                        .par_iter()
                        .map(|engine| {
                            Ok((
                                engine.name().to_owned(),
                                app::run_showing(engine, scenario, &progress.task(engine.name()))?,
                            ))
                        })
                        .collect::<Result<_>>()
                },
                || (0..reruns).into_par_iter().with_max_len(1).map(rerun).collect::<Result<_>>(),
            );
            Ok(AppTrial { runs: runs?, reruns: reruns? })
        };
        self.scenarios
            .iter()
            .filter(|scenario| scenario.is_closed_loop() || scenario.monitor().is_some())
            .map(trial)
            .collect()
    }

    /// What the report says of the application. For a fixed list, promises are counted from the records.
    pub(super) fn application(&self, apps: &[AppTrial], trials: &[Trial]) -> Application {
        let of_engine = |name: &str| {
            apps.iter()
                .map(|app| {
                    app.runs.iter().find(|(known, _)| known == name).map(|(_, run)| run.outcomes.clone())
                })
                .collect::<Option<Vec<_>>>()
        };
        if self.scenarios[0].is_closed_loop() {
            let mut engines =
                apps[0].runs.iter().map(|(name, _)| (name.clone(), of_engine(name).unwrap_or_default()));
            return Application {
                truth: engines.next(),
                models: engines.collect(),
                reruns: apps.iter().map(|app| app.reruns.clone()).collect(),
            };
        }
        let listed = |name: &str, monitored_as: &str, records: Vec<&Records>| -> EngineOutcomes {
            let mut monitored = of_engine(monitored_as).unwrap_or_default().into_iter();
            let outcomes = trials.iter().zip(records).map(|(trial, records)| Outcomes {
                promises: trial.scenario.promises(records),
                ..monitored.next().unwrap_or_default()
            });
            (name.to_owned(), outcomes.collect())
        };
        let model = |(index, model): (usize, &str)| {
            listed(model, model, trials.iter().map(|trial| &trial.models[index].records).collect())
        };
        // `packet` gives the same flows as NS-2, so its monitor stands for NS-2's.
        let truth = &trials[0].truth.engine;
        let monitored_as = if trials[0].probe.is_some() { packet::NAME } else { truth };
        let truth =
            listed(truth, monitored_as, trials.iter().map(|trial| &trial.truth_run.records).collect());
        Application {
            truth: Some(truth),
            models: self.models.iter().map(|model| model.name()).enumerate().map(model).collect(),
            reruns: Vec::new(),
        }
    }
}
