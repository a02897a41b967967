//! Runs a user's own simulator as a program, for `--exec`.
//!
//! The scenario is written to a scratch folder, and those paths replace the placeholders in the
//! command. The program's table of results is then read and checked against the scenario's flows.

mod template;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use rustc_hash::FxHashMap;

use self::template::{OUT, Piece};
use super::process::{self, Invocation, STDERR, STDOUT};
use super::{Backend, Simulated, catalog, reported};
use crate::engine::abilities::{Abilities, Feature, Level};
use crate::error::{Error, Problem, Result, quoted};
use crate::input::foreign::{self, Format, Layout, Mapping};
use crate::input::records::Starts;
use crate::input::rounding;
use crate::input::text::Text;
use crate::output::digest;
use crate::progress::Progress;
use crate::records::Records;
use crate::scenario::parameters::EXEC_TABLE;
use crate::scenario::{ExportFormat, Scenario};

const MOST_LOG_BYTES: u64 = 64 << 20;

#[derive(Clone, Debug)]
pub(crate) struct External {
    pub name: String,
    words: Vec<String>,
    /// The same words, cut at their placeholders.
    templates: Vec<Vec<Piece>>,
    pub time_limit: Option<Duration>,
    /// What its output's columns hold, if they are not ours.
    pub columns: Option<Mapping>,
}

impl External {
    /// Reads `NAME=COMMAND`. The command is split before its placeholders are filled in, so a path
    /// with spaces stays one word.
    pub fn parse(text: &str) -> Result<Self, Problem> {
        let example = "write --exec mine='python3 sim.py {nodes} {flows} {out}'";
        let (name, command) = text
            .split_once('=')
            .ok_or_else(|| Problem::new("the simulator has no name", example))?;
        let name = name.trim();
        if name.is_empty()
            || name.len() > 100
            || name.starts_with('.')
            || name.contains(|c: char| c.is_control() || "/\\,".contains(c))
        {
            return Err(Problem::new(
                format!("{} cannot name a file of records", quoted(name)),
                "choose a short name without / \\ or ,",
            ));
        }
        if catalog::all()
            .iter()
            .any(|(engine, _)| engine.name().eq_ignore_ascii_case(name))
        {
            return Err(Problem::new(
                format!("`{name}` is a built-in engine"),
                "choose another name",
            ));
        }
        let words = shlex::split(command).filter(|words| !words.is_empty());
        let words = words.ok_or_else(|| {
            Problem::new("the command is empty, or has an unclosed quote", example)
        })?;
        if let Some(operator) = words
            .iter()
            .find(|word| [">", ">>", "<", "|", "&&", "2>&1"].contains(&word.as_str()))
        {
            let remedy =
                "leave out `> {out}`, since what it prints is read; or put the command in a script";
            return Err(Problem::new(
                format!("`{operator}` needs a shell, and the command is started without one"),
                remedy,
            ));
        }
        let templates = words
            .iter()
            .map(|word| template::parse(word))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            name: name.to_owned(),
            words,
            templates,
            time_limit: None,
            columns: None,
        })
    }

    /// The words that name files, such as the simulator's own script or `--config=FILE`.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> + '_ {
        let values = self.words.iter().flat_map(|word| {
            [
                Some(word.as_str()),
                word.split_once('=').map(|(_, value)| value),
            ]
        });
        values
            .flatten()
            .map(PathBuf::from)
            .filter(|path| path.is_file())
    }

    /// What [`Self::parse`] reads.
    pub fn definition(&self) -> String {
        let command = shlex::try_join(self.words.iter().map(String::as_str)).unwrap_or_default();
        format!("{}={command}", self.name)
    }

    fn program(&self) -> Result<PathBuf> {
        which::which(&self.words[0]).map_err(|_| {
            let remedy = match Path::new(&self.words[0]).is_file() {
                true => {
                    "the file is there: make it executable and give its path, as in ./sim, or \
                     put its interpreter first"
                }
                false => {
                    "name a program on the PATH, or give a path such as ./sim to an executable file"
                }
            };
            Error::engine(
                &self.name,
                format!("there is no program {}", quoted(&self.words[0])),
                remedy,
            )
        })
    }

    fn uses(&self, placeholder: &str) -> bool {
        let mut pieces = self.templates.iter().flatten();
        pieces.any(
            |piece| matches!(piece, Piece::File { placeholder: used, .. } if *used == placeholder),
        )
    }

    /// The table that the simulator wrote.
    fn read_output(&self, path: &Path, scenario: &Scenario) -> Result<Records> {
        let starts: FxHashMap<_, _> = scenario
            .flows()
            .iter()
            .map(|flow| (flow.id, flow.start))
            .collect();
        let of = |flow| match starts.get(&flow) {
            Some(&start) => Ok(Some(start)),
            None => Err(Problem::new(
                format!("flow {flow} is not in the scenario"),
                "give a row for each flow, and no others",
            )),
        };
        let layout = self
            .columns
            .clone()
            .map_or(Layout::Format(Format::Records), Layout::Columns);
        let starts = Starts {
            of: &of,
            covers_all_rows: true,
        };
        foreign::import_text(&Text::read(path)?, &layout, Some(starts))
            .map(|imported| imported.records)
    }

    fn prepare(&self, invocation: &Invocation, scenario: &Scenario) -> Result<Command> {
        let mut files = scenario.files();
        if scenario.network().is_star() && (self.uses("links") || self.uses("routes")) {
            files.extend(scenario.link_files());
        }
        if self.uses("platform") {
            files.push(ExportFormat::Simgrid.file(scenario)?);
        }
        files
            .iter()
            .try_for_each(|(name, content)| invocation.write(name, content).map(drop))?;
        let mut words = self
            .templates
            .iter()
            .map(|pieces| filled_in(pieces, invocation, scenario));
        let mut command = Command::new(words.next().expect("a command has a first word"));
        command.args(words);
        Ok(command)
    }
}

fn filled_in(pieces: &[Piece], invocation: &Invocation, scenario: &Scenario) -> OsString {
    let fill = |piece: &Piece| match piece {
        Piece::Text(text) => OsString::from(text),
        // `Engine::check` has made sure that it has a value.
        Piece::Parameter(name) => scenario
            .parameters()
            .get(EXEC_TABLE, name)
            .unwrap_or_default()
            .to_string()
            .into(),
        Piece::File { name, .. } => invocation.path(name).into_os_string(),
    };
    pieces.iter().map(fill).collect()
}

impl Backend for External {
    fn name(&self) -> &str {
        &self.name
    }

    fn abilities(&self) -> Abilities {
        Abilities {
            level: Level::Unknown,
            is_steppable: false,
            simulates: Feature::ALL,
            refuses: &[],
        }
    }

    fn version(&self) -> Result<String> {
        let files = std::iter::once(self.program()?).chain(self.files());
        let digests = files
            .map(|path| process::file_digest(&path))
            .collect::<Result<Vec<_>>>()?;
        let columns = Vec::from_iter(
            self.columns
                .as_ref()
                .map(|columns| format!("--columns={columns}")),
        );
        Ok(digest(
            [self.words.as_slice(), &digests, &columns]
                .concat()
                .join("\0")
                .as_bytes(),
        ))
    }

    fn parameter_placeholders(&self) -> Vec<String> {
        let names = self
            .templates
            .iter()
            .flatten()
            .filter_map(|piece| match piece {
                Piece::Parameter(name) => Some(name.clone()),
                _ => None,
            });
        names.collect()
    }

    fn check(&self, scenario: &Scenario) -> Result<()> {
        if self.uses("platform") {
            scenario.check_one_route_for_each_pair()?;
        }
        if self.uses("nodes") && !scenario.network().is_star() {
            let cause = format!(
                "`{}` reads {{nodes}}, which describes only a star",
                self.name
            );
            return Err(Problem::new(cause, "make it read {links} and {routes}").into());
        }
        self.program().map(drop)
    }

    fn run(&self, scenario: &Scenario, _progress: &Progress) -> Result<Simulated> {
        let mut invocation = Invocation::new(&self.name)?;
        invocation.run(
            self.prepare(&invocation, scenario)?,
            self.time_limit,
            |_| (),
        )?;
        // A command that names no file for its records prints them.
        let (output, logs) = if self.uses("out") {
            (OUT, &[STDOUT, STDERR][..])
        } else {
            (STDOUT, &[STDERR][..])
        };
        if !invocation.path(output).is_file() {
            return Err(invocation.fail("it exited with 0, but wrote nothing to {out}".to_owned()));
        }
        let reported = self
            .read_output(&invocation.path(output), scenario)
            .map_err(|error| {
                let cause = process::first_line(error);
                let lacks_columns = self.columns.is_none()
                    && (cause.contains("header") || cause.contains("no column"));
                let advice = ". If it has its own columns, map them, as in \
                          `--columns flow=id,fct=duration:ms`";
                invocation.fail(cause + if lacks_columns { advice } else { "" })
            })?;
        let records =
            reported::adopt(scenario, &reported).map_err(|cause| invocation.fail(cause))?;
        let cautions = rounding::warning(&reported);
        let log = logs
            .iter()
            .flat_map(|name| process::tail(&invocation.path(name), MOST_LOG_BYTES))
            .collect();
        Ok(Simulated {
            log: Some(log),
            cautions: cautions.into_iter().collect(),
            ..records.into()
        })
    }
}
