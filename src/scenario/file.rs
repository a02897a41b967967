//! Reads a scenario file and resolves it into a checked [`Scenario`].
//!
//! Resolving reads the settings, builds the network, draws the workload, applies any SLA, routes
//! the flows and sorts them by start.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::checked::{Scenario, consecutive_seeds};
use super::export::FORMAT;
use super::fluid::FluidSettings;
use super::inputs::Inputs;
use super::linux::LinuxSettings;
use super::parameters::Parameters;
use super::sla::Sla;
use super::tcp::TcpSettings;
use super::workload::context::{Context, FlowList};
use super::{bundled, flow, limits, topology, workload};
use crate::error::{Problem, Result, quoted};
use crate::input::changes::Change;
use crate::input::keys::{Key, Type};
use crate::input::settings::{Document, Section};
use crate::input::text::Text;
use crate::units::{BitRate, Instant, Seconds, Seed};

/// The keys at the top of a scenario file.
pub(crate) fn keys() -> Vec<Key> {
    vec![
        Key::format(),
        Key::optional("seed", Type::Whole(0), "2", "Of all random choices."),
        Key::optional(
            "stop_at",
            Type::Time,
            "\"2s\"",
            "Flows still running then are unfinished.",
        ),
        Key::optional(
            "monitor",
            Type::Time,
            "\"1s\"",
            "The period at which each host is sampled.",
        ),
        Key::required(
            "network",
            topology::takes(),
            "{ hosts = [{ count = 8, up = \"1Gbps\", down = \"1Gbps\" }] }",
            "",
        ),
        Key::required(
            "workload",
            workload::takes(),
            "{ kind = \"random-pairs\", flows = 20, size = \"1MB\" }",
            "",
        ),
        Key::optional("tcp", Type::Table(TcpSettings::keys()), "{}", ""),
        Key::optional("fluid", Type::Table(FluidSettings::keys()), "{}", ""),
        Key::optional("parameters", Type::Table(Parameters::keys()), "{}", ""),
        Key::optional("linux", Type::Table(LinuxSettings::keys()), "{}", ""),
        Key::optional("sla", Type::Table(Sla::keys()), "{}", ""),
    ]
}

/// A scenario file, from which a [`Scenario`] can be drawn for any seed.
///
/// ```
/// use flowtruth::{ScenarioFile, units::Seed};
///
/// let toml = r#"
///     network.hosts = [{ count = 4, up = "10Mbps", down = "10Mbps" }]
///     workload = { kind = "random-pairs", flows = 20, size = "1MB" }
/// "#;
/// let file = ScenarioFile::from_toml("pairs.toml", toml);
/// let own = file.resolve(None)?;
/// let other = file.resolve(Some(Seed(2)))?;
/// assert_eq!(own.flows().len(), 20);
/// assert_ne!(own.flows(), other.flows());
/// # Ok::<(), flowtruth::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ScenarioFile {
    name: String,
    pub(super) text: Text,
    /// `None` for a bundled scenario.
    pub(super) path: Option<PathBuf>,
    changes: Vec<Change>,
}

impl ScenarioFile {
    /// Opens a path, or else the bundled scenario of that name.
    pub fn open(path_or_name: impl AsRef<Path>) -> Result<Self> {
        let path = path_or_name.as_ref();
        let given = path.to_string_lossy();
        if let Some(bundled) = Self::bundled(&given).filter(|_| !path.is_file()) {
            return Ok(bundled);
        }
        if !path.is_file() && bundled::study(&given).is_some() {
            return Err(is_a_study().in_file(&given));
        }
        check_bare_name(path, "file or bundled scenario", &bundled::names())?;
        Ok(Self::at(path, Text::read(path)?))
    }

    pub(crate) fn bundled(name: &str) -> Option<Self> {
        let text = Text {
            name: format!("{name}.toml"),
            content: bundled::scenario(name)?.to_owned(),
        };
        Some(Self {
            name: name.to_owned(),
            text,
            path: None,
            changes: Vec::new(),
        })
    }

    /// The same file with more changes to its keys.
    pub(crate) fn changed(mut self, changes: impl IntoIterator<Item = Change>) -> Self {
        self.changes.extend(changes);
        self
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The keys of one of its tables as they were written, such as `kind = "poisson", load = 0.5`.
    pub(crate) fn written(&self, table: &str) -> Option<String> {
        let all: toml::Table = self.text.content.parse().ok()?;
        let entries = all.get(table)?.as_table()?.iter();
        let entries = entries.map(|(key, value)| format!("{key} = {value}"));
        Some(entries.collect::<Vec<_>>().join(", "))
    }

    /// The seed that the file itself gives.
    pub(crate) fn seed(&self) -> Result<Seed> {
        read_seed(
            Document::changed(&self.text, &self.changes)?
                .root()
                .up_to_format(FORMAT)?,
        )
    }

    /// Takes TOML from memory. `path` names it, and the files that it mentions are beside that
    /// path.
    pub fn from_toml(path: impl AsRef<Path>, toml: &str) -> Self {
        let path = path.as_ref();
        Self::at(
            path,
            Text {
                name: path.display().to_string(),
                content: toml.to_owned(),
            },
        )
    }

    fn at(path: &Path, text: Text) -> Self {
        Self {
            name: name_of(path, "scenario"),
            text,
            path: Some(path.to_owned()),
            changes: Vec::new(),
        }
    }

    /// Checks the file and draws its workload. A `seed` overrides the file's own.
    pub fn resolve(&self, seed: Option<Seed>) -> Result<Scenario> {
        let document = Document::changed(&self.text, &self.changes)?;
        let root = document.root().up_to_format(FORMAT)?;
        if let Some(value) = root
            .get("scenario")
            .or(root.get("points"))
            .filter(|value| value.change().is_none())
        {
            return Err(value.place(is_a_study()));
        }
        root.declared(&keys())?;
        let seed = seed.unwrap_or(read_seed(root)?);
        consecutive_seeds(seed, 1)?;
        let stop_at = root.or("stop_at", None, |value| {
            Ok(Some(Instant(value.checked(limits::positive_time)?.0)))
        })?;
        let tcp = root.or("tcp", TcpSettings::default(), TcpSettings::read)?;
        let fluid = root.or("fluid", FluidSettings::default(), FluidSettings::read_keys)?;
        let linux = root.or("linux", LinuxSettings::default(), LinuxSettings::read_keys)?;
        let inputs = Inputs::new(self.path.as_deref(), seed);
        let network_table = root.require("network")?.section()?;
        let network = topology::read(network_table, &inputs)?;
        topology::queues::warnings(&network, &tcp)
            .into_iter()
            .for_each(|text| inputs.warn(text));
        let context = Context {
            network: &network,
            tcp: &tcp,
            inputs: &inputs,
            stop_at,
        };
        let (list, closed_loop) = workload::read(root.require("workload")?.section()?, &context)?;
        let FlowList {
            mut flows,
            download,
            load,
        } = list;
        load.iter()
            .filter_map(|load| load.warning())
            .for_each(|text| inputs.warn(text));
        let mut sla = root.or("sla", Sla::NONE, |table| Sla::read(table, &context))?;
        if closed_loop.is_none() {
            let promised = std::mem::replace(&mut sla, Sla::NONE);
            for flow in &mut flows {
                flow.min_rate = BitRate(flow.min_rate.0.max(promised.rate(flow.dst).0));
                flow.deadline = Seconds(flow.deadline.0.min(promised.deadline.0));
            }
        }
        let monitor = root.optional("monitor", |value| value.checked(limits::positive_time))?;
        topology::routes::choose(&mut flows, &network, network_table, &inputs)?;
        flow::sort_by_start(&mut flows);
        let (input_files, notes) = inputs.finish();
        Ok(Scenario {
            stop_at,
            fluid,
            parameters: root.or("parameters", Parameters::default(), Parameters::read)?,
            linux,
            download,
            asked_load: load,
            closed_loop,
            sla,
            monitor,
            input_files,
            notes,
            ..Scenario::new(&self.name, seed, Arc::new(network), tcp, flows)
        })
    }
}

fn is_a_study() -> Problem {
    Problem::new(
        "this is a study, not a scenario",
        "run it with `flowtruth study`",
    )
}

/// Fails, with a suggestion, for a bare word that names no file. The caller has already found that
/// it is not one of the `bundled` names.
pub(crate) fn check_bare_name(path: &Path, what: &str, bundled: &[&str]) -> Result<()> {
    let given = path.to_string_lossy();
    let with_extension = path.with_extension("toml");
    if path.is_file() || path.extension().is_some() || path.components().count() > 1 {
        return Ok(());
    }
    let own = with_extension.to_str().filter(|_| with_extension.is_file());
    Err(match own {
        Some(own) => Problem::new(
            format!("{} is no {what}", quoted(&given)),
            format!("did you mean {}?", quoted(own)),
        ),
        None => Problem::unknown(what, &given, bundled),
    }
    .into())
}

/// A file's stem, for use as a folder's name. It is `otherwise` if the stem is empty or all dots.
pub(crate) fn name_of(path: &Path, otherwise: &str) -> String {
    let stem = path
        .file_stem()
        .map(|stem| stem.to_string_lossy().into_owned());
    stem.filter(|stem| !stem.trim_matches('.').is_empty())
        .unwrap_or_else(|| otherwise.to_owned())
}

fn read_seed(root: Section) -> Result<Seed> {
    root.or("seed", 1, |value| value.whole(0..=limits::MAX_SEED))
        .map(Seed)
}

impl Scenario {
    /// Reads and checks a scenario, given its path or the name of a bundled one.
    pub fn load(path_or_name: impl AsRef<Path>) -> Result<Self> {
        ScenarioFile::open(path_or_name)?.resolve(None)
    }
}
