//! Redraws Figures 3 to 10 of Gkogkas, Roverso and Haridi from our own measurements, with `maxmin`
//! added, in `reports/published/solvers/`. `FLOWTRUTH_LIMIT_S` sets the time allowed for one run.

#[path = "support/joining.rs"]
mod joining;
#[path = "../src/plot/mod.rs"]
#[allow(dead_code, unused_imports, reason = "the reports use the rest")]
mod plot;

use std::fmt::Write;
use std::fs;
use std::time::Instant as Clock;

use flowtruth::app::{Event, Session, Tag, Transfer};
use flowtruth::units::Instant;
use flowtruth::{Engine, Flow, Scenario, ScenarioFile};
use plot::{Axis, Chart, Series, Stroke};

const OUT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/reports/published/solvers");
const DEFAULT_LIMIT_S: f64 = 20.0;
/// Events at which a solver that was cut off is timed.
const SAMPLES: usize = 40;
/// Each solver's label, its engine, and the scenario's `subgraph_solver`.
const SOLVERS: [(&str, &str, &str); 5] = [
    ("maxmin", "maxmin", "node"),
    ("node", "maxmin-node", "node"),
    ("edge", "maxmin-edge", "node"),
    ("subgraph + node", "maxmin-subgraph", "node"),
    ("subgraph + edge", "maxmin-subgraph", "edge"),
];

/// One of the paper's four experiments. Its second figure adds subgraph discovery to its first.
struct Sweep {
    figures: [u32; 2],
    targets: &'static str,
    varies_hosts: bool,
}

const SWEEPS: [Sweep; 4] = [
    Sweep {
        figures: [3, 7],
        targets: "random",
        varies_hosts: false,
    },
    Sweep {
        figures: [4, 9],
        targets: "ring",
        varies_hosts: false,
    },
    Sweep {
        figures: [5, 8],
        targets: "random",
        varies_hosts: true,
    },
    Sweep {
        figures: [6, 10],
        targets: "ring",
        varies_hosts: true,
    },
];

#[derive(Clone)]
struct Point {
    targets: &'static str,
    hosts: usize,
    flows_per_host: usize,
    solver: &'static str,
    /// For a run that was cut off, an estimate.
    seconds: f64,
    cut_off: bool,
    /// The estimate from sampled events, also where the run ended, so that it can be checked.
    sampled_seconds: Option<f64>,
    /// The mean and the largest |RE| against `maxmin`, over the flows that finished.
    errors: Option<(f64, f64)>,
}

struct Timed {
    seconds: f64,
    /// The part of all starts and finishes that was reached.
    done: f64,
    finishes: Vec<Option<f64>>,
}

fn main() {
    let limit =
        std::env::var("FLOWTRUTH_LIMIT_S").map_or(DEFAULT_LIMIT_S, |text| text.parse().unwrap());
    fs::create_dir_all(OUT).unwrap();
    let mut points: Vec<Point> = Vec::new();
    for sweep in SWEEPS {
        let sizes = match sweep.varies_hosts {
            true => [1000, 2500, 5000, 10_000].map(|hosts| (hosts, 20)).to_vec(),
            false => [10, 20, 40, 70, 100].map(|flows| (1000, flows)).to_vec(),
        };
        for &size in &sizes {
            if !points.iter().any(|point| point.is_at(sweep.targets, size)) {
                let measured = measure(sweep.targets, size, limit, &points);
                points.extend(measured);
            }
        }
        let own: Vec<&Point> = points
            .iter()
            .filter(|point| sizes.iter().any(|&size| point.is_at(sweep.targets, size)))
            .collect();
        for (figure, solvers) in sweep.figures.into_iter().zip([3, SOLVERS.len()]) {
            fs::write(
                format!("{OUT}/figure-{figure}.svg"),
                draw(&sweep, &own, solvers, limit),
            )
            .unwrap();
        }
        fs::write(format!("{OUT}/times.csv"), table(&points)).unwrap();
    }
}

impl Point {
    fn is_at(&self, targets: &str, size: (usize, usize)) -> bool {
        self.targets == targets && (self.hosts, self.flows_per_host) == size
    }
}

fn measure(
    targets: &'static str,
    (hosts, flows_per_host): (usize, usize),
    limit: f64,
    earlier: &[Point],
) -> Vec<Point> {
    let mut exact = Vec::new();
    let measure_one = |(solver, engine, setting): (&'static str, &str, &str)| {
        let toml = format!(
            "fluid.subgraph_solver = '{setting}'\n{}",
            joining::scenario(hosts, flows_per_host, targets)
        );
        let scenario = ScenarioFile::from_toml("joining.toml", &toml)
            .resolve(None)
            .unwrap();
        let is_memoryless = ["node", "edge"].contains(&solver);
        let sampled_seconds = is_memoryless.then(|| sample(engine, &scenario, &exact));
        let smaller = |point: &&Point| {
            point.targets == targets
                && point.hosts <= hosts
                && point.flows_per_host <= flows_per_host
        };
        let is_hopeless = is_memoryless
            && earlier
                .iter()
                .filter(smaller)
                .any(|point| point.solver == solver && point.cut_off);
        let timed = run(
            engine,
            &scenario,
            if is_hopeless {
                0.0
            } else if solver == "maxmin" {
                f64::INFINITY
            } else {
                limit
            },
        );
        let errors = errors(scenario.flows(), &exact, &timed.finishes);
        if solver == "maxmin" {
            exact = timed
                .finishes
                .iter()
                .map(|finish| finish.unwrap())
                .collect();
        }
        let cut_off = timed.done < 1.0;
        let seconds = sampled_seconds
            .filter(|_| cut_off)
            .unwrap_or(timed.seconds / timed.done);
        eprintln!(
            "{targets}, {hosts} x {flows_per_host}, {solver}: {seconds:.3} s{}",
            if cut_off { " (cut off)" } else { "" }
        );
        Point {
            targets,
            hosts,
            flows_per_host,
            solver,
            seconds,
            cut_off,
            sampled_seconds,
            errors,
        }
    };
    SOLVERS.map(measure_one).into()
}

fn start(session: &mut Session, flow: &Flow, index: usize) {
    session
        .start(Transfer::new(
            flow.src,
            flow.dst,
            flow.bytes,
            Tag(index as u64),
        ))
        .unwrap();
}

/// The rates are solved before time can pass.
fn settle(session: &mut Session) {
    session.set_timer(Instant(session.now().0 + 1e-9), Tag(0));
    session.next_event();
}

fn run(engine: &str, scenario: &Scenario, limit: f64) -> Timed {
    let engine = Engine::named(engine).unwrap();
    let flows = scenario.flows();
    let began = Clock::now();
    let mut session = Session::new(&engine, scenario).unwrap();
    let mut finishes = vec![None; flows.len()];
    let mut events = 0;
    session.set_timer(flows[0].start, Tag(0));
    while began.elapsed().as_secs_f64() < limit
        && let Some(event) = session.next_event()
    {
        events += 1;
        if let Event::Finished { tag, .. } = event {
            finishes[tag.0 as usize] = Some(session.now().0);
        } else if let Event::Timer(Tag(index)) = event {
            start(&mut session, &flows[index as usize], index as usize);
            if let Some(next) = flows.get(index as usize + 1) {
                session.set_timer(next.start, Tag(index + 1));
            }
        }
    }
    Timed {
        seconds: began.elapsed().as_secs_f64(),
        done: f64::from(events) / (2 * flows.len()) as f64,
        finishes,
    }
}

/// A solver that starts from scratch costs the same at an event however it got there. So its whole
/// time follows from evenly spread events, whose active flows the exact run gives.
fn sample(engine: &str, scenario: &Scenario, finishes: &[f64]) -> f64 {
    let engine = Engine::named(engine).unwrap();
    let flows = scenario.flows();
    let mut instants: Vec<f64> = flows
        .iter()
        .map(|flow| flow.start.0)
        .chain(finishes.iter().copied())
        .collect();
    instants.sort_by(f64::total_cmp);
    instants.dedup();
    let cost = |sample: usize| {
        let now = instants[(2 * sample + 1) * instants.len() / (2 * SAMPLES)];
        let mut session = Session::new(&engine, scenario).unwrap();
        for index in
            (0..flows.len()).filter(|&index| flows[index].start.0 < now && now < finishes[index])
        {
            start(&mut session, &flows[index], index);
        }
        settle(&mut session);
        let began = Clock::now();
        start(&mut session, &flows[0], flows.len());
        settle(&mut session);
        began.elapsed().as_secs_f64()
    };
    (0..SAMPLES).map(cost).sum::<f64>() * instants.len() as f64 / SAMPLES as f64
}

fn errors(flows: &[Flow], exact: &[f64], finishes: &[Option<f64>]) -> Option<(f64, f64)> {
    let paired = flows.iter().zip(exact).zip(finishes);
    let errors: Vec<f64> = paired
        .filter_map(|((flow, exact), finish)| {
            Some(((*finish)? - exact).abs() / (exact - flow.start.0))
        })
        .collect();
    let largest = errors.iter().copied().reduce(f64::max)?;
    Some((errors.iter().sum::<f64>() / errors.len() as f64, largest))
}

fn draw(sweep: &Sweep, points: &[&Point], solvers: usize, limit: f64) -> String {
    let at = |point: &Point| {
        (
            if sweep.varies_hosts {
                point.hosts
            } else {
                point.flows_per_host
            } as f64,
            point.seconds,
        )
    };
    let shown = || {
        points.iter().filter(|point| {
            SOLVERS[..solvers]
                .iter()
                .any(|(label, ..)| *label == point.solver)
        })
    };
    let title = match sweep.varies_hosts {
        true => format!("hosts ({} overlay, 20 flows each)", sweep.targets),
        false => format!(
            "outgoing flows per host ({} overlay, 1000 hosts)",
            sweep.targets
        ),
    };
    let x = Axis::linear(&title, shown().map(|point| at(point).0));
    let mut chart = Chart::new(
        x,
        Axis::logarithmic("run time (s)", shown().map(|point| point.seconds)),
    );
    for (index, (label, ..)) in SOLVERS[..solvers].iter().enumerate() {
        let own = || points.iter().filter(|point| point.solver == *label);
        let series = Series::marked(label, Stroke::Model(index))
            .hollow_where(own().map(|point| point.cut_off).collect());
        chart.add(series, own().map(|point| at(point)));
    }
    chart.explain_hollow(&format!("over {limit} s: estimated"));
    chart.svg()
}

fn table(points: &[Point]) -> String {
    let mut csv =
        "targets,hosts,flows_per_host,solver,seconds,cut_off,sampled_seconds,mean_abs_error,\
         max_abs_error\n"
            .to_owned();
    for Point {
        targets,
        hosts,
        flows_per_host,
        solver,
        seconds,
        cut_off,
        sampled_seconds,
        errors,
    } in points
    {
        let sampled = sampled_seconds
            .map(|seconds| format!("{seconds:.4}"))
            .unwrap_or_default();
        let errors = errors.map_or(",".to_owned(), |(mean, largest)| {
            format!("{mean:.2e},{largest:.2e}")
        });
        writeln!(
            csv,
            "{targets},{hosts},{flows_per_host},{solver},{seconds:.4},{},{sampled},{errors}",
            u8::from(*cut_off)
        )
        .unwrap();
    }
    csv
}
