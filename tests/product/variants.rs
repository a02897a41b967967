//! The settings of TCP and of queues, as a user meets them. The times are worked out by hand.

use crate::support::*;

/// Two links of 10 Mb/s and 2 ms: a full packet takes 1.2 ms to send, and an ACK 0.032 ms.
const PACKET_THERE: f64 = 2.0 * (0.0012 + 0.002);
const ACK_BACK: f64 = 2.0 * (0.000032 + 0.002);
const HANDSHAKE: f64 = 2.0 * ACK_BACK;

fn lone_flow(settings: &str, bytes: u64, engine: &str) -> f64 {
    let workdir = Workdir::new();
    workdir.list(
        &format!("{}{settings}\n", star(2, "10Mbps")),
        &format!("1,0,1,{bytes},0"),
    );
    workdir.times(engine)[0]
}

#[test]
fn each_setting_changes_a_lone_flow_as_it_should() {
    for (tcp, bytes, expected) in [
        ("handshake = false", 1460, PACKET_THERE + ACK_BACK),
        ("finish = 'delivered'", 1460, HANDSHAKE + PACKET_THERE),
        (
            "last_packet = 'exact'",
            85,
            HANDSHAKE + 2.0 * (0.0001 + 0.002) + ACK_BACK,
        ),
        (
            "delayed_ack = '40ms'",
            1460,
            HANDSHAKE + PACKET_THERE + 0.04 + ACK_BACK,
        ),
        (
            "delayed_ack = '40ms'",
            2920,
            HANDSHAKE + PACKET_THERE + 0.0012 + ACK_BACK,
        ),
    ] {
        assert_close(
            &[lone_flow(&format!("[tcp]\n{tcp}"), bytes, "packet")],
            &[expected],
            1e-9,
        );
    }
}

#[test]
fn models_with_latency_honour_the_handshake_the_finish_and_the_last_packet() {
    for (tcp, bytes, expected) in [
        ("", 1460, 0.008 + 0.0012 + 0.008),
        ("handshake = false", 1460, 0.0012 + 0.008),
        ("finish = 'delivered'", 1460, 0.008 + 0.0012 + 0.004),
        ("last_packet = 'exact'", 85, 0.008 + 0.0001 + 0.008),
    ] {
        let settings = format!("[fluid]\nlatency = true\n[tcp]\n{tcp}");
        assert_close(&[lone_flow(&settings, bytes, "maxmin")], &[expected], 1e-12);
    }
}

#[test]
fn ns2_refuses_exact_last_packets_and_no_script_is_written_for_them() {
    let workdir = Workdir::new();
    workdir.list(
        &format!("{}[tcp]\nlast_packet = 'exact'\n", star(2, "10Mbps")),
        "1,0,1,85,0",
    );
    workdir
        .run("run s.toml --engine ns2")
        .fails(2, &["tcp.last_packet", "packet"]);
    workdir
        .run("generate s.toml --out out")
        .says(&["no scenario.tcl"]);
    assert!(workdir.path("out/flows.csv").exists() && !workdir.path("out/scenario.tcl").exists());
}

/// Ten packets leave at once. Those after the sixth find five or more waiting.
#[test]
fn marks_are_counted_for_the_link_that_has_the_marker_and_are_a_cause() {
    let workdir = Workdir::new();
    let settings = "queues = [{ from = 0, ecn_threshold = 5 }]\n\
                    [tcp]\necn = true\ninitial_window = 10\nlast_packet = 'exact'\n";
    workdir.list(&format!("{}{settings}", star(2, "10Mbps")), "1,0,1,14600,0");
    let printed = workdir
        .run("validate s.toml --model maxmin --reruns 0 --out out")
        .ok();
    let links = rows(&workdir.read("out/link-usage.csv"));
    assert_eq!(column(&links, "marks"), [4.0, 0.0, 0.0, 0.0]);
    let summary = workdir.json("out/summary.json");
    assert_eq!(summary["models"][0]["causes"][0]["cause"], "marks");
    assert!(
        printed.contains("Ignored by maxmin: tcp.ecn, network.ecn_threshold."),
        "{printed}"
    );
}

#[test]
fn settings_that_cannot_work_are_refused_and_doubtful_ones_warned_of() {
    let workdir = Workdir::new();
    let run = |settings: &str| {
        workdir.list(
            &format!("{}{settings}\n", star(2, "10Mbps")),
            "1,0,1,1460,0",
        );
        workdir.run("run s.toml --engine maxmin")
    };
    run("red = { min = 9, max = 3 }").fails(2, &["s.toml:3", "thresholds"]);
    run("red = {}\necn_threshold = 3").fails(2, &["s.toml:4", "either"]);
    run("queues = [{ from = 0, to = 1, ecn_threshold = 3 }]").fails(2, &["no such link"]);
    run("[tcp]\nvariant = 'dctcp'\necn = false").fails(2, &["s.toml:5", "without ECN"]);
    run("[tcp]\nclock_tick = '1ns'").fails(2, &["s.toml:4", "out of range"]);
    run("ecn_threshold = 5").says(&["Without `ecn = true`"]);
    run("ecn_threshold = 50\n[tcp]\necn = true").says(&["never passes"]);
    run("[tcp]\necn = true").says(&["No queue marks"]);
}

/// The queue makes the round trip jump by far more than 32,767 microseconds.
#[test]
fn an_estimate_that_overflows_as_in_ns2_is_warned_of() {
    let workdir = Workdir::new();
    workdir.list(
        &format!("{}[tcp]\nclock_tick = '1us'\n", star(2, "1Mbps")),
        "1,0,1,146000,0",
    );
    workdir
        .run("run s.toml --engine packet")
        .says(&["overflowed", "clock_tick"]);
}

#[test]
fn refute_searches_with_the_tcp_that_it_is_told() {
    let workdir = Workdir::new();
    let search = "refute --model naive --budget 10 --max-size 100kB --max-flows 2 --out out";
    workdir
        .run(&format!(
            "{search} --variant sack --set tcp.delayed_ack=40ms --set network.red.min=4"
        ))
        .ok();
    let found = workdir.read("out/scenario.toml");
    for line in [
        "variant = \"sack\"",
        "delayed_ack = \"0.04s\"",
        "red = { min = 4, max = 12",
    ] {
        assert!(found.contains(line), "{found}");
    }
    workdir
        .run(&format!("{search} --set network.queue=3"))
        .fails(2, &["cannot be set"]);
}

#[test]
fn a_study_sweeps_variants_and_queues() {
    let workdir = Workdir::new();
    let study = "scenario = 'tiny'\nmodels = ['maxmin']\ntruth = 'packet'\nreruns = 0\n\
                 grid.tcp.variant = ['reno', 'sack']\ngrid.network.red.min = [1, 4]\n";
    workdir.write("study.toml", study);
    workdir.run("study study.toml --out out").ok();
    let mut errors = column(&rows(&workdir.read("out/summary.csv")), "mean_abs_error");
    errors.sort_by(f64::total_cmp);
    errors.dedup();
    assert_eq!(errors.len(), 4);
}

/// Three seeds drop different numbers of packets. Each seed's own run gives the expected count.
#[test]
fn a_caution_that_differs_only_in_its_count_is_given_once() {
    let workdir = Workdir::new();
    let scenario = format!(
        "{}ecn_threshold = 1\n[tcp]\necn = true\n[workload]\nkind = 'random-pairs'\nflows = 60\n\
         size = '30kB'\nstart_within = '0.3s'\n",
        star(4, "10Mbps")
    );
    workdir.write("s.toml", &scenario);
    let dropped = |seed| -> u64 {
        let ran = workdir.run(&format!("run s.toml --engine packet --seed {seed}"));
        let rest = ran.stderr.split("Queues dropped ").nth(1).unwrap();
        rest.split(' ').next().unwrap().parse().unwrap()
    };
    let mut counts = [1, 2, 3].map(dropped);
    counts.sort_unstable();
    assert!(counts[0] < counts[2]);
    let study = "scenario = 's.toml'\nmodels = ['maxmin']\ntruth = 'packet'\nreruns = 0\n\
                 seeds = 3\n";
    workdir.write("study.toml", study);
    workdir.run("study study.toml --out out").ok();
    let summary = workdir.read("out/summary.md");
    assert_eq!(summary.matches("could not mark").count(), 1, "{summary}");
    let range = format!("Queues dropped {} to {} packets", counts[0], counts[2]);
    assert!(summary.contains(&range), "{summary}");
}
