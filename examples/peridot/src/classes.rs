//! Classes, and the search for a method.

use std::iter::successors;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::fault::Fault;
use crate::primitives::PRIMITIVES;
use crate::program::{Function, Name};

pub const ROOT: &str = "Object";
/// Their instances are not made by `new`, so they can be reopened but not inherited from.
const BUILT_IN: [&str; 8] = ["Nil", "Boolean", "Integer", "String", "Array", "Class", "Lambda", "Continuation"];

#[derive(Clone)]
pub enum Method {
    Defined(Rc<Function>),
    /// A method in Rust, with the number of its arguments.
    Primitive(usize),
    /// `new` or `call`, which start other code.
    Control,
}

#[derive(Default)]
struct Class {
    parent: Option<Name>,
    methods: FxHashMap<Name, Method>,
}

pub struct Classes(FxHashMap<Name, Class>);

impl Classes {
    pub fn new() -> Self {
        let built_in = BUILT_IN.map(|name| (name.into(), Class { parent: Some(ROOT.into()), ..Class::default() }));
        let mut classes = Self(built_in.into_iter().collect());
        for &(class, arity, names) in PRIMITIVES {
            names.split(' ').for_each(|name| classes.define(class, name, Method::Primitive(arity)));
        }
        for (class, name) in [("Class", "new"), ("Lambda", "call"), ("Continuation", "call")] {
            classes.define(class, name, Method::Control);
        }
        classes
    }

    pub fn is_built_in(name: &str) -> bool {
        BUILT_IN.contains(&name)
    }

    pub fn check_exists(&self, name: &str) -> Result<(), Fault> {
        if self.0.contains_key(name) { Ok(()) } else { Err(Fault::new(format!("undefined class `{name}`"))) }
    }

    /// Makes a class, unless it exists.
    pub fn open(&mut self, name: &Name, parent: Option<&Name>) -> Result<(), Fault> {
        if let Some(parent) = parent {
            self.check_exists(parent)?;
            if Self::is_built_in(parent) {
                return Err(Fault::new(format!("cannot inherit from the built-in class `{parent}`")));
            } else if self.0.get(name).is_some_and(|class| class.parent.as_ref() != Some(parent)) {
                return Err(Fault::new(format!("`{name}` already exists, and its parent is not `{parent}`")));
            }
        }
        let parent = Some(parent.cloned().unwrap_or_else(|| ROOT.into()));
        self.0.entry(name.clone()).or_insert(Class { parent, ..Class::default() });
        Ok(())
    }

    pub fn define(&mut self, class: &str, name: &str, method: Method) {
        self.0.entry(class.into()).or_default().methods.insert(name.into(), method);
    }

    pub fn find(&self, class: &str, name: &str) -> Option<Method> {
        self.ancestors(class).find_map(|class| self.0.get(class)?.methods.get(name).cloned())
    }

    /// The class itself, and then its parents.
    pub fn ancestors<'a>(&'a self, class: &'a str) -> impl Iterator<Item = &'a str> {
        successors(Some(class), |&class| self.0.get(class)?.parent.as_deref())
    }
}
