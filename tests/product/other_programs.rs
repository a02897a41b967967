//! Our files, in the programs that researchers open them with.

use std::path::Path;

use crate::support::*;

fn python(workdir: &Workdir, script: &str) -> std::process::Command {
    let mut command = workdir.program(std::env::var("PYTHON").unwrap_or("python3".to_owned()));
    command.args(["-c", script]);
    command
}

/// One report of each kind, with a name that is special in both CSV and LaTeX.
fn reports() -> Workdir {
    let workdir = Workdir::new();
    workdir.run("validate tiny --out out/list").ok();
    workdir
        .run("validate consumers --reruns 0 --model reserve --monitor 5s --out out/application")
        .ok();
    workdir.write(
        "s.toml",
        "scenario = 'tiny'\nreruns = 0\n[[points]]\nname = '50% of a_b, \"c\" & #{d}'",
    );
    workdir.run("study s.toml --out out/study").ok();
    workdir
}

#[test]
#[ignore = "needs pdflatex"]
fn the_latex_tables_compile() {
    let workdir = reports();
    for kind in ["list", "application", "study"] {
        let body = format!("\\input{{out/{kind}/summary.tex}}");
        workdir.write(
            "paper.tex",
            format!("\\documentclass{{article}}\\begin{{document}}{body}\\end{{document}}"),
        );
        let ran = Ran::of(workdir.program("pdflatex").args([
            "-halt-on-error",
            "-draftmode",
            "paper.tex",
        ]));
        assert_eq!(ran.status, Some(0), "{}", ran.stdout);
    }
}

#[test]
#[ignore = "needs Python with pandas"]
fn pandas_reads_the_tables_with_its_defaults() {
    const READ: &str = "import sys, pandas
for path in sys.argv[1:]:
    table = pandas.read_csv(path)
    assert isinstance(table.index, pandas.RangeIndex) and len(table) == \
    len(open(path).readlines()) - 1, path
    for name in table:
        if name.endswith(('_s', '_error', '_bps', 'bytes')):
            assert pandas.api.types.is_numeric_dtype(table[name]), (path, name)";
    let workdir = reports();
    let tables = files(&workdir.path("out"), "csv");
    assert!(tables.len() > 20);
    Ran::of(python(&workdir, READ).args(tables)).ok();
}

#[test]
#[ignore = "needs Python with jsonschema"]
fn the_schemas_take_every_bundled_file_and_refuse_a_slip() {
    const CHECK: &str = "import json, sys, tomllib, jsonschema
for path in sys.argv[2:]:
    print(path, file=sys.stderr)
    jsonschema.validate(tomllib.load(open(path, 'rb')), json.load(open(sys.argv[1])))";
    let workdir = Workdir::new();
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let studies = files(&root.join("scenarios/studies"), "toml");
    let mut scenarios = files(&root.join("scenarios"), "toml");
    scenarios.retain(|path| !studies.contains(path));
    workdir.run("generate dumbbell --out made").ok();
    scenarios.push(workdir.path("made/scenario.toml"));
    for (kind, paths) in [("scenario", scenarios), ("study", studies)] {
        workdir.write("schema.json", workdir.run(&format!("schema {kind}")).ok());
        Ran::of(python(&workdir, CHECK).arg("schema.json").args(&paths)).ok();
        workdir.write(
            "slip.toml",
            format!("sead = 1\n{}", std::fs::read_to_string(&paths[0]).unwrap()),
        );
        Ran::of(python(&workdir, CHECK).args(["schema.json", "slip.toml"]))
            .fails(1, &["'sead' was unexpected"]);
    }
}
