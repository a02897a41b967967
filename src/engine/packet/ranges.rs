//! A set of packet numbers, kept as runs: what a receiver holds above a hole, or a sender knows it
//! to.

use std::collections::VecDeque;

/// The packets from `first` to `last`, both included. In an ACK, this is a SACK block (RFC 2018).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Run {
    pub first: i32,
    pub last: i32,
}

/// The runs are in order, and neither overlap nor touch.
#[derive(Default)]
pub(super) struct Ranges(VecDeque<Run>);

impl Ranges {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn highest(&self) -> Option<i32> {
        self.0.back().map(|run| run.last)
    }

    /// Gives the run that now holds the added one, and how many of its packets are new.
    pub fn add(&mut self, added: Run) -> (Run, i32) {
        // After one loss, each packet extends the highest run.
        if let Some(run) = self.0.back_mut()
            && (run.first..=run.last + 1).contains(&added.first)
        {
            let new = (added.last - run.last).max(0);
            run.last += new;
            return (*run, new);
        }
        let start = self.0.partition_point(|run| run.last < added.first - 1);
        let mut end = start;
        let mut merged = added;
        let mut known = 0;
        while let Some(run) = self.0.get(end).filter(|run| run.first <= added.last + 1) {
            merged = Run {
                first: merged.first.min(run.first),
                last: merged.last.max(run.last),
            };
            known += run.last - run.first + 1;
            end += 1;
        }
        if start == end {
            self.0.insert(start, merged);
        } else {
            self.0[start] = merged;
            self.0.drain(start + 1..end);
        }
        (merged, merged.last - merged.first + 1 - known)
    }

    /// The first number from `number` on that is not in the set.
    pub fn first_missing_from(&self, number: i32) -> i32 {
        let index = self.0.partition_point(|run| run.last < number);
        self.0
            .get(index)
            .filter(|run| run.first <= number)
            .map_or(number, |run| run.last + 1)
    }

    /// Removes all numbers up to this one, and gives how many they were.
    pub fn remove_up_to(&mut self, number: i32) -> i32 {
        let mut removed = 0;
        while let Some(run) = self.0.front_mut().filter(|run| run.first <= number) {
            removed += run.last.min(number) - run.first + 1;
            run.first = number + 1;
            self.0.pop_front_if(|run| run.first > run.last);
        }
        removed
    }
}
