//! Datacentre networks: the two-tier leaf-spine, and the three-tier fat tree of Al-Fares, Loukissas
//! and Vahdat (SIGCOMM 2008). Hosts count from 0, leaf by leaf.

use super::builder::{Builder, LinkSettings};
use super::shared::{delay_keys, draw_delay, read_queue};
use crate::error::{Problem, Result};
use crate::input::keys::{Key, Type};
use crate::input::settings::Section;
use crate::scenario::inputs::Inputs;
use crate::scenario::limits::{self, MAX_LINKS, MAX_NODES};
use crate::scenario::network::Network;
use crate::scenario::random::{Purpose, stream};
use crate::units::Seconds;

const DEFAULT_DELAY: Seconds = Seconds(1e-6);

fn with_common_keys(own: &[Key]) -> Vec<Key> {
    let common = [
        Key::required(
            "access",
            Type::Rate,
            "\"10Gbps\"",
            "The capacity of access links.",
        ),
        Key::required(
            "core",
            Type::Rate,
            "\"40Gbps\"",
            "The capacity of links between switches.",
        ),
        Key::optional("core_delay", Type::Time, "\"5us\"", "Between switches."),
    ];
    [own, &common, &delay_keys()].concat()
}

pub fn leaf_spine_keys() -> Vec<Key> {
    with_common_keys(&[
        Key::required(
            "leaves",
            Type::COUNT,
            "4",
            "Each leaf is joined to every spine.",
        ),
        Key::required("spines", Type::COUNT, "2", ""),
        Key::required("hosts_per_leaf", Type::COUNT, "2", ""),
    ])
}

pub fn leaf_spine(section: Section, inputs: &Inputs) -> Result<Network> {
    let count = |key| section.require(key)?.count(MAX_NODES);
    let leaves = count("leaves")?;
    let spines = count("spines")?;
    let size = Size {
        leaves,
        hosts_per_leaf: count("hosts_per_leaf")?,
        upper_switches: spines,
        core_wires: leaves * spines,
    };
    let wires = (0..size.core_wires).map(|wire| {
        (
            format!("leaf{}", wire / spines),
            format!("spine{}", wire % spines),
        )
    });
    build(section, inputs, size, wires)
}

pub fn fat_tree_keys() -> Vec<Key> {
    with_common_keys(&[
        Key::required(
            "k",
            Type::Whole(2),
            "4",
            "The number of pods, and of ports on a switch. It is even.",
        ),
        Key::optional("hosts_per_leaf", Type::COUNT, "3", "By default k/2."),
    ])
}

/// Each of the k pods has k/2 leaves, all joined to its k/2 aggregation switches. The i-th of those
/// is joined to the i-th group of k/2 core switches.
pub fn fat_tree(section: Section, inputs: &Inputs) -> Result<Network> {
    let value = section.require("k")?;
    let k = value.count(MAX_NODES)?;
    if k % 2 == 1 {
        return Err(value.error(
            format!("{k} is odd, but half of a switch's ports go up and half go down"),
            format!("give an even number, such as {}", k + 1),
        ));
    }
    let half = k / 2;
    let leaves = k * half;
    let size = Size {
        leaves,
        hosts_per_leaf: section.or("hosts_per_leaf", half, |value| value.count(MAX_NODES))?,
        upper_switches: leaves + half * half,
        core_wires: 2 * leaves * half,
    };
    let ports = || (0..leaves).flat_map(|switch| (0..half).map(move |port| (switch, port)));
    let lower = ports().map(|(leaf, port)| {
        (
            format!("leaf{leaf}"),
            format!("agg{}", leaf / half * half + port),
        )
    });
    let upper = ports().map(|(agg, port)| {
        (
            format!("agg{agg}"),
            format!("core{}", agg % half * half + port),
        )
    });
    build(section, inputs, size, lower.chain(upper))
}

/// The dimensions of a network, which are checked against the limits before it is built.
#[derive(Clone, Copy)]
struct Size {
    leaves: usize,
    hosts_per_leaf: usize,
    upper_switches: usize,
    core_wires: usize,
}

impl Size {
    /// The number of hosts, if the network is within the limits.
    fn checked_hosts(self) -> Result<usize, Problem> {
        let hosts = self.leaves * self.hosts_per_leaf;
        let nodes = hosts + self.leaves + self.upper_switches;
        let links = 2 * (hosts + self.core_wires);
        if nodes > MAX_NODES || links > MAX_LINKS {
            return Err(Problem::new(
                format!("the network would have {nodes} nodes and {links} links"),
                format!("use at most {MAX_NODES} nodes and {MAX_LINKS} links"),
            ));
        }
        if hosts < 2 {
            return Err(Problem::new(
                "a network needs at least two hosts",
                "raise `hosts_per_leaf`",
            ));
        }
        Ok(hosts)
    }
}

fn build(
    section: Section,
    inputs: &Inputs,
    size: Size,
    core_wires: impl Iterator<Item = (String, String)>,
) -> Result<Network> {
    let capacity = |key| section.require(key)?.checked(limits::capacity);
    let time = |key, default| section.or(key, default, |value| value.checked(limits::time));
    let queue = read_queue(section)?;
    let access = LinkSettings::new(capacity("access")?, time("delay", DEFAULT_DELAY)?, queue);
    let core = LinkSettings::new(capacity("core")?, time("core_delay", DEFAULT_DELAY)?, queue);
    let spread = time("delay_spread", Seconds(0.0))?;
    let mut random = stream(inputs.seed, Purpose::Topology);
    let mut graph = Builder::default();
    let mut hosts = Vec::new();
    let wire_up = || {
        for host in 0..size.checked_hosts()? {
            let name = host.to_string();
            let leaf = format!("leaf{}", host / size.hosts_per_leaf);
            let delay = draw_delay(access.delay, spread, &mut random)?;
            graph.both_ways(&name, &leaf, LinkSettings { delay, ..access })?;
            hosts.push(graph.node(&name)?);
        }
        for (lower, upper) in core_wires {
            graph.both_ways(&lower, &upper, core)?;
        }
        Ok(())
    };
    wire_up().map_err(|problem| section.error(problem))?;
    graph.finish(hosts, section)
}
