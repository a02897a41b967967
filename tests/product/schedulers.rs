//! `lock`, `slots` and `reserve`, promises, guests and monitoring. A flow of 1,460,000 bytes is 12
//! Mb on the wire.

use flowtruth::app::{Event, Session, Tag, Transfer};
use flowtruth::units::{BitRate, Bytes, Instant, NodeId};
use flowtruth::{Engine, Scenario, ScenarioFile};
use rand::{RngExt, SeedableRng};

use crate::support::*;

fn promised(settings: &str, flows: &str) -> Workdir {
    let workdir = Workdir::new();
    workdir.list(settings, "").write(
        "flows.csv",
        format!("flow,src,dst,bytes,start_s,min_bps,deadline_s\n{flows}"),
    );
    workdir
}

/// Flow 2 waits for flow 1's receiver, and flow 3 behind it at their sender. Flow 4 goes the other
/// way.
#[test]
fn lock_serves_one_at_a_time_in_order() {
    let workdir = Workdir::new();
    workdir.list(
        &star(4, "10Mbps"),
        "1,0,2,1460000,0\n2,1,2,1460000,0.1\n3,1,3,1460000,0.2\n4,2,0,1460000,0.3",
    );
    assert_close(
        &column(&workdir.records("lock"), "finish_s"),
        &[1.2, 2.4, 3.6, 1.5],
        1e-9,
    );
}

/// 10 Mb/s over 2.92 MB makes three slots, in which a chunk of 24 Mb takes 7.2 s. Flow 1 has four
/// chunks and a half; flow 2 gets the slot that its second round leaves. A slot of the 1 Mb/s host
/// is its whole link.
#[test]
fn slots_hold_chunks_at_the_slower_end() {
    let workdir = Workdir::new();
    let network = "network.hosts = [{ count = 4, up = '10Mbps', down = '10Mbps' }, \
        { up = '1Mbps', down = '1Mbps' }]\nfluid.chunk = '2.92MB'";
    workdir.list(
        network,
        "1,0,1,13140000,0\n2,0,2,1460000,1\n3,3,4,5840000,0",
    );
    assert_close(
        &column(&workdir.records("slots"), "finish_s"),
        &[14.4, 10.8, 48.0],
        1e-9,
    );
}

/// Silvestre and Monnet's Figure 2: a reservation of 40% gets 50% beside one flow, and 40% beside
/// two, which get 30% each.
#[test]
fn a_reservation_is_a_floor_under_max_min() {
    let flows = "1,0,1,1460000,0,4000000,\n2,0,2,1460000,0,,\n";
    assert_close(
        &promised(&star(4, "10Mbps"), flows).times("reserve"),
        &[2.4, 2.4],
        1e-9,
    );
    let workdir = promised(&star(4, "10Mbps"), &format!("{flows}3,0,3,1460000,0,,"));
    assert_close(&workdir.times("reserve"), &[3.0, 3.6, 3.6], 1e-9);
    assert_close(&workdir.times("maxmin"), &[3.6; 3], 1e-9);
}

/// Flow 2's deadline asks for 4 Mb/s, which fills the link exactly. Flow 3 does not fit; flow 4
/// does, just as flow 1 ends.
#[test]
fn floors_that_do_not_fit_are_rejected_and_every_engine_is_held_to_them() {
    let workdir = promised(
        &star(4, "10Mbps"),
        "1,0,1,1460000,0,6000000,\n2,0,2,1460000,0,,3\n3,0,3,1460000,1,1,\n\
         4,0,3,1460000,2,6000000,",
    );
    let records = workdir.records("reserve");
    assert_eq!(
        records
            .iter()
            .map(|row| &*row["status"])
            .collect::<Vec<_>>(),
        ["finished", "finished", "rejected", "finished"]
    );
    assert_close(&column(&records[..2], "fct_s"), &[2.0, 3.0], 1e-9);
    assert!(
        workdir
            .run("validate s.toml --truth maxmin --model reserve,naive --out out")
            .ok()
            .contains("SLAs missed")
    );
    let promises = workdir.json("out/summary.json")["promises"].clone();
    let counts = |engine: usize| {
        [
            ("slas", "missed"),
            ("slas", "rejected"),
            ("deadlines", "missed"),
        ]
        .map(|(kind, fate)| promises[engine][kind][fate].as_u64().unwrap())
    };
    assert_eq!(
        [counts(0), counts(1), counts(2)],
        [[2, 0, 1], [1, 1, 0], [0, 0, 0]]
    );
}

#[test]
fn an_admitted_flow_never_falls_below_its_floor() {
    let scenario = ScenarioFile::open("parking-lot")
        .unwrap()
        .resolve(None)
        .unwrap();
    let engine = Engine::named("reserve").unwrap();
    let hosts = scenario.network().hosts();
    let mut session = Session::new(&engine, &scenario).unwrap();
    let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(1);
    let mut latest = [0.0; 1000];
    let mut rejected = 0;
    (0..1000)
        .for_each(|index| session.set_timer(Instant(random.random_range(0.0..100.0)), Tag(index)));
    while let Some(event) = session.next_event() {
        match event {
            Event::Timer(tag) => {
                let src = random.random_range(0..hosts.len());
                let (dst, floor): (NodeId, f64) = (
                    hosts[(src + random.random_range(1..hosts.len())) % hosts.len()],
                    [0.0, 1e6, 2.5e6, 1e7][random.random_range(0..4)],
                );
                latest[tag.0 as usize] = session.now().0 + 12e6 / floor;
                session
                    .start(
                        Transfer::new(hosts[src], dst, Bytes(1_460_000), tag)
                            .with_min_rate(BitRate(floor)),
                    )
                    .unwrap();
            }
            Event::Finished { tag, .. } => {
                assert!(session.now().0 <= latest[tag.0 as usize] + 1e-6)
            }
            _ => rejected += 1,
        }
    }
    assert!((100..700).contains(&rejected));
    assert!(
        session
            .finish()
            .unwrap()
            .records
            .rows()
            .iter()
            .all(|row| row.status != flowtruth::Status::Unfinished)
    );
}

#[test]
fn a_class_is_promised_to_what_its_hosts_receive() {
    let workdir = Workdir::new();
    workdir
        .write("classes.csv", "class,min_bps\ngold,8000000\nplain,")
        .write("hosts.csv", "node,class\n1,gold\n2,plain");
    workdir.list(
        &format!(
            "sla = {{ classes = 'classes.csv', hosts = 'hosts.csv' }}\n{}",
            star(3, "10Mbps")
        ),
        "1,0,1,1460000,0\n2,0,2,1460000,0",
    );
    assert_close(&workdir.times("reserve"), &[1.5, 2.4], 1e-9);
    workdir
        .write("hosts.csv", "node,class\n1,gilt")
        .run("run s.toml --engine reserve")
        .fails(2, &["hosts.csv:2", "unknown class"]);
    for (rows, phrase) in [
        ("", "lists no hosts"),
        ("9,gold", "is no host"),
        ("1,gold\n1,plain", "listed twice"),
    ] {
        workdir.write("hosts.csv", format!("node,class\n{rows}"));
        workdir
            .run("run s.toml --engine reserve")
            .fails(2, &["hosts.csv:", phrase]);
    }
    workdir.list(
        &format!("sla.classes = 'classes.csv'\n{}", star(3, "10Mbps")),
        "1,0,1,1460000,0",
    );
    for (share, sum) in [("0", "0"), ("60", "60"), ("150%", "1.5")] {
        workdir.write(
            "classes.csv",
            format!("class,min_bps,share\ngold,8000000,{share}"),
        );
        workdir
            .run("run s.toml --engine reserve")
            .fails(2, &[&format!("add up to {sum}")]);
    }
}

/// Guests of 2 and 20 Mb/s send at once under a host of 10 Mb/s: they get 2 and 8.
#[test]
fn guests_are_held_by_their_own_limit_and_by_their_hosts() {
    let workdir = Workdir::new();
    let groups = "network.hosts = [{ up = '10Mbps', down = '10Mbps', guests = [{ up = '2Mbps', \
        down = '2Mbps' }, { up = '20Mbps', down = '20Mbps' }] },
                                   { up = '100Mbps', down = '100Mbps' }]";
    workdir.write(
        "nodes.csv",
        "node,up_bps,down_bps,guest_of\n0,1e7,1e7,\n0g0,2e6,2e6,0\n0g1,2e7,2e7,0\n1,1e8,1e8,",
    );
    for network in [groups, "network.nodes = 'nodes.csv'"] {
        workdir.list(network, "1,0g0,1,1460000,0\n2,0g1,1,1460000,0");
        assert_close(&workdir.times("reserve"), &[6.0, 1.5], 1e-9);
        assert_close(&workdir.times("packet"), &[6.0, 1.5], 0.25);
        workdir.run("generate s.toml --out out").ok();
        assert!(
            Scenario::load(workdir.path("out/scenario.toml"))
                .unwrap()
                .network()
                == Scenario::load(workdir.path("s.toml")).unwrap().network()
        );
    }
}

/// One flow from 0.5 s to 1.7 s, sampled every second and at the end.
#[test]
fn the_monitor_samples_each_host() {
    let workdir = Workdir::new();
    workdir
        .list(&star(2, "10Mbps"), "1,0,1,1460000,0.5")
        .run("validate s.toml --monitor 1s --model maxmin,lock,tcp --out out")
        .ok();
    for (engine, bytes, part) in [
        ("maxmin", 1.0, 1e-9),
        ("lock", 1.0, 1e-9),
        ("packet", 4e4, 0.04),
        ("tcp", 4e4, 0.04),
    ] {
        let sender: Vec<Row> = rows(&workdir.read(&format!("out/monitor/{engine}.csv")))
            .into_iter()
            .filter(|row| row["node"] == "0")
            .collect();
        assert_close(
            &column(&sender, "bytes_sent"),
            &[1_460_000.0 * 0.5 / 1.2, 1_460_000.0],
            bytes,
        );
        assert_close(
            &[
                column(&sender, "up_utilisation"),
                column(&sender, "active"),
                column(&sender, "finished"),
            ]
            .concat(),
            &[0.5, 1.0, 1.0, 0.0, 0.0, 1.0],
            part,
        );
    }
    assert!(
        workdir
            .read("out/report.html")
            .contains("Uplink utilisation")
    );
}
