//! The engines, the judge and the report at a usual size and at ten times that. The flows are
//! short, so that the packet runs hide as little as possible of the rest.

#[allow(dead_code, reason = "no two of these engines give the same times")]
mod support;

use support::{FLOWTRUTH, Generated, Measured};

const ENGINES: [&str; 7] = [
    "packet", "tcp", "lv08", "maxmin", "minshare", "narses", "naive",
];

fn with_flows(flows: u32) -> Generated {
    Generated::without_tables(&format!(
        "network.hosts = [{{ count = 100, up = '10Mbps', down = '10Mbps' }}]\n\
         workload = {{ kind = 'poisson', flows = {flows}, load = 0.5, size = '100kB' }}"
    ))
}

fn print_row(name: &str, [usual, large]: [Measured; 2]) {
    println!(
        "| `{name}` | {:.2} s | {:.2} s | {:.1} | {:.0} MB | {:.0} MB | {:.1} |",
        usual.seconds,
        large.seconds,
        large.seconds / usual.seconds,
        usual.megabytes,
        large.megabytes,
        large.cores
    );
}

fn main() {
    let sizes = [20_000, 200_000].map(with_flows);
    let measure = |name: &str, arguments: &str| {
        let words: Vec<&str> = [FLOWTRUTH]
            .into_iter()
            .chain(arguments.split(' '))
            .collect();
        print_row(
            name,
            sizes.each_ref().map(|size| size.program(name, &words)),
        );
    };
    println!(
        "| Work | 20,000 flows | 200,000 | Ratio | Memory, 20,000 | 200,000 | Cores busy |\n\
         |---|--:|--:|--:|--:|--:|--:|"
    );
    for engine in ENGINES {
        measure(engine, &format!("run s.toml --engine {engine}"));
    }
    let results = ENGINES.map(|engine| format!("{engine}.csv")).join(" ");
    measure("compare", &format!("compare {results} --out compared"));
    measure("validate", "validate s.toml --truth packet --out validated");
}
