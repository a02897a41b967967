//! Choosing the truth: a recording of NS-2, an installed NS-2, or else `packet`.

use super::{Probe, Run};
use crate::engine::ns2::{Ns2, recording};
use crate::engine::{Engine, Packet};
use crate::error::Result;
use crate::progress::Progress;
use crate::records::Records;
use crate::report::{Source, Truth};
use crate::scenario::Scenario;

/// Also gives the links' usage, where the truth's own run yields it.
pub(super) fn obtain(
    chosen: Option<&dyn Engine>,
    scenario: &Scenario,
    progress: &Progress,
) -> Result<(Truth, Records, Option<Probe>)> {
    if chosen.is_none()
        && let Some((records, provenance)) = recording::find(scenario)?
    {
        let description = format!("real {}, recorded for exactly these inputs", provenance.simulator);
        return Ok((
            Truth::new("ns2", Source::Recorded, description, Some(provenance.run_time())),
            records,
            None,
        ));
    }
    let ns2 = Ns2::from_environment();
    let engine = chosen.unwrap_or_else(|| if ns2.locate().is_ok() { &ns2 } else { &Packet });
    if engine.name() == Packet.name() {
        let began = std::time::Instant::now();
        let probe = Probe::of(scenario, progress);
        let reason = if chosen.is_none() { "; NS-2 itself was not found" } else { "" };
        let description = format!("the built-in packet-level TCP, run here{reason}");
        let truth = Truth::new(engine.name(), Source::Live, description, Some(began.elapsed()));
        return Ok((truth, probe.records.clone(), Some(probe)));
    }
    let Run { records, time } = Run::of(engine, scenario, progress)?;
    let description = if engine.name() == ns2.name() { "real NS-2, run here" } else { "run here" };
    Ok((Truth::new(engine.name(), Source::Live, description.to_owned(), Some(time)), records, None))
}
