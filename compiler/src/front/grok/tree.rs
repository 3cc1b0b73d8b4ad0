//! Turns an expanded pattern into the syntax tree.

use amethyst_values::action::Span;
use amethyst_vm::bytecode::look::Look;
use indexmap::IndexMap;

use super::fields::Fields;
use super::{Flags, Grok, Node, Shape};
use crate::front::ame::ast::{Builtin, Callee, EmptyRound, Expr, Kind, Name, Operand, Variable};
use crate::front::ame::{self, Builder};
use crate::front::convert::{is_helper, may_be_empty};
use crate::ir::with_stack;
use crate::{Diagnostic, Sources};

/// What becomes of a `%{NAME}` that has no field inside it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum References {
    /// The reference is expanded, so that the compiler sees the whole pattern at once.
    InPlace,
    /// The reference becomes a call of a rule, which is easier to read in a converted grammar.
    AsRules,
}

struct TreeBuilder<'a, 'b> {
    grok: &'a Grok,
    sources: &'a Sources,
    builder: &'b mut Builder<'a>,
    references: References,
    actions: Vec<(Operand<'a>, Span)>,
    /// The rules made for references, keyed by definition and flags, in the order of their first calls.
    rules: IndexMap<(Span, Flags), (Name<'a>, Expr<'a>)>,
}

impl Grok {
    /// Adds a grammar whose rule `start` is the pattern.
    pub fn add_to<'a>(
        &'a self,
        builder: &mut Builder<'a>,
        sources: &'a Sources,
        references: References,
    ) -> Result<(), Diagnostic> {
        let actions = ame::actions(builder, sources.get(self.actions))?;
        let mut grower = TreeBuilder { grok: self, sources, builder, references, actions, rules: IndexMap::new() };
        let root = self.take_root(sources)?;
        let body = grower.row(&root);
        let rules = grower.rules.into_values();

        let variable = |text, span, visible| Variable { name: Name { text, span }, appended: false, visible };
        let Fields { row, targets } = &self.fields;
        let mut variables: Vec<_> = row.iter().map(|field| variable(&*field.name, field.span, true)).collect();
        let hidden = targets.iter().filter_map(|(hidden, _)| hidden.as_deref());
        let it = row.iter().all(|field| field.name != "it").then_some("it");
        variables.extend(hidden.chain(it).map(|name| variable(name, root.span, false)));
        builder.lone_rule("Grok", &variables, body);
        builder.more_rules(rules);
        Ok(())
    }
}

impl<'a> TreeBuilder<'a, '_> {
    /// The pattern, and then the actions that build fields.
    fn row(&mut self, root: &Node) -> Expr<'a> {
        let (arena, Grok { fields, .. }) = (self.builder.arena, self.grok);
        let pattern = self.expr(root);
        let mut parts = match pattern.kind {
            Kind::Sequence(parts @ [_, _, ..]) => parts.to_vec(),
            _ => vec![pattern],
        };
        let built = fields.row.iter().filter(|field| field.action.is_some());
        for (field, &(action, span)) in built.zip(&self.actions[Fields::FIRST_ACTION..]) {
            let body = arena.alloc(Expr { kind: Kind::Action(action), span });
            parts.push(Expr { kind: Kind::Bind { body, name: Name { text: &field.name, span: field.span } }, span });
        }
        Expr { kind: Kind::Sequence(arena.alloc_slice_copy(&parts)), span: root.span }
    }

    fn inner(&mut self, node: &Node) -> &'a Expr<'a> {
        self.builder.arena.alloc(self.expr(node))
    }

    fn expr(&mut self, node: &Node) -> Expr<'a> {
        with_stack(|| self.by_shape(node))
    }

    fn by_shape(&mut self, node: &Node) -> Expr<'a> {
        let (arena, span) = (self.builder.arena, node.span);
        let kind = match &node.shape {
            Shape::Character(only) => Kind::Literal(arena.alloc_str(only.encode_utf8(&mut [0; 4])).as_bytes()),
            Shape::Set(set) => {
                Kind::Set { set: self.builder.set(self.grok.sets[*set].clone()), classes: &[], negated: false }
            }
            Shape::Look(look) => Kind::Look(self.builder.look(look.clone())),
            Shape::Sequence(parts) => return self.sequence(parts, span),
            Shape::Choice(alternatives) => {
                let alternatives: Vec<_> = alternatives.iter().map(|next| self.expr(next)).collect();
                return self.builder.list(Kind::Choice, &alternatives, span);
            }
            &Shape::Repeat { ref body, min, max, lazy } => match (min, max) {
                (_, Some(0)) => Kind::Sequence(&[]),
                (0, Some(1)) => Kind::Optional { body: self.inner(body), lazy },
                (1, Some(1)) => return self.expr(body),
                _ => Kind::Repeat { body: self.inner(body), min, max, lazy, empty: EmptyRound::Ends },
            },
            Shape::Atomic(body) => Kind::Atomic(self.inner(body)),
            &Shape::Around { ref body, behind, negated } => {
                Kind::Around { body: self.inner(body), behind, negated, keep: !negated }
            }
            Shape::Capture { body, capture } => self.capture(body, *capture, span),
            Shape::Reference { body, name, definition, flags, captures } => match self.references {
                References::AsRules if !captures => self.call(name, (*definition, *flags), body),
                References::InPlace if !captures => {
                    self.label(span);
                    Kind::Sequence(std::slice::from_ref(self.inner(body)))
                }
                _ => return self.expr(body),
            },
        };
        Expr { kind, span }
    }

    /// Makes a mismatch inside the reference at `span` name that reference. One that only groups fields gets no label,
    /// since `%{QS:agent}` says more than `%{COMBINEDAPACHELOG}`.
    fn label(&mut self, span: Span) {
        self.builder.tree.labels.insert(span, self.sources.text(span).to_owned());
    }

    /// Joins each run of characters into one literal.
    fn sequence(&mut self, nodes: &[Node], span: Span) -> Expr<'a> {
        let character = |node: &Node| if let Shape::Character(only) = node.shape { Some(only) } else { None };
        let runs: Vec<_> = nodes.chunk_by(|left, right| character(left).and(character(right)).is_some()).collect();
        let mut parts = Vec::new();
        for run in &runs {
            parts.push(match run {
                [first, .., last] => {
                    let text = self.builder.arena.alloc_str(&String::from_iter(run.iter().filter_map(character)));
                    Expr {
                        kind: Kind::Literal(text.as_bytes()),
                        span: Span { start: first.span.start, end: last.span.end },
                    }
                }
                _ => self.expr(&run[0]),
            });
        }
        let may_be_last = runs.iter().zip(&mut parts).rev().take_while(|(_, part)| may_be_empty(part));
        for (_, part) in may_be_last.filter(|(run, _)| matches!(run[0].shape, Shape::Look(Look::LineStart { .. }))) {
            *part = self.before_a_line(*part);
        }
        self.builder.list(Kind::Sequence, &parts, span)
    }

    /// Translates a `^` after which the pattern may consume nothing. Oniguruma's `^` does not hold after a newline that
    /// ends the text, which matters only in that case.
    fn before_a_line(&mut self, line_start: Expr<'a>) -> Expr<'a> {
        let span = line_start.span;
        let [start, end] =
            [Look::Start, Look::End].map(|look| Expr { kind: Kind::Look(self.builder.look(look)), span });
        let more = Kind::Around { body: self.builder.arena.alloc(end), behind: false, negated: true, keep: false };
        let later = self.builder.list(Kind::Sequence, &[line_start, Expr { kind: more, span }], span);
        self.builder.list(Kind::Choice, &[start, later], span)
    }

    fn capture(&mut self, body: &Node, index: usize, span: Span) -> Kind<'a> {
        let (arena, Grok { captures, fields, .. }) = (self.builder.arena, self.grok);
        if matches!(body.shape, Shape::Reference { .. }) {
            self.label(span);
        }
        let mut body = &*arena.alloc(Expr { kind: Kind::Text(self.inner(body)), span });
        if let Some(conversion) = captures[index].conversion {
            body =
                arena.alloc(Expr { kind: Kind::Convert { body, action: self.actions[conversion as usize].0 }, span });
        }
        let (hidden, field) = &fields.targets[index];
        let text = hidden.as_ref().unwrap_or(&fields.row[*field].name);
        Kind::Bind { body, name: Name { text, span: captures[index].span } }
    }

    fn call(&mut self, name: &str, key: (Span, Flags), body: &Node) -> Kind<'a> {
        if !self.rules.contains_key(&key) {
            let name = Name { text: self.builder.arena.alloc_str(&self.free_name(name)), span: body.span };
            self.rules.insert(key, (name, Expr { kind: Kind::Choice(&[]), span: body.span }));
            self.rules[&key].1 = self.expr(body);
        }
        Kind::Call { callee: Callee::Rule(self.rules[&key].0), arguments: &[] }
    }

    /// A rule name for a grok pattern: its name in lower case, with `grok_` in front if that is taken.
    fn free_name(&self, pattern: &str) -> String {
        let is_taken = |name: &str| {
            let mut standard = self.builder.tree.grammars.iter().flat_map(|grammar| &grammar.rules);
            !name.starts_with(|first: char| first.is_ascii_lowercase())
                || name.starts_with("record_")
                || ["start", "break", "super", "amethyst", "amethyst_module"].contains(&name)
                || Builtin::named(name).is_some()
                || is_helper(name)
                || standard.any(|rule| rule.name.text == name)
                || self.rules.values().any(|(known, _)| known.text == name)
        };
        let mut name = pattern.to_ascii_lowercase();
        while is_taken(&name) {
            name.insert_str(0, "grok_");
        }
        name
    }
}
