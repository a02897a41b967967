//! The `minshare` model: each direction of each link is split equally among its flows, and a flow
//! gets its smallest share.

use super::Demand;
use super::equal_split::{Pooling, Share, Shares};
use crate::scenario::Network;

pub(super) struct PerLink;

impl Pooling for PerLink {
    fn shares(&self, _network: &Network, demand: &Demand) -> Shares {
        demand
            .links()
            .map(|link| Share { link, pool: link })
            .collect()
    }
}
