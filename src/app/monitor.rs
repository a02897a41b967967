//! Each host's traffic, sampled at a fixed period.

use super::ledger::Totals;
use crate::output::cell::CsvWriter;
use crate::output::in_memory;
use crate::records::{CurvePlot, Outcomes};
use crate::scenario::Scenario;
use crate::units::{BitRate, Bytes, Instant, Seconds};

const MOST_ROWS: usize = 5_000_000;
const MOST_SAMPLES: usize = 100_000;
const PLOTTED_HOSTS: usize = 5;

pub(super) struct Monitor {
    period: Seconds,
    /// In the order of the network's hosts.
    samples: Vec<(Instant, Vec<Totals>)>,
    is_full: bool,
}

impl Monitor {
    pub fn new(period: Seconds) -> Self {
        Self {
            period,
            samples: Vec::new(),
            is_full: false,
        }
    }

    /// Takes the totals by node. Gives the time of the next sample, unless there is no room for it.
    pub fn sample(
        &mut self,
        scenario: &Scenario,
        nodes: Vec<Totals>,
        now: Instant,
    ) -> Option<Instant> {
        let hosts = scenario.network().hosts();
        // The last sample may fall on the one before, and then also holds what ended at that
        // instant.
        self.samples.pop_if(|(time, _)| *time == now);
        self.samples.extend(
            (now.0 > 0.0).then(|| (now, hosts.iter().map(|host| nodes[host.index()]).collect())),
        );
        self.is_full |=
            self.samples.len() * hosts.len() >= MOST_ROWS || self.samples.len() >= MOST_SAMPLES;
        (!self.is_full).then(|| Instant(self.period.0 * (self.samples.len() + 1) as f64))
    }

    /// The part of a capacity that a host used since the sample before, headers included.
    fn utilisation(
        &self,
        scenario: &Scenario,
        sample: usize,
        host: usize,
        bytes: fn(&Totals) -> f64,
        capacity: BitRate,
    ) -> f64 {
        let at = |sample: usize| (self.samples[sample].0, bytes(&self.samples[sample].1[host]));
        let (then, before) = sample.checked_sub(1).map_or((Instant(0.0), 0.0), at);
        let (now, after) = at(sample);
        (scenario.tcp().with_share_of_headers(Bytes(1)) * (after - before) / (now - then)).0
            / capacity.0
    }

    /// Adds the curves, and gives the table.
    pub fn report(self, scenario: &Scenario, outcomes: &mut Outcomes) -> Vec<u8> {
        let network = scenario.network();
        let hosts = scenario.network().hosts();
        let uplink = |sample, host: usize| {
            self.utilisation(
                scenario,
                sample,
                host,
                |totals| totals.sent,
                network.access(hosts[host]).0,
            )
        };
        let over_time = |value: &dyn Fn(usize) -> f64| {
            self.samples
                .iter()
                .enumerate()
                .map(|(sample, (time, _))| (time.0, value(sample)))
                .collect::<Vec<_>>()
        };
        let total = |of: fn(&Totals) -> f64| {
            over_time(&|sample| self.samples[sample].1.iter().map(of).sum())
        };
        outcomes.add_curve(CurvePlot::BytesSent, "", total(|totals| totals.sent));
        // A transfer counts at both its ends.
        outcomes.add_curve(
            CurvePlot::Active,
            "",
            total(|totals| totals.active as f64 / 2.0),
        );
        outcomes.add_curve(
            CurvePlot::Finished,
            "",
            total(|totals| totals.finished as f64 / 2.0),
        );
        let senders = (0..hosts.len()).filter(|&host| {
            self.samples
                .last()
                .is_some_and(|(_, totals)| totals[host].sent > 0.0)
        });
        for host in senders.take(PLOTTED_HOSTS) {
            outcomes.add_curve(
                CurvePlot::Utilisation,
                &format!("host {}", network.name(hosts[host])),
                over_time(&|sample| 100.0 * uplink(sample, host)),
            );
        }
        if self.is_full {
            outcomes.cautions.push(format!(
                "Monitoring stopped at its limit of {MOST_SAMPLES} samples or {MOST_ROWS} rows. \
                 Use a longer period."
            ));
        }
        in_memory(|out| {
            let mut csv = CsvWriter::new(out);
            csv.texts(&[
                "time_s",
                "node",
                "bytes_sent",
                "bytes_received",
                "up_utilisation",
                "down_utilisation",
                "active",
                "finished",
            ])
            .end_row()?;
            for (sample, (time, all)) in self.samples.iter().enumerate() {
                for (host, totals) in all.iter().enumerate() {
                    csv.time(time.0)
                        .text(network.name(hosts[host]))
                        .real(totals.sent.round())
                        .real(totals.received.round());
                    csv.real(uplink(sample, host)).real(self.utilisation(
                        scenario,
                        sample,
                        host,
                        |totals| totals.received,
                        network.access(hosts[host]).1,
                    ));
                    csv.whole(totals.active).whole(totals.finished).end_row()?;
                }
            }
            csv.finish()
        })
    }
}
