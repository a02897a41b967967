//! The `linux` engine. Its runs take real time, so the scenarios here have round trips of 80 ms and
//! long timeouts: the stalls of a busy machine are then too short to matter.
#![cfg(target_os = "linux")]

use std::fs;
use std::process::{Child, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::*;

/// Four hosts at 10 Mb/s, 20 ms from their hub.
fn settings(network: &str, tcp: &str) -> String {
    let min_rto = if tcp.contains("min_rto") {
        ""
    } else {
        "min_rto = '2s'"
    };
    format!(
        "{}delay = '20ms'\n{network}\n[tcp]\n{min_rto}\n{tcp}\n",
        star(4, "10Mbps")
    )
}

/// The processes whose arguments name a file in the workdir, and whether each is an emulator.
fn processes(workdir: &Workdir) -> Vec<(Pid, bool)> {
    let folder = workdir.path("tmp").display().to_string();
    let found = fs::read_dir("/proc").unwrap().filter_map(|entry| {
        let path = entry.ok()?.path();
        let pid = Pid::from_raw(path.file_name()?.to_str()?.parse().ok()?)?;
        let words = fs::read_to_string(path.join("cmdline")).ok()?;
        words
            .contains(&folder)
            .then(|| (pid, words.contains("\0emulate\0")))
    });
    found.collect()
}

/// An emulator that has been at work for a while, which the short trial of the machine never is.
fn emulator(workdir: &Workdir) -> Option<Pid> {
    let is_under_way = |pid: &Pid| {
        let said = fs::read_to_string(format!("/proc/{}/fd/2", pid.as_raw_pid()));
        said.is_ok_and(|said| said.lines().count() > 1)
    };
    processes(workdir)
        .into_iter()
        .map(|(pid, _)| pid)
        .find(is_under_way)
}

fn start(workdir: &Workdir, line: &str) -> Child {
    let mut command = workdir.command(line);
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command.spawn().unwrap()
}

fn ending(child: Child) -> Ran {
    let output = child.wait_with_output().unwrap();
    Ran {
        status: output.status.code(),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

#[test]
fn settings_that_the_kernel_cannot_honour_are_refused_by_name() {
    let workdir = Workdir::new();
    for (tcp, key) in [
        ("segment = '100B'", "tcp.segment"),
        ("segment = '64kB'", "tcp.segment"),
        ("window = 1", "tcp.window"),
        ("window = 100\ninitial_window = 45", "tcp.initial_window"),
        ("initial_rto = '200ms'", "tcp.initial_rto"),
        ("clock_tick = '1ms'", "tcp.clock_tick"),
        ("delayed_ack = '500ms'", "tcp.delayed_ack"),
        (
            "delayed_ack = '40ms'\n[linux]\nstretch = 10",
            "tcp.delayed_ack",
        ),
    ] {
        workdir.list(&settings("", tcp), "0,0,1,1000,0\n");
        workdir
            .run("run s.toml --engine linux")
            .fails(2, &["`linux` cannot", key]);
    }
}

#[test]
fn a_model_is_judged_against_recorded_linux_with_no_engine_installed() {
    let workdir = Workdir::new();
    let printed = workdir.run("validate real-tcp --model maxmin --out r").ok();
    assert!(
        printed.contains("real Linux 6.") && printed.contains("were late by"),
        "{printed}"
    );
    let summary = workdir.json("r/summary.json");
    assert_eq!(summary["real_time"][0]["runs"], 11);
    assert_eq!(summary["noise_floor"]["nudge_s"], 0.0);
    assert!(summary["noise_floor"]["mean_abs_error"].as_f64().unwrap() > 0.01);

    // Other settings of the kernel are other inputs.
    let scenario = include_str!("../../scenarios/real-tcp.toml");
    workdir.write(
        "s.toml",
        format!("{scenario}[linux]\ntail_loss_probe = false"),
    );
    let printed = workdir
        .run("validate s.toml --model maxmin --reruns 0 --out s")
        .ok();
    assert!(printed.contains("Truth: packet"), "{printed}");
}

/// The library starts the `flowtruth` program, never the program that it is part of.
#[test]
fn the_library_says_when_it_finds_no_program() {
    if std::env::var_os("FLOWTRUTH_PROGRAM").is_some_and(|name| name == "no-such-program") {
        let scenario = flowtruth::Scenario::load("tiny").unwrap();
        let error = flowtruth::Engine::named("linux")
            .unwrap()
            .run(&scenario)
            .unwrap_err();
        assert!(
            error.to_string().contains("no program `no-such-program`"),
            "{error}"
        );
        return;
    }
    // A test cannot change its own environment, so it runs itself again.
    let workdir = Workdir::new();
    let mut again = workdir.program(std::env::current_exe().unwrap());
    again.env("FLOWTRUTH_PROGRAM", "no-such-program");
    let printed = Ran::of(again.arg("the_library_says_when_it_finds_no_program")).ok();
    assert!(printed.contains("1 passed"), "{printed}");
}

/// These need user namespaces and /dev/net/tun. `.ci/run` knows them by this module's name.
mod on_the_kernel {
    use super::*;

    #[test]
    #[ignore = "needs user namespaces, /dev/net/tun and NS-2"]
    fn lone_flows_are_within_a_millisecond_of_ns2() {
        let workdir = Workdir::with_ns2();
        let flows = "0,0,1,1,0\n1,0,1,2920,10\n2,0,1,4380,20\n3,0,1,14600,30\n4,0,1,200000,40\n";
        workdir.list(&settings("", "variant = 'newreno'"), flows);
        assert_close(&workdir.times("linux"), &workdir.times("ns2"), 1e-3);
    }

    #[test]
    #[ignore = "needs user namespaces, /dev/net/tun and NS-2"]
    fn without_loss_flows_are_within_two_percent_of_ns2() {
        let workdir = Workdir::with_ns2();
        let workload = "[workload]\nkind = 'random-pairs'\nflows = 24\nsize = '200kB'\n\
            start_within = '0.5s'\n";
        let graph = "[network]\nkind = 'dumbbell'\nhosts_per_side = 4\naccess = '100Mbps'\n\
            core = '20Mbps'\ndelay = '20ms'\nqueue = 1000\n[tcp]\nmin_rto = '2s'\n";
        for network in [&settings("queue = 1000", "variant = 'sack'"), graph] {
            workdir.write("s.toml", format!("{network}{workload}"));
            let pairs = workdir.times("linux").into_iter().zip(workdir.times("ns2"));
            let error = pairs
                .map(|(ours, ns2)| (ours / ns2 - 1.0).abs())
                .sum::<f64>()
                / 24.0;
            assert!(error < 0.02, "{error} on {network}");
        }
    }

    /// Each setting moves the time by more than the tolerance, so none can be ignored unnoticed.
    #[test]
    #[ignore = "needs user namespaces and /dev/net/tun"]
    fn each_setting_has_the_effect_that_it_has_in_packet() {
        let workdir = Workdir::new();
        let flow = "0,0,1,29300,0\n";
        let usual = workdir.list(&settings("", ""), flow).times("packet")[0];
        for tcp in [
            "window = 3",
            "initial_window = 10",
            "segment = '536B'",
            "segment = '8960B'",
            "handshake = false",
            "last_packet = 'exact'",
            "finish = 'delivered'",
            "window = 300\ninitial_window = 40\nsegment = '256B'",
            "window = 4\n[linux]\nstretch = 2",
        ] {
            let expected = workdir.list(&settings("", tcp), flow).times("packet");
            assert!((expected[0] - usual).abs() > 6e-4, "{tcp}");
            assert_close(&workdir.times("linux"), &expected, 3e-4);
        }
        let stopped = format!("stop_at = '0.3s'\n{}", settings("", ""));
        let records = workdir
            .list(&stopped, "0,0,1,1000,0\n1,2,3,1e9,0\n")
            .records("linux");
        assert_eq!(
            [&records[0]["status"], &records[1]["status"]],
            ["finished", "unfinished"]
        );
    }

    #[test]
    #[ignore = "needs user namespaces and /dev/net/tun"]
    fn a_lost_tail_waits_for_the_minimum_rto_unless_it_is_probed() {
        let workdir = Workdir::new();
        // The third packet finds the handshake's ACK being sent, and the first two waiting.
        let run = |tcp: &str| {
            let tcp = format!("variant = 'sack'\ninitial_window = 3\n{tcp}");
            let row = workdir
                .list(&settings("queue = 3", &tcp), "0,0,1,4380,0\n")
                .records("linux");
            assert_eq!(row[0]["retransmits"], "1");
            (column(&row, "fct_s")[0], column(&row, "timeouts")[0])
        };
        let (short, timeouts) = run("min_rto = '0.5s'\n[linux]\ntail_loss_probe = false");
        let (long, _) = run("min_rto = '2s'\n[linux]\ntail_loss_probe = false");
        assert_eq!(timeouts, 1.0);
        // The kernel's timers are coarse: one of two seconds may be 256 ms late.
        assert_close(&[long - short], &[1.5], 0.5);
        assert_eq!(run("").1, 0.0);
    }

    #[test]
    #[ignore = "needs user namespaces and /dev/net/tun"]
    fn a_report_has_the_marks_the_kernel_and_a_floor_from_repeats() {
        let workdir = Workdir::new();
        let tcp = "variant = 'cubic'\necn = true\nwindow = 100\ndelayed_ack = '200ms'";
        let flows = "0,0,1,300000,0\n";
        workdir.list(&settings("queue = 200\necn_threshold = 5", tcp), flows);
        let printed = workdir
            .run("validate s.toml --truth linux --model tcp --reruns 3 --out r")
            .ok();
        let release = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap();
        for text in [printed, workdir.read("r/report.html")] {
            assert!(
                text.contains(release.trim()) && text.contains("were late by"),
                "{text}"
            );
        }
        let summary = workdir.json("r/summary.json");
        assert!(summary["links"]["marks"].as_u64().unwrap() > 0);
        assert_eq!(summary["links"]["drops"], 0);
        assert_eq!(summary["noise_floor"]["nudge_s"], 0.0);
        assert_eq!(summary["real_time"][0]["runs"], 4);
        assert_eq!(summary["real_time"][0]["settings"]["congctl"], "cubic");
        // Linux answers the first 16 packets at once, and after them every second one.
        let links = rows(&workdir.read("r/link-usage.csv"));
        let acks = links.iter().find(|link| link["from"] == "1").unwrap();
        assert!(
            (103..150).contains(&acks["sent"].parse::<u32>().unwrap()),
            "{acks:?}"
        );
    }

    #[test]
    #[ignore = "needs user namespaces and /dev/net/tun"]
    fn what_this_machine_cannot_carry_is_refused_with_a_stretch_that_would_do() {
        let workdir = Workdir::new();
        let fast = format!(
            "{}delay = '1ms'\n[tcp]\nwindow = 30000\n",
            star(2, "100Gbps")
        );
        let near = format!("{}delay = '10us'\n", star(2, "100Mbps"));
        let long = settings("", "");
        for (settings, flow, phrases) in [
            (&fast, "0,0,1,1e10,0\n", ["packets a second", "stretch = "]),
            (
                &near,
                "0,0,1,1e5,0\n",
                ["round trip of 286 us", "stretch = 11"],
            ),
            (&long, "0,0,1,1e10,0\n", ["each run would take", "stop_at"]),
        ] {
            workdir
                .list(settings, flow)
                .run("run s.toml --engine linux")
                .fails(2, &phrases);
        }
        workdir.list(&settings("", "min_rto = '1ms'"), "0,0,1,1000,0\n");
        workdir
            .run("run s.toml --engine linux")
            .fails(2, &["tcp.min_rto", "linux.stretch"]);
    }

    #[test]
    #[ignore = "needs user namespaces and /dev/net/tun"]
    fn a_run_that_is_held_up_gives_no_records() {
        let workdir = Workdir::new();
        workdir.list(&settings("", "min_rto = '200ms'"), "0,0,1,1e8,0\n");
        let mut run = start(&workdir, "run s.toml --engine linux");
        wait_until(|| {
            if let Some(pid) = emulator(&workdir) {
                let _ = kill_process(pid, Signal::STOP);
                std::thread::sleep(std::time::Duration::from_millis(500));
                let _ = kill_process(pid, Signal::CONT);
            }
            run.try_wait().unwrap().is_some()
        });
        ending(run).fails(
            3,
            &["fell behind real time in all 3 attempts", "false timeout"],
        );
    }

    #[test]
    #[ignore = "needs user namespaces and /dev/net/tun"]
    fn it_runs_in_a_namespace_of_its_own_and_an_interrupt_leaves_nothing() {
        let workdir = Workdir::new();
        let own_settings = || {
            ["tcp_sack", "tcp_timestamps", "tcp_rmem"]
                .map(|name| fs::read_to_string(format!("/proc/sys/net/ipv4/{name}")).unwrap())
        };
        let before = own_settings();
        workdir.list(&settings("", ""), "0,0,1,1e8,0\n");
        let run = start(&workdir, "run s.toml --engine linux");
        wait_until(|| emulator(&workdir).is_some());
        let pid = emulator(&workdir).unwrap().as_raw_pid();
        let namespace = |pid: &str| fs::read_link(format!("/proc/{pid}/ns/net")).unwrap();
        assert_ne!(namespace(&pid.to_string()), namespace("self"));
        let routes = fs::read_to_string(format!("/proc/{pid}/net/route")).unwrap();
        assert!(
            routes
                .lines()
                .skip(1)
                .all(|route| route.starts_with("flowtruth\t")),
            "{routes}"
        );
        assert_eq!(own_settings(), before);

        kill_process(Pid::from_child(&run), Signal::INT).unwrap();
        ending(run).fails(130, &["interrupted"]);
        assert!(processes(&workdir).is_empty());
        assert_eq!(fs::read_dir(workdir.path("tmp")).unwrap().count(), 0);
    }

    #[test]
    #[ignore = "needs user namespaces, /dev/net/tun and `unshare`"]
    fn without_namespaces_it_stops_and_says_why() {
        let workdir = Workdir::new();
        // The limit belongs to the user namespace that `unshare` makes, not to the machine.
        let script = "echo 0 > /proc/sys/user/max_user_namespaces && \
            exec \"$0\" run tiny --engine linux";
        let mut command = workdir.program("unshare");
        command.args(["-Ur", "sh", "-c", script, env!("CARGO_BIN_EXE_flowtruth")]);
        Ran::of(&mut command).fails(3, &["does not allow it", "user.max_user_namespaces"]);
        assert_eq!(fs::read_dir(workdir.path("tmp")).unwrap().count(), 0);
    }

    #[test]
    #[ignore = "needs user namespaces and /dev/net/tun"]
    fn no_other_run_shares_the_processor_with_it() {
        let workdir = Workdir::new();
        workdir.list(&settings("", ""), "0,0,1,3000,0\n");
        workdir.write("study.toml", "scenario = 's.toml'");
        let slow = "sleep 0.5; echo flow,finish_s > $0; echo 0,1 >> $0";
        workdir.write("slow.sh", slow.replace("$0", "\"$1\""));
        for verb in ["validate s.toml", "study study.toml"] {
            let options = "--truth linux --reruns 3 --jobs 4 --exec slow='sh slow.sh {out}'";
            let mut run = start(&workdir, &format!("{verb} {options} --out '{verb}.out'"));
            let mut seen = [false; 2];
            wait_until(|| {
                let running = processes(&workdir);
                let is_emulating = running.iter().any(|(_, is_emulator)| *is_emulator);
                assert!(!is_emulating || running.len() == 1, "{verb}: {running:?}");
                seen[usize::from(is_emulating)] |= !running.is_empty();
                run.try_wait().unwrap().is_some()
            });
            ending(run).ok();
            assert_eq!(seen, [true; 2]);
        }
    }
}
