//! Applications, which start transfers when others end, on any built-in engine.
//!
//! Write your own on a [`Session`]; `examples/relay.rs` is one. [`run`] runs a scenario's.

pub mod bittorrent;
mod collective;
mod consumers;
mod ledger;
mod monitor;
mod session;

pub use session::{Session, TransferId};

use crate::engine::{Engine, flow_list};
pub use crate::engine::{Event, Tag, Transfer};
use crate::error::{Problem, Result};
use crate::progress::Progress;
pub use crate::records::Outcomes;
use crate::records::Records;
use crate::scenario::{Application, Flow, Scenario};

/// What one run of an application gave.
#[derive(Debug)]
#[non_exhaustive]
pub struct Run {
    /// Its transfers, numbered as they were started. Another run's numbers mean other transfers.
    pub records: Records,
    /// Its own results.
    pub outcomes: Outcomes,
    replayed: Vec<Flow>,
    /// By node.
    totals: Vec<ledger::Totals>,
    /// A CSV table, if the scenario has `monitor`.
    pub(crate) monitor: Option<Vec<u8>>,
}

impl Run {
    /// The scenario that was run, with this run's transfers as a fixed list that any engine can
    /// run. A rejected transfer is left out. One that was cancelled or cut short moves what it had
    /// moved, and is not measured. The list has no `stop_at`, so that a slow model is not spared
    /// its slowest flows.
    pub fn replay(&self, scenario: &Scenario) -> Result<Scenario> {
        if self.replayed.is_empty() {
            return Err(Problem::new(
                "the application moved no data, so there is nothing to replay",
                "let it run for longer",
            )
            .into());
        }
        Ok(scenario.with_flows(self.replayed.clone()))
    }
}

/// Runs a scenario's workload as an application, on any engine but `ns2`, `ns3` and `linux`.
///
/// ```
/// use flowtruth::{Engine, Scenario, app, compare::Pairing};
///
/// let scenario = Scenario::load("consumers")?;
/// let maxmin = Engine::named("maxmin")?;
/// let run = app::run(&maxmin, &scenario)?;
/// assert!(run.outcomes.figure("throughput_bps").unwrap() > 0.0);
///
/// // Two closed loops have different flows. To compare flow by flow, replay one of them.
/// let replay = run.replay(&scenario)?;
/// let pairing = Pairing::new(&maxmin.run(&replay)?, &Engine::named("naive")?.run(&replay)?)?;
/// assert!(pairing.errors().unwrap().mean_error < 0.0);
/// # Ok::<(), flowtruth::Error>(())
/// ```
pub fn run(engine: &Engine, scenario: &Scenario) -> Result<Run> {
    run_with_progress(engine, scenario, &Progress::hidden())
}

pub(crate) fn run_with_progress(
    engine: &Engine,
    scenario: &Scenario,
    progress: &Progress,
) -> Result<Run> {
    match scenario
        .closed_loop()
        .map(|closed_loop| (&closed_loop.application, closed_loop.seed))
    {
        Some((Application::Consumers(settings), seed)) => {
            consumers::run(Session::new(engine, scenario)?, settings, seed, progress)
        }
        Some((Application::Collective(settings), seed)) => {
            collective::run(Session::new(engine, scenario)?, settings, seed, progress)
        }
        Some((Application::Swarm(_), _)) => {
            bittorrent::Swarm::new(scenario)?.run_with_progress(engine, progress)
        }
        None => {
            let mut session = Session::new(engine, scenario)?;
            flow_list::drive(&mut session, scenario.flows(), progress);
            session.finish()
        }
    }
}
