//! The two ends of a connection, and how they reach the network.

use slab::Slab;

use super::links::Links;
use super::path::Exit;
use super::receiver::{Blocks, Receiver};
use super::segment::{Flags, Segment};
use super::sender::{Port, Sender};
use super::stream::Stream;
use super::timers::{Purpose, Timer, Timers};
use crate::scenario::{HEADER, LastPacket, TcpSettings};
use crate::units::{Bytes, Instant, Seconds};

/// What a SACK block adds to an ACK.
const BLOCK_SIZE: u64 = 8;

/// All that the connections share.
pub(super) struct Network {
    pub tcp: TcpSettings,
    pub links: Links,
    pub timers: Timers,
    /// The numbers and SACK blocks of the ACKs in flight that have any blocks.
    pub blocks: Slab<(i32, Blocks)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Open,
    /// All its data is acknowledged, and no more will come. As in NS-2 its sender still answers
    /// ACKs, but starts no timer.
    Finished,
    /// Cancelled or closed. Its sender is silent.
    Shut,
}

/// What a sender acts through: its data, its timer and its way into the network.
pub(super) struct Socket {
    pub number: u32,
    pub state: State,
    /// Its packets in the network, and any ACK that is being delayed.
    pub in_flight: u32,
    pub data_exit: Exit,
    pub timer: Timer,
    pub stream: Stream,
}

/// The order of its fields keeps what a receiver needs within one line of the processor's cache.
#[repr(C, align(64))]
pub(super) struct Connection {
    pub receiver: Receiver,
    pub ack_exit: Exit,
    pub ack_timer: Timer,
    pub sender: Sender,
    /// The packet that ends the next transfer.
    pub due: i32,
    pub is_persistent: bool,
    pub was_marked: bool,
    pub socket: Socket,
}

impl Connection {
    #[inline(always)]
    pub fn sender_and_port<'a>(
        &'a mut self,
        network: &'a mut Network,
    ) -> (&'a mut Sender, impl Port + 'a) {
        (
            &mut self.sender,
            SenderPort {
                socket: &mut self.socket,
                network,
            },
        )
    }

    /// Sends the receiver's ACK, which takes over a count in [`Socket::in_flight`]. Says whether
    /// the first link accepted it.
    #[inline(always)]
    pub fn send_ack(&mut self, network: &mut Network) -> bool {
        let Exit { link, position } = self.ack_exit;
        let number = self.receiver.in_order();
        let (flags, blocks) = self.receiver.ack(&network.tcp);
        let ack = if blocks.is_empty() {
            Segment::new(position, number, HEADER, flags)
        } else {
            let size = Bytes(HEADER.0 + BLOCK_SIZE * blocks.len() as u64);
            let key = network.blocks.insert((number, Blocks::from_slice(blocks)));
            Segment::new(position, key as i32, size, flags.with(Flags::HAS_BLOCKS))
        };
        let is_accepted = network.links.offer(link, ack);
        if !is_accepted {
            self.forget(ack, network);
        }
        is_accepted
    }

    /// For a packet that has left the network. Gives its number, and any SACK blocks.
    #[inline(always)]
    pub fn forget(&mut self, segment: Segment, network: &mut Network) -> (i32, Option<Blocks>) {
        self.socket.in_flight -= 1;
        if !segment.flags().has(Flags::HAS_BLOCKS) {
            return (segment.number(), None);
        }
        let (number, blocks) = network.blocks.remove(segment.number() as usize);
        (number, Some(blocks))
    }

    /// Whether nothing more can happen to it.
    #[inline(always)]
    pub fn is_over(&self) -> bool {
        self.socket.in_flight == 0 && self.socket.state != State::Open
    }
}

struct SenderPort<'a> {
    socket: &'a mut Socket,
    network: &'a mut Network,
}

impl Port for SenderPort<'_> {
    #[inline(always)]
    fn tcp(&self) -> &TcpSettings {
        &self.network.tcp
    }

    #[inline(always)]
    fn now(&self) -> Instant {
        self.network.links.now()
    }

    #[inline(always)]
    fn send(&mut self, number: i32, flags: Flags) {
        let tcp = &self.network.tcp;
        let size = match tcp.last_packet {
            _ if number == 0 && tcp.handshake => HEADER,
            LastPacket::Full => tcp.packet_size(),
            LastPacket::Exact => self
                .socket
                .stream
                .last_size(number)
                .unwrap_or(tcp.packet_size()),
        };
        let Exit { link, position } = self.socket.data_exit;
        self.socket.in_flight += u32::from(
            self.network
                .links
                .offer(link, Segment::new(position, number, size, flags)),
        );
    }

    #[inline(always)]
    fn restart_timer(&mut self, span: Seconds) {
        let Socket {
            timer,
            number,
            state,
            ..
        } = self.socket;
        if *state != State::Open {
            return timer.stop();
        }
        self.network.timers.set(
            timer,
            self.network.links.schedule(span),
            *number,
            Purpose::Retransmission,
        );
    }

    #[inline(always)]
    fn timer_is_running(&self) -> bool {
        self.socket.timer.is_running()
    }
}
