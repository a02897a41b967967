//! The links that are out of balance, and when each must be solved.
//!
//! A *dirty* link is solved in the next settling. A step marker may be *deferred* instead. Its
//! queue takes up a small imbalance for a while, and in a busy datacentre the next change mostly
//! comes before that matters. This saves about four in five of the solver's visits there.
//!
//! **Bound.** After every settling, a deferred link is within [`WIDER`] times its tolerances: for
//! its load that is 10% of its capacity. It is solved by the time that it could have sent
//! [`PATIENCE`] packets. That time counts from the settling of the latest change of any flow, so a
//! network that stays quiet is then solved in full.

use std::collections::VecDeque;

use super::imbalance::SafeRange;
use super::link::Link;
use super::units::*;
use crate::engine::heap::{Heap, Positions};
use crate::units::LinkId;

/// The factor by which a deferred link's tolerances are widened.
const WIDER: f64 = 5.0;
/// A link is deferred for no longer than it takes to send this many full packets.
const PATIENCE: Packets = Packets(1000.0);

#[derive(Default)]
pub(super) struct Worklist {
    dirty: VecDeque<LinkId>,
    /// The deferred links, by the time at which they must be solved.
    deadlines: Heap,
    positions: Positions,
    /// The links that were marked urgent for this settling.
    urgent: Vec<LinkId>,
    /// When the latest change of a flow was settled. `None` if it has not been yet.
    changed_at: Option<Instant>,
}

impl Worklist {
    pub fn has_dirty(&self) -> bool {
        !self.dirty.is_empty()
    }

    /// To be called when a flow gets a new window, or leaves.
    pub fn note_change(&mut self) {
        self.changed_at = None;
    }

    /// Makes the link dirty if its imbalance is more than it is allowed. It is not inlined, to keep
    /// the solver's inner loop short.
    #[inline(never)]
    pub fn check(&mut self, id: LinkId, link: &mut Link) {
        if link.imbalance() > link.allowed {
            self.mark(id, link);
        }
    }

    pub fn mark(&mut self, id: LinkId, link: &mut Link) {
        if !std::mem::replace(&mut link.is_dirty, true) {
            link.safe = SafeRange::ALL;
            self.dirty.push_back(id);
        }
    }

    /// Makes the link dirty, and keeps it from being deferred until it is solved or the settling
    /// ends. It may be in balance when its turn comes, and lose that again.
    pub fn mark_urgent(&mut self, id: LinkId, link: &mut Link) {
        link.is_urgent = true;
        self.urgent.push(id);
        self.mark(id, link);
    }

    pub fn begin_settling(&mut self, links: &mut [Link], now: Instant) {
        self.changed_at.get_or_insert(now);
        while let Some((_, id)) = self.deadlines.first().filter(|(at, _)| *at <= now.0) {
            self.deadlines.remove(&mut self.positions, id);
            self.mark_urgent(LinkId(id), &mut links[id as usize]);
        }
    }

    /// Gives the time at which the first deferred link must be solved.
    pub fn end_settling(&mut self, links: &mut [Link]) -> Instant {
        for id in self.urgent.drain(..) {
            links[id.index()].is_urgent = false;
        }
        self.deadlines
            .first()
            .map_or(Instant::NEVER, |(at, _)| Instant(at))
    }

    /// The next dirty link. It stays marked until it is deferred or released.
    pub fn pop(&mut self) -> Option<LinkId> {
        self.dirty.pop_front()
    }

    /// Leaves a link as it is, if the bound allows that. Says whether it did.
    pub fn defer(&mut self, id: LinkId, link: &mut Link, now: Instant) -> bool {
        let imbalance = link.imbalance();
        if !link.may_be_deferred() || imbalance > WIDER {
            return false;
        }
        if self.deadlines.key(&self.positions, id.0).is_none() {
            let deadline = self.changed_at.unwrap_or(now) + PATIENCE / link.capacity;
            if imbalance <= 1.0 || deadline <= now {
                return false;
            }
            self.deadlines.set(&mut self.positions, id.0, deadline.0);
        }
        link.allow(WIDER);
        true
    }

    /// Holds a link to its usual tolerances, once it has been solved or found in balance.
    pub fn release(&mut self, id: LinkId, link: &mut Link) {
        self.deadlines.remove(&mut self.positions, id.0);
        link.allow(1.0);
        self.check(id, link);
    }
}
