//! What the rise and fall of the windows does to a congested link: its queue is not always full,
//! and at times it is idle.

use super::law::{Conditions, Congestion, Law};
use super::path::Hop;
use super::units::*;
use crate::scenario::Variant;

#[derive(Clone, Copy)]
pub(super) struct Sawtooth {
    /// The share of the time that the link has something to send.
    pub busy: f64,
    /// The mean queue, as a share of the one at which the link drops or marks.
    pub mean_queue: f64,
}

impl Default for Sawtooth {
    fn default() -> Self {
        Self {
            busy: 1.0,
            mean_queue: 1.0,
        }
    }
}

impl Sawtooth {
    /// `users` leave out what they meet at this link, whose queue then holds `queue`.
    pub fn of(users: &[(Conditions, Hop)], queue: Packets, met: Congestion, law: &Law) -> Self {
        if !law.cuts_deeply(met.loss, met.marks) {
            return Self::default();
        }
        let mut pipe = Packets::ZERO;
        // One over the number of flows, if they are alike.
        let mut concentration = 0.0;
        // The shares of the load from flows that cut their windows, and that wait for timers.
        let mut cutting = 0.0;
        let mut stalled = 0.0;
        for (rest, hop) in users.iter().filter(|(_, hop)| hop.carries_data) {
            let rate = law.rate(&law.add(*rest, hop, met, 1.0));
            let share = hop.load(rate.packets);
            pipe += rate.packets * rest.round_trip;
            concentration += share * share;
            cutting += share * ((met.loss + met.marks) / rest.sender.spared_loss).min(1.0);
            stalled += share * rate.stalled * (1.0 - met.delay / rate.timeout).max(0.0);
        }
        if concentration <= 0.0 {
            return Self::default();
        }
        let constants = &law.constants;
        let cutting = f64::min(cutting, 1.0);
        // A lone flow overflows its queue by one packet. Among others it loses several at once.
        let crowded = (2.0 * (1.0 - concentration)).clamp(0.0, 1.0);
        let cuts_twice = law.variant == Variant::Reno && met.loss > 0.0;
        let decrease = law.decrease
            + if cuts_twice {
                constants.extra_fall * crowded
            } else {
                0.0
            };
        // The windows of n flows swing together by 1 / sqrt(n) as much (Appenzeller, Keslassy and
        // McKeown, 2004). In the same way, n flows stall as if sqrt(n) did so independently.
        let together = concentration.sqrt().min(1.0);
        let fall = (pipe + queue) * (decrease * together);
        let shortfall = (fall - queue).at_least(Packets::ZERO);
        let idle_after_cuts = cutting * (shortfall / pipe) * (shortfall / fall) / 2.0;
        let all_stalled = libm::pow(f64::min(stalled, 1.0), 1.0 / together);
        let idle_in_timeouts = constants.stall_idle * crowded * all_stalled;
        Self {
            busy: (1.0 - idle_after_cuts) * (1.0 - idle_in_timeouts).max(0.05),
            mean_queue: 1.0 / (1.0 + constants.queue_dip * cutting * (fall / queue)),
        }
    }
}
