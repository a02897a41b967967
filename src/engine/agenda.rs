//! A simulation's event queue: a binary heap ordered by time.
//!
//! Events of the same time come out in the order in which they were added, so that runs repeat
//! exactly. Adding or taking an event costs O(log n).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use slab::Slab;

use crate::units::Instant;

/// The bits of a key that hold its item's index. No memory holds more events than that.
const INDEX_BITS: u32 = 28;

/// Floats that are not negative sort as their bits do. Adding 0 turns -0 into 0.
#[inline]
fn key(at: Instant, serial: u64, index: usize) -> u128 {
    u128::from((at.0 + 0.0).to_bits()) << 64 | u128::from(serial << INDEX_BITS | index as u64)
}

#[inline]
fn index_of(key: u128) -> usize {
    (key % (1 << INDEX_BITS)) as usize
}

pub(crate) struct Agenda<T> {
    /// Only these keys are sorted, so that large items need not be moved.
    keys: BinaryHeap<Reverse<u128>>,
    items: Slab<T>,
    added: u64,
}

impl<T> Agenda<T> {
    pub fn new() -> Self {
        Self {
            keys: BinaryHeap::new(),
            items: Slab::new(),
            added: 0,
        }
    }

    #[inline]
    pub fn add(&mut self, at: Instant, item: T) {
        self.added += 1;
        let index = self.items.insert(item);
        self.keys.push(Reverse(key(at, self.added, index)));
    }

    #[inline]
    pub fn next_time(&self) -> Instant {
        self.keys.peek().map_or(Instant::NEVER, |key| {
            Instant(f64::from_bits((key.0 >> 64) as u64))
        })
    }

    /// The first event, to be changed in place.
    #[inline]
    pub fn first_mut(&mut self) -> Option<&mut T> {
        self.items.get_mut(index_of(self.keys.peek()?.0))
    }

    /// Gives the first event a new time. That is quicker than taking it and adding it again.
    #[inline]
    pub fn postpone_first(&mut self, at: Instant) {
        if let Some(mut first) = self.keys.peek_mut() {
            self.added += 1;
            first.0 = key(at, self.added, index_of(first.0));
        }
    }

    /// The first event, if its time has come.
    #[inline]
    pub fn take_due(&mut self, now: Instant) -> Option<T> {
        if self.next_time() > now {
            return None;
        }
        let Reverse(key) = self.keys.pop()?;
        Some(self.items.remove(index_of(key)))
    }
}
