//! Models and comparisons made through the library.

use flowtruth::compare::Pairing;
use flowtruth::units::{BitRate, Instant, Seconds, Seed};
use flowtruth::{Engine, Records, Scenario, ScenarioFile, app};

use crate::support::*;

#[test]
fn a_rule_is_checked() {
    let broken = Engine::from_rule("broken", |_, _| Vec::new());
    let error = broken.run(&Scenario::load("tiny").unwrap()).unwrap_err();
    assert!(error.to_string().contains("unusable rates"));
}

/// Each consumer has two downloads going, and 40 of every 1,500 bits are header.
#[test]
fn a_rule_carries_an_application() {
    let slow = Engine::from_rule("slow", |_, routes| vec![BitRate(1500.0); routes.len()]);
    let run = app::run(&slow, &Scenario::load("consumers").unwrap()).unwrap();
    assert_close(
        &[run.outcomes.figure("throughput_bps").unwrap()],
        &[2.0 * 1460.0],
        1e-6,
    );
}

#[test]
fn finishes_are_held_to_the_start_and_to_the_stop() {
    let workdir = Workdir::new();
    workdir.list(
        &format!("stop_at = '10s'\n{}", star(2, "1Mbps")),
        "1,0,1,1,2\n2,0,1,1,9",
    );
    let scenario = Scenario::load(workdir.path("s.toml")).unwrap();
    let records =
        Records::from_finishes(&scenario, |flow| Some(flow.start + Seconds(3.0))).unwrap();
    assert!(
        records
            .rows()
            .iter()
            .map(|row| row.fct())
            .eq([Some(Seconds(3.0)), None])
    );
    for finish in [2.0, f64::NAN] {
        let error = Records::from_finishes(&scenario, |_| Some(Instant(finish))).unwrap_err();
        assert!(
            error
                .to_string()
                .contains("flow 1 does not finish after its start")
        );
    }
}

#[test]
fn ids_that_an_import_made_up_are_not_trusted() {
    let workdir = Workdir::new();
    let read = |csv: &str| Records::read(workdir.write("r.csv", csv).path("r.csv")).unwrap();
    let truth = read("flow,src,dst,start_s,fct_s\n0,a,b,0,1\n1,a,b,5,2\n");
    let swapped =
        read("flow,src,dst,start_s,fct_s,id_origin\n0,a,b,5,2,made-up\n1,a,b,0,1,made-up\n");
    let pairing = Pairing::new(&truth, &swapped).unwrap();
    assert_eq!(
        (pairing.flows.len(), pairing.errors().unwrap().max_abs_error),
        (2, 0.0)
    );
    let error = Pairing::new(&truth, &read("flow,fct_s,id_origin\n0,2,made-up\n")).unwrap_err();
    assert!(error.to_string().contains("share no flow ids"));
}

#[test]
fn a_seed_that_no_file_could_hold_is_refused() {
    assert!(
        ScenarioFile::open("tiny")
            .unwrap()
            .resolve(Some(Seed(u64::MAX)))
            .is_err()
    );
}
