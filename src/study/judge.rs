//! From a study's stored runs to what its report shows.

use std::time::Duration;

use rayon::prelude::*;
use statrs::statistics::Statistics;

use super::case::{Case, Run, Runs};
use super::changes::magnitude;
use super::plan::{Failures, Plan, PointPlan};
use super::store::{RECORDS, Store};
use super::task::Workers;
use crate::compare::{Pairing, Summary};
use crate::error::Result;
use crate::records::Records;
use crate::report::application::Application;
use crate::report::study::{Anchor, Parameter, PointFindings, RunRow, StudyFindings};
use crate::report::{Findings, Judged, NoiseFloor, Source, Truth};
use crate::theory::Md1Ps;
use crate::validate::noise::{self, Reruns};
use crate::validate::{differing_flows, truth, why_no_intervals};

impl Plan<'_> {
    /// `command` is how to repeat the study.
    pub fn findings(&self, workers: &Workers, failures: &Failures, command: String) -> Result<StudyFindings> {
        let judge =
            |(plan, twin)| Judge { plan, workers, failures }.point(&command, self.study.reduced, twin);
        Ok(StudyFindings {
            title: self.study.name.clone(),
            about: self.study.about.clone(),
            reduced: self.study.reduced,
            points: self
                .points
                .par_iter()
                .zip(self.earlier_twins())
                .with_max_len(1)
                .map(judge)
                .collect::<Result<_>>()?,
            published: self.study.published.clone(),
            command,
        })
    }
}

struct Judge<'a> {
    plan: &'a PointPlan<'a>,
    workers: &'a Workers<'a>,
    failures: &'a Failures,
}

impl Judge<'_> {
    /// A figure is given for all of a point's seeds or for none: the seeds that fail may be the hard ones.
    fn all_done<'r>(&self, runs: impl IntoIterator<Item = &'r Run>) -> bool {
        runs.into_iter().all(|run| !self.failures.contains_key(&run.task.key))
    }

    fn records(&self, run: &Run) -> Result<Records> {
        self.workers.store.records(&run.task.key)
    }

    /// The run that `pick` chooses in each case, if each has one and all are done.
    fn in_all<'c>(
        &self,
        cases: &'c [Case],
        pick: impl Fn(&'c Case) -> Option<&'c Run>,
    ) -> Option<Vec<&'c Run>> {
        cases.iter().map(pick).collect::<Option<Vec<_>>>().filter(|runs| self.all_done(runs.iter().copied()))
    }

    fn truths(&self, cases: &[Case]) -> Result<Vec<Records>> {
        self.in_all(cases, |case| case.flows.truth.as_ref())
            .into_iter()
            .flatten()
            .map(|run| self.records(run))
            .collect()
    }

    /// From the closed loop if there is one. A fixed list has only promises.
    fn application(&self) -> Result<Application> {
        let cases = &self.plan.cases;
        let part: fn(&Case) -> &Runs =
            if cases[0].is_closed_loop() { |case| &case.application } else { |case| &case.flows };
        let outcomes = |runs: Vec<&Run>| {
            runs.iter().map(|run| self.workers.store.outcomes(&run.task.key)).collect::<Result<Vec<_>>>()
        };
        let named = |runs: Vec<&Run>| Ok((runs[0].task.engine.clone(), outcomes(runs)?));
        let models = self
            .plan
            .point
            .models
            .iter()
            .filter_map(|name| self.in_all(cases, |case| part(case).model(name)));
        let reruns = cases.iter().map(|case| case.application.reruns.iter().collect::<Vec<_>>());
        let has_reruns = self.all_done(reruns.clone().flatten());
        Ok(Application {
            truth: self.in_all(cases, |case| part(case).truth.as_ref()).map(named).transpose()?,
            models: models.map(named).collect::<Result<_>>()?,
            reruns: reruns.filter(|_| has_reruns).map(outcomes).collect::<Result<_>>()?,
        })
    }

    fn point(&self, command: &str, reduced: bool, twin: Option<&str>) -> Result<PointFindings> {
        let PointPlan { point, cases, shortened } = self.plan;
        let batches = point.batches.filter(|_| cases.len() == 1);
        let no_intervals =
            why_no_intervals(cases.len(), cases.iter().all(|case| case.workload == cases[0].workload));
        let truths = self.truths(cases)?;
        let mut models = Vec::new();
        for name in point.models.iter().filter(|_| !truths.is_empty()) {
            if let Some(runs) = self.in_all(cases, |case| case.flows.model(name)) {
                let pair = |(run, truth): (&Run, _)| Pairing::new(truth, &self.records(run)?);
                let pairings = runs.into_iter().zip(&truths).map(pair).collect::<Result<Vec<_>>>()?;
                let mut model = Judged::new(name, pairings, no_intervals.is_none());
                if let Some(count) = batches {
                    model.summary =
                        Summary::of(&model.pairings[0].clone().into_batches(&truths[0], count), true);
                }
                models.push(model);
            }
        }
        let shortened_truths = self.truths(shortened)?;
        let (floor_cases, floor_truths) =
            if shortened.is_empty() { (cases, &truths) } else { (shortened, &shortened_truths) };
        let mut anchors = self.anchors(cases, &truths)?;
        anchors.extend(
            self.anchors(shortened, &shortened_truths)?
                .into_iter()
                .map(|anchor| Anchor { shortened: true, ..anchor }),
        );
        let mut cautions = cases[0].cautions.clone();
        cautions.extend(twin.map(|twin| {
            format!("The runs are those of \"{twin}\": what differs between the two changes no input.")
        }));
        if anchors.iter().any(|anchor| anchor.differing > 0) {
            cautions.push("`packet` differs from NS-2's recording. Do not rely on this truth.".to_owned());
        }
        if batches.zip(truths.first()).is_some_and(|(count, truth)| are_too_short(count, truth)) {
            cautions.push(
                "A batch is under twice as long as the mean flow, so the intervals are likely too narrow. \
                 Use fewer `batches`, a longer run or several seeds."
                    .to_owned(),
            );
        }
        let queue = cases[0].download.filter(|_| point.draws.is_empty());
        let findings = Findings {
            title: if reduced { format!("{} (reduced)", point.label) } else { point.label.clone() },
            truth: combined_truth(cases),
            seeds: point.seeds.clone(),
            no_intervals: no_intervals.filter(|_| batches.is_none()),
            batches,
            models,
            noise_floor: self.floor(floor_cases, floor_truths, no_intervals.is_none())?,
            links: None,
            application: self.application()?,
            prediction: queue.and_then(|queue| Md1Ps::new(queue.service_time, queue.load).ok()),
            conventions: Vec::new(),
            cautions,
            command: command.to_owned(),
            resolved_scenario: None,
        };
        let parameter = |(key, shown): &(String, String)| Parameter {
            key: key.clone(),
            shown: shown.clone(),
            magnitude: magnitude(shown),
        };
        Ok(PointFindings {
            label: point.label.clone(),
            family: point.family.clone(),
            parameters: point.parameters.iter().map(parameter).collect(),
            floor_is_shortened: !shortened.is_empty(),
            anchors,
            runs: self
                .plan
                .all_cases()
                .flat_map(|case| case.runs().map(move |(run, role)| self.row(case, run, role)))
                .collect(),
            ..PointFindings::new(findings, &point.models, &point.plots)
        })
    }

    fn floor(&self, cases: &[Case], truths: &[Records], with_intervals: bool) -> Result<Option<NoiseFloor>> {
        if cases[0].flows.reruns.is_empty()
            || !self.all_done(cases.iter().flat_map(|case| &case.flows.reruns))
        {
            return Ok(None);
        }
        let reruns =
            cases.iter().map(|case| Reruns::of(case.flows.reruns.iter().map(|run| self.records(run))));
        let reruns = reruns.collect::<Result<Vec<_>>>()?;
        noise::floor(&truths.iter().zip(&reruns).collect::<Vec<_>>(), with_intervals)
    }

    fn anchors(&self, cases: &[Case], truths: &[Records]) -> Result<Vec<Anchor>> {
        let recorded = cases
            .iter()
            .zip(truths)
            .filter_map(|(case, truth)| Some((case.seed, case.anchor.as_ref()?, truth)));
        let anchor = |(seed, run, truth): (_, &Run, &Records)| {
            Ok(Anchor {
                records: Store::run_folder(&run.task.key),
                seed,
                shortened: false,
                flows: truth.rows().len(),
                differing: differing_flows(truth, &self.records(run)?),
            })
        };
        recorded.filter(|(_, run, _)| self.all_done([*run])).map(anchor).collect()
    }

    fn row(&self, case: &Case, run: &Run, role: String) -> RunRow {
        let (task, failure) = (&run.task, self.failures.get(&run.task.key));
        let receipt = self.workers.store.receipt(&task.key).filter(|_| failure.is_none());
        RunRow {
            seed: case.seed,
            engine: task.engine.clone(),
            role,
            records: receipt.as_ref().map(|_| format!("{}/{RECORDS}", Store::run_folder(&task.key))),
            scenario: Store::scenario_file(&task.inputs),
            time: receipt.as_ref().and_then(|receipt| Duration::try_from_secs_f64(receipt.run_time_s).ok()),
            peak_memory: receipt.and_then(|receipt| receipt.peak_memory_bytes),
            failure: failure
                .map(|cause| (cause.trim_start_matches("error: ").to_owned(), self.workers.repeat(task))),
        }
    }
}

fn combined_truth(cases: &[Case]) -> Truth {
    let seeds: Vec<_> = cases.iter().filter_map(|case| Some((case.seed, case.truth.as_ref()?))).collect();
    let none = || Truth::new("none", Source::Live, "only the application's own outcomes".to_owned());
    truth::combined(&seeds).unwrap_or_else(none)
}

/// Batches are nearly independent only if few flows run in two of them.
fn are_too_short(batches: usize, truth: &Records) -> bool {
    let starts = || truth.rows().iter().filter_map(|row| row.start).map(|start| start.0);
    let span = Statistics::max(starts()) - Statistics::min(starts());
    span / (batches as f64) < 2.0 * truth.rows().iter().filter_map(|row| row.fct()).map(|fct| fct.0).mean()
}
