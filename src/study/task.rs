//! One run of a study. It is made by a process of its own, here or on a cluster, so that a crash
//! stops nothing else and its memory can be measured.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use super::store::{Key, OUTCOMES, RECORDS, Receipt, State, Store};
use crate::app;
use crate::engine::Engine;
use crate::engine::ns2::recording;
use crate::error::{Error, Result};
use crate::output::in_memory;
use crate::progress::Progress;
use crate::records::Outcomes;
use crate::scenario::Scenario;
use crate::validate::noise;

/// The versions of the bundled applications, which change as an engine's does.
const APPLICATIONS: &str = "1";

/// What an engine is given to run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Job {
    List,
    /// Nothing: the result is NS-2's recording for these inputs.
    Recorded,
    Application,
    /// The transfers that the application makes on `packet`, as a list.
    Replay,
}

impl Job {
    pub const NAMES: [(&str, Self); 4] = [
        ("plain", Self::List),
        ("recorded", Self::Recorded),
        ("application", Self::Application),
        ("replay", Self::Replay),
    ];

    fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(_, job)| *job == self).map_or("", |(name, _)| name)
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

    pub fn task(&self, engine: &Engine, version: &str, job: Job, rerun: Option<u32>) -> Task {
        let rerun_name = rerun.map(|index| format!("rerun-{}", index + 1));
        let what = match job {
            Job::List | Job::Recorded => rerun_name.unwrap_or(job.name().to_owned()),
            Job::Application | Job::Replay => {
                format!(
                    "{} {APPLICATIONS} {} {}",
                    job.name(),
                    Engine::packet().backend().version().unwrap_or_default(),
                    rerun_name.unwrap_or_default()
                )
            }
        };
        let key = Key::of(&[
            &self.0[usize::from(!engine.backend().is_packet_level())],
            engine.name(),
            version,
            &what,
        ]);
        Task { key, inputs: self.inputs(), engine: engine.name().to_owned(), job, rerun }
    }
}

#[derive(Clone)]
pub(crate) struct Task {
    pub key: Key,
    pub inputs: Key,
    pub engine: String,
    pub job: Job,
    /// Which nudged rerun it is, from 0, if it is one for the noise floor.
    pub rerun: Option<u32>,
}

impl Task {
    /// Makes the run and stores it, unless that has been done.
    pub fn perform(&self, store: &Store, engine: &Engine, progress: &Progress) -> Result<()> {
        let _lock = store.lock_run(&self.key)?;
        if store.state(&self.key) == State::Done {
            return Ok(());
        }
        let mut scenario = Scenario::load(store.root().join(Store::scenario_file(&self.inputs)))?;
        let version =
            || if self.job == Job::Recorded { Ok(String::new()) } else { engine.backend().version() };
        let changed = || {
            let cause = "the engine, a file that its command names, or the stored inputs differ from those that the study began with";
            Error::engine(
                &self.engine,
                cause,
                "run the study again; every node needs the same programs, and a command must not name a file that it writes",
            )
        };
        let engine_version = version()?;
        if Digests::of(&scenario).task(engine, &engine_version, self.job, self.rerun).key != self.key {
            return Err(changed());
        }
        if self.job == Job::Replay {
            scenario = app::run(&Engine::packet(), &scenario)?.replay(&scenario)?;
        }
        if let Some(index) = self.rerun {
            scenario = noise::nudged(&scenario, index);
        }
        let began = std::time::Instant::now();
        let (records, mut files, time) = match self.job {
            Job::Recorded => {
                let (records, provenance) = recording::find(&scenario)?.ok_or_else(changed)?;
                (records, Vec::new(), provenance.run_time())
            }
            Job::Application => {
                let (run, time) = (app::run_showing(engine, &scenario, progress)?, began.elapsed());
                let outcomes = (OUTCOMES, serde_json::json!(run.outcomes).to_string().into_bytes());
                (
                    run.records,
                    [outcomes].into_iter().chain(run.monitor.map(|table| ("monitor.csv", table))).collect(),
                    time,
                )
            }
            Job::List | Job::Replay => {
                let ((records, log), time) = (engine.run_logged(&scenario, progress)?, began.elapsed());
                let promises = Outcomes { promises: scenario.promises(&records), ..Outcomes::default() };
                let promises = scenario
                    .has_promises()
                    .then(|| (OUTCOMES, serde_json::json!(promises).to_string().into_bytes()));
                (records, log.map(|log| ("output.log", log)).into_iter().chain(promises).collect(), time)
            }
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
            peak_memory_bytes: peak_memory().filter(|_| app::runs_on(engine, &scenario)),
            files: BTreeMap::new(),
        };
        files.push((RECORDS, in_memory(|out| records.write_csv(out))));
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
            task.job.name(),
            &format!("--engine={}", task.engine),
        ]
        .map(OsString::from);
        words
            .into_iter()
            .chain([folder])
            .chain(task.rerun.map(|index| format!("--rerun={index}").into()))
            .chain((self.engine_options)(&task.engine).into_iter().map(OsString::from))
            .collect()
    }

    /// What a user types to make the run again.
    pub(super) fn repeat(&self, task: &Task) -> String {
        let words: Vec<String> = match (task.job, task.rerun) {
            (Job::List | Job::Application, None) => {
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
