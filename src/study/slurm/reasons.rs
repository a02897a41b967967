//! Why jobs have not started, and whether they ever will. The codes are those of Slurm's "Job
//! Reason Codes".

use std::collections::{BTreeMap, BTreeSet};

use super::queue::{Job, Queue};
use crate::error::{Error, count};

/// The scheduler has not looked at the job yet, or it waits only for other tasks of its array.
const UNREMARKABLE: [&str; 3] = ["", "None", "JobArrayTaskLimit"];

/// What someone must do before a job with this reason can start.
#[derive(Clone, Copy, PartialEq)]
enum Obstacle {
    Hold,
    /// The job must be submitted again, after this change.
    Request(&'static str),
}

fn obstacle(reason: &str) -> Option<Obstacle> {
    let mentions = |phrases: &[&str]| phrases.iter().any(|phrase| reason.contains(phrase));
    let change = match reason {
        _ if mentions(&["JobHeld", "JobHold", "held"]) => return Some(Obstacle::Hold),
        "DependencyNeverSatisfied" => "without that dependency",
        _ if mentions(&["PartitionTimeLimit", "MaxWallDurationPerJob"]) => {
            "with a shorter --time, or another --partition"
        }
        _ if mentions(&[
            "InvalidAccount",
            "AccountNotAllowed",
            "account not permitted",
        ]) =>
        {
            "with another --account or --partition"
        }
        _ if mentions(&["InvalidQOS", "QOSNotAllowed", "QOS not permitted"]) => {
            "with another QOS or --partition"
        }
        "PartitionNodeLimit" | "PartitionConfig" | "BadConstraints" | "MaxMemPerLimit" => {
            "with another --partition, or asking for less"
        }
        // Limits for each user or group give way as other jobs end. Those for each job or node do
        // not.
        _ if mentions(&["PerJob", "PerNode", "QOSMin"]) => "asking for what the limit allows",
        _ => return None,
    };
    Some(Obstacle::Request(change))
}

impl Job {
    fn obstacle(&self) -> Option<Obstacle> {
        obstacle(self.reason.as_deref()?)
    }
}

impl Queue {
    /// For each reason for which jobs wait, a sentence that says so.
    pub(super) fn reasons(&self) -> BTreeMap<String, String> {
        let mut counts = BTreeMap::<&str, usize>::new();
        for reason in self.jobs.values().filter_map(|job| job.reason.as_deref()) {
            *counts.entry(reason).or_default() += 1;
        }
        counts.retain(|reason, _| !UNREMARKABLE.contains(reason));
        let sentence = |(reason, jobs): (&str, usize)| {
            (
                reason.to_owned(),
                format!(
                    "Slurm: {} waiting, for the reason {}",
                    count(jobs, "job"),
                    reason.escape_debug()
                ),
            )
        };
        counts.into_iter().map(sentence).collect()
    }

    /// An error with advice, if all the jobs that are left need someone to act.
    pub(super) fn deadlock(&self) -> Option<Error> {
        let blocked: Vec<&Job> = self
            .jobs
            .values()
            .filter(|job| job.obstacle().is_some())
            .collect();
        let may_go_on = |job: &Job| {
            job.obstacle().is_none() && job.reason.as_deref() != Some("JobArrayTaskLimit")
        };
        let first = blocked
            .first()
            .filter(|_| !self.jobs.values().any(may_go_on))?;
        let alike = blocked
            .iter()
            .filter(|job| job.reason == first.reason && job.cluster == first.cluster);
        let arrays: Vec<&str> = alike
            .map(|job| job.array.as_str())
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();
        let cluster = first
            .cluster
            .as_ref()
            .map(|name| format!(" --clusters={name}"))
            .unwrap_or_default();
        let cancel = format!("scancel{cluster} {}", arrays.join(" "));
        let remedy = match first.obstacle()? {
            Obstacle::Hold => format!(
                "release them with `scontrol{cluster} release {}`, or ask the administrator who \
                 held them; or remove them with `{cancel}`. Then run the same command again",
                arrays.join(",")
            ),
            Obstacle::Request(change) => {
                format!("remove them with `{cancel}`, and run the study again {change}")
            }
        };
        let reasons: BTreeSet<&str> = blocked
            .iter()
            .filter_map(|job| job.reason.as_deref())
            .collect();
        let cause = format!(
            "{} cannot start: {}",
            count(blocked.len(), "job"),
            Vec::from_iter(reasons).join(", ")
        );
        Some(Error::engine("slurm", cause, remedy))
    }
}

#[cfg(test)]
mod tests {
    use super::obstacle;

    #[test]
    fn only_reasons_that_never_pass_by_themselves_are_final() {
        let temporary = "Priority Resources Dependency BeginTime QOSMaxJobsPerUserLimit \
                         AssocGrpCpuLimit QOSMaxCpuPerUserLimit AssocMaxJobsLimit PartitionDown \
                         Reservation Licenses ReqNodeNotAvail";
        let permanent = "PartitionTimeLimit PartitionNodeLimit DependencyNeverSatisfied \
                         JobHeldUser JobHeldAdmin QOSMaxWallDurationPerJobLimit \
                         AssocMaxCpuPerJobLimit QOSMaxMemoryPerNode InvalidQOS";
        temporary
            .split_whitespace()
            .for_each(|reason| assert!(obstacle(reason).is_none(), "{reason}"));
        permanent
            .split_whitespace()
            .for_each(|reason| assert!(obstacle(reason).is_some(), "{reason}"));
        assert!(obstacle("launch failed requeued held").is_some());
    }
}
