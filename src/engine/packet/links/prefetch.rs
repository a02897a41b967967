//! Brings into the processor's cache the links that the next packets will be offered to.
//!
//! In a large network nearly every packet finds its link outside the cache, and the event loop
//! would wait for each in turn. These loops are so short that the waits overlap. They change
//! nothing.

use std::hint::black_box;

use smallvec::SmallVec;

use super::{Links, Transmitter};
use crate::engine::packet::segment::Segment;
use crate::units::LinkId;

/// From this many links on, prefetching gains more than it costs.
const MANY_LINKS: usize = 10_000;
/// How many arrivals are prefetched together.
const PREFETCHED: usize = 128;

impl Links {
    /// Says after how many arrivals to call it again.
    #[inline(never)]
    pub fn prefetch(&self, next_link: impl Fn(Segment) -> LinkId) -> usize {
        if self.transmitters.len() < MANY_LINKS {
            return usize::MAX;
        }
        let events = self.calendar.current.pending().take(PREFETCHED);
        let transmitters: SmallVec<[&Transmitter; PREFETCHED]> = events
            .map(|event| &self.transmitters[next_link(event.segment).index()])
            .collect();
        for transmitter in &transmitters {
            black_box(transmitter.in_period);
        }
        for transmitter in &transmitters {
            let packet = transmitter.next_in_period(self.now);
            let watched = packet.saturating_sub(transmitter.watched_length);
            black_box(self.starts.0[transmitter.place(packet)]);
            black_box(self.starts.0[transmitter.place(watched)]);
        }
        transmitters.len()
    }
}
