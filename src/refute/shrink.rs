//! Shrinks a failing scenario to a small one with round numbers.
//!
//! It greedily drops flows, merges hosts and rounds values, and keeps each change that preserves
//! most of the error. It stops when a whole pass changes nothing, or after a fixed number of
//! trials.

use super::{Find, Search, Span};
use crate::scenario::{Sketch, StarHost};
use crate::units::{Bytes, Instant, NodeId};

/// The fraction of the error that each step must preserve.
const KEPT: f64 = 0.7;
const MOST_TRIALS: usize = 600;
const MOST_HOSTS_TO_MERGE: usize = 12;

struct Shrinker<'a> {
    search: &'a Search<'a>,
    original: &'a Find,
    keeps_cause: bool,
    best: Sketch,
    /// The error of `best`, beyond the noise floor.
    excess: f64,
    trials: usize,
}

impl Search<'_> {
    pub(super) fn shrink(&self, original: &Find, keeps_cause: bool) -> Sketch {
        let mut shrinker = Shrinker {
            search: self,
            original,
            keeps_cause,
            best: original.sketch.clone(),
            excess: original.verdict.excess,
            trials: 0,
        };
        loop {
            let before = shrinker.best.clone();
            shrinker.drop_flows();
            shrinker.merge_hosts();
            shrinker.simplify();
            if shrinker.best == before || shrinker.trials >= MOST_TRIALS {
                return shrinker.best;
            }
        }
    }
}

impl Shrinker<'_> {
    /// Keeps a change if the error stays, and says whether it did.
    fn attempt(&mut self, change: impl FnOnce(&mut Sketch)) -> bool {
        let mut sketch = self.best.clone();
        change(&mut sketch);
        let sketch = sketch.tidied();
        if sketch == self.best || sketch.flows.is_empty() || self.trials >= MOST_TRIALS {
            return false;
        }
        self.trials += 1;
        let original = self.original.verdict;
        // An error above 100% counts as 100%, so a huge first error need not be preserved. Against
        // an exact truth any difference is a bug, so a step that drops flows may lose any part of
        // the error.
        let least = match self.search.judge.is_exact() {
            true if sketch.flows.len() < self.best.flows.len() => 0.0,
            true => KEPT * self.excess.min(original.excess).min(1.0),
            false => KEPT * original.excess.min(1.0),
        };
        let verdict = self.search.judge.try_out(&sketch).filter(|verdict| {
            verdict.excess >= least.max(self.search.threshold)
                && verdict.kind.is_like(original.kind, self.keeps_cause)
        });
        let Some(verdict) = verdict else {
            return false;
        };
        let find = Find { sketch, verdict };
        self.search.best.offer_shrunk(&find);
        self.best = find.sketch;
        self.excess = verdict.excess;
        true
    }

    /// Tries to drop runs of flows: halves first, then quarters, down to single flows.
    fn drop_flows(&mut self) {
        let mut length = self.best.flows.len() / 2;
        while length > 0 {
            let mut first = 0;
            while first < self.best.flows.len() {
                if !self.attempt(|sketch| {
                    drop(
                        sketch
                            .flows
                            .drain(first..sketch.flows.len().min(first + length)),
                    )
                }) {
                    first += length;
                }
            }
            length /= 2;
        }
    }

    fn merge_hosts(&mut self) {
        for gone in (1..self.best.hosts.len().min(MOST_HOSTS_TO_MERGE) as u32).rev() {
            let merge = |kept| {
                self.attempt(|sketch| {
                    let ends = sketch
                        .flows
                        .iter_mut()
                        .flat_map(|flow| [&mut flow.src, &mut flow.dst]);
                    ends.filter(|end| **end == NodeId(gone))
                        .for_each(|end| *end = NodeId(kept));
                })
            };
            (0..gone).any(merge);
        }
    }

    fn simplify(&mut self) {
        let space = &self.search.space;
        self.attempt(|sketch| {
            sketch
                .flows
                .iter_mut()
                .for_each(|flow| flow.start = Instant(0.0))
        });
        self.attempt(|sketch| {
            let first = sketch.flows[0].start;
            let smallest = sketch.flows.iter().map(|flow| flow.bytes).min();
            sketch.flows.iter_mut().for_each(|flow| {
                flow.start = Instant((flow.start - first).0).to_nanosecond();
                flow.bytes = smallest.unwrap_or(flow.bytes);
            });
        });
        for model in 0..self.best.hosts.len().min(MOST_HOSTS_TO_MERGE) {
            self.attempt(|sketch| {
                sketch.hosts = vec![sketch.hosts[model].clone(); sketch.hosts.len()]
            });
        }
        self.attempt(|sketch| {
            sketch.hosts.iter_mut().for_each(|host| {
                *host = StarHost {
                    down: host.up,
                    ..host.clone()
                }
            })
        });
        self.round(
            space.window,
            |sketch| vec![f64::from(sketch.tcp.window)],
            |sketch, _, value| sketch.tcp.window = value as u32,
        );
        if !self.best.hosts.is_empty() {
            self.round(
                space.queue,
                |sketch| vec![f64::from(sketch.queue)],
                |sketch, _, value| sketch.queue = value as u32,
            );
        }
        self.round(
            space.capacity,
            |sketch| sketch.hosts.iter().map(|host| host.up.0).collect(),
            |sketch, at, value| sketch.hosts[at].up.0 = value,
        );
        self.round(
            space.capacity,
            |sketch| sketch.hosts.iter().map(|host| host.down.0).collect(),
            |sketch, at, value| sketch.hosts[at].down.0 = value,
        );
        self.round(
            space.delay,
            |sketch| sketch.hosts.iter().map(|host| host.delay.0).collect(),
            |sketch, at, value| sketch.hosts[at].delay.0 = value,
        );
        self.round(
            space.size,
            |sketch| {
                sketch
                    .flows
                    .iter()
                    .map(|flow| flow.bytes.0 as f64)
                    .collect()
            },
            |sketch, at, value| sketch.flows[at].bytes = Bytes(value as u64),
        );
        let any_time = Span {
            least: 0.0,
            most: f64::INFINITY,
        };
        self.round(
            any_time,
            |sketch| sketch.flows.iter().map(|flow| flow.start.0).collect(),
            |sketch, at, value| sketch.flows[at].start = Instant(value),
        );
    }

    /// Gives some numbers as few digits as the error allows. Equal ones change together.
    fn round(
        &mut self,
        span: Span,
        get: fn(&Sketch) -> Vec<f64>,
        set: fn(&mut Sketch, usize, f64),
    ) {
        for index in 0..get(&self.best).len() {
            let values = get(&self.best);
            for decimals in 0..3 {
                let rounded = span.nearest(
                    format!("{:.decimals$e}", values[index])
                        .parse()
                        .unwrap_or(values[index]),
                );
                let alike = (0..values.len()).filter(|&other| values[other] == values[index]);
                if rounded == values[index]
                    || self.attempt(|sketch| alike.for_each(|other| set(sketch, other, rounded)))
                {
                    break;
                }
            }
        }
    }
}
