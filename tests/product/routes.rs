//! ECMP and the user's own routes.

use std::collections::{BTreeMap, BTreeSet};

use flowtruth::app::{Session, Tag, Transfer};
use flowtruth::units::{Bytes, LinkId, Seed};
use flowtruth::{Engine, Scenario, ScenarioFile};

use crate::support::{Ran, Workdir, assert_close, column, rows};

const FAT_TREE: &str = "[network]\nkind = 'fat-tree'\nk = 8\naccess = '1Gbps'\ncore = '1Gbps'\n";
/// Hosts 0 and 1 are on leaf0, and hosts 2 and 3 on leaf1.
const TWO_SPINES: &str = "[network]\nkind = 'leaf-spine'\nleaves = 2\nspines = 2\n\
                          hosts_per_leaf = 2\naccess = '10Mbps'\ncore = '10Mbps'\n";
const TWO_FLOWS: &str = "0,0,2,1460000,0\n1,1,3,1460000,0\n";

/// The rows of a route through these nodes.
fn hops(owner: &str, nodes: &str) -> String {
    let nodes: Vec<&str> = nodes.split(' ').collect();
    let hops = nodes.windows(2).enumerate();
    hops.map(|(hop, ends)| format!("{owner},{hop},{},{}\n", ends[0], ends[1]))
        .collect()
}

fn routes(scenario: &Scenario) -> Vec<(Vec<LinkId>, Vec<LinkId>)> {
    let flows = scenario.flows().iter();
    flows
        .map(|flow| (flow.route().to_vec(), flow.ack_route().to_vec()))
        .collect()
}

#[test]
fn ecmp_uses_every_path_evenly_and_each_seed_draws_anew() {
    let workdir = Workdir::new();
    // Ids in steps of 16 would all take one path under a hash that kept their low bits.
    let flows: String = (0..8000)
        .map(|id| format!("{},0,127,1000,0\n", 16 * id))
        .collect();
    workdir.list(FAT_TREE, &flows);
    let file = ScenarioFile::open(workdir.path("s.toml")).unwrap();
    let [first, again, other] =
        [1, 1, 2].map(|seed| routes(&file.resolve(Some(Seed(seed))).unwrap()));
    assert!(first == again);
    let mut paths = BTreeMap::<_, f64>::new();
    for (data, _) in &first {
        assert_eq!(data.len(), 6);
        *paths.entry(data).or_default() += 1.0;
    }
    // With 15 degrees of freedom, chi-squared passes 37.7 once in a thousand times.
    let chi_squared: f64 = paths
        .values()
        .map(|count| (count - 500.0).powi(2) / 500.0)
        .sum();
    assert!(paths.len() == 16 && chi_squared < 37.7, "{paths:?}");
    assert_eq!(
        first.iter().collect::<BTreeSet<_>>().len(),
        16 * 16,
        "ACKs choose on their own"
    );
    let kept = first.iter().zip(&other).filter(|(a, b)| a.0 == b.0).count();
    assert!((400..600).contains(&kept), "{kept} of 8000 kept their path");
}

#[test]
fn resolved_files_give_back_the_same_routes() {
    let workdir = Workdir::new();
    let workload = "[workload]\nkind = 'random-pairs'\nflows = 60\nsize = '30kB'";
    workdir.write("s.toml", format!("{TWO_SPINES}{workload}"));
    workdir.run("generate s.toml --out g").ok();
    assert!(
        workdir
            .read("g/routes.csv")
            .starts_with("flow,way,hop,from,to\n")
    );
    let [own, resolved] =
        ["s.toml", "g/scenario.toml"].map(|name| Scenario::load(workdir.path(name)).unwrap());
    assert!(routes(&own) == routes(&resolved));
    workdir
        .run("generate s.toml --out h --also simgrid")
        .fails(2, &["one route for each pair"]);
}

#[test]
fn shortest_routes_warn_of_unused_paths() {
    let workdir = Workdir::new();
    workdir.list(&format!("{TWO_SPINES}routing = 'shortest'"), TWO_FLOWS);
    let records = workdir
        .run("run s.toml --engine maxmin")
        .says(&["2 of the 2 flows", "routing = \"ecmp\""]);
    assert_close(&column(&rows(&records), "fct_s"), &[2.4, 2.4], 1e-9);
    assert_eq!(workdir.run("run dumbbell --engine naive").stderr, "");
}

#[test]
fn engines_follow_the_users_routes_in_either_layout() {
    let workdir = Workdir::new();
    workdir.list(&format!("{TWO_SPINES}routes = 'own.csv'"), TWO_FLOWS);
    for (header, owners) in [
        ("src,dst", ["0,2", "1,3"]),
        ("flow,way", ["0,data", "1,data"]),
    ] {
        for (spine, time) in [("spine1", 2.4), ("spine0", 1.2)] {
            let first = hops(owners[0], "0 leaf0 spine1 leaf1 2");
            let second = hops(owners[1], &format!("1 leaf0 {spine} leaf1 3"));
            workdir.write("own.csv", format!("{header},hop,from,to\n{second}{first}"));
            workdir
                .run("run s.toml --engine naive")
                .says(&["ACKs retrace"]);
            assert_close(&workdir.times("maxmin"), &[time; 2], 1e-9);
            let longest = workdir.times("packet").into_iter().fold(0.0, f64::max);
            assert_close(&[longest], &[time], 0.01);
        }
    }
}

#[test]
fn a_faulty_route_is_refused_at_its_line() {
    let workdir = Workdir::new();
    workdir.list(&format!("{TWO_SPINES}routes = 'own.csv'"), "0,0,2,1000,0\n");
    let by_pair = |rows: &str| format!("src,dst,hop,from,to\n{rows}");
    let by_flow = |rows: &str| format!("flow,way,hop,from,to\n{rows}");
    let cases = [
        (
            by_pair("0,2,0,0,leaf0\n0,2,1,spine0,leaf1\n"),
            ["own.csv:3", "skips a link"],
        ),
        (
            by_pair(&hops("0,2", "0 leaf0 leaf1 2")),
            ["own.csv:3", "no link from"],
        ),
        (
            by_pair(&hops("0,2", "0 leaf0 spine0 leaf0")),
            ["own.csv:4", "comes back to"],
        ),
        (
            by_pair(&hops("0,2", "0 leaf0 spine0")),
            ["own.csv:3", "ends at"],
        ),
        (
            by_pair(&hops("0,2", "0 leaf9")),
            ["own.csv:2", "unknown node"],
        ),
        (
            by_pair(&hops("0,1", "0 leaf0 1").repeat(2)),
            ["own.csv:4", "hop 0 twice"],
        ),
        (
            by_pair(&hops("0,1", "0 leaf0 1")),
            ["s.toml:", "no route from `0` to `2`"],
        ),
        (
            by_flow(&hops("0,data", "0 leaf0 1")),
            ["flow 0", "should go from `0` to `2`"],
        ),
        (by_flow(&hops("0,back", "0 leaf0 1")), ["own.csv:2", "way"]),
        (by_pair(""), ["own.csv:1", "empty"]),
    ];
    for (routes, phrases) in cases {
        workdir
            .write("own.csv", routes)
            .run("run s.toml --engine maxmin")
            .fails(2, &phrases);
    }
}

#[test]
fn a_transfers_route_does_not_depend_on_what_other_hosts_started_before_it() {
    let toml = format!("{FAT_TREE}[workload]\nkind = 'permutation'\nsize = '1kB'");
    let scenario = ScenarioFile::from_toml("s.toml", &toml)
        .resolve(None)
        .unwrap();
    let hosts = scenario.network().hosts();
    let engine = Engine::named("maxmin").unwrap();
    let routes_of_host_0 = |senders: &[usize]| {
        let mut session = Session::new(&engine, &scenario).unwrap();
        for &sender in senders.iter().cycle().take(40 * senders.len()) {
            session
                .start(Transfer::new(
                    hosts[sender],
                    hosts[127],
                    Bytes(1000),
                    Tag(0),
                ))
                .unwrap();
        }
        while session.next_event().is_some() {}
        let replay = session.finish().unwrap().replay(&scenario).unwrap();
        let own = replay.flows().iter().filter(|flow| flow.src == hosts[0]);
        own.map(|flow| flow.route().to_vec()).collect::<Vec<_>>()
    };
    let alone = routes_of_host_0(&[0]);
    assert_eq!(alone, routes_of_host_0(&[5, 0, 9]));
    assert!(alone.iter().collect::<BTreeSet<_>>().len() > 8);
}

fn crowded() -> Workdir {
    let workdir = Workdir::new();
    let workload = "[workload]\nkind = 'poisson'\nflows = 60\nload = 0.8\nsize = '300kB'";
    workdir.write("s.toml", format!("{TWO_SPINES}{workload}"));
    workdir.run("generate s.toml --out .").ok();
    workdir
}

#[test]
#[ignore = "needs Python"]
fn the_example_simulator_reads_routes_by_flow() {
    let workdir = crowded();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/simulator.py");
    let files = [script, "links.csv", "flows.csv", "out.csv", "routes.csv"];
    Ran::of(workdir.program("python3").args(files)).ok();
    assert_same_finishes(&workdir, &workdir.read("out.csv"), "minshare");
}

#[test]
#[ignore = "needs SimGrid"]
fn the_simgrid_driver_reads_routes_by_flow() {
    let workdir = crowded();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/adapters/simgrid/driver.cpp");
    Ran::of(
        workdir
            .program("c++")
            .args(["-std=c++17", source, "-o", "driver", "-lsimgrid"]),
    )
    .ok();
    let printed = Ran::of(
        workdir
            .program(workdir.path("driver"))
            .args(["links.csv", "flows.csv"]),
    )
    .ok();
    assert_same_finishes(&workdir, &printed, "maxmin");
}

#[track_caller]
fn assert_same_finishes(workdir: &Workdir, csv: &str, engine: &str) {
    let mut theirs = rows(csv);
    theirs.sort_by_key(|row| row["flow"].parse::<u64>().unwrap());
    let ours = workdir.records(engine);
    assert_close(
        &column(&theirs, "finish_s"),
        &column(&ours, "finish_s"),
        1e-4,
    );
}
