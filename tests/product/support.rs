//! A scratch folder in which to run the binary.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub const FLOWS_HEADER: &str = "flow,src,dst,bytes,start_s\n";
pub const LIST: &str = "[workload]\nkind = 'list'\nflows = 'flows.csv'\n";

pub type Row = BTreeMap<String, String>;

pub fn star(hosts: usize, rate: &str) -> String {
    format!("[network]\nhosts = [{{ count = {hosts}, up = '{rate}', down = '{rate}' }}]\n")
}

pub fn rows(csv: &str) -> Vec<Row> {
    csv::ReaderBuilder::new()
        .comment(Some(b'#'))
        .from_reader(csv.as_bytes())
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

/// Printed text with its lines joined, as sentences are wrapped.
pub fn unwrapped(text: &str) -> String {
    text.replace('\n', " ")
}

pub fn column(rows: &[Row], name: &str) -> Vec<f64> {
    rows.iter().map(|row| row[name].parse().unwrap()).collect()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = found.len() == expected.len()
        && found
            .iter()
            .zip(expected)
            .all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close, "found {found:?}, expected {expected:?}");
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let began = std::time::Instant::now();
    while !condition() {
        assert!(began.elapsed().as_secs() < 120, "it never happened");
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
}

/// Those with this extension, at any depth.
pub fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| match path.is_dir() {
        true => files(&path, extension),
        false => Vec::from_iter(
            path.extension()
                .is_some_and(|end| end == extension)
                .then_some(path),
        ),
    };
    paths.flat_map(within).collect()
}

pub struct Workdir {
    folder: tempfile::TempDir,
    pub ns: String,
}

pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn says(self, phrases: &[&str]) -> String {
        for phrase in phrases {
            assert!(
                self.stderr.contains(phrase),
                "`{phrase}` is not in: {}",
                self.stderr
            );
        }
        self.ok()
    }

    #[track_caller]
    pub fn fails(self, status: i32, phrases: &[&str]) {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        for phrase in phrases {
            assert!(
                self.stderr.contains(phrase),
                "`{phrase}` is not in: {}",
                self.stderr
            );
        }
        assert!(
            status == 1 || self.stdout.is_empty(),
            "a failure printed results: {}",
            self.stdout
        );
    }
}

impl Workdir {
    /// Without NS-2, whatever this machine has.
    pub fn new() -> Self {
        let workdir = Self {
            folder: tempfile::tempdir().unwrap(),
            ns: "no-such-ns".to_owned(),
        };
        fs::create_dir(workdir.path("tmp")).unwrap();
        workdir
    }

    pub fn with_ns2() -> Self {
        Self {
            ns: std::env::var("FLOWTRUTH_NS").unwrap_or("ns".to_owned()),
            ..Self::new()
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// Writes `s.toml`, with these settings and these rows of `flow,src,dst,bytes,start_s`.
    pub fn list(&self, settings: &str, flows: &str) -> &Self {
        self.write("s.toml", format!("{settings}\n{LIST}"))
            .write("flows.csv", format!("{FLOWS_HEADER}{flows}"))
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.folder.path())
            .env("FLOWTRUTH_NS", &self.ns)
            .env("TMPDIR", self.path("tmp"));
        command
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_flowtruth"));
        command.args(shlex::split(line).unwrap());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        Ran::of(&mut self.command(line))
    }

    #[track_caller]
    pub fn records(&self, engine: &str) -> Vec<Row> {
        rows(&self.run(&format!("run s.toml --engine {engine}")).ok())
    }

    #[track_caller]
    pub fn times(&self, engine: &str) -> Vec<f64> {
        column(&self.records(engine), "fct_s")
    }

    /// The records of each run of a study, by path.
    pub fn stored(&self, out: &str) -> BTreeMap<String, String> {
        let runs = rows(&self.read(&format!("{out}/runs.csv")));
        runs.iter()
            .map(|run| {
                (
                    run["records"].clone(),
                    self.read(&format!("{out}/{}", run["records"])),
                )
            })
            .collect()
    }

    #[track_caller]
    pub fn assert_same_study(&self, a: &str, b: &str) {
        for end in ["json", "csv", "md", "tex"] {
            assert_eq!(
                self.read(&format!("{a}/summary.{end}")),
                self.read(&format!("{b}/summary.{end}"))
            );
        }
        assert!(self.stored(a) == self.stored(b));
    }

    /// Puts a shell script in NS-2's place.
    #[cfg(unix)]
    pub fn mock_ns(&mut self, script: &str) {
        self.write("mock.txt", format!("#!/bin/sh\n{script}\n"));
        // A file that this process wrote may still be open in another test's forked child, and
        // then cannot be executed. So another process makes the copy.
        Ran::of(self.program("install").args(["mock.txt", "mock-ns"])).ok();
        self.ns = self.path("mock-ns").display().to_string();
    }
}
