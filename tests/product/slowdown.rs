//! Ideal times, and slowdown by size.

use crate::support::{Workdir, assert_close, column, rows, star};

/// A line from `a` to `b`, at 10, 1 and 4 Mb/s, with 1 ms on each link.
const LINE: &str = "from,to,bps,delay_s\n\
    a,s,10e6,0.001\ns,a,10e6,0.001\ns,t,1e6,0.001\nt,s,1e6,0.001\nt,b,4e6,0.001\nb,t,4e6,0.001\n";
const GRAPH: &str = "[network]\nkind = 'graph'\nlinks = 'links.csv'\nqueue = 500\n";
const VALIDATE: &str = "validate s.toml --truth packet --model maxmin --reruns 0 --out r";

#[test]
fn a_lone_flow_with_nothing_to_hold_it_back_takes_its_ideal_time() {
    let workdir = Workdir::new();
    workdir.write("links.csv", LINE);
    let flows = "0,a,b,100,0\n1,a,b,1060,5\n2,b,a,2900,10\n3,a,b,96000,15\n4,b,a,961,20\n";
    for last_packet in ["full", "exact"] {
        for finish in ["acked", "delivered"] {
            let tcp = format!(
                "[tcp]\nsegment = '960B'\nhandshake = false\nwindow = 200\ninitial_window = 200\n\
                 last_packet = '{last_packet}'\nfinish = '{finish}'\n"
            );
            workdir
                .list(&format!("{GRAPH}{tcp}"), flows)
                .run(VALIDATE)
                .ok();
            let errors = rows(&workdir.read("r/errors.csv"));
            let ideal = column(&errors, "ideal_s");
            let times = column(&errors, "truth_fct_s");
            // A short last packet's ACK can wait behind the ACK before it, for up to 320 us.
            let wait = if (last_packet, finish) == ("exact", "acked") {
                320e-6
            } else {
                1e-9
            };
            assert_close(&ideal, &times, wait);
            assert!(
                ideal
                    .iter()
                    .zip(times)
                    .all(|(ideal, time)| *ideal <= time + 1e-9)
            );
            if (last_packet, finish) == ("exact", "delivered") {
                // 140 bytes cross each of the three links.
                assert_close(
                    &ideal[..1],
                    &[1120.0 * (0.1e-6 + 1e-6 + 0.25e-6) + 0.003],
                    1e-12,
                );
            }
        }
    }
}

fn busy(workdir: &Workdir) {
    let workload = "[workload]\nkind = 'poisson'\nflows = 400\nload = 0.7\n\
                    size = { kind = 'uniform', min = '1kB', max = '30kB' }\n";
    workdir.write(
        "s.toml",
        format!("{}queue = 8\n{workload}", star(4, "10Mbps")),
    );
}

#[test]
fn bins_hold_equal_counts_and_no_packet_level_flow_is_under_1() {
    let workdir = Workdir::new();
    busy(&workdir);
    workdir.run(VALIDATE).ok();
    let errors = rows(&workdir.read("r/errors.csv"));
    let times = column(&errors, "truth_fct_s")
        .into_iter()
        .zip(column(&errors, "ideal_s"));
    let slowdowns = times.map(|(time, ideal)| time / ideal);
    let flows: Vec<(f64, f64)> = column(&errors, "bytes")
        .into_iter()
        .zip(slowdowns)
        .collect();
    assert!(flows.iter().all(|(_, slowdown)| *slowdown >= 1.0));

    let table = workdir.read("r/slowdown.csv");
    assert!(table.starts_with("engine,from_bytes,below_bytes,flows,mean,p50,p95,p99\npacket,"));
    let bins = rows(&table);
    assert_eq!(column(&bins, "flows"), [100.0; 8]);
    let end: f64 = bins[0]["below_bytes"].parse().unwrap();
    let smallest = flows.iter().filter(|(bytes, _)| *bytes < end);
    let mut smallest: Vec<f64> = smallest.map(|(_, slowdown)| *slowdown).collect();
    smallest.sort_by(f64::total_cmp);
    let p99 = smallest[98] + 0.01 * (smallest[99] - smallest[98]);
    let found = column(&bins, "p99");
    assert_close(&found[..1], &[p99], 1e-9);
    let model = &workdir.json("r/summary.json")["slowdown"]["models"][0];
    let error = model["by_size"][0]["error_of_p99"].as_f64().unwrap();
    assert_close(&[error], &[found[4] / p99 - 1.0], 1e-9);
    assert!(!workdir.read("r/report.html").contains("too few"));
}

#[test]
fn a_small_bin_is_said_to_have_too_few_flows() {
    let workdir = Workdir::new();
    workdir
        .list(&star(2, "1Mbps"), "0,0,1,5000,0\n")
        .run(VALIDATE)
        .ok();
    assert!(
        workdir
            .read("r/report.html")
            .contains("has too few for a p99")
    );
}

#[test]
fn compare_and_study_give_the_slowdowns_that_validate_does() {
    let workdir = Workdir::new();
    busy(&workdir);
    workdir.run(VALIDATE).ok();
    let expected = workdir.read("r/slowdown.csv");
    let compare = "compare r/runs/packet.csv r/runs/maxmin.csv --out c";
    workdir.run(compare).ok();
    assert!(workdir.json("c/summary.json")["slowdown"].is_null());
    workdir.run(&format!("{compare} --scenario s.toml")).ok();
    assert_eq!(workdir.read("c/slowdown.csv"), expected);
    workdir
        .run(&format!("{compare} --scenario s.toml --seed 2"))
        .fails(2, &["the scenario has no flow"]);
    workdir
        .run("compare r/runs/maxmin.csv r/runs/packet.csv --out c --scenario s.toml")
        .says(&["in less than the ideal time"]);

    workdir.write("study.toml", "scenario = 's.toml'\nmodels = ['maxmin']\n");
    workdir
        .run("study study.toml --truth packet --reruns 0 --out s")
        .ok();
    let p99 = |table: &str| column(&rows(table), "p99");
    assert_eq!(p99(&workdir.read("s/slowdown.csv")), p99(&expected));
}

#[test]
fn ideal_times_are_taken_from_hpccs_log_and_survive_an_import() {
    let workdir = Workdir::new();
    workdir.write("fct.txt", "0b000001 0b000101 10000 100 1000 0 6000 2000\n");
    workdir.write(
        "mine.csv",
        "flow,src,dst,bytes,start_s,fct_s\n0,0,1,1000,0,3e-6\n",
    );
    workdir.write("imported.csv", workdir.run("import fct.txt").ok());
    for truth in ["fct.txt", "imported.csv"] {
        workdir
            .run(&format!("compare {truth} mine.csv --out c"))
            .ok();
        assert_close(
            &column(&rows(&workdir.read("c/slowdown.csv")), "p50"),
            &[3.0, 1.5],
            1e-9,
        );
    }
}
