use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use amethyst::{ErrorKind, Grammar, Node, Value, from_value};
use serde::Deserialize;

use crate::{expression, parsers, rules};

#[test]
fn a_function_can_fail_or_panic_and_the_parser_goes_on() {
    let builder = Grammar::builder().function("vet", |arguments| match arguments[0].as_i64() {
        Some(0) => Err("zero is refused".into()),
        Some(1) => std::panic::resume_unwind(Box::new(1_u8)),
        _ => Ok(true.into()),
    });
    for source in ["int:n -> vet(n)", "int:n &{vet(n)}"] {
        for mut parser in parsers(&builder.expression(source).unwrap()) {
            let error = parser.parse("0").unwrap_err();
            assert!(error.kind() == ErrorKind::Action && error.message().contains("zero is refused"), "{error}");
            let payload = catch_unwind(AssertUnwindSafe(|| parser.parse("1"))).unwrap_err();
            assert_eq!(payload.downcast_ref(), Some(&1_u8));
            assert_eq!(parser.parse("2").unwrap(), true.into());
        }
    }
}

#[test]
fn a_failed_alternative_calls_a_function_only_if_forced() {
    let calls = Arc::new(Mutex::new(Vec::new()));
    let noted = Arc::clone(&calls);
    let builder = Grammar::builder().function("note", move |arguments| {
        noted.lock().unwrap().push(arguments[0].to_string());
        Ok(true.into())
    });
    for (source, expected) in [
        ("'a' {note(1)}:x <b-c> 'x' {x} | 'a' 'b' 'y' {note(2)}", "2"),
        ("'a' {note(1)}:x &{x} <b-c> 'x' {x} | 'a' 'b' 'y' {note(2)}", "12"),
    ] {
        for mut parser in parsers(&builder.expression(source).unwrap()) {
            parser.parse("aby").unwrap();
            assert_eq!(std::mem::take(&mut *calls.lock().unwrap()).concat(), expected, "{source}");
        }
    }
}

/// A stop on a ring of three.
struct Stop(i64);

fn stop(number: i64) -> Value {
    Value::host(Arc::new(Stop(number % 3)))
}

impl Node for Stop {
    fn class_name(&self) -> &str {
        "Station"
    }

    fn is_a(&self, class: &str) -> bool {
        matches!(class, "Station" | "Place")
    }

    fn items(&self) -> Vec<Value> {
        vec![stop(self.0 + 1)]
    }

    fn field(&self, name: &str) -> Option<Value> {
        match name {
            "number" => Some(self.0.into()),
            "next" => Some(stop(self.0 + 1)),
            _ => None,
        }
    }

    fn call(&self, method: &str, arguments: &[Value]) -> Option<Value> {
        match (method, arguments) {
            ("ahead", [stops]) => Some(stop(self.0 + stops.as_i64()?)),
            _ => self.field(method),
        }
    }

    fn identity(&self) -> usize {
        self.0 as usize
    }
}

#[test]
fn patterns_walk_a_cyclic_graph() {
    for (source, expected) in [
        ("r = Station[ Place[ @number ] ]", "1"),
        ("r = Road {1} | Station[ @number=>(1..2) ] {2} | Place {3}", "3"),
        ("r = Station[ @ahead(5)=>Station[ @number ] ]", "2"),
        ("r = .:a {a}[ @ahead(3)=>member(a):b @next:c ] {[a == b, a == c]}", "[true, false]"),
        ("r = .:a {a}[ lap(a) ]\nlap(home) = member(home) {1} | Station[ lap(home):n ] {n + 1}", "3"),
    ] {
        for mut parser in parsers(&rules(source)) {
            assert_eq!(parser.parse_value(&stop(0), &[]).unwrap().to_string(), expected, "{source}");
        }
    }
    for mut parser in parsers(&rules("r = Station[ r:n ] {n + 1}")) {
        assert_eq!(parser.parse_value(&stop(0), &[]).unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn nothing_follows_a_cycle_for_ever() {
    #[derive(Debug, Deserialize, PartialEq)]
    struct Endless {
        next: Option<Box<Endless>>,
    }
    #[derive(Debug, Deserialize, PartialEq)]
    struct Flat {
        number: u8,
    }
    assert_eq!(format!("{0} {0:?}", stop(0)), "#<Station> #<Station>");
    assert!(stop(0) == stop(3) && stop(0) != stop(1));
    assert!(stop(0).to_json().unwrap_err().contains("cyclic"));
    assert!(serde_json::to_string(&stop(0)).unwrap_err().to_string().contains("cyclic"));
    assert!(from_value::<Endless>(&stop(0)).unwrap_err().message().starts_with("value.next.next.next: a cyclic"));
    assert_eq!(from_value::<Flat>(&stop(2)).unwrap(), Flat { number: 2 });
    assert_eq!(expression(".").parser().parse_value(&stop(2), &[]).unwrap().downcast_ref::<Stop>().unwrap().0, 2);
}
