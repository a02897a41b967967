//! The `ns3` engine: with real ns-3, and with a mock of it for the ways in which a run can fail.

use std::process::Command;

use crate::packet::LONE_FLOWS;
use crate::support::*;

/// The tests share one compiled driver, outside the user's own cache.
fn run(workdir: &Workdir, line: &str) -> Ran {
    let cache = env!("CARGO_TARGET_TMPDIR");
    Ran::of(workdir.command(line).env("XDG_CACHE_HOME", cache))
}

fn records(workdir: &Workdir) -> Vec<Row> {
    rows(&run(workdir, "run s.toml --engine ns3").ok())
}

fn times(workdir: &Workdir) -> Vec<f64> {
    column(&records(workdir), "fct_s")
}

fn mean_difference(times: &[f64], truth: &[f64]) -> f64 {
    let pairs = times.iter().zip(truth);
    let sum: f64 = pairs.map(|(time, truth)| (time / truth - 1.0).abs()).sum();
    sum / truth.len() as f64
}

/// The handshake's third packet has 40 bytes, and so adds 32 us at 10 Mb/s.
#[test]
#[ignore = "needs ns-3"]
fn lone_flows_match_the_closed_form() {
    let workdir = Workdir::new();
    let network = star(2, "10Mbps");
    for (packets, time) in LONE_FLOWS {
        workdir.list(&network, &format!("1,0,1,{},0", packets * 1460));
        assert_close(&times(&workdir), &[time + 32e-6], 1e-8);
    }
    // 100 packets leave at once. The last has 500 bytes, and waits for a full one at the hub.
    let tcp = "window = 100\ninitial_window = 100\nhandshake = false\nlast_packet = 'exact'";
    let delivered = 100.0 * 0.0012 + 0.0004 + 0.004;
    for (finish, time) in [("delivered", delivered), ("acked", delivered + 0.004064)] {
        for variant in ["newreno", "sack", "cubic", "dctcp"] {
            let tcp = format!("{tcp}\nfinish = '{finish}'\nvariant = '{variant}'");
            let flow = format!("1,0,1,{},7", 99 * 1460 + 460);
            workdir.list(&format!("{network}queue = 200\n[tcp]\n{tcp}"), &flow);
            assert_close(&times(&workdir), &[time], 1e-8);
        }
    }
}

/// `packet` gives NS-2's times here. ECMP gives the flows of one pair different routes.
#[test]
#[ignore = "needs ns-3"]
fn without_loss_it_is_within_one_percent_of_ns2() {
    let workdir = Workdir::new();
    let fat_tree = "[network]\nkind = 'fat-tree'\nk = 4\naccess = '10Mbps'\ncore = '10Mbps'\n\
                    delay = '1ms'\ncore_delay = '1ms'\n";
    for network in [star(6, "10Mbps").as_str(), fat_tree] {
        for tcp in ["variant = 'newreno'", "variant = 'sack'\nhandshake = false"] {
            let workload = "kind = 'poisson'\nflows = 40\nload = 0.3\nsize = '200kB'";
            let toml = format!("{network}queue = 1000\n[tcp]\n{tcp}\n[workload]\n{workload}");
            workdir.write("s.toml", &toml);
            let ours = times(&workdir);
            let theirs = workdir.times("packet");
            let ratio = ours.iter().sum::<f64>() / theirs.iter().sum::<f64>();
            assert!((ratio - 1.0).abs() < 0.01, "{ratio} for\n{toml}");
            // The handshake's third packet acts as a nudge. On this fat tree, a nudge alone moves
            // NS-2's own flows by 0.7%.
            let is_noisy = network == fat_tree && !tcp.contains("handshake");
            let difference = mean_difference(&ours, &theirs);
            let most = if is_noisy { 1.5 * 0.0072 } else { 0.01 };
            assert!(difference < most, "{difference} for\n{toml}");
        }
    }
}

/// The handshake's third packet is being sent when ten more come. Four can wait, and six drop.
#[test]
#[ignore = "needs ns-3"]
fn a_queue_holds_what_the_scenario_says_and_losses_are_counted() {
    let workdir = Workdir::new();
    let settings = "queue = 5\n[tcp]\nvariant = 'sack'\ninitial_window = 10";
    workdir.list(&(star(2, "10Mbps") + settings), "1,0,1,14600,0");
    let records = records(&workdir);
    assert_eq!(column(&records, "retransmits"), [6.0]);
    assert_eq!(column(&records, "timeouts"), [1.0]);
}

/// Two flows could fill a queue with 400 packets, which a third, short flow would wait behind.
#[test]
#[ignore = "needs ns-3"]
fn red_marks_and_bbr_keep_the_queue_short() {
    let workdir = Workdir::new();
    let short_flow = |queue: &str, tcp: &str| {
        let network = format!("{}queue = 1000\n{queue}", star(4, "10Mbps"));
        let flows = "1,0,3,2000000,0\n2,1,3,2000000,0\n3,2,3,1000,2";
        workdir.list(&format!("{network}\n[tcp]\nwindow = 200\n{tcp}"), flows);
        let records = records(&workdir);
        let resent = column(&records, "retransmits").iter().sum::<f64>();
        (column(&records, "fct_s")[2], resent > 0.0)
    };
    assert!(short_flow("", "variant = 'sack'").0 > 0.8);
    let red = "red = { min = 10, max = 200, weight = 0.1, max_probability = 1 }";
    for (queue, tcp, loses) in [
        (red, "variant = 'sack'", true),
        (red, "variant = 'sack'\necn = true", false),
        ("ecn_threshold = 10", "variant = 'dctcp'", false),
        ("", "variant = 'bbr'", false),
    ] {
        let (time, has_lost) = short_flow(queue, tcp);
        assert!(time < 0.3 && has_lost == loses, "{time} {has_lost}: {tcp}");
    }
}

/// TCP's sequence numbers wrap at 4.3 GB.
#[test]
#[ignore = "needs ns-3"]
fn a_flow_can_be_huge_or_be_stopped() {
    let workdir = Workdir::new();
    let settings = star(2, "1Gbps") + "[tcp]\nvariant = 'sack'\nsegment = '65000B'\nwindow = 30";
    workdir.list(&settings, "1,0,1,4550000000,0");
    // The handshake and slow start add five round trips of 9 ms at most.
    assert_close(&times(&workdir), &[70_000.0 * 65_040.0 * 8e-9], 0.045);
    workdir.list(&format!("stop_at = '1s'\n{settings}"), "1,0,1,1000000000,0");
    assert_eq!(records(&workdir)[0]["status"], "unfinished");
}

#[test]
#[ignore = "needs ns-3"]
fn it_is_the_truth_for_bbr_and_in_studies() {
    let workdir = Workdir::new();
    let settings = star(3, "10Mbps") + "[tcp]\nvariant = 'bbr'";
    workdir.list(&settings, "1,0,2,100000,0\n2,1,2,100000,0");
    run(
        &workdir,
        "validate s.toml --model maxmin --reruns 3 --out out",
    )
    .ok();
    let truth = &workdir.json("out/summary.json")["truth"];
    assert_eq!([&truth["engine"], &truth["source"]], ["ns3", "live"]);
    assert!(workdir.read("out/runs/ns3.log").contains("= ns3::TcpBbr"));

    let study = "scenario = 's.toml'\nmodels = ['packet']\ntruth = 'ns3'\nreruns = 0\n\
                 grid.tcp.variant = ['reno', 'cubic']";
    workdir.write("study.toml", study);
    run(&workdir, "study study.toml --out study").ok();
    let errors = column(&rows(&workdir.read("study/summary.csv")), "mean_abs_error");
    assert!(errors.len() == 2 && errors.iter().all(|error| *error < 0.1));
    run(&workdir, "run tiny --engine ns3").says(&["ran `reno` as `newreno`"]);
}

/// It is Debian's ns-3.37 that made the recording.
#[test]
#[ignore = "needs ns-3"]
fn the_generated_files_run_by_hand_and_give_the_recording() {
    let workdir = Workdir::new();
    workdir
        .run("generate dctcp-fat-tree --also ns3 --out out")
        .ok();
    let compile = "-std=c++20 out/ns3/driver.cc -o driver \
                   -lns3-internet -lns3-traffic-control -lns3-network -lns3-core";
    Ran::of(workdir.program("c++").args(compile.split_whitespace())).ok();
    let printed = Ran::of(workdir.program(workdir.path("driver")).arg("out/ns3")).ok();
    let recorded = include_str!("../../reference-data/dctcp-fat-tree/ns3.csv");
    workdir
        .write("hand.csv", printed)
        .write("ns3.csv", recorded);
    workdir
        .run("compare ns3.csv hand.csv --max-error 0.000001%")
        .ok();
}

#[test]
fn a_recording_gives_a_truth_and_a_floor_without_ns3() {
    let workdir = Workdir::new();
    let validate = |options: &str| {
        let line = format!("validate dctcp-fat-tree --model packet --out out {options}");
        Ran::of(workdir.command(&line).env("FLOWTRUTH_NS3", "nowhere"))
    };
    validate("").ok();
    let summary = workdir.json("out/summary.json");
    let truth = &summary["truth"];
    assert_eq!([&truth["engine"], &truth["source"]], ["ns3", "recorded"]);
    assert!(summary["noise_floor"]["mean_abs_error"].as_f64().unwrap() > 0.01);
    validate("--reruns 11").fails(3, &["FLOWTRUTH_NS3", "libns3-dev", "pip install"]);
    let printed = validate("--truth packet --reruns 0").ok();
    assert!(printed.contains("checked statistically against ns-3"));
}

#[test]
fn values_that_ns3_cannot_hold_are_refused_by_key() {
    let workdir = Workdir::new();
    let settings = star(2, "10Mbps") + "[tcp]\nsegment = '100kB'";
    workdir.list(&settings, "1,0,1,1000,0");
    run(&workdir, "run s.toml --engine ns3").fails(2, &["tcp.segment", "packet"]);
}

/// An installation of empty files, and a compiler whose output runs the workdir's `driver.sh`.
fn workdir_with_mock() -> Workdir {
    let mut workdir = Workdir::new();
    workdir.write("ns3/include/ns3/tcp-socket-base.h", "");
    for module in ["core", "network", "internet", "traffic-control"] {
        let suffix = std::env::consts::DLL_SUFFIX;
        workdir.write(&format!("ns3/lib/libns3.99-{module}{suffix}"), "");
    }
    workdir.mock_ns(
        "echo once >> compiled\nwhile [ \"$1\" != -o ]; do shift; done\n\
         printf '#!/bin/sh\\n. ./driver.sh\\n' > \"$2\"\nchmod +x \"$2\"",
    );
    workdir.list(&star(2, "10Mbps"), "1,0,1,1000,0\n2,1,0,1000,0");
    workdir
}

fn mocked_run(workdir: &Workdir) -> Command {
    let mut command = workdir.command("run s.toml --engine ns3");
    command
        .env("FLOWTRUTH_NS3", "ns3")
        .env("XDG_CACHE_HOME", workdir.path("cache"))
        .env("CXX", workdir.path("mock-ns"));
    command
}

const FIRST_ROW: &str = "echo flow,start_s,finish_s; echo 1,0,1";
const END: &str = "echo '# end of records'";

#[test]
fn processes_that_start_at_once_compile_once() {
    let workdir = workdir_with_mock();
    workdir.write("driver.sh", format!("{FIRST_ROW}; echo 2,0,1; {END}"));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| Ran::of(&mut mocked_run(&workdir)).says(&["ns-3.99"]));
        }
    });
    assert_eq!(workdir.read("compiled"), "once\n");
}

#[test]
fn a_failed_compile_or_run_is_status_3() {
    let workdir = workdir_with_mock();
    Ran::of(mocked_run(&workdir).env("CXX", "false")).fails(3, &["does not compile", "libns3-dev"]);
    for (script, cause) in [
        (format!("{FIRST_ROW}; kill -SEGV $$"), "SIGSEGV"),
        (format!("{FIRST_ROW}; echo 2,0,1"), "before the end"),
        (format!("{FIRST_ROW}; {END}"), "none for flow 2"),
        ("echo flow 1 gave up >&2; exit 3".to_owned(), "gave up"),
    ] {
        workdir.write("driver.sh", script);
        Ran::of(&mut mocked_run(&workdir)).fails(3, &[cause]);
    }
}
