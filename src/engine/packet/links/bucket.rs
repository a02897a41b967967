//! The events of the calendar's current bucket, in order of time.
//!
//! A radix sort orders them by the leading digits of their times. It costs O(1) for each event and
//! compares nothing, so the processor has no branches to guess. The few events that share those
//! digits are then compared. Events of equal time are left for the caller to order.

use std::ops::Range;

use crate::units::Instant;

/// Fewer events than this are only compared.
const FEW: usize = 4;
/// Events that have been taken are forgotten once there are this many.
const MOST_TAKEN: usize = 512;

pub(super) trait Timed: Copy {
    fn time(&self) -> Instant;
}

/// The bits of a time that is not negative sort as the time does.
#[inline(always)]
fn bits(event: &impl Timed) -> u64 {
    event.time().0.to_bits()
}

/// An event's index, or that and [`TIED`] if another event has the same time.
type Entry = u32;
const TIED: Entry = 1 << 31;

fn index(entry: Entry) -> usize {
    (entry & !TIED) as usize
}

pub(super) struct Bucket<T> {
    /// In the order in which they were added.
    pub events: Vec<T>,
    order: Vec<Entry>,
    taken: usize,
    /// Up to here, events of equal time are in the caller's order.
    ties_ordered: usize,
    /// For the radix sort: each event's time in the high bits, and its index in the low ones.
    keys: Vec<u64>,
    half_sorted: Vec<u64>,
}

impl<T: Timed> Bucket<T> {
    pub fn new() -> Self {
        Self {
            events: Vec::new(),
            order: Vec::new(),
            taken: 0,
            ties_ordered: 0,
            keys: Vec::new(),
            half_sorted: Vec::new(),
        }
    }

    /// How many events have not been taken.
    #[inline(always)]
    pub fn left(&self) -> usize {
        self.order.len() - self.taken
    }

    /// The events that have not been taken.
    pub fn pending(&self) -> impl Iterator<Item = &T> {
        self.order[self.taken..]
            .iter()
            .map(|entry| &self.events[index(*entry)])
    }

    /// Removes and gives the next event, if it ties with no other and `is_wanted` says so.
    #[inline(always)]
    pub fn take_untied(&mut self, is_wanted: impl Fn(&T) -> bool) -> Option<&T> {
        // A tied entry is beyond any index.
        let entry = *self.order.get(self.taken)?;
        let event = self
            .events
            .get(entry as usize)
            .filter(|event| is_wanted(event))?;
        self.taken += 1;
        Some(event)
    }

    /// The next event, if it is not after `limit`, and whether another has the same time. `key`
    /// orders events of equal time.
    #[inline(always)]
    pub fn peek<K: Ord>(&mut self, limit: Instant, key: impl Fn(&T) -> K) -> Option<(&T, bool)> {
        let rest = &mut self.order[self.taken..];
        let event = |entry: &Entry| &self.events[index(*entry)];
        let time = event(rest.first()?).time();
        if time > limit {
            return None;
        }
        let is_tied = rest[0] & TIED != 0;
        if is_tied && self.taken >= self.ties_ordered {
            let tied = rest.iter().take_while(|entry| event(entry).time() == time);
            let count = tied.count();
            rest[..count].sort_by_key(|entry| key(event(entry)));
            self.ties_ordered = self.taken + count;
        }
        Some((event(&rest[0]), is_tied))
    }

    /// Removes the event that [`Self::peek`] gave.
    pub fn advance(&mut self) {
        self.taken += 1;
    }

    /// Adds an event to a bucket that is being read. This costs O(events left).
    pub fn insert(&mut self, event: T) {
        // A bucket that is added to for long would otherwise grow without end.
        if self.taken > MOST_TAKEN.max(self.left()) {
            self.forget_taken();
        }
        let rest = &mut self.order[self.taken..];
        let time = |entry: &Entry| bits(&self.events[index(*entry)]);
        let earlier = rest.partition_point(|entry| time(entry) <= bits(&event));
        let mut entry = self.events.len() as Entry;
        if let Some(before) = rest[..earlier].last_mut()
            && time(before) == bits(&event)
        {
            *before |= TIED;
            entry |= TIED;
        }
        self.order.insert(self.taken + earlier, entry);
        self.events.push(event);
        self.ties_ordered = self.ties_ordered.min(self.taken + earlier);
    }

    fn forget_taken(&mut self) {
        self.events = self.pending().copied().collect();
        self.order.drain(..self.taken);
        for (entry, index) in self.order.iter_mut().zip(0..) {
            *entry = index | (*entry & TIED);
        }
        self.ties_ordered = self.ties_ordered.saturating_sub(self.taken);
        self.taken = 0;
    }

    fn begin_reading(&mut self) {
        self.taken = 0;
        self.ties_ordered = 0;
        self.order.clear();
    }

    /// Begins to read [`Self::events`], whatever their times.
    pub fn sort_by_comparing(&mut self) {
        self.begin_reading();
        self.order.extend(0..self.events.len() as Entry);
        let time = |entry: &Entry| bits(&self.events[index(*entry)]);
        self.order.sort_by_key(time);
        for second in 1..self.order.len() {
            if time(&self.order[second - 1]) == time(&self.order[second]) {
                self.order[second - 1] |= TIED;
                self.order[second] |= TIED;
            }
        }
    }

    /// Begins to read [`Self::events`], whose times lie within `span`.
    pub fn sort(&mut self, span: Range<Instant>) {
        let count = self.events.len();
        let first = span.start.0.to_bits();
        let index_bits = (span.end.0.to_bits() - first).leading_zeros().min(56);
        // Close to time 0, floats lie so densely that a key has no room for the index.
        if count < FEW || count >> index_bits.min(31) > 0 {
            return self.sort_by_comparing();
        }
        self.begin_reading();
        self.keys.clear();
        let keys = self.events.iter().zip(0..);
        self.keys
            .extend(keys.map(|(event, index)| (bits(event) - first) << index_bits | index));
        match count {
            ..12 => self.sort_by_two_digits::<8>(),
            12..96 => self.sort_by_two_digits::<64>(),
            _ => self.sort_by_two_digits::<256>(),
        }
        finish_sorting(&mut self.keys);

        let time_unit = 1 << index_bits;
        let entries = self.keys.iter().map(|key| (key & (time_unit - 1)) as Entry);
        self.order.extend(entries);
        for (first, pair) in self.keys.windows(2).enumerate() {
            if pair[0] ^ pair[1] < time_unit {
                self.order[first] |= TIED;
                self.order[first + 1] |= TIED;
            }
        }
    }

    /// Sorts the keys by their two leading digits in this base.
    fn sort_by_two_digits<const BASE: usize>(&mut self) {
        let leading = |key: u64| (key >> (u64::BITS - BASE.ilog2())) as usize;
        let second = |key: u64| (key >> (u64::BITS - 2 * BASE.ilog2())) as usize % BASE;
        let mut leading_counts = [0; BASE];
        let mut second_counts = [0; BASE];
        for &key in &self.keys {
            leading_counts[leading(key)] += 1;
            second_counts[second(key)] += 1;
        }
        self.half_sorted.resize(self.keys.len(), 0);
        distribute(
            &self.keys,
            &mut self.half_sorted,
            second,
            &mut second_counts,
        );
        distribute(
            &self.half_sorted,
            &mut self.keys,
            leading,
            &mut leading_counts,
        );
    }
}

/// One pass of the radix sort. `places` begins as the count of keys with each value of the digit.
#[inline(always)]
fn distribute<const BASE: usize>(
    from: &[u64],
    to: &mut [u64],
    digit: impl Fn(u64) -> usize,
    places: &mut [u32; BASE],
) {
    let mut sum = 0;
    for place in places.iter_mut() {
        sum += std::mem::replace(place, sum);
    }
    for &key in from {
        let place = &mut places[digit(key)];
        to[*place as usize] = key;
        *place += 1;
    }
}

/// An insertion sort, for keys that are nearly in order. It gives up on those that are not.
fn finish_sorting(keys: &mut [u64]) {
    let mut moves = 0;
    for unsorted in 1..keys.len() {
        let key = keys[unsorted];
        if keys[unsorted - 1] < key {
            continue;
        }
        let mut place = unsorted;
        while place > 0 && keys[place - 1] > key {
            keys[place] = keys[place - 1];
            place -= 1;
        }
        keys[place] = key;
        moves += unsorted - place;
        if moves > 8 * keys.len() {
            return keys.sort_unstable();
        }
    }
}
