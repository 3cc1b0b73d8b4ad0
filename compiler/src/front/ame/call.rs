//! The arguments of a call.

use super::action::Form;
use super::ast::{Argument, Callee, Kind, Name};
use super::parser::{Parsed, Parser};
use crate::Diagnostic;

const MAX_ARGUMENTS: usize = 255;

impl<'a> Parser<'a, '_> {
    /// Parses the arguments after the callee's `name`: `(a, b)`, then any number of `(| e |)`, with no space before
    /// any.
    pub(super) fn call(&mut self, callee: Callee<'a>, name: Name<'a>) -> Parsed<Kind<'a>> {
        let mut arguments = Vec::new();
        if !self.sees("(|") && self.cursor.eat("(") {
            while !self.token(")") && arguments.len() <= MAX_ARGUMENTS {
                let argument = self.argument().map_err(|error| error.or_help(self.call_hint(name)))?;
                check_label(&argument, &arguments)?;
                arguments.push(argument);
                self.list_separator().map_err(|error| error.or_help(self.call_hint(name)))?;
            }
        } else if matches!(callee, Callee::Super) {
            arguments.extend(self.scope.forwarded.iter().copied().filter(|_| !self.sees("(|")));
        }
        while self.sees("(|") {
            arguments.push(Argument { name: None, splat: false, value: self.lambda_operand()? });
        }
        if arguments.len() > MAX_ARGUMENTS {
            return Err(Diagnostic::new(format!("a call can have at most {MAX_ARGUMENTS} arguments"), name.span));
        }
        Ok(Kind::Call { callee, arguments: self.builder.arena.alloc_slice_copy(&arguments) })
    }

    /// `value`, `*value` or `name: value`.
    fn argument(&mut self) -> Parsed<Argument<'a>> {
        self.cursor.skip_lines();
        let mut after = self.cursor;
        let name = if after.identifier().is_some() && after.eat(":") && !after.eat(":") {
            let name = self.name("a name")?;
            self.cursor = after;
            Some(name)
        } else {
            None
        };
        let splat = name.is_none() && self.cursor.eat("*");
        self.cursor.skip_lines();
        let value = self.operand(Form::Argument)?;
        Ok(Argument { name, splat, value })
    }

    /// Help for an error in an argument, unless a lambda of that argument is at fault.
    fn call_hint(&self, name: Name<'a>) -> Option<String> {
        let written = &self.cursor.text[(name.span.end - self.cursor.base) as usize..self.cursor.at];
        (!written.contains("(|")).then(|| {
            format!(
                "arguments are values: pass a pattern as `{0}(| e |)`, or write `{0} (e)` for a sequence",
                name.text
            )
        })
    }
}

fn check_label(argument: &Argument<'_>, before: &[Argument<'_>]) -> Parsed<()> {
    let is_taken = |name: &Name<'_>| before.iter().filter_map(|other| other.name).any(|other| other.text == name.text);
    match argument.name.filter(is_taken) {
        Some(name) => Err(Diagnostic::new(format!("the argument `{}` is given twice", name.text), name.span)),
        None => Ok(()),
    }
}
