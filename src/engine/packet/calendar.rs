//! The event queue: by time, and at equal times in the order of scheduling, as in NS-2.
//!
//! Each transmission has two events, a fixed span after its start: the packet's arrival, and the
//! link's release. Transmissions with the same spans form a *lane*. In a lane both kinds of event
//! fall due in the order of the starts, so a lane is one ring with two cursors, and is never sorted.
//! Only the cursors compete, and a network of like links has four however large it is.

use std::hint::select_unpredictable;

use super::path::Segment;
use crate::units::{Instant, LinkId, Seconds};

/// At equal times a packet's arrival comes before its link's release.
const ARRIVAL: usize = 0;
const RELEASE: usize = 1;

/// An event's place in the order of all events: its time's bits, a serial number, then its cursor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Turn {
    // The bits of a time that is not negative sort as the time does.
    time: u64,
    serial: u64,
}

impl Turn {
    pub const NEVER: Self = Self { time: i64::MAX as u64, serial: 0 };

    /// The turn before every event of this instant.
    pub fn first_at(time: Instant) -> Self {
        Self { time: time.0.to_bits(), serial: 0 }
    }

    pub fn time(self) -> Instant {
        Instant(f64::from_bits(self.time))
    }

    /// All ones if this turn is before the other, else 0.
    #[inline(always)]
    fn mask_if_before(self, other: Self) -> u64 {
        let borrow = u64::from(self.serial < other.serial);
        (self.time.wrapping_sub(other.time).wrapping_sub(borrow) as i64 >> 63) as u64
    }

    /// The earlier of two, by masks: the compiler would turn a comparison into a branch.
    #[inline(always)]
    fn earlier(self, other: Self) -> Self {
        let mask = self.mask_if_before(other);
        let pick = |ours: u64, theirs: u64| theirs ^ ((ours ^ theirs) & mask);
        Self { time: pick(self.time, other.time), serial: pick(self.serial, other.serial) }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct LaneId(pub u32);

pub(super) enum LinkEvent {
    /// A packet reaches the far end of a link.
    Arrival(Segment),
    /// A link has put a packet's last bit on the wire.
    Release(LinkId),
}

#[derive(Clone, Copy)]
struct Transmission {
    start: Instant,
    serial: u64,
    segment: Segment,
    link: LinkId,
}

struct Lane {
    /// Its length is a power of two, and counts wrap around it.
    ring: Box<[Transmission]>,
    added: usize,
    /// How many arrivals, and how many releases, have been taken.
    taken: [usize; 2],
    spans: [Seconds; 2],
}

impl Lane {
    #[inline(always)]
    fn at(&self, count: usize) -> &Transmission {
        &self.ring[count & (self.ring.len() - 1)]
    }

    /// Two copies side by side keep every entry at its own count, modulo the new length.
    #[cold]
    fn grow(&mut self) {
        self.ring = self.ring.repeat(2).into();
    }
}

pub(super) struct Calendar {
    lanes: Box<[Lane]>,
    /// A tournament: the second half is each cursor's next turn, and each other entry is the
    /// earlier of its two children.
    winners: Box<[Turn]>,
    /// Counts in steps of the number of cursors, leaving the low bits to name one.
    serial: u64,
}

impl Calendar {
    /// Takes each lane's time to send a packet, and its delay.
    pub fn new(lanes: &[(Seconds, Seconds)]) -> Self {
        let blank =
            Transmission { start: Instant(0.0), serial: 0, segment: Segment::default(), link: LinkId(0) };
        let lane = |&(sending, delay): &(Seconds, Seconds)| Lane {
            ring: Box::new([blank; 2]),
            added: 0,
            taken: [0; 2],
            spans: [sending + delay, sending],
        };
        let winners = vec![Turn::NEVER; 4 * lanes.len().next_power_of_two()].into();
        Self { lanes: lanes.iter().map(lane).collect(), winners, serial: 0 }
    }

    /// Takes a place in the order, for an event that is kept elsewhere.
    #[inline(always)]
    pub fn reserve(&mut self, time: Instant) -> Turn {
        self.serial = self.serial.checked_add(self.winners.len() as u64 / 2).expect("fewer than 2^40 events");
        Turn { serial: self.serial, ..Turn::first_at(time) }
    }

    /// Schedules both events of a transmission that starts now.
    #[inline(always)]
    pub fn transmit(&mut self, now: Instant, LaneId(index): LaneId, link: LinkId, segment: Segment) {
        let (index, serial) = (index as usize, self.reserve(now).serial);
        let lane = &mut self.lanes[index];
        lane.ring[lane.added & (lane.ring.len() - 1)] = Transmission { start: now, serial, segment, link };
        for kind in [ARRIVAL, RELEASE] {
            if lane.taken[kind] == lane.added {
                let cursor = 2 * index + kind;
                let turn = Turn { serial: serial | cursor as u64, ..Turn::first_at(now + lane.spans[kind]) };
                set_head(&mut self.winners, cursor, turn);
            }
        }
        lane.added += 1;
        if lane.added - lane.taken[ARRIVAL].min(lane.taken[RELEASE]) == lane.ring.len() {
            lane.grow();
        }
    }

    /// Removes the next event, if it comes before `limit`.
    #[inline(always)]
    pub fn take_before(&mut self, limit: Turn) -> Option<(Instant, LinkEvent)> {
        let turn = self.winners[1];
        if turn.mask_if_before(limit) == 0 {
            return None;
        }
        let cursor = turn.serial as usize & (self.winners.len() / 2 - 1);
        let (lane, kind) = (&mut self.lanes[cursor / 2], cursor % 2);
        let count = lane.taken[kind];
        lane.taken[kind] = count + 1;
        let (this, next) = (lane.at(count), lane.at(count + 1));
        let time = select_unpredictable(
            count + 1 < lane.added,
            (next.start + lane.spans[kind]).0.to_bits(),
            Turn::NEVER.time,
        );
        set_head(&mut self.winners, cursor, Turn { time, serial: next.serial | cursor as u64 });
        Some((
            turn.time(),
            if kind == RELEASE { LinkEvent::Release(this.link) } else { LinkEvent::Arrival(this.segment) },
        ))
    }
}

#[inline(always)]
fn set_head(winners: &mut [Turn], cursor: usize, mut winner: Turn) {
    let mut node = winners.len() / 2 + cursor;
    winners[node] = winner;
    while node > 1 {
        winner = winner.earlier(winners[node ^ 1]);
        node /= 2;
        winners[node] = winner;
    }
}
