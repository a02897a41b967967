//! `maxmin` against SimGrid, through our driver.

use crate::support::*;

#[test]
#[ignore = "needs SimGrid and a C++ compiler"]
fn finish_times_agree_with_simgrid() {
    let desk = Desk::new();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/adapters/simgrid/driver.cpp");
    Ran::of(desk.program("c++").args(["-O1", "-std=c++17", source, "-o", "driver", "-lsimgrid"])).ok();
    desk.write(
        "mixed.toml",
        "network.hosts = [{ count = 100, mix = [{ share = 0.5, up = '10Mbps', down = '24Mbps' },
                                                { share = 0.5, up = '500kbps', down = '2Mbps' }] }]
         workload = { kind = 'overlay', flows_per_host = 10, size = '2MiB', targets = 'ring', join_group = 10 }",
    );
    for scenario in ["tiny", "gkogkas-10", "dandoush-8", "short-flows", "random-pairs", "mixed.toml"] {
        desk.run(&format!("generate {scenario} --out in")).ok();
        desk.write(
            "simgrid.csv",
            Ran::of(desk.program(desk.path("driver")).args(["in/nodes.csv", "in/flows.csv"])).ok(),
        );
        desk.run(&format!("run {scenario} --engine maxmin --out maxmin.csv")).ok();
        desk.run("compare simgrid.csv maxmin.csv --out out").ok();
        let model = &desk.json("out/summary.json")["models"][0];
        assert_eq!([&model["unmatched"], &model["unfinished"]], [0, 0], "{scenario}");
        assert!(model["max_abs_error"].as_f64().unwrap() < 1e-6, "{scenario}: {}", model["max_abs_error"]);
    }
}
