//! The options that say where to search.

use std::path::PathBuf;

use clap::Args;

use crate::cli::options::as_list;
use crate::error::{Problem, Result, quoted};
use crate::input::changes::Change;
use crate::input::quantity::Quantity;
use crate::refute::{Space, Span};
use crate::scenario::{Scenario, ScenarioFile, Sketch};
use crate::units::{BitRate, Bytes, Seconds};

/// The least that holds the settings of `--variant` and `--set`.
const TEMPLATE: &str = "network.hosts = [{ count = 2, up = '1Mbps', down = '1Mbps' }]\n\
                        workload = { kind = 'random-pairs', flows = 1, size = '1kB' }";
/// The search chooses all else.
const SETTABLE: [&str; 4] = ["tcp.", "fluid.", "network.red", "network.ecn_threshold"];
const DEFAULT_FLOWS: usize = 12;
const DEFAULT_SIZES: Span = Span {
    least: 1e3,
    most: 1e7,
};

#[derive(Args)]
#[command(next_help_heading = "Where to search")]
pub(super) struct Bounds {
    /// Start from this scenario and its parts. The ranges then bound only what the search changes
    #[arg(long, value_name = "SCENARIO")]
    from: Option<PathBuf>,

    /// The `tcp.variant` of the scenarios, such as sack, cubic or dctcp [default: reno, or that of
    /// --from]
    #[arg(long, value_name = "NAME")]
    variant: Option<String>,

    /// A setting of the scenarios, such as tcp.delayed_ack=40ms or network.ecn_threshold=20
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,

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
    #[arg(long, value_name = "N", default_value_t = 8)]
    #[arg(value_parser = clap::value_parser!(u16).range(2..))]
    max_hosts: u16,

    /// Each link's capacity: a range, or one value
    #[arg(long, value_name = "A..B", default_value = "500kbps..1Gbps")]
    #[arg(value_parser = |text: &str| span(text, 1.0, 1e15, |end| Ok(BitRate::parse(end)?.0)))]
    capacity: Span,

    /// Each link's delay
    #[arg(long, value_name = "A..B", default_value = "0.1ms..50ms")]
    #[arg(value_parser = |text: &str| span(text, 1e-9, 1e3, |end| Ok(Seconds::parse(end)?.0)))]
    delay: Span,

    /// The queue limit, in packets
    #[arg(long, value_name = "A..B", default_value = "5..500")]
    #[arg(value_parser = |text: &str| span(text, 2.0, 1e9, packets))]
    queue: Span,

    /// The window, in packets
    #[arg(long, value_name = "A..B", default_value = "4..256")]
    #[arg(value_parser = |text: &str| span(text, 1.0, 1e7, packets))]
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
        (least, most) if lowest <= least && least <= most && most <= highest => {
            Ok(Span { least, most })
        }
        _ => Err(Problem::new(
            "the range is empty or out of bounds",
            format!("put the lower end first, and keep from {lowest:e} to {highest:e}"),
        )),
    }
}

impl Bounds {
    fn changes(&self) -> Result<Vec<Change>> {
        let variant = self
            .variant
            .iter()
            .map(|name| ("--variant", format!("tcp.variant={name}")));
        let settings = variant.chain(self.set.iter().map(|setting| ("--set", setting.clone())));
        let change = |(option, setting): (&str, String)| {
            let (key, value) = setting
                .split_once('=')
                .map_or(("", ""), |(key, value)| (key.trim(), value.trim()));
            if key == "tcp.window" || !SETTABLE.iter().any(|start| key.starts_with(start)) {
                let remedy = "write KEY=VALUE for a key of `tcp` or `fluid`, `network.red` or \
                              `network.ecn_threshold`; the window, queue, capacity and delay have \
                              options of their own";
                return Err(
                    Problem::new(format!("{} cannot be set", quoted(&setting)), remedy)
                        .in_file(option),
                );
            }
            // Text needs no quotes on a command line.
            let value = value
                .parse()
                .unwrap_or_else(|_| toml::Value::from(value))
                .to_string();
            Ok(Change {
                path: Change::split(key).collect(),
                value: Some(value),
                file: option.to_owned(),
                line: 1,
                folder: None,
            })
        };
        settings.map(change).collect()
    }

    /// The scenario of `--from`.
    pub fn origin(&self) -> Result<Option<Scenario>> {
        let load = |path| {
            as_list(
                ScenarioFile::open(path)?
                    .changed(self.changes()?)
                    .resolve(None)?,
            )
        };
        self.from.as_ref().map(load).transpose()
    }

    /// A small star with the settings that were asked for.
    pub fn template(&self) -> Result<Scenario> {
        ScenarioFile::from_toml("the search", TEMPLATE)
            .changed(self.changes()?)
            .resolve(None)
    }

    pub fn space(&self, origin: Option<&Scenario>) -> Result<Space> {
        let own_sizes = origin
            .iter()
            .flat_map(|origin| origin.flows())
            .map(|flow| flow.bytes.0 as f64);
        let usual = own_sizes.fold(DEFAULT_SIZES, |span, size| Span {
            least: span.least.min(size),
            most: span.most.max(size),
        });
        let [least, most] =
            [self.min_size, self.max_size].map(|size| size.map(|size| size.0 as f64));
        let least = least.unwrap_or(usual.least.min(most.unwrap_or(f64::INFINITY)));
        let size = Span {
            least,
            most: most.unwrap_or(usual.most.max(10.0 * least)),
        };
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
            most_flows: self.max_flows.map_or(
                origin
                    .map_or(0, |origin| origin.flows().len())
                    .max(DEFAULT_FLOWS),
                usize::from,
            ),
            most_hosts: self.max_hosts.into(),
            origin: origin.map(Sketch::of),
            template: Sketch::of(&self.template()?),
        })
    }
}
