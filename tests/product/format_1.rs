//! Files that the first release wrote, in `tests/data/format-1/`. They must open for ever, so they are never renewed.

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

fn desk() -> Desk {
    let desk = Desk::new();
    copy(&fixtures(), &desk.path(""));
    desk
}

/// Keys may be added, but none may go or change its value. Run times, wording and the version are free.
#[track_caller]
fn assert_keeps(old: &Value, new: &Value, place: &str) {
    const FREE: [&str; 5] = ["flowtruth", "run_time_s", "description", "no_intervals_because", "warnings"];
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, old) in old {
                let new = new.get(key).unwrap_or_else(|| panic!("{place}/{key} is gone"));
                if !FREE.contains(&key.as_str()) {
                    assert_keeps(old, new, &format!("{place}/{key}"));
                }
            }
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            old.iter().zip(new).for_each(|(old, new)| assert_keeps(old, new, place));
        }
        (Value::Number(old), Value::Number(new)) => {
            assert!(
                (old.as_f64().unwrap() - new.as_f64().unwrap()).abs() < 1e-9,
                "{place}: {old} is now {new}"
            );
        }
        _ => assert_eq!(old, new, "{place}"),
    }
}

#[track_caller]
fn assert_keeps_columns(old: &str, new: &str) {
    let (old, new) = (rows(old), rows(new));
    assert!(old.len() == new.len() && old[0].keys().all(|column| new[0].contains_key(column)));
}

#[track_caller]
fn assert_keeps_cells(old: &str, new: &str) {
    assert_keeps(&serde_json::json!(rows(old)), &serde_json::json!(rows(new)), "records");
}

#[test]
fn scenarios_give_the_same_flows_and_times() {
    let desk = desk();
    for name in ["list", "overlay", "download", "dumbbell", "parking-lot", "transit-stub", "graph", "gt-itm"]
    {
        let records = desk.run(&format!("run scenarios/{name}.toml --engine packet")).ok();
        assert_keeps_cells(&desk.read(&format!("records/{name}.csv")), &records);
    }
    for name in ["consumers", "bittorrent"] {
        let records = rows(&desk.run(&format!("run scenarios/{name}.toml --engine reserve")).ok());
        assert!(records.iter().any(|row| row["status"] == "finished"), "{name}");
    }
}

#[test]
fn records_are_read_whole() {
    let (desk, paths) = (desk(), files(&fixtures().join("records"), "csv"));
    assert_eq!(paths.len(), 10);
    for name in paths.iter().map(|path| format!("records/{}", path.file_name().unwrap().display())) {
        assert_keeps_cells(&desk.read(&name), &desk.run(&format!("import {name}")).ok());
    }
}

#[test]
fn summaries_keep_their_keys_and_columns() {
    let desk = desk();
    desk.run("validate scenarios/download.toml --model naive --seeds 2 --reruns 3 --out out").ok();
    assert_keeps(&desk.json("report/summary.json"), &desk.json("out/summary.json"), "summary");
    for name in ["summary.csv", "errors.csv", "link-usage.csv"] {
        assert_keeps_columns(&desk.read(&format!("report/{name}")), &desk.read(&format!("out/{name}")));
    }
}

#[test]
fn a_study_folder_resumes_with_nothing_to_do() {
    let desk = desk();
    let (summary, tables) = (desk.json("study/summary.json"), ["study/summary.csv", "study/runs.csv"]);
    let old = tables.map(|name| desk.read(name));
    desk.run("study study.toml --out study").says(&[" 0 to do"]);
    assert_keeps(&summary, &desk.json("study/summary.json"), "study");
    old.iter().zip(tables).for_each(|(old, name)| assert_keeps_columns(old, &desk.read(name)));
}

#[test]
fn a_recording_still_equals_its_scenario() {
    let desk = desk();
    let records = desk.run("run recordings/list/scenario.toml --engine packet").ok();
    assert_keeps_cells(&desk.read("recordings/list/ns2.csv"), &records);
}
