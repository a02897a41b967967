//! What a queue does with a packet that is offered to it. Every queue is first in, first out.

use super::drop_tail::DropTail;
use super::mrg32k3a::Mrg32k3a;
use super::red::Red;
use super::step_marker::StepMarker;
use crate::scenario::{Link, Queueing, TcpSettings};
use crate::units::Seconds;

/// What a discipline knows when a packet is offered.
pub(super) struct Offer {
    /// The packets that wait, without the one that is being sent.
    pub waiting: usize,
    /// For how long the link has been idle, or 0.
    pub idle: Seconds,
    /// Whether the packet may be marked rather than dropped.
    pub is_capable: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Decision {
    Accept,
    Mark,
    /// Dropped in place of a mark.
    DropEarly,
    Drop,
}

pub(super) trait Discipline {
    fn decide(&mut self, offer: Offer, random: &mut Mrg32k3a) -> Decision;

    /// While fewer packets than this wait, it would accept a packet and note nothing, so it need
    /// not be asked.
    fn accepts_below(&self) -> u32 {
        0
    }
}

pub(super) fn of(link: &Link, tcp: &TcpSettings, as_in_ns2: bool) -> Box<dyn Discipline> {
    match link.queueing {
        Queueing::DropTail => Box::new(DropTail::new(link)),
        Queueing::Red(settings) => Box::new(Red::new(settings, link, tcp)),
        Queueing::Threshold(threshold) => {
            Box::new(StepMarker::new(threshold, link, tcp, as_in_ns2))
        }
    }
}
