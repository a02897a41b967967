//! Writes a resolved scenario: a `scenario.toml` with every setting explicit, and CSV tables of its
//! network and drawn flows. Reading those files gives the same scenario again.

use std::io::{self, Write};

use super::checked::Scenario;
use super::declare::{Setting, toml_lines};
use super::network::default_hosts;
use super::queueing::Queueing;
use super::workload::closed_loop::ClosedLoop;
use crate::output::cell::CsvWriter;
use crate::output::in_memory;
use crate::units::Seconds;

/// The version of the scenario format.
pub(super) const FORMAT: u64 = 1;

impl Scenario {
    /// The resolved `scenario.toml` and the tables that it names.
    pub(crate) fn files(&self) -> Vec<(&'static str, Vec<u8>)> {
        let mut files = vec![("scenario.toml", self.resolved_toml().into_bytes())];
        match self.closed_loop {
            None => files.push(("flows.csv", in_memory(|out| self.write_flows(out)))),
            Some(_) => files.extend(self.sla.resolved(&self.network).1),
        }
        match self.network.is_star() {
            true => files.push(("nodes.csv", in_memory(|out| self.write_nodes(out)))),
            false => files.extend(self.link_files()),
        }
        files
    }

    /// The network as directed links, and the routes of its flows.
    pub(crate) fn link_files(&self) -> [(&'static str, Vec<u8>); 2] {
        [
            ("links.csv", in_memory(|out| self.write_links(out))),
            ("routes.csv", in_memory(|out| self.write_routes(out))),
        ]
    }

    pub(crate) fn resolved_toml(&self) -> String {
        let top = [
            Some(("format", FORMAT.to_string())),
            Some(("seed", self.seed.to_string())),
            self.stop_at.map(|stop| ("stop_at", Seconds(stop.0).toml())),
            self.monitor.map(|period| ("monitor", period.toml())),
        ];
        let linux = match self.linux.changed_entries() {
            changed if changed.is_empty() => String::new(),
            changed => format!("[linux]\n{}\n", toml_lines(changed)),
        };
        let list = "kind = \"list\"\nflows = \"flows.csv\"\n".to_owned();
        format!(
            "# Resolved by flowtruth: every setting is explicit, and the workload is drawn.\n{}\n\
             [network]\n{}\n\n[tcp]\n{}\n[fluid]\n{}\n{linux}[workload]\n{}{}",
            toml_lines(top.into_iter().flatten()),
            self.resolved_network(),
            toml_lines(self.tcp.entries()),
            toml_lines(self.fluid.entries()) + &self.parameters.toml(),
            self.closed_loop.as_ref().map_or(list, ClosedLoop::toml),
            self.sla.resolved(&self.network).0,
        )
    }

    fn resolved_network(&self) -> String {
        let network = self.network();
        if network.is_star() {
            return format!(
                "kind = \"star\"\nqueue = {}\nnodes = \"nodes.csv\"{}",
                network.links()[0].queue,
                self.queues_of_star()
            );
        }
        let hosts = match default_hosts(network.names().len(), network.links()) == network.hosts() {
            true => String::new(),
            false => format!(
                "\nhosts = {}",
                toml::Value::from(
                    network
                        .hosts()
                        .iter()
                        .map(|&host| network.name(host))
                        .collect::<Vec<_>>()
                )
            ),
        };
        let routing = self.resolved_routing();
        format!("kind = \"graph\"\nlinks = \"links.csv\"{hosts}{routing}")
    }

    /// The lines of a star's `[network]` that set RED or step marking. A graph has those in
    /// `links.csv`.
    fn queues_of_star(&self) -> String {
        if let Some(queueing) = self.network.common_queueing() {
            return queueing
                .toml()
                .map(|line| format!("\n{line}"))
                .unwrap_or_default();
        }
        let entries = self.network.links().iter().filter_map(|link| {
            let [from, to] =
                [link.from, link.to].map(|node| toml::Value::from(self.network.name(node)));
            Some(format!(
                "    {{ from = {from}, to = {to}, {} }},\n",
                link.queueing.toml()?
            ))
        });
        format!("\nqueues = [\n{}]", entries.collect::<String>())
    }

    fn write_nodes(&self, out: impl Write) -> io::Result<()> {
        let mut csv = CsvWriter::new(out);
        csv.texts(&["node", "up_bps", "down_bps", "delay_s"])
            .end_row()?;
        for &host in self.network.hosts() {
            let up = self.network.uplink(host);
            let down = self.network.downlink(host);
            csv.text(self.network.name(host))
                .real(up.capacity.0)
                .real(down.capacity.0)
                .real(up.delay.0)
                .end_row()?;
        }
        csv.finish()
    }

    fn write_links(&self, out: impl Write) -> io::Result<()> {
        let mut csv = CsvWriter::new(out);
        let is_used = |column: &usize| {
            self.network
                .links()
                .iter()
                .any(|link| link.queueing.cells()[*column].is_some())
        };
        let used: Vec<usize> = (0..Queueing::COLUMNS.len()).filter(is_used).collect();
        csv.texts(&["from", "to", "bps", "delay_s", "queue"]);
        for &column in &used {
            csv.text(Queueing::COLUMNS[column]);
        }
        csv.end_row()?;
        for link in self.network.links() {
            csv.texts(&[link.from, link.to].map(|node| self.network.name(node)));
            csv.real(link.capacity.0)
                .real(link.delay.0)
                .whole(u64::from(link.queue));
            for &column in &used {
                csv.real(link.queueing.cells()[column]);
            }
            csv.end_row()?;
        }
        csv.finish()
    }

    fn write_flows(&self, out: impl Write) -> io::Result<()> {
        let has_requests = self.flows.iter().any(|flow| flow.request.is_some());
        let has_min_rates = self.flows.iter().any(|flow| flow.min_rate.0 > 0.0);
        let has_deadlines = self
            .flows
            .iter()
            .any(|flow| flow.deadline < Seconds::FOREVER);
        let has_warm_up = self.flows.iter().any(|flow| flow.warm_up);
        let mut csv = CsvWriter::new(out);
        csv.texts(&["flow", "src", "dst", "bytes", "start_s"]);
        let optional = [
            (has_requests, "request"),
            (has_min_rates, "min_bps"),
            (has_deadlines, "deadline_s"),
            (has_warm_up, "warm_up"),
        ];
        for (_, name) in optional.iter().filter(|(present, _)| *present) {
            csv.text(name);
        }
        csv.end_row()?;
        for flow in &self.flows {
            csv.whole(flow.id.0)
                .text(self.network.name(flow.src))
                .text(self.network.name(flow.dst));
            csv.whole(flow.bytes.0).time(flow.start.0);
            if has_requests {
                csv.whole(flow.request.map(|request| request.0));
            }
            if has_min_rates {
                csv.real(Some(flow.min_rate.0).filter(|rate| *rate > 0.0));
            }
            if has_deadlines {
                csv.real(flow.deadline.0);
            }
            if has_warm_up {
                csv.whole(u64::from(flow.warm_up));
            }
            csv.end_row()?;
        }
        csv.finish()
    }
}
