//! Generated scripts in real NS-2, and what happens when NS-2 is missing or misbehaves.

use crate::support::*;

fn assert_equals_packet(workdir: &Workdir) -> Vec<Row> {
    let records = workdir.records("ns2");
    assert_eq!(records, workdir.records("packet"));
    records
}

#[test]
#[ignore = "needs NS-2"]
fn lone_flows_take_the_known_times() {
    crate::packet::assert_lone_flow_times(&Workdir::with_ns2(), "ns2");
}

#[test]
#[ignore = "needs NS-2"]
fn a_script_runs_by_itself_and_can_trace() {
    let workdir = Workdir::with_ns2();
    workdir.run("generate tiny --out out --trace").ok();
    workdir.write(
        "ns2.csv",
        Ran::of(workdir.program(&workdir.ns).arg("out/scenario.tcl")).ok(),
    );
    workdir
        .run("run tiny --engine packet --out packet.csv")
        .ok();
    workdir
        .run("compare ns2.csv packet.csv --max-error 0%")
        .ok();
    // 1000 + 1000 + 500 + 343 + 14 packets, each over two links, none lost.
    let trace = workdir.read("out/scenario.tr");
    assert_eq!(
        trace
            .lines()
            .filter(|line| line.starts_with("r ") && line.contains(" tcp 1500 "))
            .count(),
        2 * 2857
    );
}

#[test]
#[ignore = "needs NS-2"]
fn the_default_recording_is_remade_unchanged() {
    let workdir = Workdir::with_ns2();
    workdir.run("record gkogkas-10 --out again").ok();
    let stored = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("reference-data/gkogkas-10");
    for name in ["ns2.csv", "flows.csv", "nodes.csv", "scenario.toml"] {
        assert!(
            workdir.read(&format!("again/{name}"))
                == std::fs::read_to_string(stored.join(name)).unwrap(),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs NS-2"]
fn an_installed_ns2_is_the_truth_where_nothing_is_recorded() {
    let workdir = Workdir::with_ns2();
    workdir.run("validate tiny --seeds 2 --out mixed").ok();
    workdir.run("validate tiny --seed 2 --out live").ok();
    assert_eq!(
        workdir.json("mixed/summary.json")["truth"]["source"],
        "mixed"
    );
    let truth = &workdir.json("live/summary.json")["truth"];
    assert_eq!([&truth["engine"], &truth["source"]], ["ns2", "live"]);
}

#[test]
#[ignore = "needs NS-2"]
fn a_slow_flow_is_not_a_stalled_one() {
    let workdir = Workdir::with_ns2();
    let flows: String = (0..60)
        .map(|flow| format!("{flow},0,1,600000,0\n"))
        .collect();
    workdir.list(&format!("{}queue = 3", star(2, "56kbps")), &flows);
    let records = assert_equals_packet(&workdir);
    assert!(column(&records, "fct_s").iter().any(|&time| time > 3600.0));
    assert!(
        column(&records, "timeouts")
            .iter()
            .any(|&count| count > 30.0)
    );
}

#[test]
#[ignore = "needs NS-2"]
fn a_stalled_run_ends_as_in_packet() {
    let workdir = Workdir::with_ns2();
    crate::packet::stalled(&workdir);
    assert!(
        assert_equals_packet(&workdir)
            .iter()
            .all(|row| row["status"] == "unfinished")
    );
}

#[test]
#[ignore = "needs NS-2"]
fn late_starts_huge_sizes_and_huge_ids_work() {
    let workdir = Workdir::with_ns2();
    let settings = format!("{}[tcp]\nsegment = '64kB'", star(3, "1Gbps"));
    workdir.list(
        &settings,
        "18446744073709551615,0,1,4294968296,0\n10,1,2,2147483648,0\n9,2,0,1000000,1000000",
    );
    assert!(
        assert_equals_packet(&workdir)
            .iter()
            .all(|row| row["status"] == "finished")
    );
}

#[test]
#[ignore = "needs NS-2"]
fn names_stay_text_in_tcl() {
    let workdir = Workdir::with_ns2();
    workdir.write(
        "nodes.csv",
        "node,up_bps,down_bps\n\"[exec touch ran] $x {\\\",1e7,1e7\n\"=Zoë, \"\"🦀\"\"\",1e7,1e7\n",
    );
    workdir.list(
        "[network]\nnodes = 'nodes.csv'",
        "1,\"[exec touch ran] $x {\\\",\"=Zoë, \"\"🦀\"\"\",1460,0",
    );
    workdir.run("generate s.toml --out out").ok();
    let printed = rows(&Ran::of(workdir.program(&workdir.ns).arg("out/scenario.tcl")).ok());
    assert_eq!(
        [&printed[0]["src"], &printed[0]["dst"]],
        ["[exec touch ran] $x {\\", "'=Zoë, \"🦀\""]
    );
    assert!(!workdir.path("ran").exists());
}

#[test]
fn a_missing_ns2_says_how_to_install_it() {
    Workdir::new()
        .run("run tiny --engine ns2")
        .fails(3, &["apt-get install ns2", "FLOWTRUTH_NS"]);
}

#[test]
#[cfg(unix)]
fn a_failed_ns2_gives_status_3_and_no_statistics() {
    let half = "echo flow,start_s,finish_s; echo 1,0,2";
    let cases = [
        ("echo out of luck >&2; exit 1".to_owned(), "out of luck"),
        ("echo last words; kill -FPE $$".to_owned(), "SIGFPE"),
        (half.to_owned(), "stopped before the end"),
        (
            format!("{half}; echo '# end of records: x'"),
            "1 rows for 5 flows",
        ),
        (
            format!("echo error in event; {half}; echo '# end of records: x'"),
            "error in event",
        ),
    ];
    for (script, phrase) in cases {
        let mut workdir = Workdir::new();
        workdir.mock_ns(&script);
        workdir
            .run("validate tiny --truth ns2 --out out")
            .fails(3, &[phrase, "repeat the run with", "scenario.tcl"]);
        assert!(!workdir.path("out").exists());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_leaves_no_child_and_no_partial_result() {
    use rustix::process::{Pid, Signal, kill_process};
    let eventually = |done: &dyn Fn() -> bool| {
        assert!((0..3000).any(|_| {
            std::thread::sleep(std::time::Duration::from_millis(10));
            done()
        }));
    };
    let mut workdir = Workdir::new();
    workdir.mock_ns("sleep 100 & echo $$ $! > pids.new; mv pids.new pids; wait");
    let mut running = workdir
        .command("validate tiny --truth ns2 --out out")
        .spawn()
        .unwrap();
    eventually(&|| workdir.path("pids").exists());
    kill_process(Pid::from_child(&running), Signal::INT).unwrap();
    assert_eq!(running.wait().unwrap().code(), Some(130));
    for pid in workdir.read("pids").split_whitespace() {
        eventually(&|| {
            std::fs::read_to_string(format!("/proc/{pid}/stat"))
                .map_or(true, |stat| stat.contains(") Z "))
        });
    }
    assert!(!workdir.path("out").exists());
    assert_eq!(std::fs::read_dir(workdir.path("tmp")).unwrap().count(), 0);
}
