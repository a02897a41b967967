//! What a steady flow has met on average, as dimensionless features for the fitted correction.

use super::law::Law;
use super::opening::Opening;
use super::path::Path;
use super::units::*;
use crate::scenario::{TcpSettings, Variant};

pub(super) const FEATURES: usize = 21;
pub(super) type Features = [f64; FEATURES];
const AVERAGED: usize = 13;

/// A flow's state in the equilibrium.
#[derive(Clone, Copy, Default)]
pub(super) struct Observed {
    /// What it really gets, as loss leaves links idle at times.
    pub rate: PacketRate,
    pub window: Packets,
    pub round_trip: Seconds,
    pub loss: f64,
    pub marks: f64,
    pub stalled: f64,
    pub timeout: Seconds,
    /// The queueing delay and the loss of its ACKs.
    pub ack_delay: Seconds,
    pub ack_loss: f64,
    /// The least share of the time that one of its links is busy.
    pub busy: f64,
    /// The load of its second fullest link.
    pub second_load: f64,
    /// At its bottleneck: the queue, and the mean round trip of all flows.
    pub queue: Packets,
    pub others_round_trip: Seconds,
}

/// Integrals over time.
#[derive(Clone, Default)]
pub(super) struct History {
    sums: [f64; AVERAGED],
    latest: [f64; AVERAGED],
    since: Instant,
    /// Whether it has met any loss or mark.
    pub is_congested: bool,
}

impl History {
    pub fn note(&mut self, now: Instant, seen: &Observed) {
        self.sums = self.sums_until(now);
        self.since = now;
        self.latest = [
            seen.rate.0,
            seen.window.0,
            seen.round_trip.0,
            seen.loss,
            seen.marks,
            seen.stalled,
            seen.timeout.0,
            seen.ack_delay.0,
            seen.ack_loss,
            seen.busy,
            seen.second_load,
            seen.queue.0,
            seen.others_round_trip.0,
        ];
    }

    fn sums_until(&self, end: Instant) -> [f64; AVERAGED] {
        std::array::from_fn(|index| self.sums[index] + self.latest[index] * (end - self.since).0)
    }

    /// The means from `start` to `end`, if things stay as they are.
    pub fn means(&self, start: Instant, end: Instant) -> Observed {
        let mean = self.sums_until(end).map(|sum| sum / (end - start).0);
        Observed {
            rate: PacketRate(mean[0]),
            window: Packets(mean[1]),
            round_trip: Seconds(mean[2]),
            loss: mean[3],
            marks: mean[4],
            stalled: mean[5],
            timeout: Seconds(mean[6]),
            ack_delay: Seconds(mean[7]),
            ack_loss: mean[8],
            busy: mean[9],
            second_load: mean[10],
            queue: Packets(mean[11]),
            others_round_trip: Seconds(mean[12]),
        }
    }
}

/// What is known of a flow when its correction is chosen.
pub(super) struct Summary<'a> {
    pub mean: Observed,
    pub opening: &'a Opening,
    pub path: &'a Path,
    /// How long it is steady, and how long it takes in all.
    pub steady_time: Seconds,
    pub duration: Seconds,
}

impl Summary<'_> {
    /// Each is of the order of 1.
    pub fn features(&self, tcp: &TcpSettings, law: &Law) -> Features {
        let mean = &self.mean;
        let packets = mean.rate * self.steady_time;
        let log = |ratio: f64| libm::log(ratio) / 2.0;
        let flag = |is_so: bool| f64::from(u8::from(is_so));
        [
            flag(law.variant == Variant::Reno),
            flag(law.variant == Variant::Cubic),
            flag(tcp.delayed_ack > Seconds::ZERO),
            self.steady_time / self.duration,
            f64::from(self.opening.timeouts),
            self.opening.overshoot.sqrt(),
            log(1.0 + packets / mean.window),
            log(1.0 + packets.0 * mean.loss),
            log(mean.window.0),
            mean.window.0 / f64::from(tcp.window),
            log(1.0 + mean.queue.0),
            log(mean.timeout / mean.round_trip),
            log((mean.rate * self.path.spacing).0),
            log(mean.round_trip / mean.others_round_trip) * 4.0,
            self.path.bare_round_trip / mean.round_trip,
            mean.ack_delay / mean.round_trip * 2.0,
            mean.ack_loss.sqrt() * 5.0,
            mean.marks.sqrt() * 2.0,
            mean.stalled * 2.0,
            (1.0 - mean.busy) * 5.0,
            mean.second_load,
        ]
    }
}
