//! What the calendar holds: a packet's arrival at the far end of a link, or a link's release.

use super::bucket::Timed;
use super::event_key::EventKey;
use crate::engine::packet::segment::Segment;
use crate::units::Instant;

/// The low bits of an event's serial number hold its link, and [`BY_RELEASE`].
const LINK_BITS: u32 = 21;
/// On an arrival: the packet had to wait, so a release began its sending. Where releases are
/// simulated: the event is one.
pub(super) const BY_RELEASE: u64 = 1 << LINK_BITS;
pub(super) const SERIAL_STEP: u64 = 2 * BY_RELEASE;

#[derive(Clone, Copy)]
pub(super) struct Event {
    /// It was scheduled when the packet's sending began.
    pub key: EventKey,
    /// When the event that began the sending was itself scheduled.
    pub parent_scheduled: u64,
    pub segment: Segment,
}

impl Timed for Event {
    #[inline(always)]
    fn time(&self) -> Instant {
        self.key.time()
    }
}

impl Event {
    pub fn link(&self) -> usize {
        (self.key.serial % BY_RELEASE) as usize
    }

    #[inline(always)]
    pub fn is_by_release(&self) -> bool {
        self.key.serial & BY_RELEASE != 0
    }
}
