//! Whole processes measured side by side. Peak memory comes from GNU `time`.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;

use flowtruth::Records;
use flowtruth::compare::Pairing;

pub const FLOWTRUTH: &str = env!("CARGO_BIN_EXE_flowtruth");
/// A program is run again until it has had this long, and its median run counts.
const ENOUGH_SECONDS: f64 = 20.0;
const MOST_RUNS: usize = 5;

/// Whether the command line asks for this part: `cargo bench --bench NAME -- PART`.
pub fn wanted(part: &str) -> bool {
    let parts: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    parts.is_empty() || parts.iter().any(|asked| asked == part)
}

pub struct Measured {
    pub seconds: f64,
    pub megabytes: f64,
    /// Its processor time over its elapsed time.
    #[allow(dead_code, reason = "most benchmarks use one thread")]
    pub cores: f64,
    output: PathBuf,
}

impl Measured {
    /// The largest relative difference in any flow's completion time.
    pub fn difference(&self, other: &Self) -> f64 {
        let pairing = Pairing::new(
            &Records::read(&self.output).unwrap(),
            &Records::read(&other.output).unwrap(),
        )
        .unwrap();
        assert_eq!(pairing.unmatched + pairing.unfinished, 0);
        pairing.errors().unwrap().max_abs_error
    }
}

/// A scenario's generated files, which every program reads.
pub struct Generated(tempfile::TempDir);

impl Generated {
    pub fn new(toml: &str, tables: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("source")).unwrap();
        for (name, content) in tables.iter().chain(&[("s.toml", toml)]) {
            fs::write(folder.path().join("source").join(name), content).unwrap();
        }
        let mut generate = Command::new(FLOWTRUTH);
        generate
            .args(["generate", "source/s.toml", "--out", "."])
            .current_dir(&folder)
            .stdout(Stdio::null());
        assert!(generate.status().unwrap().success());
        Self(folder)
    }

    /// Only the scenario, as `s.toml`.
    #[allow(dead_code, reason = "not every benchmark needs it")]
    pub fn without_tables(toml: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("s.toml"), toml).unwrap();
        Self(folder)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn engine(&self, name: &str) -> Measured {
        self.program(name, &[FLOWTRUTH, "run", "scenario.toml", "--engine", name])
    }

    /// What the program prints is kept, for [`Measured::difference`].
    pub fn program(&self, name: &str, words: &[&str]) -> Measured {
        let path = |end: &str| self.path(&format!("{name}.{end}"));
        let mut runs: Vec<Measured> = Vec::new();
        while runs.len() < MOST_RUNS
            && runs.iter().map(|run| run.seconds).sum::<f64>() < ENOUGH_SECONDS
        {
            let mut command = Command::new("time");
            command
                .args(["-f", "%M %U %S", "-o"])
                .arg(path("usage"))
                .args(words)
                .current_dir(&self.0);
            command
                .stdout(File::create(path("csv")).unwrap())
                .stderr(File::create(path("log")).unwrap());
            let began = Instant::now();
            let status = command.status().expect("GNU time is installed");
            let seconds = began.elapsed().as_secs_f64();
            assert!(
                status.success(),
                "{words:?}: {}",
                fs::read_to_string(path("log")).unwrap()
            );
            let usage = fs::read_to_string(path("usage")).unwrap();
            let numbers = usage.split_whitespace().map(|word| word.parse().unwrap());
            let [kib, user, system]: [f64; 3] = numbers.collect::<Vec<_>>().try_into().unwrap();
            runs.push(Measured {
                seconds,
                megabytes: kib * 1024.0 / 1e6,
                cores: (user + system) / seconds,
                output: path("csv"),
            });
        }
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        runs.swap_remove(runs.len() / 2)
    }
}
