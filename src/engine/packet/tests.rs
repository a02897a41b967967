//! `packet` against real NS-2, on seeded random scenarios.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::Write;
use std::ops::Range;

use rayon::prelude::*;

use super::random_cases::{CASES_IN_CI, FIRST_VARIED, STARS, random_case};
use super::*;
use crate::engine::Engine;
use crate::engine::recording;
use crate::output::{digest, in_memory};
use crate::records::Records;
use crate::scenario::{Choice, Variant, bundled};

const VARIED_IN_CI: Range<u64> = FIRST_VARIED..FIRST_VARIED + 502;

thread_local! {
    static REACHED: RefCell<Option<BTreeSet<&'static str>>> = const { RefCell::new(None) };
}

pub(super) fn note_rule(name: &'static str) {
    REACHED.with_borrow_mut(|reached| reached.as_mut().map(|reached| reached.insert(name)));
}

fn run(scenario: &Scenario) -> Records {
    Engine::packet().run(scenario).unwrap()
}

/// A line for each of the first cases, with the start of a digest of the records that NS-2 2.35
/// gave.
const RECORDED_BY_NS2: &str = include_str!("../../../tests/data/ns2-random-cases.txt");

const VARIED_RECORDED_BY_NS2: &str = include_str!("../../../tests/data/ns2-random-variants.txt");

fn digest_line(case: u64, records: &Records) -> String {
    format!(
        "{case} {}\n",
        &digest(&in_memory(|out| records.write_csv(out)))[..16]
    )
}

/// The first record that differs in any bit, with the files that reproduce it.
fn difference(case: u64, scenario: &Scenario, theirs: &Result<Records>) -> Option<String> {
    let mut report = match theirs {
        Err(error) => format!("case {case}: {error}\n"),
        Ok(theirs) => {
            let ours = run(scenario);
            let (theirs, ours) = theirs
                .rows()
                .iter()
                .zip(ours.rows())
                .find(|(theirs, ours)| theirs != ours)?;
            format!("case {case}\n   ns2: {theirs:?}\npacket: {ours:?}\n")
        }
    };
    for (name, content) in scenario.files() {
        writeln!(report, "--- {name}\n{}", String::from_utf8_lossy(&content)).unwrap();
    }
    Some(report)
}

/// Gives the digests of NS-2's records.
fn compare_with_live_ns2(cases: impl IntoParallelIterator<Item = u64>) -> Vec<String> {
    let compare = |case| {
        let scenario = random_case(case);
        let theirs = Engine::named("ns2").unwrap().run(&scenario);
        let difference = difference(case, &scenario, &theirs);
        let digest = theirs
            .map(|records| digest_line(case, &records))
            .unwrap_or_default();
        ((scenario.tcp().variant.name(), difference), digest)
    };
    let (results, digests): (Vec<_>, Vec<_>) = cases.into_par_iter().map(compare).unzip();
    for (variant, _) in Variant::NAMES {
        let own: Vec<_> = results.iter().filter(|(name, _)| name == variant).collect();
        let differing = own
            .iter()
            .filter(|(_, difference)| difference.is_some())
            .count();
        println!("{variant}: {differing} of {} scenarios differ", own.len());
    }
    let mut differences: Vec<String> = results
        .into_iter()
        .filter_map(|(_, difference)| difference)
        .collect();
    differences.sort_by_key(String::len);
    let cases: Vec<_> = differences
        .iter()
        .filter_map(|text| text.lines().next())
        .collect();
    assert!(
        differences.is_empty(),
        "{cases:?} differ. The shortest:\n{}",
        differences[0]
    );
    digests
}

/// `FLOWTRUTH_CASES=7,1000000..1020000` chooses other cases.
#[test]
#[ignore = "needs NS-2"]
fn equals_live_ns2_on_random_scenarios() {
    if let Ok(ranges) = std::env::var("FLOWTRUTH_CASES") {
        let cases = ranges
            .split(',')
            .flat_map(|range| match range.split_once("..") {
                Some((first, end)) => first.parse().unwrap()..end.parse().unwrap(),
                None => range.parse().unwrap()..range.parse::<u64>().unwrap() + 1,
            });
        compare_with_live_ns2(cases.collect::<Vec<_>>());
        return;
    }
    let digests = compare_with_live_ns2(VARIED_IN_CI).concat();
    assert!(
        digests == VARIED_RECORDED_BY_NS2,
        "ns2-random-variants.txt should be:\n{digests}"
    );
    let digests = compare_with_live_ns2(CASES_IN_CI)[..STARS as usize].concat();
    assert!(
        digests == RECORDED_BY_NS2,
        "ns2-random-cases.txt should be:\n{digests}"
    );
}

/// The names that the engine's code gives to `rule`.
fn written_rules() -> BTreeSet<&'static str> {
    let sources = [
        include_str!("event_loop.rs"),
        include_str!("receiver.rs"),
        include_str!("sender/classic.rs"),
        include_str!("sender/newreno.rs"),
        include_str!("sender/rto.rs"),
        include_str!("sender/sack.rs"),
        include_str!("links/red.rs"),
        include_str!("links/step_marker.rs"),
    ];
    let calls = sources
        .into_iter()
        .flat_map(|source| source.split(" rule(").skip(1));
    calls
        .flat_map(|call| {
            call.split(");")
                .next()
                .unwrap()
                .split('"')
                .skip(1)
                .step_by(2)
        })
        .collect()
}

#[test]
fn equals_recorded_ns2_on_random_scenarios_that_reach_every_rule() {
    let digest_and_rules = |case| {
        let scenario = random_case(case);
        REACHED.set(Some(BTreeSet::new()));
        (digest_line(case, &run(&scenario)), REACHED.take().unwrap())
    };
    let mut unreached = written_rules();
    assert!(unreached.len() > 30);
    for (cases, recorded) in [
        (0..STARS, RECORDED_BY_NS2),
        (VARIED_IN_CI, VARIED_RECORDED_BY_NS2),
    ] {
        let (digests, reached): (String, Vec<_>) =
            cases.into_par_iter().map(digest_and_rules).unzip();
        assert!(
            digests == recorded,
            "`equals_live_ns2_on_random_scenarios` shows how it differs"
        );
        unreached.retain(|rule| !reached.iter().any(|rules| rules.contains(rule)));
    }
    assert!(unreached.is_empty(), "no case reaches {unreached:?}");
}

#[test]
fn leaving_out_the_releases_changes_no_time() {
    crate::testing::seeds(100)
        .into_par_iter()
        .flat_map(|case| [case, FIRST_VARIED + case])
        .for_each(|case| {
            let scenario = random_case(case);
            let plain =
                PacketSimulation::new(&scenario, Links::with_releases(&scenario, true, true));
            assert!(
                super::run(plain, &scenario, &Progress::hidden()).records == run(&scenario),
                "case {case}"
            );
        });
}

#[test]
fn equals_every_recording() {
    bundled::names().par_iter().for_each(|name| {
        let scenario = Scenario::load(name).unwrap();
        if scenario.is_closed_loop() {
            return;
        }
        let (recorded, provenance) = recording::find(&scenario, None)
            .unwrap()
            .unwrap_or_else(|| panic!("{name} has no recording"));
        if provenance.engine == ns2::NAME {
            assert!(run(&scenario) == recorded, "{name} differs from NS-2");
        }
    });
}

#[test]
fn working_memory_follows_the_flows_in_flight() {
    let toml = "[network]\nqueue = 5\nhosts = [{ count = 4, up = '10Mbps', down = '10Mbps' }]\n\
                [workload]\nkind = 'poisson'\nflows = 20000\nload = 0.3\nsize = '30kB'";
    let scenario = crate::ScenarioFile::from_toml("long.toml", toml)
        .resolve(None)
        .unwrap();
    let mut simulation = simulation(&scenario);
    let rows = flow_list::run(&mut simulation, &scenario, &Progress::hidden());
    assert!(
        rows.iter().all(|row| row.fct().is_some())
            && rows.iter().any(|row| row.tcp.unwrap().retransmits > 0)
    );
    assert!(
        simulation.slots() < 100,
        "{} connections are held",
        simulation.slots()
    );
}
