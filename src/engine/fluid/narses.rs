//! Narses (Giuli and Baker), read literally: the sender's uplink and the receiver's downlink are
//! each divided by all the flows that their host sends or receives.

use super::Demand;
use super::equal_split::Pooling;
use crate::scenario::Network;
use crate::units::LinkId;

pub(super) struct PerHost;

impl Pooling for PerHost {
    fn pools(&self, network: &Network, demand: &Demand) -> Vec<(LinkId, usize)> {
        let up = demand.loads[0].link;
        let down = demand.loads[demand.loads.len() - 1].link;
        vec![
            (up, network.link(up).from.index()),
            (down, network.link(down).to.index()),
        ]
    }
}
