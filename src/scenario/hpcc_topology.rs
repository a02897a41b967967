//! Writes a network as HPCC's `topology.txt`. Hosts have the same numbers as in the exported
//! `flow.txt`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::limits::MAX_NODES;
use super::network::Network;
use crate::error::quoted;
use crate::units::NodeId;

/// The file, or why HPCC's format cannot hold this network. `host_number` is as in `flow.txt`.
pub(super) fn write(
    network: &Network,
    host_number: impl Fn(NodeId) -> u32,
) -> Result<String, String> {
    let numbers = numbers(network, host_number)?;
    let links = network.links();
    let by_ends: FxHashMap<_, _> = links
        .iter()
        .map(|link| ((link.from, link.to), link))
        .collect();
    let mut rows = Vec::new();
    let mut written = FxHashSet::default();
    for link in links {
        let back = by_ends.get(&(link.to, link.from));
        if back.is_none_or(|back| (back.capacity, back.delay) != (link.capacity, link.delay)) {
            let [from, to] = [link.from, link.to].map(|node| quoted(network.name(node)));
            return Err(format!(
                "its links are alike both ways, and the one from {from} to {to} is not"
            ));
        }
        if written.insert((link.from.min(link.to), link.from.max(link.to))) {
            let [a, b] = [link.from, link.to].map(|node| numbers[node.index()]);
            // Rounded to a femtosecond, so that 1 us is not written as 999.9999999999999 ns.
            let delay_ns = (link.delay.0 * 1e15).round() / 1e6;
            rows.push(format!("{a} {b} {}bps {delay_ns}ns 0\n", link.capacity.0));
        }
    }
    if network.hosts_forward() && network.has_multihomed_host() {
        return Err("its hosts do not forward, and here they may".to_owned());
    }
    // A number that no node has is listed as a switch without links.
    let nodes = numbers.iter().max().map_or(0, |most| most + 1);
    let hosts: FxHashSet<usize> = network
        .hosts()
        .iter()
        .map(|host| numbers[host.index()])
        .collect();
    let switches = (0..nodes).filter(|node| !hosts.contains(node));
    let switches: Vec<String> = switches.map(|node| node.to_string()).collect();
    Ok(format!(
        "{nodes} {} {}\n{}\n{}",
        switches.len(),
        rows.len(),
        switches.join(" "),
        rows.concat()
    ))
}

/// Each node's number. A switch keeps its name if that is an unused number, and otherwise gets the
/// lowest unused one.
fn numbers(network: &Network, host_number: impl Fn(NodeId) -> u32) -> Result<Vec<usize>, String> {
    let small = |name: &str| name.parse().ok().filter(|number| *number < MAX_NODES);
    let mut numbers = vec![None; network.names().len()];
    let mut taken = FxHashSet::default();
    for &host in network.hosts() {
        let name = host_number(host).to_string();
        let number =
            small(&name).ok_or(format!("it counts nodes from 0, and here a host is {name}"))?;
        numbers[host.index()] = Some(number);
        taken.insert(number);
    }
    for (number, name) in numbers.iter_mut().zip(network.names().iter()) {
        if number.is_none() {
            *number = small(name).filter(|&own| taken.insert(own));
        }
    }
    let mut free = (0..).filter(|number| !taken.contains(number));
    Ok(numbers
        .into_iter()
        .filter_map(|number| number.or_else(|| free.next()))
        .collect())
}
