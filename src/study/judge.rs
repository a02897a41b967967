//! Hands a study's stored runs to the judge, point by point.
//!
//! A point is judged once all its runs have ended. If its noise floor is still too rough, it is
//! planned again with more reruns, and judged again when those have ended.

use std::time::Duration;

use rayon::prelude::*;

use super::draw::magnitude;
use super::plan::{Failures, Plan, PointPlan, SeedPlan, collect_in_order};
use super::store::{RECORDS, Store};
use super::task::{Task, Workers};
use crate::error::Result;
use crate::judge::{self, Case, StoredResult};
use crate::plan::{Job, Question};
use crate::report::study::{
    Parameter, PointFindings, RecordingCheck, RunRow, Stage, StudyFindings,
};
use crate::report::{Findings, Role};

/// A study's runs, as far as they have been made.
pub(crate) struct Results<'a> {
    pub workers: &'a Workers<'a>,
    pub failures: &'a Failures,
    /// Repeats the study.
    pub command: &'a str,
}

impl Plan<'_> {
    /// Plans the experiments and any more reruns, for each point whose runs have all ended.
    pub fn add_reruns(
        &mut self,
        results: &Results,
        has_ended: impl Fn(&Task) -> bool + Sync,
    ) -> Result<()> {
        let duplicates = self.earlier_duplicates();
        let add = |(plan, duplicate): (&mut PointPlan, Option<&str>)| {
            while plan.question.may_follow_up()
                && plan.findings.is_none()
                && plan.tasks().all(&has_ended)
            {
                match results.judge(plan, self.study.reduced, duplicate)? {
                    (_, Some(next)) => *plan = PointPlan::new(plan.point, next, &self.versions)?,
                    (findings, None) => plan.findings = Some(findings),
                }
            }
            Ok(())
        };
        collect_in_order(
            self.points
                .par_iter_mut()
                .zip(duplicates)
                .with_max_len(1)
                .map(add),
        )
        .map(drop)
    }

    pub fn findings(self, results: &Results) -> Result<StudyFindings> {
        let duplicates = self.earlier_duplicates();
        let judge = |(mut plan, duplicate): (PointPlan, _)| match plan.findings.take() {
            Some(findings) => Ok(findings),
            None => results
                .judge(&plan, self.study.reduced, duplicate)
                .map(|(findings, _)| findings),
        };
        Ok(StudyFindings {
            title: self.study.name.clone(),
            about: self.study.about.clone(),
            reduced: self.study.reduced,
            points: collect_in_order(
                self.points
                    .into_par_iter()
                    .zip(duplicates)
                    .with_max_len(1)
                    .map(judge),
            )?,
            published: self.study.published.clone(),
            command: results.command.to_owned(),
        })
    }
}

impl Results<'_> {
    /// One seed's scenario with the results of its runs, except those that failed.
    fn case(&self, plan: &PointPlan, seed: &SeedPlan) -> Result<Case> {
        let mut case = Case::new(seed.scenario(plan.point)?, seed.plan.clone());
        for (Task { key, run, .. }, _) in seed
            .tasks
            .iter()
            .filter(|(task, _)| !self.failures.contains_key(&task.key))
        {
            let mut output = self.workers.store.output(key)?;
            // A replay needs routes and promises, which are not stored. So its application runs
            // again.
            if (run.job, run.role) == (Job::Application, Role::Truth)
                && case.scenario.is_closed_loop()
            {
                output.replay =
                    Some(crate::app::run(&run.engine, &case.scenario)?.replay(&case.scenario)?);
            }
            case.add(run.clone(), StoredResult::new(run, output));
        }
        Ok(case)
    }

    /// Also gives the question to ask next, if the point needs more runs. `duplicate` is an
    /// earlier point with the same runs.
    fn judge(
        &self,
        plan: &PointPlan,
        reduced: bool,
        duplicate: Option<&str>,
    ) -> Result<(PointFindings, Option<Question>)> {
        let point = plan.point;
        let all = plan
            .seeds
            .iter()
            .map(|seed| self.case(plan, seed))
            .collect::<Result<Vec<_>>>()?;
        let (cases, shortened) = all.split_at(point.seeds.len());
        let mut findings = Findings {
            title: if reduced {
                format!("{} (reduced)", point.label)
            } else {
                point.label.clone()
            },
            command: self.command.to_owned(),
            ..judge::findings(cases, point.batches)?
        };
        // Leave run times out of the summaries, so that a study gives the same files every time.
        findings.truth.run_time = None;
        findings
            .models
            .iter_mut()
            .for_each(|model| model.run_time = None);
        // The prediction is for one scenario, and draws make each seed another.
        findings.prediction.take_if(|_| !point.draws.is_empty());
        if !shortened.is_empty() {
            findings.noise_floor = judge::noise_floor(shortened);
            findings.cautions.extend(judge::disagreements(shortened));
        }
        findings.cautions.extend(duplicate.map(|duplicate| {
            format!(
                "The runs are those of \"{duplicate}\": what differs between the two changes \
                 no input."
            )
        }));
        let next = plan.question.follow_up(&findings);
        let parameter = |(key, shown): &(String, String)| Parameter {
            key: key.clone(),
            shown: shown.clone(),
            magnitude: magnitude(shown),
        };
        let rows = plan.seeds.iter().flat_map(|seed| {
            seed.tasks
                .iter()
                .map(|(task, stage)| self.row(seed, task, *stage))
        });
        let findings = PointFindings {
            label: point.label.clone(),
            family: point.family.clone(),
            parameters: point.parameters.iter().map(parameter).collect(),
            floor_is_shortened: !shortened.is_empty(),
            anchors: plan
                .seeds
                .iter()
                .zip(&all)
                .filter_map(|(seed, case)| anchor(seed, case))
                .collect(),
            runs: rows.collect(),
            ..PointFindings::new(findings, &point.models, &point.plots)
        };
        Ok((findings, next))
    }

    fn row(&self, seed: &SeedPlan, task: &Task, stage: Stage) -> RunRow {
        let failure = self.failures.get(&task.key);
        let receipt = self
            .workers
            .store
            .receipt(&task.key)
            .filter(|_| failure.is_none());
        RunRow {
            seed: seed.seed,
            engine: task.engine().to_owned(),
            role: task.run.role,
            stage,
            records: receipt
                .as_ref()
                .map(|_| format!("{}/{RECORDS}", Store::run_folder(&task.key))),
            scenario: Store::scenario_file(
                receipt
                    .as_ref()
                    .map_or(&task.inputs, |receipt| &receipt.inputs),
            ),
            time: receipt
                .as_ref()
                .and_then(|receipt| Duration::try_from_secs_f64(receipt.run_time_s).ok()),
            peak_memory: receipt.and_then(|receipt| receipt.peak_memory_bytes),
            failure: failure.map(|cause| {
                (
                    cause.trim_start_matches("error: ").to_owned(),
                    self.workers.repeat(task),
                )
            }),
        }
    }
}

/// How `packet` compares with NS-2's recording for this seed, if there is one.
fn anchor(seed: &SeedPlan, case: &Case) -> Option<RecordingCheck> {
    let (task, _) = seed
        .tasks
        .iter()
        .find(|(task, _)| task.run.role == Role::Recorded)?;
    Some(RecordingCheck {
        records: Store::run_folder(&task.key),
        seed: seed.seed,
        shortened: seed.shortened,
        flows: case.truth()?.records.rows().len(),
        differing: judge::differing_flows(case, Role::Recorded)?,
    })
}
