//! The order of events. As in NS-2, events of equal time run in the order in which they were
//! scheduled.

use crate::units::Instant;

/// What events are sorted by. Times are held as their bits, which sort as times that are not
/// negative do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct EventKey {
    pub(super) time: u64,
    /// When it was scheduled, plus one. What an application does at an instant comes first, with 0.
    pub(super) scheduled: u64,
    pub(super) serial: u64,
}

impl EventKey {
    pub const NEVER: Self = Self::first_at(Instant::NEVER);

    /// The key before every event of this instant.
    pub const fn first_at(time: Instant) -> Self {
        Self {
            time: time.0.to_bits(),
            scheduled: 0,
            serial: 0,
        }
    }

    #[inline(always)]
    pub fn time(self) -> Instant {
        Instant(f64::from_bits(self.time))
    }

    #[inline(always)]
    pub(super) fn moment(self) -> Moment {
        Moment {
            time: self.time,
            scheduled: self.scheduled,
        }
    }

    /// What [`Self::scheduled`] holds for an event that is scheduled at this time.
    #[inline(always)]
    pub(super) fn stamp(time: Instant) -> u64 {
        time.0.to_bits() + 1
    }
}

/// An [`EventKey`] without its serial number. It is enough to order an event against a release.
#[derive(Clone, Copy, Default)]
pub(super) struct Moment {
    pub time: u64,
    pub scheduled: u64,
}

impl Moment {
    #[inline(always)]
    pub fn time(self) -> Instant {
        Instant(f64::from_bits(self.time))
    }

    /// All ones if it is after `other`, and else 0. It is the sign of a 128-bit subtraction.
    #[inline(always)]
    pub fn after_mask(self, other: Self) -> u64 {
        let borrow = u64::from(other.scheduled < self.scheduled);
        (other.time.wrapping_sub(self.time).wrapping_sub(borrow) as i64 >> 63) as u64
    }

    #[inline(always)]
    pub fn is_after(self, other: Self) -> bool {
        self.after_mask(other) != 0
    }
}
