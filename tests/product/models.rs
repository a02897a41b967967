//! The fluid models against hand calculations. At 10 Mb/s, 1,460,000 bytes and their headers take
//! 1.2 s.

use crate::support::*;

const FLUID: [&str; 4] = ["maxmin", "minshare", "narses", "naive"];

#[test]
fn a_lone_flow_has_headers_and_no_hidden_factor() {
    let workdir = Workdir::new();
    workdir.list(&star(2, "10Mbps"), "1,0,1,1460000,0");
    assert_close(
        &FLUID.map(|engine| workdir.times(engine)[0]),
        &[1.2, 1.2, 1.204, 1.2],
        1e-12,
    );
    workdir.run("validate s.toml --out out").ok();
    assert!(
        workdir
            .read("out/report.html")
            .contains("Headers are counted")
    );
}

#[test]
fn only_narses_shares_between_directions() {
    let workdir = Workdir::new();
    workdir.list(&star(2, "10Mbps"), "1,0,1,1460000,0\n2,1,0,1460000,0");
    assert_close(&workdir.times("maxmin"), &[1.2, 1.2], 1e-12);
    assert_close(&workdir.times("minshare"), &[1.2, 1.2], 1e-12);
    assert_close(&workdir.times("narses"), &[2.404, 2.404], 1e-12);
}

/// Host 0 sends to 1, whose downlink is 2 Mb/s, and to 2. Max-min gives the second flow the 8 Mb/s
/// that the first leaves; minimum share gives it only half of the uplink.
#[test]
fn only_maxmin_passes_on_an_unused_share() {
    let workdir = Workdir::new();
    workdir.write(
        "nodes.csv",
        "node,up_bps,down_bps\n0,1e7,1e7\n1,1e7,2e6\n2,1e7,1e7\n",
    );
    workdir.list(
        "[network]\nnodes = 'nodes.csv'",
        "1,0,1,1460000,0\n2,0,2,1460000,0",
    );
    assert_close(&workdir.times("maxmin"), &[6.0, 1.5], 1e-12);
    assert_close(&workdir.times("minshare"), &[6.0, 2.4], 1e-12);
    assert_close(&workdir.times("narses"), &[6.004, 2.404], 1e-12);
    assert_close(&workdir.times("naive"), &[6.0, 1.2], 1e-12);
}

/// Each flow's size is its published rate times 1.2 s, so all end together if those are the rates.
#[test]
fn gkogkas_figure_1() {
    let workdir = Workdir::new();
    workdir.write(
        "nodes.csv",
        "node,up_bps,down_bps\n1,40e6,100e6\n2,20e6,100e6\n3,100e6,100e6\n4,10e6,20e6\n\
         5,100e6,50e6\n6,100e6,30e6\n",
    );
    let rates = [
        (2, 3, 10),
        (2, 6, 10),
        (4, 1, 10),
        (1, 2, 20),
        (1, 3, 20),
        (3, 4, 20),
        (3, 6, 20),
        (3, 5, 50),
    ];
    let flows = rates
        .iter()
        .enumerate()
        .map(|(id, (src, dst, rate))| format!("{id},{src},{dst},{},0\n", rate * 146_000));
    workdir.list("[network]\nnodes = 'nodes.csv'", &flows.collect::<String>());
    for solver in ["", "-plain", "-pffla", "-node", "-edge", "-subgraph"] {
        assert_close(&workdir.times(&format!("maxmin{solver}")), &[1.2; 8], 1e-12);
    }
}

#[test]
fn a_flow_may_start_at_the_instant_when_others_end() {
    let workdir = Workdir::new();
    workdir.list(
        &star(2, "10Mbps"),
        "1,0,1,1460000,0\n2,0,1,1460000,0\n3,0,1,1460000,0\n4,0,1,1460000,3.6",
    );
    for engine in ["maxmin", "minshare"] {
        assert_close(&workdir.times(engine), &[3.6, 3.6, 3.6, 1.2], 1e-12);
    }
}

/// A window of 2 packets in 8 ms is 3 Mb/s, and the latency is two round trips.
#[test]
fn the_window_cap_and_latency_apply_when_asked() {
    let workdir = Workdir::new();
    for (asked, expected) in [
        ("", 1.2),
        ("window_cap = true", 4.0),
        ("latency = true", 1.216),
    ] {
        workdir.list(
            &format!("{}[tcp]\nwindow = 2\n[fluid]\n{asked}", star(2, "10Mbps")),
            "1,0,1,1460000,0",
        );
        assert_close(
            &[workdir.times("maxmin")[0], workdir.times("minshare")[0]],
            &[expected; 2],
            1e-12,
        );
    }
}

#[test]
fn sizes_past_32_bits_do_not_wrap() {
    let workdir = Workdir::new();
    workdir.list(
        &format!("{}delay = '0.01ms'", star(4, "1Gbps")),
        "1,0,1,2147483648,0\n2,2,3,4294968296,0",
    );
    let expected =
        [2_147_483_648.0, 4_294_968_296.0].map(|bytes| bytes * 8.0 * 1500.0 / 1460.0 / 1e9);
    for (engine, tolerance) in [
        ("maxmin", 1e-9),
        ("minshare", 1e-9),
        ("naive", 1e-9),
        ("narses", 0.005),
        ("packet", 0.1),
    ] {
        assert_close(&workdir.times(engine), &expected, tolerance);
    }
    workdir.run("generate s.toml --out out").ok();
    let script = workdir.read("out/scenario.tcl");
    assert!(script.contains(" 2147483648 1470880 ") && script.contains(" 4294968296 2941760 "));
}

#[test]
fn a_flow_open_at_stop_at_is_unfinished_and_one_that_ends_then_is_not() {
    let workdir = Workdir::new();
    workdir.list(
        &format!("stop_at = '1.2s'\n{}", star(4, "10Mbps")),
        "1,0,1,1460000,0\n2,2,3,1460001,0\n3,1,0,1,5",
    );
    let records = workdir.records("maxmin");
    let shown: Vec<_> = records
        .iter()
        .map(|row| [&row["finish_s"], &row["fct_s"], &row["status"]])
        .collect();
    assert_eq!(
        shown,
        [
            ["1.200000000", "1.200000000", "finished"],
            ["", "", "unfinished"],
            ["", "", "unfinished"]
        ]
    );
}

#[test]
fn a_flow_that_starts_just_as_its_twin_ends_moves_too() {
    let workdir = Workdir::new();
    workdir.list(&star(2, "10Mbps"), "1,0,1,1460000,0\n2,0,1,1460000,1.2");
    for engine in [
        "maxmin",
        "reserve",
        "minshare",
        "naive",
        "lock",
        "maxmin-plain",
        "maxmin-subgraph",
    ] {
        assert_close(&workdir.times(engine), &[1.2, 1.2], 1e-9);
    }
}
