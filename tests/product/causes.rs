//! The experiments that find the cause of an error, on scenarios built to have one known cause.

use serde_json::Value;

use crate::support::*;

const VALIDATE: &str = "validate s.toml --truth packet --out out --model";

fn model(workdir: &Workdir) -> Value {
    workdir.json("out/summary.json")["models"][0].clone()
}

fn with_effect(model: &Value, effect: &str) -> Vec<String> {
    let all = model["what_if"].as_array().unwrap().iter();
    let found = all.filter(|result| result["effect"] == effect);
    found
        .map(|result| result["change"].as_str().unwrap().to_owned())
        .collect()
}

fn error_with(model: &Value, change: &str) -> f64 {
    let mut all = model["what_if"].as_array().unwrap().iter();
    all.find(|result| result["change"] == change).unwrap()["mean_abs_error"]
        .as_f64()
        .unwrap()
}

/// Four flows meet at a queue of three packets, on a path so short that only timeouts take time.
fn lossy(workdir: &Workdir, queue: u32) {
    let settings = format!("{}delay = '10us'\nqueue = {queue}\n", star(5, "100Mbps"));
    workdir.list(
        &settings,
        "1,1,0,146000,0\n2,2,0,146000,0\n3,3,0,146000,0\n4,4,0,146000,0",
    );
}

/// The route holds 170 packets, and the window 20.
fn window_limited(workdir: &Workdir) {
    workdir.list(
        &format!("{}delay = '50ms'", star(2, "10Mbps")),
        "1,0,1,5000000,0",
    );
}

#[test]
fn each_mechanism_is_named_where_it_is_the_only_cause() {
    type Build = fn(&Workdir);
    let slow_start: Build = |workdir| {
        let settings = "delay = '25ms'\nqueue = 500\n[tcp]\nwindow = 100\ninitial_window = 1";
        workdir.list(&(star(2, "10Mbps") + settings), "1,0,1,1000000,0");
    };
    // A download's ACKs wait behind an upload on a slow uplink.
    let ack_queueing: Build = |workdir| {
        let hosts = "[network]\ndelay = '0.1ms'\nqueue = 500\nhosts = [\
                     { count = 1, up = '1Mbps', down = '10Mbps' }, \
                     { count = 2, up = '100Mbps', down = '100Mbps' }]";
        workdir.list(hosts, "1,0,1,1460000,0\n2,2,0,1460000,1");
    };
    let cases: [(Build, &str, &str); 4] = [
        (|workdir| lossy(workdir, 4), "no-loss", "Cause: loss."),
        (
            window_limited,
            "no-window-limit",
            "Cause: the window limit.",
        ),
        (slow_start, "no-slow-start", "Cause: slow start"),
        (
            ack_queueing,
            "no-ack-queueing",
            "Cause: queueing on the ACK path.",
        ),
    ];
    for (build, change, sentence) in cases {
        let workdir = Workdir::new();
        build(&workdir);
        let shown = unwrapped(&workdir.run(&format!("{VALIDATE} maxmin --reruns 5")).ok());
        assert_eq!(
            with_effect(&model(&workdir), "cause"),
            [change],
            "{}",
            model(&workdir)["what_if"]
        );
        assert!(shown.contains(sentence), "{shown}");
    }
}

#[test]
fn no_mechanism_is_blamed_for_a_model_that_shares_wrongly() {
    let workdir = Workdir::new();
    let settings = format!("{}delay = '10us'\nqueue = 30", star(3, "10Mbps"));
    workdir.list(&settings, "1,1,0,1000000,0\n2,2,0,1000000,0");
    let shown = unwrapped(&workdir.run(&format!("{VALIDATE} naive --reruns 3")).ok());
    assert!(workdir.json("out/summary.json")["links"]["drops"].as_u64() > Some(0));
    assert!(
        shown.contains("No single mechanism explains the error"),
        "{shown}"
    );
}

#[test]
fn no_loss_gives_the_error_on_deep_queues_and_a_built_in_model_sees_them() {
    let workdir = Workdir::new();
    for name in ["maxmin", "tcp"] {
        lossy(&workdir, 4);
        workdir.run(&format!("{VALIDATE} {name} --reruns 0")).ok();
        let predicted = error_with(&model(&workdir), "no-loss");
        lossy(&workdir, 100_000);
        workdir
            .run(&format!("{VALIDATE} {name} --reruns 0 --no-what-if"))
            .ok();
        assert_close(
            &[model(&workdir)["mean_abs_error"].as_f64().unwrap()],
            &[predicted],
            1e-9,
        );
        assert_eq!(model(&workdir)["what_if"], serde_json::json!([]));
    }
}

/// Three short flows meet at a small queue. Any change shifts their timeouts, at times for the
/// better.
#[test]
fn chaos_does_not_pass_for_a_cause() {
    let workdir = Workdir::new();
    for (queue, bytes) in [(4, 90_000), (6, 30_000), (6, 90_000)] {
        let settings = format!("{}delay = '0.3ms'\nqueue = {queue}\n", star(4, "10Mbps"));
        workdir.list(
            &settings,
            &format!("1,1,0,{bytes},0\n2,2,0,{bytes},0\n3,3,0,{bytes},0"),
        );
        workdir
            .run(&format!("{VALIDATE} maxmin,tcp --reruns 10"))
            .ok();
        let models = workdir.json("out/summary.json")["models"].clone();
        assert_eq!(with_effect(&models[0], "cause"), ["no-loss"]);
        assert!(
            with_effect(&models[1], "cause")
                .iter()
                .all(|change| change == "no-loss")
        );
    }
}

#[test]
#[cfg(unix)]
fn a_users_simulator_is_rerun_only_on_request() {
    let workdir = Workdir::new();
    window_limited(&workdir);
    let binary = env!("CARGO_BIN_EXE_flowtruth");
    workdir.write(
        "sim.sh",
        format!("echo >> calls; '{binary}' run \"$1\" --engine tcp"),
    );
    let line = format!("{VALIDATE} mine --exec mine='sh sim.sh {{scenario}}'");
    workdir.run(&line).ok();
    assert_eq!(workdir.read("calls").lines().count(), 1);
    assert!(
        workdir
            .read("out/report.html")
            .contains("mine was run only once")
    );
    assert!(error_with(&model(&workdir), "no-window-limit") > 1.0);
    workdir.run(&format!("{line} --rerun-exec")).ok();
    assert!(error_with(&model(&workdir), "no-window-limit") < 0.05);
}

#[test]
fn a_study_makes_the_same_experiments_on_request() {
    let workdir = Workdir::new();
    lossy(&workdir, 4);
    workdir.run(&format!("{VALIDATE} tcp --reruns 3")).ok();
    workdir.write(
        "study.toml",
        "scenario = 's.toml'\nmodels = ['tcp']\nreruns = 3\ntruth = 'packet'",
    );
    let found = |flag: &str| {
        workdir
            .run(&format!("study study.toml --out s {flag}"))
            .ok();
        workdir.json("s/summary.json")["points"][0]["models"][0]["what_if"].clone()
    };
    assert_eq!(found(""), serde_json::json!([]));
    assert_eq!(found("--what-if"), model(&workdir)["what_if"]);
}
