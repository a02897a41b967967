//! The error statistics of a set of pairs. `docs/metrics.md` defines each one.

use serde::Serialize;
use statrs::statistics::Statistics;

use super::Pair;
use crate::records::Records;
use crate::units::Seconds;

/// Percentiles, interpolated linearly between order statistics.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each field is named after its percentile")]
pub struct Percentiles {
    pub p1: f64,
    pub p5: f64,
    pub p25: f64,
    pub p50: f64,
    pub p75: f64,
    pub p95: f64,
    pub p99: f64,
}

impl Percentiles {
    fn of(sorted: &[f64]) -> Self {
        let [p1, p5, p25, p50, p75, p95, p99] =
            [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99].map(|q| quantile(sorted, q));
        Self {
            p1,
            p5,
            p25,
            p50,
            p75,
            p95,
            p99,
        }
    }
}

/// How far a model is from the truth. Errors are fractions, and RE is [`Pair::error`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Errors {
    /// The mean of RE: the bias.
    pub mean_error: f64,
    /// The mean of |RE|.
    pub mean_abs_error: f64,
    /// RE's sample standard deviation. One pair has none.
    pub error_std_dev: Option<f64>,
    /// The mean distance of RE from its mean.
    pub error_mean_abs_dev: f64,
    /// The percentiles of RE.
    pub error_percentiles: Percentiles,
    /// The percentiles of |RE|.
    pub abs_error_percentiles: Percentiles,
    /// The largest |RE|.
    pub max_abs_error: f64,
    /// The mean of ln(model / truth).
    pub mean_log_error: f64,
    /// The mean of |ln(model / truth)|.
    pub mean_abs_log_error: f64,
    /// The model's mean time over the truth's, less 1.
    pub error_of_mean: f64,
    /// The model's 99th percentile over the truth's, less 1.
    pub error_of_p99: f64,
    /// The largest gap between the two distributions of completion time (Kolmogorov-Smirnov).
    pub ks_distance: f64,
    /// The truth's mean completion time.
    pub truth_mean_s: Seconds,
    /// The model's mean completion time.
    pub model_mean_s: Seconds,
    /// The truth's median completion time.
    pub truth_p50_s: Seconds,
    /// The model's median completion time.
    pub model_p50_s: Seconds,
    /// The truth's 99th percentile of completion time.
    pub truth_p99_s: Seconds,
    /// The model's 99th percentile of completion time.
    pub model_p99_s: Seconds,
}

impl Errors {
    pub(crate) fn of<'a>(pairs: impl Iterator<Item = &'a Pair> + Clone) -> Option<Self> {
        let column = |value: fn(&Pair) -> f64| sorted(pairs.clone().map(value));
        let errors = column(Pair::error);
        let magnitudes = column(|pair| pair.error().abs());
        let truth = column(|pair| pair.truth.0);
        let model = column(|pair| pair.model.0);
        let max_abs_error = *magnitudes.last()?;
        let logs = || {
            pairs
                .clone()
                .map(|pair| libm::log(pair.model.0 / pair.truth.0))
        };
        let mean_error = errors.iter().mean();
        let shift = DistributionErrors::of(&truth, &model)?;
        Some(Self {
            mean_error,
            mean_abs_error: magnitudes.iter().mean(),
            error_std_dev: (errors.len() > 1).then(|| errors.iter().std_dev()),
            error_mean_abs_dev: errors.iter().map(|error| (error - mean_error).abs()).mean(),
            error_percentiles: Percentiles::of(&errors),
            abs_error_percentiles: Percentiles::of(&magnitudes),
            max_abs_error,
            mean_log_error: logs().mean(),
            mean_abs_log_error: logs().map(f64::abs).mean(),
            error_of_mean: shift.error_of_mean,
            error_of_p99: shift.error_of_p99,
            ks_distance: shift.ks_distance,
            truth_mean_s: shift.truth_mean_s,
            model_mean_s: shift.model_mean_s,
            truth_p50_s: Seconds(quantile(&truth, 0.5)),
            model_p50_s: Seconds(quantile(&model, 0.5)),
            truth_p99_s: Seconds(quantile(&truth, 0.99)),
            model_p99_s: Seconds(quantile(&model, 0.99)),
        })
    }
}

/// The statistics of [`Errors`] that need no pairs.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct DistributionErrors {
    pub error_of_mean: f64,
    pub error_of_p99: f64,
    pub ks_distance: f64,
    pub truth_mean_s: Seconds,
    pub model_mean_s: Seconds,
}

impl DistributionErrors {
    /// For two sorted samples of completion time, if neither is empty.
    fn of(truth: &[f64], model: &[f64]) -> Option<Self> {
        truth.first().and(model.first()).map(|_| Self {
            error_of_mean: model.mean() / truth.mean() - 1.0,
            error_of_p99: quantile(model, 0.99) / quantile(truth, 0.99) - 1.0,
            ks_distance: ks_distance(truth, model),
            truth_mean_s: Seconds(truth.mean()),
            model_mean_s: Seconds(model.mean()),
        })
    }
}

/// The sorted completion times of two files whose flows cannot be paired.
pub(crate) struct Unpaired {
    pub truth: Vec<f64>,
    pub model: Vec<f64>,
    pub shift: Option<DistributionErrors>,
}

impl Unpaired {
    pub fn of(truth: &Records, model: &Records) -> Self {
        let times = |records: &Records| {
            sorted(
                records
                    .rows()
                    .iter()
                    .filter(|row| !row.warm_up)
                    .filter_map(|row| Some(row.fct()?.0)),
            )
        };
        let truth = times(truth);
        let model = times(model);
        Self {
            shift: DistributionErrors::of(&truth, &model),
            truth,
            model,
        }
    }
}

pub(crate) fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// The project's one quantile rule: Hyndman and Fan's type 7, the default of R and NumPy.
/// statrs has only type 8.
pub(crate) fn quantile(sorted: &[f64], part: f64) -> f64 {
    let rank = part * (sorted.len() - 1) as f64;
    let below = sorted[rank.floor() as usize];
    let above = sorted[rank.ceil() as usize];
    if below == above {
        below
    } else {
        below + rank.fract() * (above - below)
    }
}

/// For two sorted samples.
fn ks_distance(a: &[f64], b: &[f64]) -> f64 {
    let mut i = 0;
    let mut j = 0;
    let mut widest = 0;
    while i < a.len() && j < b.len() {
        let next = a[i].min(b[j]);
        i += a[i..].iter().take_while(|&&value| value <= next).count();
        j += b[j..].iter().take_while(|&&value| value <= next).count();
        widest = widest.max((i * b.len()).abs_diff(j * a.len()));
    }
    widest as f64 / (a.len() * b.len()) as f64
}
