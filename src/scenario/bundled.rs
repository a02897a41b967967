//! The scenarios that are embedded in the binary.

use include_dir::{Dir, include_dir};

static FILES: Dir = include_dir!("$CARGO_MANIFEST_DIR/scenarios");

/// What `validate` runs when given no scenario.
pub const DEFAULT: &str = "gkogkas-10";

/// The bundled scenarios' names, in order.
pub fn names() -> Vec<&'static str> {
    let mut names: Vec<_> =
        FILES.files().filter_map(|file| file.path().to_str()?.strip_suffix(".toml")).collect();
    names.sort_unstable();
    names
}

pub fn scenario(name: &str) -> Option<&'static str> {
    file(&format!("{name}.toml"))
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

/// The comment on a scenario's first line.
pub fn summary(name: &str) -> &'static str {
    scenario(name).and_then(|text| text.lines().next()?.strip_prefix("# ")).unwrap_or_default()
}
