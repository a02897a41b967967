//! Carries packets between senders, links and receivers, and runs their timers.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use slab::Slab;

use super::connection::{Connection, Network, State};
use super::links::Links;
use super::path::{Paths, Stop};
use super::receiver::Reply;
use super::rule;
use super::segment::{Flags, Segment};
use super::sender::Ack;
use super::timers::{Purpose, Timers};
use crate::engine::agenda::Agenda;
use crate::engine::{Event, Simulation, Tag};
use crate::records::{LinkUsage, TcpCounts};
use crate::scenario::{Finish, Scenario};
use crate::units::{Instant, LinkId, NodeId};

pub(super) struct PacketSimulation {
    pub network: Network,
    pub paths: Paths,
    pub connections: Vec<Connection>,
    pub persistent: FxHashMap<(NodeId, NodeId), u32>,
    /// One packet can end several transfers.
    pub finished: VecDeque<Event>,
    pub application_timers: Agenda<Tag>,
    pub advances: u64,
    /// For how many more arrivals the links have been prefetched.
    prefetched: usize,
    /// Of the connections whose places have been reused, how many had their estimates overflow.
    pub overflows: usize,
    /// For each connection that has had a packet marked, the transfer that it then carried.
    pub marked: Vec<Tag>,
}

impl PacketSimulation {
    pub fn new(scenario: &Scenario, links: Links) -> Self {
        Self {
            network: Network {
                tcp: *scenario.tcp(),
                links,
                timers: Timers::default(),
                blocks: Slab::new(),
            },
            paths: Paths::default(),
            connections: Vec::new(),
            persistent: FxHashMap::default(),
            finished: VecDeque::new(),
            application_timers: Agenda::new(),
            advances: 0,
            prefetched: 0,
            overflows: 0,
            marked: Vec::new(),
        }
    }

    pub fn open_transfers(&self) -> impl Iterator<Item = (Tag, TcpCounts)> {
        let open = self
            .connections
            .iter()
            .filter(|connection| connection.socket.state == State::Open);
        open.filter_map(|connection| {
            Some((
                connection.socket.stream.first_tag()?,
                connection.sender.counts(),
            ))
        })
    }

    pub fn link_usage(&self, since: Instant) -> Vec<LinkUsage> {
        self.network.links.usage(self.now() - since)
    }

    #[cfg(test)]
    pub fn slots(&self) -> usize {
        self.connections.len()
    }

    /// Runs arrivals up to the pause, or until a transfer finishes.
    pub fn run_arrivals(&mut self) {
        while let Some(segment) = self.network.links.next_arrival(&self.network.timers.pause) {
            self.prefetched = match self.prefetched.checked_sub(1) {
                Some(left) => left,
                None => self
                    .network
                    .links
                    .prefetch(|segment| self.next_link(segment)),
            };
            match Stop::of(segment) {
                Stop::Forward(link) => {
                    let segment = self.paths.forwarded(segment);
                    if !self.network.links.offer(link, segment) {
                        self.on_drop(segment);
                    }
                    continue;
                }
                Stop::Receive(connection) => self.on_data(connection, segment),
                Stop::Acknowledge(connection) => self.on_ack(connection, segment),
            }
            if !self.finished.is_empty() {
                return;
            }
        }
    }

    /// The link that a packet, or the answer to it, will be offered to when it arrives.
    #[inline(always)]
    fn next_link(&self, segment: Segment) -> LinkId {
        match Stop::of(segment) {
            Stop::Forward(link) => link,
            Stop::Receive(number) => self.connections[number as usize].ack_exit.link,
            Stop::Acknowledge(number) => self.connections[number as usize].socket.data_exit.link,
        }
    }

    #[cold]
    fn on_drop(&mut self, segment: Segment) {
        let number = self.paths.connection(segment);
        self.connections[number as usize].forget(segment, &mut self.network);
        self.retire_if_over(number);
    }

    #[inline(always)]
    fn on_data(&mut self, number: u32, segment: Segment) {
        let network = &mut self.network;
        let connection = &mut self.connections[number as usize];
        if segment.flags().has(Flags::MARKED)
            && !std::mem::replace(&mut connection.was_marked, true)
        {
            self.marked.extend(connection.socket.stream.first_tag());
        }
        if connection
            .receiver
            .must_answer_before(segment.flags(), &network.tcp)
        {
            connection.ack_timer.stop();
            connection.send_ack(network);
        }
        let reply = connection
            .receiver
            .receive(segment.number(), segment.flags(), &network.tcp);
        let mut was_dropped = false;
        match reply {
            Reply::Now => {
                if connection.ack_timer.is_running() {
                    connection.ack_timer.stop();
                    connection.socket.in_flight -= 1;
                }
                was_dropped = !connection.send_ack(network);
            }
            Reply::Later => {
                let due = network.links.schedule(network.tcp.delayed_ack);
                network
                    .timers
                    .set(&mut connection.ack_timer, due, number, Purpose::DelayedAck);
            }
        }
        if network.tcp.finish == Finish::Delivered
            && connection.receiver.in_order() >= connection.due
        {
            self.finish_transfers(number);
        }
        if was_dropped {
            self.retire_if_over(number);
        }
    }

    #[inline(always)]
    fn on_ack(&mut self, number: u32, segment: Segment) {
        let connection = &mut self.connections[number as usize];
        let (acked, blocks) = connection.forget(segment, &mut self.network);
        if connection.socket.state == State::Shut {
            return self.retire_if_over(number);
        }
        self.advances += u64::from(acked > connection.sender.acked());
        let has_echo = segment.flags().has(Flags::ECHO);
        let (sender, mut port) = connection.sender_and_port(&mut self.network);
        sender.on_ack(
            Ack {
                number: acked,
                has_echo,
                blocks: blocks.as_deref().unwrap_or_default(),
            },
            &mut port,
        );
        drop(port);
        if acked >= connection.due.min(connection.socket.stream.last) {
            if !connection.is_persistent {
                connection.socket.state = State::Finished;
            }
            self.finish_transfers(number);
        } else if connection.socket.state == State::Open {
            return;
        }
        self.retire_if_over(number);
    }

    /// The highest packet that has reached the event at which transfers end.
    pub fn reached(&self, connection: &Connection) -> i32 {
        match self.network.tcp.finish {
            Finish::Acked => connection.sender.acked(),
            Finish::Delivered => connection.receiver.in_order(),
        }
    }

    #[cold]
    fn finish_transfers(&mut self, number: u32) {
        let reached = self.reached(&self.connections[number as usize]);
        let Connection {
            sender,
            socket,
            due,
            ..
        } = &mut self.connections[number as usize];
        while socket.state != State::Shut
            && let Some((tag, counts)) =
                socket
                    .stream
                    .finish(reached, sender.acked(), sender.counts())
        {
            self.finished.push_back(Event::Finished {
                tag,
                tcp: Some(counts),
            });
        }
        *due = socket.stream.due();
    }

    #[inline(always)]
    pub fn retire_if_over(&mut self, number: u32) {
        let connection = &mut self.connections[number as usize];
        if connection.is_over() {
            connection.socket.timer.stop();
            self.paths.retire(number);
        }
    }

    pub fn run_timer(&mut self) {
        let Some(entry @ (key, number, purpose)) = self.network.timers.pop() else {
            return;
        };
        let connection = &mut self.connections[number as usize];
        let timer = match purpose {
            Purpose::Retransmission => &mut connection.socket.timer,
            Purpose::DelayedAck => &mut connection.ack_timer,
        };
        if !self.network.timers.fires(timer, entry) {
            return;
        }
        self.network.links.run_to(key);
        match purpose {
            Purpose::Retransmission => {
                let (sender, mut port) = connection.sender_and_port(&mut self.network);
                sender.on_timeout(&mut port);
            }
            Purpose::DelayedAck => {
                rule("receiver: the delayed-ACK timer fires");
                connection.send_ack(&mut self.network);
                self.retire_if_over(number);
            }
        }
    }
}
