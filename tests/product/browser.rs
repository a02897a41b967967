//! Each kind of report in a real browser, wide and narrow.

use serde_json::{Value, json};

use crate::support::*;

/// Each page that is made, and how many plots it has.
fn pages(workdir: &Workdir) -> Vec<(&'static str, u64)> {
    let run = |line: &str| drop(workdir.run(line).ok());
    run("validate short-flows --reruns 3 --out flows");
    run("validate parking-lot --model maxmin,narses --reruns 0 --out graph");
    run("validate consumers --model maxmin,slots --reruns 0 --monitor 5s --out consumers");
    run("refute --model naive --budget 5 --max-size 100kB --out refute");

    let swarm = "[workload]\nkind = 'bittorrent'\nsize = '1MiB'\ninterarrival = '1s'";
    workdir.write("swarm.toml", star(9, "1Mbps") + swarm);
    run("validate swarm.toml --model tcp,maxmin --reruns 3 --out swarm");
    let downloads =
        "[workload]\nkind = 'download'\nrequests = 30\nload = 0.3\nfragment_size = '50kB'";
    workdir.write("downloads.toml", star(12, "1Mbps") + downloads);
    run("validate downloads.toml --model tcp,maxmin --seeds 2 --out downloads");
    let study = "scenario = 'downloads.toml'\nmodels = ['maxmin', 'naive']\nseeds = 2\n\
        plots = ['ccdf', 'memory']\n";
    workdir.write(
        "study.toml",
        format!("{study}grid.workload.load = ['10%', '50%']"),
    );
    run("study study.toml --out study");

    workdir.list(&star(2, "10Mbps"), "1,0,1,14600,0");
    run("validate s.toml --out one-flow");
    workdir.write(
        "a name that is far longer than any legend has room for.csv",
        workdir.read("flows/runs/ns2.csv"),
    );
    run(
        "compare flows/runs/ns2.csv 'a name that is far longer than any legend has room for.csv' \
         --out identical",
    );
    workdir.write(
        "foreign.csv",
        "flow,fct_s,id_origin\n0,1,made-up\n1,2,made-up\n",
    );
    run("compare flows/runs/ns2.csv foreign.csv --out unpaired");
    workdir.list(
        &format!("stop_at = '1ms'\n{}", star(2, "10Mbps")),
        "1,0,1,14600,0",
    );
    run("validate s.toml --out none-finished");
    vec![
        ("flows/report.html", 12),
        ("graph/report.html", 6),
        ("consumers/report.html", 15),
        ("refute/report.html", 3),
        ("swarm/report.html", 13),
        ("downloads/report.html", 6),
        ("study/report.html", 6),
        ("study/points/1-load-10.html", 3),
        ("one-flow/report.html", 3),
        ("identical/report.html", 1),
        ("unpaired/report.html", 1),
        ("none-finished/report.html", 1),
    ]
}

/// What `probe.js` says of these pages, each at two widths.
fn probe(workdir: &Workdir, pages: &[String]) -> Vec<Value> {
    let pages = json!(pages).to_string().replace('<', "\\u003c");
    let script = include_str!("probe.js");
    workdir.write(
        "probe.html",
        format!("<meta charset=utf-8><body><script>const pages = {pages};\n{script}</script>"),
    );
    let mut chromium = workdir.program(std::env::var("CHROMIUM").unwrap_or("chromium".to_owned()));
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    chromium.args([
        "--disable-component-update",
        "--user-data-dir=profile",
        "--dump-dom",
    ]);
    #[cfg(unix)]
    chromium.args(
        rustix::process::geteuid()
            .is_root()
            .then_some("--no-sandbox"),
    );
    let shown = Ran::of(chromium.arg(workdir.path("probe.html"))).ok();
    let found = shown
        .split("<pre>")
        .nth(1)
        .and_then(|rest| rest.split('<').next());
    serde_json::from_str(found.expect("the probe ran")).unwrap()
}

#[test]
#[ignore = "needs Chromium"]
fn every_kind_of_report_opens_offline_with_nothing_clipped_or_overlapping() {
    let workdir = Workdir::new();
    let (names, plots): (Vec<_>, Vec<_>) = pages(&workdir).into_iter().unzip();
    let mut texts: Vec<String> = names.iter().map(|name| workdir.read(name)).collect();
    for (name, text) in names.iter().zip(&texts) {
        let fetches = ["src=", "href=\"http", "<link", "<script", "url(", "@import"];
        assert!(!fetches.iter().any(|fetch| text.contains(fetch)), "{name}");
    }
    texts.push(
        "<svg width=2000 height=200><text y=99>NaN</text><text y=99>b</text><text \
         y=999>c</text></svg>"
            .to_owned(),
    );
    let mut found = probe(&workdir, &texts);
    let of_bad_page = found.pop().unwrap().to_string();
    for fault in ["clipped", "overlap", "overflows", "no caption", "no number"] {
        assert!(of_bad_page.contains(fault), "the probe misses `{fault}`");
    }
    let expected = plots
        .iter()
        .map(|plots| json!({ "plots": plots, "faults": [] }));
    let wrong = names
        .iter()
        .zip(found)
        .zip(expected)
        .filter(|((_, found), expected)| found != expected);
    let wrong: Vec<String> = wrong
        .map(|((name, found), _)| format!("{name}: {found}"))
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
