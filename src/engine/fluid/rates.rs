//! How fast each active flow moves, and so which finishes next.

use super::heap::{Heap, Positions};
use super::{Slot, entry};
use crate::units::{BitRate, Bits, Instant};

#[derive(Clone, Copy, Default)]
struct Pace {
    rate: f64,
    /// The bits that were left at `since`.
    left: f64,
    since: Instant,
}

/// The progress of all active flows. A flow is touched only when its rate changes.
#[derive(Default)]
pub(super) struct Rates {
    now: Instant,
    paces: Vec<Pace>,
    finishes: Heap,
    positions: Positions,
}

impl Rates {
    pub fn now(&self) -> Instant {
        self.now
    }

    pub fn advance_to(&mut self, now: Instant) {
        self.now = now;
    }

    /// Adds a flow, which stands still until it is given a rate.
    pub fn add(&mut self, flow: Slot, size: Bits) {
        *entry(&mut self.paces, flow) = Pace { rate: 0.0, left: size.0, since: self.now };
    }

    pub fn set(&mut self, flow: Slot, rate: BitRate) {
        let pace = &mut self.paces[flow.index()];
        if pace.rate != rate.0 {
            let left = (pace.left - pace.rate * (self.now - pace.since).0).max(0.0);
            *pace = Pace { rate: rate.0, left, since: self.now };
            self.finishes.set(&mut self.positions, flow.0, self.now.0 + left / rate.0);
        }
    }

    pub fn next_finish(&self) -> Instant {
        self.finishes.first().map_or(Instant::NEVER, |(time, _)| Instant(time))
    }

    /// Removes a flow that has finished by now, if there is one.
    pub fn take_finished(&mut self) -> Option<Slot> {
        let (_, flow) = self.finishes.first().filter(|(time, _)| *time <= self.now.0)?;
        self.finishes.remove(&mut self.positions, flow);
        Some(Slot(flow))
    }
}
