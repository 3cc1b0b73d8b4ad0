//! The ends of a window of time, and spans such as `15m`.

use amethyst::Timestamp;
use amethyst::internals::time::{AnyTime, Clock};

pub(crate) const NANOS_PER_SECOND: i128 = 1_000_000_000;

/// An end of a window as the user wrote it. What it means depends on the parsers' clock.
#[derive(Clone, Debug)]
pub(crate) enum Moment {
    /// This many nanoseconds ago.
    Ago(i128),
    At(String),
}

impl Moment {
    pub(super) fn new(text: &str) -> Result<Moment, String> {
        let text = text.trim();
        match span(text.strip_prefix('-').unwrap_or(text)) {
            Some(nanos) => Ok(Moment::Ago(nanos)),
            None if text == "now" => Ok(Moment::Ago(0)),
            None if read(text, &Clock::default()).is_some() => Ok(Moment::At(text.to_owned())),
            None => Err(format!(
                "`{text}` is no time; give one such as 2024-03-03, '2024-03-03 10:00' or 2024-03-03T10:00:00+01:00, \
                 or a span before now such as 90s, 15m, 2h or 3d"
            )),
        }
    }

    /// Nanoseconds since 1970, and whether those are of an instant. If not, they are the reading of a local clock.
    pub(crate) fn resolve(&self, clock: &Clock) -> (i128, bool) {
        match self {
            Moment::Ago(nanos) => (clock.now.unwrap_or_else(jiff::Timestamp::now).as_nanosecond() - nanos, true),
            Moment::At(text) => {
                let time = read(text, clock).or_else(|| read(text, &Clock::default()));
                time.map_or((0, true), |time| (time.unix_nanos(), time.offset_seconds().is_some()))
            }
        }
    }
}

fn read(text: &str, clock: &Clock) -> Option<Timestamp> {
    AnyTime::default().text(text.as_bytes(), clock)
}

/// The nanoseconds of `90s`, `1.5h` or `1h30m`.
pub(super) fn span(text: &str) -> Option<i128> {
    let (mut rest, mut total) = (text.trim(), None);
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(|next: char| !next.is_ascii_digit() && next != '.')?);
        let (unit, after) = after.split_at(after.find(|next: char| next.is_ascii_digit()).unwrap_or(after.len()));
        let millis: i128 = match unit.trim() {
            "ms" => 1,
            "s" => 1000,
            "m" | "min" => 60_000,
            "h" => 3_600_000,
            "d" => 86_400_000,
            "w" => 7 * 86_400_000,
            _ => return None,
        };
        let millionths = number.parse::<f64>().ok().filter(|count| *count < 1e9)? * 1e6;
        (rest, total) = (after, Some(total.unwrap_or(0) + millionths.round() as i128 * millis));
    }
    total
}

#[test]
fn spans_are_read() {
    for (text, seconds) in [("90s", 90), ("15m", 900), ("1.5h", 5400), ("1h30m", 5400), ("3d", 259_200), ("2000ms", 2)]
    {
        assert_eq!(span(text), Some(seconds * NANOS_PER_SECOND), "{text}");
    }
    for text in ["", "5", "m", "5x", "1M", "1..2h", "5m3", "99999999999999d"] {
        assert_eq!(span(text), None, "{text}");
    }
}
