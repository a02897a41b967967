//! What a report says and draws: its verdict, its ranking, and its files for a paper.

use serde_json::Value;

use crate::support::*;

const MIXED: &str = "[network]\nqueue = 10\n\
                     hosts = [{ count = 5, up = '10Mbps', down = '10Mbps' }]\n\
                     [workload]\nkind = 'poisson'\nflows = 60\nload = 0.5\n\
                     size = { kind = 'uniform', min = '1kB', max = '60kB' }\n";
const QUICK: &str = "validate s.toml --truth packet --reruns 0 --no-what-if";

fn number(json: &Value) -> f64 {
    json.as_f64().unwrap()
}

fn compare(workdir: &Workdir, truth: &[f64], model: &[f64]) -> String {
    for (name, times) in [("truth.csv", truth), ("mine.csv", model)] {
        let rows = times
            .iter()
            .enumerate()
            .map(|(id, time)| format!("{id},{time}\n"));
        workdir.write(name, format!("flow,fct_s\n{}", rows.collect::<String>()));
    }
    unwrapped(&workdir.run("compare truth.csv mine.csv --out out").ok())
}

#[test]
fn the_first_lines_say_when_the_measures_disagree() {
    let workdir = Workdir::new();
    // The mean RE is (4 × 0.5 - 0.96) / 5, and the mean times are 2 and 20.8.
    let shown = compare(
        &workdir,
        &[1.0, 1.0, 1.0, 1.0, 100.0],
        &[1.5, 1.5, 1.5, 1.5, 4.0],
    );
    for words in [
        "measures disagree",
        "mean time is 10.4 times too short",
        "late by 20.8%",
    ] {
        assert!(shown.contains(words), "{shown}");
    }
    let shown = compare(&workdir, &[1.0, 2.0], &[0.9, 1.8]);
    assert!(
        !shown.contains("disagree") && shown.contains("early by 10.0%"),
        "{shown}"
    );
}

#[test]
fn extreme_errors_give_readable_figures_and_ticks() {
    let workdir = Workdir::new();
    compare(&workdir, &[1.0, 2.0], &[1.000_000_000_000_002, 2.0]);
    let summary = workdir.read("out/summary.md");
    assert!(
        summary.contains("0.001%") && !summary.contains("e-1"),
        "{summary}"
    );
    assert!(!workdir.path("out/plots/error-distribution.svg").exists());
    compare(&workdir, &[1.0, 2.0], &[1e-6, 2000.0]);
    assert!(
        !workdir
            .read("out/plots/error-distribution.svg")
            .contains("-99.9")
    );
}

#[test]
fn models_are_ranked_by_the_paired_differences_of_the_seeds() {
    let workdir = Workdir::new();
    workdir.write("s.toml", MIXED.replace("queue = 10", "queue = 500"));
    let line = format!("{QUICK} --out out --model tcp,maxmin,maxmin-plain");
    let alone = [1, 2, 3].map(|seed| {
        let shown = unwrapped(&workdir.run(&format!("{line} --seed {seed}")).ok());
        let summary = workdir.json("out/summary.json");
        assert!(shown.contains("add --seeds 10") && summary["comparisons"][0]["low"].is_null());
        let error = |model: usize| number(&summary["models"][model]["mean_abs_error"]);
        error(0) - error(1)
    });
    let mean = alone.iter().sum::<f64>() / 3.0;
    let squares: f64 = alone.iter().map(|value| (value - mean).powi(2)).sum();
    let half = 4.302_652_730 * (squares / 2.0 / 3.0).sqrt();
    let shown = unwrapped(&workdir.run(&format!("{line} --seeds 3")).ok());
    let pair = &workdir.json("out/summary.json")["comparisons"][0];
    assert_eq!([&pair["a"], &pair["b"]], ["tcp", "maxmin"]);
    let found = ["difference", "low", "high"].map(|key| number(&pair[key]));
    assert_close(&found, &[mean, mean - half, mean + half], 1e-8);
    assert!(
        shown.contains("allow: tcp; maxmin") && shown.contains("(not ranked among"),
        "{shown}"
    );
}

#[test]
fn times_by_size_are_those_of_the_records() {
    let workdir = Workdir::new();
    let flows = "1,0,1,1460,0\n2,0,1,2920,1\n3,0,1,8760,2\n4,0,1,14600,3";
    workdir
        .list(&star(2, "12Mbps"), flows)
        .run(&format!("{QUICK} --model maxmin --out out"))
        .ok();
    // A packet takes 1 ms, so the three small flows take 1, 2 and 6 ms.
    assert!(
        workdir
            .read("out/summary.md")
            .contains("| maxmin | 3 | 3.00 ms | 2.00 ms | 5.92 ms |")
    );
    let class = &workdir.json("out/summary.json")["models"][0]["by_size"][0];
    assert_close(
        &[number(&class["truth_p50_s"])],
        &workdir.times("packet")[1..2],
        1e-12,
    );
}

#[test]
fn a_model_keeps_its_style_and_each_plot_has_its_data() {
    let workdir = Workdir::new();
    workdir.write("s.toml", MIXED);
    let style = |models: &str, place: usize| {
        workdir
            .run(&format!("{QUICK} --out out --model {models}"))
            .ok();
        let svg = workdir.read("out/plots/error-distribution.svg");
        let mut lines = svg.lines().filter(|line| line.contains("dasharray"));
        lines
            .nth(place)
            .unwrap()
            .split("points")
            .next()
            .unwrap()
            .to_owned()
    };
    assert_eq!(style("maxmin", 0), style("lv08,maxmin", 1));
    for plot in files(&workdir.path("out/plots"), "svg") {
        assert!(plot.with_extension("csv").exists(), "{plot:?}");
    }
    let drawn = rows(&workdir.read("out/plots/slowdown-median.csv"));
    let bins = rows(&workdir.read("out/slowdown.csv"));
    assert_eq!(column(&drawn, "median slowdown"), column(&bins, "p50"));

    workdir.run("validate tiny --model maxmin --out out").ok();
    assert!(workdir.path("out/plots/error-by-size.svg").exists());
    workdir.list(&star(3, "1Mbps"), "1,0,1,5000,0\n2,0,2,5000,0");
    workdir.run(&format!("{QUICK} --out out")).ok();
    assert!(!workdir.path("out/plots/error-by-size.svg").exists());
}

#[test]
fn the_page_opens_with_one_table_and_two_plots_and_every_link_leads_somewhere() {
    let workdir = Workdir::new();
    workdir
        .write("s.toml", MIXED)
        .run("validate s.toml --reruns 3 --out out")
        .ok();
    let page = workdir.read("out/report.html");
    let opening = page.split("<nav>").next().unwrap();
    assert_eq!(
        ["<table", "<svg"].map(|tag| opening.matches(tag).count()),
        [1, 2]
    );
    assert!(opening.contains("href=\"#term-noise-floor\">noise floor</a>"));
    for link in page.split("href=\"#").skip(1) {
        let id = link.split('"').next().unwrap();
        assert_eq!(page.matches(&format!("id=\"{id}\"")).count(), 1, "{id}");
    }
}

#[test]
fn the_methods_state_the_settings_and_cite_only_what_was_used() {
    let workdir = Workdir::new();
    let tcp = "[tcp]\nvariant = 'cubic'\nwindow = 33\nmin_rto = '7ms'\n[fluid]\nlatency = true\n";
    workdir.write("s.toml", format!("{MIXED}{tcp}"));
    workdir
        .run(&format!(
            "{QUICK} --model lv08 --seed 4 --seeds 2 --out out"
        ))
        .ok();
    let methods = workdir.read("out/methods.tex");
    let expected = [
        "star of 5 hosts",
        "10 Mb/s",
        "limit of 10 packets",
        "60 flows",
        "load = 0.5",
        "CUBIC",
        "window of 33",
        "minimum RTO of 7 ms",
        "latency = true",
        "seeds 4 to 5",
        env!("CARGO_PKG_VERSION"),
        "flowtruth validate s.toml",
    ];
    for words in expected {
        assert!(methods.contains(words), "{words}: {methods}");
    }
    let references = workdir.read("out/references.bib");
    assert!(references.contains("Velho") && references.contains("Rhee"));
    assert!(!references.contains("Narses"));
}

#[test]
#[ignore = "needs pdflatex and bibtex"]
fn latex_takes_the_plots_the_methods_and_every_reference() {
    let workdir = Workdir::new();
    workdir
        .write("s.toml", MIXED)
        .run("validate s.toml --reruns 3 --pdf --out .")
        .ok();
    let plots = files(&workdir.path("plots"), "pdf");
    assert!(plots.len() > 5);
    let included = plots
        .iter()
        .map(|plot| format!("\\includegraphics{{{}}}\n\n", plot.display()));
    workdir.write("all.bib", include_str!("../../src/report/references.bib"));
    let paper = format!(
        "\\documentclass{{article}}\\usepackage{{graphicx}}\\begin{{document}}\\input{{methods}}\n\
         {}\\nocite{{*}}\\bibliographystyle{{plain}}\\bibliography{{all}}\\end{{document}}",
        included.collect::<String>()
    );
    workdir.write("paper.tex", paper);
    for line in [
        "pdflatex -halt-on-error paper",
        "bibtex paper",
        "pdflatex -halt-on-error paper",
    ] {
        let words: Vec<&str> = line.split(' ').collect();
        let ran = Ran::of(workdir.program(words[0]).args(&words[1..]));
        assert!(
            ran.status == Some(0) && !ran.stdout.contains("Warning--"),
            "{}",
            ran.stdout
        );
    }
}
