//! A star: every host has an uplink to one hub and a downlink from it.
//!
//! Links are numbered by host, so a star's routes need no search.

use super::Network;
use crate::scenario::link::Link;
use crate::scenario::queueing::Queueing;
use crate::units::{BitRate, NodeId, Seconds};

/// A host of a star.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StarHost {
    pub name: String,
    pub up: BitRate,
    pub down: BitRate,
    pub delay: Seconds,
}

/// A name for the hub that no host has.
pub(in crate::scenario) fn hub_name<'a>(
    hosts: impl Iterator<Item = &'a StarHost> + Clone,
) -> String {
    let mut name = "hub".to_owned();
    while hosts.clone().any(|host| host.name == name) {
        name.push('_');
    }
    name
}

impl Network {
    /// Builds a star. Host `i` sends on link `2i` and receives on link `2i + 1`. The hub is the
    /// last node.
    pub(crate) fn star(hosts: Vec<StarHost>, queue: u32) -> Self {
        let hub = NodeId(hosts.len() as u32);
        let ids: Vec<NodeId> = (0..hub.0).map(NodeId).collect();
        let links = hosts.iter().zip(&ids).flat_map(|(host, &id)| {
            let link = |from, to, capacity| Link {
                from,
                to,
                capacity,
                delay: host.delay,
                queue,
                queueing: Queueing::DropTail,
            };
            [link(id, hub, host.up), link(hub, id, host.down)]
        });
        let links = links.collect();
        let hub_name = hub_name(hosts.iter());
        let names = hosts
            .into_iter()
            .map(|host| host.name)
            .chain([hub_name])
            .collect();
        Self {
            is_star: true,
            ..Self::graph(names, ids, links)
        }
    }

    pub(crate) fn is_star(&self) -> bool {
        self.is_star
    }

    /// A host's link to the hub. The network must be a star.
    pub(crate) fn uplink(&self, host: NodeId) -> &Link {
        &self.links[2 * host.index()]
    }

    /// The hub's link to a host. The network must be a star.
    pub(crate) fn downlink(&self, host: NodeId) -> &Link {
        &self.links[2 * host.index() + 1]
    }
}
