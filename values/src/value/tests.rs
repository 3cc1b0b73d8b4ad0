//! Properties that every traversal must have, on values that are deep, shared or cyclic.

use std::sync::{Arc, OnceLock};

use super::*;

const WRAPPERS: [fn(Value) -> Value; 6] = [
    |inner| Value::array([inner, 1.into()]),
    |inner| Value::map([("k".into(), inner)]),
    |inner| Value::map([(inner, 1.into())]),
    |inner| Value::object("A", [("x", inner)]),
    |inner| Value::object_with_items("A", [inner]),
    |inner| Value::range(inner, 1.into(), false),
];

fn nest(depth: usize, seed: i32, wrap: impl Fn(Value) -> Value) -> Value {
    (0..depth).fold(seed.into(), |inner, _| wrap(inner))
}

#[test]
fn writes_each_kind() {
    let both = [("_type", "B".into()), ("x", Value::NIL), ("_items", Value::array([2.into()]))];
    let cases = [
        (Value::NIL, "nil", "null"),
        (2.0.into(), "2.0", "2.0"),
        (f64::NEG_INFINITY.into(), "-Infinity", "null"),
        (Value::bytes(b"a\n\xff"), r#""a\n\xFF""#, "\"a\\n\u{FFFD}\""),
        (
            Value::map([(1.into(), true.into()), ("a".into(), Value::empty_array())]),
            r#"{1 => true, "a" => []}"#,
            r#"{"1":true,"a":[]}"#,
        ),
        (
            Value::object("A", [("x", 1.into()), ("y", "s".into())]),
            r#"A(x: 1, y: "s")"#,
            r#"{"_type":"A","x":1,"y":"s"}"#,
        ),
        (Value::object("A", []), "A()", r#"{"_type":"A"}"#),
        (Value::object_with_items("A", [1.into()]), "A[1]", r#"{"_type":"A","_items":[1]}"#),
        (
            Value::from_fields(both.map(|(k, v)| (k.into(), v)).into()),
            "B(x: nil)[2]",
            r#"{"_type":"B","x":null,"_items":[2]}"#,
        ),
        (Value::range(1.into(), 3.into(), true), "1...3", r#""1...3""#),
    ];
    for (value, inspected, json) in cases {
        assert_eq!((format!("{value:?}").as_str(), value.to_json().unwrap().as_str()), (inspected, json));
    }
}

#[test]
fn numbers_are_equal_by_magnitude() {
    assert_eq!(Value::from(1), Value::from(1.0));
    assert_ne!(Value::from((1_i64 << 53) + 1), Value::from((1_i64 << 53) as f64));
    assert_ne!(Value::from(1).identity(), Value::from(1.0).identity());
}

#[test]
fn deep_values_need_no_stack() {
    const DEPTH: usize = 100_000;
    for wrap in WRAPPERS {
        let value = nest(DEPTH, 0, wrap);
        assert!(value == nest(DEPTH, 0, wrap) && value != nest(DEPTH, 2, wrap));
        assert!(value.to_json().unwrap().len() > DEPTH && value.to_string().len() > DEPTH);
        assert!(value.weight() > DEPTH);
        equality::hash_value(&value, &mut std::hash::DefaultHasher::new());
    }
}

#[test]
fn shared_values_are_bounded() {
    let doublers: [fn(Value) -> Value; 2] = [|x| Value::array([x.clone(), x]), |x| Value::map([(x.clone(), x)])];
    for double in doublers {
        let value = nest(60, 0, double);
        assert!(value == nest(60, 0, double) && value != nest(60, 1, double));
        assert!(value.to_json().unwrap_err().contains("limit"));
        assert!(value.join(&Value::NIL, &mut 0).is_err());
        assert!(value.to_string().ends_with("..."));
        assert_eq!(value.weight(), 121);
    }
}

#[test]
fn cyclic_hosts_are_handled() {
    struct Loop(OnceLock<Value>);
    impl Node for Loop {
        fn class_name(&self) -> &str {
            "Loop"
        }
        fn items(&self) -> Vec<Value> {
            self.0.get().cloned().into_iter().collect()
        }
    }
    let node = Arc::new(Loop(OnceLock::new()));
    let value = Value::host(node.clone());
    node.0.set(value.clone()).unwrap();
    assert_eq!(value.entered().get(0), Some(value.clone()));
    assert!(value.to_json().unwrap_err().contains("cyclic"));
    assert!(value.weight() < 5 && value.is_a("Loop") && value.downcast_ref::<Loop>().is_some());
    assert_eq!(value.to_string(), "#<Loop>");
}
