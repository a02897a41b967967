//! A scenario as plain files that give the same scenario when they are read.

use std::io::{self, Write};

use super::Scenario;
use crate::output::cell::CsvWriter;
use crate::output::{digest, in_memory};

impl Scenario {
    /// The resolved `scenario.toml` and the tables that it names.
    pub(crate) fn files(&self) -> Vec<(&'static str, Vec<u8>)> {
        vec![
            ("scenario.toml", self.resolved_toml().into_bytes()),
            ("nodes.csv", in_memory(|out| self.write_nodes(out))),
            ("flows.csv", in_memory(|out| self.write_flows(out))),
        ]
    }

    /// A digest of every input that a packet-level run depends on. It is made from the values, not
    /// from the files, so that recordings outlive changes of layout.
    pub(crate) fn fingerprint(&self) -> String {
        let mut bytes = Vec::new();
        let mut put = |words: &[u64]| bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        put(&[self.seed.0, self.stop_at.map_or(0, |stop| stop.0.to_bits())]);
        put(&[self.tcp.segment.0, self.tcp.window.into(), self.tcp.initial_window.into()]);
        put(&[self.network.links().len() as u64, self.flows.len() as u64]);
        for link in self.network.links() {
            put(&[link.from.0.into(), link.to.0.into(), link.queue.into()]);
            put(&[link.capacity.0.to_bits(), link.delay.0.to_bits()]);
        }
        for flow in &self.flows {
            put(&[flow.id.0, flow.src.0.into(), flow.dst.0.into(), flow.bytes.0, flow.start.0.to_bits()]);
        }
        digest(&bytes)
    }

    pub(crate) fn resolved_toml(&self) -> String {
        let stop_at = self.stop_at.map(|stop| format!("stop_at = \"{}s\"\n", stop.0)).unwrap_or_default();
        format!(
            "# Resolved by flowtruth: every setting is explicit, and the workload is drawn.\n\
             seed = {seed}\n{stop_at}\n\
             [network]\nkind = \"star\"\nqueue = {queue}\nnodes = \"nodes.csv\"\n\n\
             [tcp]\nsegment = \"{segment}B\"\nwindow = {window}\ninitial_window = {initial_window}\n\n\
             [fluid]\nwindow_cap = {window_cap}\nlatency = {latency}\nsubgraph_solver = \"{subgraph_solver}\"\n\n\
             [workload]\nkind = \"list\"\nflows = \"flows.csv\"\n",
            seed = self.seed,
            queue = self.network.links()[0].queue,
            segment = self.tcp.segment.0,
            window = self.tcp.window,
            initial_window = self.tcp.initial_window,
            window_cap = self.fluid.window_cap,
            latency = self.fluid.latency,
            subgraph_solver = self.fluid.subgraph_solver.name(),
        )
    }

    fn write_nodes(&self, out: impl Write) -> io::Result<()> {
        let mut csv = CsvWriter::new(out);
        csv.texts(&["node", "up_bps", "down_bps", "delay_s"]).end_row()?;
        for &host in self.network.hosts() {
            let (up, down) = (self.network.uplink(host), self.network.downlink(host));
            csv.text(self.network.name(host))
                .real(up.capacity.0)
                .real(down.capacity.0)
                .real(up.delay.0)
                .end_row()?;
        }
        csv.finish()
    }

    fn write_flows(&self, out: impl Write) -> io::Result<()> {
        let has_requests = self.flows.iter().any(|flow| flow.request.is_some());
        let has_floors = self.flows.iter().any(|flow| flow.min_rate.0 > 0.0);
        let has_warm_up = self.flows.iter().any(|flow| flow.warm_up);
        let mut csv = CsvWriter::new(out);
        csv.texts(&["flow", "src", "dst", "bytes", "start_s"]);
        let optional = [(has_requests, "request"), (has_floors, "min_bps"), (has_warm_up, "warm_up")];
        for (_, name) in optional.iter().filter(|(present, _)| *present) {
            csv.text(name);
        }
        csv.end_row()?;
        for flow in &self.flows {
            csv.whole(flow.id.0).text(self.network.name(flow.src)).text(self.network.name(flow.dst));
            csv.whole(flow.bytes.0).time(flow.start.0);
            if has_requests {
                csv.whole(flow.request.map(|request| request.0));
            }
            if has_floors {
                csv.real(Some(flow.min_rate.0).filter(|rate| *rate > 0.0));
            }
            if has_warm_up {
                csv.whole(u64::from(flow.warm_up));
            }
            csv.end_row()?;
        }
        csv.finish()
    }
}
