//! Choosing the truth: a recording of NS-2, an installed NS-2, or else `packet`.

use super::{Probe, Run};
use crate::engine::ns2::{Ns2, recording};
use crate::engine::{Engine, Packet};
use crate::error::Result;
use crate::progress::Progress;
use crate::report::{Source, Truth};
use crate::scenario::Scenario;

/// Also gives the links' usage, where the truth's own run yields it.
pub(super) fn obtain(
    chosen: Option<&dyn Engine>,
    scenario: &Scenario,
    progress: &Progress,
) -> Result<(Truth, Run, Option<Probe>)> {
    let described = |engine: &str, source, description: String, run: Run, probe| {
        Ok((Truth::new(engine, source, description, Some(run.time)), run, probe))
    };
    if chosen.is_none()
        && let Some((records, provenance)) = recording::find(scenario)?
    {
        let description = format!("real {}, recorded for exactly these inputs", provenance.simulator);
        return described(
            "ns2",
            Source::Recorded,
            description,
            Run { records, time: provenance.run_time(), log: None },
            None,
        );
    }
    let ns2 = Ns2::from_environment();
    let engine = chosen.unwrap_or_else(|| if ns2.locate().is_ok() { &ns2 } else { &Packet });
    if engine.name() == Packet.name() {
        let began = std::time::Instant::now();
        let probe = Probe::of(scenario, progress);
        let run = Run { records: probe.records.clone(), time: began.elapsed(), log: None };
        let reason = if chosen.is_none() { "; NS-2 itself was not found" } else { "" };
        return described(
            engine.name(),
            Source::Live,
            format!("the built-in packet-level TCP, run here{reason}"),
            run,
            Some(probe),
        );
    }
    let description = if engine.name() == ns2.name() { "real NS-2, run here" } else { "run here" };
    described(engine.name(), Source::Live, description.to_owned(), Run::of(engine, scenario, progress)?, None)
}
