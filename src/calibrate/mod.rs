//! Fits a model's parameters to the truth, and judges the fit on seeds that it never saw.
//!
//! The truth runs once on each training seed. The search then minimises the model's mean |RE| over
//! those seeds. Last, the model is validated on the test seeds, with its values from before and
//! with the fitted ones. A closed-loop workload is judged on the replay of the truth's transfers.

mod files;
mod plots;
mod prose;
mod search;
mod space;
mod trials;

use rayon::prelude::*;

pub(crate) use files::FILES;
pub(crate) use space::{Request, dimensions};

use search::{Fit, Search};
use space::{Dimension, assignments};
use trials::{Trial, Trials};

use crate::compare::{Interval, Pairing};
use crate::engine::Engine;
use crate::error::{Error, Problem, Result};
use crate::judge::{Case, Part};
use crate::output::OutputFolder;
use crate::plan::{Question, RerunCount, Run, TruthChoice};
use crate::progress::Progress;
use crate::records::Records;
use crate::report::{Findings, ModelResult, Role};
use crate::scenario::Scenario;
use crate::units::Seed;
use crate::validate::Validation;

/// The subfolder for the full report on the test seeds.
const VALIDATION: &str = "validation/";

/// What to fit, and to what.
pub(crate) struct Calibration {
    pub model: Engine,
    pub truth: TruthChoice,
    pub dimensions: Vec<Dimension>,
    /// The most sets of values to try.
    pub budget: usize,
    /// For the noise floor on the test seeds.
    pub reruns: RerunCount,
    /// One for each seed.
    pub training: Vec<Scenario>,
    pub test: Vec<Scenario>,
}

/// What a calibration found.
pub(crate) struct Calibrated<'a> {
    calibration: &'a Calibration,
    fit: Fit,
    trials: Vec<Trial>,
    /// On the test seeds. The last model has the fitted values.
    findings: Findings,
}

/// By how much the fit lowered the mean |RE| on the test seeds.
#[derive(Clone, Copy)]
struct Gain {
    mean: f64,
    /// From the seeds' paired differences, if the seeds are independent samples.
    interval: Option<Interval>,
}

impl Gain {
    /// Whether chance could explain it. `None` if nothing shows how large chance is.
    fn is_within_noise(self) -> Option<bool> {
        match self.interval {
            _ if self.mean <= 0.0 => Some(true),
            interval => interval.map(|interval| interval.low <= 0.0),
        }
    }
}

impl Calibration {
    /// Adds the runs on the test seeds to the folder. `command` is how to repeat it all.
    pub fn run(
        &self,
        command: String,
        folder: &mut OutputFolder,
        progress: &Progress,
    ) -> Result<Calibrated<'_>> {
        let cases = self.run_truth(progress)?;
        let bar = progress.task("search");
        let objective = |values: &[f64]| self.training_error(values, &cases);
        let trials = Trials::new(&objective, self.budget, &bar);
        let search = Search {
            dimensions: &self.dimensions,
            trials: &trials,
            seed: self.training[0].seed(),
        };
        let fit = search.run();
        let trials = trials.sorted();
        drop(bar);
        let fit = fit.ok_or_else(|| self.all_failed(&trials))?;

        folder.enter(VALIDATION);
        let mut findings = self
            .validation(&fit, progress)?
            .run(command, folder, progress)?;
        folder.enter("");
        let sides = [
            ("before", self.values_before()),
            ("after", fit.values.clone()),
        ];
        findings
            .parameters
            .extend(sides.map(|(side, values)| {
                (self.name_of(side), assignments(&self.dimensions, &values))
            }));
        Ok(Calibrated {
            calibration: self,
            fit,
            trials,
            findings,
        })
    }

    fn values_before(&self) -> Vec<f64> {
        self.dimensions
            .iter()
            .map(|dimension| dimension.before)
            .collect()
    }

    /// What the report calls the model before or after.
    fn name_of(&self, side: &str) -> String {
        format!("{}-{side}", self.model.name())
    }

    fn model_with(&self, name: &str, values: &[f64]) -> Engine {
        self.model
            .tuned(name, assignments(&self.dimensions, values))
    }

    /// Runs the truth on the training seeds. The search needs no other run of their plans.
    fn run_truth(&self, progress: &Progress) -> Result<Vec<Case>> {
        let model = self.model_with(self.model.name(), &self.values_before());
        let question = Question::new(self.truth.clone(), vec![model], RerunCount::Fixed(0));
        let mut validation = Validation::new(question, self.training.clone())?;
        for part in [Part::Application, Part::Flows] {
            validation.make(part, |run| run.role == Role::Truth, progress)?;
        }
        let mut rows = validation
            .cases
            .iter()
            .flat_map(|case| truth_of(case).rows());
        if !rows.any(|row| !row.warm_up && row.fct().is_some()) {
            let cause = "no measured flow finishes in the truth, so there is nothing to fit to";
            return Err(Problem::new(cause, "raise `stop_at`, or add flows").into());
        }
        Ok(validation.cases)
    }

    /// The mean |RE| over all training seeds. Leaving out the hard flows must not pay, so a flow
    /// that the model misses counts as much as its worst one, and at least 100%.
    fn training_error(&self, values: &[f64], cases: &[Case]) -> Result<f64> {
        let model = self.model_with(self.model.name(), values);
        let pair = |case: &Case| Pairing::new(truth_of(case), &model.run(case.list())?);
        let pairings: Vec<Result<Pairing>> = cases.par_iter().map(pair).collect();
        let pairings: Vec<Pairing> = pairings.into_iter().collect::<Result<_>>()?;
        let pairs = pairings.iter().flat_map(|pairing| &pairing.flows);
        let errors: Vec<f64> = pairs.map(|pair| pair.error().abs()).collect();
        let missed: usize = pairings.iter().map(|pairing| pairing.missed.len()).sum();
        let worst = errors.iter().copied().fold(1.0, f64::max);
        let total = errors.iter().sum::<f64>() + worst * missed as f64;
        if errors.is_empty() || !total.is_finite() {
            let cause = "it gave no flow's time that could be compared with the truth's";
            return Err(Error::engine(model.name(), cause, "narrow the ranges"));
        }
        Ok(total / (errors.len() + missed) as f64)
    }

    fn all_failed(&self, trials: &[Trial]) -> Error {
        let message = trials[0].outcome.as_ref().err();
        Error::engine_with_output(
            self.model.name(),
            format!(
                "all {} trials failed, as with {}",
                trials.len(),
                self.listed(&trials[0].values)
            ),
            message
                .iter()
                .flat_map(|text| text.lines())
                .map(str::to_owned)
                .collect(),
            "mend the command, or give ranges in which it runs",
        )
    }

    /// Such as `a = 1, b = 2`.
    fn listed(&self, values: &[f64]) -> String {
        crate::report::format::assignments(&assignments(&self.dimensions, values))
    }

    /// The model before and after on the test seeds. It may fail before, and is then left out.
    fn validation(&self, fit: &Fit, progress: &Progress) -> Result<Validation> {
        let before = self.model_with(&self.name_of("before"), &self.values_before());
        let after = self.model_with(&self.name_of("after"), &fit.values);
        let question = Question::new(self.truth.clone(), vec![before.clone(), after], self.reruns);
        let question = Question {
            wants_links: true,
            ..question
        };
        let mut validation = Validation::new(question, self.test.clone())?;
        validation.make(Part::Application, |_| true, progress)?;
        let is_before = |run: &Run| run.engine.name() == before.name();
        if validation.make(Part::Flows, is_before, progress).is_err() {
            validation.drop_model(before.name())?;
        }
        Ok(validation)
    }

    /// The first test scenario with these values.
    pub fn scenario_with(&self, values: &[f64]) -> Scenario {
        let first = &self.test[0];
        let values = assignments(&self.dimensions, values);
        first.with_parameters(
            first
                .parameters()
                .with(self.model.parameter_table(), &values),
        )
    }

    /// Whether a test seed has the very flows of a training seed, as with a fixed list.
    fn tests_on_training_flows(&self) -> bool {
        let trained: Vec<String> = self
            .training
            .iter()
            .map(Scenario::workload_digest)
            .collect();
        self.test
            .iter()
            .any(|scenario| trained.contains(&scenario.workload_digest()))
    }
}

fn truth_of(case: &Case) -> &Records {
    &case.truth().expect("the truth has run").records
}

fn seeds(scenarios: &[Scenario]) -> Vec<Seed> {
    scenarios.iter().map(Scenario::seed).collect()
}

impl Calibrated<'_> {
    /// The model on the test seeds, `before` or `after`. `None` if it failed.
    fn judged(&self, side: &str) -> Option<&ModelResult> {
        let name = self.calibration.name_of(side);
        self.findings.models.iter().find(|model| model.name == name)
    }

    fn test_error(&self, side: &str) -> Option<f64> {
        self.judged(side)?.summary.mean_abs_error()
    }

    /// `None` if the values were not tried, or failed.
    fn training_error(&self, values: &[f64]) -> Option<f64> {
        self.trials
            .iter()
            .find(|trial| trial.values == values)?
            .error()
    }

    fn gain(&self) -> Option<Gain> {
        let mean = self.test_error("before")? - self.test_error("after")?;
        let error = |pairing: &Pairing| Some(pairing.errors()?.mean_abs_error);
        let pairings = self
            .judged("before")?
            .pairings
            .iter()
            .zip(&self.judged("after")?.pairings);
        let by_seed: Vec<f64> = pairings
            .filter_map(|(before, after)| Some(error(before)? - error(after)?))
            .collect();
        let interval =
            Interval::of(mean, &by_seed).filter(|_| self.findings.no_intervals.is_none());
        Some(Gain { mean, interval })
    }

    fn failures(&self) -> impl Iterator<Item = (&[f64], &str)> {
        let trials = self.trials.iter();
        trials.filter_map(|trial| Some((&trial.values[..], trial.outcome.as_ref().err()?.as_str())))
    }

    fn makes_no_difference(&self, index: usize) -> bool {
        self.fit
            .sweeps
            .get(index)
            .is_some_and(|sweep| sweep.makes_no_difference)
    }

    /// The end of its range at which a parameter ended, if it did and if that matters.
    fn bound_reached(&self, index: usize) -> Option<f64> {
        /// As a part of the range.
        const NEAR: f64 = 0.005;
        let dimension = &self.calibration.dimensions[index];
        let position = dimension.position_of(self.fit.values[index]);
        let bound = if position < 0.5 {
            dimension.low
        } else {
            dimension.high
        };
        let is_near = !(NEAR..=1.0 - NEAR).contains(&position);
        (is_near && !self.makes_no_difference(index)).then_some(bound)
    }

    fn simgrid_flags(&self) -> Option<Vec<String>> {
        let scenario = self.calibration.scenario_with(&self.fit.values);
        crate::engine::simgrid_flags(self.calibration.model.name(), &scenario)
    }
}
