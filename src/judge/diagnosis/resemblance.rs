//! Which of our exact models a simulator equals, as it is or up to a constant factor or delay.
//!
//! A factor on every rate does not scale every time, as it changes which flows meet. So the model
//! is run again on links that are slower or faster by each likely factor.

use super::Reported;
use crate::compare::{quantile, sorted};
use crate::engine::Engine;
use crate::error::Result;
use crate::judge::case::{Times, times};
use crate::report::{Adjustment, DifferingFlow, Resemblance};
use crate::units::Seconds;

/// Of two that fit equally well, the earlier is named.
const MODELS: [&str; 5] = ["maxmin", "minshare", "narses", "naive", "lv08"];
/// The models that are also tried with other rates.
const SCALED_MODELS: [&str; 3] = ["maxmin", "minshare", "naive"];
/// Each fitted constant costs this many matching flows, since fitting it makes a flow or two match
/// by construction.
const FLOWS_PER_CONSTANT: usize = 2;
const FLOWS_SHOWN: usize = 5;

struct Fit {
    model: &'static str,
    adjustment: Adjustment,
    times: Times,
    matching: usize,
    /// `matching`, less a charge for each constant that was fitted.
    score: usize,
    mean_abs_difference: f64,
}

/// `None` if the simulator finished no flow.
pub(super) fn closest(reported: &Reported) -> Result<Option<Resemblance>> {
    if !reported.times.iter().any(|time| time.is_finite()) {
        return Ok(None);
    }
    let scenario = reported.scenario;
    let mut best: Option<Fit> = None;
    let as_they_are = MODELS.map(|model| (model, None));
    let factors = likely_factors(reported)?;
    let scaled = |model| factors.iter().map(move |factor| (model, Some(*factor)));
    for (model, factor) in as_they_are
        .into_iter()
        .chain(SCALED_MODELS.into_iter().flat_map(scaled))
    {
        let records = match factor {
            None => Engine::named(model)?.run(scenario)?,
            Some(factor) => Engine::named(model)?.run(&scenario.slowed_by(factor))?,
        };
        for fit in fits(reported, model, factor.unwrap_or(1.0), &times(&records)) {
            if best.as_ref().is_none_or(|best| fit.is_better_than(best)) {
                best = Some(fit);
            }
        }
        // Slower links cannot do better than a perfect fit with no constant.
        if best
            .as_ref()
            .is_some_and(|best| best.score == reported.flows.len())
        {
            break;
        }
    }
    Ok(best.map(|fit| fit.described(reported)))
}

/// Factors by which the simulator's rates may be below ours.
fn likely_factors(reported: &Reported) -> Result<Vec<f64>> {
    let plain = reported.scenario.slowed_by(1.0);
    let alone = times(&Engine::named("naive")?.run(&plain)?);
    let shared = times(&Engine::named("maxmin")?.run(&plain)?);
    // The time of a flow that meets no other shows the factor directly.
    let mut lone: Vec<(f64, f64)> = (0..alone.len())
        .filter(|&row| shared[row] <= alone[row] * (1.0 + 1e-9) && reported.times[row].is_finite())
        .map(|row| (alone[row], reported.times[row]))
        .collect();
    lone.sort_by(|a, b| a.0.total_cmp(&b.0));
    let larger_half = &lone[lone.len() / 2..];
    let slopes = lone
        .iter()
        .zip(larger_half)
        .map(|(a, b)| (b.1 - a.1) / (b.0 - a.0));
    let ratios = || {
        reported
            .times
            .iter()
            .zip(&alone)
            .map(|(time, alone)| time / alone)
    };
    let tcp = plain.tcp();
    let found = [
        Some(tcp.segment.0 as f64 / tcp.packet_size().0 as f64),
        median(larger_half.iter().map(|(alone, time)| time / alone)),
        median(slopes),
        ratios().reduce(f64::min),
        median(
            reported
                .times
                .iter()
                .zip(&shared)
                .map(|(time, shared)| time / shared),
        ),
    ];
    let mut factors = vec![1.0];
    for factor in found
        .into_iter()
        .flatten()
        .filter(|factor| (1e-4..1e4).contains(factor))
    {
        if factors
            .iter()
            .all(|known| (factor / known - 1.0).abs() > 1e-5)
        {
            factors.push(factor);
        }
    }
    // Ours at full speed differs from those tried first only if `[fluid]` has options.
    let fluid = reported.scenario.fluid();
    Ok(factors.split_off(usize::from(!fluid.latency && !fluid.window_cap)))
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let values = sorted(values.filter(|value| value.is_finite()));
    values.first().map(|_| quantile(&values, 0.5))
}

/// A model's times as they are, and with each kind of constant fitted to the simulator's.
fn fits(reported: &Reported, model: &'static str, rate_factor: f64, ours: &Times) -> Vec<Fit> {
    let network = reported.scenario.network();
    let latency = |row: usize| network.latency(reported.flows[row].route()).0;
    let rows = || 0..ours.len();
    let gap = |row: usize| reported.times[row] - ours[row];
    let base = Adjustment {
        rate_factor: 1.0 / rate_factor,
        ..Adjustment::NONE
    };
    let time_factor = median(rows().map(|row| reported.times[row] / ours[row]));
    let adjustments = [
        Some(base),
        median(rows().map(gap)).map(|delay| Adjustment {
            delay_s: Seconds(delay),
            ..base
        }),
        median(rows().map(|row| gap(row) / latency(row)))
            .map(|latencies| Adjustment { latencies, ..base }),
        time_factor.map(|time_factor| Adjustment {
            time_factor,
            ..base
        }),
    ];
    let fit = |adjustment: Adjustment| {
        let delay = |row| adjustment.delay_s.0 + adjustment.latencies * latency(row);
        let adjusted = rows().map(|row| adjustment.time_factor * ours[row] + delay(row));
        Fit::new(reported, model, adjustment, adjusted.collect())
    };
    adjustments.into_iter().flatten().map(fit).collect()
}

fn is_match(reported: &Reported, times: &Times, row: usize) -> bool {
    let theirs = reported.times[row];
    theirs == times[row]
        || (theirs.is_finite() && (theirs - times[row]).abs() <= reported.slack[row])
}

impl Fit {
    fn new(reported: &Reported, model: &'static str, adjustment: Adjustment, times: Times) -> Self {
        let matching = (0..times.len())
            .filter(|&row| is_match(reported, &times, row))
            .count();
        let pairs = reported.times.iter().zip(&times);
        let differences = pairs.map(|(theirs, ours)| (theirs / ours - 1.0).abs());
        // A flow that only one side finished counts as wholly off.
        let sum: f64 = differences
            .map(|part| if part.is_finite() { part } else { 1.0 })
            .sum();
        Self {
            model,
            adjustment,
            matching,
            score: matching.saturating_sub(FLOWS_PER_CONSTANT * adjustment.constants()),
            mean_abs_difference: sum / times.len() as f64,
            times,
        }
    }

    /// Fits that match most flows are ranked by score. A fit that matches only a few may do so by
    /// chance, so among those the unadjusted model with the least mean difference is best.
    fn is_better_than(&self, other: &Self) -> bool {
        let is_near =
            |fit: &Self| fit.score > 0 && Resemblance::is_most(fit.matching, fit.times.len());
        if is_near(self) || is_near(other) {
            return (is_near(self), self.score) > (is_near(other), other.score);
        }
        self.adjustment == Adjustment::NONE && self.mean_abs_difference < other.mean_abs_difference
    }

    fn described(self, reported: &Reported) -> Resemblance {
        let network = reported.scenario.network();
        let differs = |row: &usize| !is_match(reported, &self.times, *row);
        let mut rows: Vec<usize> = (0..self.times.len()).filter(differs).collect();
        // The flow that goes wrong first is nearest to the fault. Later ones may only inherit it.
        let first_end =
            |row: usize| reported.flows[row].start.0 + reported.times[row].min(self.times[row]);
        rows.sort_by(|a, b| first_end(*a).total_cmp(&first_end(*b)));
        let finished = |time: f64| time.is_finite().then_some(Seconds(time));
        let shown = rows.into_iter().take(FLOWS_SHOWN).map(|row| {
            let flow = reported.flows[row];
            DifferingFlow {
                flow: flow.id.0,
                src: network.name(flow.src).to_owned(),
                dst: network.name(flow.dst).to_owned(),
                bytes: flow.bytes.0,
                start_s: Seconds(flow.start.0),
                fct_s: finished(reported.times[row]),
                expected_fct_s: finished(self.times[row]),
            }
        });
        Resemblance {
            model: self.model,
            adjustment: self.adjustment,
            flows: self.times.len(),
            matching: self.matching,
            mean_abs_difference: self.mean_abs_difference,
            first_differing: shown.collect(),
        }
    }
}
