//! Studies on clusters that the tests cannot start. The mocks print what Slurm's manual says.
#![cfg(unix)]

use std::process::Command;

use crate::study::{EXEC, workdir};
use crate::support::*;

/// Logs the call, and sets `name`, `last` (the highest index) and `script`. `run` runs the array at
/// once.
const SBATCH: &str = r#"#!/bin/sh
echo "sbatch $*" >> log
for word; do
    case $word in --job-name=*) name=${word#*=};; --array=0-*) last=${word#*0-};; esac
    script=$word
done
run() { for index in $(seq 0 $last); do SLURM_ARRAY_TASK_ID=$index sh "$script"; done; }
refuse() {
    echo "sbatch: error: $1" >&2
    echo "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy" \
        "(job submit limit, user's size and/or time limits)" >&2
    exit 1
}
"#;
const STUDY: &str = "models = ['naive']\ntruth = 'maxmin'\nreruns = 0\nseeds = 2";

/// A study of four runs. `sbatch` and `squeue` are the bodies of those commands.
fn cluster(sbatch: &str, squeue: &str) -> Workdir {
    let workdir = workdir(STUDY);
    let logged =
        |name: &str, body: &str| format!("#!/bin/sh\necho \"{name} $*\" >> log\n{body}\nexit 0");
    let programs = [
        ("sbatch", format!("{SBATCH}{sbatch}")),
        ("squeue", logged("squeue", squeue)),
        ("scontrol", logged("scontrol", "echo 'MaxArraySize = 1001'")),
    ];
    for (name, script) in programs {
        // As in `Workdir::mock_ns`, another process makes the executable.
        workdir.write("mock.txt", script).write("bin/.keep", "");
        Ran::of(
            workdir
                .program("install")
                .args(["mock.txt", &format!("bin/{name}")]),
        )
        .ok();
    }
    workdir
}

fn study(workdir: &Workdir, flags: &str) -> Command {
    let mut command = workdir.command(&format!("study s.toml --slurm --out out {flags}"));
    command.env(
        "PATH",
        format!(
            "{}:{}",
            workdir.path("bin").display(),
            std::env::var("PATH").unwrap()
        ),
    );
    command
}

fn calls(workdir: &Workdir, program: &str) -> Vec<String> {
    workdir
        .read("log")
        .lines()
        .filter(|line| line.starts_with(program))
        .map(str::to_owned)
        .collect()
}

#[test]
fn the_cluster_that_took_the_jobs_is_asked_about_them() {
    let sbatch = "for index in $(seq 0 $last); do echo \"$index $name 7 RUNNING None\"; done > jobs
                  echo 'Submitted batch job 7 on cluster far'";
    let squeue = "case $* in *--clusters=*far*) echo 'CLUSTER: far'; cat jobs;; esac";
    let workdir = cluster(sbatch, squeue);
    Ran::of(&mut study(
        &workdir,
        "--detach --sbatch=--clusters=near,far",
    ))
    .says(&["4 submitted"]);
    assert_eq!(
        calls(&workdir, "scontrol"),
        [
            "scontrol --clusters=near show config",
            "scontrol --clusters=far show config"
        ]
    );
    for flags in ["--detach --sbatch=-Mnear,far", "--detach"] {
        Ran::of(&mut study(&workdir, flags)).says(&["0 submitted, 4 already queued"]);
    }
    assert!(
        calls(&workdir, "squeue")
            .iter()
            .all(|call| call.contains(" --me "))
    );
}

#[test]
fn a_quota_with_room_for_one_takes_one_job_at_a_time() {
    let sbatch = "[ $last = 0 ] && [ ! -e jobs ] || refuse QOSMaxSubmitJobPerUserLimit
                  run; echo \"0 $name 7 RUNNING None\" > jobs";
    let workdir = cluster(sbatch, "[ -e jobs ] && cat jobs && rm jobs");
    Ran::of(&mut study(&workdir, "")).says(&[
        "1 submitted",
        "3 runs must wait",
        "QOSMaxSubmitJobPerUserLimit",
    ]);
    // Arrays of four and two are refused. Then each run takes one call.
    assert_eq!(calls(&workdir, "sbatch").len(), 6);
    workdir.run("study s.toml --out local").ok();
    workdir.assert_same_study("out", "local");
}

#[test]
fn a_quota_that_other_jobs_fill_is_waited_for() {
    let retrying = "echo 'sbatch: error: Slurm temporarily unable to accept job, \
        sleeping and retrying' >&2; exec sleep 100";
    for (refusal, limit) in [
        ("refuse AssocMaxSubmitJobLimit", "AssocMaxSubmitJobLimit"),
        (retrying, "MaxJobCount"),
    ] {
        // The user's other jobs end after the second call of squeue.
        let is_full = "[ $(grep -c ^squeue log) -le 2 ]";
        let squeue = format!(
            "{is_full} && for job in 1 2 3 4; do echo \"N/A my other job $job RUNNING None\"; done"
        );
        let workdir = cluster(&format!("if {is_full}; then {refusal}; fi; run"), &squeue);
        Ran::of(&mut study(&workdir, "")).says(&["4 runs must wait", limit]);
        assert_eq!(calls(&workdir, "sbatch").len(), 4);
    }
}

#[test]
fn a_limit_that_never_gives_way_ends_the_study_at_once() {
    let workdir = cluster(
        "refuse QOSMaxWallDurationPerJobLimit",
        "echo 'N/A other 1 RUNNING None'",
    );
    Ran::of(&mut study(&workdir, "")).fails(3, &["QOSMaxWallDurationPerJobLimit"]);
    assert_eq!(calls(&workdir, "sbatch").len(), 1);
}

#[test]
fn jobs_that_can_never_start_end_the_wait_with_advice() {
    let cases = [
        (
            "QOSMaxWallDurationPerJobLimit",
            "`scancel 7`, and run the study again with a shorter --time",
        ),
        ("launch failed requeued held", "`scontrol release 7`"),
    ];
    for (reason, advice) in cases {
        let sbatch = format!(
            "for index in $(seq 0 $last); do echo \"$index $name 7 PENDING {reason}\"; done > jobs"
        );
        let workdir = cluster(&sbatch, "cat jobs");
        for flags in ["", "--detach"] {
            Ran::of(&mut study(&workdir, flags))
                .fails(3, &[&format!("4 jobs cannot start: {reason}"), advice]);
        }
    }
}

#[test]
fn a_reason_that_passes_is_shown_and_a_late_result_is_waited_for() {
    // The jobs leave the queue after 7 s, and their results show 7 s later.
    let sbatch = "for index in $(seq 0 $last); do echo \"$index $name 7 PENDING Dependency\"; \
        done > jobs
                  (while [ $(grep -c ^squeue log) -lt 4 ]; do sleep 0.2; done; sleep 7; run) > \
                  /dev/null 2>&1 &";
    let workdir = cluster(sbatch, "[ $(grep -c ^squeue log) -le 3 ] && cat jobs");
    Ran::of(&mut study(&workdir, "")).says(&[
        "4 jobs waiting, for the reason Dependency",
        "for the file system",
    ]);
    assert_eq!(calls(&workdir, "squeue").len(), 4);
}

#[test]
fn a_simulators_columns_reach_the_jobs() {
    let workdir = cluster("run", "");
    workdir.write("sim.sh", "awk -F, 'NR > 1 { print $1, 2500 }' \"$1\"");
    Ran::of(&mut study(
        &workdir,
        &format!("{EXEC} --columns flow=1,fct=2:ms --model mine"),
    ))
    .ok();
    let is_mine = |records: &&String| {
        column(&rows(records), "fct_s")
            .iter()
            .all(|fct| (fct - 2.5).abs() < 1e-9)
    };
    assert_eq!(workdir.stored("out").values().filter(is_mine).count(), 2);
}
