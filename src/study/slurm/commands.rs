//! Running Slurm's commands, and understanding what `sbatch` answers.

use std::io::{self, BufRead, BufReader};
use std::process::{Command, ExitStatus, Stdio};

use crate::error::{Error, Result};

/// What `sbatch` prints when the controller has `MaxJobCount` jobs. It then retries for two
/// minutes.
const RETRYING: &str = "sleeping and retrying";
/// What it prints for any limit of an account or a QOS, after the limit's own name.
const POLICY: &str = "violates accounting/QOS policy";

pub(super) enum Answer {
    /// With the cluster's name, if `sbatch` gives one.
    Accepted(Option<String>),
    /// A quota leaves no room for so many jobs. This is `sbatch`'s reason.
    Full(String),
    /// The controller did not answer. It may have taken the job all the same.
    Unanswered(Error),
    Refused(Error),
}

/// What `squeue` or `scontrol` prints about these clusters, or about the local one.
pub(super) fn ask(program: &str, clusters: Option<&str>, arguments: &[&str]) -> Result<String> {
    let mut command = Command::new(program);
    // These would filter the queue, and hide our jobs.
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("SQUEUE_"))
    {
        command.env_remove(name);
    }
    command
        .args(clusters.map(|names| format!("--clusters={names}")))
        .args(arguments);
    let output = command
        .stdin(Stdio::null())
        .output()
        .map_err(|source| not_run(program, &source))?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr)
            .lines()
            .map(str::to_owned)
            .collect();
        return Err(failed(program, output.status, said));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Runs `sbatch`. `may_be_full` is false for a lone job of a user who has no other.
pub(super) fn sbatch(arguments: &[String], may_be_full: bool) -> Result<Answer> {
    let not_run = |source| not_run("sbatch", &source);
    let mut command = Command::new("sbatch");
    command
        .args(arguments)
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().map_err(not_run)?;
    let mut said = Vec::new();
    for line in BufReader::new(child.stderr.take().expect("it is piped"))
        .split(b'\n')
        .map_while(io::Result::ok)
    {
        let line = String::from_utf8_lossy(&line).into_owned();
        if line.contains(RETRYING) {
            // It sleeps for a second first, so no job is on its way. Our own retries are rarer, and
            // not silent.
            let _ = child.kill();
            if !child.wait().map_err(not_run)?.success() {
                return Ok(Answer::Full("the cluster's MaxJobCount".to_owned()));
            }
        }
        said.push(line);
    }
    let output = child.wait_with_output().map_err(not_run)?;
    if output.status.success() {
        return Ok(Answer::Accepted(cluster_of(&String::from_utf8_lossy(
            &output.stdout,
        ))));
    }
    if let Some(quota) = full_quota(&said, may_be_full) {
        return Ok(Answer::Full(quota));
    }
    let is_unanswered = mentions(
        &said,
        &[
            "Socket timed out",
            "Unable to contact slurm controller",
            "Zero Bytes were transmitted",
        ],
    );
    let error = failed("sbatch", output.status, said);
    Ok(if is_unanswered {
        Answer::Unanswered(error)
    } else {
        Answer::Refused(error)
    })
}

/// From `Submitted batch job 7 on cluster other`, or from `7;other` under `--parsable`.
fn cluster_of(printed: &str) -> Option<String> {
    let line = printed.lines().next_back()?;
    let (_, name) = line
        .split_once(" on cluster ")
        .or_else(|| line.split_once(';'))?;
    Some(name.trim().to_owned())
}

fn mentions(lines: &[String], phrases: &[&str]) -> bool {
    lines
        .iter()
        .any(|line| phrases.iter().any(|phrase| line.contains(phrase)))
}

/// The limit on the number of jobs that refused these, if it was one. Other limits never give way.
fn full_quota(said: &[String], may_be_full: bool) -> Option<String> {
    let words = said
        .iter()
        .flat_map(|line| line.split(|c: char| !c.is_alphanumeric()));
    let is_limit = |word: &&str| {
        ["QOS", "Assoc", "Max"]
            .iter()
            .any(|start| word.starts_with(start) && word.len() > 8)
    };
    match words
        .filter(is_limit)
        .min_by_key(|limit| !limit.contains("Submit"))
    {
        Some(limit) => {
            (limit.contains("Submit") || limit == "MaxJobCount").then(|| limit.to_owned())
        }
        None if mentions(
            said,
            &[
                "Resource temporarily unavailable",
                "Unable to create job record",
                "queue full",
            ],
        ) =>
        {
            Some("the cluster's MaxJobCount".to_owned())
        }
        // Some sites do not name the limit.
        None => (may_be_full && mentions(said, &[POLICY]))
            .then(|| "a limit of the account or the QOS".to_owned()),
    }
}

fn not_run(program: &str, source: &io::Error) -> Error {
    Error::engine(
        "slurm",
        format!("`{program}` could not be run: {source}"),
        "run this on a cluster's login node, or leave out --slurm",
    )
}

fn failed(program: &str, status: ExitStatus, said: Vec<String>) -> Error {
    let remedy = "check the partition, account, time and memory; the same command resumes, and \
                  leaves queued jobs alone";
    Error::engine_with_output(
        "slurm",
        format!("`{program}` ended with {status}"),
        said,
        remedy,
    )
}
