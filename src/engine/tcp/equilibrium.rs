//! The fixed point of windows, queues, marks and losses.
//!
//! Each flow's rate follows from what it meets on its links. Each link's queue, marks and loss rise
//! until its flows just fit. Invariant: every link is in balance, or is in the `worklist`. Settling
//! balances the dirty links one at a time (Gauss-Seidel), so an event costs about as much as the
//! flows whose rates it changes, times their hops.

mod observation;

use super::Slot;
use super::curve::Curve;
use super::law::{Conditions, Congestion, Law, Rate, Sender};
use super::link::{Demand, Link, VISITS_THAT_MOVE_THE_MIX};
use super::path::{Hop, Path};
use super::units::*;
use super::worklist::Worklist;
use crate::engine::entry;
use crate::scenario::Scenario;
use crate::units::LinkId;

/// After this many visits to one link in one settling, the run fails.
const MOST_VISITS: u32 = 50_000;

#[derive(Clone, Default)]
struct Flow {
    /// Each with its index among the link's users.
    hops: Vec<(Hop, u32)>,
    bare_round_trip: Seconds,
    conditions: Conditions,
    /// As its links count it.
    rate: PacketRate,
    is_in_trains: bool,
    /// Whether it is among the changed flows.
    is_changed: bool,
}

pub(super) struct Equilibrium {
    law: Law,
    flows: Vec<Flow>,
    links: Vec<Link>,
    worklist: Worklist,
    /// The steady flows whose rates may have changed since they were last taken.
    changed: Vec<Slot>,
    visited: Vec<LinkId>,
    has_diverged: bool,
    /// Only tests turn it off.
    defers: bool,
    /// Scratch space for [`Link::balance`].
    users: Vec<(Conditions, Hop)>,
}

impl Equilibrium {
    pub fn new(scenario: &Scenario, law: Law) -> Self {
        let tcp = scenario.tcp();
        let links = scenario.network().links().iter().map(|link| {
            let capacity = Packets::ONE / (tcp.packet_size().bits() / link.capacity);
            Link::new(capacity, Curve::new(link, tcp, &law.constants))
        });
        Self {
            law,
            flows: Vec::new(),
            links: links.collect(),
            worklist: Worklist::default(),
            changed: Vec::new(),
            visited: Vec::new(),
            has_diverged: false,
            defers: true,
            users: Vec::new(),
        }
    }

    /// Makes every settling a full one.
    #[cfg(test)]
    pub fn defer_nothing(&mut self) {
        self.defers = false;
    }

    pub fn has_diverged(&self) -> bool {
        self.has_diverged
    }

    pub fn is_settled(&self) -> bool {
        !self.worklist.has_dirty()
    }

    pub fn link(&self, link: LinkId) -> &Link {
        &self.links[link.index()]
    }

    pub fn has(&self, slot: Slot) -> bool {
        self.flows
            .get(slot as usize)
            .is_some_and(|flow| !flow.hops.is_empty())
    }

    pub fn round_trip(&self, slot: Slot) -> Seconds {
        self.flows[slot as usize].conditions.round_trip
    }

    pub fn rate(&self, slot: Slot) -> Rate {
        self.law.rate(&self.flows[slot as usize].conditions)
    }

    /// The flow sends nothing until it is given a window.
    pub fn join(&mut self, slot: Slot, path: &Path) {
        let flow = entry(&mut self.flows, slot as usize);
        for (index, &hop) in (0..).zip(&path.hops) {
            let users = &mut self.links[hop.link.index()].users;
            flow.hops.push((hop, users.len() as u32));
            users.push((slot, index));
        }
        flow.bare_round_trip = path.bare_round_trip;
        flow.is_in_trains = true;
    }

    pub fn leave(&mut self, slot: Slot) {
        self.worklist.note_change();
        let was_steady = !self.flows[slot as usize].is_in_trains;
        self.set_phase(slot, true);
        self.set_rate(slot, PacketRate::ZERO);
        if was_steady {
            self.make_urgent(slot);
        }
        self.flows[slot as usize].is_changed = false;
        for hop in 0..self.flows[slot as usize].hops.len() {
            let (hop, index) = self.flows[slot as usize].hops[hop];
            let users = &mut self.links[hop.link.index()].users;
            users.swap_remove(index as usize);
            if let Some(&(moved, its_hop)) = users.get(index as usize) {
                self.flows[moved as usize].hops[its_hop as usize].1 = index;
            }
        }
        self.flows[slot as usize].hops.clear();
    }

    pub fn set_sender(&mut self, slot: Slot, sender: Sender, is_in_trains: bool) {
        self.worklist.note_change();
        self.set_phase(slot, is_in_trains);
        self.flows[slot as usize].conditions.sender = sender;
        self.refresh(slot);
        if !is_in_trains {
            self.make_urgent(slot);
        }
    }

    /// A growing window only ever overloads its links. If they were deferred, they would carry more
    /// than their capacity on average.
    fn make_urgent(&mut self, slot: Slot) {
        let hops = self.flows[slot as usize].hops.iter();
        for (hop, _) in hops.take_while(|(hop, _)| hop.carries_data) {
            let link = &mut self.links[hop.link.index()];
            if link.imbalance() > 1.0 {
                self.worklist.mark_urgent(hop.link, link);
            }
        }
    }

    fn set_phase(&mut self, slot: Slot, is_in_trains: bool) {
        let flow = &mut self.flows[slot as usize];
        if std::mem::replace(&mut flow.is_in_trains, is_in_trains) == is_in_trains {
            return;
        }
        for (hop, _) in &flow.hops {
            let link = &mut self.links[hop.link.index()];
            if is_in_trains {
                link.demand.load_of_trains += hop.load(flow.rate);
                link.steady_users -= 1;
            } else {
                link.demand.load_of_trains -= hop.load(flow.rate);
                link.steady_users += 1;
            }
            if link.steady_users == u32::from(!is_in_trains) {
                link.update_gauge();
            }
            if link.has_stale_queue() {
                self.worklist.mark(hop.link, link);
            }
        }
    }

    /// Has the flow taken again by [`Self::take_changed`].
    pub fn mark_changed(&mut self, slot: Slot) {
        let flow = &mut self.flows[slot as usize];
        if !flow.is_in_trains && !std::mem::replace(&mut flow.is_changed, true) {
            self.changed.push(slot);
        }
    }

    pub fn take_changed(&mut self) -> Option<Slot> {
        loop {
            let slot = self.changed.pop()?;
            if std::mem::take(&mut self.flows[slot as usize].is_changed) {
                return Some(slot);
            }
        }
    }

    /// Works out a flow's conditions and rate from its links.
    fn refresh(&mut self, slot: Slot) {
        let flow = &mut self.flows[slot as usize];
        let mut conditions = Conditions {
            round_trip: flow.bare_round_trip,
            loss: 0.0,
            marks: 0.0,
            ..flow.conditions
        };
        for (hop, _) in &flow.hops {
            conditions = self.law.add(
                conditions,
                hop,
                self.links[hop.link.index()].met_by(hop),
                1.0,
            );
        }
        flow.conditions = conditions;
        self.set_rate(slot, self.law.packet_rate(&conditions));
        self.mark_changed(slot);
    }

    fn set_rate(&mut self, slot: Slot, rate: PacketRate) {
        let flow = &mut self.flows[slot as usize];
        let more = rate - std::mem::replace(&mut flow.rate, rate);
        let links = &mut self.links[..];
        if flow.is_in_trains {
            for (hop, _) in &flow.hops {
                links[hop.link.index()].demand.load_of_trains += hop.load(more);
            }
        }
        for (hop, _) in &flow.hops {
            let link = &mut links[hop.link.index()];
            link.demand.add(hop, more);
            if !link.safe.holds(&link.demand) {
                self.worklist.check(hop.link, link);
            }
        }
    }

    fn balance(&mut self, id: LinkId) {
        let link = &mut self.links[id.index()];
        // The running sums are taken again, so that rounding cannot build up.
        let mut demand = Demand::default();
        let mut round_trips = Seconds::ZERO;
        self.users.clear();
        for &(slot, index) in &link.users {
            let flow = &self.flows[slot as usize];
            let (hop, _) = flow.hops[index as usize];
            self.users.push((
                self.law.add(flow.conditions, &hop, link.met_by(&hop), -1.0),
                hop,
            ));
            demand.add(&hop, flow.rate);
            demand.load_of_trains += hop.load(flow.rate) * f64::from(u8::from(flow.is_in_trains));
            round_trips += flow.conditions.round_trip * hop.load(flow.rate);
        }
        link.demand = demand;
        link.round_trip = round_trips * (1.0 / demand.load);
        let before = [link.met_by_data, link.met_by_acks];
        link.balance(&mut self.users, &self.law);
        self.visited.extend((link.visits == 0).then_some(id));
        link.visits += 1;
        link.is_urgent = false;
        link.update_gauge();
        self.has_diverged |= link.visits > MOST_VISITS;
        self.update_users(id, before);
    }

    /// Passes a link's new state on to its flows. `before` is what data and ACKs met there.
    fn update_users(&mut self, id: LinkId, before: [Congestion; 2]) {
        let link = &self.links[id.index()];
        let after = [link.met_by_data, link.met_by_acks];
        // Rounding must not leave a trace of a loss or a mark that has ended.
        let has_ended = before.iter().zip(&after).any(|(old, new)| {
            (old.loss > 0.0 && new.loss == 0.0) || (old.marks > 0.0 && new.marks == 0.0)
        });
        for user in 0..link.users.len() {
            let (slot, index) = self.links[id.index()].users[user];
            if has_ended {
                self.refresh(slot);
                continue;
            }
            let flow = &mut self.flows[slot as usize];
            let (hop, _) = &flow.hops[index as usize];
            let kind = usize::from(!hop.carries_data);
            let rest = self.law.add(flow.conditions, hop, before[kind], -1.0);
            flow.conditions = self.law.add(rest, hop, after[kind], 1.0);
            let rate = self.law.packet_rate(&flow.conditions);
            self.set_rate(slot, rate);
            self.mark_changed(slot);
        }
    }

    /// Balances or defers every dirty link. Gives the time by which it must be called again.
    pub fn settle(&mut self, now: Instant) -> Instant {
        self.worklist.begin_settling(&mut self.links, now);
        while !self.has_diverged
            && let Some(id) = self.worklist.pop()
        {
            let link = &mut self.links[id.index()];
            if self.defers && self.worklist.defer(id, link, now) {
                continue;
            }
            if link.needs_visit() {
                self.balance(id);
            }
            self.worklist.release(id, &mut self.links[id.index()]);
        }
        for id in self.visited.drain(..) {
            let link = &mut self.links[id.index()];
            if std::mem::take(&mut link.visits) >= VISITS_THAT_MOVE_THE_MIX {
                link.update_gauge();
            }
        }
        self.worklist.end_settling(&mut self.links)
    }
}
