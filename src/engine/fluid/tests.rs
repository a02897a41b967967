//! Seeded property tests. Each rule is driven through random arrivals and its own finishes, and
//! its rates are checked after every event.

use rand::rngs::ChaCha8Rng;
use rand::seq::{IndexedRandom, index};
use rand::{RngExt, SeedableRng};

use super::equal_split::EqualSplit;
use super::from_scratch::{FromScratch, Solver};
use super::maxmin::MaxMin;
use super::published::subgraph::Subgraph;
use super::published::{edge, node, pffla};
use super::*;
use crate::units::{Bits, Instant, Seconds};

const TOLERANCE: f64 = 1e-9;

struct Case {
    random: ChaCha8Rng,
    capacities: Vec<BitRate>,
    /// Routes are then an uplink and a downlink, and demands are plain.
    is_star: bool,
    /// Values are then drawn from a few round ones.
    has_ties: bool,
    /// Which of weights, caps, floors and fractions occur.
    features: [bool; 4],
    most_flows: usize,
}

impl Case {
    fn new(seed: u64, is_star: bool) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let has_ties = random.random();
        let features = [(); 4].map(|()| !is_star && random.random());
        let links = 2 * random.random_range(2..=12);
        let most_flows = *[4, 15, 60].choose(&mut random).unwrap();
        let decades = *[0.0, 1.0, 3.0, 9.0].choose(&mut random).unwrap();
        let mut case = Self {
            random,
            capacities: Vec::new(),
            is_star,
            has_ties,
            features,
            most_flows,
        };
        case.capacities = (0..links)
            .map(|_| BitRate(1e3 * case.spread(decades)))
            .collect();
        case
    }

    /// A factor from 1 to `10^decades`.
    fn spread(&mut self, decades: f64) -> f64 {
        let factor = 10f64.powf(decades * self.random.random::<f64>());
        if self.has_ties {
            factor.log2().floor().exp2()
        } else {
            factor
        }
    }

    fn demand(&mut self, active: &[Option<Active>]) -> Demand {
        let links = self.capacities.len();
        let hops = if self.is_star {
            2
        } else {
            self.random.random_range(1..=links.min(5))
        };
        let drawn = index::sample(
            &mut self.random,
            if self.is_star { links / 2 } else { links },
            hops,
        );
        let route = drawn
            .iter()
            .enumerate()
            .map(|(hop, at)| LinkId(if self.is_star { 2 * at + hop } else { at } as u32));
        let mut demand = Demand::along(&route.collect::<Vec<_>>());
        let narrowest = demand
            .links()
            .map(|link| self.capacities[link.index()].0)
            .fold(f64::INFINITY, f64::min);
        let [weighted, capped, floored, partial] =
            self.features.map(|used| used && self.random.random());
        if weighted {
            demand.weight = self.spread(4.0) / 64.0;
        }
        if capped {
            demand.cap = BitRate(narrowest / self.spread(2.0));
        }
        if floored {
            demand.floor = demand.cap.min(BitRate(narrowest / self.spread(2.0)));
        }
        for load in demand.loads.iter_mut().skip(1).filter(|_| partial) {
            load.fraction = *[0.05, 0.5, 1.0].choose(&mut self.random).unwrap();
        }
        if let Some(Some(twin)) = active
            .choose(&mut self.random)
            .filter(|_| self.random.random_bool(0.2))
        {
            demand = twin.demand.clone();
        }
        let all = active
            .iter()
            .flatten()
            .map(|flow| &flow.demand)
            .chain([&demand]);
        let floors = loads(links, all.map(|demand| (demand, demand.floor)));
        if floors
            .iter()
            .zip(&self.capacities)
            .any(|(floors, capacity)| *floors > 0.95 * capacity.0)
        {
            demand.floor = BitRate(0.0);
        }
        demand
    }
}

struct Active {
    demand: Demand,
    size: f64,
    moved: f64,
    rate: f64,
    fastest: f64,
}

fn loads<'a>(links: usize, flows: impl Iterator<Item = (&'a Demand, BitRate)>) -> Vec<f64> {
    let mut loads = vec![0.0; links];
    for (demand, rate) in flows {
        demand
            .loads
            .iter()
            .for_each(|load| loads[load.link.index()] += load.fraction * rate.0);
    }
    loads
}

/// Checks, for any rule, that capacity is never exceeded and that bytes are conserved.
fn drive(
    mut case: Case,
    rule: &mut dyn SharingRule,
    events: usize,
    mut check: impl FnMut(&[BitRate], &[&Demand], &[BitRate]),
) {
    let mut rates = Rates::new(case.capacities.len());
    let mut active: Vec<Option<Active>> = (0..case.most_flows).map(|_| None).collect();
    for _ in 0..events {
        let now = rates.now();
        let finish = rates.next_finish();
        let part = if finish == Instant::NEVER {
            0.0
        } else {
            *[0.0, 0.5, 1.0, 1.0].choose(&mut case.random).unwrap()
        };
        let next = if part == 1.0 {
            Instant(finish.0.max(now.0))
        } else {
            now + Seconds((finish - now).0.clamp(0.0, 1e9) * part)
        };
        rates.advance_to(next);
        active
            .iter_mut()
            .flatten()
            .for_each(|flow| flow.moved += flow.rate * (next - now).0);
        while let Some(id) = rates.take_finished() {
            let flow = active[id.index()].take().unwrap();
            let clock_rounding = 1e-14 * next.0 * flow.fastest;
            assert!(
                (flow.moved - flow.size).abs() <= TOLERANCE * flow.size + clock_rounding,
                "{} of {} bits",
                flow.moved,
                flow.size
            );
            rule.leave(id);
        }
        for _ in 0..*[0, 0, 1, 1, 1, 4].choose(&mut case.random).unwrap() {
            let Some(free) = active.iter().position(Option::is_none) else {
                break;
            };
            let demand = case.demand(&active);
            let size = 1e4 * case.spread(1.0);
            rates.add(FlowIndex(free as u32), Bits(size));
            rule.join(FlowIndex(free as u32), demand.clone());
            active[free] = Some(Active {
                demand,
                size,
                moved: 0.0,
                rate: f64::NAN,
                fastest: 0.0,
            });
        }
        rule.update_rates(&mut rates);
        for (id, rate) in rates.all() {
            let flow = active[id.index()].as_mut().unwrap();
            flow.rate = rate.0;
            flow.fastest = flow.fastest.max(rate.0);
        }
        let (demands, found): (Vec<_>, Vec<_>) = active
            .iter()
            .flatten()
            .map(|flow| (&flow.demand, BitRate(flow.rate)))
            .unzip();
        let loads = loads(
            case.capacities.len(),
            demands.iter().copied().zip(found.iter().copied()),
        );
        assert!(
            loads
                .iter()
                .zip(&case.capacities)
                .all(|(load, capacity)| *load <= capacity.0 * (1.0 + TOLERANCE))
        );
        check(&case.capacities, &demands, &found);
    }
}

/// The definition of max-min: each flow is at its cap, or crosses a full link on which no flow
/// that could give way has a higher rate for its weight.
fn assert_bottlenecks(capacities: &[BitRate], demands: &[&Demand], rates: &[BitRate]) {
    let flows = || demands.iter().copied().zip(rates.iter().copied());
    let loads = loads(capacities.len(), flows());
    let slack = 1.0 + TOLERANCE;
    for (demand, rate) in flows() {
        assert!(demand.floor.0 <= rate.0 * slack && rate.0 <= demand.cap.0 * slack);
        let is_bottleneck = |link: LinkId| {
            let mut rivals = flows().filter(|(other, rate)| {
                other.links().any(|l| l == link) && rate.0 > other.floor.0 * slack
            });
            loads[link.index()] * slack >= capacities[link.index()].0
                && rivals.all(|(other, theirs)| {
                    theirs.0 / other.weight <= rate.0 / demand.weight * slack
                })
        };
        assert!(
            rate.0 * slack >= demand.cap.0 || demand.links().any(is_bottleneck),
            "{demand:?} has no bottleneck"
        );
    }
}

fn same_rates(found: &[BitRate], expected: &[BitRate]) -> bool {
    found.len() == expected.len()
        && found
            .iter()
            .zip(expected)
            .all(|(a, b)| (a.0 - b.0).abs() <= TOLERANCE * b.0)
}

fn assert_equals_plain(capacities: &[BitRate], demands: &[&Demand], rates: &[BitRate]) {
    let expected = plain::solve(capacities, demands);
    assert!(
        same_rates(rates, &expected),
        "{capacities:?}\n{demands:?}\n   found {rates:?}\nexpected {expected:?}"
    );
}

#[test]
fn under_the_plain_solver_every_flow_has_a_bottleneck() {
    for seed in 0..300 {
        let case = Case::new(seed, false);
        let mut rule = FromScratch::new(case.capacities.clone(), plain::solve);
        drive(case, &mut rule, 100, assert_bottlenecks);
    }
}

#[test]
fn maxmin_keeps_step_with_the_plain_solver() {
    for seed in crate::testing::seeds(1000) {
        let case = Case::new(seed, seed % 4 == 0);
        let mut rule = MaxMin::new(&case.capacities);
        drive(case, &mut rule, 200, assert_equals_plain);
    }
}

#[test]
fn maxmin_does_not_drift_in_long_runs() {
    for seed in 0..6 {
        let case = Case {
            most_flows: 25,
            ..Case::new(seed, seed < 2)
        };
        let mut rule = MaxMin::new(&case.capacities);
        drive(case, &mut rule, 40_000, assert_equals_plain);
    }
}

/// Flows come and go on a link that holds them to 99.99% of another link. The rest of that goes to
/// one flow, for which the rounding in a running sum would count ten thousand times.
#[test]
fn maxmin_does_not_drift_where_a_flow_gets_a_small_remainder() {
    let mut rule = MaxMin::new(&[BitRate(0.9999), BitRate(1.0)]);
    let mut rates = Rates::new(2);
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut join = |id, route: &[u32], weight, leaves_first| {
        if leaves_first {
            rates.remove(id);
            rule.leave(id);
        }
        rates.add(id, Bits(1.0));
        let route: Vec<LinkId> = route.iter().copied().map(LinkId).collect();
        rule.join(
            id,
            Demand {
                weight,
                ..Demand::along(&route)
            },
        );
        rule.update_rates(&mut rates);
        let rate = |is_first| {
            rates
                .all()
                .filter(|(id, _)| (id.0 == 0) == is_first)
                .map(|(_, rate)| rate.0)
                .sum::<f64>()
        };
        (rate(true), rate(false))
    };
    join(FlowIndex(0), &[1], 1e-9, false);
    for event in 0..40_000 {
        let (rest, others) = join(
            FlowIndex(1 + event % 3),
            &[0, 1],
            random.random_range(1.0..2.0),
            event >= 3,
        );
        assert!(
            (rest / (1.0 - others) - 1.0).abs() < 2e-11,
            "{rest} after {event} events"
        );
    }
}

#[test]
fn the_exact_published_solvers_keep_step_with_the_plain_one() {
    for seed in 0..300 {
        let case = Case::new(seed, true);
        let solver = [pffla::solve as Solver, node::solve, edge::solve][seed as usize % 3];
        let mut rule = FromScratch::new(case.capacities.clone(), solver);
        drive(case, &mut rule, 100, assert_equals_plain);
    }
}

#[test]
fn subgraph_discovery_is_feasible_and_nearly_always_exact() {
    let mut events = 0;
    let mut new_misses = 0;
    for seed in 0..200 {
        let case = Case::new(seed, true);
        let mut rule = Subgraph::new(
            case.capacities.clone(),
            [node::solve as Solver, edge::solve][seed as usize % 2],
        );
        let mut was_exact = true;
        drive(case, &mut rule, 100, |capacities, demands, rates| {
            let is_exact = same_rates(rates, &plain::solve(capacities, demands));
            events += u32::from(was_exact);
            new_misses += u32::from(was_exact && !is_exact);
            was_exact = is_exact;
        });
    }
    assert!(
        new_misses > 0 && new_misses * 20 < events,
        "{new_misses} misses in {events} events"
    );
}

/// When 2>3 ends, 2>1 grows and should push 3>1 down to 40/3. Condition (1) sees 2>1 at its old 10.
#[test]
fn subgraph_discovery_misses_a_flow_in_the_known_case() {
    let capacities = [10.0, 20.0, 100.0, 30.0, 20.0, 30.0, 30.0, 100.0].map(BitRate);
    let flows = [(0, 1), (3, 1), (0, 2), (0, 2), (3, 0), (2, 1), (2, 3)];
    let rates_of_3_1_and_2_1 = |rule: &mut dyn SharingRule| {
        let mut rates = Rates::new(capacities.len());
        for (id, (src, dst)) in (0..).map(FlowIndex).zip(flows) {
            rates.add(id, Bits(if (src, dst) == (2, 3) { 1.0 } else { 1e6 }));
            rule.join(id, Demand::along(&[LinkId(2 * src), LinkId(2 * dst + 1)]));
        }
        rule.update_rates(&mut rates);
        let finish = rates.next_finish();
        rates.advance_to(finish);
        rule.leave(rates.take_finished().unwrap());
        rule.update_rates(&mut rates);
        [1, 5].map(|wanted| rates.all().find(|(id, _)| id.0 == wanted).unwrap().1)
    };
    assert!(same_rates(
        &rates_of_3_1_and_2_1(&mut MaxMin::new(&capacities)),
        &[BitRate(40.0 / 3.0); 2]
    ));
    let published = rates_of_3_1_and_2_1(&mut Subgraph::new(capacities.into(), node::solve));
    assert!(
        same_rates(&published, &[15.0, 35.0 / 3.0].map(BitRate)),
        "{published:?}"
    );
}

#[test]
fn minshare_and_narses_follow_their_formulas() {
    for seed in 0..100 {
        let mut case = Case::new(seed, true);
        case.capacities
            .iter_mut()
            .for_each(|capacity| capacity.0 = capacity.0.round());
        let hosts = case
            .capacities
            .chunks(2)
            .map(|pair| format!("{{ up = '{}bps', down = '{}bps' }},", pair[0].0, pair[1].0));
        let toml = format!(
            "network.hosts = [{}]\nworkload = {{ kind = 'random-pairs', flows = 1, size = '1B' }}",
            hosts.collect::<String>()
        );
        let scenario = crate::ScenarioFile::from_toml("s.toml", &toml)
            .resolve(None)
            .unwrap();
        // Links 2i and 2i + 1 belong to host i.
        let (mut rule, links_in_a_pool): (Box<dyn SharingRule>, _) = match seed % 2 {
            0 => (
                Box::new(EqualSplit::new(scenario.network(), minshare::PerLink)),
                1,
            ),
            _ => (
                Box::new(EqualSplit::new(scenario.network(), narses::PerHost)),
                2,
            ),
        };
        drive(case, rule.as_mut(), 100, |capacities, demands, rates| {
            let sharing = |link: LinkId| {
                demands
                    .iter()
                    .flat_map(|d| d.links())
                    .filter(|l| l.0 / links_in_a_pool == link.0 / links_in_a_pool)
                    .count()
            };
            let share = |link: LinkId| BitRate(capacities[link.index()].0 / sharing(link) as f64);
            let expected: Vec<_> = demands
                .iter()
                .map(|d| d.links().map(share).fold(BitRate::UNLIMITED, BitRate::min))
                .collect();
            assert!(same_rates(rates, &expected));
        });
    }
}
