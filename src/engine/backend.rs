//! What stands behind an [`Engine`](super::Engine).

use super::{Log, Simulation, flow_list};
use crate::error::Result;
use crate::progress::Progress;
use crate::records::Records;
use crate::scenario::Scenario;

/// It gives a [`Self::simulation`], or else has a [`Self::run`] of its own. Both come after [`Self::check`].
pub(crate) trait Backend: Send + Sync {
    fn name(&self) -> &str;

    /// Changes whenever its results may. A study runs again what another version stored.
    fn version(&self) -> Result<String>;

    /// Says, before any long work, whether it can run this scenario.
    fn check(&self, _scenario: &Scenario) -> Result<()> {
        Ok(())
    }

    /// An idle simulation of the scenario's network. `None` if the engine is another program, or refuses the network.
    fn simulation<'a>(&'a self, _scenario: &'a Scenario) -> Option<Box<dyn Simulation + 'a>> {
        None
    }

    /// Runs the scenario's list of flows.
    fn run(&self, scenario: &Scenario, progress: &Progress) -> Result<(Records, Log)> {
        let mut simulation =
            self.simulation(scenario).expect("an engine that cannot be stepped has its own `run`");
        let rows = flow_list::run(simulation.as_mut(), scenario, progress);
        simulation.check_fault(self.name())?;
        Ok((scenario.records(rows), None))
    }

    /// Whether it ignores all but the first and the last link of a route.
    fn sees_only_access_links(&self) -> bool {
        false
    }

    /// Whether it simulates TCP packet by packet, and so has a noise floor.
    fn is_packet_level(&self) -> bool {
        false
    }
}
