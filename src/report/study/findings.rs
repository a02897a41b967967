//! Everything that a study's report says, as plain data. It keeps no flows, so that it stays small.

use std::time::Duration;

use super::Published;
use crate::compare::{Comparison, Pair, Slowdowns, Summary, sorted};
use crate::report::application::Application;
use crate::report::{Figure, figures};
use crate::report::{
    Findings, ModelResult, NoiseFloor, Role, Truth, WhatIfs, distinct, page, verdict,
};
use crate::scenario::Load;
use crate::theory::Md1Ps;
use crate::units::{Seconds, Seed};

/// What a study can plot beside the errors.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Plot {
    MeanTime,
    RunTime,
    Memory,
    /// Each point's CCDF, on the main page.
    Ccdf,
    /// The truth's CCDFs along a swept parameter, together.
    TruthCcdfs,
    TimePerTransfer,
    /// The application's curves at the last point that asks, on the main page.
    Curves,
}

impl Plot {
    pub const NAMES: [(&str, Self); 7] = [
        ("mean_time", Self::MeanTime),
        ("run_time", Self::RunTime),
        ("memory", Self::Memory),
        ("ccdf", Self::Ccdf),
        ("truth_ccdfs", Self::TruthCcdfs),
        ("time_per_transfer", Self::TimePerTransfer),
        ("curves", Self::Curves),
    ];
}

pub(crate) struct StudyFindings {
    pub title: String,
    pub about: Option<String>,
    pub reduced: bool,
    pub points: Vec<PointFindings>,
    pub published: Option<Published>,
    /// The command that repeats the study.
    pub command: String,
}

impl StudyFindings {
    pub(super) fn model_names(&self) -> Vec<&str> {
        distinct(
            self.points
                .iter()
                .flat_map(|point| &point.models)
                .map(|model| model.name.as_str()),
        )
    }

    pub(super) fn parameter_keys(&self) -> Vec<&str> {
        distinct(
            self.points
                .iter()
                .flat_map(|point| &point.parameters)
                .map(|parameter| parameter.key.as_str()),
        )
    }
}

/// One swept key of a point, and its value.
pub(crate) struct Parameter {
    pub key: String,
    pub shown: String,
    /// The value as a number with its unit, if it is a quantity.
    pub magnitude: Option<(f64, &'static str)>,
}

pub(crate) struct ModelRow {
    pub name: String,
    /// `None` if a run failed, or no flows were compared.
    pub summary: Option<Summary>,
    pub what_ifs: Option<WhatIfs>,
    /// The truth's shortest download, less the model's.
    pub(super) gap_of_minima: Option<Seconds>,
}

/// A comparison of one run of `packet` with NS-2's recording of the same inputs.
pub(crate) struct RecordingCheck {
    /// The recording's folder in the store. Points that share the run have the same one.
    pub records: String,
    pub seed: Seed,
    pub shortened: bool,
    pub flows: usize,
    pub differing: usize,
}

/// Which form of a point's scenario a run is of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    /// The list of flows, or the closed loop.
    Main,
    Replay,
    /// A list of flows with its hosts sampled.
    Monitored,
    /// A shorter form of the scenario, on which the noise floor is measured.
    Shortened,
}

impl Stage {
    /// What tables call a run of this stage.
    pub fn label(self, role: Role) -> String {
        let prefix = match self {
            Self::Main => "",
            Self::Replay => "replay ",
            Self::Monitored => "monitored ",
            Self::Shortened => "shortened ",
        };
        format!("{prefix}{role}")
    }
}

pub(crate) struct RunRow {
    pub seed: Seed,
    pub engine: String,
    pub role: Role,
    pub stage: Stage,
    /// Paths within the study's folder.
    pub records: Option<String>,
    pub scenario: String,
    pub time: Option<Duration>,
    pub peak_memory: Option<u64>,
    /// The cause, and the command that repeats the run.
    pub failure: Option<(String, String)>,
}

pub(crate) struct PointFindings {
    pub label: String,
    pub family: String,
    pub parameters: Vec<Parameter>,
    pub seeds: Vec<Seed>,
    pub truth: Truth,
    pub real_time: Vec<crate::records::RealTime>,
    pub has_intervals: bool,
    pub batches: Option<usize>,
    pub models: Vec<ModelRow>,
    pub noise_floor: Option<NoiseFloor>,
    pub floor_is_shortened: bool,
    pub slowdown: Option<Slowdowns>,
    pub comparisons: Vec<Comparison>,
    /// The order of the models in words, if there are intervals.
    pub ranking: Option<String>,
    pub load: Option<Load>,
    pub model_parameters: Vec<(String, Vec<(String, f64)>)>,
    pub prediction: Option<Md1Ps>,
    pub application: Application,
    pub anchors: Vec<RecordingCheck>,
    pub runs: Vec<RunRow>,
    pub warnings: Vec<String>,
    pub plots: Vec<Plot>,
    /// The point's own page.
    pub page: String,
    /// The point's CCDF, if the main page shows it.
    pub ccdf: Option<Figure>,
    /// The truth's sorted completion times, if the main page plots them. They are of requests if
    /// there are any, and otherwise of flows.
    pub truth_times: Vec<f64>,
}

impl PointFindings {
    /// Renders the point's page and plots, which need every flow, and keeps only the summaries. The
    /// caller fills in the fields that [`Findings`] lacks.
    pub fn new(mut findings: Findings, models: &[String], plots: &[Plot]) -> Self {
        let figures = figures::distributions(&findings, &findings.title);
        let page = page::render(&findings, &figures);
        let first = findings
            .models
            .first()
            .filter(|_| plots.contains(&Plot::TruthCcdfs));
        let truth_times = first
            .map(|model| sorted(requests_or_flows(model).map(|pair| pair.truth.0)))
            .unwrap_or_default();
        let warnings = findings.warnings();
        let comparisons = findings.comparisons();
        let ranking = verdict::ranking(&findings).filter(|_| findings.no_intervals.is_none());
        let row = |name: &String| {
            let mut judged = findings
                .models
                .iter()
                .position(|model| model.name == *name)
                .map(|index| findings.models.remove(index));
            let gap_of_minima = judged.as_ref().and_then(|model| {
                let least =
                    |time: fn(&Pair) -> f64| requests_or_flows(model).map(time).reduce(f64::min);
                Some(Seconds(
                    least(|pair| pair.truth.0)? - least(|pair| pair.model.0)?,
                ))
            });
            ModelRow {
                name: name.clone(),
                what_ifs: judged.as_mut().and_then(|model| model.what_ifs.take()),
                summary: judged.map(|model| model.summary),
                gap_of_minima,
            }
        };
        Self {
            models: models.iter().map(row).collect(),
            label: String::new(),
            family: String::new(),
            parameters: Vec::new(),
            seeds: findings.seeds,
            real_time: findings.real_time,
            truth: findings.truth,
            has_intervals: findings.no_intervals.is_none(),
            batches: findings.batches,
            noise_floor: findings.noise_floor,
            floor_is_shortened: false,
            slowdown: findings.slowdown,
            comparisons,
            ranking,
            load: findings.load,
            model_parameters: findings.parameters,
            prediction: findings.prediction,
            application: findings.application,
            anchors: Vec::new(),
            runs: Vec::new(),
            warnings,
            plots: plots.to_vec(),
            page,
            ccdf: figures
                .into_iter()
                .find(|figure| figure.name.starts_with("ccdf") && plots.contains(&Plot::Ccdf)),
            truth_times,
        }
    }

    pub(super) fn model(&self, name: &str) -> Option<&ModelRow> {
        self.models.iter().find(|model| model.name == name)
    }

    /// Whether a run that this model's figures need has failed.
    pub(super) fn has_failed(&self, model: &str) -> bool {
        self.runs.iter().any(|run| {
            run.failure.is_some()
                && run.stage != Stage::Shortened
                && (run.role == Role::Truth || (run.engine == model && run.role == Role::Model))
        })
    }

    pub(super) fn time_per_transfer(&self, engine: &str) -> Option<f64> {
        Some(
            self.cost(engine, super::tables::seconds)?
                / self.application.figure(engine, "transfers")?,
        )
    }

    pub(super) fn mean_abs_error(&self, model: &str) -> Option<f64> {
        self.model(model)?.summary.as_ref()?.mean_abs_error()
    }

    pub(super) fn parameter(&self, key: &str) -> Option<&Parameter> {
        self.parameters
            .iter()
            .find(|parameter| parameter.key == key)
    }

    /// The mean over the seeds of a cost of an engine's runs, such as time or memory.
    pub(super) fn cost(&self, engine: &str, of: fn(&RunRow) -> Option<f64>) -> Option<f64> {
        let own = self.runs.iter().filter(|run| {
            run.engine == engine
                && run.stage == Stage::Main
                && [Role::Truth, Role::Model].contains(&run.role)
        });
        let costs = own
            .map(of)
            .collect::<Option<Vec<f64>>>()
            .filter(|costs| !costs.is_empty())?;
        Some(costs.iter().sum::<f64>() / costs.len() as f64)
    }
}

/// The model's paired requests if the workload has any, and otherwise its paired flows.
fn requests_or_flows(model: &ModelResult) -> impl Iterator<Item = &Pair> {
    let has_requests = model.summary.by_request.is_some();
    model.pairings.iter().flat_map(move |pairing| {
        if has_requests {
            &pairing.requests
        } else {
            &pairing.flows
        }
    })
}
