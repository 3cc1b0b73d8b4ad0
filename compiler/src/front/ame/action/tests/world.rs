//! Stand-ins for the grammar around an action and for the match that runs it.

use std::sync::Arc;

use amethyst_values::action::{ActionError, Code, Env, Span};
use amethyst_values::internals::ValueExt;
use amethyst_values::time::{Clock, TimeLayout};
use amethyst_values::value::Value;

use crate::front::ame::action::{Form, Host, parse};
use crate::front::ame::cursor::{Cursor, SyntaxError};

struct Grammar<'s> {
    cursor: Cursor<'s>,
    placeholders: u32,
}

impl<'s> Host<'s> for Grammar<'s> {
    fn cursor(&mut self) -> &mut Cursor<'s> {
        &mut self.cursor
    }

    fn lambda(&mut self) -> Result<(), SyntaxError> {
        self.cursor.at += self.cursor.rest().find("|)").ok_or_else(|| self.cursor.error("open lambda"))? + 2;
        Ok(())
    }

    fn placeholder(&mut self) -> u32 {
        self.placeholders += 1;
        self.placeholders - 1
    }

    fn bound_variables(&self) -> Vec<String> {
        ["xs", "s", "m", "o", "t", "it"].map(String::from).into()
    }
}

/// The code, and the text after it.
pub(super) fn parse_as(form: Form, text: &str) -> Result<(Code, &str), SyntaxError> {
    let mut grammar = Grammar { cursor: Cursor::new(text, 0), placeholders: 0 };
    parse(&mut grammar, form).map(|code| (code, grammar.cursor.rest()))
}

pub(super) struct Match {
    variables: Vec<Value>,
    pub(super) printed: Vec<u8>,
    clock: Clock,
}

impl Match {
    pub(super) fn new(code: &Code) -> Match {
        let clock = Clock::default();
        let value = |name: &str| match name {
            "xs" => Value::array([3.into(), 1.into(), 2.into()]),
            "s" => "héllo".into(),
            "m" => Value::map([("a".into(), 1.into()), ("b".into(), Value::array([2.into(), 3.into()]))]),
            "o" => Value::object("Add", [("x", 1.into()), ("y", 2.into())]),
            "t" => Value::time(TimeLayout::default().parse(b"2024-03-03T10:00:29.5+01:00", &clock).unwrap()),
            "poison" => Value::poison(Arc::new(ActionError {
                message: "earlier error".into(),
                span: Span::default(),
                position: 0,
            })),
            _ => Value::NIL,
        };
        let variables = code.variables.iter().map(|variable| value(&variable.name)).collect();
        Match { variables, printed: Vec::new(), clock }
    }

    /// Gives each variable one of `values`, by the digits of `choice` in that base.
    pub(super) fn choose(&mut self, values: &[Value], mut choice: usize) {
        for variable in &mut self.variables {
            *variable = values[choice % values.len()].clone();
            choice /= values.len();
        }
    }
}

impl Env for Match {
    fn get(&self, variable: usize) -> &Value {
        &self.variables[variable]
    }

    fn set(&mut self, variable: usize, value: Value) {
        self.variables[variable] = value;
    }

    fn append(&mut self, variable: usize, item: Value) -> Result<(), String> {
        self.variables[variable].push(item)
    }

    fn store(&mut self, variable: usize, key: Value, value: Value) -> Result<(), String> {
        self.variables[variable].store(key, value).map(drop)
    }

    fn position(&self) -> usize {
        2
    }

    fn subject(&self) -> Value {
        Value::map([("a".into(), 1.into()), ("size".into(), 9.into())])
    }

    fn consumed(&self) -> Value {
        "ab".into()
    }

    fn print(&mut self, text: &[u8]) {
        self.printed.extend_from_slice(text);
    }

    fn lambda(&mut self, index: usize) -> Value {
        (index as i64).into()
    }

    /// Every host function doubles an integer.
    fn call_host(&mut self, _: usize, args: &[Value]) -> Result<Value, String> {
        args.first().and_then(Value::as_i64).map(|number| (2 * number).into()).ok_or_else(|| "no integer".into())
    }

    fn clock(&self) -> &Clock {
        &self.clock
    }
}
