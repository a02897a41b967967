//! Options that several verbs share.

mod exec;
mod ideal;
mod records;
mod report;

use std::num::NonZeroUsize;
use std::path::Path;

use clap::Args;
use clap::builder::RangedU64ValueParser;

pub(super) use exec::ExecOptions;
pub(super) use ideal::IdealOptions;
pub(super) use records::{LayoutOptions, RecordsOption, layout};
pub(super) use report::{
    PlotOption, ReportOptions, claim, error_limit, excess, report_folder, subject,
};

use super::console;
use crate::app;
use crate::engine::{Engine, packet};
use crate::error::{Problem, Result};
use crate::plan::checked_reruns;
use crate::scenario::limits::{MAX_SEED, MAX_SEEDS};
use crate::scenario::{Scenario, ScenarioFile};
use crate::units::Seed;

#[derive(Args)]
pub(super) struct SeedOption {
    /// The seed of all random choices; of several, the first [default: the file's, or 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=MAX_SEED))]
    seed: Option<u64>,
}

impl SeedOption {
    pub fn get(&self) -> Option<Seed> {
        self.seed.map(Seed)
    }

    pub fn load(&self, scenario: &Path) -> Result<Scenario> {
        ScenarioFile::open(scenario)?
            .resolve(self.get())
            .inspect(|scenario| console::notes_of(scenario, true))
    }
}

/// The scenario itself if it is a fixed list, and else the replay of its closed loop on `packet`.
pub(super) fn as_list(scenario: Scenario) -> Result<Scenario> {
    if !scenario.is_closed_loop() {
        return Ok(scenario);
    }
    console::note(
        "The workload is closed-loop, so this is a replay of the transfers that it makes on \
         `packet`.",
    );
    let run = app::run_with_progress(
        &Engine::packet(),
        &scenario,
        &console::progress().task(packet::NAME),
    )?;
    run.outcomes
        .cautions
        .iter()
        .for_each(|caution| console::warn(caution));
    run.replay(&scenario)
}

#[derive(Args)]
pub(super) struct JobsOption {
    /// How many runs at once [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
}

impl JobsOption {
    pub fn get(&self) -> Option<usize> {
        self.jobs.map(NonZeroUsize::get)
    }

    /// Gives how many jobs to run at once, and holds this process's own threads to that.
    pub fn apply(&self) -> usize {
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        if let Some(jobs) = self.get() {
            // Only the first call can succeed, and there is no other.
            let _ = rayon::ThreadPoolBuilder::new()
                .num_threads(jobs.min(cores))
                .build_global();
        }
        self.get().unwrap_or(cores)
    }
}

pub(super) fn seed_count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=MAX_SEEDS as u64)
}

pub(super) fn reruns(text: &str) -> Result<u32, Problem> {
    checked_reruns(
        text.parse()
            .map_err(|_| Problem::new("this is no whole number", "give one such as 5"))?,
    )
}
