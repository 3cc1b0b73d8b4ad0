//! JSON documents of about 2 MB, made from a seed.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::generate::{address, pick, words};

/// Rings of coordinates, as in a map.
pub(super) fn numbers(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let mut point = |_| [rng.f64() * 360.0 - 180.0, rng.f64() * 180.0 - 90.0];
    let rings: Vec<Vec<_>> = (0..500).map(|_| (0..100).map(&mut point).collect()).collect();
    json!({ "type": "Polygon", "coordinates": rings }).to_string()
}

/// Indented records of messages, as from a web service. Some texts have escapes, and some are not ASCII.
pub(super) fn strings(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    format!("{:#}", (0..3000).map(|_| message(&mut rng)).collect::<Value>())
}

fn message(rng: &mut Rng) -> Value {
    let joints = [". ", ". ", ", ", ", ", "; ", ".\n", " \"sic\" ", " – café ", " 東京 "];
    let body: String = (0..rng.usize(1..8)).map(|_| words(rng, 16, " ") + pick(rng, &joints)).collect();
    json!({
        "id": format!("{:032x}", rng.u128(..)),
        "url": format!("https://example.org/{}", words(rng, 5, "/")),
        "author": { "name": words(rng, 2, " "), "address": address(rng), "verified": rng.bool() },
        "title": words(rng, 10, " "),
        "body": body,
        "tags": (0..rng.usize(..5)).map(|_| words(rng, 2, "-")).collect::<Value>(),
        "replies": rng.u16(..500),
        "parent": null,
    })
}
