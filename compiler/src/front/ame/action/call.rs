//! Method calls, indexing, arguments and blocks.

use amethyst_values::action::{Binding, Block, Call, Link, METHODS, Method, Operator, Target, Term};
use amethyst_values::time::TimeLayout;
use amethyst_values::value::Value;

use super::statement::continues_statement;
use super::{Form, LineEnd, Parsed, Parser, regex};
use crate::diagnostic::suggest;
use crate::front::ame::cursor::{is_identifier_part, is_identifier_start};

const LONG_LIST: usize = 8;

#[derive(Default)]
pub(super) struct Arguments {
    pub(super) positional: Vec<Term>,
    /// `key: value` and `key => value`, which come last.
    pub(super) named: Vec<(Term, Term)>,
    pub(super) block: Option<Block>,
    /// `&:name`, which becomes a block once the method is known.
    pub(super) symbol: Option<String>,
}

impl Arguments {
    /// The arguments as one list, with the named ones in a map at its end.
    pub(super) fn into_terms(mut self) -> Vec<Term> {
        self.positional.extend((!self.named.is_empty()).then_some(Term::Map(self.named)));
        self.positional
    }

    pub(super) fn without_block(self, parser: &mut Parser) -> Parsed<Arguments> {
        if self.symbol.is_some() { Err(parser.cursor().error("only a method takes a block")) } else { Ok(self) }
    }
}

impl<'s> Parser<'_, 's> {
    pub(super) fn postfixes(&mut self, mut term: Term) -> Parsed {
        let mut guards = Vec::new();
        loop {
            let start = self.cursor().at;
            if self.cursor().rest().starts_with('[') {
                let mut keys = self.arguments("[", "]")?.without_block(self)?.into_terms();
                term = match keys.len() {
                    1 if !matches!(keys[0], Term::Splat(_)) => term.then(Link::Index(keys.remove(0))),
                    1 | 2 => self.send(start, term, "slice", Arguments { positional: keys, ..Arguments::default() })?,
                    _ => return Err(self.error_from(start, "expected an index, a range, or a start and a length")),
                };
                continue;
            }
            let Some(guarded) = self.dot() else { break };
            if guarded {
                term = term.then(Link::SkipNil(0));
                guards.extend(if let Term::Chain(_, links) = &term { Some(links.len() - 1) } else { None });
            }
            let start = self.skip();
            let name = self.method_name(false).ok_or_else(|| self.expected("the name of a method"))?;
            let arguments = self.method_arguments(name)?;
            term = self.send(start, term, name, arguments)?;
        }
        if let Term::Chain(_, links) = &mut term {
            guards.into_iter().for_each(|guard| links[guard] = Link::SkipNil(links.len() - guard - 1));
        }
        Ok(term)
    }

    /// Consumes `.` or `&.`, which may begin a line. Returns whether it was `&.`, or `None` if neither comes next.
    fn dot(&mut self) -> Option<bool> {
        let mut ahead = self.ahead();
        if self.line_end == LineEnd::Separates {
            ahead.skip_lines();
        }
        let guarded = ahead.eat("&");
        (ahead.eat(".") && ahead.peek() != Some('.')).then(|| {
            *self.cursor() = ahead;
            self.skip_lines();
            guarded
        })
    }

    /// A name, with the `?` or `!` that belongs to it. In a pattern, a `?` may instead make the term optional.
    pub(super) fn method_name(&mut self, in_pattern: bool) -> Option<&'s str> {
        let cursor = self.cursor();
        let start = cursor.at;
        cursor.identifier()?;
        let mut after = cursor.rest().chars();
        let belongs = match (after.next(), after.next()) {
            (Some('?'), next) => {
                let starts_operand = next.is_some_and(|next| is_identifier_part(next) || "'\"".contains(next));
                Method::named(&cursor.text[start..=cursor.at]).is_some()
                    || next == Some('(')
                    || !(in_pattern || starts_operand)
            }
            (Some('!'), next) => !in_pattern && next != Some('='),
            _ => false,
        };
        cursor.at += usize::from(belongs);
        Some(&cursor.text[start..cursor.at])
    }

    /// Whether an argument without parentheses follows. After a `command` such as `puts`, it may also start with a
    /// bracket or a prefix operator.
    pub(super) fn at_bare_argument(&mut self, command: bool) -> bool {
        let rest = self.cursor().rest();
        let next = rest.trim_start_matches([' ', '\t']);
        let mut characters = next.chars();
        next.len() < rest.len()
            && match (characters.next(), characters.next()) {
                (Some('0'..='9' | '\'' | '"' | '@'), _) => true,
                (Some(first), _) if is_identifier_start(first) => !continues_statement(self.word()),
                (Some(':'), Some(second)) => is_identifier_start(second) || "+*".contains(second),
                (Some('[' | '('), _) => command,
                (Some('-' | '*' | '!' | '%'), Some(second)) => command && !second.is_whitespace() && second != '=',
                _ => false,
            }
    }

    pub(super) fn call_arguments(&mut self, command: bool) -> Parsed<Arguments> {
        let (mut arguments, rest) = (Arguments::default(), self.cursor().rest());
        if rest.starts_with("(|") {
            arguments.positional.push(self.lambda()?);
        } else if rest.starts_with('(') {
            return self.arguments("(", ")");
        } else if self.at_bare_argument(command) {
            self.argument(&mut arguments)?;
            // Inside brackets, a comma belongs to the enclosing list and not to this call.
            while self.line_end != LineEnd::Ignored && self.eat(",") {
                self.skip_lines();
                self.argument(&mut arguments)?;
            }
        }
        Ok(arguments)
    }

    /// The arguments of a method, and its block.
    pub(super) fn method_arguments(&mut self, name: &str) -> Parsed<Arguments> {
        // A method without parameters takes no bare argument, so `:c` in `a ? b.size :c` is not one.
        let takes_some = Method::named(name).is_some_and(|method| method.signature().arity.1 > 0);
        let has_some = takes_some || self.cursor().rest().starts_with('(');
        let inside = self.cursor().rest().strip_prefix('(');
        let mut arguments = match inside.is_some_and(|it| it.trim_start().starts_with('/')) {
            true if regex::METHODS.contains(&name) => self.regex_arguments()?,
            _ if has_some => self.call_arguments(false)?,
            _ => Arguments::default(),
        };
        if arguments.symbol.is_none() && self.next().starts_with('{') {
            arguments.block = Some(self.bracketed("{", "}", LineEnd::Separates, Self::block)?);
        } else if arguments.symbol.is_none() && self.word() == "do" && !self.in_loop_head {
            arguments.block = Some(self.bracketed("do", "end", LineEnd::Separates, Self::block)?);
        }
        Ok(arguments)
    }

    /// `(/regex/, more)`.
    fn regex_arguments(&mut self) -> Parsed<Arguments> {
        self.bracketed("(", ")", LineEnd::Ignored, |parser| {
            let mut arguments = Arguments { positional: vec![parser.regex()?], ..Arguments::default() };
            while parser.eat(",") && !parser.at_closer() {
                parser.argument(&mut arguments)?;
            }
            Ok(arguments)
        })
    }

    pub(super) fn arguments(&mut self, open: &str, close: &str) -> Parsed<Arguments> {
        self.bracketed(open, close, LineEnd::Ignored, |parser| {
            let mut arguments = Arguments::default();
            while !parser.at_closer() {
                if parser.eat("&:") {
                    arguments.symbol = Some(parser.symbol_name()?);
                    break;
                }
                parser.argument(&mut arguments)?;
                if !parser.eat(",") {
                    break;
                }
            }
            Ok(arguments)
        })
    }

    fn argument(&mut self, arguments: &mut Arguments) -> Parsed<()> {
        let start = self.skip();
        let (key, is_label) = match self.label() {
            Some(label) => (label, true),
            None => (self.element()?, false),
        };
        if is_label || self.eat("=>") {
            self.skip_lines();
            arguments.named.push((key, self.expression()?));
        } else if arguments.named.is_empty() {
            arguments.positional.push(key);
        } else {
            return Err(self.error_from(start, "this must come before the named arguments"));
        }
        Ok(())
    }

    fn block(&mut self) -> Parsed<Block> {
        self.scope.open_block();
        self.skip_lines();
        let parameters = match self.next().starts_with('|') {
            true => self.bracketed("|", "|", LineEnd::Ignored, Self::parameters)?,
            false => Vec::new(),
        };
        let first = self.scope.next_local();
        let body = self.statements()?;
        Ok(Block { parameters, locals: self.scope.close_block(first), body })
    }

    fn parameters(&mut self) -> Parsed<Vec<Binding>> {
        let (start, mut bindings) = (self.skip(), Vec::new());
        while !self.next().starts_with('|') && (bindings.is_empty() || self.eat(",")) {
            if self.next().starts_with('(') {
                self.cursor().descend()?;
                bindings.push(Binding::Nested(self.bracketed("(", ")", LineEnd::Ignored, Self::parameters)?));
                self.cursor().ascend();
                continue;
            }
            let (is_rest, name) = (self.eat("*"), self.word());
            if name.is_empty() {
                return Err(self.expected("the name of a parameter"));
            }
            self.eat(name);
            let target = Target { place: self.scope.declare(name), keys: Vec::new() };
            bindings.push(if is_rest { Binding::Rest(target) } else { Binding::One(target) });
        }
        self.check_one_rest(start, &bindings).map(|()| bindings)
    }

    pub(super) fn send(&mut self, start: usize, receiver: Term, name: &str, arguments: Arguments) -> Parsed {
        let (receiver, name) = match name {
            "between?" if self.form == Form::Whole => (self.row_between(start, receiver, &arguments.positional)?, name),
            "include?" if let Some(set) = long_list_as_set(&receiver) => (Term::Constant(set), "key?"),
            _ => (receiver, name),
        };
        let call = self.resolve(start, name, arguments, Some(&receiver))?;
        Ok(self.apply(receiver, call))
    }

    /// Looks the method up and checks the call. With no `receiver` it is called on the subject, where the host may
    /// define members of its own.
    pub(super) fn resolve(
        &mut self,
        start: usize,
        name: &str,
        mut given: Arguments,
        receiver: Option<&Term>,
    ) -> Parsed<Call> {
        let method = Method::named(name.strip_suffix('!').unwrap_or(name));
        let mut symbol = given.symbol.take();
        if method == Some(Method::Inject) && symbol.is_none() && given.block.is_none() {
            let last = given.positional.pop_if(|last| matches!(last, Term::Constant(name) if name.as_str().is_some()));
            symbol = if let Some(Term::Constant(name)) = last { Some(name.to_string()) } else { None };
        }
        let block = match symbol {
            Some(symbol) => Some(self.symbol_block(start, &symbol, method == Some(Method::Inject))?),
            None => given.block.take(),
        };
        let args = given.into_terms();
        let layout = match (method, &args[..]) {
            (Some(Method::ToTime), []) => Some(Ok(TimeLayout::default())),
            (Some(Method::ToTime), [Term::Constant(layout)]) => layout.as_str().map(TimeLayout::new),
            _ => None,
        };
        let layout = layout.transpose().map_err(|message| self.error_from(start, message))?;
        let suggestion = if method.is_none() { closest_method(name) } else { None };
        let call = Call { name: name.into(), method, args, block, member: receiver.is_none(), layout, suggestion };
        let is_plain = call.args.is_empty() && !name.ends_with(['?', '!']);
        let may_be_own = call.block.is_none() && receiver.is_none_or(|receiver| is_plain && may_have_fields(receiver));
        match check(&call) {
            Err(message) if !may_be_own => {
                let mut error = self.error_from(start, message);
                error.span.end = error.span.end.min(error.span.start + name.len() as u32);
                Err(error)
            }
            _ => Ok(call),
        }
    }

    /// The block that `&:name` stands for.
    fn symbol_block(&mut self, start: usize, name: &str, has_operand: bool) -> Parsed<Block> {
        let operator = Operator::ALL.into_iter().find(|(spelling, _)| *spelling == name);
        let places: Vec<_> =
            (0..=usize::from(has_operand || operator.is_some())).map(|_| self.scope.temporary()).collect();
        let (receiver, operand) = (Term::Read(places[0]), places.get(1).map(|place| Term::Read(*place)));
        let body = match (operator, operand) {
            (Some((_, operator)), Some(operand)) => receiver.then(Link::Binary(operator, operand)),
            (_, operand) => self.send(
                start,
                receiver,
                name,
                Arguments { positional: operand.into_iter().collect(), ..Arguments::default() },
            )?,
        };
        let parameters = places.into_iter().map(|place| Binding::One(Target { place, keys: Vec::new() })).collect();
        Ok(Block { parameters, locals: 0..0, body })
    }
}

/// A long list of constant texts and integers as the keys of a map, so that `include?` is one look-up.
fn long_list_as_set(list: &Term) -> Option<Value> {
    let entry = |element: &Term| match element {
        Term::Constant(key) if key.as_bytes().is_some() || key.as_i64().is_some() => Some((key.clone(), true.into())),
        _ => None,
    };
    match list {
        Term::Array(elements) if elements.len() >= LONG_LIST => {
            elements.iter().map(entry).collect::<Option<Vec<_>>>().map(Value::map)
        }
        _ => None,
    }
}

/// Checks a call against the built-in methods. The error says why it fits none.
fn check(call: &Call) -> Result<(), String> {
    let Some(method) = call.method else {
        let hint = call.suggestion.map(|other| format!("; did you mean `{other}`?")).unwrap_or_default();
        return Err(format!("unknown method `{}`{hint}", call.name));
    };
    let has_splat = call.args.iter().any(|arg| matches!(arg, Term::Splat(_)));
    call.check(method, if has_splat { method.signature().arity.0 } else { call.args.len() })
}

fn closest_method(name: &str) -> Option<&'static str> {
    let names = || METHODS.iter().flat_map(|signature| signature.names).copied();
    let closest = suggest(name, names())?;
    names().find(|known| closest.contains(&format!("`{known}`")))
}

/// Whether the term's value may have fields. False only if it is plainly text, a number, a time, an array or a range.
fn may_have_fields(term: &Term) -> bool {
    use Method::*;
    match term {
        Term::Constant(_) | Term::Text(_) | Term::Array(_) | Term::Range { .. } | Term::Position => false,
        Term::Chain(_, links) => !matches!(
            links.last(),
            Some(Link::Call(call)) if matches!(
                call.method,
                Some(Join | ToS | ToI | ToF | ToA | ToTime | ToJson | Inspect | Upcase | Downcase | Strip | Unescape)
            )
        ),
        _ => true,
    }
}
