//! NS-2's traces of ordinary scripts, whose agents carry several transfers.

use crate::import::imported;
use crate::support::*;

/// Lines of `event time type size seq uid`, between the agents 0.0 and 1.0.
fn trace(events: &str) -> String {
    let line = |event: &str| {
        let [event, time, kind, size, seq, uid] = event.split_whitespace().collect::<Vec<_>>()[..]
        else {
            panic!()
        };
        let (from, to) = if kind == "tcp" { (0, 1) } else { (1, 0) };
        format!("{event} {time} {from} {to} {kind} {size} ------- 0 {from}.0 {to}.0 {seq} {uid}\n")
    };
    events.split(',').map(line).collect()
}

const HANDSHAKE: &str = "+ 1 tcp 40 0 0, r 1.25 ack 40 0 1";

#[test]
fn a_reset_or_a_pause_starts_another_flow() {
    let first = format!("{HANDSHAKE}, + 1.25 tcp 540 1 2, + 1.25 tcp 540 2 3, r 1.5 ack 40 2 4");
    let cases = [
        // An ACK from before the reset comes late.
        (
            "+ 4 tcp 40 0 5, r 4.1 ack 40 2 6, r 4.25 ack 40 0 7, + 4.25 tcp 540 1 8, r 4.5 ack \
             40 1 9",
            "1 0 1 500 4 0.5 finished",
        ),
        (
            "+ 4 tcp 540 3 5, r 4.25 ack 40 3 6",
            "1 0 1 500 4 0.25 finished",
        ),
        ("+ 4 tcp 540 3 5", "1 0 1  4  unfinished"),
    ];
    for (second, expected) in cases {
        assert_eq!(
            imported(&Workdir::new(), trace(&format!("{first}, {second}")), ""),
            ["0 0 1 1000 1 0.5 finished", expected]
        );
    }
    let unbroken = trace(&format!("{first}, + 1.5 tcp 540 3 5, r 2 ack 40 3 6"));
    assert_eq!(
        imported(&Workdir::new(), unbroken, ""),
        ["0 0 1 1500 1 1 finished"]
    );
}

#[test]
fn a_wait_for_the_timer_does_not_end_a_flow() {
    let vegas = trace(
        "+ 1 tcp 500 0 0, + 2 tcp 500 0 1, r 2.25 ack 40 0 2, + 2.75 tcp 500 1 3, r 3 ack 40 1 4",
    );
    assert_eq!(
        imported(&Workdir::new(), vegas, ""),
        ["0 0 1 1000 1 2 finished"]
    );
    let marked = trace(&format!(
        "{HANDSHAKE}, + 1.25 tcp 540 1 2, r 1.5 ack 40 1 3, + 2.75 tcp 540 2 4, r 3 ack 40 2 5"
    ));
    assert_eq!(
        imported(
            &Workdir::new(),
            marked.replace("1.5 1 0 ack 40 -", "1.5 1 0 ack 40 C"),
            ""
        ),
        ["0 0 1 1000 1 2 finished"]
    );
}

#[test]
fn without_a_syn_every_packet_has_the_first_ones_payload() {
    for later in [500, 540, 550] {
        let events =
            format!("+ 1 tcp 500 0 0, + 1 tcp {later} 1 1, + 1 tcp {later} 2 2, r 1.5 ack 40 2 3");
        assert_eq!(
            imported(&Workdir::new(), trace(&events), ""),
            ["0 0 1 1500 1 0.5 finished"]
        );
    }
}

/// The first segment is lost. So the ACK at 1.5 s, although it follows the last byte, does not
/// cover it.
#[test]
fn full_tcp_ends_with_the_ack_that_covers_its_last_byte() {
    let request = "+ 1.25 tcp 40 1 2, + 1.25 tcp 140 1 3, + 1.25 tcp 63 101 4, \
        r 1.4 tcp 63 101 4, + 1.4 ack 50 1 5, \
                   r 1.5 ack 50 1 5, + 2 tcp 140 1 6, r 2.25 tcp 140 1 6, + 2.25 ack 340 1 7, \
                   r 2.5 ack 340 1 7";
    let reply = "+ 2.5 tcp 40 124 8, r 2.75 tcp 40 124 8";
    assert_eq!(
        imported(
            &Workdir::new(),
            trace(&format!("{HANDSHAKE}, {request}, {reply}")),
            ""
        ),
        ["0 0 1 123 1 1.5 finished", "1 1 0 300 2.25 0.5 finished"]
    );
}

fn run_script(workdir: &Workdir, script: &str, arguments: &[&str]) -> (String, Vec<Row>) {
    workdir.write("script.tcl", script);
    let printed = Ran::of(
        workdir
            .program(&workdir.ns)
            .arg("script.tcl")
            .args(arguments),
    )
    .ok();
    (printed, rows(&workdir.run("import out.tr").ok()))
}

/// The expected values are what the agents themselves report.
#[test]
#[ignore = "needs NS-2"]
fn every_transfer_of_a_reused_agent_is_found_despite_losses() {
    let workdir = Workdir::with_ns2();
    let agents: [&[&str]; 7] = [
        &["Agent/TCP"],
        &["Agent/TCP/Newreno"],
        &["Agent/TCP/Reno", "Agent/TCP set syn_ false"],
        &["Agent/TCP/FullTcp"],
        &["Agent/TCP/FullTcp/Sack"],
        &["Agent/TCP/FullTcp/Sack", "Trace set show_tcphdr_ 1"],
        &[
            "Agent/TCP/FullTcp/Sack",
            "Agent/TCP/FullTcp set ts_option_ true",
            "Agent/TCP/FullTcp set segsperack_ 2",
        ],
    ];
    for (agent, resets) in agents.iter().flat_map(|agent| [(agent, "0"), (agent, "1")]) {
        let arguments = [&agent[..1], &[resets], &agent[1..]].concat();
        let (printed, found) =
            run_script(&workdir, include_str!("../data/transfers.tcl"), &arguments);
        assert!(
            workdir.read("out.tr").matches("\nd ").count() > 40,
            "{arguments:?}"
        );
        let mut expected = rows(&printed);
        expected.sort_by(|a, b| {
            a["start_s"]
                .parse::<f64>()
                .unwrap()
                .total_cmp(&b["start_s"].parse().unwrap())
        });
        assert_eq!([expected.len(), found.len()], [24, 24], "{arguments:?}");
        for (found, expected) in found.iter().zip(&expected) {
            for key in ["src", "bytes", "start_s", "finish_s"]
                .into_iter()
                .filter(|key| !expected[*key].is_empty())
            {
                let [a, b] = [found, expected].map(|row| row[key].parse::<f64>().unwrap());
                assert!(
                    (a - b).abs() < 0.501e-6,
                    "{arguments:?}: {found:?}, {expected:?}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs NS-2"]
fn ns2s_own_web_traffic_gives_each_request_and_response() {
    let (printed, found) = run_script(&Workdir::with_ns2(), include_str!("../data/web.tcl"), &[]);
    let reported = printed
        .lines()
        .filter_map(|line| line.strip_prefix("done-resp - "));
    let reported: Vec<Vec<f64>> = reported
        .map(|line| line.split(' ').map(|word| word.parse().unwrap()).collect())
        .collect();
    let (responses, requests): (Vec<Row>, Vec<Row>) =
        found.into_iter().partition(|row| row["src"] == "1");
    assert_eq!([reported.len(), requests.len()], [15, 15]);
    for (key, place, scale) in [
        ("bytes", 3, 1000.0),
        ("start_s", 4, 1.0),
        ("finish_s", 5, 1.0),
    ] {
        let expected: Vec<f64> = reported.iter().map(|words| words[place] * scale).collect();
        assert_close(&column(&responses, key), &expected, 0.501e-6);
    }
}
