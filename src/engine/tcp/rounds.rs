//! The events of a flow's opening: its trains go from queue to queue, to the receiver and back.

use super::equilibrium::Equilibrium;
use super::law::Sender;
use super::opening::Next;
use super::path::Path;
use super::simulation::TcpSimulation;
use super::steady::Steady;
use super::train::Train;
use super::units::*;
use super::wire::Wire;
use super::{Constants, Slot};
use crate::scenario::Finish;

/// A train, or the SYN, on its way there and back.
#[derive(Clone, Copy)]
pub(super) struct Journey {
    /// The hop that it reaches next. Beyond the last is the sender.
    hop: usize,
    train: Train,
    is_syn: bool,
    sent_at: Instant,
}

impl Journey {
    /// Whether it has come to a queue, and not to the receiver or the sender.
    fn is_at_queue(&self, path: &Path) -> bool {
        self.hop < path.hops.len() && (self.hop != path.data_hops || self.is_syn)
    }

    /// Takes it over its next link.
    #[inline(always)]
    fn cross(
        &mut self,
        path: &Path,
        wires: &mut [Wire],
        equilibrium: &Equilibrium,
        constants: &Constants,
    ) {
        let hop = &path.hops[self.hop];
        let standing = equilibrium.link(hop.link).standing();
        wires[hop.link.index()].carry(&mut self.train, self.is_syn, hop, standing, constants);
        self.hop += 1;
    }
}

pub(super) enum Step {
    Reach(Journey),
    /// Slow start begins, after a timeout or without a handshake.
    Begin,
    /// A delayed ACK may be due. Its packet was sent at this time.
    AckTimer(Instant),
}

impl TcpSimulation<'_> {
    pub fn schedule(&mut self, at: Instant, slot: Slot, step: Step) {
        let serial = self.flows[slot as usize].serial;
        self.steps.add(at.at_least(self.now), (slot, serial, step));
    }

    pub fn send_syn(&mut self, slot: Slot) {
        self.cross(
            slot,
            Journey {
                hop: 0,
                train: Train::single(self.now),
                is_syn: true,
                sent_at: self.now,
            },
        );
    }

    /// Takes the first steps, as long as each only crosses a link and comes before `end`. Most
    /// steps are of that kind. They affect no other kind of event, so they get this short loop.
    pub fn cross_links_before(&mut self, end: Instant) {
        loop {
            let at = self.steps.next_time();
            let Some((slot, serial, Step::Reach(journey))) = self.steps.first_mut() else {
                return;
            };
            let Some(flow) = self.flows.get(*slot as usize) else {
                return;
            };
            if at >= end || !flow.takes_steps_of(*serial) || !journey.is_at_queue(&flow.path) {
                return;
            }
            self.now = at;
            journey.cross(
                &flow.path,
                &mut self.wires,
                &self.equilibrium,
                &self.law.constants,
            );
            let arrival = journey.train.last.at_least(at);
            self.steps.postpone_first(arrival);
        }
    }

    pub fn take_step(&mut self, slot: Slot, step: Step) {
        let flow = &mut self.flows[slot as usize];
        match step {
            Step::Reach(journey) if journey.is_at_queue(&flow.path) => self.cross(slot, journey),
            Step::Reach(journey) if journey.hop < flow.path.hops.len() => {
                self.receive(slot, journey)
            }
            Step::Reach(journey) if journey.is_syn => {
                flow.opening.sample(self.now - journey.sent_at);
                self.take_step(slot, Step::Begin);
            }
            Step::Reach(Journey { train, sent_at, .. }) => {
                let next = flow
                    .opening
                    .acknowledge(train, sent_at, flow.began, &self.law);
                if !flow.opening.has_loss() {
                    let acknowledged = flow.acknowledged(self.now);
                    self.report_within(slot, acknowledged);
                }
                self.follow(slot, next);
            }
            Step::Begin => {
                self.equilibrium.join(slot, &flow.path);
                let next = flow.opening.begin(self.now);
                self.follow(slot, next);
            }
            Step::AckTimer(sent_at) => {
                if flow
                    .receiver
                    .ack_due
                    .take_if(|due| *due <= self.now)
                    .is_some()
                {
                    flow.opening.trains += 1;
                    let hop = flow.path.data_hops;
                    self.cross(
                        slot,
                        Journey {
                            hop,
                            train: Train::single(self.now),
                            is_syn: false,
                            sent_at,
                        },
                    );
                }
            }
        }
    }

    /// Takes a train over one link.
    fn cross(&mut self, slot: Slot, mut journey: Journey) {
        let path = &self.flows[slot as usize].path;
        journey.cross(
            path,
            &mut self.wires,
            &self.equilibrium,
            &self.law.constants,
        );
        self.schedule(journey.train.last, slot, Step::Reach(journey));
    }

    fn receive(&mut self, slot: Slot, journey: Journey) {
        let tcp = self.scenario.tcp();
        let flow = &mut self.flows[slot as usize];
        let acks = flow
            .receiver
            .receive(journey.train, flow.opening.has_loss(), tcp);
        flow.opening.trains -= i32::from(acks.packets == Packets::ZERO);
        let received = flow.receiver.received;
        let ack_due = flow.receiver.ack_due;
        if tcp.finish == Finish::Delivered && !flow.receiver.has_seen_loss {
            self.report_within(slot, received);
        }
        if let Some(due) = ack_due {
            self.schedule(due, slot, Step::AckTimer(journey.sent_at));
        }
        if acks.packets > Packets::ZERO {
            self.cross(
                slot,
                Journey {
                    train: acks,
                    ..journey
                },
            );
        }
    }

    fn report_within(&mut self, slot: Slot, reached: Packets) {
        while let Some(tag) = self.flows[slot as usize].take_transfer_within(reached) {
            self.reports.add(self.now, tag);
        }
    }

    /// Does what the sender has decided.
    pub fn follow(&mut self, slot: Slot, next: Next) {
        let flow = &mut self.flows[slot as usize];
        match next {
            Next::Send(trains) => {
                for train in &trains {
                    flow.exposure += train.packets;
                }
                let constants = &self.law.constants;
                let sender = Sender {
                    window: flow.opening.presence(),
                    spared_loss: constants.spared_losses / flow.exposure.0,
                    spared_timeouts: constants.spared_timeouts / flow.exposure.0,
                    first_estimate: 0.0,
                };
                self.equilibrium.set_sender(slot, sender, true);
                self.plan_settling(slot);
                for train in trains {
                    let journey = Journey {
                        hop: 0,
                        train,
                        is_syn: false,
                        sent_at: train.first,
                    };
                    self.schedule(train.last, slot, Step::Reach(journey));
                }
            }
            Next::Stall(until) => {
                self.equilibrium.leave(slot);
                self.plan_settling(slot);
                self.schedule(until, slot, Step::Begin);
            }
            Next::Steady(window) => {
                flow.steady = Some(Steady::new(flow.opening.unsent, window, self.now));
                flow.history.is_congested = flow.receiver.has_seen_loss;
                self.begin_stage(slot);
            }
            Next::Done => self.end(slot, self.now),
        }
    }
}
