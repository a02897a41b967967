//! Output folders and files: complete, current, and never over an input.

use crate::support::*;

#[test]
fn a_generated_scenario_runs_as_it_stands() {
    let workdir = Workdir::new();
    workdir.run("generate short-flows --seed 7 --out out").ok();
    for engine in ["maxmin", "packet"] {
        let original = workdir
            .run(&format!("run short-flows --seed 7 --engine {engine}"))
            .ok();
        assert!(
            workdir
                .run(&format!("run out/scenario.toml --engine {engine}"))
                .ok()
                == original
        );
    }
}

#[test]
fn inputs_are_never_overwritten() {
    let workdir = Workdir::new();
    let flows = workdir
        .list(&star(2, "1Mbps"), "1,0,1,5,0")
        .read("flows.csv");
    for line in [
        "generate s.toml --out .",
        "run s.toml --engine maxmin --out flows.csv",
        "run s.toml --engine maxmin --out new/../s.toml",
    ] {
        workdir.run(line).fails(2, &["is an input"]);
    }
    workdir
        .run("generate tiny --out .")
        .fails(2, &["flows.csv", "someone else"]);
    workdir
        .write("errors.csv", "flow,fct_s\n1,1\n")
        .run("compare errors.csv errors.csv --out .")
        .fails(2, &["is an input"]);
    workdir.run("init tiny").ok();
    workdir.run("init tiny").fails(2, &["exists"]);
    assert!(workdir.read("flows.csv") == flows && !workdir.path("scenario.toml").exists());
}

#[test]
fn a_second_run_removes_its_own_stale_files_and_no_others() {
    let workdir = Workdir::new();
    workdir.run("validate tiny --out out").ok();
    workdir
        .write("out/runs/mine.csv", "flow,fct_s\n1,1\n")
        .run("validate tiny --model maxmin --out out")
        .ok();
    assert!(
        !workdir.path("out/runs/naive.csv").exists() && workdir.path("out/runs/mine.csv").exists()
    );
    workdir
        .run("compare out/runs/ns2.csv out/runs/mine.csv --out out")
        .ok();
    assert!(
        workdir.path("out/runs/maxmin.csv").exists()
            && workdir.path("out/inputs/flows.csv").exists()
    );
}

#[test]
fn an_unusable_output_path_is_found_before_the_run() {
    let workdir = Workdir::new();
    workdir
        .write("file", "")
        .run("run tiny --engine ns2 --out file/records.csv")
        .fails(2, &["cannot write"]);
}

#[test]
fn every_listed_scenario_can_be_copied_and_run() {
    let workdir = Workdir::new();
    let listed = workdir.run("list").ok();
    let names: Vec<_> = listed
        .split("Scenarios\n")
        .nth(1)
        .unwrap()
        .lines()
        .map_while(|line| line.split_whitespace().next())
        .collect();
    assert!(names.len() >= 3);
    for name in names {
        workdir.run(&format!("init {name}")).ok();
        assert!(
            workdir.run(&format!("run {name}.toml --engine naive")).ok()
                == workdir.run(&format!("run {name} --engine naive")).ok()
        );
    }
}

#[test]
fn the_example_script_is_what_generate_writes() {
    let workdir = Workdir::new();
    workdir.run("generate tiny --out out").ok();
    assert!(workdir.read("out/scenario.tcl") == include_str!("../../ns2/example.tcl"));
}
