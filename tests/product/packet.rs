//! The packet engine without NS-2 at hand.

use flowtruth::engine::Packet;
use flowtruth::{Progress, Scenario};

use crate::support::*;

/// Packets, and the time that NS-2 2.35 takes for a lone flow of that many.
pub const LONE_FLOWS: [(u64, f64); 5] =
    [(1, 0.018592), (2, 0.019792), (3, 0.029056), (10, 0.043120), (1000, 1.231984)];

pub fn assert_lone_flow_times(desk: &Desk, engine: &str) {
    for (packets, time) in LONE_FLOWS {
        desk.list(&star(2, "10Mbps"), &format!("1,0,1,{},0", packets * 1460));
        assert_close(&desk.times(engine), &[time], 1e-9);
    }
}

#[test]
fn lone_flows_take_as_long_as_in_ns2() {
    assert_lone_flow_times(&Desk::new(), "packet");
}

/// Ten packets leave at once into a queue with room for four: one is sent, four wait, five drop.
#[test]
fn links_report_utilisation_drops_and_peak_queue() {
    let desk = Desk::new();
    desk.list(&format!("{}queue = 5\n[tcp]\ninitial_window = 10", star(3, "10Mbps")), "1,0,1,14600,0");
    let (records, links) =
        Packet.run_with_links(&Scenario::load(desk.path("s.toml")).unwrap(), &Progress::hidden());
    let (uplink, idle) = (links[0], links[4]);
    assert_eq!((uplink.drops, uplink.peak_queue, uplink.sent), (5, 4, 11));
    assert_close(
        &[uplink.utilisation],
        &[(0.000032 + 10.0 * 0.0012) / records.rows()[0].fct().unwrap().0],
        1e-12,
    );
    assert_eq!((idle.drops, idle.peak_queue, idle.utilisation), (0, 0, 0.0));
}

/// At 2 b/s one packet takes 6,000 s on each link.
pub fn stalled(desk: &Desk) {
    desk.list(&star(2, "2bps"), "1,0,1,1460,0\n2,1,0,1460,90000");
}

#[test]
fn an_hour_without_advance_ends_the_run() {
    let desk = Desk::new();
    stalled(&desk);
    assert!(desk.records("packet").iter().all(|row| row["status"] == "unfinished"));
}
