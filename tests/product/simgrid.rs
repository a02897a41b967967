//! `maxmin` and `lv08` against SimGrid, through our driver.

use crate::support::*;

fn workdir_with_driver() -> Workdir {
    let workdir = Workdir::new();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/adapters/simgrid/driver.cpp");
    Ran::of(workdir.program("c++").args([
        "-O1",
        "-std=c++17",
        source,
        "-o",
        "driver",
        "-lsimgrid",
    ]))
    .ok();
    workdir
}

/// SimGrid's default model waits 13.01 latencies, and then gives a lone flow 97% of its link.
#[test]
#[ignore = "needs SimGrid and a C++ compiler"]
fn simgrids_default_model_runs_on_the_exported_platform() {
    let workdir = workdir_with_driver();
    crate::graphs::wires(
        &workdir,
        &["0,a,1e8,0.001", "a,b,1e7,0.002", "b,1,1e8,0.001"],
    );
    for network in [&star(2, "10Mbps"), crate::graphs::GRAPH] {
        workdir.list(network, "1,0,1,1460000,0.5");
        let records = rows(
            &workdir
                .run("run s.toml --engine simgrid --exec simgrid='./driver {platform} {flows}'")
                .ok(),
        );
        assert_close(
            &column(&records, "fct_s"),
            &[13.01 * 0.004 + 1_460_000.0 * 8.0 / 9.7e6],
            1e-6,
        );
    }
}

#[test]
#[ignore = "needs SimGrid and a C++ compiler"]
fn finish_times_agree_with_simgrid() {
    let workdir = workdir_with_driver();
    workdir.write(
        "mixed.toml",
        "network.hosts = [{ count = 100, mix = [{ share = 0.5, up = '10Mbps', down = '24Mbps' },
                                                { share = 0.5, up = '500kbps', down = '2Mbps' }] }]
         [workload]
         kind = 'overlay'
         flows_per_host = 10
         size = '2MiB'
         targets = 'ring'
         join_group = 10",
    );
    let stars = [
        "tiny",
        "gkogkas-10",
        "dandoush-8",
        "short-flows",
        "random-pairs",
        "mixed.toml",
    ]
    .map(|name| (name, "in/nodes.csv"));
    let graphs = ["dumbbell", "parking-lot", "transit-stub"].map(|name| (name, "in/links.csv"));
    for (scenario, network) in stars.into_iter().chain(graphs) {
        workdir.run(&format!("generate {scenario} --out in")).ok();
        workdir.write(
            "simgrid.csv",
            Ran::of(
                workdir
                    .program(workdir.path("driver"))
                    .args([network, "in/flows.csv"]),
            )
            .ok(),
        );
        workdir
            .run(&format!("run {scenario} --engine maxmin --out maxmin.csv"))
            .ok();
        workdir.run("compare simgrid.csv maxmin.csv --out out").ok();
        let model = &workdir.json("out/summary.json")["models"][0];
        assert_eq!(
            [&model["unmatched"], &model["unfinished"]],
            [0, 0],
            "{scenario}"
        );
        assert!(
            model["max_abs_error"].as_f64().unwrap() < 1e-6,
            "{scenario}: {}",
            model["max_abs_error"]
        );
    }
}

#[test]
#[ignore = "needs SimGrid and a C++ compiler"]
fn lv08_agrees_with_simgrids_default_model() {
    let workdir = workdir_with_driver();
    workdir.write(
        "mixed.toml",
        "network.hosts = [{ count = 30, mix = [{ share = 0.5, up = '100Mbps', down = '240Mbps' },
                                               { share = 0.5, up = '500kbps', down = '20Mbps' }] }]
         network.delay_spread = '30ms'
         workload = { kind = 'overlay', flows_per_host = 4, size = '2MiB', start_within = '10s' }",
    );
    for scenario in [
        "tiny",
        "gkogkas-10",
        "short-flows",
        "mixed.toml",
        "dumbbell",
        "parking-lot",
    ] {
        let simgrid = "--exec simgrid='./driver {platform} {flows} --cfg=maxmin/precision:1e-9'";
        workdir
            .run(&format!(
                "validate {scenario} {simgrid} --truth simgrid --model lv08 --out out"
            ))
            .ok();
        let model = &workdir.json("out/summary.json")["models"][0];
        assert_eq!(
            [&model["unmatched"], &model["unfinished"]],
            [0, 0],
            "{scenario}"
        );
        assert!(
            model["max_abs_error"].as_f64().unwrap() < 1e-4,
            "{scenario}: {}",
            model["max_abs_error"]
        );
    }
}

#[test]
#[ignore = "needs SimGrid and a C++ compiler"]
fn simgrid_with_the_printed_flags_agrees_with_the_calibrated_lv08() {
    let workdir = workdir_with_driver();
    workdir.write("mixed.toml", crate::calibrate::MIXED);
    for scenario in ["mixed.toml", "tiny"] {
        let options = "--model lv08 --budget 60 --seeds 2 --reruns 0 --out fit";
        let printed = workdir.run(&format!("calibrate {scenario} {options}")).ok();
        let flags = printed
            .lines()
            .find(|line| line.contains("--cfg="))
            .unwrap();
        let largest_error = |flags: &str| {
            let driver =
                format!("./driver {{platform}} {{flows}} --cfg=maxmin/precision:1e-9 {flags}");
            let options = "--truth simgrid --model lv08 --seeds 2 --out out";
            workdir
                .run(&format!(
                    "validate fit/scenario.toml --exec 'simgrid={driver}' {options}"
                ))
                .ok();
            let model = &workdir.json("out/summary.json")["models"][0];
            assert_eq!([&model["unmatched"], &model["unfinished"]], [0, 0]);
            model["max_abs_error"].as_f64().unwrap()
        };
        let error = largest_error(flags);
        assert!(error < 1e-4, "{scenario} with {flags}: {error}");
        assert!(
            largest_error("") > 0.01,
            "{scenario}: the fit changed nothing"
        );
    }
}
