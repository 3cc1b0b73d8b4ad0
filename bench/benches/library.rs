//! Criterion benchmarks of the library on generated inputs, for following one change: `cargo bench -p amethyst-bench`.

use std::hint::black_box;

use amethyst::{Engine, Grammar};
use amethyst_bench::engines::Contender;
use amethyst_bench::generate;
use amethyst_bench::workload::Haystack;
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

const SEED: u64 = 1;

const CALCULATOR: &str = "amethyst Calculator {
  sum     = sum:x '+' product:y -> x + y
          | product
  product = product:x '*' atom:y -> x * y % 1000
          | atom
  atom    = nested('(', sum, ')') | int
}";

fn regexes(criterion: &mut Criterion) {
    for workload in generate::workloads(SEED) {
        let haystack = Haystack::repeat(&workload.text, 0);
        let mut group = criterion.benchmark_group(workload.id());
        group.throughput(Throughput::Bytes(haystack.text.len() as u64));
        for contender in [Contender::Jit, Contender::Interpreter] {
            group.bench_function(contender.name(), |bencher| {
                let mut runner = contender.compile(&workload.regex, workload.task).unwrap().unwrap();
                bencher.iter(|| runner.totals(workload.task, &haystack).unwrap());
            });
        }
    }
}

/// Every cell is converted: numbers, the time, escapes.
fn typed_rows(criterion: &mut Criterion) {
    let haystack = Haystack::repeat(&generate::access(SEED), 0);
    let mut group = criterion.benchmark_group("rows.access");
    group.throughput(Throughput::Bytes(haystack.text.len() as u64));
    for engine in [Engine::Jit, Engine::Vm] {
        group.bench_function(engine.to_string(), |bencher| {
            let mut parser = Grammar::format("access").unwrap().parser();
            parser.set_engine(engine);
            bencher.iter(|| {
                for line in &haystack.lines {
                    let mut row = parser.row_in(&haystack.text, line.clone()).unwrap().unwrap();
                    for index in 0..row.len() {
                        black_box(row.get(index).unwrap());
                    }
                }
            });
        });
    }
}

/// Recursion and actions, on one long input.
fn values(criterion: &mut Criterion) {
    let mut rng = fastrand::Rng::with_seed(SEED);
    let terms = (0..20_000).map(|_| format!("{}*({}+{})", rng.u8(1..), rng.u8(1..), rng.u8(1..)));
    let text = terms.collect::<Vec<_>>().join("+");
    let mut group = criterion.benchmark_group("values.calculator");
    group.throughput(Throughput::Bytes(text.len() as u64));
    for engine in [Engine::Jit, Engine::Vm] {
        group.bench_function(engine.to_string(), |bencher| {
            let mut parser = Grammar::new(CALCULATOR).unwrap().parser();
            parser.set_engine(engine);
            bencher.iter(|| parser.parse(&text).unwrap());
        });
    }
}

/// From the name of a format to its last row, for logs on both sides of the size at which `Auto` compiles.
fn start_up(criterion: &mut Criterion) {
    let haystack = Haystack::repeat(&generate::access(SEED), 0);
    for lines in [10, 1000, 10_000, 100_000] {
        let mut group = criterion.benchmark_group(format!("start-up.{lines}-lines"));
        for engine in [Engine::Auto, Engine::Jit, Engine::Vm] {
            group.bench_function(engine.to_string(), |bencher| {
                bencher.iter(|| {
                    let mut parser = Grammar::format("access").unwrap().parser();
                    parser.set_engine(engine);
                    for line in haystack.lines.iter().cycle().take(lines) {
                        black_box(parser.row_in(&haystack.text, line.clone()).unwrap().unwrap());
                    }
                });
            });
        }
    }
}

criterion_group!(benches, regexes, typed_rows, values, start_up);
criterion_main!(benches);
