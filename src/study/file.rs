//! A study as it is written. Its top, each of its `[[points]]` and their `quick` tables hold the
//! same keys, and are laid over each other in that order.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::changes::{Axis, Draw, Origin, Setting, check_overlaps};
use super::{Point, Study, Truth, published};
use crate::engine::catalog::DEFAULT_MODELS;
use crate::error::{Problem, Result, quoted};
use crate::input::changes::Change;
use crate::input::settings::{Document, Section, Value};
use crate::input::text::Text;
use crate::report::study::Plot;
use crate::scenario::{MAX_SEED, ScenarioFile, bundled};
use crate::units::Seed;
use crate::validate::noise::{DEFAULT_RERUNS, checked_reruns};

const FORMAT: u64 = 1;
const NO_TRUTH: &str = "none";
const MAX_POINTS: usize = 10_000;
const MAX_SEEDS: usize = 10_000;
const SHARED_KEYS: [&str; 12] = [
    "scenario",
    "set",
    "unset",
    "grid",
    "draw",
    "seeds",
    "models",
    "truth",
    "reruns",
    "set_for_floor",
    "batches",
    "plots",
];

/// What the command line says, which goes before the file.
pub(crate) struct Overrides<'a> {
    pub quick: bool,
    pub first_seed: Option<Seed>,
    pub seeds: Option<usize>,
    pub models: &'a [String],
    pub truth: Option<&'a str>,
    pub reruns: Option<u32>,
    /// The user's simulators, which are judged whether or not the file names them.
    pub simulators: Vec<&'a str>,
}

#[derive(Clone)]
enum Seeds {
    Count(usize),
    Listed(Vec<Seed>),
}

#[derive(Clone, Default)]
struct Layers {
    scenario: Option<ScenarioFile>,
    changes: Vec<Change>,
    axes: Vec<Axis>,
    draws: Vec<Draw>,
    seeds: Option<Seeds>,
    models: Vec<String>,
    truth: Option<String>,
    reruns: Option<u32>,
    floor_changes: Vec<Change>,
    batches: Option<usize>,
    plots: Vec<Plot>,
}

struct Reader<'a> {
    origin: Origin<'a>,
    overrides: &'a Overrides<'a>,
    engines: Vec<String>,
}

impl Study {
    /// Opens a path, or else the bundled study of that name.
    pub fn open(path: &Path, overrides: &Overrides) -> Result<Self> {
        let given = path.to_string_lossy();
        let (text, folder) = match bundled::study(&given).filter(|_| !path.is_file()) {
            Some(content) => (Text { name: format!("{given}.toml"), content: content.to_owned() }, None),
            None if !path.is_file() && path.extension().is_none() && path.components().count() <= 1 => {
                return Err(Problem::unknown("file or bundled study", &given, &bundled::study_names()).into());
            }
            None => (Text::read(path)?, path.parent()),
        };
        let document = Document::parse(&text)?;
        let root = document.root().up_to_format(FORMAT)?;
        if root.get("network").is_some() && root.get("scenario").is_none() {
            let remedy = "run it with `flowtruth validate`, or name it in a study file as `scenario`";
            return Err(Problem::new("this is a scenario, not a study", remedy).in_file(&text.name));
        }
        root.allow(&[&SHARED_KEYS[..], &["format", "about", "points", "quick", "published"]].concat())?;
        let built_in = crate::engine::catalog::all().into_iter().map(|(engine, _)| engine.name().to_owned());
        let engines = built_in.chain(overrides.simulators.iter().map(|name| (*name).to_owned())).collect();
        let reader = Reader { origin: Origin { file: &text.name, folder }, overrides, engines };
        // Both forms are read, so that a fault in either shows at once.
        let (full, quick) = (reader.points(root, false)?, reader.points(root, true)?);
        let mut input_files: Vec<PathBuf> = folder.iter().map(|_| path.to_owned()).collect();
        let mut labels: Vec<&str> = full.iter().chain(&quick).map(|point| point.label.as_str()).collect();
        labels.sort_unstable();
        labels.dedup();
        let published =
            root.get("published").map(|value| published::read(value, folder, &labels, &mut input_files));
        let stem = path.file_stem().map(|stem| stem.to_string_lossy().into_owned());
        Ok(Self {
            name: stem.filter(|stem| !stem.trim_matches('.').is_empty()).unwrap_or("study".to_owned()),
            about: root.or("about", None, |value| Ok(Some(value.string()?.trim().replace('\n', " "))))?,
            reduced: overrides.quick,
            published: published.transpose()?,
            points: if overrides.quick { quick } else { full },
            input_files,
        })
    }
}

impl Reader<'_> {
    fn points(&self, root: Section, quick: bool) -> Result<Vec<Point>> {
        let mut top = Layers::default();
        self.lay(&mut top, root, false)?;
        let entries = root.or("points", vec![None], |list| {
            list.items()?.into_iter().map(|item| item.section().map(Some)).collect()
        })?;
        let (mut points, mut labels) = (Vec::new(), FxHashSet::default());
        for entry in entries {
            let (mut layers, mut own) = (top.clone(), Vec::new());
            if let Some(entry) = entry {
                entry.allow(&[&SHARED_KEYS[..], &["name", "labels", "quick"]].concat())?;
                own = self.lay(&mut layers, entry, false)?;
            }
            if quick && !self.reduce(&mut layers, root, entry)? {
                continue;
            }
            let place = entry.unwrap_or(root);
            let count = layers.axes.iter().try_fold(1_usize, |count, axis| count.checked_mul(axis.len()));
            if count.is_none_or(|count| count > MAX_POINTS - points.len()) {
                return Err(place.error(Problem::new(
                    format!("the study has over {MAX_POINTS} points"),
                    "use a smaller grid",
                )));
            }
            for point in self.multiply(layers, entry, place, &own)? {
                if !labels.insert(point.label.clone()) {
                    let cause = format!("two points are called {}", quoted(&point.label));
                    return Err(place.error(Problem::new(cause, "give each its own `name`")));
                }
                points.push(point);
            }
        }
        if points.is_empty() {
            return Err(
                root.error(Problem::new("every point has `quick = false`", "keep one for the quick form"))
            );
        }
        Ok(points)
    }

    /// Says whether the point belongs to the quick form, which by default has only the first seed.
    fn reduce(&self, layers: &mut Layers, root: Section, entry: Option<Section>) -> Result<bool> {
        layers.seeds = match layers.seeds.take() {
            Some(Seeds::Listed(seeds)) => Some(Seeds::Listed(seeds[..1].to_vec())),
            _ => None,
        };
        for quick in [Some(root), entry].into_iter().flatten().filter_map(|section| section.get("quick")) {
            match quick.flag() {
                Ok(false) => return Ok(false),
                Ok(true) => {}
                Err(_) => drop(self.lay(layers, quick.section()?.allow(&SHARED_KEYS)?, true)?),
            }
        }
        Ok(true)
    }

    /// Gives what the section itself sets. The grid of a quick form replaces values, and adds no key.
    fn lay(&self, layers: &mut Layers, section: Section, narrows: bool) -> Result<Vec<Setting>> {
        let origin = self.origin;
        let settings = section.or("set", Vec::new(), |table| origin.set(table))?;
        let removals = section.or("unset", Vec::new(), |list| origin.unset(list))?;
        let draws = section.or("draw", Vec::new(), |table| origin.draws(table))?;
        let is_removed = |path: &[String]| removals.iter().any(|removal| path.starts_with(&removal.path));
        let is_drawn = |path: &[String]| draws.iter().any(|draw| draw.path() == path);
        layers.axes.retain(|axis| !is_removed(&axis[0].change.path) && !is_drawn(&axis[0].change.path));
        layers.draws.retain(|draw| !is_removed(draw.path()));
        layers.changes.extend(removals);
        layers.changes.extend(settings.iter().map(|setting| setting.change.clone()));
        layers.axes.retain(|axis| settings.iter().all(|setting| setting.change.path != axis[0].change.path));
        layers.draws.retain(|draw| settings.iter().all(|setting| setting.change.path != draw.path()));
        for axis in section.or("grid", Vec::new(), |table| origin.grid(table))? {
            layers.draws.retain(|draw| narrows || axis[0].change.path != draw.path());
            match layers.axes.iter_mut().find(|other| other[0].change.path == axis[0].change.path) {
                Some(other) => *other = axis,
                None if narrows => {}
                None => layers.axes.push(axis),
            }
        }
        layers.draws.extend(draws);
        check_overlaps(&settings, &layers.axes, &layers.draws)?;
        let for_floor = section.or("set_for_floor", Vec::new(), |table| origin.set(table))?;
        layers.floor_changes.extend(for_floor.into_iter().map(|setting| setting.change));
        for value in section.values() {
            match value.key {
                "scenario" => layers.scenario = Some(self.scenario(value)?),
                "seeds" => layers.seeds = Some(read_seeds(value)?),
                "models" => {
                    layers.models =
                        value.items()?.into_iter().map(|item| self.engine(item)).collect::<Result<_>>()?
                }
                "truth" if value.string()? == NO_TRUTH => layers.truth = Some(NO_TRUTH.to_owned()),
                "truth" => layers.truth = Some(self.engine(value)?),
                "reruns" => {
                    layers.reruns =
                        Some(checked_reruns(value.whole(0..=1000)?).map_err(|problem| value.place(problem))?)
                }
                "batches" => layers.batches = Some(value.whole(2..=1000)? as usize),
                "plots" => {
                    layers.plots = value
                        .items()?
                        .into_iter()
                        .map(|item| item.choice(&Plot::NAMES))
                        .collect::<Result<_>>()?
                }
                _ => {}
            }
        }
        Ok(settings)
    }

    fn scenario(&self, value: Value) -> Result<ScenarioFile> {
        let name = value.string()?;
        match self.origin.folder.map(|folder| folder.join(name)).filter(|path| path.is_file()) {
            Some(path) => ScenarioFile::open(path),
            None => ScenarioFile::bundled(name).ok_or_else(|| {
                value.place(Problem::unknown(
                    "file beside the study, or bundled scenario,",
                    name,
                    &bundled::names(),
                ))
            }),
        }
    }

    fn engine(&self, value: Value) -> Result<String> {
        let name = value.string()?;
        if self.engines.iter().any(|known| known == name) {
            return Ok(name.to_owned());
        }
        let known: Vec<&str> = self.engines.iter().map(String::as_str).collect();
        Err(value.place(Problem::unknown("engine", name, &known)).during("your own needs --exec"))
    }

    fn multiply(
        &self,
        layers: Layers,
        entry: Option<Section>,
        place: Section,
        own: &[Setting],
    ) -> Result<Vec<Point>> {
        let Some(base) = &layers.scenario else {
            return Err(
                place.error(Problem::new("there is no `scenario`", "add `scenario = \"tiny\"`, or a path"))
            );
        };
        let get = |key| entry.and_then(|entry| entry.get(key));
        let name = get("name").map(|name| name.shown());
        let labels = get("labels").map(Value::section).transpose()?;
        let fixed: Vec<(String, String)> = match labels {
            Some(labels) => {
                labels.values().iter().map(|value| (value.key.to_owned(), value.shown())).collect()
            }
            None => own.iter().map(parameter).collect(),
        };
        let mut combinations: Vec<Vec<&Setting>> = vec![Vec::new()];
        for axis in &layers.axes {
            combinations = combinations
                .iter()
                .flat_map(|so_far| axis.iter().map(|next| [so_far, &[next][..]].concat()))
                .collect();
        }
        let truth = self.overrides.truth.map(str::to_owned).or(layers.truth.clone());
        let point = |combination: Vec<&Setting>| {
            let swept: Vec<_> = combination.iter().map(|setting| parameter(setting)).collect();
            let changes = layers.changes.iter().chain(combination.iter().map(|setting| &setting.change));
            let scenario = base.clone().changed(changes.cloned());
            let parameters = [&fixed[..], &swept].concat();
            let own_scenario = get("scenario").map(|_| base.name().to_owned());
            let parts: Vec<String> = match &name {
                Some(name) => [name.clone()].into_iter().chain(assignments(&swept)).collect(),
                None => own_scenario.into_iter().chain(assignments(&parameters)).collect(),
            };
            Ok(Point {
                label: if parts.is_empty() { base.name().to_owned() } else { parts.join(", ") },
                family: name.clone().filter(|_| !swept.is_empty()).unwrap_or(base.name().to_owned()),
                parameters,
                seeds: self.seeds(layers.seeds.as_ref(), &scenario)?,
                scenario,
                draws: layers.draws.clone(),
                models: self.models(&layers.models, truth.as_deref()),
                truth: match truth.as_deref() {
                    None => Truth::Best,
                    Some(NO_TRUTH) => Truth::None,
                    Some(name) => Truth::Named(name.to_owned()),
                },
                reruns: self.overrides.reruns.or(layers.reruns).unwrap_or(DEFAULT_RERUNS),
                floor_changes: layers.floor_changes.clone(),
                batches: layers.batches,
                plots: layers.plots.clone(),
            })
        };
        combinations.into_iter().map(point).collect()
    }

    fn seeds(&self, written: Option<&Seeds>, scenario: &ScenarioFile) -> Result<Vec<Seed>> {
        let (first, count) = match (written, self.overrides.first_seed, self.overrides.seeds) {
            (Some(Seeds::Listed(seeds)), None, None) => return Ok(seeds.clone()),
            (Some(Seeds::Listed(seeds)), ..) => (seeds[0], seeds.len()),
            (Some(Seeds::Count(count)), ..) => (scenario.seed()?, *count),
            (None, ..) => (scenario.seed()?, 1),
        };
        crate::scenario::consecutive_seeds(
            self.overrides.first_seed.unwrap_or(first),
            self.overrides.seeds.unwrap_or(count),
        )
    }

    fn models(&self, written: &[String], truth: Option<&str>) -> Vec<String> {
        let (asked, own) = (self.overrides.models, &self.overrides.simulators);
        let unasked = |names: &[&'_ str]| -> Vec<String> {
            names.iter().filter(|name| Some(**name) != truth).map(|name| (*name).to_owned()).collect()
        };
        let mut names = match (asked, written) {
            ([], []) if unasked(own).is_empty() => unasked(&DEFAULT_MODELS),
            ([], _) => [written, &unasked(own)].concat(),
            _ => asked.to_vec(),
        };
        let mut seen = FxHashSet::default();
        names.retain(|name| seen.insert(name.clone()));
        names
    }
}

fn parameter(setting: &Setting) -> (String, String) {
    (setting.change.key(), setting.shown.clone())
}

/// `key=value`, with only the key's last word where that is enough.
fn assignments(parameters: &[(String, String)]) -> impl Iterator<Item = String> {
    let last = |key: &str| key.rsplit('.').next().unwrap_or_default().to_owned();
    parameters.iter().map(move |(key, value)| {
        match parameters.iter().filter(|(other, _)| last(other) == last(key)).count() {
            1 => format!("{}={value}", last(key)),
            _ => format!("{key}={value}"),
        }
    })
}

fn read_seeds(value: Value) -> Result<Seeds> {
    if !value.is_list() {
        return value.count(MAX_SEEDS).map(Seeds::Count);
    }
    let seeds = value
        .items()?
        .into_iter()
        .map(|item| item.whole(0..=MAX_SEED).map(Seed))
        .collect::<Result<Vec<_>>>()?;
    match seeds.iter().map(|seed| seed.0).collect::<FxHashSet<_>>().len() == seeds.len() {
        true => Ok(Seeds::Listed(seeds)),
        false => Err(value.error("a seed is listed twice, and would count as two samples", "list each once")),
    }
}
