//! A scenario in other simulators' own input formats.

use std::fmt::Write;

use maud::html;

use super::Scenario;
use crate::units::NodeId;

/// HPCC's usual priority group and destination port.
const HPCC_GROUP_AND_PORT: &str = "3 100";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Dialect {
    Hpcc,
    Floodns,
    BasicSim,
    Simgrid,
}

impl Dialect {
    pub const NAMES: [(&str, Self); 4] = [
        ("hpcc", Self::Hpcc),
        ("floodns", Self::Floodns),
        ("basic-sim", Self::BasicSim),
        ("simgrid", Self::Simgrid),
    ];

    /// The file's usual name, and its content.
    pub fn file(self, scenario: &Scenario) -> (&'static str, Vec<u8>) {
        let (name, text) = match self {
            Self::Hpcc => ("flow.txt", hpcc(scenario)),
            Self::Floodns => ("schedule.csv", schedule(scenario)),
            Self::BasicSim => ("tcp_flow_schedule.csv", schedule(scenario)),
            Self::Simgrid => ("platform.xml", platform(scenario)),
        };
        (name, text.into_bytes())
    }
}

/// These tools number their nodes. Names that are all numbers are kept; otherwise hosts count from 0.
fn numbering(scenario: &Scenario) -> impl Fn(NodeId) -> String {
    let network = scenario.network();
    let is_number = |name: &str| name.parse::<u32>().is_ok_and(|number| number.to_string() == name);
    let are_numbers = network.hosts().iter().all(|&host| is_number(network.name(host)));
    move |host| if are_numbers { network.name(host).to_owned() } else { host.0.to_string() }
}

fn hpcc(scenario: &Scenario) -> String {
    let number = numbering(scenario);
    scenario.flows().iter().fold(format!("{}\n", scenario.flows().len()), |mut text, flow| {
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

/// Ids must count from 0 in order of start, so ours go in the last column.
fn schedule(scenario: &Scenario) -> String {
    let number = numbering(scenario);
    scenario.flows().iter().enumerate().fold(String::new(), |mut text, (index, flow)| {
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

/// SimGrid's `Cluster` routing is a star: a route is the sender's `up` link, then the receiver's `down`.
fn platform(scenario: &Scenario) -> String {
    let network = scenario.network();
    let mut xml = "<?xml version=\"1.0\"?>\n<!DOCTYPE platform SYSTEM \"https://simgrid.org/simgrid.dtd\">\n\
                   <platform version=\"4.1\">\n<zone id=\"flowtruth star\" routing=\"Cluster\">\n"
        .to_owned();
    for &host in network.hosts() {
        let name = html! { (network.name(host)) }.into_string();
        let _ = writeln!(xml, "  <host id=\"{name}\" speed=\"1Gf\"/>");
        for (side, link) in [("up", network.uplink(host)), ("down", network.downlink(host))] {
            let (bps, delay) = (link.capacity.0, link.delay.0);
            let _ =
                writeln!(xml, "  <link id=\"{side}:{name}\" bandwidth=\"{bps}bps\" latency=\"{delay}s\"/>");
        }
        let _ = writeln!(xml, "  <host_link id=\"{name}\" up=\"up:{name}\" down=\"down:{name}\"/>");
    }
    xml + "</zone>\n</platform>\n"
}
