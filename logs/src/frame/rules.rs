//! Classifies a line by the patterns' reserved rules: does it start a record, is it a header, is it a fragment?
//!
//! A rule that passes a limit or fails in an action counts as not matching. The line is not lost: it stays in some
//! record, which the row rule then matches or reports.

use std::ops::Range;

use amethyst::internals::ParserExt;
use amethyst::{Cell, Parser, Value};

/// A line of a block, with what the rules say of it. A line that opens a record takes in the lines that continue it, as
/// long as only a line feed stands between them.
#[derive(Clone)]
pub(super) struct Line {
    pub(super) text: Range<usize>,
    /// As it was read, with its line end.
    pub(super) raw: Range<usize>,
    /// Its length as it was read, without its line end.
    pub(super) size: usize,
    /// The number of lines that it stands for.
    pub(super) count: u32,
    pub(super) start: Start,
    pub(super) role: Role,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Start {
    /// It begins a record, which later lines can join.
    Opens,
    /// It joins the open record, if there is one.
    Continues,
    /// It is a whole record.
    #[default]
    Alone,
}

#[derive(Clone)]
pub(super) enum Role {
    Text,
    Header {
        pattern: usize,
        value: Value,
    },
    /// `key` lies in the block's keys, and `piece` in the line.
    Fragment {
        key: Range<usize>,
        piece: Range<usize>,
        is_partial: bool,
    },
}

#[derive(Clone, Default)]
pub(super) struct Rules {
    starts: Vec<Parser>,
    /// The patterns without a `record_start`, in a list where others have one. A line that they match joins no record.
    singles: Vec<Parser>,
    /// The `record_header` rules, each with the index of its pattern.
    headers: Vec<(usize, Parser)>,
    /// The `record_fragment` rules, each with the indices of its fields `key`, `text` and `partial`.
    fragments: Vec<([usize; 3], Parser)>,
}

impl Rules {
    pub(super) fn new(patterns: &[Parser], start: Option<&Parser>) -> Result<Rules, amethyst::Error> {
        let mut rules = Rules::default();
        for (index, pattern) in patterns.iter().enumerate() {
            match pattern.reserved("record_start")? {
                Some(start) => rules.starts.push(start),
                None => rules.singles.push(pattern.clone()),
            }
            rules.headers.extend(pattern.reserved("record_header")?.map(|header| (index, header)));
            if let Some(fragment) = pattern.reserved("record_fragment")? {
                rules.fragments.push((fragment.fragment_fields()?, fragment));
            }
        }
        if start.is_some() || rules.starts.is_empty() {
            (rules.starts, rules.singles) = (Vec::from_iter(start.cloned()), Vec::new());
        }
        Ok(rules)
    }

    pub(super) fn is_empty(&self) -> bool {
        !self.joins_lines() && !self.looks_back()
    }

    pub(super) fn looks_back(&self) -> bool {
        !self.headers.is_empty() || !self.fragments.is_empty()
    }

    pub(super) fn joins_lines(&self) -> bool {
        !self.starts.is_empty()
    }

    pub(super) fn parsers(&mut self) -> impl Iterator<Item = &mut Parser> {
        let headers = self.headers.iter_mut().map(|(_, parser)| parser);
        self.starts.iter_mut().chain(headers).chain(self.fragments.iter_mut().map(|(_, parser)| parser))
    }

    /// `is_cut` says that `line` is only the beginning of a longer one. Then all that can be told is whether it starts
    /// a record.
    pub(super) fn classify(
        &mut self,
        buffer: &[u8],
        line: Range<usize>,
        is_cut: bool,
        keys: &mut Vec<u8>,
    ) -> (Start, Role) {
        if line.is_empty() {
            return (Start::Continues, Role::Text);
        }
        let start = if self.starts.is_empty() {
            Start::Alone
        } else if self.starts.iter_mut().any(|start| start.starts(buffer, line.clone()).unwrap_or(false)) {
            Start::Opens
        } else if self.singles.iter_mut().any(|single| matches!(single.row_in(buffer, line.clone()), Ok(Some(_)))) {
            Start::Alone
        } else {
            Start::Continues
        };
        let role =
            if is_cut { None } else { self.header(buffer, &line).or_else(|| self.fragment(buffer, &line, keys)) };
        (start, role.unwrap_or(Role::Text))
    }

    fn header(&mut self, buffer: &[u8], line: &Range<usize>) -> Option<Role> {
        self.headers.iter_mut().find_map(|(pattern, parser)| {
            // Most lines are no header. `row_in` says so cheaply, while `parse` would work out why.
            parser.row_in(buffer, line.clone()).ok()??;
            Some(Role::Header { pattern: *pattern, value: parser.parse(&buffer[line.clone()]).ok()? })
        })
    }

    fn fragment(&mut self, buffer: &[u8], line: &Range<usize>, keys: &mut Vec<u8>) -> Option<Role> {
        self.fragments.iter_mut().find_map(|&mut ([key, text, partial], ref mut parser)| {
            let mut row = parser.row_in(buffer, line.clone()).ok()??;
            let piece = match row.span(text) {
                Some(span) => span,
                None => (row.get(text).ok()? == Cell::Null).then_some(line.len()..line.len())?,
            };
            let (is_partial, start) = (row.get(partial).ok()? != Cell::Null, keys.len());
            match row.get(key).ok()? {
                Cell::Text(text) => keys.extend_from_slice(text),
                other => keys.extend_from_slice(other.to_value().to_string().as_bytes()),
            }
            Some(Role::Fragment { key: start..keys.len(), piece, is_partial })
        })
    }
}
