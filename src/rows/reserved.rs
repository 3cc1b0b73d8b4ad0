//! What the log pipeline needs in order to honour a grammar's reserved rules. It changes without notice.

use std::ops::Range;

use amethyst_compiler::{Anchor, Want};

use crate::engine::executable::{Key, with_stack};
use crate::parser::settings::Settings;
use crate::{Error, ErrorKind, Grammar, Parser, Value};

impl Parser {
    /// A parser with these settings for the rule `name`, if the grammar has or inherits it.
    pub(crate) fn reserved(&self, name: &str) -> Result<Option<Parser>, Error> {
        self.reserved_with(name, Grammar::rule)
    }

    /// The same for a rule that will only be given to [`Parser::starts`].
    pub(crate) fn reserved_test(&self, name: &str) -> Result<Option<Parser>, Error> {
        self.reserved_with(name, Grammar::test)
    }

    fn reserved_with(
        &self,
        name: &str,
        compile: fn(&Grammar, &str) -> Result<Grammar, Error>,
    ) -> Result<Option<Parser>, Error> {
        let (grammar, unit) = (self.grammar(), &self.settings.programs().source().unit);
        let owner = grammar.name().rsplit_once('.').map_or("", |(owner, _)| owner);
        let rule = format!("{owner}.{name}");
        if unit.is_regex() || !unit.sources().mentions(name) || with_stack(|| unit.describe(Some(&rule))).is_err() {
            return Ok(None);
        }
        Ok(Some(Self::with_settings(Settings { grammar: compile(grammar, &rule)?, ..self.settings.clone() })))
    }

    /// Whether the rule's first parameter has this name.
    pub(crate) fn takes(&self, parameter: &str) -> bool {
        let entry = with_stack(|| self.settings.programs().source().unit.describe(Some(self.grammar().name())));
        entry.is_ok_and(|entry| entry.first_parameter.as_deref() == Some(parameter))
    }

    /// The indices of the fields `key`, `text` and `partial`, which a `record_fragment` must have.
    pub(crate) fn fragment_fields(&self) -> Result<[usize; 3], Error> {
        let (fields, mut indices) = (self.grammar().fields().unwrap_or_default(), [0; 3]);
        for (index, name) in indices.iter_mut().zip(["key", "text", "partial"]) {
            *index = fields.iter().position(|field| field.name() == name).ok_or_else(|| {
                let message = format!("`{}` must bind `{name}`, and not end in an action", self.grammar().name());
                Error::new(ErrorKind::Setting, message)
            })?;
        }
        Ok(indices)
    }

    /// Whether the rule matches at the start of `buffer[line]`, or a regex anywhere in it.
    pub(crate) fn starts(&mut self, buffer: &[u8], line: Range<usize>) -> Result<bool, Error> {
        let is_regex = || self.settings.programs().source().unit.is_regex();
        let key = || Key::text(if is_regex() { Anchor::Search } else { Anchor::Prefix }, Want::Extent);
        self.driver.starts(&self.settings, key, &buffer[line.start..], line.len())
    }

    /// Sets what rows are matched with as the rule's first argument, if it takes one. Nil leaves it to its default.
    pub(crate) fn set_row_argument(&mut self, argument: Value) {
        let is_taken = self.settings.programs().key.arguments > 0 && argument.kind() != crate::Kind::Nil;
        self.argument = is_taken.then_some(argument);
    }

    /// What [`Parser::set_row_argument`] has set.
    pub(crate) fn row_argument(&self) -> Value {
        self.argument.clone().unwrap_or_default()
    }

    /// Whether any record has been matched as a row.
    pub(crate) fn has_run_row(&self) -> bool {
        self.driver.has_run_row
    }

    /// Whether [`Parser::set_reference_time`] has been called.
    pub(crate) fn has_reference_time(&self) -> bool {
        self.settings.clock.now.is_some()
    }
}
