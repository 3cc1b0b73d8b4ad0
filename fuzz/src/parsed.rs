//! A pattern's syntax tree, kept with the rule that the reference matcher starts at.

use amethyst_compiler::front::ame::ast::{GrammarId, Rule, Tree};
use amethyst_compiler::{Diagnostic, Unit};

/// A tree, and the rule to start at.
pub struct Entry<'a> {
    pub tree: &'a Tree<'a>,
    pub grammar: GrammarId,
    pub rule: &'a Rule<'a>,
}

self_cell::self_cell!(
    struct Cell {
        owner: Unit,
        #[covariant]
        dependent: Entry,
    }
);

pub struct Parsed(Cell);

impl Parsed {
    /// `rule` is `rule` or `Grammar.rule`, if not the unit's default.
    pub fn new(unit: Unit, rule: Option<&str>) -> Result<Self, Diagnostic> {
        let cell = Cell::try_new(unit, |unit| {
            let tree = unit.tree();
            let (grammar, rule) = unit.entry(tree, rule)?;
            Ok(Entry { tree, grammar, rule })
        });
        cell.map(Self)
    }

    pub fn entry(&self) -> &Entry<'_> {
        self.0.borrow_dependent()
    }

    pub fn is_regex(&self) -> bool {
        self.0.borrow_owner().is_regex()
    }
}
