//! The step marker of DCTCP (RFC 8257, section 3.1): mark a packet that finds a given number
//! waiting.
//!
//! NS-2 has no such queue, and makes one from RED. That marks only from the second such packet in a
//! row, and drops what cannot be marked, ACKs too. Runs that must equal NS-2's do the same.

use super::discipline::{Decision, Discipline, Offer};
use super::mrg32k3a::Mrg32k3a;
use crate::engine::packet::rule;
use crate::scenario::{Link, TcpSettings};

pub(super) struct StepMarker {
    threshold: usize,
    limit: usize,
    as_in_ns2: bool,
    /// Whether a packet that cannot be marked is dropped instead.
    drops_others: bool,
    was_above: bool,
}

impl StepMarker {
    pub fn new(threshold: u32, link: &Link, tcp: &TcpSettings, as_in_ns2: bool) -> Self {
        let threshold = if as_in_ns2 {
            threshold.max(2)
        } else {
            threshold
        } as usize;
        Self {
            threshold,
            limit: link.queue as usize,
            as_in_ns2,
            drops_others: as_in_ns2 || !tcp.ecn,
            was_above: false,
        }
    }
}

impl Discipline for StepMarker {
    fn decide(&mut self, offer: Offer, random: &mut Mrg32k3a) -> Decision {
        let is_above = offer.waiting >= self.threshold;
        let was_above = std::mem::replace(&mut self.was_above, is_above);
        let acts = is_above && (was_above || !self.as_in_ns2);
        if acts && self.as_in_ns2 {
            // NS-2 draws even when the outcome is certain, which shifts all later draws.
            random.draw();
        }
        if offer.waiting >= self.limit {
            rule("marker: a full queue");
            Decision::Drop
        } else if acts && offer.is_capable {
            rule("marker: a mark");
            Decision::Mark
        } else if acts && self.drops_others {
            rule("marker: a packet that cannot be marked");
            Decision::DropEarly
        } else {
            Decision::Accept
        }
    }

    fn accepts_below(&self) -> u32 {
        if self.was_above && self.as_in_ns2 {
            // It must see the packet that finds the queue short again.
            0
        } else {
            self.threshold.min(self.limit) as u32
        }
    }
}
