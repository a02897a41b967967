//! The worked numbers of `docs/tcp-model.md` that concern loss, and convergence.

use approx::assert_relative_eq;
use rayon::prelude::*;

use super::law::{Conditions, Congestion, Law, Sender};
use super::path::Hop;
use super::sawtooth::Sawtooth;
use super::units::*;
use super::*;
use crate::engine::Engine;
use crate::engine::packet::random_cases::{FIRST_VARIED, random_case};
use crate::scenario::{TcpSettings, Variant};
use crate::units::LinkId;

fn law(variant: Variant) -> Law {
    let constants = Constants {
        timeout_share: 0.4,
        ..Constants::FITTED
    };
    Law::new(
        &TcpSettings {
            variant,
            ..TcpSettings::default()
        },
        constants,
    )
}

/// A round trip of 100 ms, and a window that never binds.
fn conditions(loss: f64, marks: f64) -> Conditions {
    let sender = Sender {
        window: Packets(1e6),
        spared_loss: 1e-15,
        ..Sender::default()
    };
    Conditions {
        sender,
        round_trip: Seconds(0.1),
        loss,
        marks,
    }
}

/// At 1.5% loss a packet takes sqrt(0.01) = 0.1 round trips, or 10 ms. Of the losses 0.4 + 3 x 0.1
/// end in a timeout of 0.2 s x 1.0072, which adds 2.115 ms.
#[test]
fn loss_sets_the_rate() {
    let rate = law(Variant::Reno).rate(&conditions(0.015, 0.0));
    assert_relative_eq!(rate.packets.0, 0.985 / 0.012_115_12, max_relative = 1e-9);
}

/// RFC 9438's Table 1 has these mean windows for a round trip of 100 ms.
#[test]
fn cubic_has_the_windows_of_its_rfc() {
    for (loss, window) in [(1e-2, 12.0), (1e-4, 187.0), (1e-6, 5926.0)] {
        let rate = law(Variant::Cubic).rate(&conditions(loss, 0.0));
        assert_relative_eq!(rate.mean_window.0, window, max_relative = 0.025);
    }
}

/// It gains a packet in each round, and gives up half of the marked share of its window.
#[test]
fn dctcp_keeps_two_over_the_marked_share() {
    let rate = law(Variant::Dctcp).rate(&conditions(0.0, 0.05));
    assert_relative_eq!(rate.mean_window.0, 40.0, max_relative = 1e-9);
}

/// Halving a window that fills a pipe with no queue uses three quarters of the link, as textbooks
/// say.
#[test]
fn a_lone_flow_leaves_a_link_without_a_queue_idle() {
    let law = law(Variant::Reno);
    let pipe = law.rate(&conditions(1e-8, 0.0)).mean_window;
    for (queue, busy) in [(pipe * 1e-9, 0.75), (pipe, 1.0)] {
        let met = Congestion {
            delay: Seconds(0.1) * (queue / pipe),
            marks: 0.0,
            loss: 1e-8,
        };
        let sending = Seconds((0.1 + met.delay.0) / pipe.0);
        let hop = Hop {
            link: LinkId(0),
            sending,
            per_packet: 1.0,
            carries_data: true,
        };
        let queue = Packets(met.delay / sending);
        let sawtooth = Sawtooth::of(&[(conditions(0.0, 0.0), hop)], queue, met, &law);
        assert_relative_eq!(sawtooth.busy, busy, max_relative = 1e-3);
    }
}

#[test]
fn the_correction_is_off_outside_the_range_that_it_was_trained_on() {
    let fitted = &*correction::FITTED;
    let mut features =
        std::array::from_fn(|index| (fitted.least[index] + fitted.most[index]) / 2.0);
    assert_ne!(fitted.factor(&features), 1.0);
    features[8] = fitted.most[8] + 0.01;
    assert_eq!(fitted.factor(&features), 1.0);
}

/// The true times are made a fifth shorter than those of the formulas.
#[test]
fn training_finds_a_planted_factor() {
    let features = |flow: usize| std::array::from_fn(|index| ((flow * index) % 7) as f64 / 7.0);
    let examples = (0..50).map(|flow| training::Example {
        features: features(flow),
        ratio: 1.25,
    });
    let trained = training::train(&[(examples.collect(), 50)], 300);
    assert_relative_eq!(trained.factor(&features(3)), 0.8, max_relative = 0.01);
}

#[test]
fn it_converges_on_random_stars_and_graphs_and_beats_no_physical_limit() {
    let cases = crate::testing::seeds(500).into_par_iter();
    cases
        .flat_map(|case| [case, FIRST_VARIED + case])
        .for_each(|case| {
            let scenario = random_case(case);
            let records = Engine::named("tcp").unwrap().run(&scenario);
            let records = records.unwrap_or_else(|error| panic!("case {case}: {error}"));
            let network = scenario.network();
            for (flow, row) in scenario.flows_by_id().into_iter().zip(records.rows()) {
                let Some(fct) = row.fct() else {
                    assert!(scenario.stop_at().is_some(), "case {case}: {row:?}");
                    continue;
                };
                let sending = scenario.tcp().on_wire(flow.bytes) / network.narrowest(flow.route());
                let least = (sending * 0.97).at_least(network.latency(flow.route()));
                let round_trip = network.latency_there_and_back(&flow.routes);
                let least = if case < FIRST_VARIED {
                    least.at_least(round_trip * 1.999)
                } else {
                    least
                };
                assert!(fct >= least, "case {case}: {row:?}");
            }
        });
}
