//! Engines turn a scenario into flow records.
//!
//! [`Engine`] is the public handle, and `backend` the trait behind it. The packet-level engines are
//! `packet`, `ns2`, `ns3` and `linux`. The flow models are `tcp`, `fluid` and `slotted`. `external`
//! runs a user's program, and `abilities` says what each can simulate.

pub(crate) mod abilities;
mod agenda;
mod backend;
pub(crate) mod catalog;
pub(crate) mod external;
pub(crate) mod flow_list;
mod fluid;
mod heap;
pub(crate) mod linux;
pub(crate) mod ns2;
pub(crate) mod ns3;
pub(crate) mod packet;
pub(crate) mod parameters;
mod process;
pub(crate) mod recording;
mod reported;
mod slotted;
mod stepping;
pub(crate) mod tcp;
pub(crate) mod watchdog;

use std::fmt;
use std::sync::Arc;

use abilities::{Abilities, Level, Reruns};
use backend::Backend;
pub(crate) use backend::Simulated;
pub(crate) use fluid::simgrid_flags;
pub use stepping::{Event, Tag, Transfer};
pub(crate) use stepping::{Handle, Simulation};

use crate::error::{Problem, Result};
use crate::progress::Progress;
use crate::records::Records;
use crate::scenario::Scenario;

/// A simulator, at packet level or at flow level: [a built-in one](Self::named), or
/// [a sharing rule of your own](Self::from_rule). Any can be the truth, and any can be judged.
#[derive(Clone)]
pub struct Engine(Arc<dyn Backend>);

impl Engine {
    pub(crate) fn of(backend: impl Backend + 'static) -> Self {
        Self(Arc::new(backend))
    }

    /// What tables and files call it.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// Gives exactly one record for each of the scenario's flows. A closed-loop workload has no
    /// list of flows, and needs [`app::run`](crate::app::run).
    pub fn run(&self, scenario: &Scenario) -> Result<Records> {
        self.simulate(scenario, &Progress::hidden())
            .map(|run| run.records)
    }

    pub(crate) fn simulate(&self, scenario: &Scenario, progress: &Progress) -> Result<Simulated> {
        self.check(scenario).and(scenario.require_list())?;
        self.0.run(scenario, progress)
    }

    pub(crate) fn abilities(&self) -> Abilities {
        self.0.abilities()
    }

    /// Whether its runs need the processor to themselves.
    pub(crate) fn runs_in_real_time(&self) -> bool {
        self.abilities().level == Level::Packet(Reruns::Repeats)
    }

    /// Says, before any long work, whether it can run this scenario.
    pub(crate) fn check(&self, scenario: &Scenario) -> Result<()> {
        match self.abilities().refusal(scenario) {
            Some(feature) => {
                let cause = feature.refused_by(&format!("`{}`", self.name()));
                let able = catalog::able_to_run(scenario, self.abilities().is_packet_level());
                Err(Problem::new(
                    cause,
                    format!("these engines can run this scenario: {}", able.join(", ")),
                )
                .into())
            }
            None => self
                .check_parameters(scenario)
                .and_then(|()| self.0.check(scenario)),
        }
    }

    pub(crate) fn backend(&self) -> &dyn Backend {
        self.0.as_ref()
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Engine").field(&self.name()).finish()
    }
}

/// Does work that runs these engines from parallel loops. If one runs in real time, those loops
/// get a single thread, so that nothing of ours competes with it.
pub(crate) fn with_threads_for<T: Send>(engines: &[&Engine], work: impl FnOnce() -> T + Send) -> T {
    let needs_quiet = engines.iter().any(|engine| engine.runs_in_real_time());
    let pool = needs_quiet.then(|| rayon::ThreadPoolBuilder::new().num_threads(1).build());
    match pool {
        Some(Ok(pool)) => pool.install(work),
        _ => work(),
    }
}

/// An entry of a table that grows as its entries are first used.
fn entry<T: Default>(table: &mut Vec<T>, index: usize) -> &mut T {
    if table.len() <= index {
        table.resize_with(index + 1, T::default);
    }
    &mut table[index]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_with_an_engine_in_real_time_has_one_thread() {
        let threads = |name| {
            let engine = Engine::named(name).unwrap();
            with_threads_for(&[&Engine::packet(), &engine], rayon::current_num_threads)
        };
        let four = rayon::ThreadPoolBuilder::new()
            .num_threads(4)
            .build()
            .unwrap();
        assert_eq!(four.install(|| ["linux", "tcp"].map(threads)), [1, 4]);
    }
}
