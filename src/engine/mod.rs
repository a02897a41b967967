//! Engines turn a scenario into flow records. Any can be the truth, and any can be judged.

mod agenda;
pub(crate) mod catalog;
pub(crate) mod external;
pub(crate) mod flow_list;
pub(crate) mod fluid;
mod heap;
pub(crate) mod ns2;
pub(crate) mod packet;
mod process;
mod slotted;
mod stepping;
pub(crate) mod tcp;

pub use catalog::by_name;
pub use fluid::FluidModel;
pub use packet::{LinkUsage, Packet};
pub use stepping::{Event, Tag, Transfer};
pub(crate) use stepping::{Handle, Simulation};

use crate::error::Result;
use crate::progress::Progress;
use crate::records::Records;
use crate::scenario::Scenario;

/// A simulator, at packet level or at flow level.
pub trait Engine: Send + Sync {
    /// What tables and files call it.
    fn name(&self) -> &str;

    /// Changes whenever its results may. A study runs again what another version stored.
    fn version(&self) -> Result<String> {
        Ok(String::new())
    }

    /// Gives exactly one record for each of the scenario's flows. For a closed-loop workload, which has no
    /// list of flows, use [`app::run`](crate::app::run).
    fn run(&self, scenario: &Scenario, progress: &Progress) -> Result<Records>;

    /// As [`Engine::run`], with what the engine printed if it is another program.
    fn run_logged(&self, scenario: &Scenario, progress: &Progress) -> Result<(Records, Option<Vec<u8>>)> {
        Ok((self.run(scenario, progress)?, None))
    }

    /// Says, before any long work, whether it can run this scenario.
    fn check(&self, _scenario: &Scenario) -> Result<()> {
        Ok(())
    }

    /// An idle simulation of the scenario's network, for an application to drive. The scenario's
    /// own flows are not started. Engines that run in another process, or refuse this network, give `None`.
    #[doc(hidden)]
    fn simulation<'a>(&'a self, _scenario: &'a Scenario) -> Option<Box<dyn Simulation + 'a>> {
        None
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

/// An entry of a table that grows as its entries are first used.
pub(crate) fn entry<T: Default>(table: &mut Vec<T>, index: usize) -> &mut T {
    if table.len() <= index {
        table.resize_with(index + 1, T::default);
    }
    &mut table[index]
}
