//! The interface through which an application drives an engine, one event at a time.

use std::cmp::Ordering;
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

    /// Why it has stopped for good, if it has: a model may fail to converge.
    fn fault(&self) -> Option<&'static str> {
        None
    }

    /// A count that grows whenever a transfer starts or advances; `None` if transfers cannot stall.
    fn advances(&self) -> Option<u64> {
        None
    }
}

struct Entry<T> {
    /// The time's bits, which sort as a time that is not negative does, and then a serial number.
    order: (u64, u64),
    item: T,
}

impl<T> Ord for Entry<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.order.cmp(&self.order)
    }
}

impl<T> PartialOrd for Entry<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.order == other.order
    }
}

impl<T> Eq for Entry<T> {}

/// Things to do, by time and then in the order in which they were added.
pub(crate) struct Agenda<T> {
    entries: BinaryHeap<Entry<T>>,
    added: u64,
}

impl<T> Agenda<T> {
    pub fn new() -> Self {
        Self { entries: BinaryHeap::new(), added: 0 }
    }

    pub fn add(&mut self, at: Instant, item: T) {
        self.added += 1;
        self.entries.push(Entry { order: ((at.0 + 0.0).to_bits(), self.added), item });
    }

    pub fn next_time(&self) -> Instant {
        self.entries.peek().map_or(Instant::NEVER, |entry| Instant(f64::from_bits(entry.order.0)))
    }

    pub fn take_due(&mut self, now: Instant) -> Option<T> {
        if self.next_time() > now {
            return None;
        }
        self.entries.pop().map(|entry| entry.item)
    }
}
