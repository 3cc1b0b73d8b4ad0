//! How severe a row is, whichever words or numbers its log uses.

use amethyst::Cell;

/// The fields that may hold a row's level, in the order in which they are tried.
pub(crate) const LEVEL_FIELDS: [&str; 3] = ["level", "severity", "lvl"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    Trace,
    Debug,
    Info,
    Notice,
    Warn,
    Error,
    Fatal,
    Alert,
    Emergency,
}

impl Level {
    pub(crate) fn named(name: &[u8]) -> Option<Level> {
        // PostgreSQL has `DEBUG1`, and Apache `trace8`.
        let mut word = name.trim_ascii();
        if let [stem @ .., b'1'..=b'9'] = word {
            word = stem;
        }
        let mut lower = [0; "informational".len()];
        let lower = lower.get_mut(..word.len())?;
        lower.iter_mut().zip(word).for_each(|(to, from)| *to = from.to_ascii_lowercase());
        Some(match &*lower {
            b"trace" | b"trc" | b"trce" | b"t" | b"verbose" | b"vrb" | b"v" | b"silly" | b"finest" | b"finer" => {
                Level::Trace
            }
            b"debug" | b"dbg" | b"dbug" | b"d" | b"fine" | b"config" => Level::Debug,
            b"info" | b"inf" | b"i" | b"information" | b"informational" | b"log" | b"success" | b"low" => Level::Info,
            b"notice" | b"note" => Level::Notice,
            b"warn" | b"warning" | b"wrn" | b"w" | b"medium" => Level::Warn,
            b"error" | b"err" | b"eror" | b"erro" | b"e" | b"severe" | b"fail" | b"high" => Level::Error,
            b"fatal" | b"ftl" | b"fata" | b"f" | b"critical" | b"crit" | b"dpanic" | b"very-high" => Level::Fatal,
            b"alert" => Level::Alert,
            b"emerg" | b"emergency" | b"panic" => Level::Emergency,
            _ => return None,
        })
    }

    /// `format` is the bundled format that the cell comes from, which tells the scale of a number.
    pub(crate) fn of(cell: Cell<'_>, format: Option<&str>) -> Option<Level> {
        use Level::*;
        let number = match cell {
            Cell::Integer(number) => number,
            Cell::Text(text) if let Some(level) = Level::named(text) => return Some(level),
            Cell::Text(text) => str::from_utf8(text).ok()?.parse().ok()?,
            _ => return None,
        };
        Some(match (format, number) {
            (Some("cef"), _) => *[Info, Info, Info, Info, Warn, Warn, Warn, Error, Error, Fatal, Fatal]
                .get(usize::try_from(number).ok()?)?,
            // The scale of syslog falls, and that of pino and bunyan rises in tens. They have no number in common.
            (_, 0..=7) => [Emergency, Alert, Fatal, Error, Warn, Notice, Info, Debug][number as usize],
            (_, 10..=69) => [Trace, Debug, Info, Warn, Error, Fatal][number as usize / 10 - 1],
            _ => return None,
        })
    }
}
