//! `flowtruth work`: what `study` starts for each run.

use std::path::PathBuf;

use clap::Args;

use super::options::ExecOptions;
use crate::error::{Problem, Result};
use crate::interrupt;
use crate::progress::Progress;
use crate::study::{Job, Key, Store, Task};

/// Make one run of a study, and store it. `study` starts this; it is no supported interface
#[derive(Args)]
pub(super) struct Work {
    #[arg(value_parser = Key::parse)]
    key: Key,

    #[arg(value_parser = Key::parse)]
    inputs: Key,

    #[arg(value_parser = |name: &str| Problem::choose("job", name, &Job::NAMES))]
    job: Job,

    #[arg(long)]
    rerun: Option<u32>,

    #[arg(long)]
    engine: String,

    #[arg(long)]
    out: PathBuf,

    /// Print progress for the process that started this one, and end if it does
    #[arg(long)]
    for_parent: bool,

    #[command(flatten)]
    exec: ExecOptions,
}

impl Work {
    pub fn execute(self) -> Result<()> {
        let mut progress = Progress::hidden();
        if self.for_parent {
            interrupt::end_with_parent();
            progress = Progress::for_parent();
        }
        let engine = self.exec.engine(&self.engine)?;
        let task = Task {
            key: self.key,
            inputs: self.inputs,
            engine: self.engine,
            job: self.job,
            rerun: self.rerun,
        };
        task.perform(&Store::open(&self.out)?, &engine, &progress)
    }
}
