//! Tells a bug in a user's simulator from a limit of its model.
//!
//! Neither check needs a packet-level run. One asks which exact model the simulator resembles, and
//! the other whether the links could have carried its flows in the times that it gives.

mod capacity;
mod resemblance;

use super::case::Times;
use crate::error::Result;
use crate::report::Diagnosis;
use crate::scenario::{Flow, Scenario};

/// Times that differ by less than this part are equal: solvers round in different ways.
const TOLERANCE: f64 = 1e-4;

/// What a simulator said of a scenario's flows.
struct Reported<'a> {
    scenario: &'a Scenario,
    /// These three are in order of id.
    flows: Vec<&'a Flow>,
    times: Times,
    /// How far each time may be off because of rounding, in the simulator or in its output.
    slack: Vec<f64>,
}

/// `runs` holds a list of flows and the simulator's times for each seed. The result is about the
/// first seed that shows a fault, if one does.
pub(crate) fn diagnose(runs: Vec<(&Scenario, Times)>) -> Result<Option<Diagnosis>> {
    let mut first: Option<Diagnosis> = None;
    for (scenario, times) in runs {
        let reported = Reported::new(scenario, times);
        let Some(resemblance) = resemblance::closest(&reported)? else {
            continue;
        };
        let found = Diagnosis {
            seed: scenario.seed(),
            resemblance,
            overload: capacity::worst_overload(&reported),
            refute_command: None,
        };
        let is_other_model = |first: &Diagnosis| first.resemblance.model != found.resemblance.model;
        if !found.resemblance.is_exact() || first.as_ref().is_some_and(is_other_model) {
            return Ok(Some(found));
        }
        first.get_or_insert(found);
    }
    Ok(first)
}

impl<'a> Reported<'a> {
    fn new(scenario: &'a Scenario, times: Times) -> Self {
        let flows = scenario.flows_by_id();
        let finishes: Vec<f64> = flows
            .iter()
            .zip(&times)
            .map(|(flow, time)| flow.start.0 + time)
            .collect();
        let step = decimal_step(&times).max(decimal_step(&finishes));
        // C++ prints six digits unless it is told otherwise.
        let has_six_digits = |finish: &f64| {
            let rounded: f64 = format!("{finish:.5e}").parse().unwrap_or(*finish);
            !finish.is_finite() || (finish - rounded).abs() <= 1e-13 * finish
        };
        let part_of_finish = if finishes.iter().all(has_six_digits) {
            5e-6
        } else {
            1e-14
        };
        let slack =
            |(time, finish): (&f64, &f64)| TOLERANCE * time + step + part_of_finish * finish;
        Self {
            slack: times.iter().zip(&finishes).map(slack).collect(),
            scenario,
            flows,
            times,
        }
    }
}

/// The last decimal place to which all values were printed, from microseconds to nanoseconds, or 0.
/// Coarser steps are not tried, since such values are more likely exact than rounded.
fn decimal_step(values: &[f64]) -> f64 {
    let divides_all = |step: &f64| {
        let mut steps = values
            .iter()
            .filter(|value| value.is_finite())
            .map(|value| value / step);
        steps.all(|count| (count - count.round()).abs() < 1e-3)
    };
    [1e-6, 1e-7, 1e-8, 1e-9]
        .into_iter()
        .find(divides_all)
        .unwrap_or(0.0)
}
