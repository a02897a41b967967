//! `flowtruth calibrate`, and the parameters that a scenario sets.

use serde_json::{Value, json};

use crate::support::*;

/// Flows of mixed sizes on mixed links and delays, so that each constant of `lv08` matters.
pub const MIXED: &str = "
    [network]
    delay_spread = '20ms'
    hosts = [{ count = 4, up = '10Mbps', down = '10Mbps' },
             { count = 4, up = '2Mbps', down = '4Mbps' }]
    [workload]
    kind = 'poisson'
    flows = 30
    rate = '15/s'
    size = { kind = 'uniform', min = '5kB', max = '300kB' }
";

fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
fn assert_near(found: &Value, expected: f64, part: f64) {
    assert_close(&[number(found)], &[expected], part * expected.abs());
}

fn mixed() -> Workdir {
    let workdir = Workdir::new();
    workdir.write("s.toml", MIXED);
    workdir
}

#[test]
fn it_recovers_the_constants_planted_in_lv08() {
    let workdir = Workdir::new();
    let planted = "latency_factor = 4.2\nbandwidth_factor = 0.8\nweight_s = 3000";
    workdir.write("s.toml", format!("{MIXED}[parameters.lv08]\n{planted}"));
    workdir
        .run("calibrate s.toml --model lv08 --truth lv08 --seeds 2 --out out")
        .ok();
    let result = workdir.json("out/calibration.json");
    assert_near(&result["parameters"]["latency_factor"], 4.2, 0.01);
    assert_near(&result["parameters"]["bandwidth_factor"], 0.8, 0.01);
    assert_near(&result["parameters"]["weight_s"], 3000.0, 0.1);
    assert_eq!(result["before"]["parameters"]["latency_factor"], 13.01);
    assert!(number(&result["before"]["mean_abs_error"]) > 0.1);
    assert!(number(&result["after"]["mean_abs_error"]) < 0.002);
    assert!(workdir.read("out/plots/weight_s.svg").contains("weight_s"));
}

#[test]
fn lv08_follows_its_parameters() {
    let workdir = Workdir::new();
    let parameters = "[parameters.lv08]\nlatency_factor = 2\nbandwidth_factor = 0.5";
    workdir.list(&(star(2, "10Mbps") + parameters), "1,0,1,1000000,0");
    // Two links of 2 ms, and 8 Mb at half of 10 Mb/s.
    assert_close(&workdir.times("lv08"), &[2.0 * 0.004 + 1.6], 1e-9);
    let printed = workdir
        .run("validate s.toml --model lv08,maxmin --reruns 0 --out out")
        .ok();
    assert!(printed.contains("Parameters of lv08: bandwidth_factor = 0.5, latency_factor = 2"));
    assert_eq!(
        workdir.json("out/summary.json")["model_parameters"],
        json!({ "lv08": { "bandwidth_factor": 0.5, "latency_factor": 2.0 } })
    );
}

/// The name and the range of each constant of `tcp`.
fn constants_of_tcp(workdir: &Workdir) -> Vec<Value> {
    let listed: Value = serde_json::from_str(&workdir.run("list --json").ok()).unwrap();
    let mut engines = listed["engines"].as_array().unwrap().iter();
    let tcp = engines.find(|engine| engine["name"] == "tcp").unwrap();
    tcp["parameters"].as_array().unwrap().clone()
}

#[test]
fn tcp_runs_at_the_ends_of_its_ranges_and_recovers_a_planted_constant() {
    let workdir = Workdir::new();
    let lossy = MIXED.replace("[network]", "[network]\nqueue = 6");
    let times_with = |line: &str| {
        workdir
            .write("s.toml", format!("{lossy}[parameters.tcp]\n{line}"))
            .times("tcp")
    };
    let usual = times_with("");
    let mut effects = Vec::new();
    for constant in constants_of_tcp(&workdir) {
        let name = constant["name"].as_str().unwrap().to_owned();
        assert_eq!(
            times_with(&format!("{name} = {}", constant["default"])),
            usual
        );
        for end in ["low", "high"] {
            let times = times_with(&format!("{name} = {}", constant[end]));
            assert!(
                times.iter().all(|time| time.is_finite() && *time > 0.0),
                "{name} {end}"
            );
            let effect: f64 = times
                .iter()
                .zip(&usual)
                .map(|(a, b)| (a / b).ln().abs())
                .sum();
            let halfway = number(&constant["default"]).midpoint(number(&constant[end]));
            effects.push((effect, format!("{name} = {halfway}"), name.clone()));
        }
    }
    let (_, planted, name) = effects.iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    times_with(planted);
    workdir
        .run(&format!(
            "calibrate s.toml --model tcp --truth tcp --param {name} --seeds 2 --out out"
        ))
        .ok();
    let result = workdir.json("out/calibration.json");
    let error = |side: &str| number(&result[side]["mean_abs_error"]);
    assert!(
        error("after") < 0.1 * error("before"),
        "{planted}: {result:#}"
    );
}

#[test]
fn the_calibrated_scenario_repeats_the_result_from_anywhere() {
    let workdir = Workdir::new();
    let hosts: String = (0..6)
        .map(|host| format!("{host},{}e6,8e6\n", 2 + host))
        .collect();
    workdir.write("tables/hosts.csv", format!("node,up_bps,down_bps\n{hosts}"));
    workdir.write(
        "in/s.toml",
        "seed = 7
         network.nodes = '../tables/hosts.csv'
         workload = { kind = 'random-pairs', flows = 12, size = '50kB' }
         parameters.lv08 = { weight_s = 5000, latency_factor = 99 }",
    );
    let command = "calibrate in/s.toml --model lv08 --param latency_factor --param \
                   bandwidth_factor=0.5..1.5 --budget 40 --reruns 3";
    let printed = workdir.run(&format!("{command} --out out --jobs 2")).ok();
    let result = workdir.json("out/calibration.json");
    assert_eq!(result["training_seeds"], json!([7, 8, 9]));
    assert_eq!(result["test_seeds"], json!([10, 11, 12]));
    assert!(printed.contains("--cfg=network/weight-S:5000"), "{printed}");

    workdir.run(&format!("{command} --out again --jobs 1")).ok();
    for name in ["calibration.json", "trials.csv", "scenario.toml"] {
        assert_eq!(
            workdir.read(&format!("out/{name}")),
            workdir.read(&format!("again/{name}"))
        );
    }

    std::fs::remove_dir_all(workdir.path("tables")).unwrap();
    std::fs::rename(workdir.path("out"), workdir.path("moved")).unwrap();
    let validated = |seed: &str| {
        let options = "--model lv08 --seeds 3 --reruns 3 --out check";
        workdir
            .run(&format!("validate moved/scenario.toml {options} {seed}"))
            .ok();
        workdir.json("check/summary.json")
    };
    let on_test_seeds = validated("");
    assert_eq!(
        on_test_seeds["models"][0]["mean_abs_error"],
        result["after"]["mean_abs_error"]
    );
    assert_eq!(on_test_seeds["noise_floor"], result["noise_floor"]);
    let on_training_seeds = &validated("--seed 7")["models"][0]["mean_abs_error"];
    assert_near(
        on_training_seeds,
        number(&result["after"]["training_error"]),
        1e-9,
    );

    workdir
        .run("calibrate moved/scenario.toml --model lv08 --out moved")
        .fails(2, &["scenario.toml"]);
}

#[test]
fn a_fixed_list_has_no_unseen_flows_and_a_closed_loop_is_replayed() {
    let workdir = Workdir::new();
    workdir
        .run("calibrate tiny --model lv08 --budget 15 --reruns 0 --out out")
        .says(&["the very flows that it was fitted to"]);
    assert_eq!(
        workdir.json("out/calibration.json")["gain"]["low"],
        Value::Null
    );
    workdir.run("run out/scenario.toml --engine lv08").ok();

    let swarm = "[workload]\nkind = 'bittorrent'\npeers = 3\nsize = '256KiB'";
    workdir.write("s.toml", star(4, "10Mbps") + swarm);
    workdir
        .run("calibrate s.toml --model lv08 --budget 15 --seeds 1 --reruns 0 --out out")
        .says(&["closed-loop"]);
    workdir
        .run("validate out/scenario.toml --model lv08 --reruns 0 --out check")
        .ok();
    assert_eq!(
        workdir.json("check/summary.json")["models"][0]["mean_abs_error"],
        workdir.json("out/calibration.json")["after"]["mean_abs_error"]
    );
}

#[test]
fn a_study_sweeps_a_parameter_and_reruns_only_that_model() {
    let workdir = mixed();
    workdir.write(
        "study.toml",
        "scenario = 's.toml'\nmodels = ['lv08', 'maxmin']\nreruns = 0\nseeds = 1
         [[points]]\nname = 'unset'
         [[points]]\nname = 'default'\nset.parameters.lv08.latency_factor = 13.01
         [[points]]\nname = 'other'\nset.parameters.lv08.latency_factor = 2",
    );
    workdir.run("study study.toml --out out").ok();
    // The truth, `maxmin`, and `lv08` twice.
    let stored = workdir.stored("out");
    assert_eq!(
        stored
            .values()
            .collect::<std::collections::BTreeSet<_>>()
            .len(),
        4
    );
    assert_eq!(stored.len(), 4);
    let points = &workdir.json("out/summary.json")["points"];
    assert_eq!(points[1]["model_parameters"], json!({}));
    assert_eq!(
        points[2]["model_parameters"],
        json!({ "lv08": { "latency_factor": 2.0 } })
    );
}

#[test]
fn bad_parameters_are_refused_by_name() {
    let workdir = mixed();
    for (options, phrase) in [
        ("--model maxmin", "calibrate tcp, lv08"),
        (
            "--model lv08 --param latency_facter=1..2",
            "did you mean `latency_factor`",
        ),
        (
            "--model lv08 --param latency_factor=2..1",
            "nothing to search",
        ),
        (
            "--model lv08 --param latency_factor=1..nan",
            "cannot be read",
        ),
        ("--model lv08 --param bandwidth_factor=0..1", "out of range"),
        ("--model lv08 --param weight_s --param weight_s", "twice"),
        ("--exec 'm=sh {flows}' --param a=1..2", "write {param:NAME}"),
        ("--exec 'm=sh {param:a}'", "--param a=LOW..HIGH"),
        (
            "--exec 'm=sh {param:a}' --param b=1..2",
            "unknown parameter `b`",
        ),
        (
            "--exec 'm=sh {param:a} {param:b}' --param a=1..2",
            "{param:b}",
        ),
    ] {
        workdir
            .run(&format!("calibrate s.toml {options}"))
            .fails(2, &[phrase]);
    }
    for (line, phrase) in [
        ("lv08.latency = 2", "unknown parameter"),
        ("lv08.bandwidth_factor = 0", "out of range"),
        ("lv08.weight_s = '20kB'", "plain number"),
        ("lv08.weight_s = inf", "not finite"),
        ("lv8.weight_s = 1", "did you mean `lv08`"),
    ] {
        workdir.write("bad.toml", format!("parameters.{line}\n{MIXED}"));
        workdir
            .run("run bad.toml --engine lv08")
            .fails(2, &["bad.toml:1", phrase]);
    }
}

/// Simulators in which a flow takes `delay` plus its bytes at `rate` MB/s.
#[cfg(unix)]
mod own_simulator {
    use super::*;

    const SCRIPT: &str = r#"
        BEGIN { FS = ","; print "flow,finish_s"; if (rate > breaks_at) exit 1 }
        NR > 1 && (rate < drops_at || $1 == 0) {
            # A fixed scatter of each flow's time, which no parameter can follow.
            scatter = 1 + noise * sin($4)
            printf "%s,%.9f\n", $1, $5 + scatter * (delay + $4 / rate / 1e6)
        }
        END { if (calls) print "run" >> calls }
    "#;

    fn exec(name: &str, variables: &str) -> String {
        let all = format!("breaks_at=99 drops_at=99 {variables}");
        let options: String = all
            .split(' ')
            .map(|variable| format!("-v {variable} "))
            .collect();
        format!("--exec '{name}=awk {options} -f sim.awk {{flows}}'")
    }

    /// Fits `mine` to a truth with a rate of 1.3 and a delay of 0.04.
    fn calibrate(workdir: &Workdir, truth: &str, mine: &str, options: &str) -> Ran {
        workdir.write("sim.awk", SCRIPT);
        let truth = exec("real", &format!("rate=1.3 delay=0.04 {truth}"));
        let mine = exec("mine", &format!("rate={{param:rate}} {mine}"));
        workdir.run(&format!(
            "calibrate s.toml {truth} {mine} --truth real --out out {options}"
        ))
    }

    #[test]
    fn it_recovers_planted_values_which_validate_then_uses() {
        let workdir = mixed();
        let mine = "delay={param:delay} idle={param:idle} calls=mine.log";
        let options = "--param rate=0.5..4 --param delay=0..0.2 --param idle=1..9:int --budget 150 \
                       --seeds 2";
        calibrate(&workdir, "calls=real.log", mine, options).says(&["`idle` makes no difference"]);
        let result = workdir.json("out/calibration.json");
        assert_near(&result["parameters"]["rate"], 1.3, 0.01);
        assert_near(&result["parameters"]["delay"], 0.04, 0.02);
        assert_eq!(result["parameters"]["idle"], 5.0);
        assert_eq!(result["before"]["parameters"]["rate"], 2.25);
        assert_eq!(workdir.read("real.log").lines().count(), 4);
        assert!(workdir.read("mine.log").lines().count() <= 2 * (150 + 2));

        let truth = exec("real", "rate=1.3 delay=0.04");
        let mine = exec("mine", "rate={param:rate} delay={param:delay}");
        let options = format!("{truth} {mine} --truth real --seeds 2 --out check");
        workdir
            .run(&format!("validate out/scenario.toml {options}"))
            .ok();
        let validated = &workdir.json("check/summary.json")["models"][0];
        assert_eq!(
            validated["mean_abs_error"],
            result["after"]["mean_abs_error"]
        );
        workdir
            .run(&format!("validate s.toml {options}"))
            .fails(2, &["[parameters.exec]"]);
    }

    #[test]
    fn it_reads_other_columns_and_leaves_escaped_braces_alone() {
        let workdir = mixed();
        workdir.write("sim.awk", SCRIPT);
        workdir.write(
            "ms.awk",
            r#"NR == 1 { print "Id,Took" } NR > 1 { print $1 "," $4 / rate / 1e3 }"#,
        );
        let truth = exec("real", "rate=1.3");
        let mine = "awk -F, -v rate={param:rate} -v text={{param:text}} -f ms.awk {flows}";
        workdir
            .run(&format!(
                "calibrate s.toml {truth} --truth real --exec 'mine={mine}' --param rate=0.5..4 \
             --columns mine:flow=Id,fct=Took:ms --budget 30 --seeds 1 --out out"
            ))
            .ok();
        assert_near(
            &workdir.json("out/calibration.json")["parameters"]["rate"],
            1.3,
            0.01,
        );
    }

    #[test]
    fn it_warns_of_a_value_at_its_bound() {
        let workdir = mixed();
        let printed = calibrate(
            &workdir,
            "noise=0",
            "delay=0.04",
            "--param rate=2..4 --budget 20",
        )
        .says(&["`rate` ended at its lower bound, 2"]);
        assert!(printed.contains("more than chance"), "{printed}");
        assert_eq!(
            workdir.json("out/calibration.json")["gain"]["within_noise"],
            false
        );
    }

    /// The middle of the range is the planted value, so the search can only fit the scatter.
    #[test]
    fn it_says_when_the_gain_is_within_noise() {
        let workdir = mixed();
        let options = "--param rate=0.3..2.3 --budget 25";
        let printed = calibrate(&workdir, "noise=0.1", "delay=0.04", options).ok();
        assert!(
            printed.replace('\n', " ").contains("within noise"),
            "{printed}"
        );
        let result = workdir.json("out/calibration.json");
        assert!(
            number(&result["after"]["training_error"])
                < number(&result["before"]["training_error"])
        );
        assert_eq!(result["gain"]["within_noise"], true);
    }

    #[test]
    fn failed_trials_are_reported_and_count_as_bad() {
        let workdir = mixed();
        let options = "--param rate=0.5..4 --budget 50 --seeds 1";
        calibrate(&workdir, "noise=0", "delay=0.04 breaks_at=2", options)
            .says(&["trials failed", "no error from before"]);
        let result = workdir.json("out/calibration.json");
        assert_near(&result["parameters"]["rate"], 1.3, 0.01);
        assert_eq!(result["before"]["mean_abs_error"], Value::Null);
        let trials = rows(&workdir.read("out/trials.csv"));
        for (trial, rate) in trials.iter().zip(column(&trials, "rate")) {
            assert_eq!(trial["failure"].is_empty(), rate <= 2.0);
        }
        calibrate(&workdir, "noise=0", "breaks_at=0", options).fails(3, &["trials failed"]);
    }

    /// From a rate of 1.2 it reports one flow only, which the planted rate fits exactly.
    #[test]
    fn leaving_flows_out_does_not_pay() {
        let workdir = mixed();
        let options = "--param rate=0.5..1.5 --budget 40 --seeds 1";
        calibrate(&workdir, "noise=0", "delay=0.04 drops_at=1.2", options).ok();
        let result = workdir.json("out/calibration.json");
        assert_near(&result["parameters"]["rate"], 1.2, 0.01);
        assert_eq!(result["after"]["missed"], 0);
    }
}
