//! The `regex` crate, on bytes, with one set of capture locations for all lines.

use std::ops::Range;

use regex::bytes::{CaptureLocations, RegexBuilder};

use super::{Matcher, Span};
use crate::Result;

pub(super) struct Regex {
    regex: regex::bytes::Regex,
    locations: CaptureLocations,
    groups: Vec<usize>,
}

impl Regex {
    pub(super) fn new(pattern: &str, unicode: bool) -> Option<Self> {
        let regex = RegexBuilder::new(pattern).unicode(unicode).build().ok()?;
        let mut groups: Vec<_> =
            regex.capture_names().enumerate().filter_map(|(at, name)| name.and(Some(at))).collect();
        if groups.is_empty() {
            groups.extend(1..regex.captures_len());
        }
        Some(Self { locations: regex.capture_locations(), regex, groups })
    }
}

impl Matcher for Regex {
    #[inline]
    fn groups(&mut self, text: &[u8], line: Range<usize>, mut visit: impl FnMut(Span)) -> Result<bool> {
        if self.regex.captures_read(&mut self.locations, &text[line]).is_none() {
            return Ok(false);
        }
        self.groups.iter().for_each(|&group| visit(self.locations.get(group).map(|(start, end)| start..end)));
        Ok(true)
    }

    fn matches(&mut self, text: &[u8], visit: impl FnMut(Range<usize>)) -> Result<()> {
        self.regex.find_iter(text).map(|found| found.range()).for_each(visit);
        Ok(())
    }
}
