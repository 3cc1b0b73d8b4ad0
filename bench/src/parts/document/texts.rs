//! JSON texts of three shapes and any size, made from a seed.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::generate::{address, pick, words};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    /// An indented array of nested records.
    Records,
    /// One object with a short member on each line.
    Object,
    /// One array of numbers, with no white space.
    Numbers,
}

impl Shape {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Records => "records",
            Self::Object => "one object",
            Self::Numbers => "numbers",
        }
    }

    pub(super) fn brackets(self) -> [char; 2] {
        if self == Self::Object { ['{', '}'] } else { ['[', ']'] }
    }

    /// Elements or members with their white space, which come to `size` bytes or just over.
    pub(super) fn items(self, size: usize, mut rng: Rng) -> impl Iterator<Item = String> {
        let mut length = 0;
        std::iter::from_fn(move || {
            let item = (length < size).then(|| self.item(length, &mut rng))?;
            length += item.len() + 1;
            Some(item)
        })
    }

    fn item(self, id: usize, rng: &mut Rng) -> String {
        match self {
            Self::Records => format!("\n{:#}", record(id, rng)).replace('\n', "\n  "),
            Self::Object => format!("\n  \"{}.{id}\": {}", words(rng, 2, "."), Value::from(words(rng, 6, " "))),
            Self::Numbers if rng.bool() => rng.i32(-99_999..1_000_000).to_string(),
            Self::Numbers => format!("{:.5}", rng.f64() * 360.0 - 180.0),
        }
    }
}

/// An order in a shop. Some notes have escapes, and some are not ASCII.
fn record(id: usize, rng: &mut Rng) -> Value {
    let line = |rng: &mut Rng| {
        let price = f64::from(rng.u16(..)) / 100.0;
        json!({ "product": words(rng, 3, " "), "quantity": rng.u8(1..20), "price": price })
    };
    let joints = [". ", ". ", ", ", ", ", ".\n", " \"sic\" ", " – café ", " 東京 "];
    json!({
        "id": id,
        "token": format!("{:016x}", rng.u64(..)),
        "paid": rng.bool(),
        "customer": { "name": words(rng, 2, " "), "session": { "address": address(rng), "referrer": null } },
        "lines": (0..rng.usize(1..4)).map(|_| line(rng)).collect::<Value>(),
        "tags": (0..rng.usize(..4)).map(|_| words(rng, 2, "-")).collect::<Value>(),
        "note": words(rng, 10, " ") + pick(rng, &joints) + &words(rng, 10, " "),
    })
}
