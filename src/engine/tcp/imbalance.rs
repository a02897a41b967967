//! How far a link is from balance, as a multiple of its tolerances.
//!
//! Every change of a flow's rate tests all the flow's links, so this is the solver's inner loop.
//! Most tests end at the [`SafeRange`], which takes four comparisons.

use super::link::Demand;
use super::units::*;

/// How far a value may be above the right one, and below it. The default has no limits.
#[derive(Clone, Copy)]
pub(super) struct Tolerance {
    above: f64,
    below: f64,
}

impl Default for Tolerance {
    fn default() -> Self {
        Self::above(f64::INFINITY)
    }
}

impl Tolerance {
    pub fn above(above: f64) -> Self {
        Self {
            above,
            below: f64::INFINITY,
        }
    }

    pub fn either_way(most: f64) -> Self {
        Self {
            above: most,
            below: most,
        }
    }

    #[inline(always)]
    fn multiple(self, error: f64) -> f64 {
        (error / self.above).at_least(-error / self.below)
    }
}

/// Measures a demand against a link's present state. The default finds every demand in balance.
#[derive(Clone, Copy, Default)]
pub(super) struct Gauge {
    /// The share of the ACKs that the link drops. They are not sent again, so they are no load.
    pub loss: f64,
    pub load: Tolerance,
    /// At full load, the packets of this time are the queue as a share of the one on the curve.
    pub queue_scale: Seconds,
    pub queue: Tolerance,
}

impl Gauge {
    /// At most 1 if the link is in balance.
    #[inline(always)]
    pub fn imbalance(&self, demand: &Demand) -> f64 {
        let excess = demand.load - self.loss * demand.load_of_acks - 1.0;
        let queue_error = (demand.packets * self.queue_scale).0 - demand.load;
        self.load
            .multiple(excess)
            .at_least(self.queue.multiple(queue_error))
    }

    /// Demands whose imbalance is surely no more than `allowed`.
    pub fn safe_range(&self, allowed: f64) -> SafeRange {
        if self.loss > 0.0 {
            return SafeRange::NONE;
        }
        let least_load = 1.0 - allowed * self.load.below;
        let most_load = 1.0 + allowed * self.load.above;
        let mut safe = SafeRange {
            least_load,
            most_load,
            ..SafeRange::ALL
        };
        if self.queue_scale > Seconds::ZERO {
            safe.least_packets = Packets(most_load - allowed * self.queue.below) / self.queue_scale;
            safe.most_packets = Packets(least_load + allowed * self.queue.above) / self.queue_scale;
        }
        safe
    }
}

/// The demands that need no closer look.
#[derive(Clone, Copy)]
pub(super) struct SafeRange {
    least_load: f64,
    least_packets: PacketRate,
    most_load: f64,
    most_packets: PacketRate,
}

impl Default for SafeRange {
    fn default() -> Self {
        Self::ALL
    }
}

impl SafeRange {
    pub const ALL: Self = Self {
        least_load: f64::NEG_INFINITY,
        least_packets: PacketRate(f64::NEG_INFINITY),
        most_load: f64::INFINITY,
        most_packets: PacketRate(f64::INFINITY),
    };
    const NONE: Self = Self {
        least_load: f64::INFINITY,
        ..Self::ALL
    };

    #[inline(always)]
    pub fn holds(&self, demand: &Demand) -> bool {
        (self.least_load <= demand.load)
            & (self.least_packets <= demand.packets)
            & (demand.load <= self.most_load)
            & (demand.packets <= self.most_packets)
    }
}
