//! One path from question to verdict, whichever verb asks; and the noise floor.

use serde_json::Value;

use crate::support::*;

const LOSSY: &str = "network = { queue = 8, hosts = [{ count = 6, up = '2Mbps', down = '2Mbps' }] }
workload = { kind = 'poisson', flows = 60, load = 0.8, size = '80kB' }";
const CONSUMERS: &str = "stop_at = '3s'
network.hosts = [{ count = 5, up = '2Mbps', down = '2Mbps' }]
workload = { kind = 'consumers', providers = 2, parallel = 2, size = '40kB' }";

fn floor(workdir: &Workdir, options: &str) -> Value {
    workdir
        .run(&format!("validate s.toml {options} --out out"))
        .ok();
    workdir.json("out/summary.json")["noise_floor"].clone()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn validate_and_study_give_the_same_statistics() {
    let workdir = Workdir::new();
    workdir.write("study.toml", "scenario = 's.toml'");
    for (scenario, truth) in [
        (LOSSY, "packet"),
        (CONSUMERS, "packet"),
        (CONSUMERS, "maxmin"),
    ] {
        workdir.write("s.toml", scenario);
        let options = format!("--truth {truth} --model tcp,lv08 --seeds 2 --json");
        let [alone, study] = ["validate s.toml", "study study.toml --what-if"].map(|verb| {
            serde_json::from_str::<Value>(&workdir.run(&format!("{verb} {options}")).ok()).unwrap()
        });
        let point = &study["points"][0];
        assert!(number(&alone["models"][1]["mean_abs_error"]) > 0.01);
        assert_eq!(alone["noise_floor"].is_object(), truth == "packet");
        for part in ["/application", "/promises", "/load"] {
            assert_eq!(alone.pointer(part), point.pointer(part), "{part}");
        }
        for part in ["/noise_floor", "/models/0", "/models/1"] {
            for (key, value) in point
                .pointer(part)
                .unwrap()
                .as_object()
                .into_iter()
                .flatten()
            {
                let is_of_studies = ["status", "shortened"].contains(&key.as_str());
                assert!(
                    is_of_studies || alone.pointer(part).unwrap()[key] == *value,
                    "{part}/{key}"
                );
            }
        }
    }
}

/// The mock gives a lone flow a second, where `packet` gives it far less.
#[cfg(unix)]
#[test]
fn every_verb_runs_ns2_when_asked_and_warns_when_packet_differs_from_it() {
    let mut workdir = Workdir::new();
    workdir.mock_ns(
        "echo x >> calls; echo flow,fct_s; sed -n 's/^flow \\([0-9]*\\) .*/\\1,1/p' \"$1\"; echo \
         '# end of records: NS-0'",
    );
    workdir
        .list(&star(2, "10Mbps"), "1,0,1,14600,0")
        .write("study.toml", "scenario = 's.toml'");
    for verb in ["validate s.toml", "study study.toml"] {
        workdir
            .run(&format!("{verb} --model maxmin --reruns 0"))
            .says(&["`packet` differs from the truth on 1 flow."]);
    }
    workdir.write("calls", "");
    workdir
        .run("refute --model maxmin --truth ns2 --budget 6 --threshold 90000% --max-size 20kB")
        .ok();
    assert!(workdir.read("calls").lines().count() >= 6);
}

#[cfg(unix)]
#[test]
fn a_users_packet_simulator_is_rerun_only_on_request() {
    let workdir = Workdir::new();
    workdir.write("s.toml", LOSSY);
    let own = format!(
        "--exec 'mine={} run {{scenario}} --engine packet' --truth mine",
        env!("CARGO_BIN_EXE_flowtruth")
    );
    assert!(floor(&workdir, &format!("{own} --model maxmin")).is_null());
    let of_packet = floor(&workdir, "--truth packet --model maxmin --reruns 4");
    assert!(number(&of_packet["low"]) > 0.01);
    assert_eq!(
        floor(&workdir, &format!("{own} --model maxmin --reruns 4")),
        of_packet
    );
    workdir
        .run("validate s.toml --truth maxmin --reruns 4")
        .says(&["it is not rerun"]);
}

/// A full packet and its ACK cross two links each: 4 x 1 us, and 2 x 1540 bytes at 100 Gb/s.
#[test]
fn the_nudge_follows_the_round_trip_so_that_scaling_time_leaves_the_floor_alone() {
    let workdir = Workdir::new();
    // Factors of two scale every float exactly, but for starts that are drawn to the nanosecond.
    let [fast, slow] = [1.0, 1024.0].map(|scale| {
        let rate = format!("'{}bps'", 1e11 / scale);
        let network = format!("[network]\nqueue = 5000\ndelay = '{}s'\n", 1e-6 * scale);
        let flows = (0..80).map(|id| {
            format!(
                "{id},{},3,{},{}\n",
                id % 3,
                3000 + 7919 * (id % 11),
                f64::from(id) * 3e-6 * scale
            )
        });
        workdir.list(
            &format!("{network}hosts = [{{ count = 4, up = {rate}, down = {rate} }}]"),
            &flows.collect::<String>(),
        );
        floor(&workdir, "--model maxmin --reruns 5")
    });
    assert_close(
        &[number(&fast["nudge_s"])],
        &[0.01 * (4e-6 + 2.0 * 1540.0 * 8.0 / 1e11)],
        1e-20,
    );
    assert!(
        number(&fast["low"]) > 1e-4 && number(&fast["high"]) < 0.05,
        "{fast}"
    );
    for key in ["low", "high", "mean_abs_error"] {
        assert_close(&[number(&slow[key])], &[number(&fast[key])], 1e-9);
    }
    assert_close(
        &[number(&fast["mean_abs_error"])],
        &[(number(&fast["low"]) + number(&fast["high"])) / 2.0],
        1e-15,
    );
}

/// Either of two equal flows may win. A few reruns can all fall the same way.
#[test]
fn reruns_are_added_where_the_floor_is_rough_unless_their_number_is_fixed() {
    let workdir = Workdir::new();
    workdir.list(
        &format!("tcp.window = 100\n{}", star(3, "10Mbps")),
        "1,0,2,2000000,0\n2,1,2,2000000,0",
    );
    let floors: Vec<Value> = (1..=6)
        .map(|seed| floor(&workdir, &format!("--model maxmin --seed {seed}")))
        .collect();
    let errors = floors.iter().map(|floor| number(&floor["mean_abs_error"]));
    assert!(
        errors.clone().fold(0.0, f64::max) < 2.0 * errors.fold(1.0, f64::min),
        "{floors:?}"
    );
    assert_eq!(floors[0]["reruns"], 60);
    assert_eq!(floor(&workdir, "--model maxmin --reruns 5")["reruns"], 5);

    workdir.write("study.toml", "scenario = 's.toml'\nmodels = ['maxmin']");
    workdir
        .run("study study.toml --out study")
        .says(&["7 to do", "more, to narrow the noise floor"]);
    assert_eq!(
        workdir.json("study/summary.json")["points"][0]["noise_floor"]["low"],
        floors[0]["low"]
    );
    workdir
        .run("study study.toml --out study")
        .says(&["62 stored, 0 to do"]);
}

/// A flow of 200 B is a SYN and a full packet, 1,540 B, where `load` counts 200 x 1500 / 1460.
#[test]
fn the_load_on_the_wire_is_stated_and_one_far_from_that_asked_for_is_warned_of() {
    let workdir = Workdir::new();
    let scenario = |size| {
        format!(
            "{}[workload]\nkind = 'poisson'\nsenders = 1\nflows = 4000\nload = 0.1\nsize = \
             '{size}'",
            star(2, "1Gbps")
        )
    };
    workdir.write("s.toml", scenario("200B"));
    workdir
        .run("generate s.toml --out made")
        .says(&["asks for a load of 0.1", "7.49 times"]);
    workdir
        .run("validate s.toml --model naive --reruns 0 --out out")
        .says(&["asks for a load of 0.1"]);
    let load = &workdir.json("out/summary.json")["load"];
    assert_close(
        &[number(&load["offered"]), number(&load["access"]["busiest"])],
        &[0.749; 2],
        0.03,
    );
    workdir.write("s.toml", scenario("29200B"));
    assert_eq!(workdir.run("generate s.toml --out made").stderr, "");
}

#[test]
fn a_report_that_replaces_another_in_a_default_folder_says_so() {
    let workdir = Workdir::new();
    let scenario = LOSSY.replace("load = 0.8", "rate = '10/s'");
    workdir
        .write("a/s.toml", &scenario)
        .write("b/s.toml", &scenario);
    let validate =
        |file: &str| workdir.run(&format!("validate {file} --model naive --reruns 0 --quiet"));
    assert_eq!(validate("a/s.toml").stderr, "");
    assert_eq!(validate("a/../a/s.toml").stderr, "");
    validate("b/s.toml").says(&["will replace reports/s/report.html", "a/s.toml", "--out"]);
    workdir
        .run("compare reports/s/runs/packet.csv reports/s/runs/naive.csv")
        .ok();
    workdir
        .run("compare reports/s/runs/naive.csv reports/s/runs/packet.csv")
        .says(&["will replace reports/compare"]);
}

#[test]
fn the_schema_files_are_those_that_the_declared_keys_give() {
    for kind in ["scenario", "study"] {
        let path = format!("{}/schemas/{kind}.schema.json", env!("CARGO_MANIFEST_DIR"));
        let is_current = std::fs::read_to_string(&path).unwrap()
            == Workdir::new().run(&format!("schema {kind}")).ok();
        assert!(is_current, "renew it: flowtruth schema {kind} > {path}");
    }
}
