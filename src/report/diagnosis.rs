//! Presents the diagnosis of a user's simulator: which of our exact models it resembles, and
//! whether its times would overload a link. `judge/diagnosis` computes it.

use serde::Serialize;

use super::format::{count, listed, percent, quantity, signed_percent, time, trimmed};
use super::table::Table;
use crate::units::{BitRate, Seconds, Seed};

/// A simulator nearly equals a model if their mean difference is at most this, even if few flows
/// match exactly.
const NEAR: f64 = 0.02;
const FLOWS_NAMED: usize = 6;

#[derive(Serialize)]
pub(crate) struct Diagnosis {
    pub seed: Seed,
    #[serde(rename = "closest")]
    pub resemblance: Resemblance,
    pub overload: Option<Overload>,
    pub refute_command: Option<String>,
}

/// Constant factors and delays that are applied to one of our models to fit the simulator.
#[derive(Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Adjustment {
    pub rate_factor: f64,
    pub time_factor: f64,
    pub delay_s: Seconds,
    /// How many times the one-way latency of its route is added to each flow.
    pub latencies: f64,
}

/// The model that is closest to the simulator, and how close it is.
#[derive(Serialize)]
pub(crate) struct Resemblance {
    pub model: &'static str,
    #[serde(flatten)]
    pub adjustment: Adjustment,
    pub flows: usize,
    pub matching: usize,
    pub mean_abs_difference: f64,
    /// The first few flows that differ, earliest first.
    pub first_differing: Vec<DifferingFlow>,
}

#[derive(Serialize)]
pub(crate) struct DifferingFlow {
    pub flow: u64,
    pub src: String,
    pub dst: String,
    pub bytes: u64,
    pub start_s: Seconds,
    pub fct_s: Option<Seconds>,
    pub expected_fct_s: Option<Seconds>,
}

/// An interval in which a link would have to carry more than it can.
#[derive(Serialize)]
pub(crate) struct Overload {
    pub from: String,
    pub to: String,
    pub start_s: Seconds,
    pub end_s: Seconds,
    pub capacity_bps: BitRate,
    pub needed_bps: BitRate,
    /// Those that start and finish within the interval.
    pub flows: Vec<u64>,
}

impl Adjustment {
    pub const NONE: Self = Self {
        rate_factor: 1.0,
        time_factor: 1.0,
        delay_s: Seconds(0.0),
        latencies: 0.0,
    };

    /// Each change that it makes, in words.
    fn changes(self) -> Vec<String> {
        let digits = |value: f64| trimmed(format!("{value:.3e}").parse().unwrap_or(value));
        let changes = [
            (self.rate_factor != 1.0)
                .then(|| format!("every rate multiplied by {}", digits(self.rate_factor))),
            (self.time_factor != 1.0)
                .then(|| format!("every time multiplied by {}", digits(self.time_factor))),
            (self.delay_s.0 != 0.0).then(|| format!("{} added to each flow", time(self.delay_s))),
            (self.latencies != 0.0).then(|| {
                format!(
                    "{} times its route's latency added to each flow",
                    digits(self.latencies)
                )
            }),
        ];
        changes.into_iter().flatten().collect()
    }

    /// How many numbers were fitted.
    pub fn constants(self) -> usize {
        self.changes().len()
    }
}

impl Resemblance {
    pub fn is_most(matching: usize, flows: usize) -> bool {
        2 * matching > flows
    }

    pub fn is_exact(&self) -> bool {
        self.matching == self.flows
    }

    pub fn is_near(&self) -> bool {
        Self::is_most(self.matching, self.flows) || self.mean_abs_difference <= NEAR
    }

    /// The model, with any changes to it.
    fn described(&self) -> String {
        match self.adjustment.changes().as_slice() {
            [] => self.model.to_owned(),
            changes => format!("{} with {}", self.model, listed(changes)),
        }
    }

    fn sentence(&self, name: &str) -> String {
        let ours = self.described();
        let difference = percent(self.mean_abs_difference);
        let all = count(self.flows, "flow");
        let model = self.model;
        if self.is_exact() && self.adjustment == Adjustment::NONE {
            format!(
                "{name} equals our {ours} on every flow. So its error is {model}'s: a limit of \
                 the model, and not a bug."
            )
        } else if self.is_exact() {
            format!(
                "{name} equals our {ours}, on every flow. Apart from that, its error is {model}'s."
            )
        } else if self.is_near() {
            format!(
                "{name} nearly equals our {ours}, but differs on {} of {all}. If it is meant to be \
                 that model, this is a bug.",
                self.flows - self.matching
            )
        } else {
            format!(
                "{name} equals none of our exact models. The nearest is {ours}, from which it \
                 differs on {} of {all}, and by {difference} on average.",
                self.flows - self.matching
            )
        }
    }
}

impl Overload {
    fn sentence(&self) -> String {
        let mut flows: Vec<String> = self
            .flows
            .iter()
            .take(FLOWS_NAMED)
            .map(u64::to_string)
            .collect();
        if self.flows.len() > FLOWS_NAMED {
            flows.push(format!("{} more", self.flows.len() - FLOWS_NAMED));
        }
        // Enough decimals to show the interval's length to three digits.
        let decimals = (2.0 - (self.end_s.0 - self.start_s.0).log10().floor()).max(0.0) as usize;
        format!(
            "Its finish times are impossible on the scenario's routes. From {:.decimals$} s to \
             {:.decimals$} s, the link from {} to {} would have to carry {}, which is {} more than \
             its {}. That counts only the payload of flow{} {}.",
            self.start_s.0,
            self.end_s.0,
            self.from,
            self.to,
            quantity("_bps", self.needed_bps.0),
            percent(self.needed_bps.0 / self.capacity_bps.0 - 1.0),
            quantity("_bps", self.capacity_bps.0),
            if self.flows.len() == 1 { "" } else { "s" },
            listed(&flows),
        )
    }
}

impl Diagnosis {
    /// The diagnosis in sentences. If `has_seeds`, there were several seeds, and it names the one
    /// concerned.
    pub(super) fn verdict(&self, name: &str, has_seeds: bool) -> String {
        let mut text = self.resemblance.sentence(name);
        if has_seeds && !self.resemblance.is_exact() {
            text = format!("With seed {}, {text}", self.seed);
        }
        if let Some(overload) = &self.overload {
            text = format!("{text} {}", overload.sentence());
        }
        text
    }

    /// The first flows that differ, with a title, if the simulator is near enough for that to help.
    pub(super) fn table(&self, name: &str) -> Option<(String, Table)> {
        let found = &self.resemblance;
        let header = [
            "flow",
            "from",
            "to",
            "size",
            "start (s)",
            name,
            found.model,
            "difference",
        ];
        let mut table = Table::new(3, &header);
        for flow in &found.first_differing {
            let shown = |fct: Option<Seconds>| fct.map_or("unfinished".to_owned(), time);
            let both = flow.fct_s.zip(flow.expected_fct_s);
            table.push([
                flow.flow.to_string(),
                flow.src.clone(),
                flow.dst.clone(),
                quantity("_bytes", flow.bytes as f64),
                trimmed(flow.start_s.0),
                shown(flow.fct_s),
                shown(flow.expected_fct_s),
                both.map(|(theirs, ours)| signed_percent(theirs.0 / ours.0 - 1.0))
                    .unwrap_or_default(),
            ]);
        }
        let title = format!(
            "The first flows on which {name} differs from {}",
            found.described()
        );
        (table.has_rows() && (found.is_near() || self.overload.is_some())).then_some((title, table))
    }

    /// A `refute` command to try next, after a sentence on what it is for.
    pub(super) fn next_step(&self) -> Option<(String, &str)> {
        let model = self.resemblance.model;
        let purpose = format!("To shrink its difference from {model} to a few flows, run:");
        Some((purpose, self.refute_command.as_deref()?))
    }
}
