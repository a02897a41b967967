//! Why a model is off: what held each flow back at packet level, and what the links did.

use rustc_hash::FxHashSet;

use super::{Probe, Trial};
use crate::compare::Pairing;
use crate::records::Record;
use crate::report::{Cause, CauseShare, LinkReport, LinkRow};
use crate::scenario::Scenario;
use crate::units::Seconds;

/// A flow is short if opening and slow start take this part of its time.
const SHORT_PART: f64 = 0.1;
/// A flow is window-limited if it gets this part of one window for each round trip.
const WINDOW_PART: f64 = 0.8;

pub(crate) fn cause(scenario: &Scenario, record: &Record) -> Option<Cause> {
    let (network, tcp) = (scenario.network(), scenario.tcp());
    let ((src, dst), fct, packets) = (record.ends?, record.fct()?, tcp.packets(record.bytes?) as f64);
    if record.tcp?.retransmits > 0 {
        return Some(Cause::Loss);
    }
    let (route, window) = (network.route(src, dst), f64::from(tcp.window));
    let sending = |link: &_| (tcp.packet_size().bits() / network.link(*link).capacity).0;
    let round_trip = network.round_trip(src, dst) + Seconds(route.iter().map(sending).sum());
    let pipe = round_trip.0 / (tcp.packet_size().bits() / network.narrowest(&route)).0;
    let slow_start_rounds = (packets.min(window).min(pipe) / f64::from(tcp.initial_window)).log2().max(0.0);
    let opening = round_trip * (2.0 + slow_start_rounds);
    let at_full_window = round_trip * (packets / window);
    Some(
        if window < pipe && at_full_window > opening && (at_full_window + opening).0 >= WINDOW_PART * fct.0 {
            Cause::Window
        } else if packets <= 2.0 * window.min(pipe) || opening.0 >= SHORT_PART * fct.0 {
            Cause::Short
        } else {
            Cause::Sharing
        },
    )
}

/// Splits a model's error among the causes. `pairings` holds one for each trial.
pub(super) fn shares(trials: &[Trial], pairings: &[Pairing]) -> Vec<CauseShare> {
    let mut sums = Cause::ALL.map(|cause| (cause, 0, 0.0, 0.0));
    for (trial, pairing) in trials.iter().zip(pairings) {
        let Some(Probe { records, .. }) = &trial.probe else { return Vec::new() };
        let mut rows = records.rows().iter();
        for pair in &pairing.flows {
            let found =
                rows.find(|record| record.flow.0 == pair.id).and_then(|record| cause(trial.scenario, record));
            if let Some((_, flows, signed, absolute)) = sums.iter_mut().find(|sum| Some(sum.0) == found) {
                (*flows, *signed, *absolute) =
                    (*flows + 1, *signed + pair.error(), *absolute + pair.error().abs());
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
    sums.into_iter().filter(|sum| sum.1 > 0).map(share).collect()
}

pub(super) fn links(trials: &[Trial]) -> Option<LinkReport> {
    let mut report = LinkReport::default();
    for trial in trials {
        let (network, probe) = (trial.scenario.network(), trial.probe.as_ref()?);
        for tcp in probe.records.rows().iter().filter_map(|record| record.tcp) {
            report.retransmits += u64::from(tcp.retransmits);
            report.timeouts += u64::from(tcp.timeouts);
        }
        let hosts: FxHashSet<_> = network.hosts().iter().collect();
        report.links.extend(network.links().iter().zip(&probe.links).map(|(link, usage)| LinkRow {
            seed: trial.scenario.seed(),
            from: network.name(link.from).to_owned(),
            to: network.name(link.to).to_owned(),
            ends_are_hosts: [link.from, link.to].map(|node| hosts.contains(&node)),
            capacity: link.capacity,
            room: link.queue - 1,
            utilisation: usage.utilisation,
            sent: usage.sent,
            drops: usage.drops,
            peak_queue: usage.peak_queue,
        }));
    }
    Some(report)
}
