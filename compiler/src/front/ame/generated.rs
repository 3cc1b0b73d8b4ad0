//! Support for front ends that generate Amethyst, as grok does: parses their actions, and adds their extra rules.

use amethyst_values::action::Span;

use super::action::Form;
use super::ast::{Expr, GrammarId, Name, Operand, Rule};
use super::builder::Builder;
use super::parser::{Parsed, Parser};
use crate::front::sources::Source;

/// Parses a text that has one `{code}` on each line.
pub(crate) fn actions<'a>(builder: &mut Builder<'a>, source: &'a Source) -> Parsed<Vec<(Operand<'a>, Span)>> {
    let (mut parser, mut actions) = (Parser::new(builder, source, None), Vec::new());
    while parser.cursor.peek().is_some() {
        let start = parser.cursor.at;
        actions.push((parser.operand(Form::Braces)?, parser.cursor.span_from(start)));
        parser.cursor.skip_lines();
    }
    Ok(actions)
}

impl<'a> Builder<'a> {
    /// Adds rules without variables to the last grammar.
    pub fn more_rules(&mut self, rules: impl IntoIterator<Item = (Name<'a>, Expr<'a>)>) {
        let (arena, owner) = (self.arena, GrammarId(self.next_grammar().0 - 1));
        let rule = |(name, body)| {
            &*arena.alloc(Rule { name, owner, parameters: &[], variables: &[], body: arena.alloc(body) })
        };
        self.tree.grammars[owner.0 as usize].rules.extend(rules.into_iter().map(rule));
    }
}
