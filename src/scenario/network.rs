//! A network: named nodes, some of which are hosts, joined by directed links.
//!
//! This file holds the data and the delays along a route. `star` builds the simplest network,
//! `routes` chooses each flow's routes, and `connectivity` checks that hosts can reach each other.

mod connectivity;
mod routes;
mod star;

use std::sync::{Arc, OnceLock};

pub(super) use self::routes::Routing;
pub(crate) use self::star::StarHost;
pub(super) use self::star::hub_name;
use super::link::{Link, Routes};
use super::queueing::Queueing;
use super::routing::{Router, leaves};
use crate::units::{BitRate, Bytes, LinkId, NodeId, Seconds};

/// A graph's hosts where the scenario lists none: the nodes with one neighbour.
pub(super) fn default_hosts(nodes: usize, links: &[Link]) -> Vec<NodeId> {
    (0..)
        .map(NodeId)
        .zip(leaves(nodes, links))
        .filter_map(|(node, is_leaf)| is_leaf.then_some(node))
        .collect()
}

/// Where a node is on Earth, in degrees.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub latitude: f64,
    pub longitude: f64,
}

/// Nodes and links.
#[derive(Debug)]
pub struct Network {
    names: Arc<[String]>,
    hosts: Vec<NodeId>,
    links: Vec<Link>,
    /// For each node, the capacity of all its links out, and of all its links in.
    access: Vec<(BitRate, BitRate)>,
    is_star: bool,
    routing: Routing,
    /// Whether routes may pass through hosts.
    hosts_forward: bool,
    /// Only for drawing.
    places: Vec<(NodeId, Place)>,
    /// Made when it is first needed. A star needs none.
    router: OnceLock<Router>,
}

impl PartialEq for Network {
    fn eq(&self, other: &Self) -> bool {
        (&self.names, &self.hosts, &self.links) == (&other.names, &other.hosts, &other.links)
            && (self.is_star, self.hosts_forward) == (other.is_star, other.hosts_forward)
            && self.routing == other.routing
    }
}

impl Network {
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
            is_star: false,
            routing: Routing::Shortest,
            hosts_forward: true,
            places: Vec::new(),
            router: OnceLock::new(),
        }
    }

    pub(super) fn with_places(self, places: Vec<(NodeId, Place)>) -> Self {
        Self { places, ..self }
    }

    /// The nodes whose places are known.
    pub(crate) fn places(&self) -> &[(NodeId, Place)] {
        &self.places
    }

    /// The same nodes and routing with other links. The first links replace the present ones in
    /// order. Any further links are used only by routes that name them, and add nothing to a host's
    /// capacity.
    pub(super) fn with_links(&self, mut links: Vec<Link>) -> Self {
        let added = links.split_off(self.links.len());
        let mut network = Self {
            is_star: self.is_star,
            routing: self.routing.clone(),
            hosts_forward: self.hosts_forward,
            ..Self::graph(self.names.to_vec(), self.hosts.clone(), links)
        };
        network.links.extend(added);
        network
    }

    /// Gives the chosen links this queue discipline. Returns how many were chosen.
    pub(super) fn set_queueing(
        &mut self,
        is_chosen: impl Fn(&Link) -> bool,
        queueing: Queueing,
    ) -> usize {
        self.links
            .iter_mut()
            .filter(|link| is_chosen(link))
            .map(|link| link.queueing = queueing)
            .count()
    }

    /// The discipline of all its queues, if they have the same.
    pub(crate) fn common_queueing(&self) -> Option<Queueing> {
        let first = self.links[0].queueing;
        self.links
            .iter()
            .all(|link| link.queueing == first)
            .then_some(first)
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

    /// Whether each node is a host.
    pub(crate) fn host_flags(&self) -> Vec<bool> {
        let mut is_host = vec![false; self.names.len()];
        self.hosts
            .iter()
            .for_each(|host| is_host[host.index()] = true);
        is_host
    }

    /// The propagation delay of a flow's data, and then of its ACKs.
    pub(crate) fn latency_there_and_back(&self, routes: &Routes) -> Seconds {
        self.latency(routes.data()) + self.latency(routes.ack())
    }

    /// A route's propagation delay.
    pub fn latency(&self, route: &[LinkId]) -> Seconds {
        Seconds(route.iter().map(|&link| self.link(link).delay.0).sum())
    }

    /// The propagation delay there and back, by the shortest ways.
    pub fn round_trip(&self, src: NodeId, dst: NodeId) -> Seconds {
        self.latency(&self.route(src, dst)) + self.latency(&self.route(dst, src))
    }

    /// The time that a packet takes along a route with empty queues, stored and forwarded.
    pub(crate) fn crossing_time(&self, route: &[LinkId], size: Bytes) -> Seconds {
        let links = route.iter().map(|&link| self.link(link));
        Seconds(
            links
                .map(|link| (size.bits() / link.capacity + link.delay).0)
                .sum(),
        )
    }

    /// The capacity of a route's slowest link.
    pub fn narrowest(&self, route: &[LinkId]) -> BitRate {
        route
            .iter()
            .map(|&link| self.link(link).capacity)
            .fold(BitRate::UNLIMITED, BitRate::min)
    }

    pub(crate) fn names(&self) -> &Arc<[String]> {
        &self.names
    }
}
