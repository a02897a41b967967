//! What the terminal shows: tables, help and errors. These tests hold the layout and the wording.
//! Other tests say whether the numbers are right.
//!
//! To accept a change, run them with `INSTA_UPDATE=always` and read the diff of `snapshots/`.

use insta::assert_snapshot;

use crate::support::*;

/// Flow 1 is 10% late, flow 2 is 20% early, and flow 3 is exact.
const TRUTH: &str = "flow,bytes,start_s,finish_s\n1,1000,0,1\n2,1000,0,2\n3,1000,1,5\n";
const MINE: &str = "flow,bytes,start_s,finish_s\n1,1000,0,1.1\n2,1000,0,1.6\n3,1000,1,5\n";

/// Cuts off the column of run times, which differ from run to run.
fn without_run_times(printed: &str) -> String {
    let mut kept = String::new();
    let mut width = usize::MAX;
    for line in printed.lines() {
        if let Some(before) = line.strip_suffix("run time") {
            width = before.trim_end().chars().count();
        } else if line.is_empty() {
            width = usize::MAX;
        }
        kept += line.chars().take(width).collect::<String>().trim_end();
        kept.push('\n');
    }
    kept
}

#[test]
fn help() {
    let workdir = Workdir::new();
    assert_snapshot!("help", workdir.run("--help").ok());
    assert_snapshot!("help_of_validate", workdir.run("validate -h").ok());
}

#[test]
fn tables() {
    let workdir = Workdir::new();
    workdir.write("truth.csv", TRUTH).write("mine.csv", MINE);
    let validated = workdir.run("validate tiny --model maxmin,naive").ok();
    assert_snapshot!("validate", without_run_times(&validated));
    assert_snapshot!("compare", workdir.run("compare truth.csv mine.csv").ok());
    let predict = "predict --service-time 46s --load 0.36 --at 60s,120s";
    assert_snapshot!("predict", workdir.run(predict).ok());
}

#[test]
fn errors() {
    let workdir = Workdir::new();
    let star = star(2, "10Mbps");
    workdir
        .list(&star, "1,0,1,1000,0\n2,0,7,1000,0\n")
        .write("key.toml", format!("{star}dealy = '2ms'\n{LIST}"))
        .write("unit.toml", format!("{star}delay = '2'\n{LIST}"))
        .write("truth.csv", TRUTH)
        .write("twice.csv", format!("{MINE}3,1000,1,6\n"));
    let lines = [
        "validate tiny --model maxmim",
        "validate key.toml",
        "validate unit.toml",
        "validate s.toml",
        "compare truth.csv twice.csv",
        "predict --service-time 46s --load 1.2",
        "run tiny --engine ns2",
    ];
    let transcript = lines.map(|line| {
        let ran = workdir.run(line);
        let status = ran.status.unwrap();
        format!("$ flowtruth {line}\n{}[status {status}]\n", ran.stderr)
    });
    assert_snapshot!("errors", transcript.join("\n"));
}
