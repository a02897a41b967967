//! Other tools' results and workloads. The files are our own, in those tools' layouts.

use std::io::Write;

use serde_json::Value;

use crate::support::*;

const TRACE: &str = include_str!("../data/trace.tr");
const HPCC: &str = "0b000001 0b010201 10000 100 1000 500 2000 1500\n\
    0b000101 0b000001 10001 100 7 1000000000 40 30\n";

/// Each row's flow, src, dst, bytes, start, completion time and status.
pub fn imported(workdir: &Workdir, content: impl AsRef<[u8]>, flags: &str) -> Vec<String> {
    let records = rows(
        &workdir
            .write("file", content)
            .run(&format!("import file {flags}"))
            .ok(),
    );
    let short = |cell: &String| {
        cell.parse::<f64>()
            .map_or(cell.clone(), |number| number.to_string())
    };
    let keys = ["flow", "src", "dst", "bytes", "start_s", "fct_s", "status"];
    records
        .iter()
        .map(|row| keys.map(|key| short(&row[key])).join(" "))
        .collect()
}

#[test]
fn a_trace_gives_a_row_for_each_tcp_flow_however_it_is_saved() {
    let workdir = Workdir::new();
    let expected = ["0 0 1 2000 0.5 0.5 finished", "1 0 1  0.7  unfinished"];
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(TRACE.as_bytes()).unwrap();
    let zipped = zipped.finish().unwrap();
    let forms = [
        TRACE.into(),
        format!("\u{feff}{}", TRACE.replace('\n', "\r\n")).into_bytes(),
        format!("\u{feff}{TRACE}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        zipped[..zipped.len() - 6].to_vec(),
        zipped,
        format!("{TRACE}r 1.6 2 0 ack 40 ------- 0 1.1 0.1 1").into_bytes(),
    ];
    for form in forms {
        assert_eq!(imported(&workdir, form, ""), expected);
    }
    let said = workdir.run("import file").stderr;
    assert!(
        said.contains("1 `cbr` packets, 1 annotations") && said.contains("a cut last line"),
        "{said}"
    );
    workdir
        .write("file", format!("{TRACE}+ 2 0 2 tcp 40\n{TRACE}"))
        .run("import file")
        .fails(2, &["file:21: "]);
    workdir
        .write(
            "file",
            format!("{TRACE}+ 2 0 2 tcp 576 ------- 0 0.1 1.1 537 12\n"),
        )
        .run("import file")
        .fails(2, &["FullTcp"]);
}

#[test]
#[ignore = "needs NS-2"]
fn a_trace_of_a_lossy_run_gives_the_engines_finish_times() {
    let workdir = Workdir::with_ns2();
    let workload = "[workload]\nkind = 'overlay'\nflows_per_host = 8\nsize = '100kB'";
    workdir
        .write(
            "s.toml",
            format!("{}queue = 4\n{workload}", star(6, "1Mbps")),
        )
        .run("generate s.toml --trace --out in")
        .ok();
    Ran::of(workdir.program(&workdir.ns).arg("in/scenario.tcl")).ok();
    let traced = rows(&workdir.run("import in/scenario.tr").ok());
    let records = workdir.records("packet");
    assert!(column(&records, "timeouts").iter().sum::<f64>() > 50.0);
    assert_close(
        &column(&traced, "finish_s"),
        &column(&records, "finish_s"),
        0.501e-6,
    );
    workdir
        .run("run s.toml --engine packet --out packet.csv")
        .ok();
    workdir
        .run("compare in/scenario.tr packet.csv --max-error 0.001%")
        .ok();
}

#[test]
fn each_log_is_told_by_its_content() {
    let cases: [(&str, &[&str]); 5] = [
        (
            HPCC,
            &[
                "0 0 258 1000 0.0000005 0.000002 finished",
                "1 1 0 7 1 0.00000004 finished",
            ],
        ),
        (
            "17 0b000001 0b000101 10000 100 9 0 2000 1500\n",
            &["17 0 1 9 0 0.000002 finished"],
        ),
        (
            "0,3,4,900,1000,3000,2000,900,YES,a,b\n1,4,3,900,0,9000,9000,10,NO_ONGOING,\n",
            &[
                "0 3 4 900 0.000001 0.000002 finished",
                "1 4 3 900 0  unfinished",
            ],
        ),
        (
            "5,1,2,8000.0,8000.0,0;1,10,30,20,400.0,T,\r\n6,2,1,16.0,8.0,2,0,30,30,1.0,F,\r\n",
            &[
                "5 1 2 1000 0.00000001 0.00000002 finished",
                "6 2 1 2 0  unfinished",
            ],
        ),
        (
            include_str!("../data/flowmonitor.xml"),
            &[
                "1 10.0.0.1 10.0.0.2  1 2.6 finished",
                "4 10.0.0.1 10.0.0.3  2  unfinished",
            ],
        ),
    ];
    for (content, expected) in cases {
        assert_eq!(imported(&Workdir::new(), content, ""), expected);
    }
}

#[test]
fn coarsely_printed_times_import_to_a_consistent_record() {
    let workdir = Workdir::new();
    workdir
        .write("file", "flow,start_s,finish_s,fct_s\n1,0.5,1.,1\n")
        .run("import file --out again")
        .ok();
    assert_eq!(
        rows(&workdir.run("import again").ok())[0]["finish_s"],
        "1.500000000"
    );
}

#[test]
fn a_damaged_first_row_is_not_taken_for_a_title() {
    for id in ["#REF!", "NaN", "x"] {
        let log = format!("{id},3,4,900,0,20,20,900,YES,\n1,4,3,900,0,90,90,900,YES,\n");
        Workdir::new()
            .write("file", log)
            .run("import file")
            .fails(2, &["file:1: "]);
    }
}

#[test]
fn no_column_and_no_unit_is_guessed() {
    let workdir = Workdir::new();
    assert_eq!(
        imported(&workdir, "10 0.25 0 3 4\n", "--format pfabric"),
        ["0 3 4   0.25 finished"]
    );
    workdir
        .run("import file")
        .fails(2, &["pFabric", "--format pfabric"]);
    assert_eq!(
        imported(
            &workdir,
            "10 0.25 0 3 4\n",
            "--columns bytes=1:1460B,fct=2:s"
        ),
        ["0   14600  0.25 finished"]
    );
    let table = "id size began took\n7 1.5 250 30\n";
    assert_eq!(
        imported(
            &workdir,
            table,
            "--columns flow=id,bytes=size:kB,start=began:us,fct=took:ms"
        ),
        ["7   1500 0.00025 0.03 finished"]
    );
    workdir
        .run("import file")
        .fails(2, &["file:1: ", "--columns"]);
    workdir
        .run("import file --columns fct=took")
        .fails(2, &["has no unit"]);
}

#[test]
fn ns2s_other_outputs_are_refused_by_name() {
    let cases = [
        (
            "s 0.1 _3_ AGT  --- 0 cbr 512 [0 0 0 0] ------- [3:0 1:0 32 0]\n",
            "wireless trace",
        ),
        (
            "v 0 eval {x}\nE -t 0.1 -n 2\ns -t 1.5 -Hs 0 -Hd -2 -Ni 0 -Nl AGT\n",
            "wireless trace",
        ),
        (
            "V -t * -v 1.0a5 -a 0\n+ -t 1 -s 0 -d 2 -p tcp -e 40\n",
            "NAM",
        ),
        ("0.00000  0  0  3  0  cwnd_ 1.000\n", "variable log"),
    ];
    for (content, name) in cases {
        Workdir::new()
            .write("out.tr", content)
            .run("import out.tr")
            .fails(2, &[name]);
    }
}

pub fn compared(workdir: &Workdir, truth: &str, model: &str) -> (Value, String) {
    let ran = workdir
        .write("truth", truth)
        .write("mine", model)
        .run("compare truth mine --out out");
    assert_eq!(ran.status, Some(0), "{}", ran.stderr);
    (
        workdir.json("out/summary.json")["models"][0].clone(),
        ran.stderr,
    )
}

#[test]
fn without_shared_ids_flows_pair_by_ends_size_and_start() {
    let workdir = Workdir::new();
    let mine = "flow,src,dst,bytes,start_s,fct_s\n0,1,0,7,1,80e-9\n1,0,258,1000,0.0000005,4e-6\n\
        2,5,6,1,0,1\n";
    let converted = workdir.write("file", HPCC).run("import file").ok();
    // These ids are floodns's own, and contradict ours.
    let floodns =
        "0,0,258,8000,8000,0,500,2500,2000,4,T,\n1,1,0,56,56,1,1000000000,1000000040,40,1,T,\n";
    for truth in [HPCC, &converted, floodns] {
        let (model, said) = compared(&workdir, truth, mine);
        assert!(model["paired_by"] == "ends" && said.contains("paired by ends, size and start"));
        assert_close(
            &["compared", "unmatched", "mean_error"].map(|key| model[key].as_f64().unwrap()),
            &[2.0, 1.0, 1.0],
            1e-9,
        );
    }
    assert!(
        compared(&workdir, HPCC, floodns)
            .1
            .contains("when its last byte is sent, but the truth when its sender receives")
    );
}

/// The two flows differ only in their starts, by 50 us.
#[test]
fn another_tools_ids_count_only_if_the_starts_bear_them_out() {
    let truth = "0,1,2,900,0,1000,1000,900,YES,\n1,1,2,900,50000,53000,3000,900,YES,\n";
    for ([first, second], paired_by) in [([0, 1], "id"), ([1, 0], "ends")] {
        let mine = format!(
            "flow,src,dst,bytes,start_s,fct_s\n{first},1,2,900,0,1e-6\n\
             {second},1,2,900,50e-6,3e-6\n"
        );
        let (model, _) = compared(&Workdir::new(), truth, &mine);
        assert!(
            model["paired_by"] == paired_by && model["max_abs_error"] == 0.0,
            "{model}"
        );
    }
}

#[test]
fn ambiguous_flows_are_compared_as_distributions_only() {
    let workdir = Workdir::new();
    let twins = |times: &[u32]| {
        times
            .iter()
            .map(|ns| format!("0b000001 0b000101 1 100 9 0 {ns} 1\n"))
            .collect::<String>()
    };
    let (model, said) = compared(&workdir, &twins(&[10, 20, 30]), &twins(&[25, 35]));
    assert!(
        model["compared"] == 0
            && model["mean_abs_error"].is_null()
            && said.contains("only the distributions")
    );
    assert_close(
        &["error_of_mean", "ks_distance"].map(|key| model[key].as_f64().unwrap()),
        &[0.5, 2.0 / 3.0],
        1e-12,
    );
    assert!(workdir.read("out/plots/ccdf-unpaired.svg").contains("mine"));
    workdir
        .run("compare truth mine --max-error 99%")
        .fails(1, &["no flow that could be compared"]);
}

#[test]
fn exported_flow_lists_read_back_as_the_same_workload() {
    let workdir = Workdir::new();
    workdir
        .run("generate short-flows --also hpcc,floodns,basic-sim --out in")
        .ok();
    workdir.write(
        "in/flow.txt",
        workdir.read("in/flow.txt") + "\nFirst line: flow #\nsrc dst 3 dst_port size start_time\n",
    );
    let expected = column(
        &rows(&workdir.run("run short-flows --engine maxmin").ok()),
        "finish_s",
    );
    for list in ["flow.txt", "schedule.csv", "tcp_flow_schedule.csv"] {
        workdir.write(
            "s.toml",
            workdir
                .read("in/scenario.toml")
                .replace("flows.csv", &format!("in/{list}"))
                .replace("nodes.csv", "in/nodes.csv"),
        );
        assert_eq!(
            column(&workdir.records("maxmin"), "finish_s"),
            expected,
            "{list}"
        );
    }
    workdir
        .list(&star(2, "1Mbps"), "")
        .write("flows.csv", "3\n0 1 3 100 5 0\n")
        .run("validate s.toml")
        .fails(2, &["announces 3"]);
}

#[test]
fn size_distributions_come_in_every_dialect() {
    let workdir = Workdir::new();
    let workload = "[workload]\nkind = 'poisson'\nflows = 20000\nload = 0.5\n\
        size = { kind = 'cdf', file = 'cdf' }";
    workdir.write("s.toml", star(2, "10Mbps") + workload);
    // Half of the flows are one packet, and the rest uniform up to three: a mean of 2190 bytes.
    let dialects = [
        "1 1 0.5\n3 1 1\n",
        "0 0\n1460  0\n1460\t50\n4380 100\n",
        "size,cdf\n1460,0.5\n4380,1\n",
        "1460;0,5\n4380;1\n",
    ];
    for cdf in dialects {
        let records = workdir.write("cdf", cdf).records("naive");
        let sizes = column(&records, "bytes");
        let smallest = sizes.iter().filter(|&&size| size == 1460.0).count() as f64 / 2e4;
        let load = 2e4 * 2190.0 * 8.0 * 1500.0 / 1460.0 / 2e7 / column(&records, "start_s")[19_999];
        assert_close(
            &[smallest, sizes.iter().sum::<f64>() / 2e4 / 2190.0, load],
            &[0.5, 1.0, 0.5],
            0.012,
        );
    }
    for (cdf, line) in [
        ("1 0.5\n2 0.9\n", 2),
        ("1 0.5\n2 0.4\n3 1\n", 2),
        ("NaN 0.5\n2 1\n", 1),
        ("1 2 0.5\n2 3 1\n", 1),
    ] {
        workdir
            .write("cdf", cdf)
            .run("validate s.toml")
            .fails(2, &[&format!("cdf:{line}: ")]);
    }
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let workdir = Workdir::new();
    workdir
        .write(
            "long.csv",
            format!("flow,fct_s\n1,{}\n", "1".repeat(70_000)),
        )
        .run("import long.csv")
        .fails(2, &["long.csv:2: ", "longer than"]);
    workdir
        .write("long.tr", format!("{TRACE}{}", "x".repeat(900_000)))
        .run("import long.tr")
        .fails(2, &["long.tr:21: ", "longer than"]);
    workdir
        .write(
            "deep.xml",
            format!("<FlowMonitor>{}", "<a>".repeat(100_000)),
        )
        .run("import deep.xml")
        .fails(2, &["nested"]);
    workdir
        .write("deep.toml", format!("seed = {}", "[".repeat(100_000)))
        .run("validate deep.toml")
        .fails(2, &["deep.toml:1: "]);
    let workload = "[workload]\nkind = 'overlay'\nflows_per_host = 1000000\nsize = '1kB'";
    workdir
        .write("s.toml", star(1000, "1Mbps") + workload)
        .run("validate s.toml")
        .fails(2, &["more than 20000000 flows"]);
}
