//! Each connection's way there and back, as a row of stops that its packets step through.

use rustc_hash::FxHashMap;

use crate::units::LinkId;

/// A SYN, a data packet or an ACK; a packet turns into its own ACK at the receiver.
/// It is one word, so that it is copied in one move.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Segment(u64);

impl Segment {
    const FULL: u64 = 1 << 63;

    /// `full` says whether it carries data.
    #[inline(always)]
    pub fn new(stop: u32, number: i32, full: bool) -> Self {
        Self(u64::from(stop) | (number as u64) << 32 | u64::from(full) << 63)
    }

    #[inline(always)]
    pub fn stop(self) -> u32 {
        self.0 as u32
    }

    /// The packet's number, or the one that it acknowledges.
    #[inline(always)]
    pub fn number(self) -> i32 {
        ((self.0 & !Self::FULL) >> 32) as i32
    }

    #[inline(always)]
    pub fn is_full(self) -> bool {
        self.0 & Self::FULL != 0
    }

    #[inline(always)]
    pub fn at_next_stop(self) -> Self {
        Self(self.0 + 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    /// The packet is offered to the link.
    Forward,
    /// The receiver takes the packet, and offers its ACK to the link.
    Receive,
    /// The sender takes the ACK.
    Acknowledge,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Stop {
    pub action: Action,
    pub link: LinkId,
    pub connection: u32,
}

#[derive(Clone, Copy)]
struct Path {
    first_stop: u32,
    stops: usize,
    /// Its packets in the network, and one more until it has finished.
    holds: u32,
}

/// A connection's number is reused once it has finished and its last duplicate has gone, so memory
/// follows the flows in flight.
#[derive(Default)]
pub(super) struct Paths {
    stops: Vec<Stop>,
    paths: Vec<Path>,
    /// Unused connections, by the length of their rows.
    free: FxHashMap<usize, Vec<u32>>,
}

impl Paths {
    /// Gives the connection's number: either an unused one, or the next.
    pub fn open(&mut self, there: &[LinkId], back: &[LinkId]) -> u32 {
        let stops = there.len() + back.len() + 1;
        let connection = self.free.get_mut(&stops).and_then(Vec::pop).unwrap_or(self.paths.len() as u32);
        let end = Stop { action: Action::Acknowledge, link: there[0], connection };
        if connection as usize == self.paths.len() {
            self.paths.push(Path { first_stop: self.stops.len() as u32, stops, holds: 0 });
            self.stops.resize(self.stops.len() + stops, end);
        }
        let path = &mut self.paths[connection as usize];
        path.holds = 1;
        let row = &mut self.stops[path.first_stop as usize..][..stops];
        for (stop, &link) in row.iter_mut().zip(there.iter().chain(back)) {
            *stop = Stop { action: Action::Forward, link, connection };
        }
        row[there.len()].action = Action::Receive;
        connection
    }

    #[inline(always)]
    pub fn stop_of(&self, segment: Segment) -> Stop {
        self.stops[segment.stop() as usize]
    }

    /// Makes a packet at the connection's first stop. Number 0 is the SYN.
    #[inline(always)]
    pub fn launch(&mut self, connection: u32, number: i32) -> Segment {
        let path = &mut self.paths[connection as usize];
        path.holds += 1;
        Segment::new(path.first_stop, number, number > 0)
    }

    /// Notes that one of the connection's packets has left the network, or that it has finished.
    #[inline(always)]
    pub fn let_go(&mut self, connection: u32) {
        let path = &mut self.paths[connection as usize];
        path.holds -= 1;
        if path.holds == 0 {
            self.retire(connection);
        }
    }

    #[cold]
    fn retire(&mut self, connection: u32) {
        self.free.entry(self.paths[connection as usize].stops).or_default().push(connection);
    }
}
