//! What an engine must do to be driven one event at a time. Applications use
//! [`Session`](crate::app::Session).

use crate::error::{Error, Result};
use crate::records::TcpCounts;
use crate::scenario::Routes;
use crate::units::{BitRate, Bytes, Instant, NodeId, Seconds};

/// The application's own label for a transfer, a message or a timer.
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
    /// Comes back in its [`Event`].
    pub tag: Tag,
    /// The rate on the wire that it is promised, or 0. Only `reserve` keeps the promise.
    pub min_rate: BitRate,
    /// How long it may take, or infinity. `reserve` turns that into a rate.
    pub deadline: Seconds,
    /// Whether it is sent after earlier such transfers, on one persistent connection from `src` to
    /// `dst`.
    pub lasting: bool,
}

impl Transfer {
    /// A transfer with a connection of its own, and no promise.
    pub fn new(src: NodeId, dst: NodeId, bytes: Bytes, tag: Tag) -> Self {
        Self {
            src,
            dst,
            bytes,
            tag,
            min_rate: BitRate(0.0),
            deadline: Seconds::FOREVER,
            lasting: false,
        }
    }

    /// The same transfer, over the persistent connection between its hosts.
    pub fn persistent(self) -> Self {
        Self {
            lasting: true,
            ..self
        }
    }

    /// Another name for [`Self::persistent`].
    pub fn lasting(self) -> Self {
        self.persistent()
    }

    /// The same transfer, with a least rate.
    pub fn with_min_rate(self, min_rate: BitRate) -> Self {
        Self { min_rate, ..self }
    }

    /// The same transfer, with a time in which to finish.
    pub fn with_deadline(self, deadline: Seconds) -> Self {
        Self { deadline, ..self }
    }
}

/// What an application is told.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A timer is due.
    Timer(Tag),
    /// A message has arrived.
    Message(Tag),
    /// A transfer has finished.
    #[non_exhaustive]
    Finished {
        /// The transfer's tag.
        tag: Tag,
        /// Its losses, from a packet-level engine.
        tcp: Option<TcpCounts>,
    },
    /// The network has refused a transfer, as it cannot promise its rate.
    Rejected(Tag),
}

/// Where an engine keeps an open transfer. A place is reused, so the tag tells transfers apart.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Handle {
    pub(super) place: u32,
    pub(super) tag: Tag,
}

/// A running simulation. Timers come before the network's events of the same instant, in the
/// order in which they were set.
pub(crate) trait Simulation {
    /// The time of the latest event.
    fn now(&self) -> Instant;

    /// Starts a transfer of at least one byte along these routes.
    fn start(&mut self, transfer: Transfer, routes: &Routes) -> Handle;

    /// Stops a transfer whose end has not been reported. An event for its end may still follow.
    fn cancel(&mut self, transfer: Handle);

    /// The part of an open transfer that is done, from 0 to 1.
    fn progress(&mut self, transfer: Handle) -> f64;

    /// Forgets a persistent connection that has no open transfer.
    fn close(&mut self, _src: NodeId, _dst: NodeId) {}

    /// Asks for an [`Event::Timer`] at `at`, or now if that has passed.
    fn set_timer(&mut self, at: Instant, tag: Tag);

    /// Runs to the next event. Gives `None` if there is none up to and including `until`.
    fn next_event(&mut self, until: Instant) -> Option<Event>;

    /// Whether it can itself queue several transfers on one persistent connection.
    fn queues_on_connections(&self) -> bool {
        false
    }

    /// Whether a transfer ends when its last ACK reaches the sender, rather than at delivery.
    fn ends_at_sender(&self) -> bool {
        false
    }

    /// Why it has stopped for good, if it has: a model may fail to converge.
    fn fault(&self) -> Option<&'static str> {
        None
    }

    fn check_fault(&self, engine: &str) -> Result<()> {
        let failure = |fault| {
            Error::engine(
                engine,
                fault,
                "correct the model, or use another for this scenario",
            )
        };
        self.fault().map(failure).map_or(Ok(()), Err)
    }

    /// What the user must know about the run so far.
    fn cautions(&self) -> Vec<String> {
        Vec::new()
    }

    /// A count that grows whenever a transfer starts or advances; `None` if transfers cannot stall.
    fn advances(&self) -> Option<u64> {
        None
    }
}
