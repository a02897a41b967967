//! Networks other than stars.

use flowtruth::units::Seed;
use flowtruth::{Scenario, ScenarioFile};
use rand::{RngExt, SeedableRng};

use crate::support::*;

pub const GRAPH: &str = "[network]\nkind = 'graph'\nlinks = 'links.csv'\n";

/// Writes `links.csv` with both directions of each `a,b,bps,delay_s`.
pub fn wires(workdir: &Workdir, wires: &[&str]) {
    let both = wires.iter().map(|wire| {
        let [a, b, rest] = wire.splitn(3, ',').collect::<Vec<_>>()[..] else {
            panic!("{wire}")
        };
        format!("{a},{b},{rest}\n{b},{a},{rest}\n")
    });
    workdir.write(
        "links.csv",
        format!("from,to,bps,delay_s\n{}", both.collect::<String>()),
    );
}

fn route(workdir: &Workdir, src: &str, dst: &str) -> String {
    workdir.run("generate s.toml --out out").ok();
    let hops = rows(&workdir.read("out/routes.csv"))
        .into_iter()
        .filter(|row| row["src"] == src && row["dst"] == dst);
    hops.map(|row| row["to"].clone())
        .collect::<Vec<_>>()
        .join(" ")
}

/// a and b send through one 4 Mb/s core link. Flow 1 is held to 1 Mb/s by its receiver.
#[test]
fn fluid_models_share_every_link_or_say_that_they_cannot() {
    let workdir = Workdir::new();
    wires(
        &workdir,
        &[
            "a,L,1e7,0.001",
            "b,L,1e7,0.001",
            "L,R,4e6,0.002",
            "R,c,1e6,0.001",
            "R,d,1e7,0.001",
        ],
    );
    workdir.list(GRAPH, "1,a,c,1460000,0\n2,b,d,1460000,0");
    let expected = [
        ("maxmin", 4.0),
        ("maxmin-plain", 4.0),
        ("maxmin-pffla", 4.0),
        ("minshare", 6.0),
        ("naive", 3.0),
    ];
    for (engine, second) in expected {
        assert_close(&workdir.times(engine), &[12.0, second], 1e-12);
    }
    assert_close(&workdir.times("narses"), &[12.004, 1.204], 1e-12);
    for engine in ["maxmin-node", "maxmin-edge", "maxmin-subgraph"] {
        workdir.run(&format!("run s.toml --engine {engine}")).fails(
            2,
            &[engine, "cannot simulate graphs", "network.kind", "maxmin"],
        );
    }
    assert!(
        workdir
            .run("validate s.toml --out out")
            .stderr
            .contains("bottleneck of 1 of 2 flows, and narses cannot see it")
    );
    assert!(workdir.read("out/plots/network.svg").contains(">L</text>"));
}

#[test]
fn ties_go_to_fewer_hops_and_then_to_the_first_link() {
    let workdir = Workdir::new();
    workdir.list(&format!("{GRAPH}hosts = ['a', 'z']"), "1,a,z,1000,0");
    // In floating point, 0.1 + 0.7 is less than 0.8.
    wires(&workdir, &["a,m,1e6,0.1", "m,z,1e6,0.7", "a,z,1e6,0.8"]);
    assert_eq!(route(&workdir, "a", "z"), "z");
    wires(
        &workdir,
        &[
            "m,z,1e6,0.2",
            "a,n,1e6,0.2",
            "a,m,1e6,0.1",
            "n,z,1e6,0.1",
            "a,z,1e6,0.31",
        ],
    );
    assert_eq!(
        [route(&workdir, "a", "z"), route(&workdir, "z", "a")],
        ["n z", "m a"]
    );
}

#[test]
fn routes_are_as_short_as_floyd_and_warshall_find() {
    let workdir = Workdir::new();
    for seed in 0..40 {
        let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(seed);
        let mut best = [[f64::INFINITY; 8]; 8];
        let mut links = "from,to,bps,delay_s\n".to_owned();
        for (a, b) in (0..64).map(|n| (n / 8, n % 8)).filter(|(a, b)| a != b) {
            if b == (a + 1) % 8 || random.random_bool(0.15) {
                best[a][b] = f64::from(random.random_range(0..4));
                links += &format!("{a},{b},1e6,{}\n", best[a][b]);
            }
        }
        for (via, a, b) in (0..512).map(|n| (n / 64, n / 8 % 8, n % 8)) {
            best[a][b] = best[a][b].min(best[a][via] + best[via][b]);
        }
        let workload = "[workload]\nkind = 'random-pairs'\nflows = 30\nsize = '1kB'";
        workdir.write("links.csv", links).write(
            "s.toml",
            format!("{GRAPH}hosts = [0, 1, 2, 3, 4, 5, 6, 7]\n{workload}"),
        );
        let scenario = Scenario::load(workdir.path("s.toml")).unwrap();
        let network = scenario.network();
        for (&src, &dst) in network
            .hosts()
            .iter()
            .zip(network.hosts().iter().cycle().skip(1 + seed as usize % 7))
        {
            let [a, b] = [src, dst].map(|host| network.name(host).parse::<usize>().unwrap());
            let route = network.route(src, dst);
            assert_eq!(network.latency(&route).0, best[a][b]);
            assert_eq!(
                route
                    .iter()
                    .try_fold(src, |at, &link| (network.link(link).from == at)
                        .then(|| network.link(link).to)),
                Some(dst)
            );
        }
    }
}

#[test]
fn a_faulty_graph_is_refused_by_name() {
    let workdir = Workdir::new();
    workdir.list(GRAPH, "1,a,b,1000,0");
    let cases = [
        (
            "a,r,1e6,0\nr,b,1e6,0\nb,r,1e6,0",
            "no route from `b` to `a`",
        ),
        (
            "a,b,1e6,0\nb,a,1e6,0\na,b,2e6,0",
            "links.csv:4: the link from `a` to `b` is repeated",
        ),
        ("a,a,1e6,0", "links.csv:2: the link from `a` goes to itself"),
        ("a,b,0,0", "links.csv:2: a capacity of 0"),
        (
            "x,a,1e6,0\na,x,1e6,0\na,b,1e6,0\nb,a,1e6,0",
            "unknown host `a`",
        ),
    ];
    for (links, message) in cases {
        workdir
            .write("links.csv", format!("from,to,bps,delay_s\n{links}"))
            .run("validate s.toml")
            .fails(2, &[message]);
    }
}

#[test]
fn a_gt_itm_file_takes_its_capacities_and_unit_from_the_scenario() {
    let workdir = Workdir::new();
    let alt = "GRAPH (#nodes #edges id):\n4 6 transtub(0)\n\nVERTICES (index name u v):\n\
        0 T:0.0 1 1\n1 T:0.1 2 2\n\
               2 S:0.0/0.0 3 3\n3 S:0.1/0.0 4 4\n\nEDGES (from-node to-node length a b):\n\
               0 1 20 3\n0 2 5 2\n1 3 5 2\n";
    let network = "[network]\nkind = 'gt-itm'\nfile = 'g.alt'\ncapacity = '10Mbps'\n\
        transit_capacity = '5Mbps'\nlength_unit = '2ms'";
    workdir.write("g.alt", alt).list(network, "1,2,3,1460000,0");
    assert_close(
        &[workdir.times("maxmin")[0], workdir.times("narses")[0]],
        &[2.4, 1.26],
        1e-12,
    );
    workdir
        .write("g.alt", alt.replace("1 3 5 2\n", ""))
        .run("validate s.toml")
        .fails(2, &["g.alt:2: ", "4 arcs"]);
}

#[test]
fn the_bundled_transit_stub_has_600_nodes_and_round_trips_near_90_ms() {
    let file = ScenarioFile::open("transit-stub").unwrap();
    let scenario = file.resolve(None).unwrap();
    let network = scenario.network();
    let flows = scenario.flows();
    assert_eq!(
        network
            .links()
            .iter()
            .map(|link| link.from.index() + 1)
            .max(),
        Some(600)
    );
    let mean = flows
        .iter()
        .map(|flow| network.round_trip(flow.src, flow.dst).0)
        .sum::<f64>()
        / flows.len() as f64;
    assert_close(&[mean], &[0.09], 0.005);
    assert!(file.resolve(Some(Seed(2))).unwrap().network() != network);
    let workdir = Workdir::new();
    assert!(
        workdir
            .run("validate transit-stub --reruns 0 --out out")
            .stderr
            .contains("No core link is a bottleneck")
    );
    assert!(
        ["network", "utilisation", "error-by-round-trip"]
            .iter()
            .all(|plot| workdir.path(&format!("out/plots/{plot}.svg")).exists())
    );
    workdir
        .run("validate out/inputs/scenario.toml --reruns 0 --out again")
        .ok();
    assert!(workdir.read("again/errors.csv") == workdir.read("out/errors.csv"));
}

#[test]
#[ignore = "needs NS-2"]
fn a_chain_of_40_hops_works_in_ns2() {
    let workdir = Workdir::with_ns2();
    workdir.list(
        "[network]\nkind = 'parking-lot'\nrouters = 39\nhosts_per_router = 1\n\
        access = '1Mbps'\ncore = '1Mbps'",
        "1,0,38,1460,0",
    );
    // A SYN, a packet and two ACKs each cross 40 links: 38 of 10 ms, and two of 2 ms.
    assert_close(
        &workdir.times("ns2"),
        &[4.0 * 0.384 + 40.0 * (3.0 * 0.00032 + 0.012)],
        1e-9,
    );
    assert_eq!(workdir.records("ns2"), workdir.records("packet"));
}
