//! One column of a group, as the user wrote it: `count`, `avg(bytes)`, `p99.9(ms)`.

use std::borrow::Cow;

#[derive(Clone, Debug)]
pub(crate) struct Aggregate {
    pub(crate) function: Function,
    /// `None` for the count of rows.
    pub(crate) field: Option<String>,
    pub(crate) column: Cow<'static, str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Function {
    Count,
    Sum,
    Min,
    Max,
    Average,
    Distinct,
    /// From 0 to 100.
    Percentile(f64),
}

impl Aggregate {
    pub(super) const COUNT: Aggregate =
        Aggregate { function: Function::Count, field: None, column: Cow::Borrowed("count") };

    pub(super) fn new(written: &str) -> Result<Aggregate, String> {
        let wrong = || {
            format!("`{written}` is no aggregate; give count, sum(f), min(f), max(f), avg(f), distinct(f) or p95(f)")
        };
        let (name, field) = match written.trim().strip_suffix(')') {
            Some(call) => call.split_once('(').map(|(name, field)| (name.trim(), field.trim())).ok_or_else(wrong)?,
            None => (written.trim(), ""),
        };
        let function = match (name, field) {
            ("count", "" | "*") => return Ok(Aggregate::COUNT),
            (_, "") => return Err(wrong()),
            ("count", _) => Function::Count,
            ("sum", _) => Function::Sum,
            ("min", _) => Function::Min,
            ("max", _) => Function::Max,
            ("avg", _) => Function::Average,
            ("distinct", _) => Function::Distinct,
            _ => {
                let percent = name.strip_prefix('p').and_then(|number| number.parse().ok());
                Function::Percentile(percent.filter(|percent| (0.0..=100.0).contains(percent)).ok_or_else(wrong)?)
            }
        };
        Ok(Aggregate { function, field: Some(field.to_owned()), column: format!("{name}_{field}").into() })
    }
}
