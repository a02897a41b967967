//! Bad input gets status 2, and a message with file, line, cause and remedy.

use crate::support::*;

#[test]
fn a_bad_flow_is_found_as_the_first_last_or_only_row() {
    let workdir = Workdir::new();
    let faults = [
        ("7,0,1,0,0", "size is 0"),
        ("7,0,1,-5,0", "negative"),
        ("7,0,1,1.5,0", "not a whole number"),
        ("7,0,1,9e15,0", "packets"),
        ("7,1,1,5,0", "its own host"),
        ("7,0,hub,5,0", "unknown host `hub`"),
        ("7,0,1,5,NaN", "not a finite number"),
        ("7,0,1,5,-1", "negative"),
        ("7,0,1,,0", "bytes is empty"),
        ("7,0,1,5,0,5", "6 cells"),
    ];
    for (row, cause) in faults {
        for (flows, line) in [
            (row.to_owned(), 2),
            (format!("{row}\n1,0,1,5,0"), 2),
            (format!("1,0,1,5,0\r\n\r\n{row}\r\n"), 4),
        ] {
            workdir.list(&star(2, "1Mbps"), &flows);
            workdir
                .run("run s.toml --engine maxmin")
                .fails(2, &[&format!("flows.csv:{line}: "), cause, "help: "]);
        }
    }
    workdir
        .list(&star(2, "1Mbps"), "")
        .run("validate s.toml")
        .fails(2, &["flows.csv:1: ", "empty"]);
    workdir
        .list(&star(2, "1Mbps"), "2,0,1,5,0\n1,0,1,5,0\n2,0,1,5,0")
        .run("validate s.toml")
        .fails(2, &["flows.csv:4: ", "line 2"]);
}

#[test]
fn a_bad_host_is_found_at_its_line() {
    let workdir = Workdir::new();
    workdir.list("[network]\nnodes = 'nodes.csv'", "1,0,1,5,0");
    let cases = [
        (
            "node,up_bps,down_bps\n0,0,1\n1,1,1",
            "nodes.csv:2: up_bps: a capacity of 0",
        ),
        (
            "node,up_bps,down_bps\n0,1,1\n1,1,0",
            "nodes.csv:3: down_bps: a capacity of 0",
        ),
        (
            "node,up_bps,down_bps\n0,1,1\n0,1,1",
            "nodes.csv:3: duplicate node",
        ),
        (
            "node,up_bps,down_bps\n0,10MB,1",
            "nodes.csv:2: up_bps: `10MB`",
        ),
        (
            "node,up_bps,down_bps,delay\n0,1,1,5",
            "nodes.csv:1: the column `delay` looks like `delay_s`",
        ),
        (
            "node,up_bps,down_bps,delay\n0,1,1,5ms\n1,1,1,5",
            "nodes.csv:3: delay_s: `5` has no unit",
        ),
        (
            "node,up_bps,down_bps,RTT (ms)\n0,1,1,5",
            "nodes.csv:1: the column `rttms` would be ignored",
        ),
        (
            "node,up_bps,down_bps,queue\n0,1,1,5",
            "nodes.csv:1: the column `queue` would be ignored",
        ),
        (
            "Hosts\nnode,up_Bps,down_Bps\n0,1,1",
            "nodes.csv:2: `Bps` would mean bytes",
        ),
        (
            "node,Up (Bps),Down (Bps)\n0,1,1",
            "nodes.csv:1: `Bps` would mean bytes",
        ),
        (
            "Node,Up_Bps,Down_Bps\n0,1,1",
            "nodes.csv:1: `Bps` would mean bytes",
        ),
        (
            "node,Up Bps,Down Bps\n0,1,1",
            "nodes.csv:1: `Bps` would mean bytes",
        ),
        (
            "NODE;UP_BPS;Down-Bps\n0;1;1",
            "nodes.csv:1: `Bps` would mean bytes",
        ),
        (
            "node,up_mb,down_bps\n0,1,1",
            "nodes.csv:1: the header has no column `up_bps`",
        ),
        (
            "node,up_bps,down_bps\n",
            "nodes.csv:1: the file lists no hosts",
        ),
    ];
    for (nodes, message) in cases {
        workdir
            .write("nodes.csv", nodes)
            .run("generate s.toml --out out")
            .fails(2, &[message, "help: "]);
    }
}

#[test]
fn the_wrong_kind_of_file_is_named_as_such() {
    let workdir = Workdir::new();
    workdir
        .write("grid.toml", "seeds = 2\nscenario = 'tiny'")
        .list("network.links = 'links.csv'", "1,0,1,5,0");
    workdir
        .run("validate grid.toml")
        .fails(2, &["grid.toml:2", "flowtruth study"]);
    workdir
        .run("validate narses")
        .fails(2, &["flowtruth study"]);
    workdir
        .run("study grid")
        .fails(2, &["did you mean `grid.toml`"]);
    workdir
        .run("validate s.toml")
        .fails(2, &["s.toml:1", "kind = \"graph\""]);
}

#[test]
fn a_bad_setting_is_found_at_its_line() {
    let workdir = Workdir::new();
    let good = "[network]\nqueue = 50\nhosts = [\n{ count = 4, up = '10Mbps', down = '1Mbps' },\n\
        ]\n\
                [workload]\nkind = 'poisson'\nflows = 10\nload = 0.5\nsize = '1kB'\n";
    workdir
        .write("s.toml", good)
        .run("run s.toml --engine maxmin")
        .ok();
    let cases = [
        ("queue", "qeue", 2, "did you mean `queue`?"),
        ("50", "1", 2, "drops every packet"),
        ("50", "'50'", 2, "whole number"),
        ("'10Mbps'", "'10 Mb'", 4, "\"10Mbps\""),
        ("'10Mbps'", "1E7", 4, "has no unit"),
        ("'10Mbps'", "'0Mbps'", 4, "capacity of 0"),
        ("'10Mbps'", "10Mbps", 4, "quotes"),
        ("count = 4", "count = 4000000000", 4, "out of range"),
        ("poisson", "poison", 7, "did you mean `poisson`?"),
        ("flows = 10\n", "", 6, "add `flows = "),
        ("load = 0.5", "load = 0.5\nrate = '1/s'", 9, "either"),
        (
            "'1kB'",
            "{ kind = 'uniform', min = '2kB', max = '1kB' }",
            10,
            "not above `min`",
        ),
    ];
    for (from, to, line, phrase) in cases {
        workdir.write("s.toml", good.replace(from, to));
        workdir
            .run("run s.toml --engine maxmin")
            .fails(2, &[&format!("s.toml:{line}: "), phrase, "help: "]);
    }
}

#[test]
fn a_flow_too_brief_for_the_clock_is_refused() {
    let workdir = Workdir::new();
    workdir.list(
        &star(2, "100Gbps"),
        "1,0,1,1000000000000,999990\n2,0,1,1,1000000",
    );
    workdir
        .run("run s.toml --engine maxmin")
        .fails(2, &["flows.csv:3: ", "cannot resolve", "shift all starts"]);
}

#[test]
fn unknown_names_get_the_nearest_known_one() {
    let workdir = Workdir::new();
    workdir
        .run("validate tinny")
        .fails(2, &["did you mean `tiny`?"]);
    workdir
        .run("validate tiny --model max-min")
        .fails(2, &["did you mean `maxmin`?"]);
    workdir
        .run("validate absent.toml")
        .fails(2, &["absent.toml: cannot read"]);
}
