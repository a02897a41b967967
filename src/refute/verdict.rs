//! How wrong a model is on one scenario, beyond what TCP's own chaos explains, and in what way.

use std::ops::Range;

use crate::compare::{median, sorted};
use crate::engine::Engine;
use crate::error::Result;
use crate::records::Records;
use crate::report::Cause;
use crate::scenario::{Scenario, Sketch};
use crate::validate::{cause, noise};

/// Which nudged reruns each step uses. The report uses the first few, so all three are independent.
const RERUNS_IN_SEARCH: Range<u32> = 1000..1004;
const RERUNS_TO_CONFIRM: Range<u32> = 2000..2008;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Wrong { cause: Cause, is_late: bool },
    Unfinished,
    Crash,
}

impl Kind {
    pub fn name(self) -> String {
        match self {
            Self::Wrong { cause, is_late } => {
                format!("{}, {}", if is_late { "late" } else { "early" }, cause.name())
            }
            Self::Unfinished => "leaves flows unfinished".to_owned(),
            Self::Crash => "fails to run".to_owned(),
        }
    }

    /// As programs read it.
    pub fn keys(self) -> (&'static str, Option<Cause>) {
        match self {
            Self::Wrong { cause, is_late } => (if is_late { "late" } else { "early" }, Some(cause)),
            Self::Unfinished => ("unfinished", None),
            Self::Crash => ("crash", None),
        }
    }

    pub(super) fn is_like(self, other: Self, in_cause: bool) -> bool {
        match (self, other) {
            (Self::Wrong { is_late, .. }, Self::Wrong { is_late: other, .. }) if !in_cause => {
                is_late == other
            }
            _ => self == other,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Verdict {
    pub kind: Kind,
    /// The model's mean |RE| less that of each flow's median: against the scenario as it stands, or
    /// against its reruns, whichever is less. An unfinished flow counts as 100% off, and so does a crash.
    pub excess: f64,
}

pub(crate) struct Judge<'a> {
    pub model: &'a Engine,
    pub truth: &'a Engine,
}

impl Judge<'_> {
    pub(super) fn check(&self, sketch: &Sketch) -> Result<()> {
        let scenario = sketch.checked("")?;
        self.model.backend().check(&scenario).and(self.truth.backend().check(&scenario))
    }

    pub fn run_model(&self, sketch: &Sketch) -> Result<Records> {
        self.model.run(&sketch.checked("")?)
    }

    /// `None` if the sketch is no scenario, or the truth does not finish it.
    pub(super) fn try_out(&self, sketch: &Sketch) -> Option<Verdict> {
        self.judge(&sketch.checked("").ok()?, RERUNS_IN_SEARCH)
    }

    pub(super) fn confirm(&self, sketch: &Sketch) -> Option<Verdict> {
        self.judge(&sketch.checked("").ok()?, RERUNS_TO_CONFIRM)
    }

    fn judge(&self, scenario: &Scenario, reruns: Range<u32>) -> Option<Verdict> {
        let packet = Engine::packet();
        let times = |records: &Records| {
            records.rows().iter().map(|row| Some(row.fct()?.0)).collect::<Option<Vec<f64>>>()
        };
        let probe = packet.run(scenario).ok()?;
        let truths: Vec<Vec<f64>> = if self.truth.backend().is_packet_level() {
            let nudged = reruns.map(|index| times(&packet.run(&noise::nudged(scenario, index)).ok()?));
            std::iter::once(times(&probe)).chain(nudged).collect::<Option<_>>()?
        } else {
            vec![times(&self.truth.run(scenario).ok()?)?]
        };
        let Ok(model) = self.model.run(scenario) else {
            return Some(Verdict { kind: Kind::Crash, excess: 1.0 });
        };
        let (mut by_kind, mut as_it_stands) = (Vec::<(Kind, f64)>::new(), 0.0);
        for (index, (row, probed)) in model.rows().iter().zip(probe.rows()).enumerate() {
            let own = sorted(truths.iter().map(|times| times[index]));
            let error = |time: f64| {
                own.iter().map(|truth| (time / truth - 1.0).abs()).sum::<f64>() / own.len() as f64
            };
            let median = median(own.iter().copied());
            let (kind, excess) = match row.fct() {
                Some(fct) => (
                    Kind::Wrong { cause: cause(scenario, probed)?, is_late: fct.0 > median },
                    error(fct.0) - error(median),
                ),
                None => (Kind::Unfinished, 1.0),
            };
            let off = |time: f64| (time / truths[0][index] - 1.0).abs();
            as_it_stands += row.fct().map_or(1.0, |fct| off(fct.0) - off(median));
            match by_kind.iter_mut().find(|(known, _)| *known == kind) {
                Some((_, sum)) => *sum += excess,
                None => by_kind.push((kind, excess)),
            }
        }
        let (kind, _) = *by_kind.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(Verdict {
            kind,
            excess: by_kind.iter().map(|(_, sum)| sum).sum::<f64>().min(as_it_stands)
                / model.rows().len() as f64,
        })
    }
}
