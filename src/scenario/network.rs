//! Directed links, and the route between each pair of hosts.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::Flow;
use super::routing::{Pair, Router};
use crate::error::{Problem, quoted};
use crate::units::{BitRate, LinkId, NodeId, Seconds};

/// One direction of a wire, with a queue at its entrance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The node that sends.
    pub from: NodeId,
    /// The node that receives.
    pub to: NodeId,
    /// Its capacity.
    pub capacity: BitRate,
    /// Its propagation delay.
    pub delay: Seconds,
    /// NS-2's queue limit, in packets. One fewer can wait.
    pub queue: u32,
}

/// The links that a flow crosses, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Route(SmallVec<[LinkId; 4]>);

impl Route {
    pub(crate) fn of(links: impl Iterator<Item = LinkId>) -> Self {
        Self(links.collect())
    }
}

impl std::ops::Deref for Route {
    type Target = [LinkId];
    fn deref(&self) -> &[LinkId] {
        &self.0
    }
}

/// A host of a star.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StarHost {
    pub name: String,
    pub up: BitRate,
    pub down: BitRate,
    pub delay: Seconds,
}

/// A name that none of these has.
pub(super) fn hub_name<'a>(hosts: impl Iterator<Item = &'a StarHost> + Clone) -> String {
    let mut name = "hub".to_owned();
    while hosts.clone().any(|host| host.name == name) {
        name.push('_');
    }
    name
}

/// Nodes, links and routes. Every engine takes its routes from here.
#[derive(Debug, PartialEq)]
pub struct Network {
    names: Arc<[String]>,
    hosts: Vec<NodeId>,
    links: Vec<Link>,
    /// For each node, the capacity of all its links out, and of all its links in.
    access: Vec<(BitRate, BitRate)>,
    /// For the pairs that talk. A star needs none.
    routes: Option<FxHashMap<Pair, Route>>,
    later_routes: LaterRoutes,
}

/// The routes that applications have asked for. They follow from the links, so they make no two networks differ.
#[derive(Debug, Default)]
struct LaterRoutes(Mutex<FxHashMap<Pair, Option<Route>>>);

impl PartialEq for LaterRoutes {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Network {
    /// Host `i` sends on link `2i` and receives on link `2i + 1`. The hub is the last node.
    pub(crate) fn star(hosts: Vec<StarHost>, queue: u32) -> Self {
        let hub = NodeId(hosts.len() as u32);
        let ids: Vec<NodeId> = (0..hub.0).map(NodeId).collect();
        let links = hosts.iter().zip(&ids).flat_map(|(host, &id)| {
            let link = |from, to, capacity| Link { from, to, capacity, delay: host.delay, queue };
            [link(id, hub, host.up), link(hub, id, host.down)]
        });
        let links = links.collect();
        let hub_name = hub_name(hosts.iter());
        let names = hosts.into_iter().map(|host| host.name).chain([hub_name]).collect();
        Self { routes: None, ..Self::graph(names, ids, links) }
    }

    /// It has no routes yet.
    pub(super) fn graph(names: Vec<String>, hosts: Vec<NodeId>, links: Vec<Link>) -> Self {
        let mut access = vec![(BitRate(0.0), BitRate(0.0)); names.len()];
        for link in &links {
            access[link.from.index()].0.0 += link.capacity.0;
            access[link.to.index()].1.0 += link.capacity.0;
        }
        Self {
            names: names.into(),
            hosts,
            links,
            access,
            routes: Some(FxHashMap::default()),
            later_routes: LaterRoutes::default(),
        }
    }

    /// Finds the routes there and back for every flow.
    pub(super) fn connect(&mut self, flows: &[Flow]) -> Result<(), Problem> {
        if !self.is_star() {
            let pairs = flows.iter().flat_map(|flow| [(flow.src, flow.dst), (flow.dst, flow.src)]);
            let routes = Router::new(self.names.len(), &self.links).routes(pairs.collect());
            self.routes = Some(routes.map_err(|pair| self.no_route(pair))?);
        }
        Ok(())
    }

    fn no_route(&self, (src, dst): Pair) -> Problem {
        let cause =
            format!("there is no route from {} to {}", quoted(self.name(src)), quoted(self.name(dst)));
        Problem::new(
            cause,
            "add links, one row for each direction: a flow needs a way there, and a way back for its ACKs",
        )
    }

    /// Whether every host reaches the first, and the first every host.
    pub(super) fn check_connected(&self) -> Result<(), Problem> {
        let pairs = self.hosts[1..]
            .iter()
            .flat_map(|&host| [(host, self.hosts[0]), (self.hosts[0], host)])
            .filter(|_| !self.is_star());
        Router::new(self.names.len(), &self.links)
            .routes(pairs.collect())
            .map(drop)
            .map_err(|pair| self.no_route(pair))
    }

    /// Whether data can go from one host to another, and its ACKs come back.
    pub(crate) fn check_pair(&self, src: NodeId, dst: NodeId) -> Result<(), Problem> {
        let nodes = if self.is_star() { self.hosts.len() } else { self.names.len() };
        if src == dst || src.index() >= nodes || dst.index() >= nodes {
            return Err(Problem::new(
                format!("nodes {} and {} are not two hosts of the network", src.0, dst.0),
                "choose two different ones of its hosts",
            ));
        }
        [(src, dst), (dst, src)]
            .into_iter()
            .find(|&pair| !self.is_star() && self.find_route(pair).is_none())
            .map_or(Ok(()), |pair| Err(self.no_route(pair)))
    }

    fn find_route(&self, pair: Pair) -> Option<Route> {
        let later = || self.later_routes.0.lock().unwrap_or_else(PoisonError::into_inner);
        self.routes.as_ref()?.get(&pair).cloned().or_else(|| {
            let known = later().get(&pair).cloned();
            // The search runs on the thread pool, so the lock must not be held during it.
            known.unwrap_or_else(|| {
                let found = Router::new(self.names.len(), &self.links)
                    .routes(vec![pair])
                    .ok()
                    .and_then(|routes| routes.into_values().next());
                later().entry(pair).or_insert(found).clone()
            })
        })
    }

    pub(crate) fn is_star(&self) -> bool {
        self.routes.is_none()
    }

    /// The capacity of all a node's links out, and of all its links in.
    pub(crate) fn access(&self, node: NodeId) -> (BitRate, BitRate) {
        self.access[node.index()]
    }

    /// The nodes that can send and receive.
    pub fn hosts(&self) -> &[NodeId] {
        &self.hosts
    }

    /// A node's name in files.
    pub fn name(&self, node: NodeId) -> &str {
        &self.names[node.index()]
    }

    /// All links, in order of [`LinkId`].
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// One link.
    pub fn link(&self, link: LinkId) -> &Link {
        &self.links[link.index()]
    }

    /// The way from one host to another.
    ///
    /// # Panics
    /// If there is none. There is always one each way between the ends of a [`Flow`] of its scenario.
    pub fn route(&self, src: NodeId, dst: NodeId) -> Route {
        match self.routes {
            None => Route(smallvec![LinkId(2 * src.0), LinkId(2 * dst.0 + 1)]),
            Some(_) => self.find_route((src, dst)).expect("the hosts are connected"),
        }
    }

    /// A route's propagation delay.
    pub fn latency(&self, route: &[LinkId]) -> Seconds {
        Seconds(route.iter().map(|&link| self.link(link).delay.0).sum())
    }

    /// The propagation delay there and back.
    pub fn round_trip(&self, src: NodeId, dst: NodeId) -> Seconds {
        self.latency(&self.route(src, dst)) + self.latency(&self.route(dst, src))
    }

    /// The capacity of a route's slowest link.
    pub fn narrowest(&self, route: &[LinkId]) -> BitRate {
        route.iter().map(|&link| self.link(link).capacity).fold(BitRate::UNLIMITED, BitRate::min)
    }

    /// For a star.
    pub(crate) fn uplink(&self, host: NodeId) -> &Link {
        &self.links[2 * host.index()]
    }

    /// For a star.
    pub(crate) fn downlink(&self, host: NodeId) -> &Link {
        &self.links[2 * host.index() + 1]
    }

    pub(crate) fn names(&self) -> &Arc<[String]> {
        &self.names
    }
}
