//! Slowdown: a flow's time over its ideal time, in bins of size that hold equally many flows.
//!
//! Datacentre papers plot it so, and Parsimon and m3 are judged by the error of its p99.

use serde::Serialize;
use statrs::statistics::Statistics;

use super::statistics::{quantile, sorted};
use super::{Pair, Pairing};
use crate::units::Seconds;

/// With fewer flows, a p99 is little more than the slowest flow.
pub(crate) const FLOWS_FOR_P99: usize = 100;
const MOST_BINS: usize = 10;
/// A small run still gets this many bins, so that its medians show a trend.
const FEW_BINS: usize = 3;
const FLOWS_FOR_MEDIAN: usize = 20;
/// A time this close below the ideal one differs only by the rounding of the clock.
const ROUNDING: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct SizeBin {
    pub from_bytes: u64,
    /// The last bin has no end.
    pub below_bytes: Option<u64>,
    pub median_bytes: u64,
}

/// The slowdowns of some flows in one engine.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Slowdown {
    pub flows: usize,
    pub mean: f64,
    pub p50: f64,
    pub p95: f64,
    pub p99: f64,
    /// A model's p99 over the truth's for the same flows, less 1.
    pub error_of_p99: Option<f64>,
}

impl Slowdown {
    fn of(pairs: &[&Pair], time: fn(&Pair) -> Seconds) -> Option<Self> {
        let values = sorted(pairs.iter().filter_map(|pair| slowdown(pair, time)));
        values.first()?;
        Some(Self {
            flows: values.len(),
            mean: values.iter().mean(),
            p50: quantile(&values, 0.5),
            p95: quantile(&values, 0.95),
            p99: quantile(&values, 0.99),
            error_of_p99: None,
        })
    }

    fn of_model(pairs: &[&Pair]) -> Option<Self> {
        let truth = Self::of(pairs, |pair| pair.truth)?;
        let model = Self::of(pairs, |pair| pair.model)?;
        Some(Self {
            error_of_p99: Some(model.p99 / truth.p99 - 1.0),
            ..model
        })
    }
}

fn slowdown(pair: &Pair, time: fn(&Pair) -> Seconds) -> Option<f64> {
    let ratio = time(pair).0 / pair.ideal?.0;
    let is_ideal = (1.0 - ROUNDING..1.0).contains(&ratio);
    Some(if is_ideal { 1.0 } else { ratio })
}

/// One engine's slowdowns.
#[derive(Debug)]
pub(crate) struct EngineSlowdowns {
    pub name: String,
    pub overall: Option<Slowdown>,
    /// One for each bin.
    pub by_size: Vec<Option<Slowdown>>,
}

#[derive(Debug)]
pub(crate) struct Slowdowns {
    pub bins: Vec<SizeBin>,
    /// Over the flows of the model that has the most.
    pub truth: EngineSlowdowns,
    pub models: Vec<EngineSlowdowns>,
    /// How many flows the truth finished in less than their ideal time.
    pub too_quick: usize,
}

impl Slowdowns {
    /// Each model has a name, and a pairing for each seed. `None` if no ideal time is known.
    pub fn of(truth: &str, models: &[(&str, &[Pairing])]) -> Option<Self> {
        let flows: Vec<Vec<&Pair>> = models.iter().map(|(_, all)| by_size(all)).collect();
        let most = flows.iter().max_by_key(|pairs| pairs.len())?;
        most.first()?;
        let bins = bins(&most.iter().map(|pair| size(pair)).collect::<Vec<_>>());
        let engine = |name: &str, pairs: &[&Pair], of: fn(&[&Pair]) -> Option<Slowdown>| {
            let place = |bytes| pairs.partition_point(|pair| size(pair) < bytes);
            let of_bin = |bin: &SizeBin| {
                of(&pairs[place(bin.from_bytes)..bin.below_bytes.map_or(pairs.len(), place)])
            };
            EngineSlowdowns {
                name: name.to_owned(),
                overall: of(pairs),
                by_size: bins.iter().map(of_bin).collect(),
            }
        };
        let models = models.iter().zip(&flows);
        let models = models.map(|((name, _), pairs)| engine(name, pairs, Slowdown::of_model));
        let in_truth = most
            .iter()
            .filter_map(|pair| slowdown(pair, |pair| pair.truth));
        Some(Self {
            truth: engine(truth, most, |pairs| Slowdown::of(pairs, |pair| pair.truth)),
            models: models.collect(),
            too_quick: in_truth.filter(|slowdown| *slowdown < 1.0).count(),
            bins,
        })
    }

    /// The truth, then the models.
    pub fn engines(&self) -> impl Iterator<Item = &EngineSlowdowns> {
        [&self.truth].into_iter().chain(&self.models)
    }
}

fn size(pair: &Pair) -> u64 {
    pair.bytes.map_or(0, |bytes| bytes.0)
}

/// The flows whose ideal time is known, smallest first.
fn by_size(pairings: &[Pairing]) -> Vec<&Pair> {
    let all = pairings.iter().flat_map(|pairing| &pairing.flows);
    let mut pairs: Vec<&Pair> = all.filter(|pair| pair.ideal.is_some()).collect();
    pairs.sort_by_key(|pair| size(pair));
    pairs
}

/// Cuts sorted sizes into bins of about equal count. Equal sizes always stay in one bin.
fn bins(sizes: &[u64]) -> Vec<SizeBin> {
    let flows = sizes.len();
    let few = FEW_BINS.min(flows / FLOWS_FOR_MEDIAN);
    let count = (flows / FLOWS_FOR_P99).max(few).clamp(1, MOST_BINS);
    let nearest_edge = |wanted: usize| {
        let before = sizes.partition_point(|size| *size < sizes[wanted]);
        let after = sizes.partition_point(|size| *size <= sizes[wanted]);
        if wanted - before <= after - wanted {
            before
        } else {
            after
        }
    };
    let inner = (1..count).map(|bin| nearest_edge(bin * flows / count));
    let mut edges: Vec<usize> = [0].into_iter().chain(inner).chain([flows]).collect();
    edges.dedup();
    let bin = |ends: &[usize]| SizeBin {
        from_bytes: sizes[ends[0]],
        below_bytes: sizes.get(ends[1]).copied(),
        median_bytes: sizes[(ends[0] + ends[1] - 1) / 2],
    };
    edges.windows(2).map(bin).collect()
}

#[cfg(test)]
mod tests {
    use super::bins;

    fn starts(sizes: &[u64]) -> Vec<u64> {
        bins(sizes).iter().map(|bin| bin.from_bytes).collect()
    }

    #[test]
    fn bins_hold_equally_many_flows_and_never_part_a_size() {
        assert_eq!(starts(&Vec::from_iter(1..=400)), [1, 101, 201, 301]);
        assert_eq!(starts(&[7; 500]), [7]);
        assert_eq!(starts(&[vec![1; 290], vec![2; 110]].concat()), [1, 2]);
        assert_eq!(starts(&[1, 2, 3]), [1]);
    }
}
