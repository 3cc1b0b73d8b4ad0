//! Turns the structure of a regex into the syntax tree: groups, repetitions, alternatives and sequences.

use amethyst_values::action::Span;
use regex_syntax::ast::{self, Ast, GroupKind, RepetitionKind, RepetitionRange};

use super::RegexOptions;
use super::leaf::{Flags, Leaf};
use super::read::{Extension, Pattern, span_in};
use crate::Diagnostic;
use crate::front::ame::Builder;
use crate::front::ame::ast::{EmptyRound, Expr, Kind, Name, Variable};

/// The body of the rule, and its groups in the order in which they open.
pub(super) fn convert<'a>(
    builder: &mut Builder<'a>,
    pattern: &Pattern<'_>,
    options: RegexOptions,
) -> Result<(Expr<'a>, Vec<Variable<'a>>), Diagnostic> {
    let numbered = options.capture_all || !pattern.has_names;
    let mut converter =
        Converter { builder, pattern, flags: Flags::new(options), numbered, groups: Vec::new(), extended: 0 };
    Ok((converter.expr(&pattern.ast)?, converter.groups))
}

struct Converter<'a, 'b> {
    builder: &'b mut Builder<'a>,
    pattern: &'b Pattern<'b>,
    flags: Flags,
    /// Whether a group without a name captures.
    numbered: bool,
    groups: Vec<Variable<'a>>,
    /// The number of constructs seen so far that the `regex` crate lacks. A loop around one follows Perl's rules.
    extended: usize,
}

impl<'a> Converter<'a, '_> {
    fn span(&self, span: &ast::Span) -> Span {
        span_in(self.pattern.source, span)
    }

    fn inner(&mut self, ast: &Ast) -> Result<&'a Expr<'a>, Diagnostic> {
        let expr = stacker::maybe_grow(64 << 10, 1 << 20, || self.expr(ast))?;
        Ok(self.builder.arena.alloc(expr))
    }

    fn expr(&mut self, ast: &Ast) -> Result<Expr<'a>, Diagnostic> {
        let span = self.span(ast.span());
        let kind = match ast {
            Ast::Empty(_) => Kind::Sequence(&[]),
            Ast::Flags(set) => {
                self.flags.update(&set.flags);
                Kind::Sequence(&[])
            }
            Ast::Group(group) => self.group(group)?,
            Ast::Repetition(repetition) => self.repetition(repetition)?,
            Ast::Alternation(alternation) => {
                let alternatives: Vec<_> =
                    alternation.asts.iter().map(|ast| self.expr(ast)).collect::<Result<_, _>>()?;
                return Ok(self.builder.list(Kind::Choice, &alternatives, span));
            }
            Ast::Concat(concat) => return self.sequence(&concat.asts, span),
            Ast::Literal(literal) if literal.c.is_ascii() && !self.flags.folds(literal.c) => {
                Kind::Literal(self.builder.arena.alloc([literal.c as u8]))
            }
            leaf => match self.flags.translate(self.pattern.source, leaf)? {
                Leaf::Literal(bytes) => Kind::Literal(self.builder.arena.alloc_slice_copy(&bytes)),
                Leaf::Set(set) => Kind::Set { set: self.builder.set(set), classes: &[], negated: false },
                Leaf::Look(look) => Kind::Look(self.builder.look(look)),
                Leaf::Never => Kind::Choice(&[]),
            },
        };
        Ok(Expr { kind, span })
    }

    /// Joins each run of literals into one.
    fn sequence(&mut self, asts: &[Ast], span: Span) -> Result<Expr<'a>, Diagnostic> {
        let literal = |expr: &Expr<'a>| if let Kind::Literal(bytes) = expr.kind { Some(bytes) } else { None };
        let mut parts: Vec<_> = asts.iter().map(|ast| self.expr(ast)).collect::<Result<_, _>>()?;
        parts.retain(|part| !matches!(part.kind, Kind::Sequence([])));
        let runs = parts.chunk_by(|left, right| literal(left).and(literal(right)).is_some()).map(|run| {
            let [first, .., last] = run else { return run[0] };
            let bytes = run.iter().filter_map(literal).collect::<Vec<_>>().concat();
            let span = Span { start: first.span.start, end: last.span.end };
            Expr { kind: Kind::Literal(self.builder.arena.alloc_slice_copy(&bytes)), span }
        });
        Ok(self.builder.list(Kind::Sequence, &runs.collect::<Vec<_>>(), span))
    }

    fn group(&mut self, group: &ast::Group) -> Result<Kind<'a>, Diagnostic> {
        let (arena, span, outer) = (self.builder.arena, self.span(&group.span), self.flags);
        let extension = self.pattern.extensions.get(&group.span.start.offset).copied();
        let name = match &group.kind {
            GroupKind::CaptureName { name, .. } => {
                Some(Name { text: arena.alloc_str(&name.name), span: self.span(&name.span) })
            }
            GroupKind::CaptureIndex(index) => {
                self.numbered.then(|| Name { text: arena.alloc_str(&index.to_string()), span })
            }
            GroupKind::NonCapturing(_) => None,
        };
        if let (Some(flags), None) = (group.flags(), extension) {
            self.flags.update(flags);
        }
        self.groups.extend(name.map(|name| Variable { name, appended: false, visible: true }));
        self.extended += usize::from(extension.is_some());
        let body = self.inner(&group.ast)?;
        self.flags = outer;
        Ok(match (extension, name) {
            (Some(Extension::Around { behind, negated }), _) => Kind::Around { body, behind, negated, keep: !negated },
            (Some(Extension::Atomic), _) => Kind::Atomic(body),
            (None, Some(name)) => Kind::Bind { body: arena.alloc(Expr { kind: Kind::Text(body), span }), name },
            (None, None) => body.kind,
        })
    }

    fn repetition(&mut self, repetition: &ast::Repetition) -> Result<Kind<'a>, Diagnostic> {
        let Some(repeated) = possessed(repetition) else {
            return self.repeat(repetition, repetition.greedy == self.flags.swap_greed);
        };
        let kind = self.repeat(repeated, false)?;
        self.extended += 1;
        Ok(Kind::Atomic(self.builder.arena.alloc(Expr { kind, span: self.span(&repeated.span) })))
    }

    fn repeat(&mut self, repetition: &ast::Repetition, lazy: bool) -> Result<Kind<'a>, Diagnostic> {
        let before = self.extended;
        let body = self.inner(&repetition.ast)?;
        let empty = if self.extended == before { EmptyRound::Automaton } else { EmptyRound::Ends };
        let bounds = match repetition.op.kind {
            RepetitionKind::ZeroOrOne => (0, Some(1)),
            RepetitionKind::ZeroOrMore => (0, None),
            RepetitionKind::OneOrMore => (1, None),
            RepetitionKind::Range(RepetitionRange::Exactly(count)) => (count, Some(count)),
            RepetitionKind::Range(RepetitionRange::AtLeast(min)) => (min, None),
            RepetitionKind::Range(RepetitionRange::Bounded(min, max)) => (min, Some(max)),
        };
        Ok(match bounds {
            (_, Some(0)) => Kind::Sequence(&[]),
            (0, Some(1)) => Kind::Optional { body, lazy },
            (1, Some(1)) => body.kind,
            (min, max) => Kind::Repeat { body, min, max, lazy, empty },
        })
    }
}

/// The `x*` of `x*+`, which `regex-syntax` reads as a repetition of a repetition.
fn possessed(outer: &ast::Repetition) -> Option<&ast::Repetition> {
    let Ast::Repetition(inner) = &*outer.ast else { return None };
    let is_plus = outer.op.kind == RepetitionKind::OneOrMore && outer.greedy;
    (is_plus && inner.greedy && possessed(inner).is_none()).then_some(inner)
}
