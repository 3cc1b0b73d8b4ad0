//! Runs the regex literals of actions.

use std::sync::{Mutex, PoisonError};

use amethyst_values::action::{Matcher, Regex, Spans};

use crate::{Error, Grammar, Parser};

struct Literal {
    grammar: Grammar,
    /// The parsers that no thread is using. They are large, and move in and out for every match.
    #[expect(clippy::vec_box)]
    idle: Mutex<Vec<Box<Parser>>>,
}

/// Must be called before any action is parsed.
pub(crate) fn provide_regexes() {
    Regex::set_engine(|source| {
        let grammar = Grammar::builder().capture_all(true).regex(source).map_err(|it| it.message().to_owned())?;
        Ok(Box::new(Literal { grammar, idle: Mutex::default() }))
    });
}

impl Literal {
    fn with_parser<T>(&self, work: impl FnOnce(&mut Parser) -> Result<T, Error>) -> Result<T, String> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = idle().pop();
        let mut parser = taken.unwrap_or_else(|| Box::new(self.grammar.parser()));
        let outcome = work(&mut parser);
        idle().push(parser);
        outcome.map_err(|error| error.message().to_owned())
    }
}

impl Matcher for Literal {
    fn is_match(&self, text: &[u8]) -> Result<bool, String> {
        self.with_parser(|parser| parser.is_match(text))
    }

    fn find(&self, text: &[u8], most: usize, wants_groups: bool) -> Result<Vec<Spans>, String> {
        self.with_parser(|parser| {
            let (mut matches, mut all) = (parser.find_iter(text), Vec::new());
            while let Some(found) = (all.len() < most).then(|| matches.next()).flatten().transpose()? {
                let mut spans = vec![Some(found.range())];
                if wants_groups {
                    spans.extend(found.spans()?);
                }
                all.push(spans);
            }
            Ok(all)
        })
    }

    fn group(&self, name: &str) -> Option<usize> {
        self.grammar.fields()?.iter().position(|field| field.name() == name).map(|index| index + 1)
    }
}
