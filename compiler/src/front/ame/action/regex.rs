//! Regex literals. One is no value: it stands beside `=~` or `!~`, or as the first argument of a few methods.

use amethyst_values::action::{Link, Regex, Term};

use super::call::Arguments;
use super::{Parsed, Parser};

/// The methods whose first argument can be a regex.
pub(super) const METHODS: [&str; 6] = ["match?", "sub", "sub!", "gsub", "gsub!", "split"];

impl Parser<'_, '_> {
    /// `/source/flags`, which must come next.
    pub(super) fn regex(&mut self) -> Parsed {
        let start = self.skip();
        if !self.eat("/") {
            return Err(self.expected("a regex such as /a+/"));
        }
        let (cursor, mut source, mut in_class) = (self.cursor(), String::new(), false);
        loop {
            match cursor.bump() {
                Some('/') if !in_class => break,
                Some('\\') if cursor.eat("/") => source.push('/'),
                Some('\\') => source.extend(['\\'].into_iter().chain(cursor.bump())),
                None | Some('\n') => return Err(cursor.error_from(start, "this regex is never closed by `/`")),
                Some(other) => {
                    in_class = if in_class { other != ']' } else { other == '[' };
                    source.push(other);
                }
            }
        }
        let flags = cursor.take_while(|next| next.is_ascii_alphabetic());
        if let Some(flag) = flags.chars().find(|flag| !"imx".contains(*flag)) {
            return Err(cursor.error_from(start, format!("a regex has no flag `{flag}`; the flags are i, m and x")));
        }
        // As in Ruby, `m` lets a dot match a line end.
        let flags = flags.replace('m', "s");
        let source = if flags.is_empty() { source } else { format!("(?{flags}){source}") };
        Regex::new(source).map(Term::Regex).map_err(|message| self.error_from(start, message))
    }

    /// Consumes `=~` or `!~`, and says whether it was the second.
    pub(super) fn match_operator(&mut self) -> Option<bool> {
        [("=~", false), ("!~", true)].into_iter().find(|(spelling, _)| self.eat(spelling)).map(|(_, negates)| negates)
    }

    /// `/regex/ =~ text`.
    pub(super) fn match_from_regex(&mut self) -> Parsed {
        let (start, regex) = (self.skip(), self.regex()?);
        let Some(negates) = self.match_operator() else {
            let message = "a regex stands only beside `=~` or `!~`, or first in `match?`, `sub`, `gsub` or `split`";
            return Err(self.error_from(start, message));
        };
        let text = self.nested(Self::match_operand)?;
        self.matched(start, text, regex, negates)
    }

    pub(super) fn matched(&mut self, start: usize, text: Term, regex: Term, negates: bool) -> Parsed {
        let test = self.send(start, text, "match?", Arguments { positional: vec![regex], ..Arguments::default() })?;
        Ok(if negates { test.then(Link::Not) } else { test })
    }
}
