//! Reads a benchmark in rebar's format: items of `key:length:value`, each followed by a newline.

use std::time::Duration;

use amethyst_bench::Result;

/// A phase ends at whichever of these it reaches first.
#[derive(Clone, Copy, Default)]
pub(crate) struct Limits {
    pub(crate) iterations: u64,
    pub(crate) time: Duration,
}

#[derive(Default)]
pub(crate) struct Benchmark<'a> {
    pub(crate) model: &'a str,
    pub(crate) patterns: Vec<&'a str>,
    pub(crate) case_insensitive: bool,
    pub(crate) unicode: bool,
    pub(crate) haystack: &'a [u8],
    pub(crate) warm_up: Limits,
    pub(crate) measurement: Limits,
}

impl<'a> Benchmark<'a> {
    pub(crate) fn read(input: &'a [u8]) -> Result<Self> {
        let (mut benchmark, mut rest) = (Self::default(), input);
        while !rest.is_empty() {
            let offset = input.len() - rest.len();
            let (key, value) = take_item(&mut rest)
                .ok_or_else(|| format!("expected key:length:value and a newline at byte {offset}"))?;
            benchmark.set(key, value).map_err(|error| format!("the value of {key}: {error}"))?;
        }
        Ok(benchmark)
    }

    /// Other keys, such as `name`, do not change what is run.
    fn set(&mut self, key: &str, value: &'a [u8]) -> Result<()> {
        let text = || str::from_utf8(value);
        match key {
            "model" => self.model = text()?,
            "pattern" => self.patterns.push(text()?),
            "case-insensitive" => self.case_insensitive = text()?.parse()?,
            "unicode" => self.unicode = text()?.parse()?,
            "haystack" => self.haystack = value,
            "max-iters" => self.measurement.iterations = text()?.parse()?,
            "max-time" => self.measurement.time = Duration::from_nanos(text()?.parse()?),
            "max-warmup-iters" => self.warm_up.iterations = text()?.parse()?,
            "max-warmup-time" => self.warm_up.time = Duration::from_nanos(text()?.parse()?),
            _ => {}
        }
        Ok(())
    }
}

fn take_item<'a>(input: &mut &'a [u8]) -> Option<(&'a str, &'a [u8])> {
    let mut parts = input.splitn(3, |&byte| byte == b':');
    let (key, length) = (str::from_utf8(parts.next()?).ok()?, str::from_utf8(parts.next()?).ok()?);
    let (value, rest) = parts.next()?.split_at_checked(length.parse().ok()?)?;
    *input = rest.strip_prefix(b"\n")?;
    Some((key, value))
}
