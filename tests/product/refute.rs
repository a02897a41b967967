//! The search for a model's worst cases. The planted faults are in `maxmin`, run by a shell script.
#![cfg(unix)]

use crate::support::*;

/// `maxmin`, but three times too slow where an awk program over the flows sets `bad`.
fn workdir_with_fault(trigger: &str) -> Workdir {
    let workdir = Workdir::new();
    let script = format!(
        "'{}' run \"$1\" --engine maxmin | awk -F, 'NR > 1 {{ id[NR] = $1; time[NR] = $7; \
         {trigger} }}
         END {{ print \"flow,fct_s\"; for (row in id) printf \"%s,%.12f\\n\", id[row], \
         time[row] * (bad ? 3 : 1) }}'",
        env!("CARGO_BIN_EXE_flowtruth")
    );
    workdir.write("sim.sh", script);
    workdir
}

const PLANTED: &str =
    "refute --exec mine='sh sim.sh {scenario}' --truth maxmin --budget 30 --out out";

#[test]
fn planted_faults_are_found_and_shrunk_to_their_triggers() {
    type Check = fn(&[Row]) -> bool;
    let faults: [(&str, Check); 3] = [
        ("if (++into[$3] >= 4) bad = 1", |flows| {
            flows.len() == 4 && flows.iter().all(|flow| flow["dst"] == flows[0]["dst"])
        }),
        ("if ($4 > 4000000) bad = 1", |flows| {
            flows.len() == 1 && flows[0]["bytes"].trim_end_matches('0').len() <= 2
        }),
        (
            "if (seen[$3 \" \" $2]) bad = 1; seen[$2 \" \" $3] = 1",
            |flows| flows.len() == 2 && flows[0]["src"] == flows[1]["dst"],
        ),
    ];
    for (trigger, is_minimal) in faults {
        let workdir = workdir_with_fault(trigger);
        workdir.run(PLANTED).ok();
        assert!(
            is_minimal(&rows(&workdir.read("out/flows.csv"))),
            "{trigger}:\n{}",
            workdir.read("out/flows.csv")
        );
        assert_close(
            &[workdir.json("out/summary.json")["models"][0]["mean_error"]
                .as_f64()
                .unwrap()],
            &[2.0],
            1e-4,
        );
    }
}

#[test]
fn a_crash_is_a_find_and_a_simulator_that_never_runs_is_an_error() {
    let workdir = workdir_with_fault("");
    workdir.write(
        "sim.sh",
        format!(
            "test $(wc -l < \"${{1%/*}}/flows.csv\") -gt 3 && exit 9\n{}",
            workdir.read("sim.sh")
        ),
    );
    let ran = workdir.run(PLANTED);
    assert!(
        ran.status == Some(3)
            && ran.stdout.contains("fails to run")
            && rows(&workdir.read("out/flows.csv")).len() == 3
    );
    workdir
        .write("sim.sh", "exit 9")
        .run(PLANTED)
        .fails(3, &["status: 9"]);
}

#[test]
fn it_keeps_to_its_bounds_shows_several_kinds_and_repeats_on_any_number_of_cores() {
    let workdir = Workdir::new();
    let line = "refute --model maxmin --budget 60 --min-size 200kB --max-size 1MB --max-flows 5 \
        --capacity 2Mbps..30Mbps --window 30";
    workdir.run(&format!("{line} --jobs 1 --out one")).ok();
    workdir.run(&format!("{line} --out out")).ok();
    assert_eq!(
        workdir.read("one/finds.json"),
        workdir.read("out/finds.json")
    );
    let finds = workdir.json("out/finds.json")["finds"]
        .as_array()
        .unwrap()
        .clone();
    assert!(finds.len() >= 2);
    for find in finds {
        let scenario =
            flowtruth::Scenario::load(workdir.path("out").join(find["scenario"].as_str().unwrap()))
                .unwrap();
        assert!(scenario.flows().len() <= 5 && scenario.tcp().window == 30);
        assert!(
            scenario
                .flows()
                .iter()
                .all(|flow| (200_000..=1_000_000).contains(&flow.bytes.0))
        );
        assert!(
            scenario
                .network()
                .links()
                .iter()
                .all(|link| (2e6..=3e7).contains(&link.capacity.0))
        );
    }
    assert!(
        workdir
            .read("out/report.html")
            .contains("with one mechanism taken out")
    );

    assert!(
        workdir
            .run("refute --model packet --budget 20 --max-size 100kB --out out")
            .ok()
            .starts_with("Found nothing")
    );
    assert!(
        !workdir.path("out/scenario.toml").exists()
            && !workdir.path("out/find-2/report.html").exists()
    );
}

#[test]
fn it_starts_from_a_users_graph() {
    let workdir = Workdir::new();
    workdir
        .run("refute --model naive --from parking-lot --max-flows 8 --budget 10 --out out")
        .ok();
    assert!(
        workdir.read("out/scenario.toml").contains("links.csv")
            && rows(&workdir.read("out/flows.csv")).len() <= 8
    );
    workdir
        .run("refute --model naive --from out/scenario.toml --out out")
        .fails(2, &["is an input"]);
}

#[test]
#[ignore = "needs NS-2"]
fn ns2_confirms_that_maxmin_fails_on_large_flows() {
    let workdir = Workdir::with_ns2();
    workdir
        .run("refute --model maxmin --budget 150 --min-size 1MB --out out")
        .ok();
    let sizes = column(&rows(&workdir.read("out/flows.csv")), "bytes");
    assert!(sizes.len() <= 12 && sizes.iter().all(|size| *size >= 1e6));
    workdir
        .run("validate out/scenario.toml --truth ns2 --model maxmin --max-error 30%")
        .fails(1, &["above 30.0%"]);
}

#[test]
fn against_an_exact_truth_a_tiny_error_is_a_find() {
    let workdir = workdir_with_fault("if ($4 > 100000) time[NR] *= 1.002");
    workdir.run(&PLANTED.replace("30", "10")).ok();
    assert_eq!(workdir.json("out/finds.json")["finds"][0]["flows"], 1);
}

#[test]
fn an_interrupted_search_keeps_its_best_find() {
    use rustix::process::{Pid, Signal, kill_process};
    let workdir = workdir_with_fault("bad = 1");
    workdir.write(
        "sim.sh",
        format!("echo >> calls\n{}", workdir.read("sim.sh")),
    );
    workdir.write("calls", "");
    let mut command = workdir.command(&PLANTED.replace("30", "100000"));
    let running = command
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    // The eleventh call begins the second generation, so the first has been judged.
    wait_until(|| workdir.read("calls").len() > 11);
    kill_process(Pid::from_child(&running), Signal::INT).unwrap();
    let ended = running.wait_with_output().unwrap();
    assert_eq!(ended.status.code(), Some(130));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("The best find so far"));
    assert_eq!(workdir.json("out/finds.json")["interrupted"], true);
    let check = "validate out/scenario.toml --truth maxmin --exec mine='sh sim.sh {scenario}'";
    workdir
        .run(&format!("{check} --max-error 100%"))
        .fails(1, &["200.0%"]);
}
