//! Choosing the truth, and saying which it was: the first that can run the scenario, of a
//! recording, an installed NS-2, `packet` and ns-3.

use super::{Job, Run, TruthChoice};
use crate::engine::abilities::Level;
use crate::engine::{Engine, linux, ns2, ns3, packet, recording};
use crate::error::Result;
use crate::report::{Role, Source, Truth};
use crate::scenario::{Scenario, Variant};
use crate::units::Seed;

/// The truth's run on the list of flows, and what the report says of it.
pub(super) fn choose(choice: &TruthChoice, scenario: &Scenario) -> Result<Option<(Run, Truth)>> {
    let job = Job::for_flows_of(scenario);
    let live = |engine: &Engine, remark: &str| -> Result<_> {
        let description = describe(engine, scenario)?;
        let truth = Truth {
            is_flow_model: engine.abilities().level == Level::Flow,
            ..Truth::new(
                engine.name(),
                Source::Live,
                format!("{description}{remark}"),
            )
        };
        Ok((Run::new(engine, job, Role::Truth), truth))
    };
    let ns2 = Engine::named(ns2::NAME)?;
    let packet = Engine::packet();
    let chosen = match choice {
        TruthChoice::None => return Ok(None),
        TruthChoice::Named(engine) => live(engine, ""),
        TruthChoice::Best if scenario.is_closed_loop() => live(&packet, ""),
        TruthChoice::Best => match recording::provenance(scenario)? {
            Some(provenance) => {
                let description = format!(
                    "real {}, recorded for exactly these inputs",
                    provenance.simulator
                );
                let engine = Engine::named(&provenance.engine)?;
                Ok((
                    Run::new(&engine, Job::Recorded, Role::Truth),
                    Truth::new(engine.name(), Source::Recorded, description),
                ))
            }
            None if ns2.check(scenario).is_ok() => live(&ns2, ""),
            None if ns2::ABILITIES.refusal(scenario).is_none() => {
                live(&packet, "; NS-2 itself was not found")
            }
            None if packet.check(scenario).is_ok() => live(&packet, ""),
            None => live(&Engine::named(ns3::NAME)?, ""),
        },
    };
    chosen.map(Some)
}

/// What an engine is, and for `packet` what it has been checked against on such a scenario.
fn describe(engine: &Engine, scenario: &Scenario) -> Result<String> {
    Ok(match engine.name() {
        ns2::NAME => "real NS-2".to_owned(),
        ns3::NAME => format!("real {}", ns3::simulator()?),
        linux::NAME => "the running kernel's TCP over emulated links".to_owned(),
        packet::NAME => {
            let proof = match scenario.tcp().variant {
                Variant::Cubic | Variant::Dctcp => "checked statistically against ns-3",
                other if other.info().ns2.is_none() => "not checked against another simulator",
                _ if ns2::ABILITIES.refusal(scenario).is_none() => "identical to NS-2",
                _ => "with NS-2's TCP on settings that NS-2 cannot run",
            };
            format!("the built-in packet-level TCP, {proof}")
        }
        _ => "run for this report".to_owned(),
    })
}

/// A recording may exist for only some of the seeds.
pub(crate) fn combined_truth(seeds: &[(Seed, &Truth)]) -> Truth {
    let Some(&(_, first)) = seeds.first() else {
        return Truth::new(
            "none",
            Source::Live,
            "only the application's own outcomes".to_owned(),
        );
    };
    if seeds
        .iter()
        .all(|(_, truth)| truth.description == first.description)
    {
        return first.clone();
    }
    let mut engines: Vec<&str> = seeds
        .iter()
        .map(|(_, truth)| truth.engine.as_str())
        .collect();
    engines.sort_unstable();
    engines.dedup();
    let parts = seeds
        .chunk_by(|a, b| a.1.description == b.1.description)
        .map(|alike| {
            let seed = alike[0].0;
            let description = &alike[0].1.description;
            match alike {
                [_, .., (last, _)] => format!("seeds {seed} to {last}: {description}"),
                _ => format!("seed {seed}: {description}"),
            }
        });
    Truth::new(
        &engines.join("+"),
        Source::Mixed,
        parts.collect::<Vec<_>>().join("; "),
    )
}
