//! Finds which of TCP's mechanisms cause a model's error, from runs with one taken out at a time.
//!
//! TCP is chaotic: any change to a run moves its timeouts, and that alone can halve an error. So a
//! mechanism is a cause only if the error without it is also lower than the error against every
//! rerun of the truth.

use super::case::{Case, Part, Times, for_every_case, times};
use crate::compare::Group;
use crate::plan::Run;
use crate::report::{Effect, ExperimentBasis, Role, WhatIf, WhatIfs};
use crate::scenario::Removal;

/// A mechanism is a cause only if less than this fraction of the error remains without it.
const MAX_REMAINING: f64 = 2.0 / 3.0;
/// Where `packet` stands in for another truth, the model's errors against the two must be within
/// this factor. If not, `packet` has other causes than the truth.
const MAX_ERROR_RATIO: f64 = 1.5;

/// With fewer flows, a timeout or two decide the error, in the model as in the truth.
const FEW_FLOWS: usize = 30;
/// A model counts as late on nearly all flows if its mean RE exceeds this fraction of its mean
/// |RE|.
const LATE_THROUGHOUT: f64 = 0.8;

/// What an experiment's error is compared with.
struct Baseline {
    /// The error with nothing taken out.
    error: f64,
    /// The errors against the truth's reruns.
    rerun_errors: Vec<f64>,
    /// Whether a fall in the error can be put down to a mechanism at all.
    can_attribute: bool,
}

impl Baseline {
    fn effect(&self, change: Removal, error: f64) -> Effect {
        let mean_rerun_error =
            self.rerun_errors.iter().sum::<f64>() / self.rerun_errors.len() as f64;
        let could_be_chance = self.rerun_errors.iter().any(|other| error >= *other)
            || error > MAX_REMAINING * mean_rerun_error;
        // Taking out loss removes the timeouts, so it cannot lower the error by merely moving them.
        let removes_timeouts = [Removal::Loss, Removal::AllFour].contains(&change);
        if error >= MAX_REMAINING * self.error {
            Effect::Small
        } else if !self.can_attribute || (could_be_chance && !removes_timeouts) {
            Effect::Unclear
        } else {
            Effect::Cause
        }
    }
}

/// `None` if there were no experiments for this model, or one of them failed. `flows` holds its
/// errors against the truth.
pub(super) fn judge(cases: &[Case], model: &str, flows: &Group) -> Option<WhatIfs> {
    let is_model = |run: &&Run| run.role == Role::Model && run.engine.name() == model;
    let engine = &cases[0].plan.runs.iter().find(is_model)?.engine;
    let experimented = cases[0].plan.experimented;
    if engine.abilities().is_packet_level()
        || ![ExperimentBasis::OnTruth, ExperimentBasis::OnPacket].contains(&experimented)
    {
        return None;
    }
    let truths = for_every_case(cases, |case| Some(times(&case.truth()?.records)))?;
    let models = for_every_case(cases, |case| {
        Some(times(&case.model(Part::Flows, model)?.records))
    })?;
    let error_without = |removal| {
        let mut runs = Vec::new();
        for (index, case) in cases.iter().enumerate() {
            let baseline = changed(case, Removal::Nothing, None, &truths[index])?;
            let truth = changed(case, removal, None, baseline)?;
            runs.push((truth, changed(case, removal, Some(model), &models[index])?));
        }
        mean_abs_error(cases, runs)
    };
    let errors = flows.errors.as_ref()?;
    let true_error = errors.mean_abs_error;
    let baseline = error_without(Removal::Nothing)?;
    let is_like_truth = baseline.max(true_error) <= MAX_ERROR_RATIO * baseline.min(true_error);
    // The reruns are of the truth. Where the experiments ran on `packet` instead, scale their
    // errors to match.
    let scale = if true_error > 0.0 {
        baseline / true_error
    } else {
        1.0
    };
    let rerun_errors = errors_against_reruns(cases, &models);
    let is_rerun =
        |run: &Run| matches!(run.role, Role::ChangedModel(_)) && run.engine.name() == model;
    let model_was_rerun = cases[0].plan.runs.iter().any(is_rerun);
    // A late model with fixed times gains only if the truth gets slower, as when a larger window
    // lengthens the queues. That is a side effect, and no cause of the model's lateness.
    let is_late = errors.mean_error > LATE_THROUGHOUT * true_error;
    let reference = Baseline {
        error: baseline,
        rerun_errors: rerun_errors
            .into_iter()
            .map(|error| scale * error)
            .collect(),
        can_attribute: is_like_truth && (model_was_rerun || !is_late),
    };
    let what_if = |change| {
        let error = error_without(change)?;
        Some(WhatIf {
            change,
            mean_abs_error: error,
            effect: reference.effect(change, error),
        })
    };
    let mut single: Vec<WhatIf> = Removal::SINGLE
        .into_iter()
        .map(what_if)
        .collect::<Option<_>>()?;
    let is_cause = |result: &WhatIf| result.effect == Effect::Cause;
    let is_loss = |result: &WhatIf| result.change == Removal::Loss;
    // Where a few timeouts make the error, any change can remove it by shifting them.
    if flows.compared < FEW_FLOWS && single.iter().any(|found| is_loss(found) && is_cause(found)) {
        for result in single
            .iter_mut()
            .filter(|found| is_cause(found) && !is_loss(found))
        {
            result.effect = Effect::Unclear;
        }
    }
    Some(WhatIfs {
        baseline,
        is_like_truth,
        single,
        all_four: what_if(Removal::AllFour)?,
        model_was_rerun,
    })
}

/// The times of a model, or else of the truth, in an experiment. A run that could change nothing
/// is not in the plan, and its times are the `unchanged` ones. `None` if the run failed.
fn changed<'a>(
    case: &'a Case,
    removal: Removal,
    model: Option<&str>,
    unchanged: &'a Times,
) -> Option<&'a Times> {
    let planned = case.plan.runs.iter().find(|run| match (run.role, model) {
        (Role::ChangedTruth(experiment), None) => experiment.removal == removal,
        (Role::ChangedModel(experiment), Some(name)) => {
            experiment.removal == removal && run.engine.name() == name
        }
        _ => false,
    });
    planned.map_or(Some(unchanged), |run| case.experiment(run))
}

fn errors_against_reruns(cases: &[Case], models: &[Times]) -> Vec<f64> {
    let reruns = for_every_case(cases, |case| case.reruns(Part::Flows)).unwrap_or_default();
    let count = reruns.iter().map(Vec::len).min().unwrap_or(0);
    let error = |number: usize| {
        let truths = reruns.iter().map(|of_seed| of_seed[number].0);
        mean_abs_error(cases, truths.zip(models).collect())
    };
    (0..count).filter_map(error).collect()
}

/// `runs` holds the truth's times and the model's for each case. As in the headline, it covers the
/// measured flows that finished on both sides.
fn mean_abs_error(cases: &[Case], runs: Vec<(&Times, &Times)>) -> Option<f64> {
    let mut sum = 0.0;
    let mut count = 0_u64;
    for (case, (truth, model)) in cases.iter().zip(runs) {
        for ((record, truth), model) in case.truth()?.records.rows().iter().zip(truth).zip(model) {
            if !record.warm_up && truth.is_finite() && model.is_finite() {
                sum += ((model - truth) / truth).abs();
                count += 1;
            }
        }
    }
    (count > 0).then(|| sum / count as f64)
}

#[cfg(test)]
mod tests {
    use super::{Baseline, Effect, Removal};

    #[test]
    fn a_fall_that_a_rerun_matches_is_no_cause_unless_it_ends_the_chaos() {
        let effect = |rerun_errors: &[f64], change, error| {
            let rerun_errors = rerun_errors.to_vec();
            Baseline {
                error: 0.6,
                rerun_errors,
                can_attribute: true,
            }
            .effect(change, error)
        };
        let steady = [0.58, 0.6, 0.62];
        let chaotic = [0.1, 0.6, 0.9];
        assert_eq!(effect(&steady, Removal::SlowStart, 0.45), Effect::Small);
        assert_eq!(effect(&steady, Removal::SlowStart, 0.2), Effect::Cause);
        assert_eq!(effect(&chaotic, Removal::SlowStart, 0.2), Effect::Unclear);
        assert_eq!(effect(&chaotic, Removal::Loss, 0.2), Effect::Cause);
        // The truth was an unlucky run, and the experiment only a usual one.
        assert_eq!(
            effect(&[0.22, 0.25], Removal::SlowStart, 0.2),
            Effect::Unclear
        );
    }
}
