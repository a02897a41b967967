//! Builds a graph link by link. It refuses self-loops, repeated links and networks above the size
//! limits.

use rustc_hash::{FxHashMap, FxHashSet};

use super::shared::{node_type, read_node_name};
use crate::error::{Problem, Result, quoted};
use crate::input::keys::Key;
use crate::input::names::{checked_name, node_name};
use crate::input::settings::{Section, Value};
use crate::scenario::limits::{MAX_LINKS, MAX_NODES};
use crate::scenario::link::Link;
use crate::scenario::network::{Network, default_hosts};
use crate::scenario::queueing::Queueing;
use crate::units::{BitRate, NodeId, Seconds};

/// The key that [`Builder::finish_listed`] reads.
pub(super) fn hosts_key() -> Key {
    Key::optional(
        "hosts",
        node_type().list(),
        "[0, 1]",
        "The nodes that send and receive.",
    )
}

/// All that a link has besides its two ends.
#[derive(Clone, Copy)]
pub(super) struct LinkSettings {
    pub capacity: BitRate,
    pub delay: Seconds,
    pub queue: u32,
    pub queueing: Queueing,
}

impl LinkSettings {
    /// With a DropTail queue.
    pub fn new(capacity: BitRate, delay: Seconds, queue: u32) -> Self {
        Self {
            capacity,
            delay,
            queue,
            queueing: Queueing::DropTail,
        }
    }
}

/// A graph under construction. Nodes are numbered in the order in which links first name them, so a
/// graph that is read back from its `links.csv` has the same numbers.
#[derive(Default)]
pub(super) struct Builder {
    names: Vec<String>,
    ids: FxHashMap<String, NodeId>,
    pub links: Vec<Link>,
    joined: FxHashSet<(NodeId, NodeId)>,
}

impl Builder {
    /// The node of this name, which is added if it is new.
    pub fn node(&mut self, cell: &str) -> Result<NodeId, Problem> {
        let name = checked_name(cell)?;
        if let Some(&id) = self.ids.get(&*name) {
            return Ok(id);
        }
        let id = NodeId(self.names.len() as u32);
        self.ids.insert(name.to_string(), id);
        self.names.push(name.into_owned());
        Ok(id)
    }

    /// The node of this name, if a link has named it.
    pub fn known(&self, name: &str) -> Option<NodeId> {
        self.ids.get(&*node_name(name)).copied()
    }

    pub fn link(
        &mut self,
        from_name: &str,
        to_name: &str,
        LinkSettings {
            capacity,
            delay,
            queue,
            queueing,
        }: LinkSettings,
    ) -> Result<(), Problem> {
        let from = self.node(from_name)?;
        let to = self.node(to_name)?;
        if from == to {
            return Err(Problem::new(
                format!("the link from {} goes to itself", quoted(from_name)),
                "remove it",
            ));
        }
        if !self.joined.insert((from, to)) {
            let cause = format!(
                "the link from {} to {} is repeated",
                quoted(from_name),
                quoted(to_name)
            );
            return Err(Problem::new(cause, "give each direction one row"));
        }
        if self.names.len() > MAX_NODES || self.links.len() == MAX_LINKS {
            let cause = format!("the network has more than {MAX_NODES} nodes or {MAX_LINKS} links");
            return Err(Problem::new(cause, "use a smaller one"));
        }
        self.links.push(Link {
            from,
            to,
            capacity,
            delay,
            queue,
            queueing,
        });
        Ok(())
    }

    pub fn both_ways(&mut self, a: &str, b: &str, wire: LinkSettings) -> Result<(), Problem> {
        self.link(a, b, wire).and_then(|()| self.link(b, a, wire))
    }

    /// Adds a link both ways, for a table with `duplex = true`. It refuses a pair that is already
    /// joined.
    pub fn duplex(&mut self, a: &str, b: &str, wire: LinkSettings) -> Result<(), Problem> {
        if self
            .known(a)
            .zip(self.known(b))
            .is_some_and(|ends| self.joined.contains(&ends))
        {
            return Err(Problem::new(
                format!(
                    "the link between {} and {} is repeated",
                    quoted(a),
                    quoted(b)
                ),
                "with `duplex = true`, give each pair of nodes one row",
            ));
        }
        self.both_ways(a, b, wire)
    }

    /// Makes the network. Its hosts are those that `section` lists, or else the nodes with one
    /// neighbour.
    pub fn finish_listed(self, section: Section) -> Result<Network> {
        let Some(listed) = section.get("hosts") else {
            let hosts = default_hosts(self.names.len(), &self.links);
            return self.finish(hosts, section);
        };
        let mut seen = FxHashSet::default();
        let host = |item: Value| {
            let name = read_node_name(item)?;
            match self.ids.get(&*node_name(&name)) {
                Some(&id) if seen.insert(id) => Ok(id),
                Some(_) => Err(item.error(
                    format!("{} is listed twice", quoted(&name)),
                    "list each host once",
                )),
                None => Err(item.error(
                    format!("no link touches {}", quoted(&name)),
                    "list nodes of the graph",
                )),
            }
        };
        let hosts = listed
            .items()?
            .into_iter()
            .map(host)
            .collect::<Result<_>>()?;
        self.finish(hosts, section)
    }

    pub fn finish(self, hosts: Vec<NodeId>, section: Section) -> Result<Network> {
        if hosts.len() < 2 {
            let remedy = "hosts are the nodes with one neighbour, unless `hosts = [\"a\", \
                          \"b\"]` lists them";
            return Err(section.error(Problem::new("a network needs at least two hosts", remedy)));
        }
        Ok(Network::graph(self.names, hosts, self.links))
    }
}
