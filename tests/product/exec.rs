//! A user's own simulator. The mocks are shell scripts.
#![cfg(unix)]

use crate::support::*;

/// Two flows that `maxmin` ends at 1.2 and 2.2 s.
fn workdir(script: &str) -> Workdir {
    let workdir = Workdir::new();
    workdir
        .list(&star(4, "10Mbps"), "1,0,1,1460000,0\n2,2,3,1460000,1")
        .write("my sim.sh", script);
    workdir
}

const EXEC: &str = "--exec mine='sh \"my sim.sh\" {out} --flows={flows}'";

#[test]
fn a_simulator_is_judged_and_logged_even_where_paths_have_spaces() {
    let workdir = workdir(
        "test -f \"${2#--flows=}\" && echo working && printf 'flow,finish_s\\n2,2.2\\n1,1.8\\n' \
         > \"$1\"",
    );
    workdir.write("my tmp/keep", "");
    let mut command = workdir.command(&format!("validate s.toml --truth maxmin {EXEC} --out out"));
    Ran::of(command.env("TMPDIR", workdir.path("my tmp"))).ok();
    let models = &workdir.json("out/summary.json")["models"];
    assert!(models[0]["name"] == "mine" && models[1].is_null());
    assert_close(&[models[0]["mean_error"].as_f64().unwrap()], &[0.25], 1e-12);
    assert_eq!(workdir.read("out/runs/mine.log"), "working\n");

    workdir
        .run(&format!(
            "validate s.toml --truth mine --model maxmin {EXEC} --out out"
        ))
        .ok();
    assert_close(
        &[workdir.json("out/summary.json")["models"][0]["mean_error"]
            .as_f64()
            .unwrap()],
        &[-1.0 / 6.0],
        1e-12,
    );
    workdir
        .run(&format!(
            "run s.toml --engine mine {EXEC} --out 'my sim.sh'"
        ))
        .fails(2, &["is an input"]);
}

#[test]
fn without_out_what_it_prints_is_read_and_unfinished_is_believed() {
    let workdir = workdir(
        "cat \"$1\" \"$2\" >&2; printf 'flow,finish_s,status\\n1,1.5,finished\\n2,,unfinished\\n'",
    );
    let ran =
        workdir.run("run s.toml --engine mine --exec mine='sh \"my sim.sh\" {links} {routes}'");
    assert!(
        ran.stderr.contains("hub,3,10000000,0.002,50\n") && ran.stderr.contains("3,2,1,hub,2\n")
    );
    let records = rows(&ran.ok());
    assert_eq!(
        [&records[0]["fct_s"], &records[1]["status"]],
        ["1.500000000", "unfinished"]
    );
}

#[test]
fn every_kind_of_failure_gives_status_3_and_no_statistics() {
    let table = |rows: &str| format!("printf 'flow,finish_s\\n{rows}' > \"$1\"");
    let cases = [
        (format!("{}; exit 4", table("1,2\\n2,3")), "exit status: 4"),
        ("kill -SEGV $$".to_owned(), "SIGSEGV"),
        ("sleep 60".to_owned(), "timed out"),
        ("true".to_owned(), "wrote nothing"),
        (table("1,2"), "none for flow 2"),
        (table("1,2\\n1,2\\n2,3"), "duplicate flow id 1"),
        (table("1,2\\n2,3\\n3,4"), "flow 3 is not in the scenario"),
        (table("1,2\\n2,0.5"), "does not finish after its start"),
        (table("1,2\\n2,nan"), "not a finite number"),
    ];
    for (script, cause) in cases {
        let workdir = workdir(&format!("echo last words >&2; {script}"));
        let ran = workdir.run(&format!("validate s.toml {EXEC} --timeout 2s --out out"));
        ran.fails(
            3,
            &[cause, "last words", "repeat the run with: sh 'my sim.sh' "],
        );
        assert!(!workdir.path("out").exists());
    }
    workdir("")
        .run("validate s.toml --exec mine=./absent")
        .fails(3, &["no program"]);
}

#[test]
fn a_doubtful_command_is_refused() {
    let cases = [
        ("'sim {out}'", "no name"),
        ("maxmin=sim", "built-in"),
        ("../x=sim", "cannot name"),
        ("'a=sim {flow}'", "`flows`"),
        ("'a=sim > {out}'", "shell"),
    ];
    for (exec, cause) in cases {
        Workdir::new()
            .run(&format!("validate tiny --exec {exec}"))
            .fails(2, &[cause]);
    }
}

#[test]
#[ignore = "needs Python"]
fn the_python_example_is_minshare() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/simulator.py");
    let exec = format!("--exec mine='python3 \"{script}\" {{nodes}} {{flows}} {{out}}'");
    Workdir::new()
        .run(&format!(
            "validate short-flows --truth minshare {exec} --max-error 0.0001%"
        ))
        .ok();
}

#[test]
fn a_simulator_that_is_not_run_gets_a_warning() {
    let workdir = workdir("printf 'flow,finish_s\\n2,2.2\\n1,1.8\\n' > \"$1\"");
    workdir.write("grid.toml", "scenario = 's.toml'\nreruns = 0");
    for line in [
        "validate s.toml --model naive",
        "study grid.toml --model naive",
        "run s.toml --engine naive",
    ] {
        workdir
            .run(&format!("{line} {EXEC} --quiet"))
            .says(&["`mine` of --exec is not run"]);
    }
    let alone = workdir.run(&format!("run s.toml {EXEC}"));
    assert_eq!(alone.stderr, "");
    assert_close(&column(&rows(&alone.ok()), "finish_s"), &[1.8, 2.2], 1e-12);
    workdir
        .run(&format!("run s.toml {EXEC} --exec other=true"))
        .fails(2, &["give --engine"]);
}

/// Takes 1.5 s over every flow.
const OWN_COLUMNS: &str = "awk -F, 'NR == 1 { print \"Id\\tTook\\tEnd\" } NR > 1 { print $1 \
    \"\\t1500\\t\" ($5 + 2) * 1000 }' \"${2#--flows=}\" > \"$1\"";

#[test]
fn every_verb_reads_a_simulators_own_columns() {
    let workdir = workdir(OWN_COLUMNS);
    let mapped = format!("{EXEC} --columns flow=Id,fct=Took:ms");
    workdir
        .run(&format!("run s.toml {EXEC}"))
        .fails(3, &["--columns"]);
    assert_close(
        &column(
            &rows(&workdir.run(&format!("run s.toml {mapped}")).ok()),
            "finish_s",
        ),
        &[1.5, 2.5],
        1e-12,
    );
    workdir
        .run(&format!(
            "validate s.toml --truth maxmin {mapped} --out out"
        ))
        .ok();
    assert_close(
        &[workdir.json("out/summary.json")["models"][0]["mean_error"]
            .as_f64()
            .unwrap()],
        &[0.25],
        1e-12,
    );

    // Another mapping is another result, so the stored one must not be used for it.
    workdir.write(
        "grid.toml",
        "scenario = 's.toml'\ntruth = 'maxmin'\nmodels = ['naive']\nreruns = 0",
    );
    for (columns, error) in [
        ("flow=Id,fct=Took:ms", 0.25),
        ("mine:flow=1,finish=3:ms", 0.8 / 1.2),
    ] {
        workdir
            .run(&format!(
                "study grid.toml {EXEC} --columns {columns} --model mine --out study"
            ))
            .ok();
        let found = workdir.json("study/summary.json")["points"][0]["models"][0]["mean_error"]
            .as_f64()
            .unwrap();
        assert_close(&[found], &[error], 1e-12);
    }
    let searched = workdir.run(&format!(
        "refute {mapped} --truth maxmin --budget 2 --out finds"
    ));
    assert!(
        searched.status < Some(2) && !searched.stdout.contains("fails"),
        "{}{}",
        searched.stdout,
        searched.stderr
    );
    let refusals = [
        ("fct=Took:ms", "flow=COLUMN"),
        ("yours:flow=Id,fct=Took:ms", "unknown simulator `yours`"),
    ];
    for (columns, phrase) in refusals {
        workdir
            .run(&format!("run s.toml {EXEC} --columns {columns}"))
            .fails(2, &[phrase]);
    }
}

#[test]
fn doubled_braces_are_literal_and_others_need_no_escape() {
    let workdir = workdir("echo \"$@\" > said; printf 'flow,finish_s\\n1,2\\n2,3\\n'");
    let words = "{{flows}} {{flow}} {{out}} {if(x){print}} {} {{a:{{b:1}}}}";
    workdir
        .run(&format!(
            "run s.toml --exec mine='sh \"my sim.sh\" {words} {{{{{{flows}}}}}}'"
        ))
        .ok();
    let said = workdir.read("said");
    assert!(
        said.starts_with("{flows} {flow} {out} {if(x){print}} {} {a:{b:1}} {/"),
        "{said}"
    );
    assert!(said.ends_with("/flows.csv}\n"), "{said}");
}
