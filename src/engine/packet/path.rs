//! Each connection's way there and back, as a row of stops that its packets step through.

use rustc_hash::FxHashMap;

use super::segment::Segment;
use crate::scenario::Routes;
use crate::units::LinkId;

/// What happens to a packet that reaches the far end of a link.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stop {
    /// It is offered to this link.
    Forward(LinkId),
    /// This connection's receiver takes it.
    Receive(u32),
    /// This connection's sender takes the ACK.
    Acknowledge(u32),
}

const RECEIVE: u32 = 1 << 30;
const ACKNOWLEDGE: u32 = 1 << 31;

impl Stop {
    /// The high two bits say which kind it is.
    fn packed(self) -> u32 {
        match self {
            Self::Forward(link) => link.0,
            Self::Receive(connection) => RECEIVE + connection,
            Self::Acknowledge(connection) => ACKNOWLEDGE + connection,
        }
    }

    /// The stop that a packet is on its way to.
    #[inline(always)]
    pub fn of(segment: Segment) -> Self {
        match segment.position as u32 {
            link @ ..RECEIVE => Self::Forward(LinkId(link)),
            packed @ RECEIVE..ACKNOWLEDGE => Self::Receive(packed - RECEIVE),
            packed => Self::Acknowledge(packed - ACKNOWLEDGE),
        }
    }
}

/// Where an end puts its packets: a link, and their position on that.
#[derive(Clone, Copy)]
pub(super) struct Exit {
    pub link: LinkId,
    pub position: u64,
}

/// A packet's position is its next stop in the low 32 bits, and that stop's index in the high ones.
/// As it carries its stop along, a packet that arrives need not wait for memory to say what to do.
///
/// A connection's number is reused once it has finished and its last packet has gone, so memory
/// follows the flows in flight.
#[derive(Default)]
pub(super) struct Paths {
    /// Packed.
    stops: Vec<u32>,
    /// For each connection, its first stop and how many it has.
    rows: Vec<(usize, usize)>,
    /// Unused connections, by the length of their rows.
    free: FxHashMap<usize, Vec<u32>>,
}

impl Paths {
    /// Gives the connection's number, which is either an unused one or the next, and the exits of
    /// its sender and its receiver.
    pub fn open(&mut self, routes: &Routes) -> (u32, Exit, Exit) {
        let there = routes.data();
        let back = routes.ack();
        let length = there.len() + back.len();
        let unused = self.free.get_mut(&length).and_then(Vec::pop);
        let connection = unused.unwrap_or(self.rows.len() as u32);
        if unused.is_none() {
            self.rows.push((self.stops.len(), length));
            self.stops.resize(self.stops.len() + length, 0);
        }
        let (first, _) = self.rows[connection as usize];
        let data_exit = self.lay(first, there, Stop::Receive(connection));
        let ack_exit = self.lay(first + there.len(), back, Stop::Acknowledge(connection));
        (connection, data_exit, ack_exit)
    }

    /// Writes the stops of one route, from index `first` on.
    fn lay(&mut self, first: usize, route: &[LinkId], end: Stop) -> Exit {
        let stops = route[1..].iter().copied().map(Stop::Forward).chain([end]);
        for (place, stop) in self.stops[first..].iter_mut().zip(stops) {
            *place = stop.packed();
        }
        Exit {
            link: route[0],
            position: self.position(first),
        }
    }

    #[inline(always)]
    fn position(&self, index: usize) -> u64 {
        (index as u64) << 32 | u64::from(self.stops[index])
    }

    /// The same packet, on its way to the stop after its present one.
    #[inline(always)]
    pub fn forwarded(&self, mut segment: Segment) -> Segment {
        segment.position = self.position((segment.position >> 32) as usize + 1);
        segment
    }

    /// The connection that a packet belongs to.
    pub fn connection(&self, mut segment: Segment) -> u32 {
        loop {
            match Stop::of(segment) {
                Stop::Forward(_) => segment = self.forwarded(segment),
                Stop::Receive(connection) | Stop::Acknowledge(connection) => return connection,
            }
        }
    }

    pub fn retire(&mut self, connection: u32) {
        self.free
            .entry(self.rows[connection as usize].1)
            .or_default()
            .push(connection);
    }
}
