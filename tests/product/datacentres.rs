//! Datacentre and Topology Zoo networks, and their workloads.

use std::collections::{BTreeMap, BTreeSet};

use flowtruth::{Engine, Scenario, ScenarioFile, app};

use crate::support::{Workdir, assert_close, column, rows, star};

const SPEEDS: &str = "access = '10Gbps'\ncore = '10Gbps'";
const PERMUTATION: &str = "[workload]\nkind = 'permutation'\nsize = '10kB'";
const HPCC: &str = "[network]\nkind = 'hpcc'\nfile = 'topology.txt'\n";

fn scenario(toml: &str) -> Scenario {
    ScenarioFile::from_toml("s.toml", toml)
        .resolve(None)
        .unwrap()
}

/// The capacity and the delay of each link that `generate` writes for `s.toml`.
fn links(workdir: &Workdir, notes: &[&str]) -> BTreeMap<String, [f64; 2]> {
    workdir.run("generate s.toml --out g").says(notes);
    let link = |row: &crate::support::Row| {
        let values = ["bps", "delay_s"].map(|name| row[name].parse().unwrap());
        (format!("{}>{}", row["from"], row["to"]), values)
    };
    rows(&workdir.read("g/links.csv"))
        .iter()
        .map(link)
        .collect()
}

#[test]
fn a_fat_tree_has_k_ports_on_every_switch() {
    let scenario = scenario(&format!(
        "[network]\nkind = 'fat-tree'\nk = 6\n{SPEEDS}\n{PERMUTATION}"
    ));
    let network = scenario.network();
    let mut ports = BTreeMap::<_, usize>::new();
    for link in network.links() {
        *ports.entry(link.from).or_default() += 1;
        assert_eq!(link.delay.0, 1e-6);
    }
    let having = |count| ports.values().filter(|&&ports| ports == count).count();
    assert_eq!([having(1), having(6), ports.len()], [54, 45, 99]);
    let hops = [1, 3, 9].map(|host| {
        network
            .route(network.hosts()[0], network.hosts()[host])
            .len()
    });
    assert_eq!(hops, [2, 4, 6]);
    let flows = scenario.flows();
    let senders: BTreeSet<_> = flows.iter().map(|flow| flow.src).collect();
    let receivers: BTreeSet<_> = flows.iter().map(|flow| flow.dst).collect();
    assert_eq!([flows.len(), senders.len(), receivers.len()], [54; 3]);
}

#[test]
fn odd_and_huge_networks_are_refused() {
    let workdir = Workdir::new();
    for (keys, phrase) in [
        ("kind = 'fat-tree'\nk = 5", "odd"),
        ("kind = 'fat-tree'\nk = 1000", "251250000 nodes"),
        (
            "kind = 'fat-tree'\nk = 1000000\nhosts_per_leaf = 1000000",
            "at most",
        ),
        (
            "kind = 'leaf-spine'\nleaves = 9000\nspines = 9000\nhosts_per_leaf = 1",
            "links",
        ),
    ] {
        workdir.write(
            "s.toml",
            format!("[network]\n{keys}\n{SPEEDS}\n{PERMUTATION}"),
        );
        workdir
            .run("run s.toml --engine maxmin")
            .fails(2, &["s.toml:", phrase]);
    }
}

#[test]
fn link_load_is_that_of_the_busiest_link() {
    // Of a host's flows 12 in 15 leave its leaf, so 4 hosts put 3.2 hosts' worth on 2 uplinks.
    for (routing, access_load) in [("ecmp", 0.6 / 1.6), ("shortest", 0.6 / 3.2)] {
        let scenario = scenario(&format!(
            "[network]\nkind = 'leaf-spine'\nleaves = 4\nspines = 2\nhosts_per_leaf = 4\n{SPEEDS}\n\
             routing = '{routing}'\n\
             [workload]\nkind = 'poisson'\nflows = 40000\nlink_load = 0.6\nsize = '14600B'"
        ));
        let span = scenario.flows().last().unwrap().start.0;
        let mut loads = vec![0.0; scenario.network().links().len()];
        for link in scenario.flows().iter().flat_map(|flow| flow.route()) {
            loads[link.0 as usize] += 8.0 * 15000.0 / 1e10 / span;
        }
        let busiest = loads.iter().copied().fold(0.0, f64::max);
        assert_close(&[busiest, loads[0]], &[0.6, access_load], 0.03);
    }
}

#[test]
fn the_usual_sizes_have_their_published_shape() {
    for (kind, size, share) in [
        ("web-search", 200_000, 0.6),
        ("data-mining", 1460, 0.5),
        ("data-mining", 7 * 1460, 0.8),
    ] {
        let scenario = scenario(&format!(
            "{}[workload]\nkind = 'random-pairs'\nflows = 10000\nsize = {{ kind = '{kind}' }}",
            star(2, "1Gbps")
        ));
        let smaller = scenario
            .flows()
            .iter()
            .filter(|flow| flow.bytes.0 <= size)
            .count();
        assert_close(&[smaller as f64 / 1e4], &[share], 0.015);
    }
}

#[test]
fn incast_answers_are_one_request_whatever_the_background() {
    let toml = format!(
        "{}[workload]\nkind = 'incast'\nrequests = 20\nsenders = 5\n\
         size = '8kB'\ninterval = '1s'\n",
        star(9, "1Gbps")
    );
    let plain = scenario(&toml);
    for (second, answers) in plain.flows().chunks(5).enumerate() {
        assert_eq!(
            answers
                .iter()
                .map(|flow| flow.src)
                .collect::<BTreeSet<_>>()
                .len(),
            5
        );
        for flow in answers {
            assert_eq!(
                (flow.dst.0, flow.start.0, flow.request.unwrap().0),
                (0, second as f64, second as u64)
            );
        }
    }
    let busy = scenario(&format!(
        "{toml}background = {{ rate = '100/s', size = '1kB' }}"
    ));
    let (answers, others): (Vec<_>, Vec<_>) = busy
        .flows()
        .iter()
        .cloned()
        .partition(|flow| flow.request.is_some());
    assert!(answers.len() == 100 && answers == plain.flows());
    assert!((1850..2150).contains(&others.len()), "{}", others.len());
}

fn job_time(engine: &str, network: &str, keys: &str) -> Option<f64> {
    let scenario = scenario(&format!(
        "{network}[workload]\nkind = 'collective'\nsize = '5.84MB'\n{keys}"
    ));
    app::run(&Engine::named(engine).unwrap(), &scenario)
        .unwrap()
        .outcomes
        .figure("job_time_s")
}

#[test]
fn a_collective_takes_the_time_of_its_steps() {
    // A chunk is 1.46 MB, which takes 1.2 s.
    let even = star(4, "10Mbps");
    let uneven = "[network]\nhosts = [{ count = 3, up = '10Mbps', down = '10Mbps' }, \
                  { count = 1, up = '5Mbps', down = '10Mbps' }]\n";
    let ring = "operation = 'all-reduce'";
    let times = [
        job_time("maxmin", &even, ring),
        job_time("maxmin", uneven, ring),
        job_time("maxmin", &even, "operation = 'all-to-all'"),
        job_time(
            "maxmin",
            &even,
            "operation = 'all-to-all'\niterations = 3\ncompute = '1s'",
        ),
    ];
    assert_close(&times.map(Option::unwrap), &[7.2, 14.4, 3.6, 12.8], 1e-9);
    // At packet level each link also carries 40 bytes of ACK for 1500 of data.
    let on_packets = job_time("packet", &even, ring).unwrap();
    assert!(on_packets >= 7.2 * 1540.0 / 1500.0, "{on_packets}");
    assert_eq!(
        job_time("maxmin", &format!("stop_at = '7s'\n{even}"), ring),
        None
    );
}

#[test]
fn each_step_of_a_ring_starts_when_its_sender_has_sent_and_received_the_one_before() {
    let scenario = scenario(&format!(
        "[network]\nkind = 'fat-tree'\nk = 4\n{SPEEDS}\n[workload]\nkind = 'collective'\n\
         operation = 'all-reduce'\nsize = '300kB'\nranks = 6\nplacement = 'random'"
    ));
    let run = app::run(&Engine::named("packet").unwrap(), &scenario).unwrap();
    let workdir = Workdir::new();
    run.records
        .write_csv(std::fs::File::create(workdir.path("r.csv")).unwrap())
        .unwrap();
    let transfers = rows(&workdir.read("r.csv"));
    assert_eq!(transfers.len(), 6 * 10);
    for host in transfers[..6].iter().map(|row| &row["src"]) {
        let [sent, received] = ["src", "dst"].map(|end| {
            let own = transfers.iter().filter(|row| row[end] == *host);
            own.cloned().collect::<Vec<_>>()
        });
        let ends = column(&sent, "finish_s")
            .into_iter()
            .zip(column(&received, "finish_s"));
        let ready: Vec<f64> = ends.map(|(sent, received)| sent.max(received)).collect();
        assert_close(&column(&sent, "start_s")[1..], &ready[..9], 1e-12);
    }
    let last = column(&transfers, "finish_s")
        .into_iter()
        .fold(0.0, f64::max);
    assert_close(
        &[run.outcomes.figure("job_time_s").unwrap()],
        &[last],
        1e-12,
    );
}

#[test]
fn an_htsim_matrix_is_read_by_its_keys() {
    let workdir = Workdir::new();
    let toml = format!(
        "{}[workload]\nkind = 'list'\nflows = 'm.cm'\n",
        star(3, "10Mbps")
    );
    workdir.write("s.toml", &toml);
    let matrix =
        |lines: &str| format!("Nodes 3\nConnections 2\n0->1 id 7 start 0 size 1460000\n{lines}\n");
    workdir.write("m.cm", matrix("2->0 size 146000 start 2000000000000 id 3"));
    let records = rows(
        &workdir
            .run("run s.toml --engine maxmin")
            .says(&["picoseconds"]),
    );
    assert_eq!(column(&records, "flow"), [3.0, 7.0]);
    assert_close(&column(&records, "finish_s"), &[2.12, 1.2], 1e-9);
    workdir.write("s.toml", format!("{toml}start_unit = 'ns'"));
    assert_eq!(column(&workdir.records("maxmin"), "start_s"), [2000.0, 0.0]);
    for (line, phrases) in [
        ("2->0 id 3 trigger 1 size 5", ["m.cm:4", "triggers"]),
        ("2->9 id 3 start 0 size 5", ["m.cm:4", "unknown host"]),
        ("2->0 id 7 start 0 size 5", ["m.cm:4", "repeated"]),
        ("2->0 id 3 start 0", ["m.cm:4", "no `size`"]),
        ("", ["m.cm:2", "announces 2"]),
    ] {
        workdir
            .write("m.cm", matrix(line))
            .run("run s.toml --engine maxmin")
            .fails(2, &phrases);
    }
}

#[test]
fn an_hpcc_topology_keeps_its_numbers_and_sums_parallel_links() {
    let workdir = Workdir::new();
    workdir.write("s.toml", format!("{HPCC}{PERMUTATION}"));
    let file =
        |last: &str| format!("3 1 3\n1\n0 1 100Gbps 0.001ms 0\n1 0 25Gbps 1000ns 0\n{last}\n");
    workdir.write(
        "topology.txt",
        file("2 1 40000000000bps 2us 0.000\n1 3 1Gbps 1us 0\n\nFirst line: ..."),
    );
    let links = links(
        &workdir,
        &["summed capacity: `0` to `1`.", "the 1 after those"],
    );
    assert_eq!(
        (links.len(), links["1>0"], links["1>2"]),
        (4, [125e9, 1e-6], [40e9, 2e-6])
    );
    for (last, phrases) in [
        ("2 1 1Gbps 1us 0.001", ["topology.txt:5", "error rate"]),
        ("3 1 1Gbps 1us 0", ["topology.txt:5", "no node 3"]),
        ("2 1 1000 1us 0", ["topology.txt:5", "no unit"]),
        ("0 1 1Gbps 1us 0", ["disconnected", "host 2"]),
        ("", ["topology.txt:1", "announces 3 links"]),
    ] {
        workdir
            .write("topology.txt", file(last))
            .run("run s.toml --engine maxmin")
            .fails(2, &phrases);
    }
}

#[test]
fn a_host_on_two_leaves_does_not_forward_between_them() {
    let workdir = Workdir::new();
    let wires =
        ["0 3", "1 4", "2 3", "2 4", "3 5", "4 5"].map(|ends| format!("{ends} 1Gbps 1us 0\n"));
    workdir.write("topology.txt", format!("6 3 6\n3 4 5\n{}", wires.concat()));
    let flows: String = (0..30).map(|id| format!("{id},0,1,1000,0\n")).collect();
    workdir
        .list(HPCC, &flows)
        .run("generate s.toml --out g")
        .ok();
    assert!(
        rows(&workdir.read("g/routes.csv"))
            .iter()
            .all(|hop| hop["to"] != "2")
    );
}

#[test]
fn hpcc_files_that_we_write_give_the_same_times() {
    let workdir = Workdir::new();
    let network = format!("[network]\nkind = 'fat-tree'\nk = 4\n{SPEEDS}\ndelay_spread = '3us'\n");
    workdir.write("s.toml", format!("{network}{PERMUTATION}"));
    workdir.run("generate s.toml --out g --also hpcc").ok();
    assert!(
        workdir
            .read("g/topology.txt")
            .starts_with("36 20 48\n16 17 ")
    );
    workdir.write(
        "g/hpcc.toml",
        format!("{HPCC}[workload]\nkind = 'list'\nflows = 'flow.txt'"),
    );
    let theirs = rows(&workdir.run("run g/hpcc.toml --engine packet").ok());
    assert_eq!(column(&theirs, "fct_s"), workdir.times("packet"));
    let adsl = "[network]\nhosts = [{ count = 2, up = '1Mbps', down = '8Mbps' }]\n";
    workdir.write("s.toml", format!("{adsl}{PERMUTATION}"));
    workdir
        .run("generate s.toml --out h --also hpcc")
        .says(&["no topology.txt", "both ways"]);
}

#[test]
fn zoo_graphs_get_delays_from_coordinates_and_say_what_was_assumed() {
    let workdir = Workdir::new();
    for (kind, file) in [
        ("gml", include_str!("../data/zoo.gml")),
        ("graphml", include_str!("../data/zoo.graphml")),
    ] {
        let toml = format!("{PERMUTATION}\n[network]\nkind = '{kind}'\nfile = 'zoo'\n");
        workdir.write("zoo", file).write("s.toml", &toml);
        let plain = links(
            &workdir,
            &[
                "summed capacity",
                "2 Mb/s, the median",
                "no coordinates",
                "`1` to `A & <b>`",
            ],
        );
        // A degree of the equator is 111.195 km.
        assert_close(&plain["1>0"], &[3e6, 111.195 / 200_000.0], 1e-8);
        workdir.write(
            "s.toml",
            format!("{toml}capacity = '7Mbps'\ndelay = '9ms'\naccess = '5Mbps'"),
        );
        let given = links(&workdir, &["7 Mb/s, from `capacity`", "9 ms, from `delay`"]);
        assert_eq!(
            (given.len(), given["A & <b>>r1"], given["2>A & <b>"]),
            (10, [7e6, 0.009], [5e6, 0.0])
        );
    }
    workdir.run("validate s.toml --out o").ok();
    let drawing = workdir.read("o/plots/network.svg");
    assert!(drawing.contains("A &amp; &lt;b&gt;") && !drawing.contains("<b>"));
}

#[test]
fn a_faulty_zoo_graph_is_refused() {
    let workdir = Workdir::new();
    let nodes: String = (0..4)
        .map(|id| format!("node [ id {id} label \"x\" ]\n"))
        .collect();
    let edge = |a, b| format!("edge [ source {a} target {b} LinkSpeedRaw 1e6 ]\n");
    let graph = |edges: &[String]| format!("graph [\n{nodes}{}]", edges.concat());
    for (kind, file, phrases) in [
        (
            "gml",
            graph(&[edge(0, 1), edge(2, 3)]),
            ["disconnected", "`x (0)` to `x (2)`"],
        ),
        (
            "gml",
            graph(&[edge(0, 1), edge(1, 2)]),
            ["disconnected", "`x (3)` has no edge"],
        ),
        (
            "gml",
            graph(&[edge(0, 1), edge(1, 7)]),
            ["zoo:7", "no node has the id"],
        ),
        (
            "gml",
            graph(&[edge(0, 1)]).replace("LinkSpeedRaw", "x"),
            ["no speed", "capacity ="],
        ),
        ("gml", "a [\n".repeat(200_000), ["zoo:65", "nested"]),
        (
            "gml",
            "graph [\nnode [ id 0".to_owned(),
            ["zoo:2", "cut short"],
        ),
        (
            "graphml",
            format!("<graphml>{}", "<a>\n".repeat(200_000)),
            ["zoo:64", "nested"],
        ),
        ("graphml", graph(&[]), ["no `<graph>`", "gml"]),
    ] {
        let toml =
            format!("{PERMUTATION}\n[network]\nkind = '{kind}'\nfile = 'zoo'\ndelay = '1ms'");
        workdir.write("zoo", file).write("s.toml", toml);
        workdir.run("run s.toml --engine maxmin").fails(2, &phrases);
    }
}

#[test]
fn a_duplex_row_is_a_link_both_ways() {
    let workdir = Workdir::new();
    workdir.write(
        "s.toml",
        format!("[network]\nkind = 'graph'\nlinks = 'l.csv'\nduplex = true\n{PERMUTATION}"),
    );
    let file = "from,to,bps,delay_s\na,r,1e6,0.1\nr,b,2e6,0.2\n";
    let links = links(workdir.write("l.csv", file), &[]);
    assert_eq!(
        (links.len(), links["r>a"], links["b>r"]),
        (4, [1e6, 0.1], [2e6, 0.2])
    );
    workdir.write("l.csv", format!("{file}r,a,1e6,0.1\n"));
    workdir
        .run("run s.toml --engine maxmin")
        .fails(2, &["l.csv:4", "duplex"]);
}

#[test]
fn a_clos_network_is_drawn_in_its_layers() {
    let workdir = Workdir::new();
    workdir.write(
        "s.toml",
        format!("[network]\nkind = 'fat-tree'\nk = 4\n{SPEEDS}\n{PERMUTATION}"),
    );
    workdir.run("validate s.toml --out o").ok();
    let drawing = workdir.read("o/plots/network.svg");
    let mut rows = BTreeMap::<u32, usize>::new();
    for circle in drawing
        .split("<circle")
        .filter(|circle| circle.contains("<title>"))
    {
        let height = circle
            .split("cy=\"")
            .nth(1)
            .and_then(|rest| rest.split('.').next());
        *rows.entry(height.unwrap().parse().unwrap()).or_default() += 1;
    }
    assert_eq!(rows.into_values().collect::<Vec<_>>(), [4, 8, 8, 16]);
}
