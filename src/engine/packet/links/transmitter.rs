//! What is needed of a link for every packet. It fills one line of the processor's cache.
//!
//! A link does not hold its waiting packets: each is already in the calendar, as its arrival. It
//! only notes when each packet of its *busy period* starts to be sent. At least `n` packets wait if
//! the `n`th from the last has not started, so one comparison tells whether a queue is that long.

use super::event_key::Moment;
use crate::scenario::Link;
use crate::units::{BitRate, Seconds};

/// For [`Transmitter::watched_length`]: the queue must see every packet.
pub(super) const ALWAYS: u32 = u32::MAX;
/// The length that a link's ring in [`Starts`] begins with.
const FIRST_RING: u32 = 8;

#[repr(align(64))]
pub(super) struct Transmitter {
    pub capacity: BitRate,
    pub delay: Seconds,
    /// The release of the last accepted packet.
    pub release: Moment,
    pub accepted: u64,
    pub bytes: u64,
    /// The packets of the latest busy period. All but the first had to wait.
    pub in_period: u32,
    /// A packet that finds fewer than this waiting is accepted without asking the queue.
    pub watched_length: u32,
    /// Its ring in [`Starts`]: where it begins, and its length less one. The length is a power of
    /// two.
    ring: u32,
    mask: u32,
}

impl Transmitter {
    pub fn new(link: &Link, starts: &mut Starts) -> Self {
        Self {
            capacity: link.capacity,
            delay: link.delay,
            release: Moment::default(),
            accepted: 0,
            bytes: 0,
            in_period: 0,
            watched_length: ALWAYS,
            ring: starts.add_ring(FIRST_RING),
            mask: FIRST_RING - 1,
        }
    }

    /// The number in its busy period of a packet that is offered now.
    #[inline(always)]
    pub fn next_in_period(&self, now: Moment) -> u32 {
        self.in_period & self.release.after_mask(now) as u32
    }

    /// Where [`Starts`] has this packet of the busy period, counted from 0.
    #[inline(always)]
    pub fn place(&self, packet: u32) -> usize {
        (self.ring + (packet & self.mask)) as usize
    }

    /// Whether at least `length` packets wait, for a length of 1 or more. The link must be busy.
    pub fn has_waiting(&self, length: u32, now: Moment, starts: &Starts) -> bool {
        if length >= self.in_period {
            return false;
        }
        // It starts at the release of the packet before it, which was scheduled as that started.
        let packet = self.in_period - length;
        let start = Moment {
            time: starts.0[self.place(packet)],
            scheduled: starts.0[self.place(packet - 1)] + 1,
        };
        start.is_after(now)
    }

    /// Makes its ring hold this many waiting packets, the one before them and the next to come.
    pub fn make_room(&mut self, waiting: u32, starts: &mut Starts) {
        let length = self.mask + 1;
        if waiting + 2 <= length {
            return;
        }
        let ring = starts.add_ring(2 * length);
        let mask = 2 * length - 1;
        for packet in self.in_period.saturating_sub(length)..self.in_period {
            starts.0[(ring + (packet & mask)) as usize] = starts.0[self.place(packet)];
        }
        self.ring = ring;
        self.mask = mask;
    }
}

/// The bits of the times at which the latest packets start to be sent, in one ring for each link.
#[derive(Default)]
pub(super) struct Starts(pub Vec<u64>);

impl Starts {
    fn add_ring(&mut self, length: u32) -> u32 {
        let end = u32::try_from(self.0.len() + length as usize);
        let end = end.expect("memory runs out before 2^30 packets wait");
        self.0.resize(end as usize, 0);
        end - length
    }
}
