//! One link in the equilibrium, and when it is in balance.

use super::Slot;
use super::curve::{Curve, Position};
use super::imbalance::{Gauge, SafeRange, Tolerance};
use super::law::Congestion;
use super::path::Hop;
use super::sawtooth::Sawtooth;
use super::units::*;

/// How far a link's load may be from its capacity while it only queues, and once it marks or drops.
const TOLERANCE: f64 = 0.002;
const TOLERANCE_WHEN_CONGESTED: f64 = 0.02;
/// How far a queue may be from what its curve says.
const QUEUE_TOLERANCE: f64 = 0.1;
/// The mix of data and ACKs follows the rates, and the rates follow the mix. The two could swing
/// for ever, so after this many visits in one settling the mix stays as it is.
pub(super) const VISITS_THAT_MOVE_THE_MIX: u32 = 3;

/// Sums over a link's flows.
#[derive(Clone, Copy, Default)]
pub(super) struct Demand {
    /// The share of the time that the link is busy.
    pub load: f64,
    /// Data packets and ACKs alike.
    pub packets: PacketRate,
    /// The part of the load that comes from flows in their opening.
    pub load_of_trains: f64,
    /// The part that comes from ACKs. Those that are dropped are not sent again.
    pub load_of_acks: f64,
}

impl Demand {
    /// It leaves `load_of_trains` to the caller.
    #[inline(always)]
    pub fn add(&mut self, hop: &Hop, rate: PacketRate) {
        let load = hop.load(rate);
        self.load += load;
        self.packets += rate * hop.per_packet;
        if !hop.carries_data {
            self.load_of_acks += load;
        }
    }
}

/// Its first two fields are those of the solver's inner loop, and fill one cache line.
#[derive(Default)]
#[repr(C, align(64))]
pub(super) struct Link {
    pub demand: Demand,
    pub safe: SafeRange,
    pub met_by_data: Congestion,
    /// The rate at which it sends its mix of data and ACKs. By Little's law, that turns a queue
    /// into a delay.
    pub drain: PacketRate,
    pub sawtooth: Sawtooth,
    /// Flows, and which of their hops this is.
    pub users: Vec<(Slot, u32)>,
    /// Trains queue behind each other without help, so a link that has only trains is left alone.
    pub steady_users: u32,
    /// In full packets.
    pub capacity: PacketRate,
    pub curve: Curve,
    pub position: Position,
    pub met_by_acks: Congestion,
    /// The mean round trip of its load.
    pub round_trip: Seconds,
    /// It follows from the other fields, by [`Self::update_gauge`].
    gauge: Gauge,
    /// The imbalance beyond which it becomes dirty: 1, or more while it is deferred.
    pub allowed: f64,
    /// Whether it waits to be balanced.
    pub is_dirty: bool,
    /// Whether it must not be deferred.
    pub is_urgent: bool,
    /// How often it has been balanced in this settling.
    pub visits: u32,
    /// How many visits in a row have moved it up its curve.
    pub rises: u32,
}

/// What a train meets at a link, besides other trains.
pub(super) struct Standing {
    pub congestion: Congestion,
    pub queue: Packets,
}

impl Link {
    pub fn new(capacity: PacketRate, curve: Curve) -> Self {
        Self {
            capacity,
            curve,
            allowed: 1.0,
            ..Self::default()
        }
    }

    pub fn is_marker(&self) -> bool {
        self.curve.marks_from.0.is_finite()
    }

    /// Makes it clean, until its imbalance passes `allowed`.
    pub fn allow(&mut self, allowed: f64) {
        self.is_dirty = false;
        self.allowed = allowed;
        self.safe = self.gauge.safe_range(allowed);
    }

    fn has_queue(&self) -> bool {
        self.met_by_data.delay > Seconds::ZERO
    }

    /// A marker's queue swings in any case, so it needs no precise solution.
    #[inline(always)]
    pub fn tolerance(&self, segment: usize) -> f64 {
        if segment == 0 && !self.is_marker() {
            TOLERANCE
        } else {
            TOLERANCE_WHEN_CONGESTED
        }
    }

    #[inline(always)]
    pub fn met_by(&self, hop: &Hop) -> Congestion {
        if hop.carries_data {
            self.met_by_data
        } else {
            self.met_by_acks
        }
    }

    #[inline(always)]
    pub fn imbalance(&self) -> f64 {
        self.gauge.imbalance(&self.demand)
    }

    /// Whether it still has the queue of steady flows that have all left.
    pub fn has_stale_queue(&self) -> bool {
        self.steady_users == 0 && self.has_queue()
    }

    pub fn needs_visit(&self) -> bool {
        self.imbalance() > 1.0 || self.has_stale_queue()
    }

    pub fn may_be_deferred(&self) -> bool {
        self.is_marker() && self.met_by_data.loss == 0.0 && self.steady_users > 0 && !self.is_urgent
    }

    /// To be called after a visit, and when its first steady flow comes or its last one goes.
    pub fn update_gauge(&mut self) {
        let Position { segment, along } = self.position;
        self.gauge = Gauge::default();
        if self.steady_users > 0 {
            self.gauge.loss = self.met_by_data.loss;
            self.gauge.load = if self.has_queue() {
                Tolerance::either_way(self.tolerance(segment))
            } else {
                Tolerance::above(self.tolerance(0))
            };
            if self.has_queue() && self.visits < VISITS_THAT_MOVE_THE_MIX {
                // On the first segment, any queue is right that does not pass the segment's end.
                (self.gauge.queue_scale, self.gauge.queue) = match segment {
                    0 => (
                        Packets(along) / self.drain,
                        Tolerance::above(QUEUE_TOLERANCE),
                    ),
                    _ => (
                        Packets::ONE / self.drain,
                        Tolerance::either_way(QUEUE_TOLERANCE),
                    ),
                };
            }
        }
        if !self.is_dirty {
            self.allow(self.allowed);
        }
    }

    #[inline(always)]
    pub fn standing(&self) -> Standing {
        let met = self.met_by_data;
        if met.delay == Seconds::ZERO {
            return Standing {
                congestion: met,
                queue: Packets::ZERO,
            };
        }
        let of_trains = (self.demand.load_of_trains / self.demand.load).clamp(0.0, 1.0);
        let of_steady = 1.0 - of_trains;
        // The steady flows' part of the queue, and the same part of the trains', which wait among
        // them.
        let delay = met.delay * (of_steady * (1.0 + of_trains) * self.sawtooth.mean_queue);
        Standing {
            congestion: Congestion {
                delay,
                marks: met.marks * of_steady,
                loss: met.loss * of_steady,
            },
            queue: self.drain * delay,
        }
    }
}
