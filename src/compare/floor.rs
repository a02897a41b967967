//! The noise floor: the error that even the best model has, because TCP is chaotic.
//!
//! A flow takes a different time in each rerun. The single prediction with the least mean |RE|
//! against those times is their median weighted by 1/time. Its error on the same runs is an
//! underestimate. Its leave-one-out error is an overestimate, as the prediction then rests on fewer
//! runs. The two estimates converge on the floor as runs are added.

use serde::Serialize;

/// The noise floor of some flows, as a low and a high estimate of the mean |RE|.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Floor {
    pub compared: usize,
    pub low: f64,
    pub high: f64,
}

impl Floor {
    /// Of one flow, from its time in each run. Runs in which it has no time above 0 do not count,
    /// and two must be left. It costs O(n log n) for n runs.
    pub fn of_times(times: impl Iterator<Item = f64>) -> Option<Self> {
        let times = super::sorted(times.filter(|time| time.is_finite() && *time > 0.0));
        times.get(1)?;
        let mut total = 0.0;
        let mut add = |time: &f64| {
            total += 1.0 / time;
            total
        };
        let weight_up_to: Vec<f64> = times.iter().map(&mut add).collect();
        let reaching = |weight: f64| weight_up_to.partition_point(|sum| *sum < weight);
        let best = times[reaching(total / 2.0)];
        let best_without = |run: usize| {
            let own = 1.0 / times[run];
            let half = (total - own) / 2.0;
            let index = if reaching(half) < run {
                reaching(half)
            } else {
                reaching(half + own).max(run + 1)
            };
            times[index.min(times.len() - 1)]
        };
        let mean_error = |guess: &dyn Fn(usize) -> f64| {
            let errors = times
                .iter()
                .enumerate()
                .map(|(run, time)| (guess(run) - time).abs() / time);
            errors.sum::<f64>() / times.len() as f64
        };
        // A guess of zero is never more than 100% off.
        Some(Self {
            compared: 1,
            low: mean_error(&|_| best),
            high: mean_error(&best_without).min(1.0),
        })
    }

    /// The mean of several floors, weighted by their numbers of flows.
    pub fn pooled(parts: impl IntoIterator<Item = Self>) -> Option<Self> {
        let mut sum = Self {
            compared: 0,
            low: 0.0,
            high: 0.0,
        };
        for part in parts {
            sum.compared += part.compared;
            sum.low += part.low * part.compared as f64;
            sum.high += part.high * part.compared as f64;
        }
        let count = sum.compared as f64;
        (sum.compared > 0).then(|| Self {
            low: sum.low / count,
            high: sum.high / count,
            ..sum
        })
    }

    /// The midpoint, which is the figure to quote.
    pub fn error(self) -> f64 {
        (self.low + self.high) / 2.0
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::Floor;

    fn estimate(runs: usize, mut draw: impl FnMut(&mut ChaCha8Rng) -> f64) -> Floor {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let flows = (0..4000).filter_map(|_| Floor::of_times((0..runs).map(|_| draw(&mut random))));
        Floor::pooled(flows).unwrap()
    }

    /// The weights are 1, 1/2, 1/4 and 1/10, so the best guess is 1, where the plain median is 3.
    /// Without each run in turn, it is 2, 1, 1 and 1.
    #[test]
    fn four_runs_match_a_hand_calculation() {
        let floor = Floor::of_times([10.0, 1.0, 4.0, 2.0, f64::INFINITY].into_iter()).unwrap();
        assert_relative_eq!(floor.low, (0.0 + 0.5 + 0.75 + 0.9) / 4.0);
        assert_relative_eq!(floor.high, (1.0 + 0.5 + 0.75 + 0.9) / 4.0);
    }

    #[test]
    fn it_equals_a_search_over_every_guess() {
        let mut random = ChaCha8Rng::seed_from_u64(2);
        let error = |guess: f64, times: &[f64]| {
            times
                .iter()
                .map(|time| (guess / time - 1.0).abs())
                .sum::<f64>()
        };
        let best = |times: &[f64]| {
            times
                .iter()
                .copied()
                .min_by(|a, b| error(*a, times).total_cmp(&error(*b, times)))
                .unwrap()
        };
        for runs in (2..12).cycle().take(500) {
            let times: Vec<f64> = (0..runs)
                .map(|_| random.random_range(0.0..3.0_f64).exp())
                .collect();
            let left_out = |run: usize| {
                error(
                    best(&[&times[..run], &times[run + 1..]].concat()),
                    &times[run..=run],
                )
            };
            let floor = Floor::of_times(times.iter().copied()).unwrap();
            assert_relative_eq!(
                floor.low,
                error(best(&times), &times) / runs as f64,
                epsilon = 1e-12
            );
            let high = (0..runs).map(left_out).sum::<f64>() / runs as f64;
            assert_relative_eq!(floor.high, high.min(1.0), epsilon = 1e-12);
        }
    }

    /// For times uniform from 1 to b, the best guess is √b, and its mean |RE| is
    /// (√b − 1)² / (b − 1). For a time of 1 or, with chance p, of 100, the best guess is 1 even at
    /// p = 0.6, and leaves 0.99 p.
    #[test]
    fn it_approaches_known_floors() {
        type Draw = fn(&mut ChaCha8Rng) -> f64;
        let known: [(Draw, f64); 3] = [
            (|random| random.random_range(1.0..4.0), 1.0 / 3.0),
            (
                |random| if random.random_bool(0.1) { 100.0 } else { 1.0 },
                0.099,
            ),
            (
                |random| if random.random_bool(0.6) { 100.0 } else { 1.0 },
                0.594,
            ),
        ];
        for (draw, floor) in known {
            let few = estimate(6, draw);
            assert!(few.low <= few.high, "{few:?}");
            assert_relative_eq!(few.error(), floor, max_relative = 0.09);
            assert_relative_eq!(estimate(61, draw).error(), floor, max_relative = 0.02);
        }
    }
}
