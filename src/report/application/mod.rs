//! Presents an application's own results on each engine: its outcomes, the SLAs and deadlines met,
//! and its curves over time.
//!
//! A measure has a value for each member, such as each peer's download time. A figure is one number
//! for a whole run.

mod figures;
mod tables;

use serde_json::{Map, Value, json};

use super::RunCaution;
use super::format::{percent, signed_percent, title};
use crate::compare::{OutcomeErrors, OutcomeFloor};
use crate::records::{Outcomes, Promises};

/// An engine's name, and its outcomes for each seed.
pub(crate) type EngineOutcomes = (String, Vec<Outcomes>);

/// With a fixed list of flows there are no measures, but there may be promises and curves.
#[derive(Clone, Default)]
pub(crate) struct Application {
    pub truth: Option<EngineOutcomes>,
    pub models: Vec<EngineOutcomes>,
    /// The outcomes of the truth's reruns, for each seed.
    pub reruns: Vec<Vec<Outcomes>>,
}

impl Application {
    pub(super) fn engines(&self) -> impl Iterator<Item = &EngineOutcomes> {
        self.truth.iter().chain(&self.models)
    }

    fn all(&self) -> impl Iterator<Item = &Outcomes> {
        self.engines().flat_map(|(_, seeds)| seeds)
    }

    pub(super) fn measures(&self) -> Vec<&str> {
        super::distinct(
            self.all()
                .flat_map(|outcomes| &outcomes.measures)
                .map(|measure| measure.name.as_str()),
        )
    }

    pub(super) fn figure_names(&self) -> Vec<&str> {
        super::distinct(
            self.all()
                .flat_map(|outcomes| &outcomes.figures)
                .map(|(name, _)| name.as_str()),
        )
    }

    pub fn is_closed_loop(&self) -> bool {
        !self.measures().is_empty()
    }

    /// The mean over the seeds of a figure, or of a measure's mean.
    pub(super) fn figure(&self, engine: &str, name: &str) -> Option<f64> {
        let (_, seeds) = self.engines().find(|(known, _)| known == engine)?;
        Some(
            seeds
                .iter()
                .map(|outcomes| outcomes.figure(name))
                .sum::<Option<f64>>()?
                / seeds.len() as f64,
        )
    }

    pub(super) fn errors(
        &self,
        measure: &str,
        (_, model): &EngineOutcomes,
    ) -> Option<OutcomeErrors> {
        Some(OutcomeErrors::of(measure, &self.truth.as_ref()?.1, model))
    }

    pub(super) fn floor(&self, measure: &str) -> Option<OutcomeFloor> {
        OutcomeFloor::of(measure, &self.truth.as_ref()?.1, &self.reruns)
    }

    pub(super) fn cautions(&self) -> impl Iterator<Item = RunCaution> {
        self.engines().flat_map(|(name, seeds)| {
            seeds
                .iter()
                .flat_map(|outcomes| &outcomes.cautions)
                .map(move |caution| RunCaution::new(name, caution))
        })
    }

    fn promises(&self) -> Vec<(&str, Promises)> {
        let total = |seeds: &[Outcomes]| {
            seeds.iter().fold(Promises::default(), |sum, outcomes| {
                sum.plus(outcomes.promises)
            })
        };
        let all: Vec<_> = self
            .engines()
            .map(|(name, seeds)| (name.as_str(), total(seeds)))
            .collect();
        if all
            .iter()
            .all(|(_, promises)| *promises == Promises::default())
        {
            Vec::new()
        } else {
            all
        }
    }

    /// On the first measure, which is the application's main one.
    pub(super) fn verdict(&self) -> Option<String> {
        let measure = *self.measures().first()?;
        let scored = self
            .models
            .iter()
            .filter_map(|model| Some((&model.0, self.errors(measure, model)?.error_of_mean?)));
        let by_size = |a: &(&String, f64), b: &(&String, f64)| a.1.abs().total_cmp(&b.1.abs());
        let least = scored.clone().min_by(by_size)?;
        let most = scored.max_by(by_size)?;
        let range = if least.0 == most.0 {
            String::new()
        } else {
            format!(
                " and, at most, by {} under {}",
                signed_percent(most.1),
                most.0
            )
        };
        let floor = self
            .floor(measure)
            .and_then(|floor| floor.abs_error_of_mean)
            .map(|error| format!(" A rerun of the truth changes it by {}.", percent(error)));
        Some(format!(
            "The choice of model changes the application's mean {} by {} under {}{range}.{}",
            title(measure),
            signed_percent(least.1),
            least.0,
            floor.unwrap_or_default()
        ))
    }

    pub(super) fn json(&self) -> Value {
        let measures = self.measures();
        let means = |engine: &str| {
            let names = measures.iter().copied().chain(self.figure_names());
            names
                .map(|name| (name.to_owned(), json!(self.figure(engine, name))))
                .collect::<Map<_, _>>()
        };
        let model = |model: &EngineOutcomes| {
            let errors = measures
                .iter()
                .map(|measure| ((*measure).to_owned(), json!(self.errors(measure, model))));
            let errors: Map<_, _> = errors.collect();
            json!({ "name": model.0, "means": means(&model.0), "errors": errors })
        };
        let truth =
            |(engine, _): &EngineOutcomes| json!({ "engine": engine, "means": means(engine) });
        let floor = |measure: &&str| ((*measure).to_owned(), json!(self.floor(measure)));
        json!(self.is_closed_loop().then(|| json!({
            "truth": self.truth.as_ref().map(truth),
            "models": self.models.iter().map(model).collect::<Vec<_>>(),
            "noise_floor": measures.iter().map(floor).collect::<Map<_, _>>(),
        })))
    }

    pub(super) fn promises_json(&self) -> Value {
        let entry = |(name, promises): (&str, Promises)| {
            let Promises { slas, deadlines } = promises;
            json!({ "name": name, "slas": slas, "deadlines": deadlines })
        };
        self.promises().into_iter().map(entry).collect()
    }
}
