//! Closed-loop workloads through the command line.

use flowtruth::{Engine, Scenario, app};

use crate::support::*;

/// Three consumers of one provider share 10 Mb/s, of which 1460 / 1500 is payload. `naive` gives
/// each all of it.
const CONSUMERS: &str = "stop_at = '10s'\nnetwork.hosts = [{ count = 4, up = '10Mbps', \
    down = '10Mbps' }]\n\
                         workload = { kind = 'consumers', providers = 1, parallel = 2, \
                         size = '146kB' }\n";

#[test]
fn outcomes_and_the_replay_are_reported_apart() {
    let workdir = Workdir::new();
    let printed = workdir
        .write("s.toml", CONSUMERS)
        .run("validate s.toml --truth maxmin --model naive,lock --out out")
        .ok();
    assert!(
        printed.contains("own outcomes, closed loop")
            && printed.contains("replaying the truth's transfers")
    );
    let summary = workdir.json("out/summary.json");
    let errors = |model: usize, key: &str| {
        summary["application"]["models"][model]["errors"]["throughput_bps"][key]
            .as_f64()
            .unwrap()
    };
    assert_close(
        &[
            errors(0, "truth_mean"),
            errors(0, "error_of_mean"),
            errors(1, "error_of_mean"),
        ],
        &[1e7 * 1460.0 / 1500.0 / 3.0, 5.0, 0.0],
        1e-3,
    );
    // Six flows at a time take 0.72 s: 13 rounds end, and a 14th is cut short.
    assert_eq!(
        [
            &summary["models"][0]["compared"],
            &summary["models"][0]["warm_up"],
            &summary["models"][0]["unmatched"]
        ],
        [78, 6, 0]
    );
    assert!(rows(&workdir.read("out/closed-loop/transfers/naive.csv")).len() > 400);
    assert_eq!(
        workdir
            .run("run out/closed-loop/scenario.toml --engine lock")
            .ok(),
        workdir.read("out/closed-loop/transfers/lock.csv")
    );
}

#[test]
fn the_bundled_applications_validate_with_a_noise_floor_and_repeat_exactly() {
    let workdir = Workdir::new();
    for (name, outcome) in [
        ("consumers", "throughput_bps"),
        ("bittorrent", "download_time_s"),
    ] {
        workdir
            .run(&format!(
                "validate {name} --model maxmin --reruns 3 --out {name}"
            ))
            .ok();
        let summary = workdir.json(&format!("{name}/summary.json"));
        assert!(
            summary["truth"]["engine"] == "packet"
                && summary["application"]["noise_floor"][outcome]["mean_abs_error"]
                    .as_f64()
                    .unwrap()
                    > 0.0
        );
        let again = workdir
            .run(&format!(
                "run {name}/closed-loop/scenario.toml --engine packet"
            ))
            .ok();
        assert!(again == workdir.read(&format!("{name}/closed-loop/transfers/packet.csv")));
        workdir
            .run(&format!("generate {name} --out generated-{name}"))
            .says(&["replay"]);
        assert!(
            workdir.read(&format!("generated-{name}/flows.csv"))
                == workdir.read(&format!("{name}/inputs/flows.csv"))
        );
    }
}

#[test]
fn an_engine_given_a_closed_loop_as_a_list_says_so() {
    let error = Engine::named("maxmin")
        .unwrap()
        .run(&Scenario::load("consumers").unwrap())
        .unwrap_err();
    assert!(error.to_string().contains("closed-loop"));
}

#[test]
fn pareto_sizes_have_the_mean_that_is_asked_for() {
    let workdir = Workdir::new();
    let with_mean = |mean: &str| {
        format!(
            "{}[workload]\nkind = 'random-pairs'\nflows = 100000\nsize = {{ kind = 'pareto', min \
             = '1MB', max = '20MB', mean = '{mean}' }}",
            star(2, "1Gbps")
        )
    };
    let scenario =
        Scenario::load(workdir.write("s.toml", with_mean("3MB")).path("s.toml")).unwrap();
    assert_close(
        &[scenario
            .flows()
            .iter()
            .map(|flow| flow.bytes.0 as f64)
            .sum::<f64>()
            / 1e5],
        &[3e6],
        3e4,
    );
    workdir
        .write("s.toml", with_mean("19MB"))
        .run("run s.toml --engine naive")
        .fails(2, &["s.toml:6", "has this mean"]);
}

fn torrent(lengths: &str, pieces: usize) -> String {
    format!(
        "d4:infod{lengths}4:name1:x12:piece lengthi32768e6:pieces{}:{}ee",
        20 * pieces,
        "h".repeat(20 * pieces)
    )
}

/// 70,000 bytes are two pieces of two blocks, and one short block: 4 x 12 packets, and 4 more.
#[test]
fn a_torrent_gives_the_sizes_and_blocks_are_whole_packets_on_every_engine() {
    let workdir = Workdir::new();
    workdir.write(
        "s.toml",
        star(2, "10Mbps") + "[workload]\nkind = 'bittorrent'\ntorrent = 't.torrent'",
    );
    for lengths in [
        "6:lengthi70000e",
        "5:filesld6:lengthi60000e4:pathl1:aeed6:lengthi10000e4:pathl1:beee",
    ] {
        workdir.write("t.torrent", torrent(lengths, 3));
        for engine in ["maxmin", "packet"] {
            let mut sizes = column(&workdir.records(engine), "bytes");
            sizes.sort_by(f64::total_cmp);
            assert_eq!(
                sizes,
                [4.0, 12.0, 12.0, 12.0, 12.0].map(|packets| packets * 1460.0)
            );
        }
    }
    for (content, cause) in [
        (torrent("6:lengthi70000e", 2), "hashes for 2"),
        (
            torrent("6:lengthi70000e", 3)[..40].to_owned(),
            "not bencode",
        ),
        (String::new(), "no length"),
    ] {
        workdir
            .write("t.torrent", content)
            .run("run s.toml --engine maxmin")
            .fails(2, &["t.torrent", cause]);
    }
}

/// Tracker there and back, handshake, bitfield, interest and unchoke take 6 x 4 ms. Then each of 64
/// blocks takes 4 ms for its request, 10 ms of response delay, and 14.4 ms to send.
#[test]
fn a_lone_leecher_takes_the_time_of_a_hand_calculation() {
    let toml = star(2, "10Mbps")
        + "[workload]\nkind = 'bittorrent'\nsize = '1MiB'\ninterarrival = '1s'\n\
            response_delay = '10ms'";
    let scenario = flowtruth::ScenarioFile::from_toml("s.toml", &toml)
        .resolve(None)
        .unwrap();
    let run = app::run(&Engine::named("maxmin").unwrap(), &scenario).unwrap();
    assert_close(
        &[run.outcomes.figure("download_time_s").unwrap()],
        &[0.024 + 64.0 * 0.0284],
        1e-9,
    );
}

#[test]
fn a_study_judges_outcomes_and_replays_or_only_runs_the_models() {
    let workdir = Workdir::new();
    workdir
        .write("base.toml", CONSUMERS)
        .write("sim.sh", crate::study::SIMULATOR);
    workdir.write(
        "s.toml",
        "scenario = 'base.toml'\nmodels = ['naive']\nreruns = 3\n[[points]]\n\
        name = 'a'\n[[points]]\nname = 'b'\ntruth = 'none'",
    );
    workdir.run("study s.toml --out out").ok();
    let rows = rows(&workdir.read("out/summary.csv"));
    assert_close(
        &column(&rows, "mean_throughput_bps"),
        &[2e7 * 1460.0 / 1500.0; 2],
        1.0,
    );
    assert!(
        rows[0]["error_of_mean_throughput_bps"].starts_with("5.") && rows[0]["compared"].len() == 2
    );
    assert_eq!(
        [
            &rows[1]["status"],
            &rows[1]["compared"],
            &rows[1]["error_of_mean_throughput_bps"]
        ],
        ["done", "", ""]
    );
    workdir
        .run(&format!("study s.toml --out out {}", crate::study::EXEC))
        .fails(2, &["cannot carry an application", "`b`"]);
}

#[test]
#[ignore = "needs NS-2"]
fn ns2_replays_what_packet_does() {
    let workdir = Workdir::with_ns2();
    for name in ["consumers", "bittorrent"] {
        assert!(
            workdir
                .run(&format!(
                    "validate {name} --truth ns2 --model packet --reruns 0 --max-error 0.000001%"
                ))
                .ok()
                .contains("closed loop ran on packet")
        );
    }
}
