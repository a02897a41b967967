//! Sorts flows into classes by what limited them at packet level, and splits a model's error among
//! the classes. It also collects what each link did.
//!
//! A flow's class is the first that applies: it lost packets, had packets marked, was limited by
//! its window, was short, or only shared links.

use super::case::Case;
use crate::compare::Pairing;
use crate::plan::Output;
use crate::records::Record;
use crate::report::{Cause, CauseShare, LinkReport, LinkRow};
use crate::scenario::{Flow, Scenario};

/// A flow is short if the handshake and slow start take at least this fraction of its time.
const SHORT_PART: f64 = 0.1;
/// A flow is window-limited if sending one window in each round trip explains this fraction of its
/// time.
const WINDOW_PART: f64 = 0.8;

/// The class of one flow. `record` is its record in the packet-level `run`.
pub(crate) fn cause(
    scenario: &Scenario,
    run: &Output,
    flow: &Flow,
    record: &Record,
) -> Option<Cause> {
    let network = scenario.network();
    let tcp = scenario.tcp();
    let fct = record.fct()?;
    if record.tcp?.retransmits > 0 {
        return Some(Cause::Loss);
    }
    if run.marked_flows.binary_search(&flow.id).is_ok() {
        return Some(Cause::Marks);
    }
    let packets = tcp.packets(flow.bytes) as f64;
    let window = f64::from(tcp.window);
    let round_trip = flow.base_round_trip(network, tcp);
    let bdp = round_trip.0 / (tcp.packet_size().bits() / network.narrowest(flow.route())).0;
    let slow_start_rounds = (packets.min(window).min(bdp) / f64::from(tcp.initial_window))
        .log2()
        .max(0.0);
    let startup = round_trip * (2.0 + slow_start_rounds);
    let at_full_window = round_trip * (packets / window);
    Some(
        if window < bdp
            && at_full_window > startup
            && (at_full_window + startup).0 >= WINDOW_PART * fct.0
        {
            Cause::Window
        } else if packets <= 2.0 * window.min(bdp) || startup.0 >= SHORT_PART * fct.0 {
            Cause::Short
        } else {
            Cause::Sharing
        },
    )
}

/// Splits a model's error among the causes. `pairings` holds one for each case.
pub(super) fn shares(cases: &[Case], pairings: &[Pairing]) -> Vec<CauseShare> {
    let mut sums = Cause::ALL.map(|cause| (cause, 0, 0.0, 0.0));
    for (case, pairing) in cases.iter().zip(pairings) {
        let Some(run) = case.packet_level() else {
            return Vec::new();
        };
        let mut rows = case
            .list()
            .flows_by_id()
            .into_iter()
            .zip(run.records.rows());
        for pair in &pairing.flows {
            let found = rows.find(|(flow, _)| flow.id.0 == pair.id);
            let found = found.and_then(|(flow, record)| cause(case.list(), run, flow, record));
            if let Some((_, flows, signed, absolute)) =
                sums.iter_mut().find(|sum| Some(sum.0) == found)
            {
                *flows += 1;
                *signed += pair.error();
                *absolute += pair.error().abs();
            }
        }
    }
    let total: f64 = sums.iter().map(|sum| sum.3).sum();
    let share = |(cause, flows, signed, absolute): (Cause, usize, f64, f64)| CauseShare {
        cause,
        flows,
        mean_error: signed / flows as f64,
        mean_abs_error: absolute / flows as f64,
        share_of_error: if total > 0.0 { absolute / total } else { 0.0 },
    };
    sums.into_iter()
        .filter(|sum| sum.1 > 0)
        .map(share)
        .collect()
}

pub(super) fn links(cases: &[Case]) -> Option<LinkReport> {
    let mut report = LinkReport::default();
    for case in cases {
        let network = case.scenario.network();
        let run = case.packet_level()?;
        for tcp in run.records.rows().iter().filter_map(|record| record.tcp) {
            report.retransmits += u64::from(tcp.retransmits);
            report.timeouts += u64::from(tcp.timeouts);
        }
        for &(node, place) in network.places() {
            report.places.insert(network.name(node).to_owned(), place);
        }
        let is_host = network.host_flags();
        report
            .links
            .extend(
                network
                    .links()
                    .iter()
                    .zip(run.links.as_ref()?)
                    .map(|(link, usage)| LinkRow {
                        seed: case.scenario.seed(),
                        from: network.name(link.from).to_owned(),
                        to: network.name(link.to).to_owned(),
                        ends_are_hosts: [link.from, link.to].map(|node| is_host[node.index()]),
                        capacity: link.capacity,
                        room: link.room(),
                        utilisation: usage.utilisation,
                        sent: usage.sent,
                        drops: usage.drops,
                        marks: usage.marks,
                        peak_queue: usage.peak_queue,
                    }),
            );
    }
    Some(report)
}
