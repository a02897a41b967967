//! What an application does to the packet engine: it starts and cancels transfers, sets timers and
//! asks for the next event.

use super::connection::{Connection, Socket, State};
use super::event_loop::PacketSimulation;
use super::links::EventKey;
use super::receiver::Receiver;
use super::sender::Sender;
use super::stream::Stream;
use super::timers::Timer;
use crate::engine::{Event, Handle, Simulation, Tag, Transfer};
use crate::scenario::{Finish, MAX_PACKETS, Routes};
use crate::units::{Instant, NodeId};

impl PacketSimulation {
    /// The sender falls silent. Its packets and their ACKs still cross the network.
    fn shut(&mut self, number: u32) {
        let socket = &mut self.connections[number as usize].socket;
        socket.state = State::Shut;
        socket.timer.stop();
        self.retire_if_over(number);
    }

    fn open(&mut self, transfer: &Transfer, routes: &Routes) -> u32 {
        let (number, data_exit, ack_exit) = self.paths.open(routes);
        let tcp = &self.network.tcp;
        let before_data = if tcp.handshake { 0 } else { -1 };
        let connection = Connection {
            sender: Sender::new(tcp, before_data, self.network.links.draw()),
            socket: Socket {
                number,
                state: State::Open,
                in_flight: 0,
                data_exit,
                timer: Timer::STOPPED,
                stream: Stream::after(before_data),
            },
            due: i32::MAX,
            is_persistent: transfer.lasting,
            was_marked: false,
            receiver: Receiver::default(),
            ack_exit,
            ack_timer: Timer::STOPPED,
        };
        match self.connections.get_mut(number as usize) {
            Some(unused) => {
                self.overflows += usize::from(unused.sender.estimate_has_overflowed());
                *unused = connection;
            }
            None => self.connections.push(connection),
        }
        self.persistent.extend(
            transfer
                .lasting
                .then_some(((transfer.src, transfer.dst), number)),
        );
        number
    }

    /// Changes what a connection has to send.
    fn edit(&mut self, number: u32, change: impl FnOnce(&mut Stream, i32)) {
        let connection = &mut self.connections[number as usize];
        change(&mut connection.socket.stream, connection.sender.highest());
        connection.due = connection.socket.stream.due();
        let last = connection.socket.stream.last;
        let (sender, mut port) = connection.sender_and_port(&mut self.network);
        sender.send_up_to(last, &mut port);
    }
}

impl Simulation for PacketSimulation {
    fn now(&self) -> Instant {
        self.network.links.now()
    }

    fn start(&mut self, transfer: Transfer, routes: &Routes) -> Handle {
        let tcp = &self.network.tcp;
        let packets = i32::try_from(tcp.packets(transfer.bytes))
            .expect("a transfer has fewer than 2^31 packets");
        let last_size = tcp.last_packet_size(transfer.bytes);
        self.advances += 1;
        let known = self
            .persistent
            .get(&(transfer.src, transfer.dst))
            .copied()
            .filter(|_| transfer.lasting);
        // A connection that has run out of numbers gives way to a new one.
        let has_room = |number: &u32| {
            self.connections[*number as usize].socket.stream.last <= MAX_PACKETS as i32 - packets
        };
        let place = known
            .filter(has_room)
            .unwrap_or_else(|| self.open(&transfer, routes));
        self.edit(place, |stream, _| {
            stream.push(transfer.tag, packets, last_size)
        });
        Handle {
            place,
            tag: transfer.tag,
        }
    }

    fn cancel(&mut self, Handle { place, tag }: Handle) {
        let Connection {
            socket,
            is_persistent,
            ..
        } = &self.connections[place as usize];
        let full_size = self.network.tcp.packet_size();
        match socket.state {
            State::Open if *is_persistent => self.edit(place, |stream, highest| {
                stream.cancel(tag, highest, full_size)
            }),
            State::Open if socket.stream.first_tag() == Some(tag) => self.shut(place),
            _ => {}
        }
    }

    fn progress(&mut self, Handle { place, tag }: Handle) -> f64 {
        let connection = &self.connections[place as usize];
        connection
            .socket
            .stream
            .progress(tag, self.reached(connection))
    }

    fn close(&mut self, src: NodeId, dst: NodeId) {
        if let Some(number) = self.persistent.remove(&(src, dst)) {
            self.shut(number);
        }
    }

    fn set_timer(&mut self, at: Instant, tag: Tag) {
        self.application_timers
            .add(Instant(at.0.max(self.now().0)), tag);
    }

    fn next_event(&mut self, until: Instant) -> Option<Event> {
        if until < self.now() {
            return None;
        }
        let timer = self.application_timers.next_time();
        let limit = EventKey::first_at(Instant(timer.0.min(until.0.next_up())));
        while self.finished.is_empty() {
            self.network.timers.pause = limit.min(self.network.timers.first());
            self.run_arrivals();
            if !self.finished.is_empty() || self.network.timers.first() >= limit {
                break;
            }
            self.run_timer();
        }
        if let finished @ Some(_) = self.finished.pop_front() {
            return finished;
        }
        if timer > until || timer == Instant::NEVER {
            return None;
        }
        self.network.links.run_to(EventKey::first_at(timer));
        self.application_timers.take_due(timer).map(Event::Timer)
    }

    fn queues_on_connections(&self) -> bool {
        true
    }

    fn ends_at_sender(&self) -> bool {
        self.network.tcp.finish == Finish::Acked
    }

    fn advances(&self) -> Option<u64> {
        Some(self.advances)
    }

    fn cautions(&self) -> Vec<String> {
        let still_here = self
            .connections
            .iter()
            .filter(|connection| connection.sender.estimate_has_overflowed());
        super::accidents::cautions(
            &self.network.tcp,
            self.overflows + still_here.count(),
            self.network.links.unmarkable_drops,
        )
    }
}
