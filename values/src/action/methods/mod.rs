//! Finds what a method call means for its receiver.
//!
//! A host's own method or an object's field comes first. Then come the built-in methods for the receiver's kind, then
//! those of every value, and last a map's key. Each stage answers [`Fault::Undefined`] for a method that it lacks,
//! which passes the call to the next.
//!
//! `text`, `number`, `time`, `list` and `map` each serve one kind of receiver, and `any` serves all. `replace`, `regex`,
//! `network` and `format` add to the methods of text, and `blocks` to those of collections. `index` has indexing and slicing, and
//! `in_place` the methods that change their receiver in Ruby.

mod any;
mod blocks;
mod format;
mod in_place;
mod index;
mod list;
mod map;
mod network;
mod number;
mod regex;
mod replace;
mod text;
mod time;

pub(super) use self::any::object_id;
pub(super) use self::number::truncate;
use super::eval::{Fault, Outcome, Run};
use super::operator::describe;
use super::{Block, Call, Method, Term};
use crate::value::{Kind, Repr, Value};

/// A call of a built-in method whose arguments have been evaluated and counted.
struct Request<'a> {
    receiver: &'a Value,
    method: Method,
    args: &'a [Value],
    call: &'a Call,
}

impl<'a> Request<'a> {
    fn block(&self) -> Option<&'a Block> {
        self.call.block.as_ref()
    }

    /// An argument that the signature leaves optional but this receiver needs.
    fn required(&self, index: usize) -> Outcome<&'a Value> {
        self.args.get(index).ok_or_else(|| self.lacks("an argument"))
    }

    fn lacks(&self, what: &str) -> Fault {
        format!("`{}` on {} needs {what} here", self.call.name, describe(self.receiver)).into()
    }
}

impl Run<'_> {
    pub(super) fn call(&mut self, receiver: &Value, call: &Call, args: &[Value]) -> Outcome {
        let field = || receiver.keyed().filter(|_| args.is_empty())?.get(&call.name).cloned();
        let own = match &receiver.0 {
            Repr::Host(node) => node.call(call.name.as_str().unwrap_or_default(), args),
            Repr::Object(_) => field(),
            Repr::Map(_) if call.member || self.lenient => field(),
            Repr::Class(name) if call.name.as_bytes() == Some(b"name") => Some(Value::from(&**name)),
            _ => None,
        };
        if let Some(value) = own {
            return Ok(value);
        }
        if let Some(method) = call.method {
            if let Err(message) = call.check(method, args.len()) {
                let may_be_key = self.env.keys_vary() && args.is_empty() && call.block.is_none();
                return field().or(may_be_key.then_some(Value::NIL)).ok_or_else(|| message.into());
            }
            match self.dispatch(&Request { receiver, method, args, call }) {
                Err(Fault::Undefined) => {}
                outcome => return outcome,
            }
        }
        field().map_or_else(|| self.undefined(receiver, call), Ok)
    }

    fn dispatch(&mut self, request: &Request) -> Outcome {
        let specific = match request.receiver.kind() {
            _ if let Some(Term::Regex(regex)) = request.call.args.first() => {
                return self.regex_method(request, regex.matcher()?);
            }
            _ if request.method.mutates() => {
                return self.mutate(request.receiver.clone(), request.call, request.args).map(|(_, result)| result);
            }
            Kind::Text => self.text_method(request),
            Kind::Integer | Kind::Float => self.number_method(request),
            Kind::Array | Kind::Host => self.list_method(request),
            Kind::Map | Kind::Object => self.map_method(request),
            Kind::Range => self.range_method(request),
            Kind::Time => self.time_method(request),
            _ => Err(Fault::Undefined),
        };
        if let Err(Fault::Undefined) = specific { self.any_method(request) } else { specific }
    }

    #[cold]
    fn undefined(&self, receiver: &Value, call: &Call) -> Outcome {
        let is_word = call.name.as_bytes().is_some_and(|name| !name.ends_with(b"?") && !name.ends_with(b"!"));
        let missing_key = (call.method.is_none() && receiver.kind() == Kind::Map)
            || (self.env.keys_vary() && is_word && call.args.is_empty() && call.block.is_none());
        if self.lenient && (receiver.is_nil() || missing_key) {
            return Ok(call.name.as_bytes().unwrap_or_default().ends_with(b"?").then_some(false).into());
        }
        let sort = if receiver.keyed().is_some() && call.args.is_empty() { "field or method" } else { "method" };
        let hint = call.suggestion.map(|name| format!("; did you mean `{name}`?")).unwrap_or_default();
        Err(format!("{} has no {sort} `{}`{hint}", describe(receiver), call.name).into())
    }
}

#[cold]
fn expected(what: &str, found: &Value) -> Fault {
    format!("expected {what}, not {}", describe(found)).into()
}

pub(super) fn integer(value: &Value) -> Outcome<i64> {
    value.as_i64().ok_or_else(|| expected("an Integer", value))
}

pub(super) fn text(value: &Value) -> Outcome<&[u8]> {
    value.as_bytes().ok_or_else(|| expected("a String", value))
}

fn array(value: &Value) -> Outcome<&[Value]> {
    value.as_slice().ok_or_else(|| expected("an Array", value))
}

fn count(value: &Value) -> Outcome<usize> {
    usize::try_from(integer(value)?).map_err(|_| format!("expected a count, not {value}").into())
}
