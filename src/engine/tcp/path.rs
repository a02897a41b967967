//! A flow's way there and back.

use smallvec::SmallVec;

use super::units::*;
use crate::scenario::{HEADER, Routes, Scenario};
use crate::units::LinkId;

/// A flow's use of one link, by its data or by its ACKs.
#[derive(Clone, Copy)]
pub(super) struct Hop {
    pub link: LinkId,
    /// The time that the link spends for each data packet of the flow.
    pub sending: Seconds,
    /// What the link sends for each data packet: 1, or half an ACK if ACKs are delayed.
    pub per_packet: f64,
    pub carries_data: bool,
}

impl Hop {
    /// The share of the link's time that a flow of this rate takes.
    #[inline(always)]
    pub fn load(&self, rate: PacketRate) -> f64 {
        rate.0 * self.sending.0
    }
}

#[derive(Clone, Default)]
pub(super) struct Path {
    /// Those of the data, and then those of the ACKs.
    pub hops: SmallVec<[Hop; 4]>,
    pub data_hops: usize,
    /// Of a full packet and its ACK, through empty queues.
    pub bare_round_trip: Seconds,
    /// The ACK's part of that.
    pub way_back: Seconds,
    /// The time to send a packet on the slowest link.
    pub spacing: Seconds,
}

impl Path {
    pub fn new(scenario: &Scenario, routes: &Routes) -> Self {
        let tcp = scenario.tcp();
        let mut path = Self {
            data_hops: routes.data().len(),
            ..Self::default()
        };
        path.hops.reserve(routes.data().len() + routes.ack().len());
        let ways = [
            (routes.data(), tcp.packet_size(), 1),
            (routes.ack(), HEADER, tcp.packets_per_ack()),
        ];
        for (route, size, packets_for_each) in ways {
            let carries_data = path.hops.is_empty();
            let per_packet = 1.0 / packets_for_each as f64;
            for &id in route {
                let link = scenario.network().link(id);
                let one_packet = size.bits() / link.capacity;
                let sending = one_packet * per_packet;
                path.hops.push(Hop {
                    link: id,
                    sending,
                    per_packet,
                    carries_data,
                });
                path.bare_round_trip += one_packet + link.delay;
                if !carries_data {
                    path.way_back += one_packet + link.delay;
                }
                path.spacing = path.spacing.at_least(sending);
            }
        }
        path
    }
}
