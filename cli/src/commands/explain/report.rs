//! Lays out what a pattern made of a record: a verdict, the line coloured by field, a caret, and the fields.

use amethyst::{Mismatch, Position};
use clap::builder::styling::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

use super::excerpt::{CUT, Excerpt, clipped, escaped};
use super::records::Record;
use super::{Field, Outcome};

const FIELD_COLOURS: [AnsiColor; 5] =
    [AnsiColor::Cyan, AnsiColor::Yellow, AnsiColor::Green, AnsiColor::Magenta, AnsiColor::BrightBlue];
const GOOD: Style = AnsiColor::Green.on_default().bold();
const BAD: Style = AnsiColor::BrightRed.on_default().bold();
const UNMATCHED: Style = Style::new().dimmed();

pub(super) struct Report<'a> {
    record: &'a Record,
    has_colour: bool,
    text: String,
}

impl<'a> Report<'a> {
    pub(super) fn new(record: &'a Record, has_colour: bool) -> Report<'a> {
        Report { record, has_colour, text: String::new() }
    }

    pub(super) fn separate(&mut self) {
        self.text.push('\n');
    }

    pub(super) fn finish(self) -> String {
        self.text
    }

    /// `pattern` is its index, the number of patterns and its label, if there are several.
    pub(super) fn outcome(&mut self, outcome: &Outcome, pattern: Option<(usize, usize, &str)>) {
        let whole = (0, self.record.text.len());
        match outcome {
            Outcome::Matched(fields) => {
                self.verdict(GOOD, "match", None, None);
                self.line(fields, whole, None);
                self.fields("fields", fields);
            }
            Outcome::Failed(fields, error) => {
                self.verdict(BAD, "an action failed", error.position(), Some(error.message()));
                self.line(fields, whole, error.position());
                self.fields("fields", fields);
            }
            Outcome::Stopped(mismatch) => self.mismatch(mismatch),
        }
        if let Some((index, count, label)) = pattern {
            let which = if matches!(outcome, Outcome::Stopped(_)) { ", which got farthest" } else { "" };
            self.text += &format!("pattern {} of {count}{which}: {}\n", index + 1, clipped(label.as_bytes()));
        }
    }

    fn mismatch(&mut self, mismatch: &Mismatch) {
        let closed = mismatch.fields().map(|field| (field, ""));
        let open = mismatch.open_field().map(|field| (field, " (unfinished)"));
        let fields = Vec::from_iter(closed.chain(open).map(|((name, span), remark)| {
            let text = String::from_utf8_lossy(self.record.text.get(span.clone()).unwrap_or_default());
            let value = Some(format!("{}{remark}", serde_json::Value::from(text)));
            Field { name: name.to_owned(), span: Some(span), value }
        }));
        let position = mismatch.position();
        self.verdict(BAD, "no match", Some(position), Some(&mismatch.message()));
        self.line(&fields, (mismatch.start(), position.offset), Some(position));
        self.fields("fields so far", &fields);
        if let [_, _, ..] = mismatch.rules() {
            self.text += &format!("rules: {}\n", escaped(&mismatch.rules().join(" > ")));
        }
    }

    fn verdict(&mut self, style: Style, verdict: &str, position: Option<Position>, reason: Option<&str>) {
        let Record { input, line, .. } = self.record;
        self.put(style, verdict);
        self.text += &match (input.as_deref().map(escaped), position) {
            (Some(input), Some(at)) => format!(" at {input}:{}:{}", line + at.line - 1, at.column),
            (Some(input), None) => format!(" at {input}:{line}"),
            (None, Some(at)) => format!(" at {at}"),
            (None, None) => String::new(),
        };
        self.text += &reason.map_or("\n".to_owned(), |reason| format!(": {}\n", escaped(reason)));
    }

    /// `matched` is the start and the end of what the pattern took.
    fn line(&mut self, fields: &[Field], matched: (usize, usize), caret: Option<Position>) {
        let focus = caret.map_or(0, |caret| caret.offset.min(self.record.text.len()));
        let excerpt = Excerpt::of_line(&self.record.text, focus);
        let style_at = |offset: usize| {
            let spans = fields.iter().enumerate().filter_map(|(index, field)| Some((index, field.span.as_ref()?)));
            match spans.filter(|(_, span)| span.contains(&offset)).min_by_key(|(_, span)| span.len()) {
                Some((index, _)) => field_style(index),
                None if (matched.0..matched.1).contains(&offset) => Style::new(),
                None => UNMATCHED,
            }
        };
        self.text += "  ";
        self.put(UNMATCHED, if excerpt.is_cut_before { CUT } else { "" });
        for run in excerpt.characters.chunk_by(|a, b| style_at(a.0) == style_at(b.0)) {
            self.put(style_at(run[0].0), &String::from_iter(run.iter().map(|(_, shown)| &**shown)));
        }
        self.put(UNMATCHED, if excerpt.is_cut_after { CUT } else { "" });
        self.text.push('\n');
        if caret.is_some() {
            self.text += &" ".repeat(2 + excerpt.column(focus));
            self.put(BAD, "^");
            self.text.push('\n');
        }
    }

    fn fields(&mut self, title: &str, fields: &[Field]) {
        let names = Vec::from_iter(fields.iter().map(|field| clipped(field.name.as_bytes())));
        let Some(width) = names.iter().map(|name| name.width()).max() else { return };
        self.text += &format!("{title}:\n");
        for (index, (field, name)) in fields.iter().zip(&names).enumerate() {
            self.text += "  ";
            self.put(if field.span.is_some() { field_style(index) } else { Style::new() }, name);
            self.text += &" ".repeat(width - name.width() + 2);
            match &field.value {
                Some(value) => self.text += &clipped(value.as_bytes()),
                None => self.put(BAD, "(failed)"),
            }
            self.text.push('\n');
        }
    }

    fn put(&mut self, style: Style, text: &str) {
        let style = if self.has_colour && !text.is_empty() { style } else { Style::new() };
        self.text += &format!("{style}{text}{style:#}");
    }
}

fn field_style(index: usize) -> Style {
    FIELD_COLOURS[index % FIELD_COLOURS.len()].on_default()
}

#[cfg(test)]
mod tests {
    use amethyst::Grammar;

    use super::*;

    #[test]
    fn each_field_has_its_colour_in_the_line_and_in_the_list() {
        let record = Record { input: None, line: 1, text: b"> ab=12\x1b".to_vec() };
        let mut parser = Grammar::regex(r"(?<key>\w+)=(?<n>\d{3})").unwrap().parser();
        let mut report = Report::new(&record, true);
        report.outcome(&Outcome::Stopped(parser.explain(&record.text).unwrap().unwrap()), None);
        let text = report.finish().replace("\x1b[0m", ">").replace("\x1b[", "<");
        for part in [r"  <2m> ><36mab>=<33m12><2m\u{1b}>", "<36mkey>", "<33mn>"] {
            assert!(text.contains(part), "{part} is not in {text}");
        }
    }
}
