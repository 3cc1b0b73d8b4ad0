//! The names of a unit's grammars, which are known before any file is parsed into the tree.

use amethyst_values::action::Span;
use indexmap::IndexMap;

use super::Follows;
use super::ast::GrammarId;
use crate::Package;
use crate::diagnostic::suggest;
use crate::front::sources::Origin;

/// What a file imports, defines and refers to, as found by a first parse.
#[derive(Debug, Default)]
pub struct Outline {
    pub imports: Vec<(String, Span)>,
    pub pulls: Vec<(Package, Span)>,
    pub follows: Option<Follows>,
    pub defined: Vec<(String, Span)>,
    /// The grammars that the file inherits, includes or calls.
    pub mentioned: Vec<(String, Span)>,
}

/// Grammars in the order of their ids. A user's grammar hides a built-in one of its name, but only from the user's
/// files, so a new bundled format breaks no one.
#[derive(Clone, Debug, Default)]
pub struct GrammarNames {
    /// Each definition's span, keyed by the grammar's name and whether it is the user's.
    defined: IndexMap<(String, bool), Span>,
}

impl GrammarNames {
    /// Adds a grammar. If the name is taken, the error is the span of the earlier definition.
    pub fn define(&mut self, name: &str, span: Span, origin: Origin) -> Result<(), Span> {
        self.defined.insert((name.into(), origin == Origin::User), span).map_or(Ok(()), Err)
    }

    /// What `name` means in a file of the given origin.
    pub fn find(&self, name: &str, from: Origin) -> Option<GrammarId> {
        let index = |own| self.defined.get_index_of(&(name.to_owned(), own));
        index(from == Origin::User).or_else(|| index(false)).map(|index| GrammarId(index as u32))
    }

    pub fn suggest(&self, name: &str) -> Option<String> {
        let bundled = amethyst_prologue::bundled().map(|bundled| bundled.grammar);
        suggest(name, self.defined.keys().map(|(name, _)| name.as_str()).chain(bundled))
    }
}
