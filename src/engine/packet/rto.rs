//! The retransmission timeout (RFC 6298), in NS-2's fixed point and 10 ms ticks.

use super::sender::branch;
use crate::units::{Instant, Seconds};

const TICK: f64 = 0.01;
const FIRST_RTO: f64 = 3.0;
const LEAST_RTO: f64 = 0.2;
const LONGEST_SPAN: f64 = 60.0;

pub(super) struct Rto {
    /// In eighths of a tick.
    smoothed: i64,
    /// In quarters of a tick.
    variation: i64,
    rto: f64,
    backoff: f64,
    phase: f64,
}

impl Rto {
    pub fn new(draw: f64) -> Self {
        Self { smoothed: 0, variation: 0, rto: FIRST_RTO, backoff: 1.0, phase: TICK * draw }
    }

    #[inline(always)]
    pub fn span(&self) -> Seconds {
        let rto = if branch(self.rto < LEAST_RTO) { LEAST_RTO } else { self.rto };
        Seconds(if branch(rto * self.backoff > LONGEST_SPAN) { LONGEST_SPAN } else { rto * self.backoff })
    }

    pub fn sample(&mut self, sent: Instant, now: Instant) {
        let rtt = (now - sent).0;
        let ticks = ((rtt + into_tick((now.0 - rtt) + self.phase)) / TICK) as i64;
        let ticks = if branch(ticks < 1) { 1 } else { ticks };
        if branch(self.smoothed == 0) {
            (self.smoothed, self.variation) = (8 * ticks, 2 * ticks);
        } else {
            let surprise = ticks - (self.smoothed >> 3);
            self.smoothed = (self.smoothed + surprise).max(1);
            self.variation = (self.variation + surprise.abs() - (self.variation >> 2)).max(1);
        }
        self.rto = ((8 * self.variation + self.smoothed) >> 3) as f64 * TICK;
        self.backoff = 1.0;
    }

    pub fn back_off(&mut self) {
        if branch(self.backoff < 64.0) || branch(self.span().0 < LONGEST_SPAN) {
            self.backoff *= 2.0;
        }
        if branch(self.backoff > 8.0) {
            self.variation += self.smoothed >> 3;
            self.smoothed = 0;
        }
    }
}

fn into_tick(time: f64) -> f64 {
    time % TICK
}
