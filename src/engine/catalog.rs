//! The list of built-in engines, and the models that are judged by default.

use super::linux::Linux;
use super::ns2::Ns2;
use super::ns3::Ns3;
use super::packet::Packet;
use super::slotted::Slotted;
use super::tcp::{Constants, Tcp};
use super::{Engine, fluid};
use crate::error::{Problem, Result};
use crate::scenario::{Application, Scenario};

const DEFAULT_MODELS: [&str; 6] = ["tcp", "lv08", "maxmin", "minshare", "narses", "naive"];
const MODELS_FOR_CONSUMERS: [&str; 7] =
    ["tcp", "lv08", "maxmin", "naive", "lock", "slots", "reserve"];

impl Engine {
    /// The built-in engine of this name, such as `ns2`, `packet`, `tcp` or `maxmin`. `flowtruth
    /// list` shows all.
    pub fn named(name: &str) -> Result<Self> {
        among(std::iter::empty(), name)
    }

    pub(crate) fn packet() -> Self {
        Self::of(Packet)
    }
}

/// The models that are judged by default, with the schedulers if the scenario calls for them.
pub fn default_models(scenario: &Scenario, truth: Option<&str>) -> Vec<String> {
    let names = match scenario
        .closed_loop()
        .map(|closed_loop| &closed_loop.application)
    {
        Some(Application::Consumers(_)) => MODELS_FOR_CONSUMERS.to_vec(),
        _ => DEFAULT_MODELS
            .into_iter()
            .chain(scenario.has_promises().then_some("reserve"))
            .collect(),
    };
    names
        .into_iter()
        .filter(|name| Some(*name) != truth)
        .map(str::to_owned)
        .collect()
}

/// The names of the models to judge. They are those `asked` for on the command line, or else those
/// `written` in a file and the user's `own` simulators. If there are none, [`default_models`]
/// apply.
pub fn chosen_models(
    asked: &[String],
    written: &[String],
    own: &[&str],
    truth: Option<&str>,
) -> Vec<String> {
    let own = own.iter().copied().filter(|name| Some(*name) != truth);
    let mut names: Vec<&str> = match asked {
        [] => written.iter().map(String::as_str).chain(own).collect(),
        _ => asked.iter().map(|name| name.trim()).collect(),
    };
    let mut seen = rustc_hash::FxHashSet::default();
    names.retain(|name| seen.insert(*name));
    names.into_iter().map(str::to_owned).collect()
}

/// Every engine, with a line on what it is.
pub fn all() -> Vec<(Engine, &'static str)> {
    let mut engines = vec![
        (
            Engine::of(Ns2::from_environment()),
            "real NS-2: Reno, NewReno or SACK, packet by packet",
        ),
        (
            Engine::packet(),
            "built in: equal to NS-2 to the nanosecond, and with CUBIC and DCTCP",
        ),
        (
            Engine::of(Ns3),
            "real ns-3: NewReno, SACK, CUBIC, DCTCP or BBR",
        ),
        (
            Engine::of(Linux),
            "the running kernel's own TCP over emulated links, in real time",
        ),
        (
            Engine::of(Tcp(Constants::FITTED)),
            "our own flow model: slow start, windows, queueing delay and loss",
        ),
    ];
    engines.extend(
        fluid::MODELS
            .iter()
            .map(|model| (Engine::of(*model), model.summary)),
    );
    engines.push((
        Engine::of(Slotted::Lock),
        "one transfer at a time at each end, first come first served",
    ));
    engines.push((
        Engine::of(Slotted::Slots),
        "chunks in slots of bandwidth, with a queue",
    ));
    engines
}

/// The names of the packet-level engines, or of the flow models, that do not refuse the scenario.
pub fn able_to_run(scenario: &Scenario, packet_level: bool) -> Vec<String> {
    let able = all()
        .into_iter()
        .map(|(engine, _)| engine)
        .filter(|engine| {
            engine.abilities().is_packet_level() == packet_level
                && engine.abilities().refusal(scenario).is_none()
        });
    able.map(|engine| engine.name().to_owned()).collect()
}

/// The engine of this name, among the built-in ones and some `others`.
pub fn among(others: impl Iterator<Item = Engine>, name: &str) -> Result<Engine> {
    let engines: Vec<Engine> = all()
        .into_iter()
        .map(|(engine, _)| engine)
        .chain(others)
        .collect();
    let choices: Vec<_> = engines
        .iter()
        .map(|engine| (engine.name(), engine))
        .collect();
    Ok(Problem::choose("engine", name, &choices)?.clone())
}
