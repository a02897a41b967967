//! Consumers that each keep some downloads going from random providers (Silvestre and Monnet, section IV).

use super::closed_loop::{Application, ClosedLoop};
use super::{Context, Workload};
use crate::error::{Problem, Result};
use crate::input::settings::Section;
use crate::scenario::distribution::{Distribution, Unit};
use crate::scenario::limits;
use crate::units::Seconds;

const MOST_PARALLEL: usize = 1000;

const SHORTEST_RETRY: Seconds = Seconds(1e-3);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Consumers {
    /// The first hosts. The others consume.
    pub providers: usize,
    pub parallel: usize,
    pub size: Distribution,
    /// The wait after a refusal.
    pub retry: Seconds,
}

pub(super) fn read(section: Section, context: &Context) -> Result<Workload> {
    section.allow(&["kind", "providers", "parallel", "size", "retry", "recorded"])?;
    if context.stop_at.is_none() {
        return Err(section.error(Problem::new(
            "consumers never stop by themselves",
            "add `stop_at = \"60s\"` at the top of the file",
        )));
    }
    let example = "{ kind = \"pareto\", min = \"1MB\", max = \"1GB\", mean = \"3MB\" }";
    let consumers = Consumers {
        providers: section.require("providers", "10")?.count(context.network.hosts().len() - 1)?,
        parallel: section.or("parallel", 1, |value| value.count(MOST_PARALLEL))?,
        size: Distribution::read(section.require("size", example)?, Unit::Bytes)?,
        retry: section.or("retry", Seconds(1.0), |value| match value.checked(limits::positive_time)? {
            pause if pause < SHORTEST_RETRY => {
                Err(value.error("so short a pause would give refusals without end", "use 1ms or more"))
            }
            pause => Ok(pause),
        })?,
    };
    ClosedLoop::workload(Application::Consumers(consumers), section, context)
}

impl Consumers {
    pub(super) fn keys(&self) -> Vec<(&'static str, String)> {
        vec![
            ("kind", "\"consumers\"".to_owned()),
            ("providers", self.providers.to_string()),
            ("parallel", self.parallel.to_string()),
            ("size", self.size.toml()),
            ("retry", format!("\"{}s\"", self.retry.0)),
        ]
    }
}
