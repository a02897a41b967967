//! When other tools end a flow, how finely they print it, and how their flows find ours.

use crate::import::{compared, imported};
use crate::support::*;

/// One connection in FlowMonitor's layout. Each direction is `first-sent last-received bytes
/// packets`, in ns.
fn flowmonitor(directions: [&str; 2]) -> String {
    let mut stats = String::new();
    let mut classes = String::new();
    for (id, direction) in (1..).zip(directions) {
        let [first, last, bytes, packets] = direction.split(' ').collect::<Vec<_>>()[..] else {
            panic!()
        };
        stats += &format!(
            "<Flow flowId='{id}' timeFirstTxPacket='+{first}ns' timeLastRxPacket='+{last}ns' \
             txBytes='{bytes}' txPackets='{packets}' rxPackets='{packets}'></Flow>"
        );
        let other = 3 - id;
        classes += &format!(
            "<Flow flowId='{id}' sourceAddress='h{id}' destinationAddress='h{other}' protocol='6' \
             sourcePort='{id}' destinationPort='{other}'/>"
        );
    }
    format!(
        "<FlowMonitor><FlowStats>{stats}</FlowStats><Ipv4FlowClassifier>\
         {classes}</Ipv4FlowClassifier></FlowMonitor>"
    )
}

/// With timestamps a SYN has 56 bytes, and every other header 52.
#[test]
fn flowmonitor_ends_a_flow_at_its_last_ack_however_small_it_is() {
    let workdir = Workdir::new();
    let cases = [
        // The ACK that closes the connection arrives at 3.75 s.
        (
            ["3e+09 3.75e+09 9000 9", "3.1e+09 3.5e+09 264 5"],
            "1 h1 h2  3 0.5 finished",
        ),
        // One byte: SYN, ACK, data with FIN, ACK.
        (
            ["3e+09 3.75e+09 213 4", "3.1e+09 3.5e+09 160 3"],
            "1 h1 h2  3 0.5 finished",
        ),
        // The server sends ten bytes, which is less in all than the client's headers.
        (
            ["3e+09 3.75e+09 212 4", "3.25e+09 3.5e+09 170 3"],
            "2 h2 h1  3.25 0.5 finished",
        ),
        // A handshake and a close, with no data.
        (
            ["3e+09 3.75e+09 212 4", "3.1e+09 3.5e+09 160 3"],
            "1 h1 h2  3  unfinished",
        ),
        // Data, of which no ACK came back.
        (
            ["3e+09 3.75e+09 9000 9", "3.1e+09 3.2e+09 56 1"],
            "1 h1 h2  3  unfinished",
        ),
    ];
    for (directions, expected) in cases {
        assert_eq!(imported(&workdir, flowmonitor(directions), ""), [expected]);
    }
    workdir
        .run("import file")
        .says(&["when its sender receives the last ACK"]);
}

#[test]
fn flowmonitor_warns_of_a_flow_that_was_cut_off_or_idle() {
    let workdir = Workdir::new();
    let whole = flowmonitor(["3e+09 3.75e+09 9000 9", "3.1e+09 3.5e+09 264 5"]);
    let lossy = |sent: &str| {
        whole.replace(
            "rxPackets='9'",
            &format!("rxPackets='8' timeLastTxPacket='+{sent}ns' lastDelay='+1e+08ns'"),
        )
    };
    assert!(
        !workdir
            .write("file", lossy("3.65e+09"))
            .run("import file")
            .stderr
            .contains("warning")
    );
    workdir
        .write("file", lossy("3.7e+09"))
        .run("import file -q")
        .says(&["1 flow had packets under way"]);
    workdir.write(
        "file",
        whole.replace("</Flow>", "<flowInterruptionsHistogram nBins='3'/></Flow>"),
    );
    workdir.run("import file -q").says(&["1 flow fell silent"]);
}

#[test]
fn six_digits_get_a_warning_where_they_are_too_few() {
    let workdir = Workdir::new();
    let ending_at = |last: &str| {
        flowmonitor([
            &format!("3e+10 {last} 9000 9"),
            &format!("3e+10 {last} 264 5"),
        ])
    };
    workdir
        .write("file", ending_at("3.00001e+10"))
        .run("import file --out again -q")
        .says(&["100 us here", "as long as the flow"]);
    workdir.run("compare again again -q").says(&["100 us here"]);
    assert_eq!(
        imported(&workdir, ending_at("3e+10"), ""),
        ["1 h1 h2  30 0.00005 finished"]
    );
    workdir.run("import file -q").says(&["half the resolution"]);
    let said = workdir
        .write("file", ending_at("3.2e+10"))
        .run("import file")
        .stderr;
    assert!(
        said.contains("resolution is 100 us") && !said.contains("warning"),
        "{said}"
    );
    let exact = flowmonitor([
        "30000000000.0 30000000900.0 9000 9",
        "30000000100.0 30000000800.0 264 5",
    ]);
    assert!(
        !workdir
            .write("file", exact)
            .run("import file")
            .stderr
            .contains("resolution")
    );
    workdir.write(
        "file",
        "flow,start_s,finish_s\n1,100,100.002\n2,101,101.013\n3,102,102.504\n",
    );
    workdir
        .run("import file -q")
        .says(&["1 ms here", "2 of 3 flows"]);
}

#[test]
fn hpccs_forks_keep_their_own_meaning() {
    let workdir = Workdir::new();
    let parsimon = "9 0b000301 0b000101 10000 100 700 0 2000 1500\n";
    assert!(
        rows(
            &workdir
                .write("file", parsimon)
                .run("import file")
                .says(&["at delivery"])
        )[0]["finish_event"]
            == "last-packet-received"
    );
    assert_eq!(
        imported(&workdir, "12 300 10004 101 700 500000000 8000 7000\n", ""),
        ["0 12 300 700 0.5 0.000008 finished"]
    );
    // Eight numbers are not enough to make a log ConWeave's or HPCC's.
    for other in [
        "1 2 3 4 5 6 7 8\n",
        "10000000 20000000 1 2 700 5 6 7\n",
        "a b c d e f g h\n1 2 10000 100 5 6 7 8\n",
    ] {
        workdir
            .write("file", other)
            .run("import file")
            .fails(2, &["not recognised"]);
    }
    workdir
        .write("file", "0b000301 0b000101 700000 100 1 0 2000 1500\n")
        .run("import file")
        .fails(2, &["file:1: sport"]);
}

#[test]
fn a_results_table_may_be_aligned_and_carry_units_and_a_flag() {
    let workdir = Workdir::new();
    let aligned = "Flow no\t\tData (kB)\tTook (ms)\n7\t\t\t\t1.5\t\t\t250\n";
    for columns in [
        "'flow=Flow no,bytes=Data (kB):kB,fct=Took (ms):ms'",
        "'flow=Flow no,bytes=2:kB,fct=3:ms'",
    ] {
        assert_eq!(
            imported(&workdir, aligned, &format!("--columns {columns}")),
            ["7   1500  0.25 finished"]
        );
    }
    let expected = ["1     0.25 finished", "2      unfinished"];
    assert_eq!(
        imported(
            &workdir,
            "flow,FCT (ms),completed\n1,250,true\n2,900,false\n",
            ""
        ),
        expected
    );
    assert_eq!(
        imported(
            &workdir,
            "id,t,finished\n1,250 ms,1\n2,9,0\n",
            "--columns flow=id,fct=t:s"
        ),
        expected
    );
}

const NAMED: &str =
    "flow,src,dst,bytes,start_s,fct_s\n30,x,y,900,0,1\n40,x,y,900,0,2\n10,z,x,500,1,4\n";

/// Each model is right about every flow, so any wrong pairing shows as an error.
#[test]
fn results_for_our_exports_pair_completely() {
    let basic_sim = "0,0,1,900,0,1e9,1e9,900,YES,30\n1,0,1,900,0,2e9,2e9,900,YES,40\n\
        2,2,0,500,1e9,5e9,4e9,500,YES,10\n";
    let floodns = "0,0,1,7200,7200,0,0,1e9,1e9,1,T,30\n1,0,1,7200,7200,1,0,2e9,2e9,1,T,40\n\
        2,2,0,4000,4000,2,1e9,5e9,4e9,1,T,10\n";
    // HPCC has no ids. The flow that started second has the higher port.
    let hpcc = "0b000201 0b000001 10000 100 500 1000000000 4000000000 1\n\
                0b000001 0b000101 10001 100 900 0 2000000000 1\n\
                0b000001 0b000101 10000 100 900 0 1000000000 1\n";
    let numbered = NAMED
        .replace(",x", ",0")
        .replace(",y", ",1")
        .replace(",z", ",2");
    let workdir = Workdir::new();
    for (log, paired_by) in [(basic_sim, "id"), (floodns, "id"), (hpcc, "ends")] {
        let converted = workdir.write("file", log).run("import file").ok();
        for (truth, mine) in [
            (NAMED, log),
            (&numbered, log),
            (NAMED, &converted),
            (log, NAMED),
        ] {
            let (model, _) = compared(&workdir, truth, mine);
            assert!(
                model["paired_by"] == paired_by
                    && model["compared"] == 3
                    && model["max_abs_error"] == 0.0,
                "{model}"
            );
        }
    }
    // Here node 1 would have to be both `y` and `x`.
    let (model, _) = compared(
        &workdir,
        NAMED,
        &basic_sim.replace("2,2,0,500", "2,2,1,500"),
    );
    assert_eq!(model["paired_by"], "nothing");
}

#[test]
fn a_candidate_may_leave_the_starts_to_the_truth() {
    let workdir = Workdir::new();
    // Flow 10 starts at 1 s, so it takes 6 s against 4.
    let (model, said) = compared(&workdir, NAMED, "flow,finish_s\n30,1\n40,2\n10,7\n99,1\n");
    assert!(
        model["compared"] == 3 && model["unmatched"] == 1 && model["max_abs_error"] == 0.5,
        "{model}"
    );
    assert!(said.contains("the truth's are used"));
    workdir.write("mine", "id\tend\n30\t1000\n40\t2000\n10\t7000\n");
    workdir
        .run("compare truth mine --columns flow=id,finish=end:ms --out out")
        .ok();
    assert_eq!(
        workdir.json("out/summary.json")["models"][0]["max_abs_error"],
        0.5
    );
    workdir
        .run("import mine --columns flow=id,finish=end:ms")
        .fails(2, &["starts are not known"]);
    workdir
        .write("truth", "flow,fct_s\n30,1\n")
        .write("mine", "flow,finish_s\n30,1\n");
    workdir
        .run("compare truth mine")
        .fails(2, &["mine:2: ", "the truth has none either"]);
}
