//! Ranks models by the paired differences of their errors, with Student's t intervals.
//!
//! All models ran on the same seeds, so the variation between workloads cancels in a difference.

use serde::Serialize;

use super::{Interval, Pairing};

/// The mean |RE| of `a`, less that of `b`.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Comparison {
    pub a: String,
    pub b: String,
    pub difference: f64,
    /// These two are its 95% interval.
    pub low: Option<f64>,
    pub high: Option<f64>,
}

/// A model's mean |RE|, over all flows and in each independent sample: a seed, or a batch.
pub(crate) struct Scores {
    pub pooled: Option<f64>,
    pub by_sample: Vec<Option<f64>>,
}

impl Scores {
    /// Without intervals, no sample is kept.
    pub fn of(samples: &[Pairing], with_intervals: bool) -> Self {
        let mean = |pairings: &[Pairing]| {
            let pairs = || pairings.iter().flat_map(|pairing| &pairing.flows);
            let sum: f64 = pairs().map(|pair| pair.error().abs()).sum();
            pairs().next().map(|_| sum / pairs().count() as f64)
        };
        Self {
            pooled: mean(samples),
            by_sample: samples
                .chunks(1)
                .filter(|_| with_intervals)
                .map(mean)
                .collect(),
        }
    }
}

impl Comparison {
    /// One for each pair of models that have a score, in their order.
    pub fn of_all(models: &[(&str, &Scores)]) -> Vec<Self> {
        let pairs = (0..models.len()).flat_map(|a| (a + 1..models.len()).map(move |b| (a, b)));
        pairs
            .filter_map(|(a, b)| Self::of(models[a], models[b]))
            .collect()
    }

    fn of((a, of_a): (&str, &Scores), (b, of_b): (&str, &Scores)) -> Option<Self> {
        let difference = of_a.pooled? - of_b.pooled?;
        let samples = of_a.by_sample.iter().zip(&of_b.by_sample);
        let differences: Vec<f64> = samples.filter_map(|(a, b)| Some((*a)? - (*b)?)).collect();
        let interval = Interval::of(difference, &differences);
        Some(Self {
            a: a.to_owned(),
            b: b.to_owned(),
            difference,
            low: interval.map(|interval| interval.low),
            high: interval.map(|interval| interval.high),
        })
    }

    /// The model with the smaller error, if the interval leaves no doubt. Two solvers of one model
    /// differ by their rounding, and that does not count.
    pub fn winner(&self) -> Option<&str> {
        match (self.low?, self.high?) {
            (_, ..-1e-9) => Some(&self.a),
            (1e-9.., _) => Some(&self.b),
            _ => None,
        }
    }

    /// Cuts models that are in order of error into ranks. Each model beats all of a later rank.
    pub fn ranks<'a>(all: &[Self], ordered: &[&'a str]) -> Vec<Vec<&'a str>> {
        let beats = |winner: &str, loser: &str| {
            let is_against = |pair: &Self| pair.a == loser || pair.b == loser;
            all.iter()
                .any(|pair| pair.winner() == Some(winner) && is_against(pair))
        };
        let mut ranks = Vec::new();
        let mut first = 0;
        for end in 1..=ordered.len() {
            let (above, below) = ordered.split_at(end);
            if above
                .iter()
                .all(|winner| below.iter().all(|loser| beats(winner, loser)))
            {
                ranks.push(ordered[first..end].to_vec());
                first = end;
            }
        }
        ranks
    }
}
