//! `tcp` and `lv08`: the worked numbers of the docs, and accuracy against the packet level.

use crate::packet::LONE_FLOWS;
use crate::support::*;

#[track_caller]
fn assert_near(found: f64, expected: f64, part: f64) {
    assert_close(&[found / expected], &[1.0], part);
}

#[test]
fn lone_flows_take_as_long_as_in_ns2() {
    let workdir = Workdir::new();
    for (packets, time) in LONE_FLOWS {
        workdir.list(&star(2, "10Mbps"), &format!("1,0,1,{},0", packets * 1460));
        assert_near(
            workdir.times("tcp")[0],
            time,
            if packets < 1000 { 1e-9 } else { 1e-3 },
        );
    }
}

/// A handshake, rounds of 2, 4 and 8 packets, and 100 rounds of 10: 104 round trips of 100 ms.
#[test]
fn a_small_window_limits_a_flow() {
    let workdir = Workdir::new();
    workdir.list(
        &format!("{}delay = '25ms'\n[tcp]\nwindow = 10", star(2, "100Gbps")),
        &format!("1,0,1,{},0", 1014 * 1460),
    );
    assert_near(workdir.times("tcp")[0], 10.4, 1e-5);
}

/// Bare round trips of 10.464 and 40.464 ms, and 833.3 packets a second: 20 / (0.010464 + q) + 20 /
/// (0.040464 + q) = 833.3 gives q = 26.84 ms, so the near flow gets 536.2 packets a second.
#[test]
fn a_queue_grows_until_its_flows_fit() {
    let workdir = Workdir::new();
    workdir.write(
        "nodes.csv",
        "node,up_bps,down_bps,delay_s\n0,1e7,1e7,0.002\n1,1e7,1e7,0.017\n2,1e7,1e7,0.002",
    );
    workdir.list(
        "[network]\nnodes = 'nodes.csv'\nqueue = 500",
        "1,0,2,146000000,0\n2,1,2,146000000,0",
    );
    assert_near(workdir.times("tcp")[0], 1e5 / 536.2, 0.003);
}

/// Four flows fill host 1's uplink, where the ACKs of flow 5 must wait as long as their packets do.
/// So all five get the same rate x, and 4 x 1.2 ms + x 0.032 ms fill the link: 207.0 packets a
/// second.
#[test]
fn acks_wait_in_the_queues_of_the_way_back() {
    let workdir = Workdir::new();
    let flows = "1,1,2,146000000,0\n2,1,2,146000000,0\n3,1,2,146000000,0\n4,1,2,146000000,0\n\
        5,0,1,73000000,0";
    workdir.list(&format!("{}queue = 500", star(3, "10Mbps")), flows);
    assert_near(workdir.times("tcp")[4], 5e4 / 207.0, 0.005);
}

/// 13.01 x 4 ms, then 1.46 MB at 97% of 10 Mb/s. At 25 ms a link, 29,200 bytes in 100 ms are the
/// limit.
#[test]
fn lv08_waits_and_is_capped_as_its_formula_says() {
    let workdir = Workdir::new();
    for (delay, time) in [
        ("2ms", 0.05204 + 1.168 / 0.97),
        ("25ms", 0.6505 + 5.0 / 0.97),
    ] {
        workdir.list(
            &format!("{}delay = '{delay}'", star(2, "10Mbps")),
            "1,0,1,1460000,0",
        );
        assert_near(workdir.times("lv08")[0], time, 1e-12);
    }
}

#[test]
fn tcp_meets_its_targets_on_the_bundled_scenarios() {
    let workdir = Workdir::new();
    let mut ours = 0.0;
    let mut theirs = 0.0;
    for name in [
        "tiny",
        "gkogkas-10",
        "gkogkas-10-bdp",
        "dandoush-16",
        "short-flows",
        "dumbbell",
        "parking-lot",
    ] {
        let error = |model: &str| {
            workdir
                .run(&format!("run {name} --engine {model} --out model.csv"))
                .ok();
            let truth = format!(
                "{}/reference-data/{name}/ns2.csv",
                env!("CARGO_MANIFEST_DIR")
            );
            let [truth, model] = [truth.into(), workdir.path("model.csv")]
                .map(|path| flowtruth::Records::read(path).unwrap());
            flowtruth::compare::Pairing::new(&truth, &model)
                .unwrap()
                .errors()
                .unwrap()
                .mean_abs_error
        };
        let [tcp, lv08, maxmin] = ["tcp", "lv08", "maxmin"].map(error);
        assert!(
            tcp <= lv08.min(maxmin) + 0.01,
            "{name}: {tcp} against {lv08} and {maxmin}"
        );
        (ours, theirs) = (ours + tcp, theirs + lv08);
    }
    assert!(ours <= theirs * 2.0 / 3.0);
}

#[test]
fn tcp_is_within_three_percent_where_nothing_is_lost() {
    let workdir = Workdir::new();
    workdir.run("init accuracy").ok();
    let study = workdir.read("accuracy.toml");
    workdir.write(
        "s.toml",
        study.split("# The others may drop").next().unwrap(),
    );
    workdir
        .run("study s.toml --seeds 4 --reruns 0 --model tcp --max-error 3%")
        .ok();
    assert_eq!(rows(&workdir.read("reports/s/summary.csv")).len(), 5);
}

/// Slow start, and the odd packet that waits for the receiver's timer, are the same at packet
/// level.
#[test]
fn lone_flows_follow_the_handshake_the_finish_the_last_packet_and_delayed_acks() {
    let workdir = Workdir::new();
    for settings in [
        "handshake = false",
        "finish = 'delivered'",
        "last_packet = 'exact'",
        "delayed_ack = '40ms'",
        "variant = 'cubic'\ninitial_window = 10\ndelayed_ack = '40ms'\nfinish = 'delivered'",
        "variant = 'dctcp'\nhandshake = false\nlast_packet = 'exact'\nfinish = 'delivered'",
    ] {
        let sizes = [100, 1461, 4000, 14_000, 40_000, 1_460_000, 1_461_000];
        let flows = (0..)
            .zip(sizes)
            .map(|(id, size)| format!("{id},0,1,{size},{}\n", 10 * id));
        workdir.list(
            &format!("{}[tcp]\n{settings}\n", star(2, "10Mbps")),
            &flows.collect::<String>(),
        );
        let [ours, theirs] = ["tcp", "packet"].map(|engine| workdir.times(engine));
        let is_close = ours
            .iter()
            .zip(&theirs)
            .all(|(a, b)| (a / b - 1.0).abs() < 0.03);
        assert!(is_close, "{settings}: {ours:?} against {theirs:?}");
    }
}

/// Two long DCTCP flows keep about 40 packets of 1.2 ms waiting, and a one-packet flow waits behind
/// them.
#[test]
fn a_marker_holds_the_queue_near_its_threshold() {
    let workdir = Workdir::new();
    let settings = "queue = 500\nqueues = [{ to = 3, ecn_threshold = 40 }]\n\
                    [tcp]\nvariant = 'dctcp'\nwindow = 200\nhandshake = false\n";
    let flows = "1,0,3,20000000,0\n2,1,3,20000000,0\n3,2,3,1460,20";
    workdir.list(&format!("{}{settings}", star(4, "10Mbps")), flows);
    assert_near(workdir.times("tcp")[2], 0.010464 + 40.0 * 0.0012, 0.1);
}

/// Forty flows of 1,000 packets share one link of 10 Mb/s, which needs 48 s for them.
#[test]
fn an_incast_drains_at_the_links_capacity_though_most_flows_are_guessed_earlier() {
    let workdir = Workdir::new();
    let flows = (1..=40).map(|host| format!("{host},{host},0,1460000,0\n"));
    workdir.list(&star(41, "10Mbps"), &flows.collect::<String>());
    let times = workdir.times("tcp");
    assert_near(times.iter().copied().fold(0.0, f64::max), 48.0, 0.03);
    assert!(times.iter().sum::<f64>() / 40.0 < 46.0, "{times:?}");
}

/// The finish changes no flow's rate, so each flow is delivered one ACK's way back before it is
/// acknowledged: two links of 2 ms, and 40 bytes at 10 Mb/s on each. That holds whether its
/// correction makes it earlier or later.
#[test]
fn a_corrected_flow_is_delivered_before_it_is_acknowledged() {
    let workdir = Workdir::new();
    for variant in ["reno", "sack", "cubic"] {
        let [acked, delivered] = ["acked", "delivered"].map(|finish| {
            let settings =
                format!("queue = 5\n[tcp]\nvariant = '{variant}'\nfinish = '{finish}'\n");
            workdir.list(
                &format!("{}{settings}", star(3, "10Mbps")),
                "1,1,0,100000,0.01\n2,2,0,200000,0.02",
            );
            workdir.times("tcp")
        });
        let ways_back: Vec<f64> = acked.iter().zip(delivered).map(|(a, d)| a - d).collect();
        assert_close(&ways_back, &[0.004_064; 2], 1e-9);
    }
}

/// One at a time, each of these would take a round trip of 100 ms more.
#[test]
fn transfers_on_a_persistent_connection_are_pipelined() {
    use flowtruth::app::{Session, Tag, Transfer};
    use flowtruth::units::{Bytes, NodeId};

    let workdir = Workdir::new();
    workdir.list(
        &format!("{}delay = '25ms'\n[tcp]\nwindow = 64", star(2, "100Mbps")),
        "1,0,1,1,0",
    );
    let scenario = flowtruth::Scenario::load(workdir.path("s.toml")).unwrap();
    let [ours, theirs] = ["tcp", "packet"].map(|name| {
        let engine = flowtruth::Engine::named(name).unwrap();
        let mut session = Session::new(&engine, &scenario).unwrap();
        let block = Transfer::new(NodeId(0), NodeId(1), Bytes(16_384), Tag(0)).persistent();
        for started in 0..200 {
            if started >= 5 {
                session.next_event().unwrap();
            }
            session.start(block).unwrap();
        }
        while session.next_event().is_some() {}
        session.now().0
    });
    assert_near(ours, theirs, 0.15);
}
