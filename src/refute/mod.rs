//! A random search for small scenarios on which a model is most wrong.
//!
//! It keeps the worst case of each kind of failure, so that one that is easy to find does not crowd
//! out the others. Its budget goes on new scenarios and on mutations of those cases. Each case is
//! then shrunk, as in property-based testing, and confirmed with fresh reruns.

mod best;
mod shrink;
mod space;
mod verdict;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rayon::prelude::*;

pub(crate) use best::BestSoFar;
pub(crate) use space::{Space, Span};
pub(crate) use verdict::{Judge, Kind, Verdict};

use crate::error::Result;
use crate::progress::Progress;
use crate::scenario::Sketch;
use crate::scenario::random::{Purpose, stream};
use crate::units::Seed;

/// How many scenarios are tried in parallel. It is fixed, so that the result does not depend on the
/// number of cores.
const GENERATION: usize = 10;
/// This fraction of the budget is spent first, on new scenarios only. After that, it is the
/// probability of a new scenario rather than a mutation.
const EXPLORING: f64 = 0.4;
const MOST_FINDS: usize = 5;

pub(crate) struct Search<'a> {
    pub judge: Judge<'a>,
    pub space: Space,
    pub seed: Seed,
    pub budget: usize,
    /// The least error beyond the noise floor that counts as a find.
    pub threshold: f64,
    pub best: BestSoFar,
}

/// A scenario on which the model is wrong, and how wrong.
#[derive(Clone)]
pub(crate) struct Find {
    pub sketch: Sketch,
    pub verdict: Verdict,
}

pub(crate) struct SearchResult {
    /// The worst first, each of another kind, with verdicts from fresh reruns.
    pub finds: Vec<Find>,
    /// The largest error beyond the noise floor that the search met.
    pub largest: f64,
}

impl Search<'_> {
    pub fn run(&self, progress: &Progress) -> Result<SearchResult> {
        let engines = [self.judge.truth, self.judge.model];
        crate::engine::with_threads_for(&engines, || self.search(progress))
    }

    fn search(&self, progress: &Progress) -> Result<SearchResult> {
        let mut worst = self.explore(&progress.task("search"))?;
        worst.sort_by(|a, b| b.verdict.excess.total_cmp(&a.verdict.excess));
        let largest = worst.first().map_or(0.0, |find| find.verdict.excess);
        worst.retain(|find| find.verdict.excess >= self.threshold);
        // The worst case is also shrunk with its cause free to change, which can make it smaller
        // still.
        let with_any_cause = worst
            .iter()
            .find(|find| find.verdict.kind != Kind::Crash)
            .map(|find| (find, false));
        let plans: Vec<(&Find, bool)> = with_any_cause
            .into_iter()
            .chain(worst.iter().map(|find| (find, true)))
            .collect();
        let confirmed = |&(find, keeps_cause): &(&Find, bool)| {
            let sketch = self.shrink(find, keeps_cause);
            let confirm = |sketch: Sketch| {
                self.judge
                    .confirm(&sketch)
                    .filter(|verdict| verdict.excess >= self.threshold)
                    .map(|verdict| Find { sketch, verdict })
            };
            confirm(sketch).or_else(|| confirm(find.sketch.clone()))
        };
        let shrink_all = || {
            plans
                .par_iter()
                .with_max_len(1)
                .filter_map(confirmed)
                .collect::<Vec<_>>()
        };
        let mut finds: Vec<Find> = Vec::new();
        for find in progress.during("shrink", shrink_all) {
            if finds.len() < MOST_FINDS
                && finds
                    .iter()
                    .all(|other| other.verdict.kind != find.verdict.kind)
            {
                finds.push(find);
            }
        }
        // A crash has no report, so it comes last. Against an exact truth any difference is a
        // fault, so the smallest case is the most useful.
        finds.sort_by_key(|find| {
            (
                find.verdict.kind == Kind::Crash,
                self.judge.is_exact().then_some(find.sketch.flows.len()),
                -(100.0 * find.verdict.excess).round() as i64,
            )
        });
        Ok(SearchResult { finds, largest })
    }

    /// The worst case of each kind.
    fn explore(&self, progress: &Progress) -> Result<Vec<Find>> {
        let mut random = stream(self.seed, Purpose::Search);
        let mut worst = Vec::<Find>::new();
        for first in (0..self.budget).step_by(GENERATION) {
            let propose = |index: usize| match worst.choose(&mut random) {
                Some(parent)
                    if index as f64 >= EXPLORING * self.budget as f64
                        && !random.random_bool(EXPLORING) =>
                {
                    self.space.changed(&parent.sketch, &mut random)
                }
                _ => self.space.draw(index, &mut random),
            };
            let sketches: Vec<Sketch> = (first..self.budget.min(first + GENERATION))
                .map(propose)
                .collect();
            if first == 0 {
                self.judge.check(&sketches[0])?;
            }
            let judged = sketches.par_iter().with_max_len(1).filter_map(|sketch| {
                let find = Find {
                    verdict: self.judge.try_out(sketch)?,
                    sketch: sketch.clone(),
                };
                if find.verdict.excess >= self.threshold {
                    self.best.offer_found(&find);
                }
                Some(find)
            });
            let judged: Vec<Find> = judged.collect();
            if first == 0 && judged.iter().all(|find| find.verdict.kind == Kind::Crash) {
                self.judge.run_model(&sketches[0])?;
            }
            for find in judged {
                match worst
                    .iter_mut()
                    .find(|known| known.verdict.kind == find.verdict.kind)
                {
                    Some(known) if known.verdict.excess >= find.verdict.excess => {}
                    Some(known) => *known = find,
                    None => worst.push(find),
                }
            }
            progress.set((first + GENERATION) as f64 / self.budget as f64);
        }
        Ok(worst)
    }
}
