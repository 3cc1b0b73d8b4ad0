//! Grok patterns on Amethyst, on the `grok` crate, and on PCRE2.
//!
//! That crate has one back end in a build, and the fuzz targets need Oniguruma. So [`Pcre2BackEnd`] makes the calls
//! that its PCRE2 back end makes, on the same regex.

use std::ops::Range;

use amethyst::{Engine, Grammar};
use grok::parser::{GrokComponent, grok_split};

use super::pcre2::Pcre2;
use super::{Matcher, Runner, Span};
use crate::Result;
use crate::workload::Task;

pub fn on_amethyst(pattern: &str) -> Result<Box<dyn Runner>> {
    Ok(Box::new(super::amethyst::prepare(&Grammar::grok(pattern)?, Task::Fields, Engine::Jit)?))
}

/// As in Logstash, `.` takes a line end too. Each peer is told so, which spares it the search for one.
pub fn on_oniguruma(pattern: &str) -> Result<Box<dyn Runner>> {
    Ok(Box::new(grok::Grok::with_default_patterns().compile(&format!("(?m){pattern}"), true)?))
}

pub fn on_pcre2_back_end(pattern: &str) -> Result<Box<dyn Runner>> {
    let regex = pcre2::bytes::RegexBuilder::new().jit(true).utf(true).dotall(true).build(&expand(pattern, &mut 0)?)?;
    let names = regex.capture_names().iter().enumerate();
    let fields = names.filter_map(|(group, name)| name.as_ref().and(Some(group))).collect();
    Ok(Box::new(Pcre2BackEnd { regex, fields }))
}

/// What the crate does not offer: ASCII mode, reused match data and PCRE2's fast path.
pub fn on_bare_pcre2(pattern: &str) -> Result<Box<dyn Runner>> {
    Ok(Box::new(Pcre2::new(&format!("(?s){}", expand(pattern, &mut 0)?), true)?))
}

/// As the crate expands a pattern when only references with a field name capture.
fn expand(pattern: &str, captures: &mut usize) -> Result<String> {
    let mut regex = String::new();
    for component in grok_split(pattern) {
        let GrokComponent::GrokPattern { name, alias, .. } = component else {
            regex += &component.to_string();
            continue;
        };
        let definition = grok::patterns().iter().rfind(|definition| definition.0 == name);
        let (_, definition) = definition.ok_or_else(|| format!("there is no grok pattern {name}"))?;
        let opening = if alias.is_empty() { "(?:".into() } else { format!("(?<field{captures}>") };
        *captures += usize::from(!alias.is_empty());
        regex += &format!("{opening}{})", expand(definition, captures)?);
    }
    Ok(regex)
}

impl Matcher for grok::Pattern {
    /// The crate gives the fields that took part, in the order of their names.
    fn groups(&mut self, text: &[u8], line: Range<usize>, mut visit: impl FnMut(Span)) -> Result<bool> {
        let line = str::from_utf8(&text[line])?;
        let Some(found) = self.match_against(line) else { return Ok(false) };
        for (_, field) in found.iter() {
            let start = field.as_ptr().addr() - line.as_ptr().addr();
            visit(Some(start..start + field.len()));
        }
        Ok(true)
    }
}

struct Pcre2BackEnd {
    regex: pcre2::bytes::Regex,
    fields: Vec<usize>,
}

impl Matcher for Pcre2BackEnd {
    /// The crate would also check that each field is UTF-8.
    fn groups(&mut self, text: &[u8], line: Range<usize>, visit: impl FnMut(Span)) -> Result<bool> {
        let Some(found) = self.regex.captures(&text[line])? else { return Ok(false) };
        self.fields.iter().map(|&group| found.get(group).map(|field| field.start()..field.end())).for_each(visit);
        Ok(true)
    }
}
