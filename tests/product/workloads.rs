//! What each kind of workload draws.

use std::collections::BTreeSet;

use approx::assert_relative_eq;
use flowtruth::units::Seed;
use flowtruth::{Flow, Scenario, ScenarioFile};

use crate::support::*;

fn draw(network: &str, workload: &str) -> Scenario {
    ScenarioFile::from_toml("s.toml", &format!("{network}\n[workload]\n{workload}"))
        .resolve(None)
        .unwrap()
}

fn mean(flows: &[Flow], value: impl Fn(&Flow) -> f64) -> f64 {
    flows.iter().map(value).sum::<f64>() / flows.len() as f64
}

#[test]
fn a_ring_overlay_joins_in_groups_and_sends_to_its_neighbours() {
    let workload = "kind = 'overlay'\nflows_per_host = 3\nsize = '2MiB'\ntargets = 'ring'\n\
        join_group = 4\nstart_within = '20s'";
    let scenario = draw(&star(10, "1Mbps"), workload);
    let pairs: BTreeSet<_> = scenario
        .flows()
        .iter()
        .map(|flow| (flow.src.0, flow.dst.0))
        .collect();
    assert_eq!(
        pairs,
        (0..10)
            .flat_map(|src| (1..=3).map(move |step| (src, (src + step) % 10)))
            .collect()
    );
    assert!(
        scenario
            .flows()
            .iter()
            .all(|flow| (flow.start.0 / 20.0) as u32 == flow.src.0 / 4)
    );
}

#[test]
fn capacities_follow_their_mix() {
    let network = "[network]\nhosts = [{ count = 10000, mix = [{ share = '20%', up = '1Mbps', \
        down = '2Mbps' },\
                   { share = 0.8, up = '3Mbps', down = '4Mbps' }] }]";
    let scenario = draw(network, "kind = 'random-pairs'\nflows = 500\nsize = '1kB'");
    let slow = scenario
        .network()
        .links()
        .chunks(2)
        .filter(|pair| [pair[0].capacity.0, pair[1].capacity.0] == [1e6, 2e6]);
    assert_relative_eq!(slow.count() as f64, 2000.0, epsilon = 150.0);
    assert!(
        scenario
            .flows()
            .iter()
            .all(|flow| flow.start.0 == 0.0 && flow.bytes.0 == 1000)
    );
}

#[test]
fn a_download_fetches_from_distinct_servers_at_once() {
    let workload = "kind = 'download'\nclients = 3\nrequests = 9000\nwarm_up = 1000\n\
        interval = '2s'\nfragment_size = '1MiB'";
    let scenario = draw(&star(8, "1Mbps"), workload);
    for (index, request) in scenario.flows().chunks(4).enumerate() {
        let first = &request[0];
        let servers = request
            .iter()
            .map(|flow| flow.src.0)
            .collect::<BTreeSet<_>>();
        assert!(servers.len() == 4 && servers.iter().all(|&server| server >= 3) && first.dst.0 < 3);
        let expected = (
            first.dst,
            first.start,
            index as u64,
            1_048_589,
            index < 1000,
        );
        assert!(request.iter().all(|flow| (
            flow.dst,
            flow.start,
            flow.request.unwrap().0,
            flow.bytes.0,
            flow.warm_up
        ) == expected));
    }
    assert_relative_eq!(
        scenario.flows()[39_999].start.0,
        20_000.0,
        max_relative = 0.03
    );
}

/// Each distribution with its mean and median from the textbook formulas.
#[test]
fn poisson_flows_have_their_sizes_and_their_load() {
    let cases = [
        ("'100kB'", 1e5, 1e5),
        ("{ kind = 'uniform', min = '10kB', max = '30kB' }", 2e4, 2e4),
        ("{ kind = 'exponential', mean = '100kB' }", 1e5, 69_315.0),
        (
            "{ kind = 'log-normal', mean = '100kB', sigma = 1 }",
            1e5,
            60_653.0,
        ),
        (
            "{ kind = 'pareto', min = '10kB', max = '1MB', shape = 1 }",
            46_517.0,
            19_802.0,
        ),
        (
            "{ kind = 'pareto', min = '10kB', max = '1MB', shape = 1.5 }",
            27_027.0,
            15_863.0,
        ),
    ];
    for (size, mean_size, median) in cases {
        let scenario = draw(
            &star(4, "10Mbps"),
            &format!("kind = 'poisson'\nflows = 100000\nload = '40%'\nsize = {size}"),
        );
        let flows = scenario.flows();
        let mut sizes: Vec<u64> = flows.iter().map(|flow| flow.bytes.0).collect();
        assert_relative_eq!(
            *sizes.select_nth_unstable(50_000).1 as f64,
            median,
            max_relative = 0.02
        );
        assert_relative_eq!(
            mean(flows, |flow| flow.bytes.0 as f64),
            mean_size,
            max_relative = 0.02
        );
        let bits = 1e5 * mean_size * 8.0 * 1500.0 / 1460.0;
        assert_relative_eq!(bits / flows[99_999].start.0 / 4e7, 0.4, max_relative = 0.01);
    }
}

#[test]
fn a_rate_gives_exponential_gaps() {
    let scenario = draw(
        &star(4, "10Mbps"),
        "kind = 'poisson'\nflows = 50000\nrate = '600/min'\nsize = '1kB'",
    );
    let long_gaps = scenario
        .flows()
        .windows(2)
        .filter(|pair| (pair[1].start - pair[0].start).0 > 0.1)
        .count();
    assert_relative_eq!(long_gaps as f64 / 5e4, (-1f64).exp(), epsilon = 0.01);
}

/// The recordings' flow lists pin the samplers: a change in `rand` would show here.
#[test]
fn bundled_scenarios_draw_their_recorded_flows_and_only_for_their_seed() {
    for folder in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/reference-data")).unwrap()
    {
        let folder = folder.unwrap();
        if !folder.path().join("provenance.toml").exists() {
            continue;
        }
        let file = ScenarioFile::open(folder.file_name()).unwrap();
        let stored = Scenario::load(folder.path().join("scenario.toml")).unwrap();
        assert!(file.resolve(None).unwrap().flows() == stored.flows());
        assert_eq!(
            file.resolve(Some(Seed(2))).unwrap().flows() == stored.flows(),
            folder.file_name() == "tiny"
        );
    }
}

#[test]
fn the_order_of_a_list_does_not_matter() {
    let workdir = Workdir::new();
    let settings = format!("{}queue = 4", star(3, "1Mbps"));
    let sorted = workdir
        .list(&settings, "1,0,2,90000,0\n2,1,2,90000,0\n10,0,1,9000,0.1")
        .records("packet");
    assert_eq!(
        workdir
            .list(&settings, "10,0,1,9000,0.1\n2,1,2,90000,0\n1,0,2,90000,0")
            .records("packet"),
        sorted
    );
    assert_eq!(column(&sorted, "flow"), [1.0, 2.0, 10.0]);
}
