//! Results of real NS-2, ns-3 or Linux that are embedded in the binary, keyed by their inputs.

use std::time::Duration;

use include_dir::Dir;
use serde::{Deserialize, Serialize};

use super::ns2::{self, Ns2};
use super::{Engine, linux, ns3};
use crate::engine::reported::adopt;
use crate::error::{Error, Problem, Result};
use crate::input::settings::Document;
use crate::input::{self, text::Text};
use crate::output::{OutputFolder, in_memory};
use crate::progress::Progress;
use crate::records::{RealTime, Records};
use crate::scenario::{Scenario, bundled};
use crate::units::Seconds;

const FORMAT: u64 = 1;
const PROVENANCE: &str = "provenance.toml";
/// How many reruns a recording of ns-3 or Linux holds. One of NS-2 needs none, since `packet` makes
/// its reruns.
const RERUNS: u32 = 10;

/// Where a recording came from.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Provenance {
    format: u64,
    /// See [`inputs`].
    inputs: String,
    pub simulator: String,
    command: String,
    run_time_s: f64,
    #[serde(default = "default_engine")]
    pub engine: String,
    /// How many reruns are recorded too.
    #[serde(default)]
    pub reruns: u32,
    /// What any of the runs warned of.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cautions: Vec<String>,
    /// Of all the runs together, if they were made in real time.
    pub real_time: Option<RealTime>,
}

/// The scenario's fingerprint, and any settings that only this engine reads.
fn inputs(fingerprint: &str, engine: &str, scenario: &Scenario) -> String {
    let mut inputs = fingerprint.to_owned();
    if engine == linux::NAME {
        for (key, value) in scenario.linux().changed_entries() {
            inputs += &format!(" {key}={value}");
        }
    }
    inputs
}

/// The scenario of a recorded rerun. A run in real time is simply repeated.
fn rerun_of(scenario: &Scenario, number: u32, is_real_time: bool) -> Scenario {
    match is_real_time {
        true => scenario.nudged(number, Seconds(0.0)),
        false => scenario.nudged(number, scenario.largest_nudge()),
    }
}

/// Recordings that name no engine are NS-2's.
fn default_engine() -> String {
    ns2::NAME.to_owned()
}

fn records_file(engine: &str, rerun: Option<u32>) -> String {
    match rerun {
        None => format!("{engine}.csv"),
        Some(number) => format!("{engine}-rerun-{number}.csv"),
    }
}

impl Provenance {
    /// The format is checked first, as a later one's keys may all be new.
    fn read(text: &Text) -> Result<Self> {
        Document::parse(text)?.root().up_to_format(FORMAT)?;
        let damaged =
            |source: toml::de::Error| Problem::new(source.message(), "make the recording again");
        toml::from_str(&text.content).map_err(|source| damaged(source).in_file(&text.name))
    }

    pub fn run_time(&self) -> Duration {
        Duration::from_secs_f64(self.run_time_s)
    }
}

fn text(folder: &Dir, name: &str) -> Option<Result<Text>> {
    let file = folder.get_file(folder.path().join(name))?;
    Some(Text::decode(
        &file.path().to_string_lossy(),
        file.contents().to_vec(),
    ))
}

/// The folder of the recording made from exactly these inputs, among the subfolders of `all`.
fn locate<'a>(all: &Dir<'a>, scenario: &Scenario) -> Result<Option<(&'a Dir<'a>, Provenance)>> {
    let fingerprint = scenario.fingerprint();
    for (folder, text) in all
        .dirs()
        .filter_map(|folder| Some((folder, text(folder, PROVENANCE)?)))
    {
        let provenance = Provenance::read(&text?)?;
        if provenance.inputs == inputs(&fingerprint, &provenance.engine, scenario) {
            return Ok(Some((folder, provenance)));
        }
    }
    Ok(None)
}

/// As [`find`], without reading the records.
pub(crate) fn provenance(scenario: &Scenario) -> Result<Option<Provenance>> {
    Ok(locate(bundled::reference_data(), scenario)?.map(|(_, provenance)| provenance))
}

/// The recording made from exactly these inputs, if there is one, or one of its reruns.
pub(crate) fn find(
    scenario: &Scenario,
    rerun: Option<u32>,
) -> Result<Option<(Records, Provenance)>> {
    find_among(bundled::reference_data(), scenario, rerun)
}

fn find_among(
    all: &Dir,
    scenario: &Scenario,
    rerun: Option<u32>,
) -> Result<Option<(Records, Provenance)>> {
    let Some((folder, provenance)) = locate(all, scenario)? else {
        return Ok(None);
    };
    let damaged = |cause: String| {
        Error::engine(
            &provenance.engine,
            format!("the recording is damaged: {cause}"),
            &provenance.command,
        )
    };
    let name = records_file(&provenance.engine, rerun);
    let text = text(folder, &name).ok_or_else(|| damaged(format!("it has no {name}")))??;
    let nudged = rerun.map(|number| rerun_of(scenario, number, provenance.real_time.is_some()));
    let reported = input::records::read(&text)?;
    let records = adopt(nudged.as_ref().unwrap_or(scenario), &reported).map_err(damaged)?;
    Ok(Some((records, provenance)))
}

/// Runs the engine, and stores its records with their inputs and the `command` that remakes them.
pub(crate) fn make(
    engine: &Engine,
    scenario: &Scenario,
    command: String,
    folder: &mut OutputFolder,
    progress: &Progress,
) -> Result<()> {
    engine.check(scenario)?;
    engine.backend().prepare(progress)?;
    let began = std::time::Instant::now();
    let (first, of_ns2) = if engine.name() == ns2::NAME {
        let (records, simulator) = Ns2::from_environment().run_with_version(scenario, progress)?;
        (records.into(), Some(simulator))
    } else {
        (engine.simulate(scenario, progress)?, None)
    };
    let run_time_s = began.elapsed().as_millis() as f64 / 1000.0;
    let reruns = if of_ns2.is_some() { 0 } else { RERUNS };
    let mut runs = vec![first];
    for number in 0..reruns {
        let rerun = rerun_of(scenario, number, engine.runs_in_real_time());
        runs.push(engine.simulate(&rerun, progress)?);
    }
    let real_time = RealTime::combined(runs.iter().flat_map(|run| &run.real_time)).pop();
    let mut cautions: Vec<String> = runs.iter().flat_map(|run| run.cautions.clone()).collect();
    cautions.sort_unstable();
    cautions.dedup();
    let provenance = Provenance {
        format: FORMAT,
        inputs: inputs(&scenario.fingerprint(), engine.name(), scenario),
        simulator: match (of_ns2, &real_time) {
            (Some(simulator), _) => simulator,
            (None, Some(real_time)) => real_time.kernel.clone(),
            (None, None) => ns3::simulator()?,
        },
        command,
        run_time_s,
        engine: engine.name().to_owned(),
        reruns,
        cautions,
        real_time,
    };
    if let Some(log) = runs[0].log.take() {
        folder.add(&format!("{}.log", engine.name()), log)?;
    }
    // Shortest routes follow from the links, and would be most of a graph's recording.
    for (name, content) in scenario.files() {
        if name != "routes.csv" || scenario.lists_routes() {
            folder.add(name, content)?;
        }
    }
    let numbers = [None].into_iter().chain((0..).map(Some));
    for (run, number) in runs.iter().zip(numbers) {
        let name = records_file(engine.name(), number);
        folder.add(&name, in_memory(|out| run.records.write_csv(out)))?;
    }
    folder.add(
        PROVENANCE,
        toml::to_string(&provenance).expect("plain fields are valid TOML"),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    static FORMAT_1: Dir =
        include_dir::include_dir!("$CARGO_MANIFEST_DIR/tests/data/format-1/recordings");

    #[test]
    fn a_recording_of_format_1_is_found_by_its_inputs() {
        let scenario = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/tests/data/format-1/scenarios/list.toml"
        );
        let (records, provenance) = find_among(&FORMAT_1, &Scenario::load(scenario).unwrap(), None)
            .unwrap()
            .unwrap();
        assert_eq!(
            (records.rows().len(), provenance.simulator.as_str()),
            (4, "NS-2.35")
        );
    }

    #[test]
    fn a_later_format_is_refused_as_such() {
        let error =
            Provenance::read(&Text::decode(PROVENANCE, b"format = 2".into()).unwrap()).unwrap_err();
        assert!(error.to_string().contains("upgrade flowtruth"));
    }
}
