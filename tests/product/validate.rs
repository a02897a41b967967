//! The main job, without NS-2 installed.

use serde_json::Value;

use crate::support::*;

const LOSSY: &str = "[network]\nqueue = 8\nhosts = [{ count = 6, up = '10Mbps', \
    down = '10Mbps' }]\n\
                     [workload]\nkind = 'overlay'\nflows_per_host = 6\nsize = '400kB'\n";

fn number(json: &Value) -> f64 {
    json.as_f64().unwrap()
}

#[test]
fn the_default_run_judges_models_against_recorded_ns2() {
    let workdir = Workdir::new();
    let printed = workdir.run("validate").ok();
    for phrase in [
        "Truth: ns2",
        "(recorded)",
        "noise floor",
        "is closest",
        "report.html",
    ] {
        assert!(printed.contains(phrase), "{phrase}: {printed}");
    }
    let read = |name: &str| workdir.read(&format!("reports/gkogkas-10/{name}"));
    let summary: Value = serde_json::from_str(&read("summary.json")).unwrap();
    assert_eq!(
        [&summary["truth"]["engine"], &summary["truth"]["source"]],
        ["ns2", "recorded"]
    );
    let truth = column(&rows(&read("runs/ns2.csv")), "fct_s");
    for model in summary["models"].as_array().unwrap() {
        let times = column(
            &rows(&read(&format!(
                "runs/{}.csv",
                model["name"].as_str().unwrap()
            ))),
            "fct_s",
        );
        let error = times
            .iter()
            .zip(&truth)
            .map(|(model, truth)| (model / truth - 1.0).abs())
            .sum::<f64>()
            / 1000.0;
        assert_close(&[number(&model["mean_abs_error"])], &[error], 1e-12);
    }
    let floor = &summary["noise_floor"];
    assert!(
        0.02 < number(&floor["mean_abs_error"])
            && number(&floor["mean_abs_error"]) < number(&floor["rerun_error"])
    );
    assert_eq!(rows(&read("errors.csv")).len(), 6000);
    assert_eq!(rows(&read("summary.csv")).len(), 6);
    for name in ["summary.md", "summary.tex", "plots/error-distribution.svg"] {
        assert!(
            read(name).contains("maxmin") && read(name).contains("noise floor"),
            "{name}"
        );
    }
}

#[test]
fn a_recording_is_used_only_for_exactly_its_inputs() {
    let workdir = Workdir::new();
    workdir.run("init tiny").ok();
    let truth = || {
        workdir
            .run("validate tiny.toml --reruns 0 --no-what-if --out out")
            .ok();
        workdir.json("out/summary.json")["truth"]["engine"].clone()
    };
    assert_eq!(truth(), "ns2");
    let edits = [
        ("tiny.toml", "seed = 1", "seed = 2"),
        ("tiny.toml", "# stop_at", "stop_at"),
        ("tiny.toml", "queue = 50", "queue = 51"),
        ("tiny.toml", "\"10ms\"", "\"10.001ms\""),
        ("tiny.toml", "8Mbps", "9Mbps"),
        ("tiny.toml", "1460B", "1461B"),
        ("tiny.toml", "window = 20", "window = 21"),
        ("tiny.toml", "initial_window = 2", "initial_window = 3"),
        ("tiny.flows.csv", "0.25", "0.250000001"),
        ("tiny.flows.csv", "20000", "20001"),
        ("tiny.flows.csv", "5,1,3", "5,2,3"),
    ];
    for (file, from, to) in edits {
        let original = workdir.read(file);
        workdir.write(file, original.replace(from, to));
        assert_eq!(truth(), "packet", "{to}");
        workdir.write(file, original);
    }
}

#[test]
fn several_seeds_give_students_interval() {
    let workdir = Workdir::new();
    workdir
        .write("s.toml", LOSSY)
        .run("validate s.toml --model maxmin --seed 4 --seeds 3 --out all")
        .ok();
    let alone = [4, 5, 6].map(|seed| {
        workdir
            .run(&format!(
                "compare all/runs/seed-{seed}/packet.csv all/runs/seed-{seed}/maxmin.csv --out one"
            ))
            .ok();
        workdir.json("one/summary.json")["models"][0].clone()
    });
    let errors = alone
        .each_ref()
        .map(|model| number(&model["mean_abs_error"]));
    let mean = errors.iter().sum::<f64>() / 3.0;
    let half = 4.302652730
        * (errors
            .iter()
            .map(|error| (error - mean).powi(2))
            .sum::<f64>()
            / 2.0
            / 3.0)
            .sqrt();
    let model = &workdir.json("all/summary.json")["models"][0];
    let interval = &model["intervals"]["mean_abs_error"];
    assert_close(
        &[
            &model["mean_abs_error"],
            &interval["low"],
            &interval["high"],
        ]
        .map(number),
        &[mean, mean - half, mean + half],
        1e-8,
    );
    assert!(half > 0.0 && workdir.path("all/inputs/seed-6/scenario.tcl").exists());

    // A pooled distance is not the mean of the seeds' own, and its interval is about the pooled
    // one.
    let pooled = number(&model["ks_distance"]);
    let interval = &model["intervals"]["ks_distance"];
    let squares: f64 = alone
        .iter()
        .map(|model| (number(&model["ks_distance"]) - pooled).powi(2))
        .sum();
    let half = 4.302652730 * (squares / 2.0 / 3.0).sqrt();
    assert_close(
        &[&interval["low"], &interval["high"]].map(number),
        &[pooled - half, pooled + half],
        1e-8,
    );
    assert!(model["intervals"]["max_abs_error"].is_null());
}

#[test]
fn a_fixed_workload_gets_no_interval_and_says_why() {
    let workdir = Workdir::new();
    assert!(
        workdir
            .run("validate tiny --seeds 3 --out out")
            .ok()
            .contains("the seed does not change the workload")
    );
    assert!(workdir.json("out/summary.json")["models"][0]["intervals"].is_null());
}

#[test]
fn results_do_not_depend_on_the_thread_count() {
    let workdir = Workdir::new();
    workdir.write("s.toml", LOSSY);
    let results = ["1", "4"].map(|threads| {
        let mut command = workdir.command("validate s.toml --seeds 3 --out out");
        Ran::of(
            command
                .env("RAYON_NUM_THREADS", threads)
                .env("POLARS_MAX_THREADS", threads),
        )
        .ok();
        (
            workdir.read("out/errors.csv"),
            workdir.read("out/runs/seed-2/packet.csv"),
            workdir.json("out/summary.json")["noise_floor"].clone(),
        )
    });
    assert!(results[0] == results[1]);
}

#[test]
fn the_noise_floor_is_nil_for_a_lone_flow_and_null_where_unmeasured() {
    let workdir = Workdir::new();
    workdir.list(&star(2, "10Mbps"), "1,0,1,14600,0");
    let floor = |flags: &str| {
        workdir
            .run(&format!("validate s.toml --out out {flags}"))
            .ok();
        workdir.json("out/summary.json")["noise_floor"].clone()
    };
    // A rerun timed from the original start would be off by up to 0.2%.
    let measured = floor("--reruns 7");
    assert_close(
        &["mean_abs_error", "rerun_error", "reruns"].map(|key| number(&measured[key])),
        &[0.0, 0.0, 7.0],
        1e-12,
    );
    assert!(floor("--reruns 0").is_null() && floor("--truth maxmin").is_null());
    workdir
        .run("validate s.toml --reruns 1")
        .fails(2, &["no floor"]);
}

#[test]
fn the_causes_divide_the_flows_and_their_error() {
    let workdir = Workdir::new();
    workdir
        .write("s.toml", LOSSY)
        .run("validate s.toml --model maxmin --reruns 0 --out out")
        .ok();
    let truth = rows(&workdir.read("out/runs/packet.csv"));
    let errors = column(&rows(&workdir.read("out/errors.csv")), "error");
    let lossy: Vec<f64> = errors
        .iter()
        .zip(&truth)
        .filter(|(_, row)| row["retransmits"] != "0")
        .map(|(error, _)| *error)
        .collect();
    let size = |errors: &[f64]| errors.iter().map(|error| error.abs()).sum::<f64>();
    let loss = &workdir.json("out/summary.json")["models"][0]["causes"][0];
    let count = lossy.len() as f64;
    assert_close(
        &["flows", "mean_error", "mean_abs_error", "share_of_error"].map(|key| number(&loss[key])),
        &[
            count,
            lossy.iter().sum::<f64>() / count,
            size(&lossy) / count,
            size(&lossy) / size(&errors),
        ],
        1e-12,
    );
}

#[test]
fn a_download_report_leaves_out_the_warm_up_and_draws_the_prediction() {
    let workdir = Workdir::new();
    let workload = "[workload]\nkind = 'download'\nrequests = 50\nwarm_up = 10\nload = 0.3\n\
        fragment_size = '50kB'";
    workdir
        .write("s.toml", star(12, "1Mbps") + workload)
        .run("validate s.toml --model maxmin --out out")
        .ok();
    let model = &workdir.json("out/summary.json")["models"][0];
    assert_eq!(
        [
            &model["compared"],
            &model["warm_up"],
            &model["by_request"]["compared"]
        ],
        [200, 40, 50]
    );
    assert!(
        workdir
            .read("out/plots/ccdf-requests.svg")
            .contains("M/D/1-PS")
    );
    workdir
        .run("compare out/runs/packet.csv out/runs/maxmin.csv --out again")
        .ok();
    assert_eq!(
        workdir.json("again/summary.json")["models"][0]["by_request"],
        model["by_request"]
    );
}

/// One of a download's four flows is slow. Which one is chance, but the download's time is not.
#[test]
fn the_noise_floor_of_a_request_is_that_of_its_own_times() {
    let workdir = Workdir::new();
    let workload =
        "[workload]\nkind = 'download'\nrequests = 10\ninterval = '100h'\nfragment_size = '1MiB'";
    workdir.write(
        "s.toml",
        format!(
            "{}queue = 500\n[tcp]\nwindow = 40\n{workload}",
            star(8, "384kbps")
        ),
    );
    workdir.run("validate s.toml --model maxmin --out out").ok();
    let floor = &workdir.json("out/summary.json")["noise_floor"];
    assert!(
        number(&floor["mean_abs_error"]) > 0.03 && number(&floor["request_mean_abs_error"]) < 0.005,
        "{floor}"
    );
}

#[test]
fn a_study_judges_the_same_models_by_default() {
    let workdir = Workdir::new();
    workdir.list(
        &format!("sla.deadline = '5s'\n{}", star(2, "10Mbps")),
        "1,0,1,14600,0",
    );
    workdir.write("study.toml", "scenario = 's.toml'");
    let [alone, study] = ["validate s.toml", "study study.toml"].map(|line| {
        workdir.run(&format!("{line} --reruns 0 --out out")).ok();
        rows(&workdir.read("out/summary.csv"))
            .iter()
            .map(|row| row["model"].clone())
            .collect::<Vec<_>>()
    });
    assert_eq!(
        alone,
        [
            "tcp", "lv08", "maxmin", "minshare", "narses", "naive", "reserve"
        ]
    );
    assert_eq!(alone, study);
}

#[test]
fn a_truth_that_is_recorded_for_one_seed_only_says_so_and_no_more() {
    let workdir = Workdir::new();
    workdir
        .run("validate tiny --model maxmin --seeds 2 --reruns 0 --out out")
        .ok();
    let truth = &workdir.json("out/summary.json")["truth"];
    assert!(truth["engine"] == "ns2+packet" && truth["source"] == "mixed");
    assert!(
        truth["description"]
            .as_str()
            .unwrap()
            .ends_with("NS-2 itself was not found"),
        "{truth}"
    );
}

/// `packet` has no error at all, so it is under any floor.
#[test]
fn a_floor_that_a_model_beats_is_not_called_the_best_possible() {
    let workdir = Workdir::new();
    workdir.write("s.toml", LOSSY);
    let shown = workdir
        .run("validate s.toml --model packet --reruns 3")
        .ok()
        .replace('\n', " ");
    assert!(
        shown.contains("which is luck") && !shown.contains("gain little"),
        "{shown}"
    );
}
