//! `Dataflow` on a host's cyclic graph, and on graphs too large for the reference matcher.

use std::sync::Arc;

use amethyst::internals::ParserExt;
use amethyst::{Engine, Grammar, Node, Value};
use amethyst_fuzz::{Comparison, Configuration, Input, Language, Pattern, Task, Trial};

/// The greatest number on a node that can be reached.
const HIGHEST: &str = "amethyst Highest < Dataflow {
  start = analyze
  flow = Station[ visit*:found -> [@number, *found].max ]
  lattice_bottom = -> 0
  lattice_join(x, y) = -> max(x, y)
}";

/// A handle to a node of a ring, made anew at each step along it.
struct Station {
    number: usize,
    ring: usize,
}

impl Node for Station {
    fn class_name(&self) -> &str {
        "Station"
    }

    fn items(&self) -> Vec<Value> {
        vec![station((self.number + 1) % self.ring, self.ring)]
    }

    fn field(&self, name: &str) -> Option<Value> {
        (name == "number").then(|| Value::from(self.number as i64))
    }

    fn identity(&self) -> usize {
        self.number
    }
}

fn station(number: usize, ring: usize) -> Value {
    Value::host(Arc::new(Station { number, ring }))
}

#[test]
fn a_ring_of_host_nodes_settles() {
    let mut comparison = Comparison::new(&Pattern::new(Language::Grammar, HIGHEST), &Configuration::ALL).unwrap();
    let trial = Trial { task: Task::Parse, input: Input::Value(station(2, 7)), arguments: Vec::new() };
    let verdict = comparison.judge(&trial, comparison.define(&trial, 1_000_000));
    assert_eq!((verdict.reference.to_string().as_str(), verdict.disagreement()), ("6", None));
}

#[test]
fn a_long_ring_takes_linear_steps_and_no_depth() {
    for engine in [Engine::Vm, Engine::Jit] {
        let mut parser = Grammar::new(HIGHEST).unwrap().parser();
        parser.set_engine(engine).set_max_depth(50);
        let [short, long] = [500, 5000].map(|ring| {
            assert_eq!(parser.parse_value(&station(0, ring), &[]).unwrap(), Value::from(ring as i64 - 1));
            parser.steps()
        });
        assert!(short > 0 && long < short * 12, "{engine}: {short} steps, then {long}");
    }
}

#[test]
fn a_value_that_rises_for_ever_is_an_error() {
    let mut parser = Grammar::new(&HIGHEST.replace(".max ]", ".max + 1 ]")).unwrap().parser();
    for engine in [Engine::Vm, Engine::Jit] {
        let error = parser.set_engine(engine).parse_value(&station(0, 1), &[]).unwrap_err();
        assert!(error.message().contains("does not settle"), "{error}");
    }
}
