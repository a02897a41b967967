//! Choosing the truth, and saying which it was: a recording of NS-2, an installed NS-2, or else `packet`.

use super::{Probe, Timed};
use crate::engine::ns2::recording::{self, Provenance};
use crate::engine::{Engine, ns2, packet};
use crate::error::Result;
use crate::progress::Progress;
use crate::report::{Source, Truth};
use crate::scenario::Scenario;
use crate::units::Seed;

pub(crate) fn recorded(provenance: &Provenance) -> Truth {
    let description = format!("real {}, recorded for exactly these inputs", provenance.simulator);
    Truth::new(ns2::NAME, Source::Recorded, description)
}

/// An engine that was really run. Unless it `was_chosen`, it was the best at hand.
pub(crate) fn live(engine: &str, was_chosen: bool) -> Truth {
    let description = match engine {
        ns2::NAME => "real NS-2",
        packet::NAME if was_chosen => "the built-in packet-level TCP",
        packet::NAME => "the built-in packet-level TCP; NS-2 itself was not found",
        _ => "run for this report",
    };
    Truth::new(engine, Source::Live, description.to_owned())
}

/// A recording may exist for only some of the seeds. `None` if there are no seeds.
pub(crate) fn combined(seeds: &[(Seed, &Truth)]) -> Option<Truth> {
    let (&(_, first), run_time) = (seeds.first()?, seeds.iter().map(|(_, truth)| truth.run_time).sum());
    if seeds.iter().all(|(_, truth)| truth.description == first.description) {
        return Some(Truth { run_time, ..first.clone() });
    }
    let mut engines: Vec<&str> = seeds.iter().map(|(_, truth)| truth.engine.as_str()).collect();
    engines.sort_unstable();
    engines.dedup();
    let parts = seeds.chunk_by(|a, b| a.1.description == b.1.description).map(|alike| {
        let (seed, description) = (alike[0].0, &alike[0].1.description);
        match alike {
            [_, .., (last, _)] => format!("seeds {seed} to {last}: {description}"),
            _ => format!("seed {seed}: {description}"),
        }
    });
    Some(Truth {
        run_time,
        ..Truth::new(&engines.join("+"), Source::Mixed, parts.collect::<Vec<_>>().join("; "))
    })
}

/// Also gives the links' usage, where the truth's own run yields it.
pub(super) fn obtain(
    chosen: Option<&Engine>,
    scenario: &Scenario,
    progress: &Progress,
) -> Result<(Truth, Timed, Option<Probe>)> {
    let timed = |truth, run: Timed, probe| Ok((Truth { run_time: Some(run.time), ..truth }, run, probe));
    if chosen.is_none()
        && let Some((records, provenance)) = recording::find(scenario)?
    {
        return timed(recorded(&provenance), Timed { records, time: provenance.run_time(), log: None }, None);
    }
    let engine = chosen.cloned().unwrap_or_else(Engine::best_packet_level);
    let truth = live(engine.name(), chosen.is_some());
    if engine.name() != packet::NAME {
        return timed(truth, Timed::run(&engine, scenario, progress)?, None);
    }
    let began = std::time::Instant::now();
    let probe = Probe::of(scenario, progress);
    timed(truth, Timed { records: probe.records.clone(), time: began.elapsed(), log: None }, Some(probe))
}
