//! A sender's mean rate, from its window, its round trip, and the losses and marks that it meets.
//!
//! The form is that of Padhye, Firoiu, Towsley and Kurose, "Modeling TCP Throughput", 1998. CUBIC's
//! window is from RFC 9438, and DCTCP's from Alizadeh et al., "Data Center TCP", 2010.

use super::Constants;
use super::path::Hop;
use super::units::*;
use crate::scenario::{TcpSettings, Variant};

/// The smoothed round trip and four times its variation (RFC 6298), if that is an eighth of it.
const TIMEOUT_IN_ROUND_TRIPS: f64 = 1.5;
/// Reno needs this many duplicate ACKs to repair a loss, so a smaller window ends in a timeout.
const DUPLICATES_FOR_LOSS: f64 = 3.0;
/// Padhye et al.'s fit to the doubling of the timer.
const BACKOFF: f64 = 32.0;
/// CUBIC's mean window is this times (round trip / loss)^(3/4).
const CUBIC_WINDOW: f64 = 1.054;

/// What a packet meets at one link.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Congestion {
    pub delay: Seconds,
    /// The shares of packets that are marked, and dropped.
    pub marks: f64,
    pub loss: f64,
}

/// All that sets one flow's rate.
#[derive(Clone, Copy, Default)]
pub(super) struct Conditions {
    pub sender: Sender,
    pub round_trip: Seconds,
    pub loss: f64,
    pub marks: f64,
}

/// The part of the conditions that does not depend on the links.
#[derive(Clone, Copy, Default)]
pub(super) struct Sender {
    /// The most that it keeps in flight now.
    pub window: Packets,
    /// The loss rate, and the timeouts for each packet, that a flow of its length typically
    /// escapes.
    pub spared_loss: f64,
    pub spared_timeouts: f64,
    /// What is left of DCTCP's first estimate, that every packet is marked.
    pub first_estimate: f64,
}

pub(super) struct Rate {
    pub packets: PacketRate,
    pub mean_window: Packets,
    pub timeout: Seconds,
    /// The share of its time that it waits for its timer.
    pub stalled: f64,
}

/// The rules of one variant.
#[derive(Clone, Copy)]
pub(super) struct Law {
    pub constants: Constants,
    pub variant: Variant,
    pub least_timeout: Seconds,
    /// The window's growth for each packet in slow start, and for each round after it. NS-2's
    /// variants count ACKs, so delayed ACKs halve it.
    pub growth: f64,
    /// The share of the window that a loss takes.
    pub decrease: f64,
    /// A loss in a window of w ends in a timeout with the chance `timeout_share + small_window /
    /// w`.
    timeout_share: f64,
    small_window: f64,
}

impl Law {
    pub fn new(tcp: &TcpSettings, constants: Constants) -> Self {
        let variant = tcp.variant;
        let counts_acks = matches!(variant, Variant::Reno | Variant::NewReno | Variant::Sack);
        let (timeout_share, small_window) = match variant {
            Variant::Reno => (constants.timeout_share, DUPLICATES_FOR_LOSS),
            Variant::NewReno => (
                2.0 * constants.sack_timeout_share,
                constants.sack_small_window,
            ),
            _ => (constants.sack_timeout_share, constants.sack_small_window),
        };
        Self {
            constants,
            variant,
            least_timeout: tcp.min_rto.at_least(tcp.clock_tick * 2.0),
            growth: if counts_acks {
                1.0 / tcp.packets_per_ack() as f64
            } else {
                1.0
            },
            decrease: if variant == Variant::Cubic { 0.3 } else { 0.5 },
            timeout_share,
            small_window,
        }
    }

    /// The guess with the least relative error leaves out a timeout unless it is likely. This is
    /// the factor by which it must be likelier, in a flow that takes `duration` without it.
    pub fn caution(&self, timeout: Seconds, duration: Seconds) -> f64 {
        1.0 + self.constants.timeout_caution * libm::log2(1.0 + timeout / duration / 2.0)
    }

    /// Whether a sender that meets these cuts its window by enough to leave a link idle. DCTCP's
    /// cuts for marks are too small for that.
    pub fn cuts_deeply(&self, loss: f64, marks: f64) -> bool {
        loss > 0.0 || (self.variant != Variant::Dctcp && marks > 0.0)
    }

    /// Adds what a hop meets to a flow's conditions, or with a `sign` of -1 takes it out.
    #[inline(always)]
    pub fn add(&self, to: Conditions, hop: &Hop, met: Congestion, sign: f64) -> Conditions {
        let (loss, marks) = match hop.carries_data {
            true => (met.loss, met.marks),
            false => (self.constants.ack_loss * met.loss, 0.0),
        };
        Conditions {
            round_trip: to.round_trip + met.delay * sign,
            loss: to.loss + sign * loss,
            marks: to.marks + sign * marks,
            ..to
        }
    }

    /// It falls continuously as the round trip, the loss or the marks rise. The solver needs that.
    #[inline(always)]
    pub fn rate(&self, at: &Conditions) -> Rate {
        let timeout = self
            .least_timeout
            .at_least(at.round_trip * TIMEOUT_IN_ROUND_TRIPS);
        if at.loss <= 0.0 && at.marks <= 0.0 {
            let mean_window = at.sender.window;
            return Rate {
                packets: mean_window / at.round_trip,
                mean_window,
                timeout,
                stalled: 0.0,
            };
        }
        let loss = (at.loss - at.sender.spared_loss).max(0.0);
        let rounds_each = self.rounds_for_each_packet(at, loss);
        let timeout_chance = (self.timeout_share + self.small_window * rounds_each).min(1.0);
        let timeouts_each = (at.loss * timeout_chance - at.sender.spared_timeouts).max(0.0);
        let stall = timeout * (timeouts_each * (1.0 + BACKOFF * loss * loss));
        let time_each = at.round_trip * rounds_each + stall;
        let arriving = Packets((1.0 - at.loss).clamp(1e-9, 1.0));
        Rate {
            packets: arriving / time_each,
            mean_window: Packets(1.0 / rounds_each),
            timeout,
            stalled: stall / time_each,
        }
    }

    /// The packets of [`Self::rate`], by a shorter way for DCTCP without loss.
    #[inline(always)]
    pub fn packet_rate(&self, at: &Conditions) -> PacketRate {
        if self.variant == Variant::Dctcp && at.loss <= 0.0 {
            let window = at.sender.window;
            window / (at.round_trip * self.dctcp_shrinkage(at, window))
        } else {
            self.rate(at).packets
        }
    }

    /// One over the mean window. Each quadratic joins a window limit to the unlimited law smoothly.
    #[inline(always)]
    fn rounds_for_each_packet(&self, at: &Conditions, loss: f64) -> f64 {
        let is_dctcp = self.variant == Variant::Dctcp;
        let cuts = if is_dctcp { loss } else { loss + at.marks };
        let mut rounds = 1.0 / at.sender.window.0;
        if cuts > 0.0 {
            let mut unlimited = (cuts / (1.5 * self.growth)).sqrt();
            if self.variant == Variant::Cubic {
                let root = (cuts / at.round_trip.0).sqrt();
                unlimited = unlimited.min(root * root.sqrt() / CUBIC_WINDOW);
            }
            let ratio = unlimited / rounds;
            rounds = if ratio < 4.0 / 3.0 {
                rounds * (1.0 + ratio * ratio * 3.0 / 16.0)
            } else {
                unlimited
            };
        }
        if is_dctcp && at.marks > 0.0 {
            rounds *= self.dctcp_shrinkage(at, Packets(1.0 / rounds));
        }
        rounds
    }

    /// The factor by which DCTCP's cuts for marks keep its window below `limit`.
    #[inline(always)]
    fn dctcp_shrinkage(&self, at: &Conditions, limit: Packets) -> f64 {
        // A settled flow's window is 2 / marks. A new one cuts as Reno does, by the square root.
        let marks = at.marks.at_least(0.0).at_most(1.0);
        let when_new =
            (marks.sqrt() - marks) * self.constants.new_flow_cut * at.sender.first_estimate;
        let ratio = (marks + when_new).at_most(1.0) / 2.0 * limit.0;
        // This is 1 + ratio² / 4 up to 2, and the ratio itself from there.
        let below = (2.0 - ratio).at_least(0.0);
        ratio + below * below / 4.0
    }
}
