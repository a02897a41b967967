//! Real NS-2, run on a generated script.

pub(crate) mod script;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::process::{Invocation, STDOUT, file_digest, first_line};
use super::{Backend, Simulated, reported};
use crate::engine::abilities::{Abilities, Feature, Level, Reruns};
use crate::error::{Error, Result};
use crate::input::{self, text::Text};
use crate::progress::Progress;
use crate::records::Records;
use crate::scenario::Scenario;
use crate::units::Seed;

pub(crate) const NAME: &str = "ns2";
const END_MARKER: &str = "# end of records: ";
const HOW_TO_INSTALL: &str = "install NS-2 (Debian and Ubuntu: `apt-get install ns2`), or set \
     FLOWTRUTH_NS to its `ns` binary. The built-in engine `packet` gives the same times without it";
/// NS-2 takes seeds from 1 to this. Its seed 0 is not repeatable.
const LAST_SEED: u64 = (1 << 31) - 2;

pub(crate) const ABILITIES: Abilities = Abilities {
    level: Level::Packet(Reruns::ByPacket),
    is_steppable: false,
    simulates: &[
        Feature::Graph,
        Feature::CoreLinks,
        Feature::Variants(|variant| variant.info().ns2.is_some()),
        Feature::DelayedAck,
        Feature::MinRto,
        Feature::InitialRto,
        Feature::ClockTick,
        Feature::Ecn,
        Feature::Red,
        Feature::StepMarker,
        Feature::NoHandshake,
        Feature::Delivered,
    ],
    refuses: &[],
};

/// The seed that NS-2's generator gets: the scenario's own, wrapped into its range.
pub(super) fn generator_seed(seed: Seed) -> u32 {
    match seed.0 % LAST_SEED {
        0 => LAST_SEED as u32,
        wrapped => wrapped as u32,
    }
}

pub(crate) struct Ns2 {
    program: OsString,
}

impl Ns2 {
    pub fn from_environment() -> Self {
        Self {
            program: std::env::var_os("FLOWTRUTH_NS")
                .filter(|name| !name.is_empty())
                .unwrap_or("ns".into()),
        }
    }

    pub fn locate(&self) -> Result<PathBuf> {
        which::which(&self.program).map_err(|_| {
            Error::engine(
                NAME,
                format!("there is no program `{}`", self.program.display()),
                HOW_TO_INSTALL,
            )
        })
    }

    /// Gives the records, and the version of the NS-2 that made them.
    pub fn run_with_version(
        &self,
        scenario: &Scenario,
        progress: &Progress,
    ) -> Result<(Records, String)> {
        let mut command = Command::new(self.locate()?);
        let mut invocation = Invocation::new(NAME)?;
        // A file, because a script on standard input exits with 0 after an error.
        command
            .arg(invocation.write("scenario.tcl", script::generate(scenario, false).as_bytes())?);
        invocation.run(command, None, |line| {
            let percent = line
                .strip_prefix("progress ")
                .and_then(|rest| rest.strip_suffix('%')?.parse::<f64>().ok());
            percent.inspect(|percent| progress.set(percent / 100.0));
        })?;
        read_output(scenario, &invocation.path(STDOUT)).map_err(|cause| invocation.fail(cause))
    }
}

impl Backend for Ns2 {
    fn name(&self) -> &str {
        NAME
    }

    fn abilities(&self) -> Abilities {
        ABILITIES
    }

    /// The number stands for the script that we give it.
    fn version(&self) -> Result<String> {
        Ok(format!("1 {}", file_digest(&self.locate()?)?))
    }

    fn run(&self, scenario: &Scenario, progress: &Progress) -> Result<Simulated> {
        self.run_with_version(scenario, progress)
            .map(|(records, release)| Simulated {
                release: Some(release),
                ..records.into()
            })
    }

    fn check(&self, _scenario: &Scenario) -> Result<()> {
        self.locate().map(drop)
    }
}

fn read_output(scenario: &Scenario, printed: &Path) -> Result<(Records, String), String> {
    let text = Text::read(printed).map_err(first_line)?;
    let last_line = text.content.lines().next_back().unwrap_or_default();
    let version = last_line
        .strip_prefix(END_MARKER)
        .ok_or("it stopped before the end of its records")?;
    // An error inside an event is printed, and the run may go on without that event.
    if !text.content.starts_with("flow,") {
        let printed = text.content.lines().next().unwrap_or_default();
        return Err(format!(
            "it printed something other than records: {}",
            printed.escape_debug()
        ));
    }
    let reported = input::records::read(&text).map_err(first_line)?;
    Ok((reported::adopt(scenario, &reported)?, version.to_owned()))
}
