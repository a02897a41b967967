//! Studies on this machine.
#![cfg(unix)]

use std::process::Stdio;

use crate::support::*;

pub const BASE: &str = "[network]\nqueue = 10\nhosts = [{ count = 4, up = '10Mbps', \
    down = '10Mbps' }]\n\
                        [workload]\nkind = 'random-pairs'\nflows = 8\nsize = '200kB'\n\
                        start_within = '10ms'\n";
/// Ends every flow at 10 s, counts its runs, and waits while the file `hold` exists.
pub const SIMULATOR: &str = "echo run >> calls; while test -e hold; do sleep 0.05; done\n\
                             awk -F, 'NR == 1 { print \"flow,finish_s\" } NR > 1 { print $1 \
                             \",10\" }' \"$1\"";
pub const EXEC: &str = "--exec mine='sh sim.sh {flows}'";

pub fn workdir(study: &str) -> Workdir {
    let workdir = Workdir::new();
    workdir
        .write("base.toml", BASE)
        .write("sim.sh", SIMULATOR)
        .write("calls", "");
    workdir.write("s.toml", format!("scenario = 'base.toml'\n{study}"));
    workdir
}

pub fn calls(workdir: &Workdir) -> usize {
    workdir.read("calls").lines().count()
}

const GRID: &str =
    "models = ['maxmin']\nseeds = 2\nreruns = 3\ngrid.workload.size = ['100kB', '300kB']";

/// A lone flow of 1,460 kB takes 1.2 s under both models. A second one from the same host doubles
/// the time under `maxmin`, and leaves it under `naive`.
#[test]
fn the_verdict_gives_a_range_only_where_the_errors_differ() {
    let workdir = workdir(
        "truth = 'maxmin'\nmodels = ['naive', 'maxmin-plain']\n\
         set.workload = { kind = 'list', flows = 'one.csv' }\n\
         grid.workload.flows = ['one.csv', 'two.csv']",
    );
    let one = "flow,src,dst,bytes,start_s\n0,0,1,1460000,0\n";
    workdir
        .write("one.csv", one)
        .write("two.csv", format!("{one}1,0,2,1460000,0\n"));
    let said = unwrapped(&workdir.run("study s.toml --out out").ok());
    for sentence in [
        "naive's mean |RE| runs from 0% at \"flows=one.csv\" to 50.0% at \"flows=two.csv\".",
        "maxmin-plain's mean |RE| is 0% at each of its 2 points.",
    ] {
        assert!(said.contains(sentence), "{said}");
    }
}

#[test]
fn a_point_is_judged_as_validate_judges_its_scenario() {
    let workdir = workdir(GRID);
    workdir
        .run("study s.toml --out out")
        .says(&["20 runs: 0 stored"]);
    workdir.write("point.toml", BASE.replace("200kB", "300kB"));
    workdir
        .run("validate point.toml --model maxmin --seeds 2 --reruns 3 --out alone")
        .ok();
    let point = &workdir.json("out/summary.json")["points"][1];
    let alone = workdir.json("alone/summary.json");
    for key in [
        "compared",
        "mean_error",
        "mean_abs_error",
        "error_std_dev",
        "error_of_mean",
        "intervals",
    ] {
        assert!(
            !alone["models"][0][key].is_null()
                && point["models"][0][key] == alone["models"][0][key],
            "{key}"
        );
    }
    assert!(point["noise_floor"]["mean_abs_error"] == alone["noise_floor"]["mean_abs_error"]);
    let row = &rows(&workdir.read("out/summary.csv"))[1];
    assert_eq!(
        (&*row["workload.size"], &*row["model"], &*row["compared"]),
        ("300kB", "maxmin", "16")
    );
    let page = point["page"].as_str().unwrap();
    assert!(
        workdir.read("out/report.html").contains(page)
            && workdir
                .read(&format!("out/{page}"))
                .contains("that take longer")
    );
    assert!(
        workdir
            .read("out/report.html")
            .contains("Error against workload.size")
    );
}

#[test]
fn only_what_is_missing_or_damaged_is_run() {
    let workdir = workdir(GRID);
    workdir
        .run("study s.toml --out fresh --seeds 3 --model maxmin,naive --jobs 1")
        .ok();
    assert!(
        workdir
            .run("study s.toml --out out --dry-run")
            .ok()
            .contains("0 done, 20 to do")
            && !workdir.path("out").exists()
    );
    workdir.run("study s.toml --out out").ok();
    workdir
        .run("study s.toml --out out --seeds 3")
        .says(&["20 stored, 10 to do"]);
    let line = "study s.toml --out out --seeds 3 --model maxmin,naive";
    workdir.run(line).says(&["30 stored, 6 to do"]);
    let stored: Vec<_> = workdir
        .stored("out")
        .into_iter()
        .map(|(path, text)| (format!("out/{path}"), text))
        .collect();
    let receipt = |index: usize| stored[index].0.replace("records.csv", "receipt.json");
    workdir
        .write(&stored[0].0, stored[0].1.replacen("0.", "1.", 1))
        .write(&receipt(1), "");
    workdir.write(
        &receipt(2),
        workdir
            .read(&receipt(2))
            .replace("\"run_time_s\": ", "\"run_time_s\": 1"),
    );
    std::fs::remove_file(workdir.path(&stored[3].0)).unwrap();
    std::fs::remove_dir_all(workdir.path("out/store/inputs")).unwrap();
    workdir
        .run(line)
        .says(&["4 damaged results", "32 stored, 4 to do"]);
    workdir.assert_same_study("out", "fresh");
    workdir
        .write("base.toml", format!("{BASE}[fluid]\nlatency = true"))
        .run(line)
        .says(&["24 stored, 12 to do"]);
}

#[test]
fn a_killed_study_resumes_and_two_can_share_a_folder() {
    for signal in ["KILL", "INT"] {
        let workdir = workdir(GRID);
        let line = format!("study s.toml {EXEC} --out out");
        let start = || {
            workdir
                .command(&line)
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap()
        };
        workdir.write("hold", "");
        let mut first = start();
        wait_until(|| calls(&workdir) > 0);
        Ran::of(
            workdir
                .program("sh")
                .args(["-c", &format!("kill -{signal} {}", first.id())]),
        )
        .ok();
        assert!(!first.wait().unwrap().success() && !workdir.path("out/summary.json").exists());
        wait_until(|| workdir.path("tmp").read_dir().unwrap().next().is_none());
        std::fs::remove_file(workdir.path("hold")).unwrap();
        workdir.write("calls", "");
        assert!([start(), start()].map(|mut study| study.wait().unwrap().success()) == [true; 2]);
        assert_eq!(calls(&workdir), 4);
        workdir
            .run(&format!("study s.toml {EXEC} --out fresh"))
            .ok();
        workdir.assert_same_study("out", "fresh");
    }
}

/// A limit on the size of files stands in for a full disk: it lets inputs through, but no records.
#[test]
fn a_study_resumes_after_its_results_could_not_be_written() {
    let workdir = workdir("models = ['maxmin']\nreruns = 0\nset.workload.flows = 12");
    let limited = format!(
        "trap '' XFSZ; ulimit -f 1; exec '{}' study s.toml --out out",
        env!("CARGO_BIN_EXE_flowtruth")
    );
    Ran::of(workdir.program("sh").args(["-c", &limited])).fails(2, &["cannot write"]);
    workdir
        .run("study s.toml --out out")
        .says(&["0 stored, 2 to do"]);
    workdir.run("study s.toml --out fresh").ok();
    workdir.assert_same_study("out", "fresh");
}

#[test]
fn a_simulator_is_run_again_when_its_files_change_or_on_request() {
    let workdir = workdir("truth = 'maxmin'\nseeds = 2");
    let line = "study s.toml --exec mine='sh sim.sh {flows} --config=config' --out out";
    let runs = |extra: &str| {
        workdir
            .write("calls", "")
            .run(&format!("{line} {extra}"))
            .ok();
        calls(&workdir)
    };
    workdir.write("config", "a");
    assert_eq!(
        [
            runs(""),
            runs(""),
            runs("--redo maxmin"),
            runs("--redo mine")
        ],
        [2, 0, 0, 2]
    );
    workdir.write("config", "b");
    assert_eq!(runs(""), 2);
    workdir.write("sim.sh", format!("{SIMULATOR}\n"));
    assert_eq!([runs(""), runs("")], [2, 0]);
}

#[test]
fn a_failed_run_is_shown_with_its_command_and_stops_no_other() {
    let workdir = workdir(GRID);
    workdir.write(
        "sim.sh",
        format!("grep -q ,300000, \"$1\" && echo broken >&2 && exit 7\n{SIMULATOR}"),
    );
    let ran = workdir.run(&format!("study s.toml {EXEC} --out out"));
    assert!(
        ran.status == Some(3)
            && ran.stderr.contains("broken")
            && workdir.read("out/report.html").contains("broken")
    );
    let rows = rows(&workdir.read("out/summary.csv"));
    assert_eq!(
        rows.iter().map(|row| &*row["status"]).collect::<Vec<_>>(),
        ["done", "done", "done", "failed"]
    );
    assert_eq!(rows[3]["mean_abs_error"], "");
    let failure = &workdir.json("out/summary.json")["points"][1]["failures"][0];
    workdir
        .run(
            failure["command"]
                .as_str()
                .unwrap()
                .strip_prefix("flowtruth ")
                .unwrap(),
        )
        .fails(3, &["broken"]);
}

#[test]
fn every_fault_is_found_before_the_first_run_at_its_own_line() {
    for (study, phrases) in [
        (
            "\ngrid.network.queue = [50,\n1]",
            &["s.toml:4", "queue", "queue=1"][..],
        ),
        ("set.tcp.windw = 5", &["s.toml:2", "did you mean `window`"]),
        ("set.network.hosts.1.up = '1Mbps'", &["s.toml:2", "no item"]),
        ("set.workload.flows.x = 1", &["s.toml:2", "plain value"]),
        ("unset = ['stop_at']", &["s.toml:2", "no such key"]),
        ("models = ['maxmn']", &["s.toml:2", "`maxmin`"]),
        ("seeds = [1, 1]", &["s.toml:2", "twice"]),
        ("grid.tcp.window = 5", &["s.toml:2", "list"]),
        ("exec = 'rm -r .'", &["s.toml:2", "unknown key"]),
        (
            "grid.tcp.window = [5, 9]\ndraw.tcp.window = [7]",
            &["s.toml:3", "overwrites", "line 2"],
        ),
        (
            "set.tcp.window = 5\ngrid.tcp.window = [7]",
            &["s.toml:3", "overwrites"],
        ),
        (
            "grid.tcp.window = [5]\ndraw.tcp = [{ window = 7 }]",
            &["s.toml:3", "overwrites"],
        ),
        ("[[points]]\n[[points]]", &["s.toml:3", "two points"]),
        (
            "draw.network.delay = { from = '1ms', to = '5kB' }",
            &["s.toml:2", "no range"],
        ),
        (
            "published = { source = 'x', figures = [{ point = 'y', model = 'maxmin' }] }",
            &["s.toml:2", "unknown point"],
        ),
    ] {
        let workdir = workdir(study);
        workdir.run("study s.toml --out out").fails(2, phrases);
        assert!(!workdir.path("out").exists());
    }
    workdir("")
        .run("study base.toml")
        .fails(2, &["a scenario, not a study"]);
}

#[test]
fn changes_reach_any_key_and_paths_are_relative_to_the_study() {
    let workdir = Workdir::new();
    workdir
        .write("my/flows.csv", format!("{FLOWS_HEADER}1,0,1,1460000,0"))
        .write(
            "my/s.toml",
            "scenario = 'gkogkas-10'\ntruth = 'naive'\nmodels = ['maxmin']\n\
         set.workload = { kind = 'list', flows = 'flows.csv' }\ngrid = { 'network.hosts[0].up' = \
         ['1Mbps', '2Mbps'] }",
        );
    workdir.run("study my/s.toml --out out").ok();
    assert_close(
        &column(&rows(&workdir.read("out/summary.csv")), "truth_mean_s"),
        &[12.0, 6.0],
        1e-9,
    );
}

#[test]
fn each_seed_draws_its_own_settings_within_the_range() {
    let workdir = workdir(
        "truth = 'naive'\nmodels = ['maxmin']\nseeds = 12\ndraw.workload.size = { from = '1kB', \
         to = '1MB' }",
    );
    workdir.run("study s.toml --out out").ok();
    let sizes: Vec<f64> = workdir
        .stored("out")
        .values()
        .map(|text| column(&rows(text), "bytes")[0])
        .collect();
    assert!(sizes.iter().all(|size| (1e3..=1e6).contains(size)));
    assert!(sizes.iter().any(|size| *size < 1e4) && sizes.iter().any(|size| *size > 1e5));
}

/// `naive` takes 1.2, 2.4, 3.6 and 4.8 s, and the simulator 10, 9, 8 and 7 s. In order of start the
/// two batches' means are 1.8 and 4.2 s, and Student's t for one degree of freedom is 12.7062.
#[test]
fn batch_means_and_published_figures_match_a_hand_calculation() {
    let workdir = workdir(
        "truth = 'naive'\nbatches = 2\nset.workload = { kind = 'list', flows = 'f.csv' }\n\
         published = { source = 'A paper', figures = [{ point = 'base', model = 'mine', rr = \
         '-5% ±1%' }] }",
    );
    let flows = "flow,src,dst,bytes,start_s,request\n1,0,1,1460000,0,4\n3,0,1,2920000,1,1\n\
        2,0,1,4380000,2,3\n4,0,1,5840000,3,2";
    workdir
        .write("f.csv", flows)
        .run(&format!("study s.toml {EXEC} --out out"))
        .ok();
    let rows = rows(&workdir.read("out/summary.csv"));
    for name in ["truth_mean_s_high", "request_truth_mean_s_high"] {
        assert_close(&column(&rows, name), &[3.0 + 12.7062 * 1.2], 1e-3);
    }
    let figure = &workdir.json("out/summary.json")["published"]["figures"][0];
    let found =
        ["ours", "published", "published_plus_minus"].map(|key| figure[key].as_f64().unwrap());
    assert_close(&found, &[1.0 - 8.5 / (3.0 + 7.0 - 1.2), -0.05, 0.01], 1e-9);
}

#[test]
fn batches_shorter_than_their_flows_get_a_warning() {
    for (spread, is_warned) in [("10ms", true), ("100s", false)] {
        let study = format!(
            "models = ['maxmin']\nreruns = 0\nbatches = 2\nset.workload.start_within = '{spread}'"
        );
        assert_eq!(
            workdir(&study)
                .run("study s.toml")
                .stderr
                .contains("too narrow"),
            is_warned
        );
    }
}

#[test]
fn max_error_fails_a_point_without_a_truth() {
    let workdir = Workdir::new();
    workdir.write(
        "s.toml",
        "scenario = 'consumers'\ntruth = 'none'\nmodels = ['maxmin']",
    );
    workdir
        .run("study s.toml --max-error 50%")
        .fails(1, &["no flow that could be compared"]);
}

#[test]
fn a_point_takes_its_keys_out_of_an_inherited_grid() {
    for change in ["draw.network.queue = [7]", "unset = ['network.queue']"] {
        let study = format!(
            "set.network.delay = '1ms'\ngrid.network.queue = [5, 9]\n[[points]]\nname = 'own'\n\
             {change}"
        );
        let workdir = Workdir::new();
        workdir.write("s.toml", format!("scenario = 'gkogkas-10'\n{study}"));
        let listing = workdir.run("study s.toml --dry-run").ok();
        assert!(
            listing.contains("own") && !listing.contains("queue="),
            "{listing}"
        );
    }
}

#[test]
fn the_quick_form_is_labelled_and_an_anchor_is_checked() {
    let workdir = Workdir::new();
    workdir.write(
        "s.toml",
        "scenario = 'tiny'\ntruth = 'packet'\nseeds = 3\nreruns = 0\n\
        [[points]]\nname = '<b>'\n[[points]]\nquick = false",
    );
    assert!(
        workdir
            .run("study s.toml --quick")
            .ok()
            .contains("packet equals it")
    );
    let summary = workdir.json("reports/s-quick/summary.json");
    assert!(
        summary["reduced"] == true
            && summary["points"][1].is_null()
            && summary["points"][0]["seeds"][1].is_null()
    );
    for name in ["report.html", "summary.md", "summary.tex"] {
        let text = workdir.read(&format!("reports/s-quick/{name}"));
        assert!(text.contains("reduced") && !text.contains("<b><"));
    }
    workdir
        .run("study s.toml --quick --max-error 1%")
        .fails(1, &["--max-error"]);
}

#[test]
fn each_paper_has_two_anchors_even_in_its_quick_form() {
    let workdir = Workdir::new();
    for name in ["gkogkas", "dandoush", "narses"] {
        workdir.run(&format!("init {name}")).ok();
        let listing = workdir
            .run(&format!("study {name}.toml --quick --dry-run"))
            .ok();
        assert!(listing.matches(" recorded ").count() >= 2, "{listing}");
    }
}

#[test]
fn a_sweep_that_changes_nothing_gets_a_warning() {
    let workdir = workdir(
        "models = ['maxmin']\nreruns = 0\ngrid.workload.size = ['100kB', '200kB', '0.1MB']",
    );
    workdir
        .run("study s.toml --out out")
        .says(&["At \"size=0.1MB\": The runs are those of \"size=100kB\""]);
    assert_eq!(
        workdir.json("out/summary.json")["warnings"]
            .as_array()
            .unwrap()
            .len(),
        1
    );

    // Two sweeps may cross at their base.
    let sweeps = "points = [{ grid.workload.size = ['200kB'] }, { grid.network.queue = [10] }]";
    workdir.write(
        "s.toml",
        format!("scenario = 'base.toml'\nmodels = ['maxmin']\nreruns = 0\n{sweeps}"),
    );
    workdir.run("study s.toml --out out").ok();
    assert_eq!(
        workdir.json("out/summary.json")["warnings"],
        serde_json::json!([])
    );
}
