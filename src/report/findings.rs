//! [`Findings`]: all the results that a report shows, as plain data. The judge fills them in.

use std::time::Duration;

use serde::Serialize;

use super::RunCaution;
use super::application::Application;
use super::{Diagnosis, ExperimentBasis, Methods, WhatIfs};
use crate::compare::{
    Comparison, DistributionErrors, Floor, Pairing, Scores, Slowdowns, Summary, Unpaired,
};
use crate::records::RealTime;
use crate::scenario::{Experiment, Load};
use crate::theory::Md1Ps;
use crate::units::{BitRate, Seconds, Seed};

/// A model whose error is within this factor of the noise floor can gain little.
pub(super) const NEAR_FLOOR: f64 = 1.25;

/// No more reruns are added to narrow the noise floor's range once there are this many.
pub(crate) const ENOUGH_RERUNS: usize = 20;

/// What a run is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Truth,
    Model,
    /// A rerun of the truth, for the noise floor. Reruns count from 0.
    Rerun(u32),
    /// A run of `packet` where NS-2 is the truth. It checks that `packet` may make the reruns.
    Check,
    /// NS-2's recording where `packet` is the truth. It checks that the two agree.
    Recorded,
    /// `packet` with a mechanism taken out, to find the cause of an error.
    ChangedTruth(Experiment),
    /// A model on the same changed scenario.
    ChangedModel(Experiment),
}

impl std::fmt::Display for Role {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Truth => f.write_str("truth"),
            Self::Model => f.write_str("model"),
            Self::Rerun(number) => write!(f, "rerun-{}", number + 1),
            Self::Check => f.write_str("check"),
            Self::Recorded => f.write_str("recorded"),
            Self::ChangedTruth(experiment) => write!(f, "{} truth", experiment.removal.name()),
            Self::ChangedModel(experiment) => write!(f, "{} model", experiment.removal.name()),
        }
    }
}

pub(crate) struct Findings {
    pub title: String,
    pub truth: Truth,
    /// Empty when files were compared.
    pub seeds: Vec<Seed>,
    /// Why there are no confidence intervals, if there are none.
    pub no_intervals: Option<&'static str>,
    /// The number of batches, if a single run was cut into batches for confidence intervals.
    pub batches: Option<usize>,
    pub models: Vec<ModelResult>,
    pub noise_floor: Option<NoiseFloor>,
    /// Whether it is known that the truth lost no packet.
    pub is_lossless: bool,
    pub experimented: ExperimentBasis,
    pub methods: Methods,
    /// `None` unless the flows' ideal times are known.
    pub slowdown: Option<Slowdowns>,
    pub links: Option<LinkReport>,
    /// The offered load with the first seed.
    pub load: Option<Load>,
    /// The application's own outcomes. For a closed loop, all other fields describe the replay of
    /// its transfers.
    pub application: Application,
    /// The M/D/1-PS queue that predicts a request's completion time.
    pub prediction: Option<Md1Ps>,
    /// Sentences on what each engine's times include, such as headers and the handshake.
    pub conventions: Vec<String>,
    /// Which settings of the scenario the models leave out.
    pub ignored_settings: Vec<String>,
    /// Each engine that ran with parameters other than its defaults, and their values.
    pub parameters: Vec<(String, Vec<(String, f64)>)>,
    /// What was assumed in reading the inputs.
    pub notes: Vec<String>,
    /// How punctual the real-time runs were.
    pub real_time: Vec<RealTime>,
    /// Warnings about the scenario and the plan.
    pub cautions: Vec<String>,
    /// What single runs said about themselves. The report merges those that are alike.
    pub run_cautions: Vec<RunCaution>,
    /// The command that repeats the run.
    pub command: String,
    pub resolved_scenario: Option<String>,
}

impl Findings {
    /// Empty findings.
    pub fn new(title: String, truth: Truth) -> Self {
        Self {
            title,
            truth,
            seeds: Vec::new(),
            no_intervals: None,
            batches: None,
            models: Vec::new(),
            noise_floor: None,
            is_lossless: false,
            experimented: ExperimentBasis::No,
            methods: Methods::default(),
            slowdown: None,
            links: None,
            load: None,
            application: Application::default(),
            prediction: None,
            conventions: Vec::new(),
            ignored_settings: Vec::new(),
            parameters: Vec::new(),
            notes: Vec::new(),
            real_time: Vec::new(),
            cautions: Vec::new(),
            run_cautions: Vec::new(),
            command: String::new(),
            resolved_scenario: None,
        }
    }

    /// Works out the slowdowns from the models' pairs.
    pub fn with_slowdown(mut self) -> Self {
        let models = self
            .models
            .iter()
            .map(|model| (&*model.name, &*model.pairings));
        self.slowdown = Slowdowns::of(&self.truth.engine, &models.collect::<Vec<_>>());
        self
    }

    /// Whether the floor's range is too wide to say how much the closest model could gain.
    pub fn needs_more_reruns(&self) -> bool {
        let error = self
            .closest()
            .and_then(|model| model.summary.mean_abs_error());
        self.noise_floor
            .as_ref()
            .zip(error)
            .is_some_and(|(floor, error)| {
                let Floor { low, high, .. } = floor.flows;
                let is_wide = error <= NEAR_FLOOR * high || high - low > (NEAR_FLOOR - 1.0) * error;
                floor.has_few_samples
                    || (floor.reruns < ENOUGH_RERUNS && error > NEAR_FLOOR * low && is_wide)
            })
    }

    /// The paired difference of mean |RE| for each pair of models.
    pub fn comparisons(&self) -> Vec<Comparison> {
        let scores = self
            .models
            .iter()
            .map(|model| (&*model.name, &model.scores));
        Comparison::of_all(&scores.collect::<Vec<_>>())
    }

    /// The model with the least mean |RE|. A model that missed flows may have missed the hard ones,
    /// so it wins only if all models missed some.
    pub fn closest(&self) -> Option<&ModelResult> {
        let scored = self
            .models
            .iter()
            .filter_map(|model| Some((model, model.summary.mean_abs_error()?)));
        let dropped = |model: &ModelResult| model.summary.missed > 0;
        scored
            .min_by(|a, b| dropped(a.0).cmp(&dropped(b.0)).then(a.1.total_cmp(&b.1)))
            .map(|(model, _)| model)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Source {
    Recorded,
    Live,
    /// Recorded for some seeds, and run for the others.
    Mixed,
    File,
}

#[derive(Clone)]
pub(crate) struct Truth {
    pub engine: String,
    pub source: Source,
    pub description: String,
    pub run_time: Option<Duration>,
    /// Whether it is known to be a flow model, and not a packet-level run.
    pub is_flow_model: bool,
}

impl Truth {
    pub fn new(engine: &str, source: Source, description: String) -> Self {
        Self {
            engine: engine.to_owned(),
            source,
            description,
            run_time: None,
            is_flow_model: false,
        }
    }
}

/// One model's results against the truth.
pub(crate) struct ModelResult {
    pub name: String,
    /// One for each seed.
    pub pairings: Vec<Pairing>,
    pub summary: Summary,
    pub scores: Scores,
    /// Whether it is a user's own simulator.
    pub is_own: bool,
    pub diagnosis: Option<Diagnosis>,
    pub what_ifs: Option<WhatIfs>,
    pub run_time: Option<Duration>,
    pub causes: Vec<CauseShare>,
    /// The mean RE of flows with about the same round trip.
    pub by_round_trip: Vec<(Seconds, f64)>,
    pub paired_by: PairedBy,
}

/// How the model's flows were matched to the truth's.
pub(crate) enum PairedBy {
    Id,
    Ends,
    Nothing(Unpaired),
}

impl ModelResult {
    pub fn new(name: &str, pairings: Vec<Pairing>, with_intervals: bool) -> Self {
        let summary = Summary::of(&pairings, with_intervals);
        Self {
            name: name.to_owned(),
            scores: Scores::of(&pairings, with_intervals),
            is_own: false,
            diagnosis: None,
            what_ifs: None,
            pairings,
            summary,
            run_time: None,
            causes: Vec::new(),
            by_round_trip: Vec::new(),
            paired_by: PairedBy::Id,
        }
    }

    pub fn unpaired(&self) -> Option<&Unpaired> {
        match &self.paired_by {
            PairedBy::Nothing(unpaired) => Some(unpaired),
            PairedBy::Id | PairedBy::Ends => None,
        }
    }

    /// The errors between the two distributions of time, where flows could not be paired.
    pub fn unpaired_errors(&self) -> Option<DistributionErrors> {
        self.unpaired()?.shift
    }
}

pub(crate) struct NoiseFloor {
    pub flows: Floor,
    pub requests: Option<Floor>,
    /// With the name of each class of size.
    pub by_size: Vec<(&'static str, Floor)>,
    /// The mean |RE| of a single rerun.
    pub rerun_error: f64,
    pub reruns: usize,
    /// Whether there are too few flows and reruns to have seen rare events, such as a timeout.
    pub has_few_samples: bool,
    /// The largest delay that a rerun added to a start.
    pub nudge: Seconds,
}

/// What held a flow back at packet level.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Cause {
    Loss,
    Marks,
    Window,
    Short,
    Sharing,
}

impl Cause {
    pub const ALL: [Self; 5] = [
        Self::Loss,
        Self::Marks,
        Self::Window,
        Self::Short,
        Self::Sharing,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Loss => "loss",
            Self::Marks => "ECN marks",
            Self::Window => "window limit",
            Self::Short => "short flows",
            Self::Sharing => "sharing",
        }
    }

    /// Completes "flows that ...".
    pub fn flows_that(self) -> &'static str {
        match self {
            Self::Loss => "had to send packets again",
            Self::Marks => "lost nothing, but had packets marked",
            Self::Window => "were held back by their window, not by a link",
            Self::Short => "spent much of their time on the handshake and slow start",
            Self::Sharing => {
                "were long and lost nothing, so that only delays and shares set their times"
            }
        }
    }
}

/// The part of a model's error that lies in one class of flows.
#[derive(Serialize)]
pub(crate) struct CauseShare {
    pub cause: Cause,
    pub flows: usize,
    pub mean_error: f64,
    pub mean_abs_error: f64,
    /// These flows' part of the sum of |RE|.
    pub share_of_error: f64,
}

#[derive(Default)]
pub(crate) struct LinkReport {
    pub retransmits: u64,
    pub timeouts: u64,
    pub links: Vec<LinkRow>,
    /// The coordinates of the nodes that have them, by name.
    pub places: std::collections::BTreeMap<String, crate::scenario::Place>,
}

impl LinkReport {
    pub fn drops(&self) -> u64 {
        self.links.iter().map(|link| link.drops).sum()
    }

    pub fn marks(&self) -> u64 {
        self.links.iter().map(|link| link.marks).sum()
    }

    pub fn dropping(&self) -> usize {
        self.links.iter().filter(|link| link.drops > 0).count()
    }

    pub fn peak_utilisation(&self) -> f64 {
        self.links
            .iter()
            .map(|link| link.utilisation)
            .fold(0.0, f64::max)
    }

    pub fn peak_queue(&self) -> u32 {
        self.links
            .iter()
            .map(|link| link.peak_queue)
            .max()
            .unwrap_or(0)
    }
}

pub(crate) struct LinkRow {
    pub seed: Seed,
    pub from: String,
    pub to: String,
    pub ends_are_hosts: [bool; 2],
    pub capacity: BitRate,
    /// How many packets can wait.
    pub room: u32,
    pub utilisation: f64,
    pub sent: u64,
    pub drops: u64,
    pub marks: u64,
    pub peak_queue: u32,
}
