//! The values of a running program. Whatever can hold another value does so through a [`Shared`].

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::fault::Fault;
use crate::machine::Frame;
use crate::program::{Function, Name};
use crate::scope::Scope;
use crate::shared::Shared;

/// The most bytes in a string, and the most items in an array.
const MAX_SIZE: usize = 1 << 26;

#[derive(Clone, Default)]
pub enum Value {
    #[default]
    Nil,
    Boolean(bool),
    Integer(i64),
    String(Rc<str>),
    Array(Shared<Vec<Value>>),
    Class(Name),
    /// An instance of the named class, with its fields.
    Object(Name, Shared<FxHashMap<Name, Value>>),
    Lambda(Closure),
    Continuation(Shared<Continuation>),
}

#[derive(Clone)]
pub struct Closure {
    pub function: Rc<Function>,
    pub scope: Scope,
}

/// A method that has stopped at a `yield`.
#[derive(Default)]
pub struct Continuation {
    pub result: Value,
    /// From the method's frame up to the one that yielded. Resuming takes them.
    pub frames: Option<Vec<Frame>>,
}

impl Value {
    pub fn string(text: impl Into<Rc<str>>) -> Self {
        Self::String(text.into())
    }

    pub fn array(items: Vec<Self>) -> Self {
        Self::Array(Shared::new(items))
    }

    pub fn is_true(&self) -> bool {
        !matches!(self, Self::Nil | Self::Boolean(false))
    }

    pub fn class(&self) -> &str {
        match self {
            Self::Nil => "Nil",
            Self::Boolean(_) => "Boolean",
            Self::Integer(_) => "Integer",
            Self::String(_) => "String",
            Self::Array(_) => "Array",
            Self::Class(_) => "Class",
            Self::Object(class, _) => class,
            Self::Lambda(_) => "Lambda",
            Self::Continuation(_) => "Continuation",
        }
    }

    /// What can change is the same only as itself. The rest is compared by content.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Nil, Self::Nil) => true,
            (Self::Boolean(a), Self::Boolean(b)) => a == b,
            (Self::Integer(a), Self::Integer(b)) => a == b,
            (Self::String(a), Self::String(b)) | (Self::Class(a), Self::Class(b)) => a == b,
            (Self::Array(a), Self::Array(b)) => a.identity() == b.identity(),
            (Self::Object(_, a), Self::Object(_, b)) => a.identity() == b.identity(),
            (Self::Lambda(a), Self::Lambda(b)) => Rc::ptr_eq(&a.function, &b.function) && a.scope.is(&b.scope),
            (Self::Continuation(a), Self::Continuation(b)) => a.identity() == b.identity(),
            _ => false,
        }
    }
}

/// To be called before a string or an array of this size is made.
pub fn check_size(size: usize) -> Result<(), Fault> {
    match size {
        0..=MAX_SIZE => Ok(()),
        _ => Err(Fault::new(format!("value too large: the limit is {MAX_SIZE} bytes or items"))),
    }
}
