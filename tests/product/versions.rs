//! Studies trust a stored result for as long as its engine's version stays the same.

use std::hash::Hasher;

use flowtruth::{Engine, Scenario};

/// When this fails, results have changed: raise that engine's version, then renew its line.
/// These digests say nothing of what is right; other tests do.
#[test]
fn an_engine_whose_results_change_has_a_new_version() {
    let scenarios =
        ["dumbbell", "random-pairs", "short-flows"].map(|name| Scenario::load(name).unwrap());
    let line = |listed: &serde_json::Value| {
        let name = listed["name"].as_str().unwrap();
        let engine = Engine::named(name).unwrap();
        let mut hasher = rustc_hash::FxHasher::default();
        for records in scenarios
            .iter()
            .filter_map(|scenario| engine.run(scenario).ok())
        {
            records
                .rows()
                .iter()
                .for_each(|row| hasher.write_u64(row.fct().map_or(0, |fct| fct.0.to_bits())));
        }
        format!(
            "{name} {} {:016x}\n",
            listed["version"].as_str().unwrap(),
            hasher.finish()
        )
    };
    let listed: serde_json::Value =
        serde_json::from_str(&crate::support::Workdir::new().run("list --json").ok()).unwrap();
    let found: String = listed["engines"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|engine| !["ns2", "ns3", "linux"].contains(&engine["name"].as_str().unwrap()))
        .map(line)
        .collect();
    assert!(
        found == include_str!("../data/engine-versions.txt"),
        "engine-versions.txt would now be:\n{found}"
    );
}
