//! Studies trust a stored result for as long as its engine's version stays the same.

use std::hash::Hasher;

use flowtruth::engine::by_name;
use flowtruth::{Progress, Scenario};

/// When this fails, results have changed: raise that engine's version, then renew its line.
/// These digests say nothing of what is right; other tests do.
#[test]
fn an_engine_whose_results_change_has_a_new_version() {
    let scenarios = ["dumbbell", "random-pairs", "short-flows"].map(|name| Scenario::load(name).unwrap());
    let line = |name: &str| {
        let (engine, mut hasher) = (by_name(name).unwrap(), rustc_hash::FxHasher::default());
        for records in scenarios.iter().filter_map(|scenario| engine.run(scenario, &Progress::hidden()).ok())
        {
            records
                .rows()
                .iter()
                .for_each(|row| hasher.write_u64(row.fct().map_or(0, |fct| fct.0.to_bits())));
        }
        format!("{name} {} {:016x}\n", engine.version().unwrap(), hasher.finish())
    };
    let listed = crate::support::Desk::new().run("list").ok();
    let names =
        listed.lines().skip(1).map_while(|line| line.split_whitespace().next()).filter(|name| *name != "ns2");
    let found: String = names.map(line).collect();
    assert!(
        found == include_str!("../data/engine-versions.txt"),
        "engine-versions.txt would now be:\n{found}"
    );
}
