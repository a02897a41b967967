//! What all verbs have in common.

use std::process::Stdio;

use serde_json::Value;

use crate::support::*;

fn verbs(workdir: &Workdir) -> Vec<String> {
    let help = workdir.run("--help").ok();
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = listed.map_while(|line| line.split_whitespace().next());
    names
        .filter(|name| *name != "help")
        .map(str::to_owned)
        .collect()
}

#[test]
fn each_verb_has_an_example_and_is_completed() {
    let workdir = Workdir::new();
    let verbs = verbs(&workdir);
    let script = workdir.run("completions bash").ok();
    assert!(verbs.len() > 10);
    for verb in verbs {
        let help = workdir.run(&format!("{verb} --help")).ok();
        let examples = help.split_once("Example").unwrap_or_default().1;
        assert!(examples.contains(&format!("flowtruth {verb}")), "{help}");
        assert!(script.contains(&format!("flowtruth,{verb})")), "{verb}");
    }
}

/// In an order in which each finds its files, with a place in its JSON.
const WRITERS: [(&str, &str); 6] = [
    ("init tiny", "/files/0"),
    ("generate tiny --out made", "/flows"),
    (
        "validate tiny --model maxmin --reruns 0 --out v",
        "/models/0/mean_abs_error",
    ),
    (
        "compare v/runs/ns2.csv v/runs/maxmin.csv --out c",
        "/models/0/mean_abs_error",
    ),
    ("study s.toml --out s", "/points/0"),
    (
        "refute --model naive --truth maxmin --budget 5 --max-size 30kB --out r",
        "/finds",
    ),
];
const STUDY: &str = "scenario = 'tiny'\nmodels = ['maxmin']\nreruns = 0";

#[test]
fn with_json_the_output_is_one_json_value() {
    let workdir = Workdir::new();
    workdir.write("s.toml", STUDY);
    let printers = [
        ("run tiny --engine maxmin", "/0/fct_s"),
        ("import v/runs/ns2.csv", "/0/fct_s"),
        ("predict --service-time 1s --load 0.5", "/mean_s"),
        ("list", "/engines/0/name"),
        ("schema study", "/properties"),
    ];
    for (line, place) in WRITERS.into_iter().chain(printers) {
        let printed: Value =
            serde_json::from_str(&workdir.run(&format!("{line} --json")).ok()).unwrap();
        assert!(
            printed.pointer(place).is_some_and(|value| !value.is_null()),
            "{line}: {printed}"
        );
    }
}

#[test]
fn quiet_hides_summaries_but_not_results_or_errors() {
    let workdir = Workdir::new();
    workdir.write("s.toml", STUDY);
    for (line, _) in WRITERS {
        let ran = workdir.run(&format!("{line} --quiet"));
        assert!(
            ran.stderr.lines().all(|line| line.starts_with("warning")),
            "{line}: {}",
            ran.stderr
        );
        assert_eq!(ran.ok(), "", "{line}");
    }
    assert_eq!(
        workdir.run("run tiny --engine maxmin -q").ok(),
        workdir.read("v/runs/maxmin.csv")
    );
    workdir
        .run("run tinny --engine maxmin -q")
        .fails(2, &["`tiny`"]);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let workdir = Workdir::new();
    for line in [
        "list",
        "completions zsh",
        "schema scenario",
        "run short-flows --engine naive",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = Ran::of(workdir.command(line).stdout(Stdio::from(writer)));
        assert_eq!((ran.status, ran.stderr.as_str()), (Some(0), ""), "{line}");
    }
}

#[test]
fn each_plot_can_be_a_png_too() {
    let workdir = Workdir::new();
    workdir
        .run("validate tiny --model maxmin --reruns 0 --png --out out")
        .ok();
    let paths = std::fs::read_dir(workdir.path("out/plots"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let plots: Vec<_> = paths
        .filter(|path| path.extension().unwrap() == "svg")
        .collect();
    assert!(plots.len() > 3);
    for plot in plots {
        let png = std::fs::read(plot.with_extension("png")).unwrap();
        assert!(
            png.starts_with(b"\x89PNG") && png.len() > 10_000,
            "{plot:?}"
        );
    }
}

#[test]
fn a_file_from_a_later_release_is_refused_as_such() {
    let workdir = Workdir::new();
    workdir
        .write("later.toml", "format = 2\nnew_key = 1")
        .write("s.toml", STUDY);
    workdir.write("later.csv", "flow,fct_s,records_format\n0,1,2\n");
    let phrases = ["format 2", "upgrade flowtruth"];
    for line in [
        "validate later.toml",
        "study later.toml",
        "import later.csv",
    ] {
        workdir.run(line).fails(2, &phrases);
    }
    workdir.run("study s.toml --out out").ok();
    assert_eq!(workdir.read("out/store/format").trim(), "1");
    workdir
        .write("out/store/format", "2\n")
        .run("study s.toml --out out")
        .fails(2, &phrases);
}

/// `script` gives the command a terminal.
#[test]
#[ignore = "needs util-linux's script"]
fn progress_and_colour_are_for_a_terminal_alone() {
    let workdir = Workdir::new();
    let on_terminal = |line: &str, no_colour: &str| {
        let line = format!(
            "{} {line}",
            shlex::try_quote(env!("CARGO_BIN_EXE_flowtruth")).unwrap()
        );
        let mut script = workdir.program("script");
        script
            .args(["--quiet", "--command", &line, "/dev/null"])
            .env_remove("CLICOLOR");
        Ran::of(script.env("TERM", "xterm").env("NO_COLOR", no_colour)).ok()
    };
    let has_colour = |text: &str| {
        let is_digit = |c: char| c.is_ascii_digit() || c == ';';
        text.split("\x1b[")
            .skip(1)
            .any(|code| code.trim_start_matches(is_digit).starts_with('m'))
    };
    workdir.write("s.toml", STUDY);
    for line in WRITERS[2..]
        .iter()
        .map(|(line, _)| *line)
        .chain(["import v/runs/ns2.csv", "run tiny --engine packet"])
    {
        let shown = on_terminal(line, "1");
        assert!(
            shown.contains(" 0s") && shown.contains("\x1b[2K") && !has_colour(&shown),
            "{line}: {shown:?}"
        );
        assert!(
            !on_terminal(&format!("{line} --quiet"), "").contains('\x1b'),
            "{line}"
        );
        let piped = workdir.run(line);
        assert!(
            !(piped.stdout + &piped.stderr).contains(['\x1b', '\r']),
            "{line}"
        );
    }
    for line in ["--help", "validate --no-such-option"] {
        assert!(
            has_colour(&on_terminal(line, "")) && !has_colour(&on_terminal(line, "1")),
            "{line}"
        );
    }
}
