//! The model's event loop. Its events are for each round of a flow's opening, and for each stage
//! after it; never for a packet.

use rustc_hash::FxHashMap;
use slab::Slab;

use super::equilibrium::Equilibrium;
use super::flow::Flow;
use super::history::Features;
use super::law::Law;
use super::opening::Opening;
use super::path::Path;
use super::rounds::Step;
use super::units::*;
use super::wire::Wire;
use super::{Constants, Slot};
use crate::engine::agenda::Agenda;
use crate::engine::heap::{Heap, Positions};
use crate::engine::{Event, Handle, Simulation, Tag, Transfer};
use crate::scenario::{Finish, Routes, Scenario};
use crate::units::{LinkId, NodeId};

/// No window can react within its round trip, so changes are gathered for this part of it.
const LAG: f64 = 0.5;

/// A persistent connection.
enum Connection {
    Busy(Slot),
    Idle(Opening),
}

pub(super) struct TcpSimulation<'a> {
    pub scenario: &'a Scenario,
    pub law: Law,
    pub now: Instant,
    pub flows: Slab<Flow>,
    pub equilibrium: Equilibrium,
    /// For each link.
    pub wires: Vec<Wire>,
    /// Each with the slot and the serial number of its flow.
    pub steps: Agenda<(Slot, u64, Step)>,
    /// The next event of each steady flow.
    pub steady_events: Heap,
    pub positions: Positions,
    /// When each finished transfer is to be told.
    pub reports: Agenda<Tag>,
    /// In training, flows are not corrected, and their features are kept here.
    pub noted_features: Option<Vec<(Tag, Features)>>,
    timers: Agenda<Tag>,
    settle_at: Instant,
    serial: u64,
    connections: FxHashMap<(NodeId, NodeId), Connection>,
}

impl<'a> TcpSimulation<'a> {
    pub fn new(scenario: &'a Scenario, constants: Constants) -> Self {
        let law = Law::new(scenario.tcp(), constants);
        let equilibrium = Equilibrium::new(scenario, law);
        let wires = (0..)
            .zip(scenario.network().links())
            .map(|(id, link)| Wire::new(link, &equilibrium.link(LinkId(id)).curve))
            .collect();
        Self {
            scenario,
            law,
            now: Instant(0.0),
            flows: Slab::new(),
            equilibrium,
            wires,
            steps: Agenda::new(),
            steady_events: Heap::default(),
            positions: Positions::default(),
            reports: Agenda::new(),
            noted_features: None,
            timers: Agenda::new(),
            settle_at: Instant::NEVER,
            serial: 0,
            connections: FxHashMap::default(),
        }
    }

    /// Removes a flow. Its open transfers are told at `report_at`.
    pub fn end(&mut self, slot: Slot, report_at: Instant) {
        let flow = self.flows.remove(slot as usize);
        for transfer in &flow.transfers {
            self.reports.add(report_at, transfer.tag);
        }
        self.steady_events.remove(&mut self.positions, slot);
        if let Some(connection) = flow
            .hosts
            .and_then(|hosts| self.connections.get_mut(&hosts))
            && matches!(connection, Connection::Busy(own) if *own == slot)
        {
            *connection = Connection::Idle(flow.opening.idle_since(self.now));
        }
        if self.equilibrium.has(slot) {
            self.equilibrium.leave(slot);
            self.plan_settling(slot);
        }
    }

    /// To be called when this flow's demand has changed.
    pub fn plan_settling(&mut self, slot: Slot) {
        if !self.equilibrium.is_settled() {
            self.settle_at = self
                .settle_at
                .at_most(self.now + self.equilibrium.round_trip(slot) * LAG);
        }
    }

    /// Pipelines a transfer behind those that a connection already has.
    fn append(&mut self, slot: Slot, tag: Tag, packets: Packets) {
        let flow = &mut self.flows[slot as usize];
        flow.append(tag, packets);
        if flow.steady.is_some() {
            self.equilibrium.mark_changed(slot);
        } else if self.equilibrium.has(slot) {
            let next = flow.opening.send_now(self.now);
            self.follow(slot, next);
        }
    }

    /// The flow that carries an open transfer, and the transfer's index in it.
    fn find(&self, Handle { place, tag }: Handle) -> Option<(&Flow, usize)> {
        let flow = self.flows.get(place as usize)?;
        Some((
            flow,
            flow.transfers
                .iter()
                .position(|transfer| transfer.tag == tag)?,
        ))
    }

    /// Runs one event that is due now, and says whether there was one.
    fn run_due_event(&mut self) -> bool {
        if let Some((slot, serial, step)) = self.steps.take_due(self.now) {
            let flow = self.flows.get(slot as usize);
            if flow.is_some_and(|flow| flow.takes_steps_of(serial)) {
                self.take_step(slot, step);
            }
        } else if let Some((_, slot)) = self
            .steady_events
            .first()
            .filter(|(at, _)| *at <= self.now.0)
        {
            self.steady_events.remove(&mut self.positions, slot);
            self.on_steady_event(slot);
        } else {
            return false;
        }
        true
    }

    /// Settles all the events of one instant together, and gives the time of the next that is not
    /// a step.
    fn finish_instant(&mut self) -> Instant {
        if self.settle_at <= self.now {
            self.settle_at = self.equilibrium.settle(self.now);
        }
        while let Some(slot) = self.equilibrium.take_changed() {
            self.update_rate(slot);
        }
        let steady_event = self
            .steady_events
            .first()
            .map_or(Instant::NEVER, |(at, _)| Instant(at));
        let others = [
            self.settle_at,
            self.timers.next_time(),
            self.reports.next_time(),
        ];
        others.into_iter().fold(steady_event, Bounded::at_most)
    }
}

impl Simulation for TcpSimulation<'_> {
    fn now(&self) -> Instant {
        self.now
    }

    fn start(&mut self, transfer: Transfer, routes: &Routes) -> Handle {
        let tcp = self.scenario.tcp();
        let tag = transfer.tag;
        let packets = Packets(tcp.packets(transfer.bytes) as f64);
        let hosts = transfer.lasting.then_some((transfer.src, transfer.dst));
        let connection = hosts.and_then(|hosts| self.connections.get(&hosts));
        let needs_handshake = tcp.handshake && connection.is_none();
        let mut opening = match connection {
            Some(&Connection::Busy(slot)) => {
                self.append(slot, tag, packets);
                return Handle { place: slot, tag };
            }
            Some(Connection::Idle(earlier)) => earlier.resumed(packets, self.now, tcp, &self.law),
            None => Opening::new(packets, tcp, &self.law),
        };
        let last_packet =
            tcp.last_packet_size(transfer.bytes).0 as f64 / tcp.packet_size().0 as f64;
        opening.last_is_short_by = Packets(1.0 - last_packet);
        self.serial += 1;
        let flow = Flow::new(
            self.serial,
            hosts,
            Path::new(self.scenario, routes),
            self.now,
            opening,
            tag,
        );
        let slot = self.flows.insert(flow) as Slot;
        self.connections
            .extend(hosts.map(|hosts| (hosts, Connection::Busy(slot))));
        if needs_handshake {
            self.send_syn(slot);
        } else {
            self.schedule(self.now, slot, Step::Begin);
        }
        Handle { place: slot, tag }
    }

    fn cancel(&mut self, handle: Handle) {
        let Some((_, index)) = self.find(handle) else {
            return;
        };
        let flow = &mut self.flows[handle.place as usize];
        flow.cancel(index);
        if flow.transfers.is_empty() {
            self.end(handle.place, self.now);
        } else if flow.steady.is_some() {
            self.equilibrium.mark_changed(handle.place);
        }
    }

    fn progress(&mut self, handle: Handle) -> f64 {
        self.find(handle).map_or(1.0, |(flow, index)| {
            let transfer = flow.transfers[index];
            (1.0 - (transfer.end - flow.acknowledged(self.now)) / transfer.packets).clamp(0.0, 1.0)
        })
    }

    fn close(&mut self, src: NodeId, dst: NodeId) {
        self.connections.remove(&(src, dst));
    }

    fn queues_on_connections(&self) -> bool {
        true
    }

    fn ends_at_sender(&self) -> bool {
        self.scenario.tcp().finish == Finish::Acked
    }

    fn set_timer(&mut self, at: Instant, tag: Tag) {
        self.timers.add(at.at_least(self.now), tag);
    }

    fn next_event(&mut self, until: Instant) -> Option<Event> {
        while self.now <= until && self.fault().is_none() {
            if let Some(tag) = self.timers.take_due(self.now) {
                return Some(Event::Timer(tag));
            }
            if let Some(tag) = self.reports.take_due(self.now) {
                return Some(Event::Finished { tag, tcp: None });
            }
            if !self.run_due_event() {
                let other = self.finish_instant();
                self.cross_links_before(other.at_most(until));
                let next = other.at_most(self.steps.next_time());
                if next > until || next == Instant::NEVER {
                    break;
                }
                self.now = next;
            }
        }
        None
    }

    fn fault(&self) -> Option<&'static str> {
        self.equilibrium
            .has_diverged()
            .then_some("its queues and losses did not converge")
    }
}
