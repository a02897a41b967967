//! What one flow meets in the equilibrium: its bottleneck, its competitors and its rate.

use super::{Equilibrium, Flow};
use crate::engine::tcp::Slot;
use crate::engine::tcp::history::Observed;
use crate::engine::tcp::link::Link;
use crate::engine::tcp::units::*;

impl Equilibrium {
    /// The queueing delay of a flow's ACKs.
    pub fn ack_delay(&self, slot: Slot) -> Seconds {
        let hops = self.flows[slot as usize].hops.iter();
        hops.filter(|(hop, _)| !hop.carries_data)
            .fold(Seconds::ZERO, |sum, (hop, _)| {
                sum + self.link(hop.link).met_by_acks.delay
            })
    }

    /// Whether the flow meets any loss or mark.
    pub fn is_congested(&self, slot: Slot) -> bool {
        let conditions = &self.flows[slot as usize].conditions;
        conditions.loss > 0.0 || conditions.marks > 0.0
    }

    /// The rate of [`Self::observe`]. It is quick where no link of the flow can be left idle.
    pub fn achieved_rate(&self, slot: Slot) -> PacketRate {
        let flow = &self.flows[slot as usize];
        if self
            .law
            .cuts_deeply(flow.conditions.loss, flow.conditions.marks)
        {
            self.observe(slot).rate
        } else {
            flow.rate
        }
    }

    /// The link of a flow's data that drops most, then marks most, then has the longest queue.
    fn bottleneck(&self, flow: &Flow) -> &Link {
        let severity = |link: &Link| {
            (
                link.met_by_data.loss,
                link.met_by_data.marks,
                link.met_by_data.delay,
            )
        };
        let mut worst = self.link(flow.hops[0].0.link);
        for (hop, _) in flow.hops[1..]
            .iter()
            .take_while(|(hop, _)| hop.carries_data)
        {
            if severity(self.link(hop.link)) > severity(worst) {
                worst = self.link(hop.link);
            }
        }
        worst
    }

    /// The other flows whose data crosses this one's bottleneck.
    pub fn competitors(&self, slot: Slot) -> impl Iterator<Item = Slot> {
        let users = self.bottleneck(&self.flows[slot as usize]).users.iter();
        let with_data = users.filter(|(user, hop)| {
            self.flows[*user as usize].hops[*hop as usize]
                .0
                .carries_data
        });
        with_data
            .map(|(user, _)| *user)
            .filter(move |user| *user != slot)
    }

    pub fn observe(&self, slot: Slot) -> Observed {
        let flow = &self.flows[slot as usize];
        let rate = self.rate(slot);
        let mut seen = Observed {
            busy: 1.0,
            ..Observed::default()
        };
        let mut fullest = 0.0_f64;
        for (hop, _) in &flow.hops {
            let link = self.link(hop.link);
            if hop.carries_data {
                seen.busy = seen.busy.min(link.sawtooth.busy);
                seen.second_load = seen.second_load.max(fullest.min(link.demand.load)).min(1.0);
                fullest = fullest.max(link.demand.load);
            } else {
                seen.ack_delay += link.met_by_acks.delay;
                seen.ack_loss += link.met_by_acks.loss;
            }
        }
        let bottleneck = self.bottleneck(flow);
        let has_queue = bottleneck.met_by_data.delay > Seconds::ZERO;
        // A flow that has waited for its timer cannot catch up if a second link is busy too.
        let blocked = self.law.constants.blocking * seen.second_load.powi(2) * rate.stalled;
        Observed {
            rate: flow.rate * (seen.busy * (1.0 - blocked)),
            window: rate.mean_window,
            round_trip: flow.conditions.round_trip,
            loss: flow.conditions.loss,
            marks: flow.conditions.marks,
            stalled: rate.stalled,
            timeout: rate.timeout,
            queue: bottleneck.drain * bottleneck.met_by_data.delay,
            others_round_trip: if has_queue {
                bottleneck.round_trip
            } else {
                flow.conditions.round_trip
            },
            ..seen
        }
    }
}
