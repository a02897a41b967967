//! The packet engine without NS-2 at hand.

use crate::support::*;

/// Packets, and the time that NS-2 2.35 takes for a lone flow of that many.
pub const LONE_FLOWS: [(u64, f64); 5] = [
    (1, 0.018592),
    (2, 0.019792),
    (3, 0.029056),
    (10, 0.043120),
    (1000, 1.231984),
];

pub fn assert_lone_flow_times(workdir: &Workdir, engine: &str) {
    for (packets, time) in LONE_FLOWS {
        workdir.list(&star(2, "10Mbps"), &format!("1,0,1,{},0", packets * 1460));
        assert_close(&workdir.times(engine), &[time], 1e-9);
    }
}

#[test]
fn lone_flows_take_as_long_as_in_ns2() {
    assert_lone_flow_times(&Workdir::new(), "packet");
}

/// Ten packets leave at once into a queue with room for four: one is sent, four wait, five drop.
#[test]
fn links_report_utilisation_drops_and_peak_queue() {
    let workdir = Workdir::new();
    workdir.list(
        &format!("{}queue = 5\n[tcp]\ninitial_window = 10", star(3, "10Mbps")),
        "1,0,1,14600,0",
    );
    workdir
        .run("validate s.toml --model naive --reruns 0 --out out")
        .ok();
    let links = rows(&workdir.read("out/link-usage.csv"));
    let time = workdir.times("packet")[0];
    let usage = |link: usize| {
        ["drops", "peak_queue", "sent", "utilisation"].map(|name| column(&links, name)[link])
    };
    assert_close(
        &usage(0),
        &[5.0, 4.0, 11.0, (0.000032 + 10.0 * 0.0012) / time],
        1e-12,
    );
    assert_eq!(usage(4), [0.0; 4]);
}

/// At 2 b/s one packet takes 6,000 s on each link.
pub fn stalled(workdir: &Workdir) {
    workdir.list(&star(2, "2bps"), "1,0,1,1460,0\n2,1,0,1460,90000");
}

#[test]
fn an_hour_without_advance_ends_the_run() {
    let workdir = Workdir::new();
    stalled(&workdir);
    assert!(
        workdir
            .records("packet")
            .iter()
            .all(|row| row["status"] == "unfinished")
    );
}
