//! Estimates the noise floor from the truth and its reruns: by flow, by request and by size.
//!
//! `compare/floor.rs` has the estimator for one flow. This pools it over all flows and seeds.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::case::{Case, Part, Times, for_every_case, times};
use crate::compare::{Floor, size_class};
use crate::records::{Record, Records};
use crate::report::{ENOUGH_RERUNS, NoiseFloor, Role};

/// Where packets are lost, the floor needs at least this many samples: flows times runs.
const LEAST_SAMPLES: usize = 200;

/// The times in the truth, and then in each rerun. `None` if a run failed.
pub(crate) fn runs_of(case: &Case) -> Option<Vec<Times>> {
    let reruns = case
        .reruns(Part::Flows)?
        .into_iter()
        .map(|(times, _)| times.clone());
    Some(
        [times(&case.truth()?.records)]
            .into_iter()
            .chain(reruns)
            .collect(),
    )
}

/// `None` if there are no reruns, or no flow finished.
pub(crate) fn noise_floor(cases: &[Case]) -> Option<NoiseFloor> {
    let truths = for_every_case(cases, Case::truth)?;
    let mut rows = truths.iter().flat_map(|truth| truth.records.rows());
    let has_loss = rows.any(|row| row.tcp.is_some_and(|tcp| tcp.retransmits > 0));
    let mut flows = Vec::new();
    let mut requests = Vec::new();
    let mut rerun_errors = Vec::new();
    for (case, truth) in cases.iter().zip(truths) {
        let runs = runs_of(case)?;
        let measured = || {
            truth
                .records
                .rows()
                .par_iter()
                .enumerate()
                .filter(|(_, record)| is_measured(record))
        };
        flows.par_extend(measured().filter_map(|(row, record)| {
            Some((
                record.bytes.map(size_class),
                Floor::of_times(runs.iter().map(|times| times[row]))?,
            ))
        }));
        rerun_errors.par_extend(measured().map(|(row, _)| {
            let errors = runs[1..]
                .iter()
                .map(|times| (times[row] / runs[0][row] - 1.0).abs());
            errors
                .filter(|error| error.is_finite())
                .fold((0.0, 0.0), |(sum, count), error| (sum + error, count + 1.0))
        }));
        requests.extend(request_floors(&truth.records, &runs));
    }
    let mut by_size = BTreeMap::<_, Vec<Floor>>::new();
    for (class, floor) in &flows {
        class
            .iter()
            .for_each(|class| by_size.entry(*class).or_default().push(*floor));
    }
    let (sum, count) = rerun_errors
        .iter()
        .fold((0.0, 0.0), |all, one| (all.0 + one.0, all.1 + one.1));
    let reruns = cases[0].reruns(Part::Flows)?.len();
    let rerun = cases[0]
        .plan
        .runs
        .iter()
        .rfind(|run| matches!(run.role, Role::Rerun(_)))?;
    let may_go_on = reruns < ENOUGH_RERUNS || rerun.engine.abilities().is_steppable;
    Some(NoiseFloor {
        has_few_samples: flows.len() * (reruns + 1) < LEAST_SAMPLES && has_loss && may_go_on,
        flows: Floor::pooled(flows.iter().map(|(_, floor)| *floor))?,
        requests: Floor::pooled(requests),
        by_size: by_size
            .into_iter()
            .filter_map(|((_, name), all)| Some((name, Floor::pooled(all)?)))
            .collect(),
        rerun_error: sum / count,
        reruns,
        nudge: cases
            .iter()
            .map(|case| rerun.nudge(case.plan.nudge))
            .reduce(|a, b| if a < b { b } else { a })?,
    })
}

fn is_measured(record: &Record) -> bool {
    !record.warm_up && record.fct().is_some()
}

/// The floor of each request. It is computed from the request's own times, since its slowest flow
/// may differ from run to run.
fn request_floors(truth: &Records, runs: &[Times]) -> Vec<Floor> {
    let mut requests = BTreeMap::<_, Vec<(usize, f64)>>::new();
    for (row, record) in truth
        .rows()
        .iter()
        .enumerate()
        .filter(|(_, record)| !record.warm_up)
    {
        if let Some((request, start)) = record.request.zip(record.start) {
            requests.entry(request).or_default().push((row, start.0));
        }
    }
    let floor = |flows: &Vec<(usize, f64)>| {
        let first = flows
            .iter()
            .map(|(_, start)| *start)
            .fold(f64::INFINITY, f64::min);
        let time = |times: &Times| {
            flows
                .iter()
                .map(|(row, start)| start - first + times[*row])
                .fold(0.0, f64::max)
        };
        Floor::of_times(runs.iter().map(time)).filter(|_| time(&runs[0]).is_finite())
    };
    requests.values().filter_map(floor).collect()
}
