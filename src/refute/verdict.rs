//! How wrong a model is on one scenario, beyond what TCP's own chaos explains, and in what way.

use crate::compare::Floor;
use crate::engine::Engine;
use crate::engine::abilities::Level;
use crate::error::Result;
use crate::judge::{self, Case, Part};
use crate::plan::{Question, RerunCount, TruthChoice};
use crate::progress::Progress;
use crate::records::Records;
use crate::report::{Cause, Role};
use crate::scenario::Sketch;
use crate::validate::Validation;

/// The number of the first rerun, and how many are made. The search, the confirmation and the
/// report (which starts at 0) use different reruns, so they are independent.
const RERUNS_IN_SEARCH: (u32, u32) = (1000, 4);
const RERUNS_TO_CONFIRM: (u32, u32) = (2000, 8);

/// The way in which a model fails on a scenario.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Wrong { cause: Cause, is_late: bool },
    Unfinished,
    Crash,
}

impl Kind {
    /// Its name in a report. An exact truth has no packets, so it gives no cause.
    pub fn name(self, is_exact: bool) -> String {
        match self {
            Self::Wrong { .. } if is_exact => self.keys().0.to_owned(),
            Self::Wrong { cause, is_late } => {
                format!(
                    "{}, {}",
                    if is_late { "late" } else { "early" },
                    cause.name()
                )
            }
            Self::Unfinished => "leaves flows unfinished".to_owned(),
            Self::Crash => "fails to run".to_owned(),
        }
    }

    /// Its kind and its cause in JSON.
    pub fn keys(self) -> (&'static str, Option<Cause>) {
        match self {
            Self::Wrong { cause, is_late } => (if is_late { "late" } else { "early" }, Some(cause)),
            Self::Unfinished => ("unfinished", None),
            Self::Crash => ("crash", None),
        }
    }

    /// Whether two failures are of the same kind. Their causes count only if `in_cause`.
    pub(super) fn is_like(self, other: Self, in_cause: bool) -> bool {
        match (self, other) {
            (Self::Wrong { is_late, .. }, Self::Wrong { is_late: other, .. }) if !in_cause => {
                is_late == other
            }
            _ => self == other,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Verdict {
    pub kind: Kind,
    /// The model's mean |RE| less the noise floor: against the truth alone, or against its reruns
    /// too, whichever is less. An unfinished flow counts as 100% off, and so does a crash.
    pub excess: f64,
}

pub(crate) struct Judge<'a> {
    pub model: &'a Engine,
    pub truth: &'a Engine,
    /// The user's number of reruns.
    pub reruns: Option<u32>,
}

impl Judge<'_> {
    /// Whether the truth is a flow model, which has no noise.
    pub fn is_exact(&self) -> bool {
        self.truth.abilities().level == Level::Flow
    }

    fn validation(&self, sketch: &Sketch, (first_rerun, usual): (u32, u32)) -> Result<Validation> {
        let count = self
            .reruns
            .unwrap_or(if self.truth.abilities().is_packet_level() {
                usual
            } else {
                0
            });
        let truth = TruthChoice::Named(self.truth.clone());
        let question = Question::new(truth, vec![self.model.clone()], RerunCount::Fixed(count));
        Validation::new(
            Question {
                first_rerun,
                ..question
            },
            vec![sketch.checked("")?],
        )
    }

    /// Fails if an engine refuses the scenario, or if the truth cannot run at all.
    pub(super) fn check(&self, sketch: &Sketch) -> Result<()> {
        let mut validation = self.validation(sketch, RERUNS_IN_SEARCH)?;
        validation.make(
            Part::Flows,
            |run| run.role == Role::Truth,
            &Progress::hidden(),
        )
    }

    pub fn run_model(&self, sketch: &Sketch) -> Result<Records> {
        self.model.run(&sketch.checked("")?)
    }

    /// `None` if the sketch is no scenario, or the truth does not finish it.
    pub(super) fn try_out(&self, sketch: &Sketch) -> Option<Verdict> {
        self.judge(sketch, RERUNS_IN_SEARCH)
    }

    pub(super) fn confirm(&self, sketch: &Sketch) -> Option<Verdict> {
        self.judge(sketch, RERUNS_TO_CONFIRM)
    }

    fn judge(&self, sketch: &Sketch, reruns: (u32, u32)) -> Option<Verdict> {
        let mut validation = self.validation(sketch, reruns).ok()?;
        validation
            .make(
                Part::Flows,
                |run| run.role != Role::Model,
                &Progress::hidden(),
            )
            .ok()?;
        let runs = judge::runs_of(&validation.cases[0])?;
        runs.iter()
            .flatten()
            .all(|time| time.is_finite())
            .then_some(())?;
        match validation.make_runs(&Progress::hidden()) {
            Ok(()) => self.verdict(&validation.cases[0], &runs),
            Err(_) => Some(Verdict {
                kind: Kind::Crash,
                excess: 1.0,
            }),
        }
    }

    /// `runs` holds the flows' times in the truth, and then in each rerun.
    fn verdict(&self, case: &Case, runs: &[Vec<f64>]) -> Option<Verdict> {
        let model = case.model(Part::Flows, self.model.name())?.records.rows();
        let packet_level = case.packet_level()?;
        let mut by_kind = Vec::<(Kind, f64)>::new();
        let mut against_truth = 0.0;
        for (row, flow) in case.scenario.flows_by_id().into_iter().enumerate() {
            let times = || runs.iter().map(|times| times[row]);
            let floor = Floor::of_times(times()).map_or(0.0, Floor::error);
            let (kind, excess, first_excess) = match model[row].fct() {
                None => (Kind::Unfinished, 1.0, 1.0),
                Some(fct) => {
                    let errors: Vec<f64> = times().map(|time| fct.0 / time - 1.0).collect();
                    let cause = judge::cause(
                        &case.scenario,
                        packet_level,
                        flow,
                        &packet_level.records.rows()[row],
                    )
                    .unwrap_or(Cause::Sharing);
                    let kind = Kind::Wrong {
                        cause,
                        is_late: errors.iter().sum::<f64>() > 0.0,
                    };
                    let mean =
                        errors.iter().map(|error| error.abs()).sum::<f64>() / errors.len() as f64;
                    (kind, mean - floor, errors[0].abs() - floor)
                }
            };
            against_truth += first_excess;
            match by_kind.iter_mut().find(|(known, _)| *known == kind) {
                Some((_, sum)) => *sum += excess,
                None => by_kind.push((kind, excess)),
            }
        }
        let (kind, _) = *by_kind.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let against_all: f64 = by_kind.iter().map(|(_, sum)| sum).sum();
        Some(Verdict {
            kind,
            excess: against_all.min(against_truth) / model.len() as f64,
        })
    }
}
