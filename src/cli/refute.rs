//! `flowtruth refute`.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::console;
use super::options::{ExecOptions, PlotOption, SeedOption, as_list, error_limit, use_threads};
use super::{Ending, own_command, validate};
use crate::error::{Problem, Result};
use crate::input::quantity::Quantity;
use crate::output::OutputFolder;
use crate::refute::{Find, Judge, Kind, Outcome, Search, Space, Span};
use crate::report::format::{count, file_stem, percent, wrapped};
use crate::report::table::Table;
use crate::report::{self, Findings};
use crate::scenario::{Scenario, Sketch};
use crate::units::{BitRate, Bytes, Seconds, Seed};
use crate::validate::Validation;
use crate::validate::noise::DEFAULT_RERUNS;

const FINDS: &str = "finds.json";
const DEFAULT_FLOWS: usize = 12;
const DEFAULT_SIZES: Span = Span { least: 1e3, most: 1e7 };

/// Search for small scenarios on which a model is most wrong
#[derive(Args)]
#[command(after_help = "Example: flowtruth refute --model maxmin --budget 150 --min-size 1MB")]
pub(super) struct Refute {
    /// The engine to refute [default: that of --exec]
    #[arg(long, value_name = "NAME", required_unless_present = "exec")]
    model: Option<String>,

    /// The engine to hold it against [default: packet, and for the reports NS-2 if installed]
    #[arg(long, value_name = "ENGINE")]
    truth: Option<String>,

    /// How many scenarios to try, before shrinking the worst
    #[arg(long, value_name = "N", default_value_t = 300, value_parser = clap::value_parser!(u32).range(1..))]
    budget: u32,

    /// The least mean |RE| beyond the noise floor that counts as a find
    #[arg(long, value_name = "5%", default_value = "5%", value_parser = error_limit)]
    threshold: f64,

    /// The folder for the finds [default: reports/refute-<model>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// How many scenarios at once [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,

    #[command(flatten)]
    seed: SeedOption,

    #[command(flatten)]
    plots: PlotOption,

    #[command(flatten)]
    exec: ExecOptions,

    #[command(flatten)]
    bounds: Bounds,
}

#[derive(Args)]
#[command(next_help_heading = "Where to search")]
struct Bounds {
    /// Start from this scenario and its parts. The ranges then bound only what the search changes
    #[arg(long, value_name = "SCENARIO")]
    from: Option<PathBuf>,

    /// The smallest flow [default: 1kB]
    #[arg(long, value_name = "SIZE", value_parser = Bytes::parse)]
    min_size: Option<Bytes>,

    /// The largest flow [default: 10MB, or ten times the smallest]
    #[arg(long, value_name = "SIZE", value_parser = Bytes::parse)]
    max_size: Option<Bytes>,

    /// The most flows [default: 12, or as many as --from has]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    max_flows: Option<u16>,

    /// The most hosts
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u16).range(2..))]
    max_hosts: u16,

    /// Each link's capacity: a range, or one value
    #[arg(long, value_name = "A..B", default_value = "500kbps..1Gbps", value_parser = |text: &str| span(text, 1.0, 1e15, |end| Ok(BitRate::parse(end)?.0)))]
    capacity: Span,

    /// Each link's delay
    #[arg(long, value_name = "A..B", default_value = "0.1ms..50ms", value_parser = |text: &str| span(text, 1e-9, 1e3, |end| Ok(Seconds::parse(end)?.0)))]
    delay: Span,

    /// The queue limit, in packets
    #[arg(long, value_name = "A..B", default_value = "5..500", value_parser = |text: &str| span(text, 2.0, 1e9, packets))]
    queue: Span,

    /// The window, in packets
    #[arg(long, value_name = "A..B", default_value = "4..256", value_parser = |text: &str| span(text, 1.0, 1e7, packets))]
    window: Span,
}

fn packets(text: &str) -> Result<f64, Problem> {
    text.trim()
        .parse::<u32>()
        .map(f64::from)
        .map_err(|_| Problem::new("this is no whole number", "write a range such as 5..500"))
}

fn span(
    text: &str,
    lowest: f64,
    highest: f64,
    read: fn(&str) -> Result<f64, Problem>,
) -> Result<Span, Problem> {
    let (least, most) = text.split_once("..").unwrap_or((text, text));
    match (read(least)?, read(most)?) {
        (least, most) if lowest <= least && least <= most && most <= highest => Ok(Span { least, most }),
        _ => Err(Problem::new(
            "the range is empty or out of bounds",
            format!("put the lower end first, and keep from {lowest:e} to {highest:e}"),
        )),
    }
}

impl Bounds {
    fn space(&self, origin: Option<&Scenario>) -> Result<Space> {
        let own_sizes = origin.iter().flat_map(|origin| origin.flows()).map(|flow| flow.bytes.0 as f64);
        let usual = own_sizes.fold(DEFAULT_SIZES, |span, size| Span {
            least: span.least.min(size),
            most: span.most.max(size),
        });
        let [least, most] = [self.min_size, self.max_size].map(|size| size.map(|size| size.0 as f64));
        let least = least.unwrap_or(usual.least.min(most.unwrap_or(f64::INFINITY)));
        let size = Span { least, most: most.unwrap_or(usual.most.max(10.0 * least)) };
        if size.least < 1.0 || size.least > size.most {
            return Err(Problem::new(
                "the range of sizes is empty",
                "give a --min-size from 1B up to --max-size",
            )
            .into());
        }
        Ok(Space {
            size,
            capacity: self.capacity,
            delay: self.delay,
            queue: self.queue,
            window: self.window,
            most_flows: self
                .max_flows
                .map_or(origin.map_or(0, |origin| origin.flows().len()).max(DEFAULT_FLOWS), usize::from),
            most_hosts: self.max_hosts.into(),
            origin: origin.map(Sketch::of),
        })
    }
}

impl Refute {
    pub fn execute(self) -> Result<Ending> {
        use_threads(self.jobs);
        let own = self.exec.names().find(|name| Some(*name) != self.truth.as_deref());
        let name = self
            .model
            .as_deref()
            .or(own)
            .ok_or_else(|| Problem::new("there is no model", "give --model NAME"))?;
        let (model, truth) =
            (self.exec.engine(name)?, self.exec.engine(self.truth.as_deref().unwrap_or("packet"))?);
        let origin = self.bounds.from.as_ref().map(|path| as_list(Scenario::load(path)?)).transpose()?;
        let root = self
            .out
            .clone()
            .unwrap_or_else(|| Path::new("reports").join(format!("refute-{}", file_stem(name))));
        let inputs = self.exec.inputs_with(origin.as_ref().map_or(&[], Scenario::input_files));
        let planned =
            [&report::FILES[..], &[FINDS, "scenario.toml", "flows.csv", "nodes.csv", "links.csv"]].concat();
        let mut folder = OutputFolder::check(&root, &inputs, &planned)?.without_earlier_files();
        let search = Search {
            judge: Judge { model: model.as_ref(), truth: truth.as_ref() },
            space: self.bounds.space(origin.as_ref())?,
            seed: self.seed.get().unwrap_or(Seed(1)),
            budget: self.budget as usize,
            threshold: self.threshold,
        };
        let Outcome { finds, largest } = search.run(&console::progress())?;

        let mut table = Table::new(
            2,
            &[
                "scenario",
                "failure",
                "flows",
                "hosts",
                "mean |RE|",
                "noise floor",
                "beyond it, on fresh reruns",
            ],
        );
        let (mut listed, mut worst) = (Vec::new(), None);
        for (index, find) in finds.iter().enumerate() {
            let prefix = if index == 0 { String::new() } else { format!("find-{}/", index + 1) };
            folder.enter(&prefix);
            let scenario = find.sketch.checked(&format!("find {} against {name}", index + 1))?;
            let findings = self.write(name, find, &scenario, &mut folder)?;
            let error = findings.as_ref().and_then(|findings| findings.models[0].summary.mean_abs_error());
            let floor = findings.as_ref().and_then(|findings| Some(findings.noise_floor.as_ref()?.error));
            let (path, counts) = (
                format!("{prefix}scenario.toml"),
                [scenario.flows().len(), scenario.network().hosts().len()],
            );
            let excess = findings.as_ref().map(|_| find.verdict.excess);
            let figures = [error, floor, excess].map(|figure| figure.map(percent).unwrap_or_default());
            table.push(
                [root.join(&path).display().to_string(), find.verdict.kind.name()]
                    .into_iter()
                    .chain(counts.map(|count| count.to_string()))
                    .chain(figures),
            );
            listed.push(json!({
                "scenario": path, "failure": find.verdict.kind.name(), "flows": counts[0], "hosts": counts[1],
                "mean_abs_error": error, "noise_floor": floor, "beyond_noise_floor": excess,
            }));
            worst = worst.or(findings);
        }
        folder.enter("");
        let summary = json!({ "format": 1, "model": name, "seed": search.seed, "budget": self.budget, "threshold": self.threshold, "finds": listed });
        folder.add(FINDS, format!("{summary:#}\n"))?;
        folder.commit()?;

        let (tried, threshold) = (count(search.budget, "scenario"), percent(self.threshold));
        if finds.is_empty() {
            let seen = if largest < self.threshold {
                format!("The largest was {}.", percent(largest.max(0.0)))
            } else {
                "Those that seemed to did not hold on fresh reruns.".to_owned()
            };
            let text = format!(
                "Found nothing: none of {tried} showed an error of {threshold} beyond the noise floor for {name}. {seen} That is no proof; try a larger --budget or other ranges."
            );
            return console::summarise(&format!("{}\n", wrapped(&text)), &summary).map(|()| Ending::Done);
        }
        let report = worst.map(|findings| {
            format!("\n{}\nReport: {}\n", findings.terminal(), root.join(report::PAGE).display())
        });
        let (kinds, table) = (count(finds.len(), "kind"), table.without_empty_columns().aligned());
        console::summarise(
            &format!("{kinds} of failure for {name}, from {tried}:\n\n{table}{}", report.unwrap_or_default()),
            &summary,
        )?;
        let crash = finds
            .iter()
            .find(|find| find.verdict.kind == Kind::Crash)
            .and_then(|find| search.judge.run_model(&find.sketch).err());
        Ok(crash.map_or(Ending::Done, |error| {
            console::alert(&format!("error: {error}"));
            Ending::RunsFailed
        }))
    }

    /// Adds a find's scenario, and its report unless the model cannot run it.
    fn write(
        &self,
        model: &str,
        find: &Find,
        scenario: &Scenario,
        folder: &mut OutputFolder,
    ) -> Result<Option<Findings>> {
        scenario.files().into_iter().try_for_each(|(name, content)| folder.add(name, content))?;
        if find.verdict.kind == Kind::Crash {
            return Ok(None);
        }
        let validation = Validation {
            scenarios: vec![scenario.clone()],
            truth: self.truth.as_deref().map(|name| self.exec.engine(name)).transpose()?,
            models: vec![self.exec.engine(model)?],
            reruns: DEFAULT_RERUNS,
        };
        let findings = validate::run(&validation, own_command(), folder)?;
        findings.write(folder, self.plots.png)?;
        Ok(Some(findings))
    }
}
