//! Results and subjects: `Value`, `Kind`, `Timestamp` and `Node`.

use std::any::Any;
use std::sync::Arc;

use amethyst::{Error, Grammar, Kind, Node, Timestamp, Value, from_value};
use serde::de::DeserializeOwned;

#[test]
fn constructors_keep_their_signatures() {
    let _: Value = const { Value::NIL };
    let _: fn(&[u8]) -> Value = Value::bytes;
    let _: fn(Arc<dyn Node>) -> Value = Value::host;
    let _: fn(bool) -> Value = Value::from;
    let _: fn(i32) -> Value = Value::from;
    let _: fn(i64) -> Value = Value::from;
    let _: fn(f64) -> Value = Value::from;
    let _: fn(String) -> Value = Value::from;
    let _: fn(Vec<Value>) -> Value = Value::from;

    fn generic<'a, M, F, I, T: Into<Value>>(_: &'a str)
    where
        M: IntoIterator<Item = (Value, Value)>,
        F: IntoIterator<Item = (&'a str, Value)>,
        I: IntoIterator<Item = Value>,
    {
        let _: fn(M) -> Value = Value::map;
        let _: fn(&str, F) -> Value = Value::object;
        let _: fn(&str, I) -> Value = Value::object_with_items;
        let _: fn(&'a str) -> Value = Value::from;
        let _: fn(Option<T>) -> Value = Value::from;
    }
    generic::<Vec<_>, Vec<_>, Vec<_>, bool>("");
}

#[test]
fn readers_keep_their_signatures() {
    let _: fn(&Value) -> Kind = Value::kind;
    let _: fn(&Value) -> bool = Value::is_nil;
    let _: fn(&Value) -> bool = Value::is_truthy;
    let _: fn(&Value) -> Option<bool> = Value::as_bool;
    let _: fn(&Value) -> Option<i64> = Value::as_i64;
    let _: fn(&Value) -> Option<f64> = Value::as_f64;
    let _: fn(&Value) -> Option<&str> = Value::as_str;
    let _: fn(&Value) -> Option<&[u8]> = Value::as_bytes;
    let _: fn(&Value) -> Option<Timestamp> = Value::as_time;
    let _: fn(&Value) -> &str = Value::class_name;
    let _: fn(&Value) -> Option<usize> = Value::len;
    let _: fn(&Value, usize) -> Option<Value> = Value::get;
    let _: fn(&Value, &str) -> Option<Value> = Value::field;
    let _: fn(&Value) -> Result<String, String> = Value::to_json;

    let _: fn(&Timestamp) -> i128 = Timestamp::unix_nanos;
    let _: fn(&Timestamp) -> Option<i32> = Timestamp::offset_seconds;

    fn generic<N: Node, D: DeserializeOwned>() {
        let _: fn(&Value) -> Option<&N> = Value::downcast_ref::<N>;
        let _: fn(&Value) -> Result<D, Error> = from_value::<D>;
    }
    generic::<Least, u8>();
}

#[test]
fn kinds_keep_their_numbers() {
    let scalars = [Kind::Nil, Kind::Bool, Kind::Integer, Kind::Float, Kind::Text];
    let others = [Kind::Array, Kind::Map, Kind::Object, Kind::Range, Kind::Time, Kind::Lambda, Kind::Host];
    assert_eq!(scalars.map(|kind| kind as u8), [0, 1, 2, 3, 4]);
    assert_eq!(others.map(|kind| kind as u8), [5, 6, 7, 8, 9, 10, 11]);
}

#[test]
fn collections_are_iterated() {
    let array = Value::from(vec![1.into(), 2.into()]);
    let mut items = Value::items(&array);
    assert_eq!((items.len(), items.next_back()), (2, Some(Value::from(2))));

    let entries: Vec<(Value, Value)> = Value::entries(&Value::map([("a".into(), 1.into())])).collect();
    assert_eq!(entries, [("a".into(), 1.into())]);
}

#[test]
fn objects_keep_their_json() {
    let json = r#"{"_type":"Plus","_items":[1,{"_type":"Name","id":"x"}]}"#;
    let value = Value::object_with_items("Plus", [1.into(), Value::object("Name", [("id", "x".into())])]);
    assert_eq!(value.to_json().unwrap(), json);
    assert_eq!(serde_json::to_string(&value).unwrap(), json);
    assert_eq!(serde_json::from_str::<Value>(json).unwrap(), value);
}

/// Defines only what it must, so a new method without a default fails.
struct Least;

impl Node for Least {
    fn class_name(&self) -> &str {
        "Least"
    }
}

/// Defines all that it may.
struct Most;

impl Node for Most {
    fn class_name(&self) -> &str {
        "Most"
    }

    fn is_a(&self, class: &str) -> bool {
        class == "Any"
    }

    fn items(&self) -> Vec<Value> {
        vec![Value::host(Arc::new(Least))]
    }

    fn field(&self, name: &str) -> Option<Value> {
        Some(name.into())
    }

    fn call(&self, _method: &str, arguments: &[Value]) -> Option<Value> {
        arguments.first().cloned()
    }

    fn identity(&self) -> usize {
        1
    }
}

#[test]
fn nodes_are_matched() -> Result<(), Error> {
    let node: Arc<dyn Node> = Arc::new(Most);
    let _: Arc<dyn Any + Send + Sync> = node.clone();
    let mut parser = Grammar::expression("Any[ Least @echo(7) ]")?.parser();
    assert_eq!(parser.parse_value(&Value::host(node), &[])?, Value::from(7));
    Ok(())
}
