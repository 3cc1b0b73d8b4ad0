//! How control moves between frames: calls, `yield`, `return`, and resuming a continuation.

use std::mem;

use crate::classes::{Classes, Method};
use crate::fault::Fault;
use crate::machine::{Frame, Machine, Task};
use crate::program::Function;
use crate::scope::Scope;
use crate::shared::Shared;
use crate::value::{Closure, Continuation, Value};
use crate::{arithmetic, primitives};

/// The calls that may be open at once.
const MAX_CALLS: usize = 100_000;

impl Machine<'_> {
    /// Calls a method. Its result becomes an operand of the present frame, at once or when the callee leaves.
    pub fn send(
        &mut self,
        receiver: Value,
        name: &str,
        arguments: Vec<Value>,
        block: Option<Closure>,
    ) -> Result<(), Fault> {
        // The prelude counts with the built-in operators, so that reopening `Integer` does not break `times`.
        if let (None, &Value::Integer(left), &[Value::Integer(right)]) = (self.frame.at, &receiver, &arguments[..])
            && let Some(result) = arithmetic::binary(left, name, right)
        {
            self.push(result?);
            return Ok(());
        }
        match self.classes.find(receiver.class(), name) {
            None => Err(Fault::new(format!("undefined method `{name}` for {}", receiver.class()))),
            Some(Method::Defined(function)) => self.enter(name, &function, Scope::new(receiver), arguments, block),
            Some(Method::Control) => self.control(receiver, arguments, block),
            Some(Method::Primitive(arity)) if arity != arguments.len() => {
                Err(Fault::arguments(name, arity, arguments.len()))
            }
            Some(Method::Primitive(_)) => {
                self.schedule(block.map(Task::Drive));
                self.push(primitives::call(&self.classes, &receiver, name, &arguments)?);
                Ok(())
            }
        }
    }

    fn control(&mut self, receiver: Value, mut arguments: Vec<Value>, block: Option<Closure>) -> Result<(), Fault> {
        match receiver {
            Value::Class(class) if !Classes::is_built_in(&class) => {
                let object = Value::Object(class, Shared::default());
                self.schedule([Task::Discard, Task::Push(object.clone())]);
                self.send(object, "initialize", arguments, block)
            }
            Value::Lambda(closure) => self.enter("call", &closure.function, closure.scope.inner(), arguments, block),
            Value::Continuation(_) if arguments.len() > 1 => Err(Fault::arguments("call", "0 or 1", arguments.len())),
            Value::Continuation(continuation) => match (arguments.pop(), block) {
                (None, Some(block)) => {
                    self.push(Value::Continuation(continuation));
                    self.drive(block)
                }
                (answer, block) => {
                    self.schedule(block.map(Task::Drive));
                    self.resume(&continuation, answer.unwrap_or_default())
                }
            },
            _ => Err(Fault::new("a built-in class has no `new`")),
        }
    }

    /// Starts a function in `scope`. A block that it has no parameter for drives what it gives back.
    fn enter(
        &mut self,
        name: &str,
        function: &Function,
        scope: Scope,
        arguments: Vec<Value>,
        block: Option<Closure>,
    ) -> Result<(), Fault> {
        let (needed, given) = (function.parameters.len(), arguments.len());
        match function.rest {
            _ if function.is_block => {}
            Some(_) if given < needed => return Err(Fault::arguments(name, format!("{needed} or more"), given)),
            None if given != needed => return Err(Fault::arguments(name, needed, given)),
            _ => {}
        }
        let mut arguments = arguments.into_iter();
        for parameter in &function.parameters {
            scope.define(parameter, arguments.next().unwrap_or_default());
        }
        if let Some(rest) = &function.rest {
            scope.define(rest, Value::array(arguments.collect()));
        }
        match &function.block {
            Some(parameter) => scope.define(parameter, block.map_or(Value::Nil, Value::Lambda)),
            None => self.schedule(block.map(Task::Drive)),
        }
        self.open(Frame::new(scope, function.body))
    }

    fn open(&mut self, frame: Frame) -> Result<(), Fault> {
        if self.callers.len() == MAX_CALLS {
            return Err(Fault::new(format!("recursion too deep: over {MAX_CALLS} calls are open")));
        }
        self.callers.push(mem::replace(&mut self.frame, frame));
        Ok(())
    }

    /// One round of `while c.is_a?(Continuation); c = c.call(block.call(c.result)) end`, with `c` as the operand.
    pub fn drive(&mut self, block: Closure) -> Result<(), Fault> {
        match self.pop() {
            Value::Continuation(continuation) => {
                let result = continuation.borrow().result.clone();
                self.schedule([Task::Resume(continuation), Task::Drive(block.clone())]);
                self.enter("call", &block.function, block.scope.inner(), vec![result], None)
            }
            last => {
                self.push(last);
                Ok(())
            }
        }
    }

    /// Puts the frames back, with `answer` as the value of the `yield` that stopped them.
    pub fn resume(&mut self, continuation: &Shared<Continuation>, answer: Value) -> Result<(), Fault> {
        let frames = continuation.borrow_mut().frames.take();
        for frame in frames.ok_or_else(|| Fault::new("this continuation has already been called"))? {
            self.open(frame)?;
        }
        self.push(answer);
        Ok(())
    }

    /// Goes back to the caller of the method in which the running code is written, and gives the frames that it left.
    pub fn leave_method(&mut self, keyword: &str) -> Result<Vec<Frame>, Fault> {
        let home = self.frame.scope.outermost();
        let depth = match self.frame.scope.is(&home) {
            true => Some(self.callers.len()),
            false => self.callers.iter().rposition(|frame| frame.scope.is(&home)),
        };
        match depth {
            None => Err(Fault::new(format!("`{keyword}` in a method that is no longer running"))),
            Some(0) => Err(Fault::new(format!("`{keyword}` outside a method"))),
            Some(depth) => {
                let mut left = self.callers.split_off(depth);
                left.extend(self.callers.pop().map(|caller| mem::replace(&mut self.frame, caller)));
                Ok(left)
            }
        }
    }
}
