//! Telling a bug in a user's simulator from a limit of its model. The simulators are stored
//! results.
#![cfg(unix)]

use serde_json::Value;

use crate::support::*;

const VALIDATE: &str = "validate s.toml --truth packet --reruns 0 --no-what-if --out out \
                        --exec mine='cat mine.csv' --model tcp,mine";

/// Sixty flows that often meet.
fn workdir() -> Workdir {
    let workdir = Workdir::new();
    let flow = |id: u64| {
        let start = id as f64 * 0.007;
        let src = id * id % 7 % 5;
        let dst = (src + 1 + id % 4) % 5;
        format!("{id},{src},{dst},{},{start}\n", 2000 + id * 7919 % 30000)
    };
    workdir.list(&star(5, "10Mbps"), &(0..60).map(flow).collect::<String>());
    workdir
}

/// Judges a simulator that gives these times, and gives what was printed and its diagnosis.
fn judge(workdir: &Workdir, times: &[f64]) -> (String, Value) {
    let rows = times
        .iter()
        .enumerate()
        .map(|(id, time)| format!("{id},{time:.9}\n"));
    workdir.write(
        "mine.csv",
        format!("flow,fct_s\n{}", rows.collect::<String>()),
    );
    let shown = unwrapped(&workdir.run(VALIDATE).ok());
    (
        shown,
        workdir.json("out/summary.json")["models"][1]["diagnosis"].clone(),
    )
}

#[test]
fn a_simulator_that_equals_an_exact_model_is_told_so_first() {
    let workdir = workdir();
    for name in ["maxmin", "minshare", "lv08"] {
        let (shown, found) = judge(&workdir, &workdir.times(name));
        assert!(
            shown.contains(&format!("mine equals our {name} on every flow")),
            "{shown}"
        );
        assert!(found["overload"].is_null() && found["refute_command"].is_null());
    }
    let summary = workdir.json("out/summary.json");
    assert!(
        summary["verdict"][0]
            .as_str()
            .unwrap()
            .starts_with("mine differs from packet")
    );
    let page = workdir.read("out/report.html");
    assert!(page.contains("tcp: Headers are counted") && !page.contains("mine: Headers"));
}

#[test]
fn a_constant_factor_or_delay_is_found() {
    let workdir = workdir();
    let plain = workdir.times("maxmin");
    let scenario = workdir.read("s.toml");
    let slower = workdir
        .write("s.toml", scenario.replace("10Mbps", "9Mbps"))
        .times("maxmin");
    workdir.write("s.toml", scenario);
    let changed = |times: &[f64], change: fn(f64) -> f64| -> Vec<f64> {
        times.iter().copied().map(change).collect()
    };
    let cases = [
        (slower.clone(), "every rate multiplied by 0.9,"),
        (
            changed(&plain, |time| 1.25 * time),
            "every time multiplied by 1.25,",
        ),
        (
            changed(&plain, |time| time + 0.003),
            "3.00 ms added to each flow,",
        ),
        (
            changed(&slower, |time| time + 0.003),
            "every rate multiplied by 0.9 and 3.00 ms added",
        ),
    ];
    for (times, words) in cases {
        let (shown, _) = judge(&workdir, &times);
        assert!(
            shown.contains(&format!("mine equals our maxmin with {words}")),
            "{shown}"
        );
    }
}

#[test]
fn a_near_miss_shows_the_flows_that_differ() {
    let workdir = workdir();
    let mut times = workdir.times("maxmin");
    times[41] *= 1.5;
    times[17] *= 1.01;
    let (shown, found) = judge(&workdir, &times);
    assert!(
        shown.contains("nearly equals our maxmin, but differs on 2 of 60 flows"),
        "{shown}"
    );
    let flows = &found["closest"]["first_differing"];
    assert_eq!([&flows[0]["flow"], &flows[1]["flow"]], [17, 41]);
    assert!(found["overload"].is_null() && shown.contains("flowtruth refute --truth maxmin"));
    let shown = workdir
        .run("compare out/runs/packet.csv mine.csv --scenario s.toml --out c")
        .ok();
    assert!(
        unwrapped(&shown).contains("differs on 2 of 60 flows"),
        "{shown}"
    );
}

#[test]
fn impossible_times_show_the_link_and_the_interval() {
    let workdir = Workdir::new();
    let flows = "0,0,2,125000,0\n1,0,2,1250000,5\n2,1,2,1250000,5.25\n";
    workdir.list(&star(3, "10Mbps"), flows);
    // Flows 1 and 2 each need a second of the link to host 2, and have 1.6 s between them.
    let (shown, found) = judge(&workdir, &[0.2, 1.5, 1.35]);
    let words = "From 5.00 s to 6.60 s, the link from hub to 2 would have to carry 12.5 Mb/s";
    assert!(shown.contains(words), "{shown}");
    assert_eq!(found["overload"]["flows"], serde_json::json!([1, 2]));
    // Payload alone fills the link exactly, as in a simulator that counts no headers.
    assert!(judge(&workdir, &[0.1, 1.75, 1.75]).1["overload"].is_null());
}

#[test]
#[ignore = "needs Python"]
fn the_command_of_the_report_shrinks_a_planted_bug() {
    let workdir = workdir();
    workdir.write(
        "s.toml",
        workdir
            .read("s.toml")
            .replace("up = '10Mbps'", "up = '7Mbps'"),
    );
    workdir.write("sim.py", include_str!("last_hop_bug.py"));
    let exec = "--exec mine='python3 sim.py {nodes} {flows}'";
    workdir
        .run(&format!(
            "validate s.toml --reruns 0 --no-what-if --out out {exec}"
        ))
        .ok();
    let found = &workdir.json("out/summary.json")["models"][0]["diagnosis"];
    let command = found["refute_command"].as_str().unwrap();
    workdir
        .run(&format!(
            "{} --out r",
            command.strip_prefix("flowtruth ").unwrap()
        ))
        .ok();
    assert!((2..=4).contains(&rows(&workdir.read("r/flows.csv")).len()));
}
