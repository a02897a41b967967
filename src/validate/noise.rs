//! The noise floor: how far the best constructible model is from one chaotic packet-level run.

use rayon::prelude::*;

use crate::compare::{Pairing, Summary, quantile, sorted};
use crate::engine::Packet;
use crate::error::{Problem, Result};
use crate::progress::Progress;
use crate::records::{Outcome, Record, Records};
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
            times(&Packet.run_with_links(&nudged(scenario, index), &progress).0)
        };
        Self((0..count).into_par_iter().with_max_len(1).map(rerun).collect())
    }

    pub fn of(runs: impl Iterator<Item = Result<Records>>) -> Result<Self> {
        runs.map(|records| Ok(times(&records?))).collect::<Result<_>>().map(Self)
    }

    fn median(&self, row: usize) -> f64 {
        quantile(&sorted(self.0.iter().map(|times| times[row])), 0.5)
    }
}

/// From each seed's truth and reruns. `None` if there are none, or no flow finished.
pub(crate) fn floor(seeds: &[(&Records, &Reruns)], with_intervals: bool) -> Result<Option<NoiseFloor>> {
    let (mut pairings, mut reruns) = (Vec::new(), 0);
    let (mut rerun_errors, mut rerun_flows) = (0.0, 0);
    for &(truth, runs) in seeds {
        let judge = |time: &dyn Fn(usize) -> f64| Pairing::new(truth, &with_times(truth, time));
        pairings.push(judge(&|row| runs.median(row))?);
        reruns = runs.0.len();
        for times in &runs.0 {
            let flows = judge(&|row| times[row])?.flows;
            rerun_errors += flows.iter().map(|pair| pair.error().abs()).sum::<f64>();
            rerun_flows += flows.len();
        }
    }
    let summary = Summary::of(&pairings, with_intervals);
    let rerun_error = rerun_errors / rerun_flows as f64;
    Ok(summary.mean_abs_error().map(|error| NoiseFloor { error, rerun_error, reruns, summary }))
}

/// The truth's records with other completion times.
fn with_times(truth: &Records, time: &dyn Fn(usize) -> f64) -> Records {
    let rows = truth.rows().iter().enumerate().map(|(row, record)| {
        let fct = Seconds(time(row));
        let outcome =
            if fct.0.is_finite() { Outcome::Finished { fct, at: None } } else { Outcome::Unfinished };
        Record { outcome, tcp: None, ..record.clone() }
    });
    truth.with_rows(rows.collect())
}
