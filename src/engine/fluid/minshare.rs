//! The `minshare` model: each direction of each link is split equally among its flows, and a flow
//! gets its smallest share.

use super::Demand;
use super::equal_split::Pooling;
use crate::scenario::Network;
use crate::units::LinkId;

pub(super) struct PerLink;

impl Pooling for PerLink {
    fn pools(&self, _network: &Network, demand: &Demand) -> Vec<(LinkId, usize)> {
        demand.links().map(|link| (link, link.index())).collect()
    }
}
