//! Compares an application's outcomes on two engines. Closed-loop runs have different flows, so
//! they are compared member by member: each consumer or peer with itself.

use serde::Serialize;
use statrs::statistics::Statistics;

use super::{Floor, Interval};
use crate::records::Outcomes;

/// One measure on one engine, over the members that have a value on both sides, in all seeds.
#[derive(Clone, Serialize)]
pub(crate) struct OutcomeErrors {
    pub compared: usize,
    /// Members that have a value on one side only, such as a peer that did not finish.
    pub left_out: usize,
    pub truth_mean: Option<f64>,
    pub model_mean: Option<f64>,
    pub error_of_mean: Option<f64>,
    pub error_of_mean_interval: Option<Interval>,
    /// Over the members whose true value is not 0.
    pub mean_abs_error: Option<f64>,
}

type Values<'a> = &'a [Option<f64>];

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl OutcomeErrors {
    /// From the truth's and the model's outcomes for each seed.
    pub fn of(measure: &str, truth: &[Outcomes], model: &[Outcomes]) -> Self {
        let values = |outcomes| Outcomes::measure(outcomes, measure).unwrap_or_default();
        let by_seed = truth
            .iter()
            .zip(model)
            .map(|(truth, model)| (values(truth), values(model)));
        Self::of_values(&by_seed.collect::<Vec<_>>())
    }

    fn of_values(by_seed: &[(Values, Values)]) -> Self {
        let both = |(truth, model): &(Values, Values)| {
            truth
                .iter()
                .zip(*model)
                .filter_map(|(truth, model)| truth.zip(*model))
                .collect::<Vec<_>>()
        };
        let means = |pairs: &[(f64, f64)]| {
            (
                pairs.iter().map(|pair| pair.0).mean(),
                pairs.iter().map(|pair| pair.1).mean(),
            )
        };
        let error = |(truth, model): (f64, f64)| finite(model / truth - 1.0);
        let pairs: Vec<(f64, f64)> = by_seed.iter().flat_map(both).collect();
        let valued = by_seed
            .iter()
            .flat_map(|(truth, model)| truth.iter().chain(*model))
            .flatten()
            .count();
        let pooled = means(&pairs);
        let of_seeds: Vec<f64> = by_seed
            .iter()
            .filter_map(|seed| error(means(&both(seed))))
            .collect();
        Self {
            compared: pairs.len(),
            left_out: valued - 2 * pairs.len(),
            truth_mean: finite(pooled.0),
            model_mean: finite(pooled.1),
            error_of_mean: error(pooled),
            error_of_mean_interval: error(pooled)
                .and_then(|pooled| Interval::of(pooled, &of_seeds)),
            mean_abs_error: finite(
                pairs
                    .iter()
                    .filter_map(|pair| error(*pair))
                    .map(f64::abs)
                    .mean(),
            ),
        }
    }
}

/// How far the truth's own reruns are from it.
#[derive(Clone, Serialize)]
pub(crate) struct OutcomeFloor {
    /// Of the best guess for each member, as for a flow.
    pub mean_abs_error: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
    /// How far a single rerun's mean is from the truth's, on average.
    pub abs_error_of_mean: Option<f64>,
    pub reruns: usize,
}

impl OutcomeFloor {
    /// `reruns` holds those of each seed.
    pub fn of(measure: &str, truth: &[Outcomes], reruns: &[Vec<Outcomes>]) -> Option<Self> {
        let count = reruns.first().map(Vec::len).filter(|count| *count > 0)?;
        let of_members = truth.iter().zip(reruns).flat_map(|(truth, reruns)| {
            let members = 0..truth.measure(measure).unwrap_or_default().len();
            members.filter_map(move |member| {
                let value = |run: &Outcomes| *run.measure(measure)?.get(member)?;
                value(truth).and_then(|_| {
                    Floor::of_times([truth].into_iter().chain(reruns).filter_map(value))
                })
            })
        });
        let floor = Floor::pooled(of_members);
        let of_rerun = |index: usize| {
            OutcomeErrors::of(
                measure,
                truth,
                &reruns
                    .iter()
                    .map(|reruns| reruns[index].clone())
                    .collect::<Vec<_>>(),
            )
            .error_of_mean
        };
        Some(Self {
            mean_abs_error: floor.map(Floor::error),
            low: floor.map(|floor| floor.low),
            high: floor.map(|floor| floor.high),
            abs_error_of_mean: finite((0..count).filter_map(of_rerun).map(f64::abs).mean()),
            reruns: count,
        })
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    fn outcomes(values: &[Option<f64>]) -> Outcomes {
        let mut outcomes = Outcomes::default();
        outcomes.add_measure("x", values.iter().copied());
        outcomes
    }

    /// The first member is 50% under, the second 25% over, the third has no RE, and two have one
    /// side only.
    #[test]
    fn errors_match_a_hand_calculation() {
        let truth = outcomes(&[Some(2.0), Some(8.0), Some(0.0), Some(99.0), None]);
        let model = outcomes(&[Some(1.0), Some(10.0), Some(1.0), None, Some(99.0)]);
        let errors = OutcomeErrors::of("x", &[truth], &[model]);
        assert_eq!((errors.compared, errors.left_out), (3, 2));
        assert_relative_eq!(errors.error_of_mean.unwrap(), 0.2, max_relative = 1e-12);
        assert_relative_eq!(errors.mean_abs_error.unwrap(), 0.375, max_relative = 1e-12);
    }

    /// The best guesses are 10 and 8, and the reruns' means 14, 8 and 10.
    #[test]
    fn the_floor_matches_a_hand_calculation() {
        let reruns =
            [[20.0, 8.0], [11.0, 5.0], [9.0, 11.0]].map(|values| outcomes(&values.map(Some)));
        let floor = OutcomeFloor::of("x", &[outcomes(&[Some(10.0); 2])], &[reruns.into()]).unwrap();
        let errors = (0.5 + 1.0 / 11.0 + 1.0 / 9.0) + (0.2 + 0.6 + 3.0 / 11.0);
        assert_relative_eq!(floor.low.unwrap(), errors / 8.0, max_relative = 1e-12);
        assert_relative_eq!(floor.abs_error_of_mean.unwrap(), 0.2, max_relative = 1e-12);
    }
}
