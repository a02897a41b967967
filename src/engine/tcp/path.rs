//! A flow's way there and back. In this model bare numbers are seconds and packets.

use smallvec::SmallVec;

use crate::scenario::{HEADER, Scenario};
use crate::units::{LinkId, NodeId};

/// A flow's use of one link, by its data or by its ACKs.
#[derive(Clone, Copy)]
pub(super) struct Hop {
    pub link: LinkId,
    /// The time to send one of its packets.
    pub sending: f64,
    pub carries_data: bool,
}

#[derive(Clone, Default)]
pub(super) struct Path {
    pub hops: SmallVec<[Hop; 4]>,
    /// Of a full packet and its ACK, through empty queues.
    pub bare_round_trip: f64,
    /// The time to send a packet on the slowest link.
    pub spacing: f64,
}

impl Path {
    pub fn new(scenario: &Scenario, src: NodeId, dst: NodeId) -> Self {
        let (network, mut path) = (scenario.network(), Self::default());
        for (route, size, carries_data) in [
            (network.route(src, dst), scenario.tcp().packet_size(), true),
            (network.route(dst, src), HEADER, false),
        ] {
            for &link in route.iter() {
                let sending = (size.bits() / network.link(link).capacity).0;
                path.hops.push(Hop { link, sending, carries_data });
                path.bare_round_trip += sending + network.link(link).delay.0;
                path.spacing = path.spacing.max(sending);
            }
        }
        path
    }
}
