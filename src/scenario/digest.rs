//! Hashes of a scenario, which are the keys of recordings and of a study's stored runs.
//!
//! A changed hash would make every stored run unreachable. So the settings of format 1 are hashed
//! in that format's layout. A later setting is added by name, and only if it is not at its default.

use super::checked::Scenario;
use super::declare::{Choice, toml_lines};
use super::fluid::FluidSettings;
use super::link::Link;
use super::queueing::Queueing;
use crate::output::digest;
use crate::units::{LinkId, Seconds};

const TCP_OF_FORMAT_1: [&str; 3] = ["segment", "window", "initial_window"];
const FLUID_OF_FORMAT_1: [&str; 4] = ["window_cap", "latency", "subgraph_solver", "chunk"];

/// The changed settings that format 1 did not have, as lines of TOML.
fn later_settings(changed: Vec<(&'static str, String)>, of_format_1: &[&str]) -> String {
    toml_lines(
        changed
            .into_iter()
            .filter(|(key, _)| !of_format_1.contains(key)),
    )
}

impl Scenario {
    /// A digest of every input that a packet-level run depends on. It is made from the values, not
    /// from the files, so that recordings outlive changes of layout.
    pub(crate) fn fingerprint(&self) -> String {
        let mut bytes = Vec::new();
        let mut put =
            |words: &[u64]| bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        put(&[self.seed.0, self.stop_at.map_or(0, |stop| stop.0.to_bits())]);
        put(&[
            self.tcp.segment.0,
            self.tcp.window.into(),
            self.tcp.initial_window.into(),
        ]);
        self.put_links_and_flows(&mut put);
        bytes.extend(later_settings(self.tcp.changed_entries(), &TCP_OF_FORMAT_1).bytes());
        digest(&bytes)
    }

    fn put_links_and_flows(&self, put: &mut impl FnMut(&[u64])) {
        put(&[self.network.links().len() as u64, self.flows.len() as u64]);
        // Without `..`, a new field of a link cannot be forgotten here.
        for &Link {
            from,
            to,
            capacity,
            delay,
            queue,
            queueing,
        } in self.network.links()
        {
            put(&[
                from.0.into(),
                to.0.into(),
                queue.into(),
                capacity.0.to_bits(),
                delay.0.to_bits(),
            ]);
            if queueing != Queueing::DropTail {
                put(&queueing
                    .cells()
                    .map(|cell| cell.map_or(u64::MAX, f64::to_bits)));
            }
        }
        for flow in &self.flows {
            put(&[
                flow.id.0,
                flow.src.0.into(),
                flow.dst.0.into(),
                flow.bytes.0,
                flow.start.0.to_bits(),
            ]);
        }
        self.put_routes(put);
    }

    /// Adds the routes to the hash. Plain shortest routes follow from the links, so they add
    /// nothing.
    fn put_routes(&self, put: &mut impl FnMut(&[u64])) {
        let routing = self.resolved_routing();
        put(&routing.bytes().map(u64::from).collect::<Vec<_>>());
        if !self.lists_routes() {
            return;
        }
        let mut put_route = |route: &[LinkId]| {
            put(&[route.len() as u64]);
            route.iter().for_each(|link| put(&[link.0.into()]));
        };
        if self.closed_loop.is_some() {
            self.routes_by_pair()
                .into_iter()
                .flatten()
                .for_each(|(_, route)| put_route(route));
        }
        for flow in &self.flows {
            put_route(flow.route());
            put_route(flow.ack_route());
        }
    }

    /// The key of a stored run. It extends [`Self::fingerprint`] with all else that a run's records
    /// depend on or copy, such as names. `with_fluid` is for flow models, which alone read
    /// `[fluid]`.
    pub(crate) fn digest(&self, with_fluid: bool) -> String {
        let mut bytes = (self.fingerprint() + &self.workload_digest()).into_bytes();
        bytes.extend(toml_lines(self.linux.changed_entries()).bytes());
        if with_fluid {
            let FluidSettings {
                window_cap,
                latency,
                subgraph_solver,
                chunk,
                ..
            } = self.fluid;
            bytes.extend(
                format!(
                    "{window_cap} {latency} {} {}",
                    subgraph_solver.name(),
                    chunk.0
                )
                .bytes(),
            );
            bytes.extend(later_settings(self.fluid.changed_entries(), &FLUID_OF_FORMAT_1).bytes());
        }
        digest(&bytes)
    }

    /// A hash of the network and the workload alone. It leaves out the seed, so it shows whether
    /// two seeds drew the same workload.
    pub(crate) fn workload_digest(&self) -> String {
        let mut bytes = Vec::new();
        for name in self.network.names().iter() {
            bytes.extend(name.bytes().chain([0]));
        }
        let mut put =
            |words: &[u64]| bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        put(&[
            self.network.is_star().into(),
            self.network.hosts().len() as u64,
        ]);
        self.network
            .hosts()
            .iter()
            .for_each(|host| put(&[host.0.into()]));
        self.put_links_and_flows(&mut put);
        for flow in &self.flows {
            let flags = u64::from(flow.warm_up) | u64::from(flow.request.is_some()) << 1;
            put(&[
                flags,
                flow.request.map_or(0, |request| request.0),
                (flow.min_rate.0 + 0.0).to_bits(),
            ]);
            if flow.deadline < Seconds::FOREVER {
                put(&[flow.deadline.0.to_bits()]);
            }
        }
        if let Some(closed_loop) = &self.closed_loop {
            let (promises, files) = self.sla.resolved(&self.network);
            bytes.extend(
                format!(
                    "{}{}{promises}{:?}",
                    closed_loop.seed,
                    closed_loop.toml(),
                    self.monitor.map(|period| period.0)
                )
                .bytes(),
            );
            bytes.extend(files.into_iter().flat_map(|(_, content)| content));
        }
        digest(&bytes)
    }
}
