//! Finds the values with the least error, in a fixed number of trials and without derivatives.
//!
//! 1. CMA-ES (Hansen and Ostermeier, 2001) explores the ranges, a generation at a time in parallel.
//!    It only ranks trials, so a rough error or a failed trial does not mislead it.
//! 2. Nelder and Mead's simplex (1965) refines the best trial, which CMA-ES would do slowly.
//! 3. Each parameter is swept over its range with the others held, to show how much it matters.
//!
//! Both optimisers come from the basin crate. Each parallel step is sized in advance to fit in the
//! budget, so the same trials are made whatever the number of threads.

use basin::{
    CmaEs, CostFunction, DenseMatrix, Executor, NelderMead, PopulationProgress, SimplexProgress,
};
use rand::RngExt;
use rayon::prelude::*;

use super::space::Dimension;
use super::trials::Trials;
use crate::scenario::random::{self, Purpose};
use crate::units::Seed;

/// The part of the optimisers' trials that CMA-ES gets.
const EXPLORING_SHARE: f64 = 0.5;
/// The first standard deviation of CMA-ES, and the side of each simplex, as parts of a range.
const FIRST_SPREAD: f64 = 0.25;
const SIMPLEX_SIDES: [f64; 3] = [0.1, 0.05, 0.2];
/// A simplex this small has converged.
const LEAST_SIMPLEX: f64 = 1e-5;
/// Positions this far beyond a range stand for its end, so that the optimisers can reach it.
const MARGIN: f64 = 0.02;
/// What the optimisers are told of a failed trial. It is worse than any error, but finite.
const FAILURE_COST: f64 = 1e30;
/// If the model fails at the start, random values are tried in up to this many batches.
const RESCUE_BATCHES: usize = 5;
const RESCUE_BATCH_SIZE: usize = 8;
const MOST_SWEEP_POINTS: usize = 11;
/// Errors are alike if they differ by less than this part of the least one, or by rounding.
const NEGLIGIBLE_PART: f64 = 0.005;
const ROUNDING: f64 = 1e-9;

/// What a search found.
pub(crate) struct Fit {
    /// One for each dimension.
    pub values: Vec<f64>,
    pub error: f64,
    /// One for each dimension, or none if the budget is too small.
    pub sweeps: Vec<Sweep>,
}

/// The error along one parameter's range.
pub(crate) struct Sweep {
    /// Each value in order, with its error unless the model failed.
    pub points: Vec<(f64, Option<f64>)>,
    pub makes_no_difference: bool,
}

pub(super) struct Search<'a> {
    pub dimensions: &'a [Dimension],
    pub trials: &'a Trials<'a>,
    pub seed: Seed,
}

impl Search<'_> {
    /// `None` if every trial failed.
    pub fn run(&self) -> Option<Fit> {
        let sweep_points = self.sweep_points();
        // The one trial more is for putting back the parameters that make no difference.
        let reserved = self.dimensions.len() * sweep_points + usize::from(sweep_points > 0);
        let limit = self.trials.budget - reserved;
        self.find_start(limit)?;
        self.explore(limit)?;
        for side in SIMPLEX_SIDES {
            self.refine(side, limit)?;
        }
        let (values, error) = self.best()?;
        let swept = (0..self.dimensions.len())
            .into_par_iter()
            .filter(|_| sweep_points > 0);
        let sweeps = swept
            .map(|index| self.sweep(index, &values, error, sweep_points))
            .collect();
        // A sweep may have found better values still.
        let (values, error) = self.best()?;
        Some(self.with_irrelevant_parameters_reset(Fit {
            values,
            error,
            sweeps,
        }))
    }

    /// The number of points in each sweep. The sweeps get about a fifth of the budget, and need at
    /// least the two ends of a range.
    fn sweep_points(&self) -> usize {
        match self.trials.budget / self.dimensions.len() {
            ..5 => 0,
            each => (each / 5).clamp(2, MOST_SWEEP_POINTS),
        }
    }

    /// A default may lie outside the range that the user gave. It cannot be the result then.
    fn best(&self) -> Option<(Vec<f64>, f64)> {
        self.trials.best(|values| {
            let mut pairs = self.dimensions.iter().zip(values);
            pairs.all(|(dimension, value)| dimension.contains(*value))
        })
    }

    fn best_position(&self) -> Option<Vec<f64>> {
        let pairs = self.dimensions.iter().zip(self.best()?.0);
        Some(
            pairs
                .map(|(dimension, value)| dimension.position_of(value))
                .collect(),
        )
    }

    fn values_at(&self, position: &[f64]) -> Vec<f64> {
        let pairs = self.dimensions.iter().zip(position);
        pairs
            .map(|(dimension, at)| dimension.value_at(reflected(*at)))
            .collect()
    }

    /// Tries the values from before calibration, and then random ones until the model runs.
    fn find_start(&self, limit: usize) -> Option<()> {
        let start = |dimension: &Dimension| match dimension.contains(dimension.before) {
            true => dimension.before,
            false => dimension.value_at(0.5),
        };
        self.trials
            .error_at(&self.dimensions.iter().map(start).collect::<Vec<_>>());
        let mut random = random::stream(self.seed, Purpose::Search);
        for _ in 0..RESCUE_BATCHES {
            if self.best().is_some() {
                break;
            }
            let size = RESCUE_BATCH_SIZE.min(limit.saturating_sub(self.trials.count()));
            let mut draw = || self.dimensions.iter().map(|_| random.random()).collect();
            let batch: Vec<Vec<f64>> = (0..size).map(|_| draw()).collect();
            batch.par_iter().for_each(|position| {
                self.trials.error_at(&self.values_at(position));
            });
        }
        self.best().map(drop)
    }

    fn explore(&self, limit: usize) -> Option<()> {
        type Solver = CmaEs<Vec<f64>, DenseMatrix>;
        let share = EXPLORING_SHARE * limit.saturating_sub(self.trials.count()) as f64;
        // A generation also tries its own mean.
        let generations = share as usize / (Solver::default_lambda(self.dimensions.len()) + 1);
        if generations > 0 {
            let solver = Solver::new(self.seed.0, FIRST_SPREAD).with_parallel_evaluation();
            let start = PopulationProgress::from_point(self.best_position()?);
            let cost = Cost {
                search: self,
                limit,
            };
            // Setting out takes one generation. The results are in `self.trials`.
            let _ = Executor::new(cost, solver, start)
                .max_iter(generations as u64 - 1)
                .run();
        }
        Some(())
    }

    /// Runs one simplex from the best trial, until it converges or the trials reach `limit`.
    fn refine(&self, side: f64, limit: usize) -> Option<()> {
        let start = self.best_position()?;
        let vertex = |index: usize| {
            let mut vertex = start.clone();
            vertex[index] += if start[index] < 0.5 { side } else { -side };
            vertex
        };
        let vertices = (0..start.len())
            .map(vertex)
            .chain([start.clone()])
            .collect();
        let solver = NelderMead::new().with_absolute_simplex_size_tolerance(LEAST_SIMPLEX);
        let cost = Cost {
            search: self,
            limit,
        };
        // Values that were tried before cost no trial, so the steps need a limit of their own.
        let executor = Executor::new(cost, solver, SimplexProgress::from_simplex(vertices));
        let _ = executor.max_iter(limit as u64).run();
        Some(())
    }

    fn sweep(&self, index: usize, centre: &[f64], least: f64, count: usize) -> Sweep {
        let dimension = &self.dimensions[index];
        let evenly = (0..count).map(|step| dimension.value_at(step as f64 / (count - 1) as f64));
        let mut along: Vec<f64> = evenly.chain([centre[index]]).collect();
        along.sort_by(f64::total_cmp);
        along.dedup();
        let point = |value: f64| {
            let mut values = centre.to_vec();
            values[index] = value;
            (value, self.trials.error_at(&values))
        };
        let points: Vec<_> = along.into_par_iter().map(point).collect();
        let makes_no_difference = points.iter().all(|(_, error)| {
            error.is_some_and(|error| (error - least).abs() <= negligible(least))
        });
        Sweep {
            points,
            makes_no_difference,
        }
    }

    /// Resets each parameter that makes no difference to its value before calibration, unless the
    /// error then rises. Its fitted value would be arbitrary, and could be mistaken for a result.
    fn with_irrelevant_parameters_reset(&self, fit: Fit) -> Fit {
        let mut values = fit.values.clone();
        for ((value, dimension), sweep) in values.iter_mut().zip(self.dimensions).zip(&fit.sweeps) {
            if sweep.makes_no_difference && dimension.contains(dimension.before) {
                *value = dimension.before;
            }
        }
        match self.trials.error_at(&values) {
            Some(error) if error <= fit.error + 2.0 * negligible(fit.error) => Fit {
                values,
                error,
                ..fit
            },
            _ => fit,
        }
    }
}

fn negligible(error: f64) -> f64 {
    NEGLIGIBLE_PART * error + ROUNDING
}

/// The optimisers know no bounds. A position beyond one is mirrored back into the range.
fn reflected(position: f64) -> f64 {
    let width = 1.0 + 2.0 * MARGIN;
    let phase = (position + MARGIN).rem_euclid(2.0 * width);
    phase.min(2.0 * width - phase) - MARGIN
}

/// The search as basin sees it.
struct Cost<'a> {
    search: &'a Search<'a>,
    limit: usize,
}

/// Stops an optimiser.
struct BudgetSpent;

impl CostFunction for Cost<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = BudgetSpent;

    fn cost(&self, position: &Vec<f64>) -> Result<f64, BudgetSpent> {
        let trials = self.search.trials;
        if trials.count() >= self.limit {
            return Err(BudgetSpent);
        }
        Ok(trials
            .error_at(&self.search.values_at(position))
            .unwrap_or(FAILURE_COST))
    }
}

#[cfg(test)]
mod tests {
    use super::super::trials::Objective;
    use super::*;
    use crate::error::Error;
    use crate::progress::Progress;

    /// The fit, and how many trials it took.
    fn search(
        dimensions: &[Dimension],
        budget: usize,
        seed: u64,
        error: Objective,
    ) -> (Fit, usize) {
        let progress = Progress::hidden();
        let trials = Trials::new(error, budget, &progress);
        let search = Search {
            dimensions,
            trials: &trials,
            seed: Seed(seed),
        };
        (search.run().unwrap(), trials.count())
    }

    fn unit_ranges(count: usize) -> Vec<Dimension> {
        vec![Dimension::new("x", &(0.0..=1.0), false); count]
    }

    #[test]
    fn it_finds_the_end_of_a_slanted_valley_with_every_seed() {
        let error = |x: &[f64]| {
            let across = (x[0] + x[1] - 1.0).abs();
            Ok(0.05 + 5.0 * across + (x[0] - x[1] - 0.6).abs() + (x[2] - 0.1).abs())
        };
        for seed in 0..20 {
            let (fit, _) = search(&unit_ranges(3), 240, seed, &error);
            for (found, planted) in fit.values.iter().zip([0.8, 0.2, 0.1]) {
                assert!(
                    (found - planted).abs() < 0.02,
                    "seed {seed}: {:?}",
                    fit.values
                );
            }
        }
    }

    #[test]
    fn it_never_exceeds_its_budget() {
        let error = |x: &[f64]| Ok(x.iter().map(|x| (x - 0.3).abs()).sum());
        for count in [1, 2, 9] {
            for budget in 1..70 {
                let (_, trials) = search(&unit_ranges(count), budget, 1, &error);
                assert!(
                    trials <= budget,
                    "{trials} of {budget} for {count} parameters"
                );
            }
        }
    }

    #[test]
    fn it_finds_the_part_of_the_range_in_which_the_model_runs() {
        let error = |x: &[f64]| match x[0] {
            ..0.2 => Ok((x[0] - 0.15).abs()),
            _ => Err(Error::engine("mine", "it failed", "mend it")),
        };
        let (fit, _) = search(&unit_ranges(1), 80, 1, &error);
        assert!((fit.values[0] - 0.15).abs() < 1e-3, "{:?}", fit.values);
    }

    #[test]
    fn it_handles_wide_narrow_and_whole_ranges() {
        let dimensions = [
            Dimension::new("wide", &(1e-3..=1e6), false),
            Dimension::new("narrow", &(1e6..=1e6 + 1.0), false),
            Dimension::new("whole", &(-10.0..=10.0), true),
        ];
        let error = |x: &[f64]| {
            assert_eq!(x[2].fract(), 0.0);
            let wide = (x[0] / 0.02).ln().abs() / 10.0;
            Ok(wide + (x[1] - 1_000_000.25).abs() + (x[2] - 6.8).abs() / 10.0)
        };
        let (fit, _) = search(&dimensions, 300, 1, &error);
        assert!(
            (fit.values[0] / 0.02 - 1.0).abs() < 0.05,
            "{:?}",
            fit.values
        );
        assert!(
            (fit.values[1] - 1_000_000.25).abs() < 0.01,
            "{:?}",
            fit.values
        );
        assert_eq!(fit.values[2], 7.0);
    }
}
