//! One model's statistics over all seeds: by flow, by request and by size.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::{Errors, Pair, Pairing};
use crate::units::{Bytes, Seconds};

const CONFIDENCE: f64 = 0.95;
/// Each class's name, and the size at which the next one begins.
const SIZE_CLASSES: [(&str, u64); 5] = [
    ("under 10 kB", 10_000),
    ("10 kB to 100 kB", 100_000),
    ("100 kB to 1 MB", 1_000_000),
    ("1 MB to 10 MB", 10_000_000),
    ("10 MB and over", u64::MAX),
];

/// The class of a flow's size: its place among the classes, and its name.
pub(crate) fn size_class(size: Bytes) -> (usize, &'static str) {
    let class = SIZE_CLASSES
        .iter()
        .position(|(_, end)| size.0 < *end)
        .unwrap_or(SIZE_CLASSES.len() - 1);
    (class, SIZE_CLASSES[class].0)
}

/// A 95% confidence interval for a statistic of all seeds together.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub fn half_width(self) -> f64 {
        (self.high - self.low) / 2.0
    }

    /// The interval by the method of sectioning: Student's t, centred on the pooled value, with the
    /// variance of the seeds' values about it. For a mean over seeds of equal size this is the
    /// usual interval. Centring on the mean of the seeds' values could miss a pooled percentile
    /// altogether.
    pub fn of(pooled: f64, by_seed: &[f64]) -> Option<Self> {
        let count = by_seed.len() as f64;
        let spread = StudentsT::new(0.0, 1.0, count - 1.0)
            .ok()?
            .inverse_cdf(0.5 + CONFIDENCE / 2.0);
        let variance = by_seed
            .iter()
            .map(|value| (value - pooled).powi(2))
            .sum::<f64>()
            / (count - 1.0);
        let half = spread * (variance / count).sqrt();
        Some(Self {
            low: pooled - half,
            high: pooled + half,
        })
    }
}

/// The statistics of some pairs, pooled over the seeds.
#[derive(Debug, Serialize)]
pub(crate) struct Group {
    pub compared: usize,
    #[serde(flatten, serialize_with = "errors_or_nulls")]
    pub errors: Option<Errors>,
    /// By the statistic's name.
    pub intervals: Option<BTreeMap<&'static str, Interval>>,
}

impl Group {
    fn of<'a, I>(
        pairings: &'a [Pairing],
        with_intervals: bool,
        select: impl Fn(&'a Pairing) -> I + Clone,
    ) -> Self
    where
        I: Iterator<Item = &'a Pair> + Clone,
    {
        let pooled = pairings.iter().flat_map(select.clone());
        let by_seed = || {
            pairings
                .iter()
                .filter_map(|pairing| Errors::of(select(pairing)))
                .collect::<Vec<_>>()
        };
        let errors = Errors::of(pooled.clone());
        let intervals = errors
            .as_ref()
            .filter(|_| with_intervals)
            .map(|errors| intervals(errors, &by_seed()));
        Self {
            compared: pooled.count(),
            errors,
            intervals: intervals.filter(|found| !found.is_empty()),
        }
    }

    /// One of [`Summary::STATISTICS`].
    pub fn statistic(&self, name: &str) -> Option<f64> {
        Summary::STATISTICS
            .iter()
            .find(|(known, _)| *known == name)?
            .1(self.errors.as_ref()?)
    }

    pub fn interval(&self, statistic: &str) -> Option<Interval> {
        self.intervals.as_ref()?.get(statistic).copied()
    }
}

fn intervals(pooled: &Errors, by_seed: &[Errors]) -> BTreeMap<&'static str, Interval> {
    let interval = |(name, statistic): &(&'static str, Statistic)| {
        Some((
            *name,
            Interval::of(
                statistic(pooled)?,
                &by_seed.iter().filter_map(statistic).collect::<Vec<_>>(),
            )?,
        ))
    };
    Summary::STATISTICS
        .iter()
        .filter(|(name, _)| Summary::has_interval(name))
        .filter_map(interval)
        .collect()
}

/// With nothing compared, the keys are all there and all null.
fn errors_or_nulls<S: Serializer>(
    errors: &Option<Errors>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    if let Some(errors) = errors {
        return errors.serialize(serializer);
    }
    let any = Pair {
        id: 0,
        bytes: None,
        truth: Seconds(1.0),
        model: Seconds(1.0),
        ideal: None,
    };
    let shape =
        serde_json::to_value(Errors::of([any].iter())).map_err(serde::ser::Error::custom)?;
    serializer.collect_map(
        shape
            .as_object()
            .into_iter()
            .flatten()
            .map(|(key, _)| (key, ())),
    )
}

#[derive(Debug, Serialize)]
pub(crate) struct SizeClass {
    pub size: &'static str,
    pub from_bytes: u64,
    pub below_bytes: Option<u64>,
    #[serde(flatten)]
    pub flows: Group,
}

#[derive(Debug, Serialize)]
pub(crate) struct Requests {
    pub left_out: usize,
    #[serde(flatten)]
    pub requests: Group,
}

#[derive(Debug, Serialize)]
pub(crate) struct Summary {
    pub unmatched: usize,
    pub unfinished: usize,
    pub warm_up: usize,
    /// Flows that the truth finished and the model did not.
    pub missed: usize,
    #[serde(flatten)]
    pub flows: Group,
    pub by_request: Option<Requests>,
    pub by_size: Vec<SizeClass>,
}

type Statistic = fn(&Errors) -> Option<f64>;

impl Summary {
    /// The statistics that get a column in `summary.csv`.
    pub const STATISTICS: [(&str, Statistic); 15] = [
        ("mean_error", |e| Some(e.mean_error)),
        ("mean_abs_error", |e| Some(e.mean_abs_error)),
        ("error_std_dev", |e| e.error_std_dev),
        ("error_mean_abs_dev", |e| Some(e.error_mean_abs_dev)),
        ("abs_error_p50", |e| Some(e.abs_error_percentiles.p50)),
        ("abs_error_p95", |e| Some(e.abs_error_percentiles.p95)),
        ("abs_error_p99", |e| Some(e.abs_error_percentiles.p99)),
        ("max_abs_error", |e| Some(e.max_abs_error)),
        ("mean_log_error", |e| Some(e.mean_log_error)),
        ("mean_abs_log_error", |e| Some(e.mean_abs_log_error)),
        ("error_of_mean", |e| Some(e.error_of_mean)),
        ("error_of_p99", |e| Some(e.error_of_p99)),
        ("ks_distance", |e| Some(e.ks_distance)),
        ("truth_mean_s", |e| Some(e.truth_mean_s.0)),
        ("model_mean_s", |e| Some(e.model_mean_s.0)),
    ];

    /// The largest error grows with the sample, so no interval brackets it.
    pub fn has_interval(statistic: &str) -> bool {
        statistic != "max_abs_error"
    }

    /// `pairings` holds one for each seed.
    pub fn of(pairings: &[Pairing], with_intervals: bool) -> Self {
        let total = |count: fn(&Pairing) -> usize| pairings.iter().map(count).sum::<usize>();
        let left_out = total(|pairing| pairing.requests_left_out);
        let requests = Group::of(pairings, with_intervals, |pairing| pairing.requests.iter());
        let class_of = |pair: &Pair| pair.bytes.map(|size| size_class(size).0);
        let by_size = SIZE_CLASSES
            .iter()
            .enumerate()
            .map(|(class, &(size, end))| {
                let flows = Group::of(pairings, with_intervals, move |pairing| {
                    pairing
                        .flows
                        .iter()
                        .filter(move |pair| class_of(pair) == Some(class))
                });
                let from_bytes = class
                    .checked_sub(1)
                    .map_or(0, |before| SIZE_CLASSES[before].1);
                SizeClass {
                    size,
                    from_bytes,
                    below_bytes: (end < u64::MAX).then_some(end),
                    flows,
                }
            });
        Self {
            unmatched: total(|pairing| pairing.unmatched),
            unfinished: total(|pairing| pairing.unfinished),
            warm_up: total(|pairing| pairing.warm_up),
            missed: total(|pairing| pairing.missed.len()),
            flows: Group::of(pairings, with_intervals, |pairing| pairing.flows.iter()),
            by_request: (requests.compared + left_out > 0)
                .then_some(Requests { left_out, requests }),
            by_size: by_size.filter(|class| class.flows.compared > 0).collect(),
        }
    }

    pub fn requests(&self) -> Option<&Group> {
        self.by_request.as_ref().map(|found| &found.requests)
    }

    pub fn mean_abs_error(&self) -> Option<f64> {
        self.flows
            .errors
            .as_ref()
            .map(|errors| errors.mean_abs_error)
    }
}
