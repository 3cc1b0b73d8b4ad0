//! The JSON in a case, as built-in values or as a host's nodes.

use std::sync::Arc;

use amethyst::internals::ValueExt;
use amethyst::{Node, Value};
use serde_json::Value as Json;

pub fn parse(text: &str) -> Result<Json, String> {
    serde_json::from_str(text).map_err(|error| format!("`{text}` is not JSON: {error}"))
}

pub fn value(json: &Json) -> Value {
    match json {
        Json::Null => Value::NIL,
        Json::Bool(truth) => Value::from(*truth),
        Json::Number(number) => number.as_i64().map_or_else(|| Value::from(number.as_f64()), Value::from),
        Json::String(text) => Value::from(text.as_str()),
        Json::Array(items) => Value::from(items.iter().map(value).collect::<Vec<_>>()),
        Json::Object(fields) => {
            Value::from_fields(fields.iter().map(|(name, field)| (name.as_str().into(), value(field))).collect())
        }
    }
}

pub fn host(json: &Json) -> Value {
    match json {
        Json::Array(items) => Value::from(items.iter().map(host).collect::<Vec<_>>()),
        Json::Object(fields) => {
            let class = json["_type"].as_str().unwrap_or_default().to_owned();
            Value::host(Arc::new(Host {
                class,
                fields: fields.iter().map(|(name, field)| (name.clone(), host(field))).collect(),
            }))
        }
        _ => value(json),
    }
}

/// Every host node is also a `Host`.
struct Host {
    class: String,
    fields: Vec<(String, Value)>,
}

impl Node for Host {
    fn class_name(&self) -> &str {
        &self.class
    }

    fn is_a(&self, class: &str) -> bool {
        class == self.class || class == "Host"
    }

    fn items(&self) -> Vec<Value> {
        self.field("_items").map(|items| items.items().collect()).unwrap_or_default()
    }

    fn field(&self, name: &str) -> Option<Value> {
        self.fields.iter().find(|field| field.0 == name).map(|field| field.1.clone())
    }
}
