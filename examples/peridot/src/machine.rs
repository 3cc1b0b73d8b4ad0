//! The evaluator. All that remains to be done is data in [`Frame`]s, so a program cannot overflow the native stack,
//! and a continuation is just frames that were set aside.

use std::io::{self, Write};

use crate::classes::{Classes, Method, ROOT};
use crate::fault::Fault;
use crate::program::{Form, NodeId, Program};
use crate::scope::Scope;
use crate::shared::Shared;
use crate::value::{Closure, Continuation, Value};

/// One call of a method, a lambda or a block.
pub struct Frame {
    pub scope: Scope,
    /// The next is last. When none is left, the one operand is the call's result.
    tasks: Vec<Task>,
    operands: Vec<Value>,
    /// Where the latest node that can fail is in the program's text. Always `None` in the prelude.
    pub at: Option<usize>,
}

impl Frame {
    pub fn new(scope: Scope, body: NodeId) -> Self {
        Self { scope, tasks: vec![Task::Start(body)], operands: Vec::new(), at: None }
    }
}

pub enum Task {
    /// Evaluates a node, which leaves one operand.
    Start(NodeId),
    /// Completes a node whose parts have left their operands.
    Finish(NodeId),
    Discard,
    Push(Value),
    /// If the operand is a continuation, calls the block with its result and then resumes it, over and over.
    Drive(Closure),
    /// Resumes the continuation with the operand.
    Resume(Shared<Continuation>),
}

pub struct Machine<'p> {
    program: &'p Program,
    pub classes: Classes,
    /// The frame that is running.
    pub frame: Frame,
    /// The frames that wait for it, outermost first.
    pub callers: Vec<Frame>,
}

impl<'p> Machine<'p> {
    pub fn new(program: &'p Program) -> Self {
        let [prelude, main] = program.parts;
        let mut frame = Frame::new(Scope::new(Value::Object(ROOT.into(), Shared::default())), main);
        frame.tasks.extend([Task::Discard, Task::Start(prelude)]);
        Self { program, classes: Classes::new(), frame, callers: Vec::new() }
    }

    /// A fault inside the prelude is placed at the call that led there.
    pub fn run(mut self) -> Result<(), Fault> {
        loop {
            if let Some(task) = self.frame.tasks.pop() {
                let outcome = self.perform(task);
                outcome.map_err(|fault| fault.at(self.callers.iter().chain([&self.frame]).rev().find_map(|f| f.at)))?;
            } else if let Some(caller) = self.callers.pop() {
                let result = self.pop();
                self.frame = caller;
                self.push(result);
            } else {
                return io::stdout().flush().map_err(Fault::writing);
            }
        }
    }

    pub fn push(&mut self, value: Value) {
        self.frame.operands.push(value);
    }

    pub fn pop(&mut self) -> Value {
        self.frame.operands.pop().expect("each node leaves an operand")
    }

    fn pop_many(&mut self, count: usize) -> Vec<Value> {
        self.frame.operands.split_off(self.frame.operands.len() - count)
    }

    /// The tasks run in the order given, and before all that were scheduled earlier.
    pub fn schedule(&mut self, tasks: impl IntoIterator<Item = Task, IntoIter: DoubleEndedIterator>) {
        self.frame.tasks.extend(tasks.into_iter().rev());
    }

    fn perform(&mut self, task: Task) -> Result<(), Fault> {
        match task {
            Task::Start(id) => self.start(id),
            Task::Finish(id) => self.finish(id)?,
            Task::Discard => drop(self.pop()),
            Task::Push(value) => self.push(value),
            Task::Drive(block) => self.drive(block)?,
            Task::Resume(continuation) => {
                let answer = self.pop();
                self.resume(&continuation, answer)?;
            }
        }
        Ok(())
    }

    /// Schedules the parts that a node always needs, from left to right.
    fn start(&mut self, id: NodeId) {
        self.schedule([Task::Finish(id)]);
        match &self.program.node(id).form {
            Form::Assign(_, part)
            | Form::AssignField(_, part)
            | Form::And(part, _)
            | Form::Or(part, _)
            | Form::If { test: part, .. }
            | Form::While { test: part, .. }
            | Form::Yield(part)
            | Form::Return(part) => self.schedule([Task::Start(*part)]),
            Form::List(parts) => self.schedule(parts.iter().copied().map(Task::Start)),
            Form::Call { receiver, arguments, block, .. } => {
                self.schedule([receiver].into_iter().chain(arguments).chain(block).copied().map(Task::Start));
            }
            _ => {}
        }
    }

    fn finish(&mut self, id: NodeId) -> Result<(), Fault> {
        let node = self.program.node(id);
        self.frame.at = node.at.or(self.frame.at);
        match &node.form {
            Form::Literal(value) => self.push(value.clone()),
            Form::Receiver => self.push(self.frame.scope.receiver()),
            Form::Variable(name) => self.read_variable(name)?,
            Form::Field(name) => self.push(match self.frame.scope.receiver() {
                Value::Object(_, fields) => fields.borrow().get(name).cloned().unwrap_or_default(),
                _ => Value::Nil,
            }),
            Form::Constant(name) => {
                self.classes.check_exists(name)?;
                self.push(Value::Class(name.clone()));
            }
            Form::Assign(name, _) => self.frame.scope.assign(name, self.peek().clone()),
            Form::AssignField(name, _) => match self.frame.scope.receiver() {
                Value::Object(_, fields) => drop(fields.borrow_mut().insert(name.clone(), self.peek().clone())),
                other => return Err(Fault::new(format!("cannot set `@{name}`: {} has no fields", other.class()))),
            },
            Form::List(parts) => {
                let items = self.pop_many(parts.len());
                self.push(Value::array(items));
            }
            Form::Sequence(lines) => {
                self.push(Value::Nil);
                self.schedule(lines.iter().flat_map(|&line| [Task::Discard, Task::Start(line)]));
            }
            Form::And(_, right) if self.peek().is_true() => self.schedule([Task::Discard, Task::Start(*right)]),
            Form::Or(_, right) if !self.peek().is_true() => self.schedule([Task::Discard, Task::Start(*right)]),
            Form::And(..) | Form::Or(..) => {}
            Form::If { yes, no, .. } => {
                let branch = if self.pop().is_true() { yes } else { no };
                self.schedule([Task::Start(*branch)]);
            }
            Form::While { body, .. } => match self.pop().is_true() {
                true => self.schedule([Task::Start(*body), Task::Discard, Task::Start(id)]),
                false => self.push(Value::Nil),
            },
            Form::Call { name, arguments, block, .. } => {
                let block = if block.is_some() { self.pop_block()? } else { None };
                let (arguments, receiver) = (self.pop_many(arguments.len()), self.pop());
                self.send(receiver, name, arguments, block)?;
            }
            Form::Yield(_) => {
                let (result, frames) = (self.pop(), Some(self.leave_method("yield")?));
                self.push(Value::Continuation(Shared::new(Continuation { result, frames })));
            }
            Form::Return(_) => {
                let result = self.pop();
                self.leave_method("return")?;
                self.push(result);
            }
            Form::Lambda(function) => {
                self.push(Value::Lambda(Closure { function: function.clone(), scope: self.frame.scope.clone() }));
            }
            Form::Def(name, function) => {
                self.classes.define(ROOT, name, Method::Defined(function.clone()));
                self.push(Value::Nil);
            }
            Form::Class { name: class, parent, methods } => {
                self.classes.open(class, parent.as_ref())?;
                for (name, function) in methods {
                    self.classes.define(class, name, Method::Defined(function.clone()));
                }
                self.push(Value::Nil);
            }
        }
        Ok(())
    }

    fn peek(&self) -> &Value {
        self.frame.operands.last().expect("each node leaves an operand")
    }

    fn pop_block(&mut self) -> Result<Option<Closure>, Fault> {
        match self.pop() {
            Value::Lambda(closure) => Ok(Some(closure)),
            Value::Nil => Ok(None),
            other => Err(Fault::new(format!("a block must be a Lambda, and not {}", other.class()))),
        }
    }

    /// A name that is no variable is a call on `self`.
    fn read_variable(&mut self, name: &str) -> Result<(), Fault> {
        if let Some(value) = self.frame.scope.get(name) {
            self.push(value);
            return Ok(());
        }
        let receiver = self.frame.scope.receiver();
        match self.classes.find(receiver.class(), name) {
            Some(_) => self.send(receiver, name, Vec::new(), None),
            None => Err(Fault::new(format!("undefined variable or method `{name}`"))),
        }
    }
}
