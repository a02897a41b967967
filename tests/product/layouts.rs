//! Workloads and networks in the layouts that people bring: each is read rightly, or refused.

use crate::support::*;

const ONE_FLOW: &str = "[workload]\nkind = 'random-pairs'\nflows = 1\nsize = '10kB'";

/// Generates from a scenario that names the file `f`.
fn generate(workdir: &Workdir, scenario: &str, content: impl AsRef<[u8]>) -> Ran {
    workdir
        .write("s.toml", scenario)
        .write("f", content)
        .run("generate s.toml --out out")
}

fn list(keys: &str) -> String {
    format!(
        "{}[workload]\nkind = 'list'\nflows = 'f'\n{keys}",
        star(4, "10Gbps")
    )
}

/// A generated table's rows, with numbers in their shortest form.
fn table(workdir: &Workdir, name: &str) -> Vec<String> {
    let short = |cell: &str| {
        cell.parse::<f64>()
            .map_or(cell.to_owned(), |number| number.to_string())
    };
    let text = workdir.read(&format!("out/{name}.csv"));
    text.lines()
        .skip(1)
        .map(|line| line.split(',').map(short).collect::<Vec<_>>().join(" "))
        .collect()
}

#[test]
fn each_fork_of_hpcc_is_told_by_its_cells() {
    let workdir = Workdir::new();
    let cases = [
        ("1\n2 3 3 100 7000 2.5\n", "0 2 3 7000 2.5", "hpcc"),
        (
            "1\n2 3 3 7000 2.5\nprose follows\n",
            "0 2 3 7000 2.5",
            "conweave",
        ),
        ("1\n41 2 3 3 100 7000 2.5\n", "41 2 3 7000 2.5", "parsimon"),
        ("1\n2 3 3 7 2.0 9.5\n", "0 2 3 7000 2", "ns3-rdma"),
        // 70000 is no port, and 2.5 is no size.
        ("1\n2 3 3 70000 2 9\n", "0 2 3 70000000 2", "ns3-rdma"),
        ("1\n2 3 3 7 2.5 9\n", "0 2 3 7000 2.5", "ns3-rdma"),
        (
            "# by hand\n1,,,,\n\n2,3,3,7000,2.5\n",
            "0 2 3 7000 2.5",
            "conweave",
        ),
    ];
    for (content, flow, fork) in cases {
        let mean = format!("mean size of {} bytes", flow.split(' ').nth(3).unwrap());
        generate(&workdir, &list(""), content).says(&[&format!("read as {fork}"), &mean]);
        assert_eq!(table(&workdir, "flows"), [flow]);
    }
    workdir
        .run("validate s.toml --model naive --reruns 0 --out report")
        .says(&["read as conweave"]);
    assert!(
        workdir
            .read("report/report.html")
            .contains("mean size of 7000 bytes")
    );
}

#[test]
fn a_list_that_fits_two_layouts_or_none_is_refused() {
    let workdir = Workdir::new();
    let both = "1\n2 3 3 70 2 9\n";
    generate(&workdir, &list(""), both)
        .fails(2, &["f:1: ", "format = \"hpcc\"", "format = \"ns3-rdma\""]);
    generate(&workdir, &list("format = 'HPCC'"), both).ok();
    assert_eq!(table(&workdir, "flows"), ["0 2 3 2 9"]);
    generate(&workdir, &list("format = 'ns3-rdma'\nunit = '500B'"), both)
        .says(&["stop times are not simulated"]);
    assert_eq!(table(&workdir, "flows"), ["0 2 3 35000 2"]);
    let refusals = [
        // With a stop time after HPCC's columns, this is as wide as Parsimon's.
        ("1\n0 1 3 100 7000 2 9\n", "f:2: group is 100"),
        ("2\n0 1 3 7000 2\n0 1 100 7000 2\n", "f:3: group is 100"),
        (
            "1\n0 1 3 10000000 2.0 2.5\n",
            "f:2: ns3-rdma would cut this flow short",
        ),
        ("0,2,3,3,100,7000,2\n", "f:1: the sixth cell is a number"),
    ];
    for (content, message) in refusals {
        generate(&workdir, &list(""), content).fails(2, &[message, "help: "]);
    }
    generate(&workdir, &list(""), "2\n0 1 3 7000 2\n0 1 4 7000 2\n")
        .says(&["2 priority groups are not simulated"]);
}

fn sized(keys: &str) -> String {
    let workload =
        format!("kind = 'random-pairs'\nflows = 400\nsize = {{ kind = 'CDF', file = 'f'{keys} }}");
    format!("{}[workload]\n{workload}", star(2, "1Gbps"))
}

/// The means are worked out by hand: the sum of each interval's probability times its mean size.
#[test]
fn a_distribution_says_how_it_was_read() {
    let workdir = Workdir::new();
    let cases = [
        ("100 0\n300 1\n", "", "as bytes", 200, [100, 300]),
        ("1 kB,0\n3 kB,1\n", "", "as bytes", 2000, [1000, 3000]),
        (
            "CDF;Size (kB)\n0;1\n1;3\n",
            "",
            "as bytes",
            2000,
            [1000, 3000],
        ),
        (
            "packets,probability,note\n2,0,a\n4,1,b\n",
            "",
            "as packets of 1460",
            4380,
            [2920, 5840],
        ),
        (
            "2 1 0\n4 1 1\n",
            "",
            "warning: f: sizes are read as packets of 1460 bytes",
            4380,
            [2920, 5840],
        ),
        (
            "0 1 0\n30000000 1 1\n",
            "",
            "warning: f: sizes are read as bytes",
            15_000_000,
            [1, 30_000_000],
        ),
        (
            "2 30 0.75\n6 40 1\n",
            ", unit = '1kB'",
            "is a count",
            2500,
            [2000, 6000],
        ),
        ("200 30 75\n600 10 100\n", "", "is a count", 250, [200, 600]),
        ("300\n200 0.75\n600 1\n", "", "in steps", 300, [200, 600]),
        (
            "250\n200 0.75\n600 1\n",
            "",
            "uniform between rows",
            250,
            [200, 600],
        ),
        (
            "2\n200 0.75\n600 1\n",
            "",
            "uniform between rows",
            250,
            [200, 600],
        ),
        (
            "315\n200 0.75\n600 1\n",
            "",
            "warning: f: the first line gives 315",
            300,
            [200, 600],
        ),
        (
            "200 0.75\n600 1\n",
            ", interpolation = 'steps'",
            "in steps",
            300,
            [200, 600],
        ),
    ];
    for (content, keys, reading, mean, [least, most]) in cases {
        generate(&workdir, &sized(keys), content)
            .says(&[reading, &format!("mean size is {mean} bytes")]);
        let sizes = column(&rows(&workdir.read("out/flows.csv")), "bytes");
        assert!(
            sizes
                .iter()
                .all(|size| (f64::from(least)..=f64::from(most)).contains(size)),
            "{content}"
        );
        assert_close(
            &[sizes.iter().sum::<f64>() / 400.0 / f64::from(mean)],
            &[1.0],
            0.12,
        );
        assert!(mean != 300 || sizes.iter().all(|size| [200.0, 600.0].contains(size)));
    }
}

#[test]
fn a_distribution_with_two_readings_is_refused() {
    let workdir = Workdir::new();
    let either = "300 1 0\n90000 1 1\n";
    generate(&workdir, &sized(""), either)
        .fails(2, &["f:1: ", "unit = \"1B\"", "unit = \"1460B\""]);
    generate(&workdir, &sized(", unit = '1B'"), either).ok();
    assert!(
        column(&rows(&workdir.read("out/flows.csv")), "bytes")
            .iter()
            .all(|&size| size <= 90_000.0)
    );
    generate(&workdir, &sized(""), "9000\n200 0.75\n600 1\n").fails(2, &["f:1: ", "interpolation"]);
    generate(&workdir, &sized(""), "100 200 0.9\n200 900 1\n")
        .fails(2, &["f:1: ", "middle column"]);
}

fn graph() -> String {
    format!("[network]\nkind = 'Graph'\nlinks = 'f'\n{ONE_FLOW}")
}

#[test]
fn no_column_is_dropped_in_silence() {
    let workdir = Workdir::new();
    let links = |name: &str, cell: &str| {
        format!("from,to,bps,delay_s,{name}\na,b,1e7,0.001,0\nb,a,1e7,0.001,{cell}\n")
    };
    for name in [
        "loss",
        "Packet Loss (%)",
        "error_rate",
        "jitter_ms",
        "mtu",
        "weight",
        "PLR",
    ] {
        generate(&workdir, &graph(), links(name, "5"))
            .fails(2, &["f:3: ", &format!("`{name}` is not simulated")]);
    }
    generate(&workdir, &graph(), links("loss", "0.0")).ok();
    generate(&workdir, &graph(), links("colour", "red")).says(&["warning: f: ", "`colour`"]);
    assert_eq!(
        generate(&workdir, &graph(), links("Note", "slow")).stderr,
        ""
    );
    let hosts = format!("network.nodes = 'f'\n{ONE_FLOW}");
    generate(&workdir, &hosts, "node,up_bps,down_bps,loss\na,1,1,0.1\n")
        .fails(2, &["f:2: ", "`loss`"]);
    generate(
        &workdir,
        &list(""),
        "flow,src,dst,bytes,start_s,priority\n1,0,1,5,0,2\n",
    )
    .fails(2, &["f:2: ", "`priority`"]);
    let classes = format!("sla.classes = 'f'\n{}{ONE_FLOW}", star(2, "1Mbps"));
    generate(&workdir, &classes, "class,min_bps,share,max_bps\na,1,1,9\n")
        .fails(2, &["f:2: ", "`max_bps`"]);
}

#[test]
fn units_may_stand_in_cells_or_in_the_header() {
    let workdir = Workdir::new();
    let hosts = format!("[network]\nkind = 'Star'\nnodes = 'f'\n{ONE_FLOW}");
    let forms = [
        "node,up_bps,down_bps,delay_s\na,10 Mbps,2.5MB/s,2 ms\nb,1e7,20000 kb/s,0.002\n",
        "node;up;down;delay\na;10 Mbps;2,5 MB/s;2 ms\nb;0,01 Gb/s;20Mbps;2000 µs\n",
        "node up down delay\na 10 Mbps 20 Mbps 2 ms\nb 10Mbps 20Mbps 2ms\n",
        "node,up_mbps,Down (B/s),Delay [ms]\na,10,2500000,2\nb,10,2500000,2\n",
        "Node  Up (Mbps)   Down (Mbps)  Delay (ms)\na     10          20           2\nb     \
         10          20           2\n",
        "node\t\tUp (Mb/s)\tdown_bps\t\tdelay_s\na\t10\t\t\t2e7\t0.002\nb\t\t10\t2e7\t0.002\n",
    ];
    for form in forms {
        generate(&workdir, &hosts, form).ok();
        assert_eq!(
            table(&workdir, "nodes"),
            ["a 10000000 20000000 0.002", "b 10000000 20000000 0.002"],
            "{form}"
        );
    }
    generate(
        &workdir,
        &graph(),
        "from,to,bandwidth,delay\na,b,1 Gbps,5 us\nb,a,1 Gbps,5 us\n",
    )
    .ok();
    assert_eq!(table(&workdir, "links")[0], "a b 1000000000 0.000005 50");
    for form in [
        "flow,src,dst,bytes,start_s\n1,0,1,1.1 MB,250 ms",
        "flow,src,dst,Size (kB),start_ms\n1,0,1,1100,250",
    ] {
        generate(&workdir, &list(""), form).ok();
        assert_eq!(table(&workdir, "flows"), ["1 0 1 1100000 0.25"]);
    }
    for (cells, message) in [
        ("2 ms,0", "bytes: `2ms`"),
        ("1 KB,0", "1024s"),
        ("5,1 MB", "start_s: `1MB`"),
    ] {
        generate(&workdir, &list(""), format!("{FLOWS_HEADER}1,0,1,{cells}"))
            .fails(2, &["f:2: ", message]);
    }
}

#[test]
fn a_row_of_totals_or_units_is_not_taken_for_data() {
    let workdir = Workdir::new();
    let hosts = format!("network.nodes = 'f'\n{ONE_FLOW}");
    generate(
        &workdir,
        &hosts,
        "```csv\nnode,up_bps,down_bps\n-,bps,(bps)\n0,１００,100\n1E+00,100,100\nTotal,200,200\n```\n",
    )
    .ok();
    assert_eq!(
        table(&workdir, "nodes"),
        ["0 100 100 0.002", "1 100 100 0.002"]
    );
    generate(
        &workdir,
        &hosts,
        "node,up_bps,down_bps\na,1,1\nb,1,1\nTotal,2,2\n",
    )
    .fails(2, &["f:4: ", "spreadsheet's total"]);
    generate(
        &workdir,
        &hosts,
        "node,up_bps,down_bps\n,(Mbps),(Mbps)\na,1,1\n",
    )
    .fails(2, &["f:2: ", "holds units"]);
}

#[test]
fn an_empty_cell_between_tabs_stays_empty() {
    let workdir = Workdir::new();
    // Without its empty cells, each row would have one for each name.
    generate(
        &workdir,
        &list(""),
        "\tflow\tsrc\tdst\tbytes\trequest\tstart_s\n0\t1\t2\t3\t900\t\t4\n",
    )
    .ok();
    assert_eq!(table(&workdir, "flows"), ["1 2 3 900 4"]);
}

#[test]
fn an_edge_that_is_listed_twice_is_one_link() {
    let workdir = Workdir::new();
    let scenario = format!(
        "[network]\nkind = 'GT_ITM'\nfile = 'f'\ncapacity = '1Mbps'\nlength_unit = '1ms'\n\
         {ONE_FLOW}"
    );
    let file = |arcs: u32, again: &str| {
        format!("GRAPH\n2 {arcs} x\nVERTICES\n0 T:0 1\n1 S:0 1\nEDGES\n0 1 7 0\n{again}\n")
    };
    for (arcs, again) in [(4, "0 1 7 0"), (2, "1 0 7 0")] {
        generate(&workdir, &scenario, file(arcs, again)).says(&["listed twice is one link"]);
        assert_eq!(
            table(&workdir, "links"),
            ["0 1 1000000 0.007 50", "1 0 1000000 0.007 50"]
        );
    }
    generate(&workdir, &scenario, file(4, "1 0 8 0")).fails(2, &["f:8: ", "length 8 instead of 7"]);
}

#[test]
fn links_that_go_one_way_are_blamed() {
    let workdir = Workdir::new();
    let scenario = "network = { kind = 'graph', links = 'f' }\n\
        workload = { kind = 'poisson', flows = 9, load = 0.5, size = '1MB' }";
    let links = |pairs: &[&str]| {
        pairs
            .iter()
            .fold("from,to,bps,delay_s\n".to_owned(), |all, pair| {
                all + pair + ",1e7,0.001\n"
            })
    };
    generate(&workdir, scenario, links(&["x,s", "s,y"]))
        .fails(2, &["no host can reach another", "one-way"]);
    generate(
        &workdir,
        scenario,
        links(&["x,s", "s,x", "y,s", "s,y", "z,s"]),
    )
    .fails(2, &["no route from `x` to `z`"]);
}

#[test]
fn a_known_file_that_is_not_read_is_named() {
    let workdir = Workdir::new();
    let cases = [
        (
            "<?xml version='1.0'?>\n<platform version=\"4.1\">\n</platform>\n",
            "f:2: this is a SimGrid platform",
        ),
        (
            "Topology: ( 2 Nodes, 1 Edges )\nModel (1 - RTWaxman): 2\n",
            "f:1: this is a BRITE topology",
        ),
        (
            "7 @Oslo,+Norway + bb (1) -> <9> =a.example r0\n",
            "f:1: this is a Rocketfuel map",
        ),
        (
            "Oslo,+Norway7 Bergen,+Norway9 4\n",
            "f:1: this is a Rocketfuel list",
        ),
    ];
    for (content, message) in cases {
        generate(&workdir, &graph(), content).fails(2, &[message, "convert it"]);
        workdir.run("import f").fails(2, &[message]);
        workdir.run("validate ./f").fails(2, &[message]);
    }
}

#[test]
fn a_torrents_content_leaves_out_its_padding() {
    let workdir = Workdir::new();
    let scenario =
        star(2, "10Mbps") + "[workload]\nkind = 'bittorrent'\ntorrent = 'f'\nblock = '1460B'";
    // Files of 2920 and 1460 bytes. Padding takes the first to a whole piece of 14600.
    let tree = "9:file treed1:ad0:d6:lengthi2920eee3:dird6:lengthd0:d6:lengthi1460eeeee";
    let files = |padding: &str| {
        format!("5:filesld6:lengthi2920e4:pathl1:aeed{padding}ed6:lengthi1460e4:pathl1:beee")
    };
    let marked = files("4:attr1:p6:lengthi11680e4:pathl1:xe");
    let named = files("6:lengthi11680e4:pathl19:_____padding_file_0e");
    let piece = "12:piece lengthi14600e";
    let hashes = format!("6:pieces40:{}", "h".repeat(40));
    let torrent = |keys: String| format!("d4:infod{keys}ee");
    for keys in [
        format!("{marked}{piece}{hashes}"),
        format!("{named}{piece}{hashes}"),
        format!("{tree}{marked}12:meta versioni2e{piece}{hashes}"),
        format!("{tree}12:meta versioni2e{piece}"),
    ] {
        generate(&workdir, &scenario, torrent(keys))
            .says(&["content is 4380 bytes", "is 1, where the torrent has 2"]);
        assert_eq!(
            rows(&workdir.read("out/flows.csv")).len(),
            3,
            "three blocks are sent"
        );
    }
    generate(
        &workdir,
        &scenario,
        torrent(format!("{tree}12:meta versioni3e{piece}")),
    )
    .fails(2, &["version 3"]);
    let differing = format!(
        "{}{marked}12:meta versioni2e{piece}{hashes}",
        tree.replace("2920", "2921")
    );
    generate(&workdir, &scenario, torrent(differing))
        .fails(2, &["4380 bytes for version 1, and 4381"]);
}

#[test]
fn an_export_is_refused_if_its_tool_cannot_hold_it() {
    let workdir = Workdir::new();
    workdir
        .list(&star(2, "10Gbps"), "5,0,1,4294967295,0")
        .run("generate s.toml --also hpcc --out fits")
        .ok();
    workdir.list(&star(2, "10Gbps"), "5,0,1,4294967296,0");
    workdir
        .run("generate s.toml --also hpcc --out out")
        .fails(2, &["flow 5", "32 bits"]);
    assert!(!workdir.path("out").exists());
    workdir
        .run("generate s.toml --also floodns,basic-sim --out out")
        .ok();
    workdir
        .write(
            "nodes.csv",
            "node,up_bps,down_bps\n1,1e6,1e6\n65536,1e6,1e6",
        )
        .list("network.nodes = 'nodes.csv'", "5,1,65536,9,0");
    workdir
        .run("generate s.toml --also hpcc --out out")
        .fails(2, &["`65536`", "up to 65535"]);
}

#[test]
fn an_exported_schedule_reads_back_with_our_ids_and_names() {
    let workdir = Workdir::new();
    workdir
        .write("nodes.csv", "node,up_bps,down_bps\nx,1e6,1e6\nw,1e6,1e6")
        .list("network.nodes = 'nodes.csv'", "4,x,w,9,2\n8,w,x,7,1");
    workdir
        .run("generate s.toml --also floodns --out first")
        .ok();
    assert_eq!(
        workdir.read("first/host-numbers.csv"),
        "node,number\nx,0\nw,1\n"
    );
    let scenario = workdir.read("s.toml").replace("flows.csv", "f");
    for delimiter in [",", "\t"] {
        generate(
            &workdir,
            &scenario,
            workdir.read("first/schedule.csv").replace(',', delimiter),
        )
        .says(&["numbered from 0"]);
        assert_eq!(table(&workdir, "flows"), ["8 w x 7 1", "4 x w 9 2"]);
    }
}
