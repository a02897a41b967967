//! A packet-level simulator of links, DropTail queues and TCP Reno that equals NS-2 to the
//! nanosecond. `docs/packet-engine.md` states the rules; the order of additions is among them.

mod calendar;
mod droptail;
mod event_loop;
mod link;
mod mrg32k3a;
mod path;
mod receiver;
mod reno;
mod rto;
mod sender;
mod stream;
#[cfg(test)]
pub(super) mod tests;

use droptail::DropTail;
use event_loop::PacketSimulation;
use reno::Reno;

use super::{Backend, Log, Simulation, flow_list};
use crate::error::Result;
use crate::progress::Progress;
use crate::records::{Records, TcpCounts};
use crate::scenario::Scenario;

pub(crate) const NAME: &str = "packet";

/// What one link did during a run. Packets include ACKs and SYNs.
#[derive(Clone, Copy)]
pub(crate) struct LinkUsage {
    /// The part of the run, from the first start to the end, that it spent sending.
    pub utilisation: f64,
    pub sent: u64,
    pub drops: u64,
    /// The most packets that waited at once.
    pub peak_queue: u32,
}

/// Runs a list of flows, and also says what each of the network's links did.
pub(crate) fn run_with_links(scenario: &Scenario, progress: &Progress) -> (Records, Vec<LinkUsage>) {
    let mut simulation = PacketSimulation::<Reno, DropTail>::new(scenario);
    let mut rows = flow_list::run(&mut simulation, scenario, progress);
    for row in &mut rows {
        row.tcp.get_or_insert(TcpCounts::default());
    }
    for (tag, counts) in simulation.open_transfers() {
        rows[tag.0 as usize].tcp = Some(counts);
    }
    let first_start = scenario.flows().first().map(|flow| flow.start).unwrap_or_default();
    (scenario.records(rows), simulation.link_usage(first_start))
}

pub(super) struct Packet;

impl Backend for Packet {
    fn name(&self) -> &str {
        NAME
    }

    fn version(&self) -> Result<String> {
        Ok("1".to_owned())
    }

    fn run(&self, scenario: &Scenario, progress: &Progress) -> Result<(Records, Log)> {
        Ok((run_with_links(scenario, progress).0, None))
    }

    fn simulation<'a>(&'a self, scenario: &'a Scenario) -> Option<Box<dyn Simulation + 'a>> {
        Some(Box::new(PacketSimulation::<Reno, DropTail>::new(scenario)))
    }

    fn is_packet_level(&self) -> bool {
        true
    }
}
