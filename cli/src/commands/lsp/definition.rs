//! Where a name in an `.ame` file is defined.

use amethyst::internals::Span;
use amethyst::internals::compiler::front::ame::ast::{Callee, Expr, GrammarId, Kind, Name, Operand, Rule, Tree};
use amethyst::{Color, Error};

use super::analysis::Analysis;
use super::buffer::Buffer;
use super::protocol::{self, Location, Position, Range};

pub(super) fn find(uri: &str, buffer: &mut Buffer, position: Position) -> Result<Option<Location>, Error> {
    // The syntax tree keeps no place for an import or for the mention of a grammar, but the colours show both.
    let offset = buffer.lines.offset(position);
    let line =
        Range { start: Position { character: 0, ..position }, end: Position { character: u32::MAX, ..position } };
    let colors = buffer.colors(buffer.lines.offsets(line))?;
    let text = |color: &Color| buffer.lines.copy(color.range.clone());
    let is_here = |color: &Color| color.range.start <= offset && offset <= color.range.end;
    for pair in colors.windows(2) {
        if pair.iter().any(is_here) && pair[0].name == "keyword" && text(&pair[0]) == "import" {
            return Ok(imported(uri, &text(&pair[1])));
        }
    }
    let named = |name: &str| colors.iter().find(|color| is_here(color) && color.name == name).map(text);
    Ok(in_tree(&Analysis::new(uri, &buffer.text()), position, named("type"), named("variable")))
}

fn imported(uri: &str, quoted: &str) -> Option<Location> {
    let path = protocol::path(uri)?.parent()?.join(quoted.get(1..quoted.len() - 1)?);
    Some(Location { uri: protocol::uri(&path)?, range: Range::default() })
}

/// `grammar` and `variable` are the name at `position`, if it is coloured as one.
fn in_tree(
    analysis: &Analysis<'_>,
    position: Position,
    grammar: Option<String>,
    variable: Option<String>,
) -> Option<Location> {
    let (tree, offset) = (analysis.unit.as_ref().ok()?.tree(), analysis.offset(position)?);
    if let Some(name) = grammar {
        return analysis.location(tree.grammars.iter().rfind(|grammar| grammar.name.text == name)?.name.span);
    }
    let own = tree.grammars.iter().filter(|grammar| analysis.is_own(grammar.name.span));
    let rule = *own.flat_map(|grammar| &grammar.rules).take_while(|rule| rule.name.span.start <= offset).last()?;
    let search = Search { tree, rule, offset };
    analysis.location(search.in_rule().or_else(|| search.variable(&variable?))?.span)
}

/// Looks through a rule for the name at `offset`, and gives the name that defines it.
struct Search<'t, 'a> {
    tree: &'t Tree<'a>,
    rule: &'a Rule<'a>,
    offset: u32,
}

impl<'a> Search<'_, 'a> {
    fn in_rule(&self) -> Option<Name<'a>> {
        let mut heads = self.rule.parameters.iter().map(|parameter| parameter.name).chain([self.rule.name]);
        let patterns = self.rule.parameters.iter().filter_map(|parameter| parameter.pattern);
        let mut defaults = self.rule.parameters.iter().filter_map(|parameter| parameter.default);
        heads
            .find(|name| self.is_here(name.span))
            .or_else(|| patterns.chain([self.rule.body]).find_map(|expr| self.in_expr(expr)))
            .or_else(|| defaults.find_map(|default| self.in_operand(default)))
    }

    fn in_expr(&self, expr: &Expr<'a>) -> Option<Name<'a>> {
        let keyword = Span { start: expr.span.start, end: expr.span.start + "super".len() as u32 };
        let found = match expr.kind {
            Kind::Call { callee: Callee::Rule(name), .. } if self.is_here(name.span) => self.called(name.text),
            Kind::Call { callee: Callee::Of(grammar, name), .. } if self.is_here(name.span) => {
                self.tree.find(grammar, name.text).map(|rule| rule.name)
            }
            Kind::Call { callee: Callee::Super, .. } if self.is_here(keyword) => {
                self.family().find_map(|grammar| self.tree.find_super(grammar, self.rule)).map(|rule| rule.name)
            }
            Kind::Set { classes, .. } => {
                classes.iter().find(|class| self.is_here(class.span)).and_then(|class| self.called(class.text))
            }
            _ => None,
        };
        found
            .or_else(|| expr.parts().find_map(|part| stacker::maybe_grow(64 << 10, 1 << 20, || self.in_expr(part))))
            .or_else(|| expr.operands().find_map(|operand| self.in_operand(operand)))
    }

    fn in_operand(&self, operand: Operand<'a>) -> Option<Name<'a>> {
        match operand {
            Operand::Variable(name) if self.is_here(name.span) => {
                self.variable(name.text).or_else(|| self.called(name.text))
            }
            _ => operand.lambdas().iter().find_map(|lambda| self.in_expr(lambda.body)),
        }
    }

    fn variable(&self, text: &str) -> Option<Name<'a>> {
        self.rule.variables.iter().map(|variable| variable.name).find(|name| name.text == text)
    }

    fn called(&self, text: &str) -> Option<Name<'a>> {
        self.family().find_map(|grammar| self.tree.find(grammar, text)).map(|rule| rule.name)
    }

    /// The rule's grammar, then those that inherit it, any of which may define what the rule calls.
    fn family(&self) -> impl Iterator<Item = GrammarId> {
        let all = (0..).map(GrammarId).zip(&self.tree.grammars);
        let heirs = all.filter(|(_, grammar)| grammar.ancestry.contains(&self.rule.owner));
        [self.rule.owner].into_iter().chain(heirs.map(|(id, _)| id))
    }

    /// A cursor just after a name is on it too.
    fn is_here(&self, span: Span) -> bool {
        span.start <= self.offset && self.offset <= span.end
    }
}
