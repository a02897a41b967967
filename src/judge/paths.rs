//! Relates a model's error to the flows' routes: its error by round trip, and the core bottlenecks
//! that it cannot see.

use std::collections::BTreeMap;

use super::case::Case;
use crate::compare::Pairing;
use crate::engine::Engine;
use crate::engine::abilities::{Feature, Support};
use crate::scenario::Scenario;
use crate::units::{LinkId, Seconds};

const BINS_PER_DECADE: f64 = 12.0;

/// The mean round trip and the mean RE of flows with about the same round trip.
pub(super) fn errors_by_round_trip(cases: &[Case], pairings: &[Pairing]) -> Vec<(Seconds, f64)> {
    let mut bins = BTreeMap::<i32, (f64, f64, f64)>::new();
    for (case, pairing) in cases.iter().zip(pairings) {
        let mut flows = case.list().flows_by_id().into_iter();
        for pair in &pairing.flows {
            let Some(flow) = flows.find(|flow| flow.id.0 == pair.id) else {
                continue;
            };
            let Seconds(round_trip) = case.scenario.network().latency_there_and_back(&flow.routes);
            let (count, times, errors) = bins
                .entry((round_trip.log10() * BINS_PER_DECADE + 1e-9).floor() as i32)
                .or_default();
            *count += 1.0;
            *times += round_trip;
            *errors += pair.error();
        }
    }
    bins.into_values()
        .map(|(count, times, errors)| (Seconds(times / count), errors / count))
        .collect()
}

/// A warning for a model that sees only the first and last link of each route, if the network is a
/// graph.
pub(super) fn core_link_warning(model: &Engine, scenario: &Scenario) -> Option<String> {
    if model.abilities().support(Feature::CoreLinks) != Support::Ignores
        || scenario.network().is_star()
    {
        return None;
    }
    let name = model.name();
    let hidden = flows_with_core_bottleneck(scenario);
    let all = scenario.flows().len();
    Some(match hidden {
        0 => format!(
            "{name} sees only the first and last link of each route. No core link is a bottleneck \
             here."
        ),
        _ => format!(
            "A core link is the bottleneck of {hidden} of {all} flows, and {name} cannot see it: \
             it sees only access links."
        ),
    })
}

/// Counts the flows whose bottleneck is a core link. A flow's bottleneck is taken to be the link on
/// its route with the most bits to send, relative to its capacity.
fn flows_with_core_bottleneck(scenario: &Scenario) -> usize {
    let network = scenario.network();
    let routes = || scenario.flows().iter().map(|flow| (flow, flow.route()));
    let mut work = vec![0.0; network.links().len()];
    for (flow, route) in routes() {
        route.iter().for_each(|&link| {
            work[link.index()] += (flow.bytes.bits() / network.link(link).capacity).0
        });
    }
    let most = |links: &[LinkId]| {
        links
            .iter()
            .map(|link| work[link.index()])
            .fold(0.0, f64::max)
    };
    routes()
        .filter(|(_, route)| most(route) > most(&[route[0], route[route.len() - 1]]))
        .count()
}
