//! M/D/1-PS against the paper's series, and against a simulated link.

use approx::assert_relative_eq;
use serde_json::Value;

use crate::support::*;

fn tail(load: f64, service_times: f64) -> f64 {
    let printed = Workdir::new()
        .run(&format!(
            "predict --service-time 1s --load {load} --at {service_times}s --json"
        ))
        .ok();
    serde_json::from_str::<Value>(&printed).unwrap()["ccdf"][0]["p"]
        .as_f64()
        .unwrap()
}

#[test]
fn known_tail_values() {
    let known = [
        (0.36, 1.0, 0.55348715131),
        (0.36, 2.5, 0.11878858261),
        (0.36, 10.0, 1.7249473322e-5),
        (0.36, 40.0, 7.9488601587e-21),
        (0.9, 40.0, 0.014538852936),
    ];
    for (load, time, chance) in known {
        assert_relative_eq!(
            tail(load, time),
            chance,
            max_relative = 1e-10,
            epsilon = 0.0
        );
    }
    assert_eq!(
        [tail(0.36, 0.999), tail(0.0, 1.0), tail(0.36, 1e12)],
        [1.0, 0.0, 0.0]
    );
}

/// The table is series (7) of Dandoush and Jean-Marie, summed with 400 digits by mpmath.
#[test]
fn equals_the_series_in_high_precision() {
    let table = rows(include_str!("../data/md1ps-tails.csv"));
    for ((load, time), chance) in column(&table, "load")
        .into_iter()
        .zip(column(&table, "service_times"))
        .zip(column(&table, "p"))
    {
        assert_relative_eq!(
            tail(load, time),
            chance,
            max_relative = 1e-9,
            epsilon = 1e-20
        );
    }
}

#[test]
fn agrees_with_a_long_maxmin_run_on_one_link() {
    let workdir = Workdir::new();
    let workload =
        "[workload]\nkind = 'poisson'\nsenders = 1\nflows = 200000\nload = 0.5\nsize = '1460000B'";
    workdir.write("s.toml", star(2, "10Mbps") + workload);
    let times = workdir.times("maxmin");
    assert_relative_eq!(
        times.iter().sum::<f64>() / 2e5,
        1.2 / (1.0 - 0.5),
        max_relative = 0.015
    );
    for limit in [1.21, 1.8, 3.0, 6.0] {
        let share = times.iter().filter(|&&time| time > limit).count() as f64 / 2e5;
        assert_relative_eq!(share, tail(0.5, limit / 1.2), epsilon = 0.005);
    }
}

#[test]
fn predict_prints_the_mean_the_tail_and_both_approximations() {
    let printed = Workdir::new()
        .run("predict --service-time 10s --load 0.1 --at 5s,15s --json")
        .ok();
    let json: Value = serde_json::from_str(&printed).unwrap();
    let at = |pointer: &str| json.pointer(pointer).unwrap().as_f64().unwrap();
    // Within two service times the series has one term.
    let tail = 1.0 - 0.9 * (-0.1f64).exp() * (1.0 + 0.1 + 0.00125);
    assert_close(
        &["/mean_s", "/ccdf/0/p", "/ccdf/1/t_s", "/ccdf/1/p"].map(at),
        &[10.0 / 0.9, 1.0, 15.0, tail],
        1e-12,
    );
    for (servers, expected) in [("large", [11.0, 0.1]), ("minimal", [12.0, 0.2])] {
        assert_close(
            &["mean_s", "ccdf/1/p"].map(|key| at(&format!("/small_load/{servers}_servers/{key}"))),
            &expected,
            1e-12,
        );
    }
}

/// Experiment 14: the service time is the client's, and the load is the servers'.
#[test]
fn predict_reads_a_download_scenario() {
    let workdir = Workdir::new();
    workdir.write(
        "s.toml",
        "[network]\nhosts = [{ count = 500, up = '384kbps', down = '1500kbps' }]\n\
         [workload]\nkind = 'download'\nrequests = 1\ninterval = '1.99s'\nfragment_size = '2MiB'",
    );
    let json: Value = serde_json::from_str(&workdir.run("predict s.toml --json").ok()).unwrap();
    assert_relative_eq!(
        json["mean_s"].as_f64().unwrap(),
        45.96523 / (1.0 - 179.55168 / 250.0 / 1.99),
        max_relative = 1e-5
    );
    workdir
        .run("predict tiny")
        .fails(2, &["`download` workload"]);
}

#[test]
fn a_load_of_1_or_more_is_refused() {
    for load in ["1", "1.5", "100%"] {
        Workdir::new()
            .run(&format!("predict --service-time 46s --load {load}"))
            .fails(2, &["no steady state"]);
    }
}
