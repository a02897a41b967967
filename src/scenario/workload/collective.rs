//! The settings of a collective operation among ranks: ring all-reduce (Patarasuk and Yuan, 2009),
//! or all-to-all. `app::collective` runs it.

use super::context::Context;
use crate::error::{Problem, Result};
use crate::input::keys::{Key, Type};
use crate::input::settings::Section;
use crate::scenario::limits::{self, MAX_FLOWS};
use crate::units::{Bytes, Seconds};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operation {
    AllReduce,
    AllToAll,
}

const OPERATIONS: [(&str, Operation); 2] = [
    ("all-reduce", Operation::AllReduce),
    ("all-to-all", Operation::AllToAll),
];

/// The values of `placement`, each with whether it shuffles the hosts.
const PLACEMENTS: [(&str, bool); 2] = [("in-order", false), ("random", true)];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Collective {
    pub operation: Operation,
    /// Of each rank's buffer.
    pub size: Bytes,
    pub ranks: usize,
    pub is_shuffled: bool,
    pub iterations: usize,
    /// A rank's pause between two iterations.
    pub compute: Seconds,
    /// Whether a pair of ranks keeps one connection for the whole job.
    pub persistent: bool,
}

pub(super) fn keys() -> Vec<Key> {
    vec![
        Key::required("operation", Type::choice(&OPERATIONS), "\"all-reduce\"", ""),
        Key::required(
            "size",
            Type::Size,
            "\"80kB\"",
            "Of each rank's buffer. A transfer is one rank's part of it.",
        ),
        Key::optional(
            "ranks",
            Type::Whole(2),
            "4",
            "By default, one on every host.",
        ),
        Key::optional(
            "placement",
            Type::choice(&PLACEMENTS),
            "\"random\"",
            "Of ranks on hosts.",
        ),
        Key::optional(
            "iterations",
            Type::COUNT,
            "2",
            "How often the operation is repeated.",
        ),
        Key::optional(
            "compute",
            Type::Time,
            "\"1ms\"",
            "A rank's pause between two iterations.",
        ),
        Key::optional(
            "persistent",
            Type::Flag,
            "false",
            "Whether two ranks keep one connection for the whole job.",
        ),
    ]
}

pub(super) fn read(section: Section, context: &Context) -> Result<Collective> {
    let hosts = context.network.hosts().len();
    let size = section.require("size")?;
    let collective = Collective {
        operation: section.require("operation")?.choice(&OPERATIONS)?,
        size: size.quantity()?,
        ranks: section.or("ranks", hosts, |value| {
            Ok(value.whole(2..=hosts as u64)? as usize)
        })?,
        is_shuffled: section.or("placement", false, |value| value.choice(&PLACEMENTS))?,
        iterations: section.or("iterations", 1, |value| value.count(MAX_FLOWS))?,
        compute: section.or("compute", Seconds(0.0), |value| value.checked(limits::time))?,
        persistent: section.or("persistent", true, |value| value.flag())?,
    };
    context
        .tcp
        .check_size(collective.chunk())
        .map_err(|problem| size.place(problem))?;
    if collective.transfers() > MAX_FLOWS as f64 {
        return Err(section.error(Problem::new(
            format!(
                "the job has {} transfers, which is more than {MAX_FLOWS}",
                collective.transfers()
            ),
            "lower `ranks` or `iterations`",
        )));
    }
    Ok(collective)
}

impl Collective {
    /// The size of every transfer.
    pub fn chunk(&self) -> Bytes {
        Bytes(self.size.0.div_ceil(self.ranks as u64))
    }

    /// The steps of one iteration. Chunks go round a ring twice: to sum, and to share the sums.
    pub fn steps(&self) -> usize {
        match self.operation {
            Operation::AllReduce => 2 * (self.ranks - 1),
            Operation::AllToAll => 1,
        }
    }

    /// How many of the following ranks a rank sends to in each step.
    pub fn fan_out(&self) -> usize {
        match self.operation {
            Operation::AllReduce => 1,
            Operation::AllToAll => self.ranks - 1,
        }
    }

    pub fn transfers(&self) -> f64 {
        (self.ranks * self.steps() * self.fan_out()) as f64 * self.iterations as f64
    }

    pub(super) fn entries(&self) -> Vec<(&'static str, String)> {
        vec![
            ("kind", "\"collective\"".to_owned()),
            ("operation", word(&OPERATIONS, self.operation)),
            ("size", format!("\"{}B\"", self.size.0)),
            ("ranks", self.ranks.to_string()),
            ("placement", word(&PLACEMENTS, self.is_shuffled)),
            ("iterations", self.iterations.to_string()),
            ("compute", format!("\"{}s\"", self.compute.0)),
            ("persistent", self.persistent.to_string()),
        ]
    }
}

/// The name of a choice, in TOML.
fn word<T: PartialEq>(choices: &[(&str, T)], chosen: T) -> String {
    let names = choices.iter().filter(|(_, choice)| *choice == chosen);
    names.map(|(name, _)| format!("\"{name}\"")).collect()
}
