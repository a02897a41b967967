//! `flowtruth run`.

use std::path::PathBuf;

use clap::Args;

use super::console;
use super::options::{ExecOptions, RecordsOption, SeedOption, as_list};
use crate::app;
use crate::engine::Simulated;
use crate::error::Result;

/// Run one engine, and give its records as CSV
#[derive(Args)]
#[command(after_help = "Example: flowtruth run tiny --engine maxmin --out maxmin.csv")]
pub(super) struct Run {
    /// A scenario file, or a bundled scenario's name
    scenario: PathBuf,

    /// One of the engines that `flowtruth list` shows, or a name from --exec [default: that of
    /// --exec]
    #[arg(long, value_name = "NAME", required_unless_present = "exec")]
    engine: Option<String>,

    #[command(flatten)]
    out: RecordsOption,

    #[command(flatten)]
    seed: SeedOption,

    #[command(flatten)]
    exec: ExecOptions,
}

impl Run {
    pub fn execute(self) -> Result<()> {
        let engine = self
            .exec
            .named_or_own(self.engine.as_deref(), None, "--engine")?;
        let scenario = self.seed.load(&self.scenario)?;
        let out = self
            .out
            .check(&self.exec.inputs_with(scenario.input_files()))?;
        if scenario.is_closed_loop() && engine.abilities().is_steppable {
            let run = app::run_with_progress(
                &engine,
                &scenario,
                &console::progress().task(engine.name()),
            )?;
            run.outcomes
                .cautions
                .iter()
                .for_each(|caution| console::warn(caution));
            return out.write(&run.records);
        }
        engine.check(&scenario)?;
        let Simulated {
            records,
            log,
            cautions,
            real_time,
            ..
        } = engine.simulate(
            &as_list(scenario)?,
            &console::progress().task(engine.name()),
        )?;
        log.iter()
            .filter(|log| !log.is_empty())
            .for_each(|log| console::note(String::from_utf8_lossy(log).trim_end()));
        if let Some(real_time) = real_time {
            console::note(&format!("{real_time}\n{}", real_time.describe_settings()));
        }
        cautions.iter().for_each(|caution| console::warn(caution));
        out.write(&records)
    }
}
