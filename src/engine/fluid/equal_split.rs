//! Sharing rules that split each capacity equally among a pool of flows.
//!
//! A flow gets the smallest of its shares. Unlike in max-min, what it leaves unused on its other
//! links goes to nobody.
//!
//! Flows with the same shares form a *bundle*. Invariant: after an update, each bundle runs on the
//! virtual clock of the pool that gives it least. So a pool's new size changes the speed of one
//! clock. An event costs a comparison for each bundle in the pools that it touches, and O(log n)
//! for each that changes its pool.

use rustc_hash::FxHashMap;
use slab::Slab;
use smallvec::SmallVec;

use super::rates::{GroupId, GroupRate};
use super::{Demand, FlowIndex, Rates, SharingRule, entry};
use crate::scenario::Network;
use crate::units::{BitRate, LinkId};

/// A link's capacity, divided by the flows of a pool.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Share {
    pub link: LinkId,
    /// A pool is named by a link, whose virtual clock it uses.
    pub pool: LinkId,
}

pub(super) type Shares = SmallVec<[Share; 2]>;

/// Says which flows are counted together.
pub(super) trait Pooling {
    /// The shares that limit a flow.
    fn shares(&self, network: &Network, demand: &Demand) -> Shares;
}

/// What the flows of a bundle have in common: their shares, and the bits of their cap.
type Key = (Shares, u64);

struct Bundle {
    shares: Shares,
    cap: BitRate,
    flows: u32,
    /// What [`Rates`] was last told. `None` if it must be told again.
    rate: Option<GroupRate>,
}

#[derive(Clone, Default)]
struct Pool {
    flows: u32,
    bundles: Vec<GroupId>,
}

pub(super) struct EqualSplit<'a, P> {
    network: &'a Network,
    pooling: P,
    /// A bundle's id is also that of its group in [`Rates`].
    bundles: Slab<Bundle>,
    by_key: FxHashMap<Key, GroupId>,
    /// By flow.
    bundle_of: Vec<GroupId>,
    /// By the link that names them.
    pools: Vec<Pool>,
    /// One over each pool's flows, as of the last update.
    levels: Vec<f64>,
    /// The flows that have joined since the last update.
    new_flows: Vec<FlowIndex>,
    /// The pools that a flow has joined or left since then.
    changed: Vec<LinkId>,
}

impl<'a, P> EqualSplit<'a, P> {
    pub fn new(network: &'a Network, pooling: P) -> Self {
        let links = network.links().len();
        Self {
            network,
            pooling,
            bundles: Slab::new(),
            by_key: FxHashMap::default(),
            bundle_of: Vec::new(),
            pools: vec![Pool::default(); links],
            levels: vec![1.0; links],
            new_flows: Vec::new(),
            changed: Vec::new(),
        }
    }

    /// The bundle's smallest share, or its cap.
    fn rate_of(&self, bundle: &Bundle) -> GroupRate {
        let mut least = bundle.cap;
        let mut rate = GroupRate::Fixed(bundle.cap);
        for share in &bundle.shares {
            let capacity = self.network.link(share.link).capacity;
            let offered = BitRate(capacity.0 * self.levels[share.pool.index()]);
            if offered < least {
                least = offered;
                rate = GroupRate::Share {
                    link: share.pool,
                    weight: capacity.0,
                };
            }
        }
        rate
    }
}

impl<P: Pooling> SharingRule for EqualSplit<'_, P> {
    fn join(&mut self, flow: FlowIndex, demand: Demand) {
        let shares = self.pooling.shares(self.network, &demand);
        let key = (shares, demand.cap.0.to_bits());
        let id = *self.by_key.entry(key).or_insert_with_key(|(shares, _)| {
            GroupId(self.bundles.insert(Bundle {
                shares: shares.clone(),
                cap: demand.cap,
                flows: 0,
                rate: None,
            }) as u32)
        });
        let bundle = &mut self.bundles[id.index()];
        bundle.flows += 1;
        // Its last flow may have just ended, and a group forgets its rate when it empties.
        bundle.rate = None;
        for share in &bundle.shares {
            let pool = &mut self.pools[share.pool.index()];
            pool.flows += 1;
            if bundle.flows == 1 {
                pool.bundles.push(id);
            }
            self.changed.push(share.pool);
        }
        *entry(&mut self.bundle_of, flow.index()) = id;
        self.new_flows.push(flow);
    }

    fn leave(&mut self, flow: FlowIndex) {
        let id = self.bundle_of[flow.index()];
        let bundle = &mut self.bundles[id.index()];
        bundle.flows -= 1;
        for share in &bundle.shares {
            let pool = &mut self.pools[share.pool.index()];
            pool.flows -= 1;
            if bundle.flows == 0 {
                pool.bundles.retain(|&member| member != id);
            }
            self.changed.push(share.pool);
        }
        if bundle.flows == 0 {
            let bundle = self.bundles.remove(id.index());
            self.by_key.remove(&(bundle.shares, bundle.cap.0.to_bits()));
        }
    }

    fn update_rates(&mut self, rates: &mut Rates) {
        self.changed.sort_unstable();
        self.changed.dedup();
        self.changed
            .retain(|pool| self.pools[pool.index()].flows > 0);
        for &pool in &self.changed {
            let level = 1.0 / f64::from(self.pools[pool.index()].flows);
            self.levels[pool.index()] = level;
            rates.set_level(pool, level);
        }
        for flow in self.new_flows.drain(..) {
            rates.add_to_group(flow, self.bundle_of[flow.index()]);
        }
        for pool in &self.changed {
            for &id in &self.pools[pool.index()].bundles {
                let rate = self.rate_of(&self.bundles[id.index()]);
                if self.bundles[id.index()].rate.replace(rate) != Some(rate) {
                    rates.set_group_rate(id, rate);
                }
            }
        }
        self.changed.clear();
    }
}
