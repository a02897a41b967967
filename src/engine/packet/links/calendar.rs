//! The event queue: a calendar queue (Brown, 1988) whose buckets are sorted when their turn comes.
//!
//! Adding an event appends it to the bucket for its time. When a bucket is reached, `bucket.rs`
//! sorts it. Both cost O(1) for each event, however many links there are and whatever their delays.
//! The width of the buckets follows the density of the events, and changes no result.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use slab::Slab;

use super::bucket::{Bucket, Timed};
use crate::units::{Instant, Seconds};

const BUCKETS: usize = 1 << 13;
/// The width is reviewed after this many buckets, or after as many events as are queued.
const REVIEW_AFTER: usize = 512;
/// Buckets are halved above the first mean count. They are doubled below the second, or below the
/// third if new events would then fall into the bucket that is being read.
const CROWDED: usize = 640;
const ROOMY: usize = 160;
const SPARSE: usize = 4;

pub(super) struct Calendar<T> {
    /// The bucket that is being read.
    pub current: Bucket<T>,
    /// Its number. Bucket `n` is centred on the time `n / buckets_per_second`.
    number: u64,
    buckets_per_second: f64,
    /// The [`BUCKETS`] − 1 buckets that follow it.
    ring: Box<[Vec<T>; BUCKETS]>,
    /// A bit for each of those that holds anything, and how many do.
    occupied: [u64; BUCKETS / 64],
    occupied_count: usize,
    /// The events beyond the ring.
    later: BinaryHeap<Reverse<(u64, usize)>>,
    later_events: Slab<T>,
    /// Emptied buckets. Reusing the latest keeps them in the processor's cache.
    spare: Vec<Vec<T>>,

    /// Most events lie at least this far ahead when they are added.
    lookahead: Seconds,
    /// How many events were queued at the last review, and how much has been read since.
    queued: usize,
    buckets_read: usize,
    events_read: usize,
}

impl<T: Timed> Calendar<T> {
    pub fn new(lookahead: Seconds) -> Self {
        let ring: Box<[Vec<T>]> = std::iter::repeat_with(Vec::new).take(BUCKETS).collect();
        Self {
            current: Bucket::new(),
            number: 0,
            buckets_per_second: 1.0 / lookahead.0,
            ring: ring
                .try_into()
                .unwrap_or_else(|_| unreachable!("it has that many buckets")),
            occupied: [0; BUCKETS / 64],
            occupied_count: 0,
            later: BinaryHeap::new(),
            later_events: Slab::new(),
            spare: Vec::new(),
            lookahead,
            queued: 0,
            buckets_read: 0,
            events_read: 0,
        }
    }

    /// Adding 2^52 leaves no bits for a fraction, so it rounds, and much faster than a cast does.
    /// Beyond 2^52 buckets the number is too small, but it still never falls as time rises.
    #[inline(always)]
    fn bucket_of(&self, time: f64) -> u64 {
        const WHOLE: f64 = (1_u64 << 52) as f64;
        (time * self.buckets_per_second + WHOLE).to_bits() - WHOLE.to_bits()
    }

    /// The event must not be earlier than one that has been taken.
    #[inline(always)]
    pub fn add(&mut self, event: T) {
        let number = self.bucket_of(event.time().0);
        let bucket = &mut self.ring[number as usize % BUCKETS];
        let is_in_ring = number.wrapping_sub(self.number).wrapping_sub(1) < BUCKETS as u64 - 1;
        if is_in_ring && bucket.len() < bucket.capacity() {
            bucket.push(event);
        } else {
            self.add_slowly(event);
        }
    }

    #[cold]
    fn add_slowly(&mut self, event: T) {
        let number = self.bucket_of(event.time().0);
        if number <= self.number {
            self.current.insert(event);
            self.events_read += 1;
            if self.current.left() > CROWDED && self.buckets_per_second * self.lookahead.0 < 1.0 {
                self.set_width(2.0 * self.buckets_per_second);
            }
        } else if number - self.number < BUCKETS as u64 {
            let place = number as usize % BUCKETS;
            if self.ring[place].is_empty() {
                self.ring[place] = self.spare.pop().unwrap_or_default();
                self.occupied[place / 64] |= 1 << (place % 64);
                self.occupied_count += 1;
            }
            self.ring[place].push(event);
        } else {
            let time = event.time().0.to_bits();
            self.later
                .push(Reverse((time, self.later_events.insert(event))));
        }
    }

    /// The next event, if it is not after `limit`, and whether another has the same time. `key`
    /// orders events of equal time. It is asked only once all earlier events have been taken.
    #[inline(always)]
    pub fn peek<K: Ord>(&mut self, limit: Instant, key: impl Fn(&T) -> K) -> Option<(&T, bool)> {
        if self.current.left() == 0 {
            self.read_next_bucket(limit);
        }
        self.current.peek(limit, key)
    }

    /// All the events that have not been taken, in no order.
    pub fn pending(&self) -> impl Iterator<Item = &T> {
        self.current
            .pending()
            .chain(self.ring.iter().flatten())
            .chain(self.later_events.iter().map(|(_, event)| event))
    }

    /// The first bucket after the current one that holds anything.
    fn next_bucket(&self) -> Option<u64> {
        let later = self
            .later
            .peek()
            .map(|Reverse((time, _))| self.bucket_of(f64::from_bits(*time)));
        if self.occupied_count == 0 {
            return later;
        }
        let mut number = self.number + 1;
        loop {
            let place = number as usize % BUCKETS;
            match self.occupied[place / 64] >> (place % 64) {
                0 => number += 64 - place as u64 % 64,
                bits => {
                    let in_ring = number + u64::from(bits.trailing_zeros());
                    return Some(in_ring.min(later.unwrap_or(u64::MAX)));
                }
            }
        }
    }

    /// Moves on to the next bucket, if there is one that may begin by `limit`.
    #[inline(never)]
    fn read_next_bucket(&mut self, limit: Instant) {
        if self.buckets_read >= REVIEW_AFTER.min(32 + self.queued)
            && self.events_read >= self.queued
        {
            self.review_width();
            if self.current.left() > 0 {
                return;
            }
        }
        let last = self.bucket_of(limit.0);
        let Some(number) = self.next_bucket().filter(|number| *number <= last) else {
            return;
        };
        self.number = number;
        self.current.events.clear();
        let place = number as usize % BUCKETS;
        if !self.ring[place].is_empty() {
            let events = self.take_bucket(place);
            let emptied = std::mem::replace(&mut self.current.events, events);
            self.spare.push(emptied);
        }
        while let Some(&Reverse((time, index))) = self.later.peek()
            && self.bucket_of(f64::from_bits(time)) == number
        {
            self.later.pop();
            self.current.events.push(self.later_events.remove(index));
        }
        self.buckets_read += 1;
        self.events_read += self.current.events.len();
        // The edges are a little wide, for rounding. That is enough for up to 2^40 buckets.
        let edge = |side: f64| Instant((number as f64 + side).max(0.0) / self.buckets_per_second);
        if number < 1 << 40 {
            self.current.sort(edge(-0.501)..edge(0.501));
        } else {
            self.current.sort_by_comparing();
        }
    }

    fn take_bucket(&mut self, place: usize) -> Vec<T> {
        self.occupied[place / 64] &= !(1 << (place % 64));
        self.occupied_count -= 1;
        std::mem::take(&mut self.ring[place])
    }

    /// The places in the ring that hold anything.
    fn occupied_places(&self) -> Vec<usize> {
        let mut places = Vec::with_capacity(self.occupied_count);
        for (word, mut bits) in self.occupied.into_iter().enumerate() {
            while bits != 0 {
                places.push(64 * word + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
        places
    }

    fn review_width(&mut self) {
        let places = self.occupied_places();
        let in_ring: usize = places.iter().map(|place| self.ring[*place].len()).sum();
        self.queued = in_ring + self.later.len();
        let mean = self.events_read / self.buckets_read;
        let per_lookahead = self.buckets_per_second * self.lookahead.0;
        let overflows = 4 * self.later.len() > self.queued + CROWDED;
        if mean < SPARSE || ((mean < ROOMY || overflows) && per_lookahead > 1.5) {
            self.set_width(self.buckets_per_second / 2.0);
        } else if (mean > CROWDED && per_lookahead < 64.0 && self.later.is_empty())
            || (mean > 4 * SPARSE && per_lookahead < 0.75)
        {
            self.set_width(2.0 * self.buckets_per_second);
        }
        self.buckets_read = 0;
        self.events_read = 0;
    }

    /// Files every event again.
    #[cold]
    fn set_width(&mut self, buckets_per_second: f64) {
        let mut pending: Vec<T> = self.current.pending().copied().collect();
        for place in self.occupied_places() {
            let mut events = self.take_bucket(place);
            pending.append(&mut events);
            self.spare.push(events);
        }
        pending.extend(self.later_events.drain());
        self.later.clear();
        let start = (self.number as f64 - 0.5).max(0.0) / self.buckets_per_second;
        self.buckets_per_second = buckets_per_second;
        self.number = self.bucket_of(start);
        self.current.events.clear();
        for event in pending {
            if self.bucket_of(event.time().0) <= self.number {
                self.current.events.push(event);
            } else {
                self.add(event);
            }
        }
        self.current.sort_by_comparing();
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::rngs::ChaCha8Rng;
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;

    impl Timed for (u64, u64) {
        fn time(&self) -> Instant {
            Instant(f64::from_bits(self.0))
        }
    }

    /// The load swings between a trickle and bursts, with ties, and with gaps far beyond the ring.
    #[test]
    fn it_keeps_step_with_an_ordered_set() {
        for seed in crate::testing::seeds(12) {
            let random = &mut ChaCha8Rng::seed_from_u64(seed);
            let mut calendar = Calendar::new(Seconds(*[1e-9, 1e-4, 1.0].choose(random).unwrap()));
            let mut expected = BTreeSet::new();
            let mut now = 0.0;
            let mut serial = 0;
            for _ in 0..30 {
                let scale = *[1e-6, 1e-4, 1e-2, 10.0].choose(random).unwrap();
                let target = *[1, 5, 300, 3000].choose(random).unwrap();
                for _ in 0..3000 {
                    while expected.len() < target {
                        let ahead = if random.random() {
                            random.random()
                        } else {
                            f64::from(random.random_range(0..3))
                        };
                        serial += 1;
                        let event = (f64::to_bits(now + scale * ahead), serial);
                        calendar.add(event);
                        expected.insert(event);
                    }
                    let limit = Instant(now + scale * random.random::<f64>());
                    let next = calendar
                        .peek(limit, |event| event.1)
                        .map(|(event, _)| *event);
                    assert_eq!(
                        next,
                        expected
                            .first()
                            .copied()
                            .filter(|event| event.time() <= limit)
                    );
                    now = next.map_or(limit, |event| event.time()).0;
                    if next.is_some() {
                        calendar.current.advance();
                        expected.pop_first();
                    }
                }
            }
            assert_eq!(
                calendar.pending().copied().collect::<BTreeSet<_>>(),
                expected
            );
        }
    }
}
