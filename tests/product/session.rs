//! The application interface, on every built-in engine.

use flowtruth::app::{Event, Session, Tag, Transfer};
use flowtruth::units::{Bytes, Instant, NodeId};
use flowtruth::{Engine, Scenario, Status};
use rand::{RngExt, SeedableRng};

use crate::support::*;

/// 1.2 s alone on `tiny`'s links, which have a delay of 2 ms.
fn transfer(src: u32, dst: u32, tag: u64) -> Transfer {
    Transfer::new(NodeId(src), NodeId(dst), Bytes(1_460_000), Tag(tag))
}

/// Under `slots`, its three chunks each have a twentieth of the link.
const IN_SLOTS: f64 = 500_000.0 / 1_460_000.0 * 1.2 * 20.0;

fn on_every_engine(test: impl Fn(&str, Session)) {
    let scenario = Scenario::load("tiny").unwrap();
    let listed = Workdir::new().run("list").ok();
    for name in listed
        .lines()
        .skip(1)
        .map_while(|line| line.split_whitespace().next())
        .filter(|name| !["ns2", "ns3", "linux"].contains(name))
    {
        test(
            name,
            Session::new(&Engine::named(name).unwrap(), &scenario).unwrap(),
        );
    }
}

#[test]
fn a_transfer_can_start_when_another_ends_and_a_message_takes_only_its_delay() {
    on_every_engine(|name, mut session| {
        session.set_timer(Instant(2.0), Tag(9));
        session.start(transfer(0, 1, 0)).unwrap();
        session.send(NodeId(0), NodeId(1), Tag(8)).unwrap();
        assert_eq!(
            (session.next_event(), session.now()),
            (Some(Event::Message(Tag(8))), Instant(0.004))
        );
        let mut times = Vec::new();
        while let Some(event) = session.next_event() {
            times.push(session.now().0);
            if let Event::Finished { tag: Tag(0), .. } = event {
                session.start(transfer(1, 2, 1)).unwrap();
            }
        }
        let (each, tolerance) = match name {
            "packet" => (1.231984, 1e-9),
            "tcp" => (1.231984, 0.002),
            "lv08" => (0.05204 + 1.168 / 0.97, 1e-9),
            "narses" => (1.204, 1e-9),
            "slots" => (IN_SLOTS, 1e-9),
            _ => (1.2, 1e-9),
        };
        let mut expected = [each, 2.0, 2.0 * each];
        expected.sort_by(f64::total_cmp);
        assert_close(&times, &expected, tolerance);
    });
}

/// Two transfers share an uplink until one is cancelled at 1 s. The other then has 0.7 s to go, if
/// they shared equally.
#[test]
fn a_cancelled_transfer_is_never_heard_of_and_frees_its_bandwidth() {
    on_every_engine(|name, mut session| {
        let [first, second] =
            [1, 2].map(|dst| session.start(transfer(0, dst, dst.into())).unwrap());
        let early = session.start(transfer(0, 1, 3)).unwrap();
        assert!(session.cancel(early));
        session.set_timer(Instant(1.0), Tag(0));
        assert_eq!(session.next_event(), Some(Event::Timer(Tag(0))));
        assert!(session.cancel(first) && !session.cancel(first));
        assert!(
            matches!(
                session.next_event(),
                Some(Event::Finished { tag: Tag(2), .. })
            ),
            "{name}"
        );
        let (expected, tolerance) = match name {
            "naive" => (1.2, 1e-9),
            "lock" => (2.2, 1e-9),
            "slots" => (IN_SLOTS, 1e-9),
            "packet" | "tcp" | "lv08" | "narses" => (1.7, 0.06),
            _ => (1.7, 1e-9),
        };
        assert_close(&[session.now().0], &[expected], tolerance);
        assert!(session.next_event().is_none() && !session.cancel(second));
        let scenario = session.scenario();
        let run = session.finish().unwrap();
        assert_eq!(run.records.rows()[0].status, Status::Unfinished);
        let replay = run.replay(scenario).unwrap();
        assert!(
            replay.flows().len() == 2
                && replay.flows()[0].warm_up
                && replay.flows()[0].bytes < Bytes(1_460_000),
            "{name}"
        );
    });
}

#[test]
fn impossible_transfers_are_errors() {
    on_every_engine(|_, mut session| {
        let empty = Transfer::new(NodeId(0), NodeId(1), Bytes(0), Tag(0));
        assert!(
            [transfer(0, 0, 0), transfer(0, 99, 0), empty]
                .into_iter()
                .all(|transfer| session.start(transfer).is_err())
        );
    });
}

/// Each tag's time of finishing, under random starts, cancels and closes.
fn churn(mut session: Session, seed: u64) -> Vec<Option<f64>> {
    let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(seed);
    let mut open = Vec::new();
    let mut ends = vec![None; 300];
    let mut cancelled = [false; 300];
    (0..300).for_each(|step| session.set_timer(Instant(random.random_range(0.0..10.0)), Tag(step)));
    while let Some(event) = session.next_event() {
        match event {
            Event::Timer(tag) => {
                let src = random.random_range(0..3);
                let size = Bytes(random.random_range(1..300_000));
                let mut transfer = Transfer::new(
                    NodeId(src),
                    NodeId((src + random.random_range(1..3)) % 3),
                    size,
                    tag,
                );
                transfer.lasting = random.random();
                open.push((tag.0 as usize, session.start(transfer).unwrap()));
                let (victim, id) = open[open.len() - 1 - random.random_range(0..open.len().min(8))];
                cancelled[victim] |= random.random_bool(0.4) && session.cancel(id);
            }
            Event::Finished { tag, .. } => {
                assert!(ends[tag.0 as usize].replace(session.now().0).is_none())
            }
            _ => unreachable!(),
        }
    }
    assert!(
        ends.iter()
            .zip(cancelled)
            .all(|(end, is_cancelled)| end.is_some() != is_cancelled)
    );
    session.finish().unwrap();
    ends
}

#[test]
fn under_churn_every_transfer_ends_once_and_maxmin_equals_its_oracle() {
    on_every_engine(|_, session| drop(churn(session, 0)));
    let scenario = Scenario::load("tiny").unwrap();
    for seed in 0..20 {
        let [fast, plain] = ["maxmin", "maxmin-plain"].map(|name| {
            let ends = churn(
                Session::new(&Engine::named(name).unwrap(), &scenario).unwrap(),
                seed,
            );
            ends.into_iter()
                .map(|end| end.unwrap_or(-1.0))
                .collect::<Vec<_>>()
        });
        assert_close(&fast, &plain, 1e-8);
    }
}
