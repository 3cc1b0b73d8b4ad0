//! Criterion benchmarks of each stage from a pattern to written rows: `cargo bench -p amethyst-bench --bench stages`.

use std::hint::black_box;
use std::io::{self, Cursor};
use std::sync::Arc;

use amethyst::internals::compiler::{Anchor, Goal, Options, Stages, Unit, Want, compile};
use amethyst::{Engine, Grammar, ParserList};
use amethyst_bench::generate;
use amethyst_bench::workload::Haystack;
use amethyst_jit::Native;
use amethyst_logs::{Format, Input, Pipeline};
use amethyst_vm::bytecode::program::{Mode, Variant};
use amethyst_vm::interpreter::Interpreter;
use amethyst_vm::machine::{self, Machine};
use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};

const SEED: u64 = 1;

fn goal() -> Goal {
    let (anchor, want, variant) = (Anchor::Whole, Want::Fields, Variant::default());
    Goal { rule: None, anchor, want, mode: Mode::Text, arguments: 0, variant, wanted: None }
}

/// From text to native code, for a small format and a large one.
fn compiling(criterion: &mut Criterion) {
    let (goal, options) = (goal(), Options::default());
    for format in ["access", "syslog"] {
        let (mut group, unit) = (criterion.benchmark_group(format), Unit::format(format).unwrap());
        let lower = || Stages::lower(&unit, &goal, &options).unwrap();
        let program = Arc::new(lower().emit().unwrap().program);
        group.bench_function("parse", |bencher| bencher.iter(|| Unit::format(format).unwrap()));
        group.bench_function("lower", |bencher| bencher.iter(lower));
        group.bench_function("emit", |bencher| {
            bencher.iter_batched(lower, |it| it.emit().unwrap(), BatchSize::SmallInput)
        });
        group.bench_function("jit", |bencher| bencher.iter(|| Native::compile(program.clone(), true).unwrap()));
    }
}

fn run(engine: &impl machine::Engine, machine: &mut Machine, Haystack { text, lines, .. }: &Haystack) {
    for line in lines {
        let input = machine::Input::Text { buffer: &text[line.start..], start: 0, end: line.len() };
        black_box(machine.run(engine, input, &[]).unwrap().unwrap());
    }
}

/// From an access log to its rows. Each writer's time includes reading and matching, which `batch` shows alone.
fn matching(criterion: &mut Criterion) {
    let haystack = Haystack::repeat(&generate::access(SEED), 0);
    let program = Arc::new(compile(&Unit::format("access").unwrap(), &goal(), &Options::default()).unwrap().program);
    let (interpreter, native) = (Interpreter::new(program.clone()), Native::compile(program, true).unwrap());
    let (mut machine, mut parser) = (Machine::default(), Grammar::format("access").unwrap().parser());
    parser.set_engine(Engine::Jit);
    let mut list = ParserList::new([parser.clone()]);

    let mut group = criterion.benchmark_group("access");
    group.throughput(Throughput::Bytes(haystack.text.len() as u64));
    group.bench_function("interpreter", |bencher| bencher.iter(|| run(&interpreter, &mut machine, &haystack)));
    group.bench_function("native", |bencher| bencher.iter(|| run(&native, &mut machine, &haystack)));
    group.bench_function("batch", |bencher| {
        bencher.iter(|| haystack.lines.chunks(128).map(|lines| list.batch(&haystack.text, lines).len()).sum::<usize>());
    });
    let pipeline = Pipeline::new([parser]).threads(1);
    for format in [Format::JsonLines, Format::Csv, Format::Logfmt, Format::Arrow, Format::Parquet] {
        let input = || Input::reader("log", Cursor::new(haystack.text.clone()));
        let write = |input| pipeline.write([input], format, &mut io::sink(), |_| {}).unwrap();
        let name = format!("write {format:?}");
        group.bench_function(name, |bencher| bencher.iter_batched(input, write, BatchSize::LargeInput));
    }
}

criterion_group!(benches, compiling, matching);
criterion_main!(benches);
