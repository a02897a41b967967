//! Studies on real Slurm. `.ci/with-slurm` starts a cluster whose arrays hold four tasks.
#![cfg(unix)]

use std::process::Stdio;

use crate::study::{EXEC, calls, workdir};
use crate::support::*;

fn queue(workdir: &Workdir, format: &str) -> Vec<String> {
    let listed = Ran::of(workdir.program("squeue").args([
        "--noheader",
        "--array",
        "--partition=other",
        "--format",
        format,
    ]))
    .ok();
    listed.lines().map(str::to_owned).collect()
}

#[test]
#[ignore = "needs Slurm: run it under .ci/with-slurm"]
fn a_study_survives_detaching_and_a_cancelled_job_and_equals_a_local_run() {
    let workdir = workdir("models = ['maxmin']\nseeds = 3\nreruns = 0");
    let out = "it's 100%j $HOME";
    let line = format!(
        "study s.toml {EXEC} --out \"{out}\" --slurm --partition other --account lab --time 7 \
         --mem 300M"
    );
    workdir.write("hold", "");
    workdir
        .run(&format!("{line} --detach"))
        .says(&["9 submitted, 0 already queued"]);
    wait_until(|| calls(&workdir) == 3 && queue(&workdir, "%i").len() == 3);
    assert_eq!(queue(&workdir, "%T %a %l %m"), ["RUNNING lab 7:00 300M"; 3]);
    let nodes = queue(&workdir, "%N");
    assert!(nodes.iter().any(|node| *node != nodes[0]));
    Ran::of(
        workdir
            .command(&format!("{line} --detach"))
            .env("SQUEUE_STATES", "FAILED"),
    )
    .says(&["6 stored", "0 submitted, 3 already queued"]);

    let mut waiting = workdir.command(&line);
    let waiting = waiting
        .stdout(Stdio::null())
        .stderr(std::fs::File::create(workdir.path("said")).unwrap())
        .spawn();
    wait_until(|| workdir.read("said").contains("Waiting"));
    Ran::of(workdir.program("scancel").arg(&queue(&workdir, "%i")[0])).ok();
    wait_until(|| queue(&workdir, "%i").len() == 2);
    std::fs::remove_file(workdir.path("hold")).unwrap();
    assert_eq!(waiting.unwrap().wait().unwrap().code(), Some(3));
    assert!(
        workdir.read("said").contains("CANCELLED"),
        "{}",
        workdir.read("said")
    );

    workdir
        .run(&line)
        .says(&["8 stored", "1 submitted, 0 already queued"]);
    assert_eq!(calls(&workdir), 4);
    workdir
        .run(&format!("study s.toml {EXEC} --out local"))
        .ok();
    workdir.assert_same_study(out, "local");
}

#[test]
#[ignore = "needs Slurm: run it under .ci/with-slurm"]
fn a_refused_submission_says_why() {
    workdir("")
        .run("study s.toml --slurm --partition missing")
        .fails(3, &["sbatch", "partition"]);
}

#[test]
#[ignore = "needs Slurm: run it under .ci/with-slurm"]
fn jobs_that_can_never_start_end_the_wait_and_say_why() {
    let failed_job = Ran::of(workdir("").program("sbatch").args([
        "--parsable",
        "--output=/dev/null",
        "--wrap=sleep 3; false",
    ]))
    .ok();
    let cases = [
        (
            "--partition brief --time 10".to_owned(),
            "PartitionTimeLimit",
            "shorter --time",
        ),
        (
            "--sbatch=--hold".to_owned(),
            "JobHeldUser",
            "scontrol release",
        ),
        (
            format!("--sbatch=--dependency=afterok:{}", failed_job.trim()),
            "DependencyNeverSatisfied",
            "without that",
        ),
    ];
    for (flags, reason, advice) in cases {
        let workdir = workdir("models = ['naive']\ntruth = 'maxmin'\nreruns = 0");
        let ran = workdir.run(&format!("study s.toml --slurm {flags}"));
        let cancel = ran
            .stderr
            .split('`')
            .find(|part| part.starts_with("scancel "))
            .unwrap_or_default()
            .to_owned();
        ran.fails(3, &[&format!("2 jobs cannot start: {reason}"), advice]);
        // The command that it advises frees the runs, so that they can be submitted again.
        Ran::of(workdir.program("sh").args(["-c", &cancel])).ok();
        workdir
            .run("study s.toml --slurm")
            .says(&["2 submitted, 0 already queued"]);
    }
}

#[test]
fn without_slurm_the_error_says_so() {
    let workdir = workdir("");
    Ran::of(workdir.command("study s.toml --slurm").env("PATH", ""))
        .fails(3, &["scontrol", "leave out --slurm"]);
}
