//! Writes a scenario in other simulators' input formats: HPCC's `flow.txt`, the schedules of
//! floodns and basic-sim, and a SimGrid platform. `docs/formats.md` shows each.

use std::fmt::Write;

use maud::html;
use rustc_hash::FxHashMap;

use super::checked::Scenario;
use super::hpcc_topology;
use super::network::Network;
use crate::error::{Problem, Result, quoted};
use crate::output::cell::CsvWriter;
use crate::output::in_memory;
use crate::units::NodeId;

/// HPCC's usual priority group and destination port.
const HPCC_GROUP_AND_PORT: &str = "3 100";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ExportFormat {
    Hpcc,
    Floodns,
    BasicSim,
    Simgrid,
}

impl ExportFormat {
    pub const NAMES: [(&str, Self); 4] = [
        ("hpcc", Self::Hpcc),
        ("floodns", Self::Floodns),
        ("basic-sim", Self::BasicSim),
        ("simgrid", Self::Simgrid),
    ];

    /// The file's usual name, and its content.
    pub fn file(self, scenario: &Scenario) -> Result<(&'static str, Vec<u8>)> {
        self.check(scenario)?;
        let (name, text) = match self {
            Self::Hpcc => ("flow.txt", hpcc(scenario)),
            Self::Floodns => ("schedule.csv", schedule(scenario)),
            Self::BasicSim => ("tcp_flow_schedule.csv", schedule(scenario)),
            Self::Simgrid => ("platform.xml", platform(scenario)),
        };
        Ok((name, text.into_bytes()))
    }

    /// A table of each host's number, if this tool needs numbers and the hosts have names.
    pub fn host_table(self, network: &Network) -> Option<Vec<u8>> {
        (self != Self::Simgrid && own_numbers(network).is_none()).then(|| {
            in_memory(|out| {
                let mut csv = CsvWriter::new(out);
                csv.texts(&["node", "number"]);
                csv.end_row()?;
                for (host, number) in host_numbers(network) {
                    csv.text(network.name(host)).whole(u64::from(number));
                    csv.end_row()?;
                }
                csv.finish()
            })
        })
    }

    /// Refuses a value that would overflow the tool's integers, which it would not notice.
    fn check(self, scenario: &Scenario) -> Result<(), Problem> {
        let (tool, most_bytes, highest_host) = match self {
            // An address has 16 bits for the node.
            Self::Hpcc => ("HPCC", u64::from(u32::MAX), u32::from(u16::MAX)),
            Self::Floodns => ("floodns", i64::MAX as u64 / 8, i32::MAX as u32),
            Self::BasicSim => ("basic-sim", i64::MAX as u64, i32::MAX as u32),
            Self::Simgrid => return Ok(()),
        };
        let network = scenario.network();
        let numbers: FxHashMap<NodeId, u32> = host_numbers(network).collect();
        for flow in scenario.flows() {
            let refuse = |fault: String, remedy: &str| {
                Err(Problem::new(
                    format!("flow {} {fault}", flow.id),
                    format!("{remedy}, or leave {tool} out of --also"),
                ))
            };
            if flow.bytes.0 > most_bytes {
                let bits = most_bytes.count_ones();
                let fault = format!(
                    "has {} bytes, and {tool} holds a size in {bits} bits, up to {most_bytes}",
                    flow.bytes.0
                );
                return refuse(fault, "split the flow");
            }
            if let Some(host) = [flow.src, flow.dst]
                .into_iter()
                .find(|host| numbers[host] > highest_host)
            {
                let name = quoted(network.name(host));
                return refuse(
                    format!("uses host {name}, and {tool} numbers nodes up to {highest_host}"),
                    "use lower numbers",
                );
            }
            if flow.start.0 * 1e9 >= i64::MAX as f64 {
                return refuse(
                    format!("starts later than {tool}'s clock can count"),
                    "shift all starts nearer to 0",
                );
            }
        }
        Ok(())
    }
}

impl Scenario {
    /// HPCC's `topology.txt`, or why that format cannot hold the network.
    pub(crate) fn hpcc_topology(&self) -> Result<String, String> {
        hpcc_topology::write(self.network(), numbering(self))
    }
}

/// The hosts' names, if they are all numbers.
fn own_numbers(network: &Network) -> Option<Vec<u32>> {
    let as_number = |name: &str| {
        name.parse::<u32>()
            .ok()
            .filter(|number| number.to_string() == name)
    };
    network
        .hosts()
        .iter()
        .map(|&host| as_number(network.name(host)))
        .collect()
}

/// Each host's number, for tools that number their nodes. If all names are numbers they are kept.
/// Otherwise hosts count from 0.
pub(super) fn host_numbers(network: &Network) -> impl Iterator<Item = (NodeId, u32)> {
    let numbers =
        own_numbers(network).unwrap_or_else(|| (0..network.hosts().len() as u32).collect());
    network.hosts().iter().copied().zip(numbers)
}

fn numbering(scenario: &Scenario) -> impl Fn(NodeId) -> u32 {
    let numbers: FxHashMap<NodeId, u32> = host_numbers(scenario.network()).collect();
    move |host| numbers[&host]
}

fn hpcc(scenario: &Scenario) -> String {
    let number = numbering(scenario);
    scenario
        .flows()
        .iter()
        .fold(format!("{}\n", scenario.flows().len()), |mut text, flow| {
            let _ = writeln!(
                text,
                "{} {} {HPCC_GROUP_AND_PORT} {} {}",
                number(flow.src),
                number(flow.dst),
                flow.bytes.0,
                flow.start.0
            );
            text
        })
}

/// A schedule for floodns or basic-sim. Its ids must count from 0 in order of start, so our own ids
/// go in the last column.
fn schedule(scenario: &Scenario) -> String {
    let number = numbering(scenario);
    scenario
        .flows()
        .iter()
        .enumerate()
        .fold(String::new(), |mut text, (index, flow)| {
            let start_ns = (flow.start.0 * 1e9).round();
            let _ = writeln!(
                text,
                "{index},{},{},{},{start_ns},,{}",
                number(flow.src),
                number(flow.dst),
                flow.bytes.0,
                flow.id
            );
            text
        })
}

/// A SimGrid platform. A star uses `Cluster` routing: the sender's `up` link, then the receiver's
/// `down`. A graph lists our routes for each pair of hosts that has a flow. `TCP-gamma` is
/// SimGrid's largest window, which would otherwise be 4 MiB.
fn platform(scenario: &Scenario) -> String {
    let network = scenario.network();
    let window_bytes = scenario.tcp().segment.0 * u64::from(scenario.tcp().window);
    let name = |node: NodeId| html! { (network.name(node)) }.into_string();
    let mut lines = vec![
        "<?xml version=\"1.0\"?>\n<!DOCTYPE platform SYSTEM \"https://simgrid.org/simgrid.dtd\">"
            .to_owned(),
        "<platform version=\"4.1\">".to_owned(),
        format!("<config><prop id=\"network/TCP-gamma\" value=\"{window_bytes}\"/></config>"),
        format!(
            "<zone id=\"flowtruth network\" routing=\"{}\">",
            if network.is_star() { "Cluster" } else { "Full" }
        ),
    ];
    lines.extend(
        network
            .hosts()
            .iter()
            .map(|&host| format!("  <host id=\"{}\" speed=\"1Gf\"/>", name(host))),
    );
    lines.extend(network.links().iter().enumerate().map(|(id, link)| {
        format!(
            "  <link id=\"link{id}\" bandwidth=\"{}bps\" latency=\"{}s\"/>",
            link.capacity.0, link.delay.0
        )
    }));
    if network.is_star() {
        lines.extend(network.hosts().iter().map(|&host| {
            format!(
                "  <host_link id=\"{}\" up=\"link{}\" down=\"link{}\"/>",
                name(host),
                2 * host.0,
                2 * host.0 + 1
            )
        }));
    } else {
        lines.extend(
            scenario
                .routes_by_pair()
                .into_iter()
                .flatten()
                .map(|((src, dst), route)| {
                    let links: String = route
                        .iter()
                        .map(|link| format!("<link_ctn id=\"link{}\"/>", link.0))
                        .collect();
                    format!(
                        "  <route src=\"{}\" dst=\"{}\" symmetrical=\"NO\">{links}</route>",
                        name(src),
                        name(dst)
                    )
                }),
        );
    }
    lines.join("\n") + "\n</zone>\n</platform>\n"
}
