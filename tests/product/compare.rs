//! `compare`, against hand calculations.

use serde_json::Value;

use crate::support::*;

fn judged(workdir: &Workdir, truth: &str, model: &str) -> Value {
    workdir
        .write("truth.csv", truth)
        .write("mine.csv", model)
        .run("compare truth.csv mine.csv --out out")
        .ok();
    workdir.json("out/summary.json")["models"][0].clone()
}

fn numbers<const N: usize>(json: &Value, pointers: [&str; N]) -> [f64; N] {
    pointers.map(|pointer| {
        json.pointer(&format!("/{pointer}"))
            .and_then(Value::as_f64)
            .expect(pointer)
    })
}

/// RE is -0.5, 0, +0.25 and +1, with the rows in different orders.
#[test]
fn every_statistic_matches_a_hand_calculation() {
    let truth = "flow,bytes,fct_s\n1,9999,2\n2,10000,3\n3,10000,4\n4,2000000,5\n";
    let model = judged(
        &Workdir::new(),
        truth,
        "flow,start_s,finish_s\n4,1,11\n2,1,4\n1,0,1\n3,0,5\n",
    );
    assert_eq!(model["name"], "mine");
    let expected = [
        ("compared", 4.0),
        ("mean_error", 0.1875),
        ("mean_abs_error", 0.4375),
        ("error_std_dev", (1.171875f64 / 3.0).sqrt()),
        ("error_mean_abs_dev", 0.4375),
        ("error_percentiles/p25", -0.125),
        ("error_percentiles/p50", 0.125),
        ("abs_error_percentiles/p95", 0.925),
        ("max_abs_error", 1.0),
        ("mean_log_error", 1.25f64.ln() / 4.0),
        ("mean_abs_log_error", 5f64.ln() / 4.0),
        ("error_of_mean", 19.0 / 14.0 - 1.0),
        ("error_of_p99", 9.85 / 4.97 - 1.0),
        ("ks_distance", 0.25),
        ("by_size/0/mean_error", -0.5),
        ("by_size/1/mean_error", 0.125),
        ("by_size/2/mean_error", 1.0),
    ];
    assert_close(
        &numbers(&model, expected.map(|(key, _)| key)),
        &expected.map(|(_, value)| value),
        1e-12,
    );
}

/// RE runs from -1% to -99% in steps of one, so its percentile p is -99% + 0.98 p.
#[test]
fn every_percentile_is_in_its_place_in_the_json_and_the_csv() {
    let workdir = Workdir::new();
    let table = |time: fn(u32) -> u32| {
        (1..100).fold("flow,fct_s\n".to_owned(), |csv, flow| {
            csv + &format!("{flow},{}\n", time(flow))
        })
    };
    let model = judged(&workdir, &table(|_| 100), &table(|flow| flow));
    let row = rows(&workdir.read("out/summary.csv"));
    for percentile in [1, 5, 25, 50, 75, 95, 99] {
        let step = 0.0098 * f64::from(percentile);
        let keys = ["error", "abs_error"].map(|of| format!("{of}_percentiles/p{percentile}"));
        assert_close(
            &numbers(&model, [&keys[0], &keys[1]]),
            &[step - 0.99, step + 0.01],
            1e-12,
        );
        if [50, 95, 99].contains(&percentile) {
            assert_close(
                &column(&row, &format!("abs_error_p{percentile}")),
                &[step + 0.01],
                1e-12,
            );
        }
    }
    for (name, cell) in row[0].iter().filter(|(name, _)| model[name].is_f64()) {
        assert_eq!(cell.parse().ok(), model[name].as_f64(), "{name}");
    }
}

#[test]
fn equal_times_make_no_gap_between_the_distributions() {
    let model = judged(
        &Workdir::new(),
        "flow,fct_s\n1,1\n2,1\n3,2\n4,3\n",
        "flow,fct_s\n1,3\n2,2\n3,1\n4,1\n",
    );
    assert_eq!(model["ks_distance"], 0.0);
}

#[test]
fn missing_and_unfinished_flows_are_counted_and_left_out_on_both_sides() {
    let workdir = Workdir::new();
    let model = judged(
        &workdir,
        "flow,fct_s,status\n1,1,finished\n2,100,finished\n3,,unfinished\n4,100,finished\n",
        "flow,fct_s,status\n1,2,finished\n2,,rejected\n3,50,finished\n5,50,finished\n",
    );
    let keys = [
        "compared",
        "unmatched",
        "unfinished",
        "missed",
        "error_of_mean",
    ];
    assert_eq!(numbers(&model, keys), [1.0, 2.0, 2.0, 2.0, 1.0]);
    assert!(model["error_std_dev"].is_null());
    workdir
        .run("compare truth.csv mine.csv --max-error 500%")
        .fails(1, &["2 unmatched and 2 unfinished", "did not finish 2"]);
}

/// Request 1 takes 5 s in truth and 4 s in the model. Request 2 lacks a flow, and 0 is warm-up.
#[test]
fn a_request_ends_with_its_last_flow() {
    let model = judged(
        &Workdir::new(),
        "flow,request,warm_up,start_s,fct_s\n0,0,1,0,9\n1,1,0,10,2\n2,1,0,11,4\n3,2,0,20,1\n\
         4,2,0,20,1\n",
        "flow,fct_s\n0,1\n1,4\n2,1\n3,1\n",
    );
    let keys = [
        "compared",
        "warm_up",
        "by_request/compared",
        "by_request/left_out",
        "by_request/mean_error",
    ];
    assert_close(&numbers(&model, keys), &[3.0, 1.0, 1.0, 1.0, -0.2], 1e-12);
}

#[test]
fn max_error_fails_above_the_limit_and_when_nothing_was_compared() {
    let workdir = Workdir::new();
    judged(&workdir, "flow,fct_s\n1,4\n", "flow,fct_s\n1,3\n");
    workdir
        .run("compare truth.csv mine.csv --max-error 25%")
        .ok();
    workdir
        .run("compare truth.csv mine.csv --max-error 0.24")
        .fails(1, &["25.0%, above 24.0%"]);
    workdir
        .run("compare truth.csv mine.csv --max-error 5")
        .fails(2, &["5%"]);
    let model = judged(&workdir, "flow,fct_s\n1,\n", "flow,fct_s\n1,\n");
    assert_eq!(model.get("mean_abs_error"), Some(&Value::Null));
    workdir
        .run("compare truth.csv mine.csv --max-error 99%")
        .fails(1, &["no flow that could be compared"]);
}

#[test]
fn files_that_contradict_themselves_or_each_other_are_refused() {
    let workdir = Workdir::new();
    workdir.write(
        "truth.csv",
        "flow,src,dst,bytes,fct_s\n1,a,b,10,1\n2,a,b,10,1\n",
    );
    let cases = [
        ("flow,fct_s\n1,1\n1,2\n", "duplicate flow id 1"),
        ("flow,bytes,fct_s\n1,10,1\n2,11,1\n", "size of flow 2"),
        ("flow,src,dst,fct_s\n1,a,b,1\n2,b,a,1\n", "ends of flow 2"),
        ("flow,fct_s\n1,1\n2,NaN\n", "not a finite number"),
        (
            "flow,start_s,finish_s\n1,0,1\n2,2,1\n",
            "does not finish after its start",
        ),
        (
            "flow,start_s,finish_s,fct_s\n1,0,1,1\n2,0.0,1.5,1500\n",
            "finish_s - start_s is 1.5",
        ),
        (
            "flow,fct_s,status\n1,1,finished\n2,,finished\n",
            "no completion time",
        ),
        ("flow,start_s,finish_s\n1,0,1\n2,0\n", "2 cells"),
    ];
    for (model, cause) in cases {
        workdir
            .write("mine.csv", model)
            .run("compare truth.csv mine.csv")
            .fails(2, &["mine.csv:3:", cause, "help:"]);
    }
}

#[test]
fn a_page_of_many_flows_stays_small_and_keeps_its_outlier() {
    let workdir = Workdir::new();
    let table = |time: &dyn Fn(u64) -> f64| {
        (1..=200_000).fold("flow,fct_s\n".to_owned(), |csv, flow| {
            csv + &format!("{flow},{}\n", time(flow))
        })
    };
    let scattered = |flow: u64, prime: u64| 1.0 + (flow * flow % prime) as f64 / 1e3;
    judged(
        &workdir,
        &table(&|flow| scattered(flow, 9973)),
        &table(&|flow| {
            if flow == 77_777 {
                1e4
            } else {
                scattered(flow, 7919)
            }
        }),
    );
    assert!(workdir.read("out/report.html").len() < 1_500_000);
    let dots = workdir.read("out/plots/model-vs-truth-1-mine.svg");
    let heights = dots
        .split(" cy=\"")
        .skip(1)
        .map(|rest| rest.split('"').next().unwrap().parse::<u32>().unwrap());
    assert_eq!(heights.filter(|&from_top| from_top < 100).count(), 1);
}

#[test]
#[cfg(unix)]
fn names_stay_text_in_every_output() {
    let workdir = Workdir::new();
    let name = "=<script>&_%$|[x]";
    workdir
        .write("truth.csv", "flow,fct_s\n1,1\n")
        .write(&format!("{name}.csv"), "flow,fct_s\n1,2\n");
    workdir
        .run(&format!("compare truth.csv '{name}.csv' --out out"))
        .ok();
    for file in ["report.html", "plots/ccdf.svg", "summary.md"] {
        let text = workdir.read(&format!("out/{file}"));
        assert!(
            text.contains("&lt;script") && !text.contains("<script"),
            "{file}"
        );
    }
    assert!(
        workdir
            .read("out/summary.tex")
            .contains(r"{}=$<$script$>$\&\_\%\$$|$[x] & ")
    );
    assert_eq!(
        rows(&workdir.read("out/summary.csv"))[0]["model"],
        format!("'{name}")
    );
}
