//! Sharing rules that split each capacity equally among a pool of flows.
//!
//! A flow gets the smallest of its shares. Unlike in max-min, what it leaves unused on its other
//! links goes to nobody. An event costs time in proportion to the flows in the pools it touches.

use smallvec::SmallVec;

use super::{Demand, FlowIndex, Rates, SharingRule, entry};
use crate::scenario::Network;
use crate::units::{BitRate, LinkId};

/// Says which flows are counted together.
pub(super) trait Pooling {
    /// The links that limit a flow, each with the pool that divides its capacity. Pools are
    /// numbered below the network's count of links or of nodes.
    fn pools(&self, network: &Network, demand: &Demand) -> Vec<(LinkId, usize)>;
}

/// A capacity, and the pool that divides it.
struct Share {
    capacity: BitRate,
    pool: usize,
}

#[derive(Default)]
struct Flow {
    shares: SmallVec<[Share; 2]>,
    cap: f64,
    /// What [`Rates`] was last told.
    rate: Option<BitRate>,
}

pub(super) struct EqualSplit<'a, P> {
    network: &'a Network,
    pooling: P,
    flows: Vec<Flow>,
    /// The flows in each pool.
    pools: Vec<Vec<FlowIndex>>,
    /// The pools that a flow has joined or left since the last update.
    changed: Vec<usize>,
}

impl<'a, P> EqualSplit<'a, P> {
    pub fn new(network: &'a Network, pooling: P) -> Self {
        let pools = vec![Vec::new(); network.links().len().max(network.names().len())];
        Self {
            network,
            pooling,
            flows: Vec::new(),
            pools,
            changed: Vec::new(),
        }
    }
}

impl<P: Pooling> SharingRule for EqualSplit<'_, P> {
    fn join(&mut self, flow: FlowIndex, demand: Demand) {
        let pools = self.pooling.pools(self.network, &demand);
        for &(_, pool) in &pools {
            self.pools[pool].push(flow);
            self.changed.push(pool);
        }
        let shares = pools.into_iter().map(|(link, pool)| Share {
            capacity: self.network.link(link).capacity,
            pool,
        });
        *entry(&mut self.flows, flow.index()) = Flow {
            shares: shares.collect(),
            cap: demand.cap.0,
            rate: None,
        };
    }

    fn leave(&mut self, flow: FlowIndex) {
        for &Share { pool, .. } in &self.flows[flow.index()].shares {
            self.pools[pool].retain(|&member| member != flow);
            self.changed.push(pool);
        }
    }

    fn update_rates(&mut self, rates: &mut Rates) {
        self.changed.sort_unstable();
        self.changed.dedup();
        for &flow in self.changed.drain(..).flat_map(|pool| &self.pools[pool]) {
            let member = &mut self.flows[flow.index()];
            let offered = |share: &Share| share.capacity.0 / self.pools[share.pool].len() as f64;
            let least = member.shares.iter().map(offered).fold(member.cap, f64::min);
            let rate = BitRate(least);
            if member.rate.replace(rate) != Some(rate) {
                rates.set(flow, rate);
            }
        }
    }
}
