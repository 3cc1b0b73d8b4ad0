//! Lowers actions to effects, and resolves the names in them to variables, constants and rules. An action whose result
//! is unused is dropped, if it has no side effect and cannot fail.

use amethyst_values::action::Span;
use amethyst_values::value::Value;
use amethyst_vm::bytecode::effect::{Action, Op, Var};

use super::arguments::Passed;
use super::scope::{Binding, Known, What};
use super::{Context, Dest, Lower, Lowering};
use crate::diagnostic::{Diagnostic, suggest};
use crate::front::ame::ast::{Lambda, Operand};
use crate::ir::Id;

impl<'a> Lowering<'_, 'a> {
    /// `given` is the variable that a [`Binding::Temporary`] has here.
    pub(super) fn operand(
        &mut self,
        operand: Operand<'a>,
        given: Option<Var>,
        cx: Context<'_, 'a>,
        dest: Dest,
    ) -> Lower {
        match operand {
            Operand::Constant(index) => Ok(self.constant(dest, self.tree.constants[index as usize].clone())),
            Operand::Variable(name) if name.text.starts_with('@') => {
                let var = self.global(name.text);
                Ok(self.copy(dest, var))
            }
            Operand::Variable(name) => match (cx.scope.binding(name.text), given) {
                (Some(Binding::Temporary), Some(given)) => Ok(self.transfer(dest, given)),
                _ => {
                    let passed = self.named(name.text, name.span, cx)?;
                    Ok(self.store(&passed, dest))
                }
            },
            Operand::Lambda(lambda) => {
                let known = self.known_lambda(lambda, cx);
                Ok(self.store(&Passed::Known(known), dest))
            }
            Operand::Code { code, lambdas } => self.run(code, lambdas, given, cx, dest),
        }
    }

    /// The operand's value, if the compiler knows it.
    pub(super) fn constant_of(&self, operand: Operand<'a>, cx: Context<'_, 'a>) -> Option<Value> {
        match operand {
            Operand::Constant(index) => Some(self.tree.constants[index as usize].clone()),
            Operand::Variable(name) => match cx.scope.binding(name.text)? {
                Binding::Known(Known { what: What::Constant(value), .. }) => Some(value.clone()),
                _ => None,
            },
            _ => None,
        }
    }

    /// What a name without a sigil stands for: a variable, or else a rule.
    pub(super) fn named(&mut self, name: &str, span: Span, cx: Context<'_, 'a>) -> Lower<Passed<'a>> {
        match cx.scope.binding(name) {
            Some(Binding::Known(known)) => return Ok(Passed::Known(known.clone())),
            Some(Binding::Var(slot)) => return Ok(Passed::Var(*slot)),
            Some(Binding::Streamed(_)) => {
                self.give_up_streaming(name, cx.scope);
                return Ok(Passed::Var(self.frame.slot()));
            }
            _ => {}
        }
        let rule = self.find(name, cx.scope).ok_or_else(|| {
            let error = Diagnostic::new(format!("there is no variable or rule `{name}`"), span);
            Diagnostic { help: suggest(name, cx.scope.usage.variables.keys().map(String::as_str)), ..error }
        })?;
        Ok(Passed::Known(self.known(What::Rule(rule, cx.scope.grammar))))
    }

    /// Writes an argument's value to a destination.
    pub(super) fn store(&mut self, passed: &Passed<'a>, dest: Dest) -> Id {
        match passed {
            Passed::Missing => self.constant(dest, Value::NIL),
            Passed::Known(Known { what: What::Constant(value), .. }) => self.constant(dest, value.clone()),
            Passed::Known(known) => self.variable_of(dest).map_or(Id::EMPTY, |dest| {
                let lambda = self.closure(known);
                self.effect(Op::Closure { dest, lambda })
            }),
            Passed::Var(slot) | Passed::Maybe { value: slot, .. } => self.copy(dest, self.frame.var(*slot)),
        }
    }

    /// An argument's value in a variable, after the effect that is added to `nodes`.
    pub(super) fn in_variable(&mut self, passed: &Passed<'a>, nodes: &mut Vec<Id>) -> Var {
        if let Passed::Var(slot) | Passed::Maybe { value: slot, .. } = passed {
            return self.frame.var(*slot);
        }
        let var = self.frame.temporary();
        nodes.push(self.store(passed, Dest::Var(var)));
        var
    }

    fn run(
        &mut self,
        code: u32,
        lambdas: &'a [Lambda<'a>],
        given: Option<Var>,
        cx: Context<'_, 'a>,
        dest: Dest,
    ) -> Lower {
        let code = &self.tree.codes[code as usize];
        let acts =
            code.uses.prints || !code.functions.is_empty() || code.variables.iter().any(|variable| variable.written);
        let dest = self.variable_of(dest);
        if dest.is_none() && !acts && !code.may_fail() {
            return Ok(Id::EMPTY);
        }
        let (mut nodes, mut variables, mut functions) = (Vec::new(), Vec::new(), Vec::new());
        for variable in &code.variables {
            variables.push(match (cx.scope.binding(&variable.name), given) {
                _ if variable.name.starts_with('@') => self.global(&variable.name),
                (Some(Binding::Temporary), Some(given)) => given,
                _ => {
                    let passed = self.named(&variable.name, variable.span, cx)?;
                    self.in_variable(&passed, &mut nodes)
                }
            });
        }
        for (name, span) in &code.functions {
            let known = &self.options.functions;
            let (_, function) = known.iter().find(|(known, _)| known == name).ok_or_else(|| {
                let error = Diagnostic::new(format!("there is no function `{name}`"), *span);
                Diagnostic { help: suggest(name, known.iter().map(|(known, _)| known.as_str())), ..error }
            })?;
            functions.push(function.clone());
        }
        let lambdas = lambdas.iter().map(|lambda| {
            let known = self.known_lambda(lambda, cx);
            self.closure(&known)
        });
        let action = Action {
            code: code.clone(),
            variables: variables.into(),
            lambdas: lambdas.collect(),
            functions: functions.into(),
        };
        nodes.push(self.effect(Op::Run { dest, action }));
        Ok(self.ir.sequence(nodes))
    }
}
