//! Files that the first release wrote, in `tests/data/format-1/`. They must open for ever, so they
//! are never renewed.

use std::mem::discriminant;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::*;

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/format-1")
}

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

fn workdir() -> Workdir {
    let workdir = Workdir::new();
    copy(&fixtures(), &workdir.path(""));
    workdir
}

/// Keys may be added, but none may go or change its type. Figures are free, as we may correct them.
#[track_caller]
fn assert_keeps_keys(old: &Value, new: &Value, place: &str) {
    /// These name things, and scripts select by them.
    const NAMES: [&str; 5] = ["format", "name", "engine", "seeds", "paired_by"];
    /// How many items these have is a finding.
    const FREE_LISTS: [&str; 3] = ["warnings", "finds", "causes"];
    let key = place.rsplit('/').next().unwrap();
    match (old, new) {
        _ if NAMES.contains(&key) => assert_eq!(old, new, "{place}"),
        (Value::Object(old), Value::Object(new)) => {
            for (key, old) in old {
                let new = new
                    .get(key)
                    .unwrap_or_else(|| panic!("{place}/{key} is gone"));
                assert_keeps_keys(old, new, &format!("{place}/{key}"));
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            assert!(
                old.len() == new.len() || FREE_LISTS.contains(&key),
                "{place}"
            );
            old.iter()
                .zip(new)
                .for_each(|(old, new)| assert_keeps_keys(old, new, place));
        }
        (Value::Null, _) => {}
        _ => assert_eq!(
            discriminant(old),
            discriminant(new),
            "{place}: {old} is now {new}"
        ),
    }
}

#[track_caller]
fn assert_keeps_columns(old: &str, new: &str) {
    let old = rows(old);
    let new = rows(new);
    assert!(old.len() == new.len() && old[0].keys().all(|column| new[0].contains_key(column)));
}

/// Columns may be added, but every cell stays.
#[track_caller]
fn assert_keeps_cells(old: &str, new: &str) {
    assert_keeps_columns(old, new);
    for (old, new) in rows(old).iter().zip(rows(new)) {
        old.iter()
            .for_each(|(column, cell)| assert_eq!(*cell, new[column], "{column}"));
    }
}

/// Runs each scenario that is pinned for the engine.
fn assert_gives_pinned_records(workdir: &Workdir, engine: &str) {
    let pinned = workdir.read(&format!("engines/{engine}.txt"));
    let parts: Vec<&str> = pinned.split("# ").skip(1).collect();
    assert!(parts.len() >= 5, "{engine}");
    for part in parts {
        let (scenario, records) = part.split_once('\n').unwrap();
        let found = workdir
            .run(&format!("run scenarios/{scenario}.toml --engine {engine}"))
            .ok();
        assert_eq!(found, records, "{engine} on {scenario}");
    }
}

#[test]
fn scenarios_give_the_same_flows_and_times() {
    let workdir = workdir();
    for name in [
        "list",
        "overlay",
        "download",
        "dumbbell",
        "parking-lot",
        "transit-stub",
        "graph",
        "gt-itm",
    ] {
        let records = workdir
            .run(&format!("run scenarios/{name}.toml --engine packet"))
            .ok();
        assert_eq!(workdir.read(&format!("records/{name}.csv")), records);
    }
}

/// An engine with a new version has been corrected, and `versions.rs` holds it to that.
#[test]
fn unchanged_engines_give_the_same_records_on_every_kind_of_network_and_workload() {
    let workdir = workdir();
    let listed: Value = serde_json::from_str(&workdir.run("list --json").ok()).unwrap();
    let mut unchanged = Vec::new();
    for path in files(&fixtures().join("engines"), "txt") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let engine = listed["engines"]
            .as_array()
            .unwrap()
            .iter()
            .find(|engine| engine["name"] == name);
        if engine.expect(name)["version"] == "1" {
            assert_gives_pinned_records(&workdir, name);
            unchanged.push(name.to_owned());
        }
    }
    assert!(
        unchanged.len() >= 14 && unchanged.contains(&"packet".to_owned()),
        "{unchanged:?}"
    );
}

#[test]
#[ignore = "needs NS-2"]
fn ns2_gives_the_same_records() {
    let workdir = Workdir::with_ns2();
    copy(&fixtures(), &workdir.path(""));
    assert_gives_pinned_records(&workdir, "ns2");
}

#[test]
fn records_are_read_whole() {
    let workdir = workdir();
    let paths = files(&fixtures().join("records"), "csv");
    assert_eq!(paths.len(), 11);
    for name in paths
        .iter()
        .map(|path| format!("records/{}", path.file_name().unwrap().display()))
    {
        assert_keeps_cells(
            &workdir.read(&name),
            &workdir.run(&format!("import {name}")).ok(),
        );
    }
}

#[test]
fn reports_keep_their_files_keys_and_columns() {
    let workdir = workdir();
    for (folder, command) in [
        (
            "report",
            "validate scenarios/download.toml --model naive --seeds 2 --reruns 3",
        ),
        (
            "closed-loop-report",
            "validate scenarios/consumers.toml --model naive,reserve --reruns 3 --monitor 500ms",
        ),
        (
            "swarm-report",
            "validate scenarios/bittorrent.toml --model naive --reruns 3",
        ),
        (
            "comparison",
            "compare records/list.csv records/rejected.csv",
        ),
    ] {
        workdir.run(&format!("{command} --out new/{folder}")).ok();
        let summary = format!("{folder}/summary.json");
        assert_keeps_keys(
            &workdir.json(&summary),
            &workdir.json(&format!("new/{summary}")),
            folder,
        );
        for path in files(&fixtures().join(folder), "csv") {
            let name = path.strip_prefix(fixtures()).unwrap().to_str().unwrap();
            let is_statistics = name.ends_with("summary.csv") || name.ends_with("link-usage.csv");
            let check = if is_statistics {
                assert_keeps_columns
            } else {
                assert_keeps_cells
            };
            check(&workdir.read(name), &workdir.read(&format!("new/{name}")));
        }
    }
}

#[test]
fn finds_keep_their_keys_and_their_scenario_runs() {
    let workdir = workdir();
    workdir
        .run("refute --model naive --budget 10 --max-flows 2 --max-size 50kB --out new")
        .ok();
    let old = workdir.json("finds/finds.json");
    assert_keeps_keys(&old, &workdir.json("new/finds.json"), "finds.json");
    workdir
        .run("validate finds/scenario.toml --model naive --out again")
        .ok();
    let error = &workdir.json("again/summary.json")["models"][0]["mean_abs_error"];
    assert_eq!(*error, old["finds"][0]["mean_abs_error"]);
}

#[test]
fn resolved_scenarios_give_the_records_of_their_originals() {
    let workdir = workdir();
    for (resolved, original) in [
        ("generated/list", "list"),
        ("generated/gt-itm", "gt-itm"),
        ("closed-loop-report/closed-loop", "consumers"),
        ("swarm-report/closed-loop", "bittorrent"),
    ] {
        let records = workdir
            .run(&format!("run {resolved}/scenario.toml --engine packet"))
            .ok();
        assert!(
            workdir
                .read("engines/packet.txt")
                .contains(&format!("# {original}\n{records}")),
            "{resolved}"
        );
    }
}

/// Users' simulators read these files.
#[test]
fn generated_tables_keep_their_cells_and_their_folder_can_be_written_again() {
    let workdir = workdir();
    workdir
        .run("generate scenarios/gt-itm.toml --also simgrid --out new")
        .ok();
    for name in ["flows.csv", "links.csv", "routes.csv", "platform.xml"] {
        assert_eq!(
            workdir.read(&format!("generated/gt-itm/{name}")),
            workdir.read(&format!("new/{name}"))
        );
    }
    let names = [
        "flows.csv",
        "nodes.csv",
        "flow.txt",
        "schedule.csv",
        "platform.xml",
    ];
    let read = || names.map(|name| workdir.read(&format!("generated/list/{name}")));
    let old = read();
    workdir
        .run("generate scenarios/list.toml --also hpcc,floodns,simgrid --out generated/list")
        .ok();
    assert_eq!(old, read());
}

#[test]
fn a_study_folder_resumes_with_nothing_to_do() {
    let workdir = workdir();
    let summary = workdir.json("study/summary.json");
    let tables = ["study/summary.csv", "study/runs.csv"];
    let old = tables.map(|name| workdir.read(name));
    workdir
        .run("study study.toml --out study")
        .says(&[" 0 to do"]);
    assert_keeps_keys(&summary, &workdir.json("study/summary.json"), "study");
    old.iter()
        .zip(tables)
        .for_each(|(old, name)| assert_keeps_columns(old, &workdir.read(name)));
}

/// Every round trip here is 10 ms or more, so the nudge is 0.1 ms, as it was in that release.
#[test]
fn stored_reruns_stay_valid_where_their_nudge_is_the_same() {
    let workdir = workdir();
    let old = workdir.json("reruns-study/summary.json");
    let listing = workdir
        .run("study reruns-study.toml --out reruns-study --dry-run --json")
        .ok();
    let listing: Value = serde_json::from_str(&listing).unwrap();
    assert_eq!(listing["to_do"], 0, "{listing:#}");
    workdir
        .run("study reruns-study.toml --out reruns-study")
        .ok();
    assert_keeps_keys(&old, &workdir.json("reruns-study/summary.json"), "study");
}

#[test]
fn recordings_still_equal_their_scenarios() {
    let workdir = workdir();
    for name in ["list", "dumbbell"] {
        let records = workdir
            .run(&format!(
                "run recordings/{name}/scenario.toml --engine packet"
            ))
            .ok();
        assert_eq!(workdir.read(&format!("recordings/{name}/ns2.csv")), records);
    }
}
