//! The event queue: by time, and at equal times in the order of scheduling, as in NS-2.
//!
//! A link always schedules an event a fixed span ahead: the time to send a packet of one of two
//! sizes, with or without its delay. Events with the same span fall due in the order in which they
//! were scheduled, so they wait in one first-in, first-out *lane* and are never sorted. Only the
//! lanes' heads compete, and a network of like links has four lanes however large it is.

use std::collections::VecDeque;

use crate::units::{Instant, Seconds};

/// An event's place in the order of all events: its time's bits, a serial number, then its lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Turn(u128);

impl Turn {
    pub const NEVER: Self = Self(u128::MAX);

    /// The turn before every event of this instant.
    pub fn first_at(time: Instant) -> Self {
        // The bits of a time that is not negative sort as the time does.
        Self(u128::from(time.0.to_bits()) << 64)
    }

    pub fn time(self) -> Instant {
        Instant(f64::from_bits((self.0 >> 64) as u64))
    }
}

/// The events that are scheduled one given span ahead.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lane {
    pub index: u32,
    pub span: Seconds,
}

pub(super) struct Calendar<T> {
    lanes: Vec<VecDeque<(Turn, T)>>,
    /// A tournament: the lanes' heads are the second half, and each other entry is the earlier of
    /// its two children.
    winners: Vec<Turn>,
    /// Counts in steps of the number of lanes, leaving the low bits to name one.
    serial: u64,
}

impl<T: Copy> Calendar<T> {
    pub fn new(lanes: usize) -> Self {
        let width = lanes.next_power_of_two();
        Self { lanes: vec![VecDeque::new(); width], winners: vec![Turn::NEVER; 2 * width], serial: 0 }
    }

    /// Takes a place in the order, for an event that is kept elsewhere.
    #[inline(always)]
    pub fn reserve(&mut self, time: Instant) -> Turn {
        self.serial = self.serial.checked_add(self.lanes.len() as u64).expect("fewer than 2^40 events");
        Turn(Turn::first_at(time).0 | u128::from(self.serial))
    }

    #[inline(always)]
    pub fn schedule(&mut self, now: Instant, lane: Lane, event: T) {
        let turn = Turn(self.reserve(now + lane.span).0 | u128::from(lane.index));
        let queue = &mut self.lanes[lane.index as usize];
        queue.push_back((turn, event));
        if queue.len() == 1 {
            self.set_head(lane.index as usize, turn);
        }
    }

    #[inline(always)]
    pub fn next_turn(&self) -> Turn {
        self.winners[1]
    }

    /// Removes the event of [`Self::next_turn`], which must exist.
    #[inline(always)]
    pub fn take(&mut self) -> T {
        let lane = self.winners[1].0 as usize & (self.lanes.len() - 1);
        let queue = &mut self.lanes[lane];
        let (_, event) = queue.pop_front().expect("the winning lane holds an event");
        let head = queue.front().map_or(Turn::NEVER, |&(turn, _)| turn);
        self.set_head(lane, head);
        event
    }

    #[inline(always)]
    fn set_head(&mut self, lane: usize, mut winner: Turn) {
        let mut node = self.lanes.len() + lane;
        self.winners[node] = winner;
        while node > 1 {
            let rival = self.winners[node ^ 1];
            winner = std::hint::select_unpredictable(rival < winner, rival, winner);
            node /= 2;
            self.winners[node] = winner;
        }
    }
}
