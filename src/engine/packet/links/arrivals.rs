//! Takes packets off the links, in NS-2's order.

use super::{Event, EventKey, Links, SERIAL_STEP};
use crate::engine::packet::segment::Segment;
#[cfg(target_os = "linux")]
use crate::units::Instant;

impl Links {
    /// Runs to the next arrival, if that comes before `limit`, and gives its packet.
    #[inline(always)]
    pub fn next_arrival(&mut self, limit: &EventKey) -> Option<Segment> {
        // Most often it is in the current bucket, and ties with nothing.
        let is_plain = |event: &Event| event.key.time < limit.time && !self.has_releases;
        if let Some(event) = self.calendar.current.take_untied(is_plain) {
            self.now = event.key.moment();
            return Some(event.segment);
        }
        self.find_next_arrival(limit).map(|event| event.segment)
    }

    /// The same for any event: it moves on to later buckets, orders ties and runs releases.
    #[inline(never)]
    fn find_next_arrival(&mut self, limit: &EventKey) -> Option<Event> {
        loop {
            // Two releases at one time, of packets that began at one time, are in the order of
            // those packets' arrivals. Those arrivals then tied too, and have been noted.
            let order = |event: &Event| {
                let follows_release = event.is_by_release() && !self.has_releases;
                let parent = if follows_release {
                    self.tied_arrivals[event.link()]
                } else {
                    event.key.serial
                };
                (
                    event.key.scheduled,
                    event.parent_scheduled,
                    parent,
                    event.key.serial,
                )
            };
            let (&event, is_tied) = self.calendar.peek(limit.time(), order)?;
            if event.key >= *limit {
                return None;
            }
            self.calendar.current.advance();
            self.now = event.key.moment();
            if self.has_releases && event.is_by_release() {
                self.release(event.link());
                continue;
            }
            if is_tied {
                self.serial += SERIAL_STEP;
                self.tied_arrivals[event.link()] = self.serial;
            }
            return Some(event);
        }
    }

    /// When the next event is due, for a caller that must wait for it.
    #[cfg(target_os = "linux")]
    pub fn next_time(&mut self) -> Option<Instant> {
        let (event, _) = self.calendar.peek(Instant::NEVER, |event| event.key)?;
        Some(event.key.time())
    }
}
