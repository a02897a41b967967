//! Workloads that start transfers when others end. A scenario holds only their settings.

use super::bittorrent::Swarm;
use super::consumers::Consumers;
use super::{Context, Workload};
use crate::error::Result;
use crate::input::settings::Section;
use crate::scenario::limits::MAX_FLOWS;
use crate::units::Seed;

const DEFAULT_RECORDED: usize = 1_000_000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Application {
    Consumers(Consumers),
    Swarm(Box<Swarm>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ClosedLoop {
    pub application: Application,
    /// For the application's own draws. A rerun changes the scenario's seed, but not this.
    pub seed: Seed,
    /// How many of the first transfers get a record, and are replayed.
    pub recorded: usize,
}

impl ClosedLoop {
    pub(super) fn workload(
        application: Application,
        section: Section,
        context: &Context,
    ) -> Result<Workload> {
        context.network.check_connected().map_err(|problem| section.error(problem))?;
        let recorded = section.or("recorded", DEFAULT_RECORDED, |value| value.count(MAX_FLOWS))?;
        Ok(Workload {
            closed_loop: Some(Self { application, seed: context.seed, recorded }),
            ..Vec::new().into()
        })
    }

    /// The keys of its `[workload]` table, all explicit.
    pub fn toml(&self) -> String {
        let keys = match &self.application {
            Application::Consumers(consumers) => consumers.keys(),
            Application::Swarm(swarm) => swarm.keys(),
        };
        let all = keys.into_iter().chain([("recorded", self.recorded.to_string())]);
        all.map(|(key, value)| format!("{key} = {value}\n")).collect()
    }
}
