//! The variables of a match, with a log that undoes changes to them.

use crate::effect::Var;
use crate::value::{Stored, Value};

static NIL: Value = Value::NIL;

enum Undo {
    Set(usize, Value),
    /// An array's length before an append.
    Length(usize, usize),
    Key(usize, Stored),
    /// The running frame, and the number of variables.
    Frames(usize, usize),
    Output(usize),
}

/// Globals first, then the frames.
#[derive(Default)]
pub(crate) struct Store {
    variables: Vec<Value>,
    frame: usize,
    pub(crate) output: Vec<u8>,
    log: Vec<Undo>,
    /// Off while nothing can backtrack over the changes.
    pub(crate) logging: bool,
}

impl Store {
    pub(crate) fn reset(&mut self, globals: usize) {
        self.variables.clear();
        self.variables.resize(globals, Value::NIL);
        self.frame = globals;
        self.output.clear();
        self.log.clear();
    }

    pub(crate) fn bytes(&self) -> usize {
        self.variables.len() * size_of::<Value>() + self.log.len() * size_of::<Undo>() + self.output.len()
    }

    fn link(&self, index: usize) -> usize {
        self.at(index).as_i64().unwrap_or(0) as usize
    }

    /// The frame that lies `hops` lambdas around the running one.
    pub(crate) fn frame(&self, hops: u16) -> usize {
        (0..hops).fold(self.frame, |frame, _| self.link(frame.wrapping_add(1)))
    }

    #[inline]
    fn index(&self, var: Var) -> usize {
        match var {
            Var::Local(index) => self.frame.wrapping_add(index as usize),
            Var::Global(index) => index as usize,
            Var::Outer { hops, index } => self.frame(hops).wrapping_add(index as usize),
        }
    }

    /// The verifier does not follow frames, so a variable that is not there reads as nil and ignores writes.
    #[inline]
    fn at(&self, index: usize) -> &Value {
        self.variables.get(index).unwrap_or(&NIL)
    }

    #[inline]
    pub(crate) fn get(&self, var: Var) -> &Value {
        self.at(self.index(var))
    }

    #[inline]
    pub(crate) fn set(&mut self, var: Var, value: Value) {
        let index = self.index(var);
        if let Some(slot) = self.variables.get_mut(index) {
            let old = std::mem::replace(slot, value);
            if self.logging {
                self.log.push(Undo::Set(index, old));
            }
        }
    }

    #[inline]
    pub(crate) fn take(&mut self, var: Var) -> Value {
        let index = self.index(var);
        let value = self.variables.get_mut(index).map(std::mem::take).unwrap_or_default();
        if self.logging {
            self.log.push(Undo::Set(index, value.clone()));
        }
        value
    }

    /// Changes a variable in place. Logging the old value would share it, and make every append a copy.
    #[inline]
    pub(crate) fn append(&mut self, var: Var, item: Value) -> Result<(), String> {
        let index = self.index(var);
        let Some(list) = self.variables.get_mut(index) else { return Ok(()) };
        if self.logging {
            self.log.push(match (list.kind(), list.len()) {
                (crate::value::Kind::Array, Some(length)) => Undo::Length(index, length),
                _ => Undo::Set(index, list.clone()),
            });
        }
        list.push(item)
    }

    pub(crate) fn store(&mut self, var: Var, key: Value, value: Value) -> Result<(), String> {
        let index = self.index(var);
        let Some(map) = self.variables.get_mut(index) else { return Ok(()) };
        let stored = map.store(key, value)?;
        if self.logging {
            self.log.push(Undo::Key(index, stored));
        }
        Ok(())
    }

    pub(crate) fn print(&mut self, text: &[u8]) {
        if self.logging {
            self.log.push(Undo::Output(self.output.len()));
        }
        self.output.extend_from_slice(text);
    }

    #[inline]
    pub(crate) fn open(&mut self, size: u32, outer: Option<usize>) {
        let base = self.variables.len();
        if self.logging {
            self.log.push(Undo::Frames(self.frame, base));
        }
        self.variables.resize_with(base + size.max(Var::LINKS) as usize, Value::default);
        self.variables[base] = Value::from(self.frame as i64);
        if let Some(outer) = outer {
            self.variables[base + 1] = Value::from(outer as i64);
        }
        self.frame = base;
    }

    /// A frame below one that is kept stays too.
    #[inline]
    pub(crate) fn close(&mut self, size: u32, keep: bool) {
        let (base, length) = (self.frame, self.variables.len());
        self.frame = self.link(base);
        if !keep && length.checked_sub(size.max(Var::LINKS) as usize) == Some(base) {
            if self.logging {
                self.log.extend((base..).zip(self.variables.drain(base..)).map(|(index, old)| Undo::Set(index, old)));
            }
            self.variables.truncate(base);
        }
        if self.logging {
            self.log.push(Undo::Frames(base, length));
        }
    }

    pub(crate) fn logged(&self) -> usize {
        self.log.len()
    }

    /// Makes the first `count` changes final.
    pub(crate) fn forget(&mut self, count: usize) {
        self.log.drain(..count);
    }

    /// Undoes all but the first `count` changes.
    pub(crate) fn undo(&mut self, count: usize) {
        for undo in self.log.drain(count..).rev() {
            match undo {
                Undo::Set(index, old) => self.variables.get_mut(index).map_or((), |slot| *slot = old),
                Undo::Length(index, length) => self.variables[index].truncate(length),
                Undo::Key(index, stored) => self.variables[index].unstore(stored),
                Undo::Frames(frame, length) => {
                    self.frame = frame;
                    self.variables.resize_with(length, Value::default);
                }
                Undo::Output(length) => self.output.truncate(length),
            }
        }
    }
}
