//! The interface through which an application drives an engine, one event at a time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::records::TcpCounts;
use crate::units::{Bytes, Instant, NodeId};

/// The application's own label for a transfer or a timer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag(pub u64);

/// Data to be sent from one host to another.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Transfer {
    /// The sender.
    pub src: NodeId,
    /// The receiver.
    pub dst: NodeId,
    /// The payload.
    pub bytes: Bytes,
    /// Comes back in [`Event::Finished`].
    pub tag: Tag,
}

impl Transfer {
    /// A transfer of at least one byte, between two different hosts of the network.
    ///
    /// # Panics
    /// If it is empty, or goes to its own host.
    pub fn new(src: NodeId, dst: NodeId, bytes: Bytes, tag: Tag) -> Self {
        assert!(src != dst && bytes.0 > 0, "a transfer needs two different hosts and at least one byte");
        Self { src, dst, bytes, tag }
    }
}

/// What an application is told.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A timer is due.
    Timer(Tag),
    /// A transfer has finished.
    Finished {
        /// The transfer's tag.
        tag: Tag,
        /// Its losses, from a packet-level engine.
        tcp: Option<TcpCounts>,
    },
}

/// A running simulation. Timers come before the network's events of the same instant, in the
/// order in which they were set.
pub trait Simulation {
    /// The time of the latest event.
    fn now(&self) -> Instant;

    /// Starts a transfer now.
    fn start(&mut self, transfer: Transfer);

    /// Asks for an [`Event::Timer`] at `at`, or now if that has passed.
    fn set_timer(&mut self, at: Instant, tag: Tag);

    /// Runs to the next event. Gives `None` if there is none up to and including `until`.
    fn next_event(&mut self, until: Instant) -> Option<Event>;

    /// A count that grows whenever a transfer starts or advances; `None` if transfers cannot stall.
    fn advances(&self) -> Option<u64> {
        None
    }
}

/// Things to do, by time and then in the order in which they were added.
pub(super) struct Agenda<T> {
    // The bits of a time that is not negative sort as the time does.
    entries: BinaryHeap<Reverse<(u64, u64, T)>>,
    added: u64,
}

impl<T: Ord> Agenda<T> {
    pub fn new() -> Self {
        Self { entries: BinaryHeap::new(), added: 0 }
    }

    pub fn add(&mut self, at: Instant, item: T) {
        self.added += 1;
        self.entries.push(Reverse(((at.0 + 0.0).to_bits(), self.added, item)));
    }

    pub fn next_time(&self) -> Instant {
        self.entries.peek().map_or(Instant::NEVER, |Reverse((bits, ..))| Instant(f64::from_bits(*bits)))
    }

    pub fn take_due(&mut self, now: Instant) -> Option<T> {
        if self.next_time() > now {
            return None;
        }
        self.entries.pop().map(|Reverse((.., item))| item)
    }
}
