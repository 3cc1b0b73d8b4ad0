//! A pattern's syntax tree, kept with the text and the arena that it borrows so that many trials share one parse.

use amethyst_compiler::syntax::ast::{GrammarId, Rule, Tree};
use amethyst_compiler::{Diagnostic, Unit};
use bumpalo::Bump;

/// A tree, and the rule to start at.
pub struct Entry<'a> {
    pub tree: Tree<'a>,
    pub grammar: GrammarId,
    pub rule: &'a Rule<'a>,
}

self_cell::self_cell!(
    struct Cell {
        owner: (Unit, Bump),
        #[covariant]
        dependent: Entry,
    }
);

pub struct Parsed(Cell);

impl Parsed {
    /// `rule` is `rule` or `Grammar.rule`, if not the unit's default.
    pub fn new(unit: Unit, rule: Option<&str>) -> Result<Self, Diagnostic> {
        let cell = Cell::try_new((unit, Bump::new()), |(unit, arena)| {
            let tree = unit.tree(arena)?;
            let (grammar, rule) = unit.entry(&tree, rule)?;
            Ok(Entry { tree, grammar, rule })
        });
        cell.map(Self)
    }

    pub fn entry(&self) -> &Entry<'_> {
        self.0.borrow_dependent()
    }

    pub fn is_regex(&self) -> bool {
        self.0.borrow_owner().0.is_regex()
    }
}
