//! The trait that each engine implements, behind the public [`Engine`](super::Engine).

use super::abilities::Abilities;
use super::parameters::Parameter;
use super::{Simulation, flow_list};
use crate::error::Result;
use crate::progress::Progress;
use crate::records::{LinkUsage, RealTime, Records};
use crate::scenario::Scenario;
use crate::units::FlowId;

/// What one run of a list of flows gave.
pub(crate) struct Simulated {
    pub records: Records,
    /// What another program printed.
    pub log: Option<Vec<u8>>,
    /// What each link did, from an engine that can say.
    pub links: Option<Vec<LinkUsage>>,
    /// The flows that had packets marked, in order, from an engine that can say.
    pub marked_flows: Vec<FlowId>,
    /// What the user must know about this run.
    pub cautions: Vec<String>,
    /// From an engine that runs in real time.
    pub real_time: Option<RealTime>,
    /// The name and version that another program gave for itself.
    pub release: Option<String>,
}

impl From<Records> for Simulated {
    fn from(records: Records) -> Self {
        Self {
            records,
            log: None,
            links: None,
            marked_flows: Vec::new(),
            cautions: Vec::new(),
            real_time: None,
            release: None,
        }
    }
}

/// An engine's implementation. It must provide either [`Self::simulation`] or its own
/// [`Self::run`]. Both are called only after [`Engine::check`](super::Engine::check) has passed.
pub(crate) trait Backend: Send + Sync {
    fn name(&self) -> &str;

    fn abilities(&self) -> Abilities;

    /// A version that must change whenever its results may. A study does not reuse runs that
    /// another version stored.
    fn version(&self) -> Result<String>;

    /// The numbers that a scenario may set for it, under `[parameters.NAME]`.
    fn parameters(&self) -> Vec<Parameter> {
        Vec::new()
    }

    /// For a user's simulator, each NAME of a `{param:NAME}` in its command.
    fn parameter_placeholders(&self) -> Vec<String> {
        Vec::new()
    }

    /// Further checks that its abilities cannot express, such as whether its program is installed.
    fn check(&self, _scenario: &Scenario) -> Result<()> {
        Ok(())
    }

    /// Whether its times can depend on windows, queues, the handshake or the way of the ACKs.
    fn depends_on_tcp(&self, _scenario: &Scenario) -> bool {
        true
    }

    /// Work that is done once, and is no part of any run's time, such as compiling a program.
    fn prepare(&self, _progress: &Progress) -> Result<()> {
        Ok(())
    }

    /// An idle simulation of the scenario's network. `None` if the engine is not steppable.
    fn simulation<'a>(&'a self, _scenario: &'a Scenario) -> Option<Box<dyn Simulation + 'a>> {
        None
    }

    /// Runs the scenario's list of flows.
    fn run(&self, scenario: &Scenario, progress: &Progress) -> Result<Simulated> {
        let mut simulation = self
            .simulation(scenario)
            .expect("an engine that cannot be stepped has its own `run`");
        let rows = flow_list::run(simulation.as_mut(), scenario, progress);
        simulation.check_fault(self.name())?;
        Ok(scenario.records(rows).into())
    }
}
