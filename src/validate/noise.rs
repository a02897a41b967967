//! The noise floor: how far the best constructible model is from one chaotic packet-level run.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::compare::{Pairing, Summary, median};
use crate::engine::packet;
use crate::error::{Problem, Result};
use crate::progress::Progress;
use crate::records::{Record, Records, Status};
use crate::report::NoiseFloor;
use crate::scenario::Scenario;
use crate::units::Seconds;

pub(crate) const DEFAULT_RERUNS: u32 = 5;
const NUDGE: Seconds = Seconds(1e-4);

pub(crate) fn checked_reruns(count: u64) -> Result<u32, Problem> {
    match count {
        0 | 3..=1000 => Ok(count as u32),
        _ => Err(Problem::new(
            format!("{count} reruns is out of range"),
            "give 0, or from 3 to 1000: the median of fewer than three reruns is no floor",
        )),
    }
}

pub(crate) fn nudged(scenario: &Scenario, rerun: u32) -> Scenario {
    scenario.nudged(rerun, NUDGE)
}

fn times(records: &Records) -> Vec<f64> {
    records.rows().iter().map(|record| record.fct().map_or(f64::INFINITY, |fct| fct.0)).collect()
}

/// For each rerun, each flow's completion time in order of id: infinite if it did not finish.
pub(crate) struct Reruns(Vec<Vec<f64>>);

impl Reruns {
    pub fn run(scenario: &Scenario, count: u32, progress: &Progress) -> Self {
        let rerun = |index| {
            let progress = progress.task(&format!("rerun {} of {count}", index + 1));
            times(&packet::run_with_links(&nudged(scenario, index), &progress).0)
        };
        Self((0..count).into_par_iter().with_max_len(1).map(rerun).collect())
    }

    pub fn of(runs: impl Iterator<Item = Result<Records>>) -> Result<Self> {
        runs.map(|records| Ok(times(&records?))).collect::<Result<_>>().map(Self)
    }

    fn median(&self, row: usize) -> f64 {
        median(self.0.iter().map(|times| times[row]))
    }
}

/// From each seed's truth and reruns. `None` if there are none, or no flow finished.
pub(crate) fn floor(seeds: &[(&Records, &Reruns)], with_intervals: bool) -> Result<Option<NoiseFloor>> {
    let (mut pairings, mut reruns) = (Vec::new(), 0);
    let (mut rerun_errors, mut rerun_flows) = (0.0, 0);
    for &(truth, runs) in seeds {
        let judge = |time: &dyn Fn(usize) -> f64| Pairing::new(truth, &with_times(truth, time));
        let (mut of_medians, mut request_times) =
            (judge(&|row| runs.median(row))?, FxHashMap::<u64, Vec<f64>>::default());
        reruns = runs.0.len();
        for times in &runs.0 {
            let Pairing { flows, requests, .. } = judge(&|row| times[row])?;
            rerun_errors += flows.iter().map(|pair| pair.error().abs()).sum::<f64>();
            rerun_flows += flows.len();
            requests.iter().for_each(|pair| request_times.entry(pair.id).or_default().push(pair.model.0));
        }
        // A request takes its own median. That of its flows would miss a straggler that is another flow in each rerun.
        let compared = of_medians.requests.len();
        of_medians.requests.retain_mut(|pair| {
            let mut times = request_times.remove(&pair.id).unwrap_or_default();
            times.resize(reruns, f64::INFINITY);
            pair.model = Seconds(median(times.into_iter()));
            pair.model.0.is_finite()
        });
        of_medians.requests_left_out += compared - of_medians.requests.len();
        pairings.push(of_medians);
    }
    let summary = Summary::of(&pairings, with_intervals);
    let rerun_error = rerun_errors / rerun_flows as f64;
    Ok(summary.mean_abs_error().map(|error| NoiseFloor { error, rerun_error, reruns, summary }))
}

/// The truth's records with other completion times.
fn with_times(truth: &Records, time: &dyn Fn(usize) -> f64) -> Records {
    let rows = truth.rows().iter().enumerate().map(|(row, record)| {
        let fct = Seconds(time(row));
        let status = if fct.0.is_finite() { Status::Finished { fct, at: None } } else { Status::Unfinished };
        Record { status, tcp: None, ..record.clone() }
    });
    truth.with_rows(rows.collect())
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::units::FlowId;

    /// Against 10 s and 20 s, the medians are 11 s and 16 s. The six reruns' |RE| add up to 4.2 + 0.55.
    #[test]
    fn the_floor_judges_each_flows_median() {
        let rows =
            [(0, 10.0), (1, 20.0)].map(|(id, fct)| Record::lasting(FlowId(id), None, Some(Seconds(fct))));
        let reruns = Reruns(vec![vec![50.0, 16.0], vec![9.0, 21.0], vec![11.0, 14.0]]);
        let floor = floor(&[(&Records::new([], rows.into()), &reruns)], false).unwrap().unwrap();
        assert_relative_eq!(floor.error, (0.1 + 0.2) / 2.0, max_relative = 1e-12);
        assert_relative_eq!(floor.rerun_error, 4.75 / 6.0, max_relative = 1e-12);
    }
}
