//! A packet-level simulator of links, queues and TCP. Wherever NS-2 can run a scenario, the two
//! give the same times to the last bit. `docs/packet-engine.md` states the rules.
//!
//! `event_loop` joins the parts: `links` carry each `segment`, a `sender` and a `receiver` form a
//! `connection`, and a congestion `control` sets the sender's window. Applications drive it
//! through `transfers`.

mod accidents;
mod connection;
mod control;
mod event_loop;
mod links;
mod path;
#[cfg(test)]
pub(super) mod random_cases;
mod ranges;
mod receiver;
#[cfg(test)]
mod route_tests;
mod segment;
mod sender;
mod stream;
#[cfg(test)]
mod tests;
mod timers;
mod transfers;

use event_loop::PacketSimulation;
pub(super) use links::Links;
#[cfg(target_os = "linux")]
pub(super) use {
    links::EventKey,
    segment::{Flags, Segment},
};

use super::abilities::{Abilities, Feature, Level, Reruns};
use super::{Backend, Simulated, Simulation, flow_list, ns2};
use crate::error::Result;
use crate::progress::Progress;
use crate::records::TcpCounts;
use crate::scenario::Scenario;

pub(crate) const NAME: &str = "packet";

const SIMULATES: &[Feature] = &[
    Feature::Graph,
    Feature::CoreLinks,
    Feature::Variants(control::has_variant),
    Feature::DelayedAck,
    Feature::MinRto,
    Feature::InitialRto,
    Feature::ClockTick,
    Feature::Ecn,
    Feature::Red,
    Feature::StepMarker,
    Feature::NoHandshake,
    Feature::ExactLastPacket,
    Feature::Delivered,
];

/// Names the rule that the code around it carries out. It does nothing, but under test it notes the
/// name, so that the comparison with NS-2 can show that it reached every rule.
#[inline(always)]
fn rule(_name: &'static str) {
    #[cfg(test)]
    tests::note_rule(_name);
}

fn simulation(scenario: &Scenario) -> PacketSimulation {
    PacketSimulation::new(
        scenario,
        Links::new(scenario, ns2::ABILITIES.refusal(scenario).is_none()),
    )
}

/// Runs a list of flows, and also says what each of the network's links did.
fn run(mut simulation: PacketSimulation, scenario: &Scenario, progress: &Progress) -> Simulated {
    let mut rows = flow_list::run(&mut simulation, scenario, progress);
    for row in &mut rows {
        row.tcp.get_or_insert(TcpCounts::default());
    }
    for (tag, counts) in simulation.open_transfers() {
        rows[tag.0 as usize].tcp = Some(counts);
    }
    let first_start = scenario
        .flows()
        .first()
        .map(|flow| flow.start)
        .unwrap_or_default();
    let mut marked_flows: Vec<_> = simulation
        .marked
        .iter()
        .map(|tag| rows[tag.0 as usize].flow)
        .collect();
    marked_flows.sort_unstable();
    Simulated {
        marked_flows,
        links: Some(simulation.link_usage(first_start)),
        cautions: simulation.cautions(),
        ..scenario.records(rows).into()
    }
}

pub(super) struct Packet;

impl Backend for Packet {
    fn name(&self) -> &str {
        NAME
    }

    fn abilities(&self) -> Abilities {
        Abilities {
            level: Level::Packet(Reruns::ByItself),
            is_steppable: true,
            simulates: SIMULATES,
            refuses: &[],
        }
    }

    fn version(&self) -> Result<String> {
        Ok("1".to_owned())
    }

    fn run(&self, scenario: &Scenario, progress: &Progress) -> Result<Simulated> {
        Ok(run(simulation(scenario), scenario, progress))
    }

    fn simulation<'a>(&'a self, scenario: &'a Scenario) -> Option<Box<dyn Simulation + 'a>> {
        Some(Box::new(simulation(scenario)))
    }
}
