//! Seeded random scenarios for tests. NS-2 can run every one.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::ops::Range;

use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::scenario::Scenario;

pub(super) const CASES_IN_CI: Range<u64> = 0..480;
/// The first of those are stars, and the rest graphs.
pub(super) const STARS: u64 = 320;

/// Each of the cases from this one on also draws a variant, timers, queues and the like.
pub(crate) const FIRST_VARIED: u64 = 1_000_000;

fn pick<T: Copy>(random: &mut ChaCha8Rng, choices: &[T]) -> T {
    *choices.choose(random).unwrap()
}

/// A tree, often with more links that give equal-cost paths, or routes that differ each way. Nodes
/// from `hosts` on are routers.
fn random_links(random: &mut ChaCha8Rng, hosts: usize, rates: &[f64], delays: &[f64]) -> String {
    let nodes = hosts + random.random_range(0..8);
    let mut pairs: BTreeSet<_> = (1..nodes)
        .map(|node| (random.random_range(0..node), node))
        .flat_map(|(a, b)| [(a, b), (b, a)])
        .collect();
    let extras = (0..pick(random, &[0, 4, 20]))
        .map(|_| (random.random_range(0..nodes), random.random_range(0..nodes)));
    pairs.extend(extras.filter(|(a, b)| a != b));
    let (rates, delays) = if random.random() {
        (rates, delays)
    } else {
        (&[pick(random, rates)][..], &[pick(random, delays)][..])
    };
    let row = |(a, b)| {
        format!(
            "{a},{b},{},{},{}\n",
            pick(random, rates),
            pick(random, delays),
            pick(random, &["", "", "3", "100"])
        )
    };
    format!(
        "from,to,bps,delay_s,queue\n{}",
        pairs.into_iter().map(row).collect::<String>()
    )
}

/// Further keys for `[network]` and for `[tcp]`.
fn random_settings(random: &mut ChaCha8Rng, is_fast: bool) -> (String, String) {
    let red = format!(
        "red = {{ min = {}, max = {}, weight = {}, max_probability = {} }}",
        pick(random, &[0.5, 1.0, 2.0]),
        pick(random, &[3, 5, 15]),
        pick(random, &[0.002, 0.05, 0.3, 1.0]),
        pick(random, &[0.02, 0.1, 0.3, 1.0])
    );
    let marker = format!("ecn_threshold = {}", pick(random, &[1, 2, 3, 5, 10]));
    let single = format!("queues = [{{ to = 0, {red} }}, {{ from = 1, {marker} }}]");
    let queues = pick(random, &["", "", "", &red, &red, &marker, &single]).to_owned();
    let (delays, timeouts) = match is_fast {
        true => (["5us", "1.2us", "100us"], ["0s", "100us", "1ms", "5ms"]),
        false => (["40ms", "200ms", "1.2ms"], ["200ms", "200ms", "10ms", "1s"]),
    };
    let tcp = format!(
        "variant = '{}'\ndelayed_ack = '{}'\nmin_rto = '{}'\ninitial_rto = '{}'\nclock_tick = \
         '{}'\n\
         ecn = {}\nhandshake = {}\nfinish = '{}'\n",
        pick(random, &["reno", "newreno", "sack"]),
        if random.random_bool(0.4) {
            pick(random, &delays)
        } else {
            "0s"
        },
        pick(random, &timeouts),
        if is_fast {
            pick(random, &["1ms", "10ms"])
        } else {
            pick(random, &["3s", "1s", "100ms"])
        },
        if is_fast {
            pick(random, &["1us", "100us"])
        } else {
            pick(random, &["10ms", "10ms", "1ms", "1us", "100ms"])
        },
        random.random_bool(0.5),
        random.random_bool(0.6),
        pick(random, &["acked", "acked", "delivered"]),
    );
    (queues, tcp)
}

/// Round numbers make ties likely, and odd ones make them unlikely.
pub(crate) fn random_case(case: u64) -> Scenario {
    let random = &mut ChaCha8Rng::seed_from_u64(case);
    let rates = [
        56e3,
        384e3,
        1e6,
        1.5e6,
        1e7,
        1e7,
        1e8,
        1e9,
        random.random_range(56e3..1e8),
    ];
    let delays = [
        0.0,
        1e-4,
        0.0012,
        0.002,
        0.002,
        0.0023,
        0.02,
        0.15,
        random.random_range(0.0..0.05),
    ];
    let is_varied = case >= FIRST_VARIED;
    let is_fast = is_varied && random.random_bool(0.25);
    let (queues, more_tcp) = if is_varied {
        random_settings(random, is_fast)
    } else {
        Default::default()
    };
    let rates = if is_fast {
        &[1e10, 1e10, 1e9, 4e10, random.random_range(1e9..1e11)]
    } else {
        &rates[..]
    };
    let delays = if is_fast {
        &[1e-6, 1e-6, 1.2e-6, 5e-6, random.random_range(0.0..2e-5)]
    } else {
        &delays[..]
    };
    // NS-2's RED takes real time for each packet that an idle link could have sent.
    let has_red = queues.contains("red");
    let rates = if has_red && !is_fast {
        &rates[1..5]
    } else {
        rates
    };
    let stop_at = if has_red && is_fast {
        "stop_at = '30ms'"
    } else {
        ""
    };
    let hosts = random.random_range(2..=9);
    let alike = random.random_bool(0.4);
    let mut nodes = "node,up_bps,down_bps,delay_s\n".to_owned();
    let mut row = String::new();
    for host in 0..hosts {
        if host == 0 || !alike {
            let up = pick(random, rates);
            row = format!(
                "{up},{},{}",
                if alike { up } else { pick(random, rates) },
                pick(random, delays)
            );
        }
        writeln!(nodes, "{host},{row}").unwrap();
    }
    let segment = pick(random, &[1460, 1460, 1460, 536, 1000, 8960, 40]);
    let spread = pick(random, &[0.0, 0.0, 0.01, 1.0, 20.0]);
    let incast = random.random_bool(0.3);
    let spread = if is_fast { spread / 1000.0 } else { spread };
    let mut flows = "flow,src,dst,bytes,start_s\n".to_owned();
    let (flow_counts, packet_counts) = match is_varied {
        true => ([1, 2, 5, 8, 12, 20], [1, 4, 30, 100, 400]),
        false => ([1, 2, 5, 12, 25, 40], [1, 4, 30, 300, 1500]),
    };
    for flow in 0..pick(random, &flow_counts) {
        let dst = if incast {
            0
        } else {
            random.random_range(0..hosts)
        };
        let src = (dst + random.random_range(1..hosts)) % hosts;
        let most_packets = pick(random, &packet_counts);
        let start = spread
            * if random.random() {
                pick(random, &[0.0, 0.5, 1.0])
            } else {
                random.random()
            };
        writeln!(
            flows,
            "{flow},{src},{dst},{},{start}",
            random.random_range(1..=most_packets * segment)
        )
        .unwrap();
    }
    let network = match case % CASES_IN_CI.end < STARS {
        true => "nodes = 'nodes.csv'".to_owned(),
        false => format!(
            "kind = 'graph'\nlinks = 'links.csv'\nhosts = {:?}",
            (0..hosts).collect::<Vec<_>>()
        ),
    };
    let toml = format!(
        "seed = {}\n{}\n[network]\n{network}\n{queues}\nqueue = {}\n\
         [tcp]\n{more_tcp}segment = '{segment}B'\nwindow = {}\ninitial_window = {}\n\
         [workload]\nkind = 'list'\nflows = 'flows.csv'\n",
        pick(
            random,
            &[
                0,
                1,
                case,
                2_147_483_646,
                2_147_483_647,
                (case % FIRST_VARIED) << 40
            ]
        ),
        if random.random_bool(0.1) && stop_at.is_empty() {
            "stop_at = '1s'"
        } else {
            stop_at
        },
        pick(random, &[2, 2, 3, 5, 8, 20, 50, 500]),
        pick(random, &[1, 2, 3, 7, 20, 20, 64, 1000]),
        pick(random, &[1, 2, 2, 4, 10]),
    );
    let links = random_links(random, hosts, rates, delays);
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in [
        ("scenario.toml", toml),
        ("nodes.csv", nodes),
        ("links.csv", links),
        ("flows.csv", flows),
    ] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    Scenario::load(folder.path().join("scenario.toml")).unwrap()
}
