//! One run of a study. It is made by a process of its own, here or on a cluster, so that a crash
//! stops nothing else and its memory can be measured.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use super::store::{Key, RECORDS, Receipt, State, Store};
use crate::engine::Engine;
use crate::engine::ns2::recording;
use crate::error::{Error, Problem, Result};
use crate::output::in_memory;
use crate::progress::Progress;
use crate::scenario::Scenario;
use crate::validate::noise;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Variant {
    Plain,
    /// NS-2's recording for these inputs.
    Recorded,
    /// A rerun for the noise floor.
    Nudged(u32),
}

impl Variant {
    pub fn name(self) -> String {
        match self {
            Self::Plain => "plain".to_owned(),
            Self::Recorded => "recorded".to_owned(),
            Self::Nudged(index) => format!("rerun-{}", index + 1),
        }
    }

    pub fn parse(text: &str) -> Result<Self, Problem> {
        let nudged =
            text.strip_prefix("rerun-").and_then(|number| number.parse::<u32>().ok()?.checked_sub(1));
        let others = [("plain", Self::Plain), ("recorded", Self::Recorded)];
        nudged.map_or_else(|| Problem::choose("variant", text, &others), |index| Ok(Self::Nudged(index)))
    }
}

/// A scenario's digests, with and without what only flow models read.
pub(super) struct Digests([String; 2]);

impl Digests {
    pub fn of(scenario: &Scenario) -> Self {
        Self([false, true].map(|with_fluid| scenario.digest(with_fluid)))
    }

    pub fn inputs(&self) -> Key {
        Key::of(&[&self.0[1]])
    }

    pub fn run(&self, engine: &dyn Engine, version: &str, variant: Variant) -> Key {
        Key::of(&[&self.0[usize::from(!engine.is_packet_level())], engine.name(), version, &variant.name()])
    }
}

#[derive(Clone)]
pub(crate) struct Task {
    pub key: Key,
    pub inputs: Key,
    pub engine: String,
    pub variant: Variant,
}

impl Task {
    /// Makes the run and stores it, unless that has been done.
    pub fn perform(&self, store: &Store, engine: &dyn Engine, progress: &Progress) -> Result<()> {
        let _lock = store.lock_run(&self.key)?;
        if store.state(&self.key) == State::Done {
            return Ok(());
        }
        let mut scenario = Scenario::load(store.root().join(Store::scenario_file(&self.inputs)))?;
        let version = || if self.variant == Variant::Recorded { Ok(String::new()) } else { engine.version() };
        let changed = || {
            let cause = "the engine, a file that its command names, or the stored inputs differ from those that the study began with";
            Error::engine(
                &self.engine,
                cause,
                "run the study again; every node needs the same programs, and a command must not name a file that it writes",
            )
        };
        let engine_version = version()?;
        if Digests::of(&scenario).run(engine, &engine_version, self.variant) != self.key {
            return Err(changed());
        }
        if let Variant::Nudged(index) = self.variant {
            scenario = noise::nudged(&scenario, index);
        }
        let began = std::time::Instant::now();
        let (records, log, time) = match self.variant {
            Variant::Recorded => {
                let (records, provenance) = recording::find(&scenario)?.ok_or_else(changed)?;
                (records, None, provenance.run_time())
            }
            _ => engine
                .run_logged(&scenario, progress)
                .map(|(records, log)| (records, log, began.elapsed()))?,
        };
        if version()? != engine_version {
            return Err(changed());
        }
        let receipt = Receipt {
            key: self.key.clone(),
            engine: self.engine.clone(),
            engine_version,
            inputs: self.inputs.clone(),
            run_time_s: time.as_secs_f64(),
            peak_memory_bytes: peak_memory().filter(|_| engine.simulation(&scenario).is_some()),
            files: BTreeMap::new(),
        };
        let mut files = vec![(RECORDS, in_memory(|out| records.write_csv(out)))];
        files.extend(log.map(|log| ("output.log", log)));
        store.put(receipt, &files)
    }
}

/// The most memory that this process has held. Only Linux says.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().strip_suffix("kB")?;
    kibibytes.trim().parse::<u64>().ok().map(|kibibytes| kibibytes << 10)
}

/// How to start the process for a task. Commands come from the command line, never from the folder.
pub(crate) struct Workers<'a> {
    pub program: PathBuf,
    pub store: &'a Store,
    /// The options that define an engine of the user's.
    pub engine_options: &'a (dyn Fn(&str) -> Vec<String> + Sync),
}

impl Workers<'_> {
    pub(super) fn arguments(&self, task: &Task) -> Vec<OsString> {
        let mut folder = OsString::from("--out=");
        folder.push(self.store.root());
        let words = [
            "work",
            task.key.as_str(),
            task.inputs.as_str(),
            &task.variant.name(),
            &format!("--engine={}", task.engine),
        ]
        .map(OsString::from);
        words
            .into_iter()
            .chain([folder])
            .chain((self.engine_options)(&task.engine).into_iter().map(OsString::from))
            .collect()
    }

    /// What a user types to make the run again.
    pub(super) fn repeat(&self, task: &Task) -> String {
        let words: Vec<String> = match task.variant {
            Variant::Plain => {
                let scenario =
                    self.store.root().join(Store::scenario_file(&task.inputs)).display().to_string();
                let own = ["run".to_owned(), scenario, format!("--engine={}", task.engine)];
                own.into_iter().chain((self.engine_options)(&task.engine)).collect()
            }
            _ => self.arguments(task).iter().map(|word| word.to_string_lossy().into_owned()).collect(),
        };
        crate::report::format::command_line(words)
    }
}
