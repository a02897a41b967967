//! Lasting connections at packet level, against real NS-2.

use flowtruth::app::{Event, Session, Tag, Transfer};
use flowtruth::units::{Bytes, Instant, NodeId};
use flowtruth::{Engine, Scenario};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::support::*;

/// A time, a sender, a receiver and a number of packets.
type Schedule = Vec<(f64, u32, u32, u64)>;

/// The times at which a connection has nothing left to send, which is when NS-2 calls `done`.
fn drained(engine: &str, scenario: &Scenario, schedule: &Schedule) -> Vec<f64> {
    let engine = Engine::named(engine).unwrap();
    let mut session = Session::new(&engine, scenario).unwrap();
    (0..)
        .zip(schedule)
        .for_each(|(index, item)| session.set_timer(Instant(item.0), Tag(index)));
    let mut open = std::collections::BTreeMap::new();
    let mut times = Vec::new();
    while let Some(event) = session.next_event() {
        let (Event::Timer(tag) | Event::Finished { tag, .. }) = event else {
            unreachable!()
        };
        let (_, src, dst, packets) = schedule[tag.0 as usize];
        let count: &mut u32 = open.entry((src, dst)).or_default();
        if event == Event::Timer(tag) {
            session
                .start(
                    Transfer::new(NodeId(src), NodeId(dst), Bytes(1460 * packets), tag)
                        .persistent(),
                )
                .unwrap();
            *count += 1;
        } else {
            *count -= 1;
            times.extend((*count == 0).then_some(session.now().0));
        }
    }
    times
}

/// Reuse with the window kept, restarts after 0.2 s of idling, and data added while some is in
/// flight.
fn reuse_and_restart() -> Schedule {
    [
        (0.0, 12),
        (0.1, 12),
        (0.2, 12),
        (0.5, 12),
        (1.5, 3),
        (10.0, 12),
        (10.005, 12),
        (200.0, 12),
    ]
    .map(|(time, packets)| (time, 0, 1, packets))
    .to_vec()
}

const RECORDED_BY_NS2: [f64; 7] = [
    0.045520, 0.123664, 0.223664, 0.546656, 1.522128, 10.061920, 200.046656,
];

#[test]
fn reuse_and_idle_restart_take_as_long_as_in_ns2() {
    let scenario = Scenario::load("tiny").unwrap();
    assert_close(
        &drained("packet", &scenario, &reuse_and_restart()),
        &RECORDED_BY_NS2,
        1e-9,
    );
    assert_close(
        &drained("tcp", &scenario, &reuse_and_restart())[..5],
        &RECORDED_BY_NS2[..5],
        1e-6,
    );
}

const DRIVER: &str = r#"
proc more {src dst packets} {
    global ns node tcp
    if {![info exists tcp($src,$dst)]} {
        set tcp($src,$dst) [new Agent/TCP/Reno]
        set sink [new Agent/TCPSink]
        $ns attach-agent $node($src) $tcp($src,$dst)
        $ns attach-agent $node($dst) $sink
        $ns connect $tcp($src,$dst) $sink
    }
    $tcp($src,$dst) advanceby $packets
}
Agent/TCP instproc done {} { global ns; puts [$ns now] }
$defaultRNG seed 1
setting Agent/TCP packetSize_ 1460
setting Agent/TCP windowInit_ 2
"#;

#[test]
#[ignore = "needs NS-2"]
fn lasting_connections_equal_live_ns2() {
    let workdir = Workdir::with_ns2();
    for case in 0..std::env::var("FLOWTRUTH_SEEDS").map_or(60, |count| count.parse().unwrap()) {
        let random = &mut rand::rngs::ChaCha8Rng::seed_from_u64(case);
        let mut pick = |choices: &[f64]| {
            if case == 0 {
                choices[0]
            } else {
                *choices.choose(random).unwrap()
            }
        };
        let rate = pick(&[1e7, 1e6, 2e5]);
        let delay = pick(&[0.002, 0.03, 0.2]);
        let queue = pick(&[50.0, 10.0, 4.0]);
        let window = pick(&[20.0, 5.0, 64.0]);
        let span = pick(&[3.0, 30.0, 300.0]);
        let item = |_| {
            let src = random.random_range(0..3);
            (
                random.random_range(0.0..span),
                src,
                (src + random.random_range(1..3)) % 3,
                *[1, 2, 12, 12, 50].choose(random).unwrap(),
            )
        };
        let schedule: Schedule = if case == 0 {
            reuse_and_restart()
        } else {
            (0..80).map(item).collect()
        };
        let hosts: String = (0..3)
            .map(|host| format!("{host} {host} {rate} {rate} {delay} "))
            .collect();
        let starts: String = schedule
            .iter()
            .map(|(time, src, dst, packets)| {
                format!("$ns at {time} \"more {src} {dst} {packets}\"\n")
            })
            .collect();
        let setup = include_str!("../../ns2/setup.tcl");
        workdir.write(
            "s.tcl",
            format!(
                "{setup}{DRIVER}setting Agent/TCP window_ {window}\n\
            star {queue} {{{hosts}}}\n{starts}$ns at 3000 \"exit 0\"\n$ns run\n"
            ),
        );
        let theirs: Vec<f64> = Ran::of(workdir.program(&workdir.ns).arg("s.tcl"))
            .ok()
            .split_whitespace()
            .map(|time| time.parse().unwrap())
            .collect();
        workdir.list(
            &format!(
                "{}delay = '{delay}s'\nqueue = {queue}\n[tcp]\nwindow = {window}",
                star(3, &format!("{rate}bps"))
            ),
            "1,0,1,1,0",
        );
        let ours = drained(
            "packet",
            &Scenario::load(workdir.path("s.toml")).unwrap(),
            &schedule,
        );
        let difference = ours
            .iter()
            .zip(&theirs)
            .find(|(ours, theirs)| (*ours - *theirs).abs() > 1e-9);
        assert!(
            ours.len() == theirs.len() && difference.is_none(),
            "case {case}: {difference:?}"
        );
    }
}
