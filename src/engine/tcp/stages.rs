//! The events of a steady flow: a stage ends, its correction is chosen, or a transfer is reported.
//!
//! A corrected flow is reported before or after its fluid ends, but it loads its links until
//! exactly that end. So the correction changes no other flow, and a busy link drains at its
//! capacity.

use super::Slot;
use super::correction::{FITTED, LARGEST_LOG_FACTOR};
use super::history::Summary;
use super::law::Sender;
use super::simulation::TcpSimulation;
use super::steady::Limits;
use super::units::*;
use crate::scenario::{Finish, Variant};

/// DCTCP forgets its first estimate with this time constant, in rounds (RFC 8257).
const DCTCP_MEMORY: f64 = 16.0;
const FORGOTTEN: f64 = 0.05;
/// Until then its window grows no further than this beyond what the marks allow it.
const DCTCP_HEADROOM: f64 = 1.3;

/// When each event of a steady flow is due.
struct Due {
    stage_end: Instant,
    correction: Instant,
    report: Instant,
}

impl TcpSimulation<'_> {
    pub fn begin_stage(&mut self, slot: Slot) {
        let flow = &mut self.flows[slot as usize];
        let Some(steady) = flow
            .steady
            .as_mut()
            .filter(|steady| steady.unsent > Packets::ZERO)
        else {
            return self.end(slot, self.report_time_after_end(slot));
        };
        let limits = Limits {
            full_window: Packets(self.scenario.tcp().window.into()),
            mean_window: self.equilibrium.rate(slot).mean_window,
            round_trip: self.equilibrium.round_trip(slot),
            spacing: flow.path.spacing,
        };
        let age = self.now - flow.began;
        let mut first_estimate = 0.0;
        if self.law.variant == Variant::Dctcp {
            let remembered = libm::exp(-(age / limits.round_trip) / DCTCP_MEMORY);
            if remembered > FORGOTTEN {
                first_estimate = remembered;
                steady.window = steady.window.at_most(limits.mean_window * DCTCP_HEADROOM);
            }
        }
        let duration = age + limits.round_trip * (steady.unsent / steady.window);
        let caution = self.law.caution(self.law.least_timeout, duration);
        let (window, packets) = steady.next_stage(self.now, limits, &self.law);
        flow.exposure += packets;
        let sender = Sender {
            window,
            spared_loss: self.law.constants.spared_losses / flow.exposure.0,
            spared_timeouts: self.law.constants.spared_timeouts * caution / flow.exposure.0,
            first_estimate,
        };
        self.equilibrium.set_sender(slot, sender, false);
        self.plan_settling(slot);
    }

    /// For a flow whose fluid ends now.
    fn report_time_after_end(&self, slot: Slot) -> Instant {
        let tcp = self.scenario.tcp();
        let flow = &self.flows[slot as usize];
        // Packets are answered in pairs, until a loss. So an odd last one waits for the timer.
        let is_odd = (flow.packets.0 + f64::from(u8::from(!tcp.handshake))) % 2.0 == 1.0;
        let waits = is_odd && tcp.finish == Finish::Acked && !flow.history.is_congested;
        let end = if waits {
            self.now + tcp.delayed_ack
        } else {
            self.now
        };
        let later = (self.now - flow.began) * (flow.factor.unwrap_or(1.0) - 1.0);
        end + (later - self.time_after_finish(slot)).at_least(Seconds::ZERO)
    }

    /// How long before its last ACK a transfer counts as finished.
    fn time_after_finish(&self, slot: Slot) -> Seconds {
        match self.scenario.tcp().finish {
            Finish::Acked => Seconds::ZERO,
            Finish::Delivered => {
                self.flows[slot as usize].path.way_back + self.equilibrium.ack_delay(slot)
            }
        }
    }

    /// Gives a flow its new rate, and schedules its next event.
    pub fn update_rate(&mut self, slot: Slot) {
        let flow = &mut self.flows[slot as usize];
        let fastest = Packets::ONE / flow.path.spacing;
        let rate = if flow.awaits_correction(&self.law) {
            let mut seen = self.equilibrium.observe(slot);
            seen.rate = seen.rate.at_most(fastest);
            flow.history.note(self.now, &seen);
            seen.rate
        } else {
            self.equilibrium.achieved_rate(slot).at_most(fastest)
        };
        flow.history.is_congested |= self.equilibrium.is_congested(slot);
        if let Some(steady) = &mut flow.steady {
            steady.set_rate(self.now, rate);
        }
        let due = self.due(slot);
        let next = due
            .stage_end
            .at_most(due.correction)
            .at_most(due.report)
            .at_least(self.now);
        self.steady_events.set(&mut self.positions, slot, next.0);
    }

    fn due(&self, slot: Slot) -> Due {
        let flow = &self.flows[slot as usize];
        let mut due = Due {
            stage_end: Instant::NEVER,
            correction: Instant::NEVER,
            report: Instant::NEVER,
        };
        let Some(steady) = &flow.steady else {
            return due;
        };
        due.stage_end = steady.stage_end();
        let Some(transfer) = flow.transfers.first() else {
            return due;
        };
        let duration = steady.time_when_left(flow.packets - transfer.end) - flow.began;
        let factor = flow.factor.unwrap_or(1.0);
        if flow.awaits_correction(&self.law) && flow.history.is_congested {
            // As late as the smallest factor allows.
            due.correction = flow.began + duration * libm::exp(-LARGEST_LOG_FACTOR);
        }
        let is_at_delivery = self.scenario.tcp().finish == Finish::Delivered;
        // A report that would come after the fluid's end is left to `report_time_after_end`.
        if factor < 1.0 || is_at_delivery || transfer.end < flow.packets {
            let time = duration * factor - self.time_after_finish(slot);
            due.report =
                flow.began + time.at_least(flow.least_time(transfer.end, self.scenario.tcp()));
        }
        due
    }

    pub fn on_steady_event(&mut self, slot: Slot) {
        let due = self.due(slot);
        if due.correction <= self.now {
            self.choose_correction(slot);
        } else if due.report <= self.now {
            self.report_first_transfer(slot);
        } else if due.stage_end <= self.now {
            return self.begin_stage(slot);
        }
        self.equilibrium.mark_changed(slot);
    }

    fn choose_correction(&mut self, slot: Slot) {
        let flow = &mut self.flows[slot as usize];
        let Some(steady) = &flow.steady else { return };
        let end = steady.time_when_left(Packets::ZERO);
        let summary = Summary {
            mean: flow.history.means(steady.began, end),
            opening: &flow.opening,
            path: &flow.path,
            steady_time: end - steady.began,
            duration: end - flow.began,
        };
        let features = summary.features(self.scenario.tcp(), &self.law);
        flow.factor = Some(match &mut self.noted_features {
            Some(noted) => {
                noted.push((flow.transfers[0].tag, features));
                1.0
            }
            None => FITTED.factor(&features),
        });
    }

    fn report_first_transfer(&mut self, slot: Slot) {
        // Luck decides which flow finishes last, but some flow finishes when the link has drained.
        let is_reported = |other: Slot| self.flows[other as usize].transfers.is_empty();
        let mut competitors = self.equilibrium.competitors(slot).peekable();
        let is_last = competitors.peek().is_some() && competitors.all(is_reported);
        let flow = &mut self.flows[slot as usize];
        if is_last && flow.factor.is_some_and(|factor| factor < 1.0) {
            flow.factor = Some(1.0);
        } else {
            self.reports.add(self.now, flow.transfers.remove(0).tag);
        }
    }
}
