//! Translates the `strftime` layout of Apache's `%{...}t` into a pattern for its text and a layout for `to_time`.

use amethyst_values::action::Span;

use crate::Diagnostic;
use crate::front::convert::spelling::literal;

/// The conversions of `strftime`: their letters, the pattern of what they write, and the part of a time that they give.
/// `to_time` cannot read those that have no unit.
const CONVERSIONS: [(&str, &str, Option<Unit>); 16] = [
    ("Y", "digit^4", Some(Unit::Year)),
    ("y", "digit^2", Some(Unit::Year)),
    ("m", "digit^2", Some(Unit::Month)),
    ("bBh", "alpha+", Some(Unit::Month)),
    ("d", "digit^2", Some(Unit::Day)),
    ("e", "< 0-9> digit", Some(Unit::Day)),
    ("aA", "alpha+", Some(Unit::Weekday)),
    ("HI", "digit^2", Some(Unit::Hour)),
    ("p", "<AP> 'M'", Some(Unit::Half)),
    ("M", "digit^2", Some(Unit::Minute)),
    ("S", "digit^2", Some(Unit::Second)),
    ("s", "digit+", Some(Unit::Epoch)),
    ("z", r"<+\-> digit^4", Some(Unit::Offset)),
    ("Z", r"<A-Za-z0-9+\->+", Some(Unit::Zone)),
    ("CGgjUuVWw", "digit+", None),
    ("kl", "< 0-9> digit", Some(Unit::Hour)),
];

/// The conversions that stand for others, as in the C locale.
const SHORT: [(char, &str); 9] = [
    ('F', "%Y-%m-%d"),
    ('T', "%H:%M:%S"),
    ('X', "%H:%M:%S"),
    ('R', "%H:%M"),
    ('r', "%I:%M:%S %p"),
    ('D', "%m/%d/%y"),
    ('x', "%m/%d/%y"),
    ('c', "%a %b %e %H:%M:%S %Y"),
    ('t', "\t"),
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Unit {
    Year,
    Month,
    Day,
    Weekday,
    Hour,
    Half,
    Minute,
    Second,
    Fraction,
    Epoch,
    Offset,
    Zone,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Layout {
    patterns: Vec<String>,
    /// The layout in the form that `to_time` takes.
    text: String,
    units: Vec<Option<Unit>>,
}

impl Layout {
    /// The time of the common log format.
    pub fn common() -> Self {
        Self::new("%d/%b/%Y:%H:%M:%S %z", Span::default()).unwrap_or_default()
    }

    pub fn new(written: &str, span: Span) -> Result<Self, Diagnostic> {
        let mut layout = Self::default();
        match written {
            "sec" => layout.push("digit+", "%s", Some(Unit::Epoch)),
            "msec" => layout.push("digit+", "%Q", Some(Unit::Epoch)),
            "usec" => layout.push("digit+", MICROSECONDS, Some(Unit::Epoch)),
            "msec_frac" => layout.push("digit^3", "%f", Some(Unit::Fraction)),
            "usec_frac" => layout.push("digit^6", "%f", Some(Unit::Fraction)),
            _ => layout.read(written).map_err(|conversion| {
                Diagnostic::new(format!("unknown conversion `%{conversion}` in the layout of this time"), span)
            })?,
        }
        Ok(layout)
    }

    fn read(&mut self, written: &str) -> Result<(), String> {
        let mut characters = written.chars().peekable();
        while let Some(next) = characters.next() {
            let is_unpadded = next == '%' && characters.next_if_eq(&'-').is_some();
            let letter = if next == '%' { characters.next().ok_or_else(String::new)? } else { '%' };
            if letter == '%' {
                self.push_literal(next);
            } else if let Some((_, long)) = SHORT.iter().find(|(short, _)| *short == letter) {
                self.read(long)?;
            } else {
                let (_, pattern, unit) = CONVERSIONS.iter().find(|known| known.0.contains(letter)).ok_or(letter)?;
                let pattern = if is_unpadded && pattern.contains("digit") { "digit+" } else { pattern };
                self.push(pattern, &format!("%{letter}"), *unit);
            }
        }
        Ok(())
    }

    fn push(&mut self, pattern: &str, text: &str, unit: Option<Unit>) {
        self.patterns.push(pattern.to_owned());
        self.text += text;
        self.units.push(unit);
    }

    fn push_literal(&mut self, character: char) {
        let text = character.to_string();
        self.patterns.push(literal(text.as_bytes()));
        self.text += &text.replace('%', "%%");
    }

    fn has(&self, unit: Unit) -> bool {
        self.units.contains(&Some(unit))
    }

    /// Appends `between` and `more`, if `more` gives only parts of the time that this layout lacks. Returns whether it
    /// did.
    pub fn extend(&mut self, between: &str, more: &Self) -> bool {
        let is_fraction = more.units == [Some(Unit::Fraction)];
        let fits = match self.has(Unit::Epoch) {
            true => is_fraction && self.text == "%s" && between == ".",
            false => !more.has(Unit::Epoch) && more.units.iter().all(|unit| !self.units.contains(unit)),
        };
        if fits {
            // `%s` reads a fraction by itself.
            let epoch = self.has(Unit::Epoch).then(|| self.text.clone());
            between.chars().for_each(|character| self.push_literal(character));
            self.patterns.extend_from_slice(&more.patterns);
            self.text = epoch.unwrap_or_else(|| format!("{}{}", self.text, more.text));
            self.units.extend(&more.units);
        }
        fits
    }

    /// The pattern for this layout. Its result is a time, or just the text if `to_time` cannot get a date from it.
    pub fn pattern(&self) -> String {
        let text = format!("$({})", self.patterns.join(" "));
        let has_date = self.has(Unit::Epoch) || (self.has(Unit::Month) && self.has(Unit::Day));
        match &*self.text {
            MICROSECONDS => format!("{text}:{{format('%d.%06d', *it.to_i.divmod(1_000_000)).to_time('%s')}}"),
            layout if has_date && !self.units.contains(&None) => {
                format!("{text}:{{it.to_time({})}}", literal(layout.as_bytes()))
            }
            _ => text,
        }
    }
}

/// Stands for microseconds since 1970, which no layout of `to_time` reads.
const MICROSECONDS: &str = "%s%f";
