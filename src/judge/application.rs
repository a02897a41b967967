//! Collects an application's outcomes on each engine. For a fixed list of flows, it counts the SLAs
//! and deadlines that were met.

use super::case::{Case, Part, for_every_case};
use crate::engine::abilities::{Level, Reruns};
use crate::plan::Output;
use crate::records::Outcomes;
use crate::report::application::Application;
use crate::report::{Role, Truth};

/// The output of the truth, or else of the model of this name.
fn output<'a>(case: &'a Case, part: Part, model: Option<&str>) -> Option<&'a Output> {
    model.map_or_else(
        || case.output(part, Role::Truth),
        |name| case.model(part, name),
    )
}

fn outcomes(case: &Case, model: Option<&str>) -> Option<Outcomes> {
    let of_application =
        output(case, Part::Application, model).map(|output| output.outcomes.clone());
    if case.scenario.is_closed_loop() {
        return of_application;
    }
    // An outside program has no monitor. `packet`'s is used for NS-2 only, as those two give the
    // same times.
    let truth = case
        .plan
        .runs
        .iter()
        .rfind(|run| run.role == Role::Truth)?
        .engine
        .abilities();
    let is_own =
        model.is_some() || truth.is_steppable || truth.level == Level::Packet(Reruns::ByPacket);
    let promises = case
        .scenario
        .promises(&output(case, Part::Flows, model)?.records);
    Some(Outcomes {
        promises,
        ..of_application.filter(|_| is_own).unwrap_or_default()
    })
}

pub(super) fn judge(cases: &[Case], truth: &Truth, models: &[&str]) -> Application {
    let of_engine = |name: &str, model| {
        Some((
            name.to_owned(),
            for_every_case(cases, |case| outcomes(case, model))?,
        ))
    };
    let driver = cases[0]
        .plan
        .driver
        .as_ref()
        .map_or(truth.engine.as_str(), |driver| driver.name());
    let reruns = |case: &Case| {
        Some(
            case.reruns(Part::Application)?
                .into_iter()
                .map(|(_, outcomes)| outcomes.clone())
                .collect(),
        )
    };
    Application {
        truth: of_engine(driver, None),
        models: models
            .iter()
            .filter_map(|name| of_engine(name, Some(name)))
            .collect(),
        reruns: for_every_case(cases, reruns).unwrap_or_default(),
    }
}
