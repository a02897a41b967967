//! Narses (Giuli and Baker), read literally: the sender's uplink and the receiver's downlink are
//! each divided by all the flows that their host sends or receives.

use smallvec::smallvec;

use super::Demand;
use super::equal_split::{Pooling, Share, Shares};
use crate::scenario::Network;
use crate::units::LinkId;

pub(super) struct PerHost {
    /// By node. Its pool is named by a link that leaves it. Every end of a flow has one, for its
    /// data or its ACKs.
    pools: Vec<LinkId>,
}

impl PerHost {
    pub fn new(network: &Network) -> Self {
        let mut pools = vec![LinkId(0); network.names().len()];
        for (id, link) in (0..).zip(network.links()) {
            pools[link.from.index()] = LinkId(id);
        }
        Self { pools }
    }
}

impl Pooling for PerHost {
    fn shares(&self, network: &Network, demand: &Demand) -> Shares {
        let up = demand.loads[0].link;
        let down = demand.loads[demand.loads.len() - 1].link;
        smallvec![
            Share {
                link: up,
                pool: self.pools[network.link(up).from.index()],
            },
            Share {
                link: down,
                pool: self.pools[network.link(down).to.index()],
            },
        ]
    }
}
