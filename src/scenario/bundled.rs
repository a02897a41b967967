//! The scenarios, studies and simulators that are embedded in the binary.

use include_dir::{Dir, include_dir};

static FILES: Dir = include_dir!("$CARGO_MANIFEST_DIR/scenarios");

const STUDIES: &str = "studies";

/// What `validate` runs when given no scenario.
pub const DEFAULT: &str = "gkogkas-10";

/// A program for `--exec`, as source code.
pub struct Simulator {
    pub name: &'static str,
    pub file: &'static str,
    pub summary: &'static str,
    pub source: &'static str,
}

pub const SIMULATORS: [Simulator; 2] = [
    Simulator {
        name: "simulator",
        file: "simulator.py",
        summary: "A whole flow simulator in plain Python, to start your own from",
        source: include_str!("../../examples/simulator.py"),
    },
    Simulator {
        name: "simgrid",
        file: "simgrid-driver.cpp",
        summary: "A driver for real SimGrid, in C++",
        source: include_str!("../../adapters/simgrid/driver.cpp"),
    },
];

/// The bundled scenarios' names, in order.
pub fn names() -> Vec<&'static str> {
    stems(&FILES)
}

pub fn study_names() -> Vec<&'static str> {
    FILES.get_dir(STUDIES).map(stems).unwrap_or_default()
}

pub fn study(name: &str) -> Option<&'static str> {
    file(&format!("{STUDIES}/{name}.toml"))
}

/// The names of a folder's TOML files, sorted and without their extension.
fn stems(folder: &'static Dir) -> Vec<&'static str> {
    let mut names: Vec<_> = folder
        .files()
        .filter_map(|file| file.path().file_name()?.to_str()?.strip_suffix(".toml"))
        .collect();
    names.sort_unstable();
    names
}

/// Recorded results and published figures.
pub fn reference_data() -> &'static Dir<'static> {
    static REFERENCE_DATA: Dir = include_dir!("$CARGO_MANIFEST_DIR/reference-data");
    &REFERENCE_DATA
}

pub fn scenario(name: &str) -> Option<&'static str> {
    file(&format!("{name}.toml")).filter(|_| !name.contains('/'))
}

pub fn file(name: &str) -> Option<&'static str> {
    FILES.get_file(name)?.contents_utf8()
}

/// The tables that a scenario reads. They are named `<scenario>.<table>.csv`.
pub fn tables(name: &str) -> impl Iterator<Item = &'static str> {
    let prefix = format!("{name}.");
    let names = FILES.files().filter_map(|file| file.path().to_str());
    names.filter(move |file| file.starts_with(&prefix) && file.ends_with(".csv"))
}

/// A bundled file's description, which is the comment on its first line.
pub fn summary(text: Option<&str>) -> &str {
    text.and_then(|text| text.lines().next()?.strip_prefix("# "))
        .unwrap_or_default()
}
