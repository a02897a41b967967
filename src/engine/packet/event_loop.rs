//! Carries packets between senders, links and receivers, and runs the senders' timers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::LinkUsage;
use super::calendar::Turn;
use super::link::{Discipline, LinkEvent, Links, Segment};
use super::mrg32k3a::Mrg32k3a;
use super::receiver::Receiver;
use super::sender::{Port, Sender};
use crate::engine::ns2::generator_seed;
use crate::engine::stepping::Agenda;
use crate::engine::{Event, Simulation, Tag, Transfer};
use crate::records::TcpCounts;
use crate::scenario::Scenario;
use crate::units::{Instant, LinkId, Seconds};

/// A connection's place in the network. Its slot is reused once it has finished and its last
/// duplicate has gone.
struct Path {
    /// The links there, then the links back.
    links: SmallVec<[LinkId; 4]>,
    links_there: u32,
    /// Its packets in the network, and one more until it has finished.
    holds: u32,
}

/// A timer is restarted at nearly every ACK, so its entry in the heap is moved only when it comes up.
#[derive(Clone, Copy)]
struct Timer {
    due: Turn,
    queued: Turn,
}

struct Endpoints<S> {
    tag: Tag,
    sender: S,
    timer: Timer,
    receiver: Receiver,
}

/// Everything but the ends of the connections.
struct Fabric<Q> {
    now: Instant,
    links: Links<Q>,
    paths: Vec<Path>,
    free_slots: Vec<u32>,
    timeouts: BinaryHeap<Reverse<(Turn, u32)>>,
    /// The turn at which the run of link events must pause: a timeout, a timer or the caller's limit.
    pause: Turn,
}

impl<Q: Discipline> Fabric<Q> {
    #[inline(always)]
    fn forward(&mut self, segment: Segment) {
        let link = self.paths[segment.connection as usize].links[segment.hops as usize];
        if let Some(dropped) = self.links.offer(self.now, link, segment) {
            self.let_go(dropped.connection);
        }
    }

    #[inline(always)]
    fn let_go(&mut self, connection: u32) {
        let path = &mut self.paths[connection as usize];
        path.holds -= 1;
        if path.holds == 0 {
            self.free_slots.push(connection);
        }
    }

    fn queue_timeout(&mut self, connection: u32, timer: &mut Timer) {
        timer.queued = timer.due;
        self.timeouts.push(Reverse((timer.due, connection)));
        self.pause = self.pause.min(timer.due);
    }

    fn next_timeout(&self) -> Turn {
        self.timeouts.peek().map_or(Turn::NEVER, |Reverse((turn, _))| *turn)
    }
}

struct SenderPort<'a, Q> {
    fabric: &'a mut Fabric<Q>,
    connection: u32,
    timer: &'a mut Timer,
}

impl<Q: Discipline> Port for SenderPort<'_, Q> {
    fn now(&self) -> Instant {
        self.fabric.now
    }

    #[inline(always)]
    fn send(&mut self, number: i32) {
        self.fabric.paths[self.connection as usize].holds += 1;
        self.fabric.forward(Segment { connection: self.connection, number, hops: 0, full: number > 0 });
    }

    #[inline(always)]
    fn restart_timer(&mut self, span: Seconds) {
        self.timer.due = self.fabric.links.calendar.reserve(self.fabric.now + span);
        if self.timer.due < self.timer.queued {
            self.fabric.queue_timeout(self.connection, self.timer);
        }
    }

    fn timer_is_running(&self) -> bool {
        self.timer.due != Turn::NEVER
    }
}

const STOPPED: Timer = Timer { due: Turn::NEVER, queued: Turn::NEVER };

pub(super) struct PacketSimulation<'a, S, Q> {
    scenario: &'a Scenario,
    fabric: Fabric<Q>,
    endpoints: Vec<Endpoints<S>>,
    timers: Agenda<Tag>,
    random: Mrg32k3a,
    advances: u64,
}

impl<'a, S: Sender, Q: Discipline> PacketSimulation<'a, S, Q> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let fabric = Fabric {
            now: Instant(0.0),
            links: Links::new(scenario),
            paths: Vec::new(),
            free_slots: Vec::new(),
            timeouts: BinaryHeap::new(),
            pause: Turn::NEVER,
        };
        let random = Mrg32k3a::new(generator_seed(scenario.seed()));
        Self { scenario, fabric, endpoints: Vec::new(), timers: Agenda::new(), random, advances: 0 }
    }

    pub fn open_transfers(&self) -> impl Iterator<Item = (Tag, TcpCounts)> {
        let open = self.endpoints.iter().filter(|ends| !ends.sender.is_finished());
        open.map(|ends| (ends.tag, ends.sender.counts()))
    }

    pub fn link_usage(&self, since: Instant) -> Vec<LinkUsage> {
        self.fabric.links.usage(self.fabric.now - since)
    }

    #[cfg(test)]
    pub fn slots(&self) -> usize {
        self.endpoints.len()
    }

    /// Runs link events up to the pause, or until a transfer finishes.
    fn run_links(&mut self) -> Option<Event> {
        while self.fabric.links.calendar.next_turn() < self.fabric.pause {
            self.fabric.now = self.fabric.links.calendar.next_turn().time();
            match self.fabric.links.calendar.take() {
                LinkEvent::Release(link) => self.fabric.links.release(self.fabric.now, link),
                LinkEvent::Arrival(mut segment) => {
                    let path = &self.fabric.paths[segment.connection as usize];
                    if segment.hops as usize == path.links.len() {
                        if let Some(event) = self.on_ack(segment) {
                            return Some(event);
                        }
                        continue;
                    }
                    if segment.hops == path.links_there {
                        let number =
                            self.endpoints[segment.connection as usize].receiver.receive(segment.number);
                        segment = Segment { number, full: false, ..segment };
                    }
                    self.fabric.forward(segment);
                }
            }
        }
        None
    }

    #[inline(always)]
    fn on_ack(&mut self, Segment { connection, number, .. }: Segment) -> Option<Event> {
        self.fabric.let_go(connection);
        let Endpoints { tag, sender, timer, .. } = &mut self.endpoints[connection as usize];
        if sender.is_finished() {
            return None;
        }
        self.advances += u64::from(number > sender.acked());
        sender.on_ack(number, &mut SenderPort { fabric: &mut self.fabric, connection, timer });
        sender.is_finished().then(|| {
            *timer = STOPPED;
            self.fabric.let_go(connection);
            Event::Finished { tag: *tag, tcp: Some(sender.counts()) }
        })
    }

    fn run_timeout(&mut self) {
        let Some(Reverse((turn, connection))) = self.fabric.timeouts.pop() else { return };
        let Endpoints { sender, timer, .. } = &mut self.endpoints[connection as usize];
        if turn != timer.queued {
            return;
        }
        if turn < timer.due {
            return self.fabric.queue_timeout(connection, timer);
        }
        *timer = STOPPED;
        self.fabric.now = turn.time();
        sender.on_timeout(&mut SenderPort { fabric: &mut self.fabric, connection, timer });
    }
}

impl<S: Sender, Q: Discipline> Simulation for PacketSimulation<'_, S, Q> {
    fn now(&self) -> Instant {
        self.fabric.now
    }

    fn start(&mut self, Transfer { src, dst, bytes, tag }: Transfer) {
        let (network, tcp) = (self.scenario.network(), self.scenario.tcp());
        let (there, back) = (network.route(src, dst), network.route(dst, src));
        let links = there.iter().chain(back.iter()).copied().collect();
        let path = Path { links, links_there: there.len() as u32, holds: 1 };
        let packets = i32::try_from(tcp.packets(bytes)).expect("a transfer has fewer than 2^31 packets");
        let sender = S::new(tcp, packets, self.random.draw());
        let ends = Endpoints { tag, sender, timer: STOPPED, receiver: Receiver::default() };
        let connection = self.fabric.free_slots.pop().unwrap_or(self.endpoints.len() as u32);
        let slot = connection as usize;
        if slot < self.endpoints.len() {
            (self.fabric.paths[slot], self.endpoints[slot]) = (path, ends);
        } else {
            self.fabric.paths.push(path);
            self.endpoints.push(ends);
        }
        self.advances += 1;
        let Endpoints { sender, timer, .. } = &mut self.endpoints[slot];
        sender.open(&mut SenderPort { fabric: &mut self.fabric, connection, timer });
    }

    fn set_timer(&mut self, at: Instant, tag: Tag) {
        self.timers.add(Instant(at.0.max(self.now().0)), tag);
    }

    fn next_event(&mut self, until: Instant) -> Option<Event> {
        if until < self.now() {
            return None;
        }
        let timer = self.timers.next_time();
        let limit = Turn::first_at(Instant(timer.0.min(until.0.next_up())));
        loop {
            self.fabric.pause = limit.min(self.fabric.next_timeout());
            if let Some(event) = self.run_links() {
                return Some(event);
            }
            if self.fabric.next_timeout() >= limit {
                break;
            }
            self.run_timeout();
        }
        if timer > until || timer == Instant::NEVER {
            return None;
        }
        self.fabric.now = timer;
        self.timers.take_due(timer).map(Event::Timer)
    }

    fn advances(&self) -> Option<u64> {
        Some(self.advances)
    }
}
