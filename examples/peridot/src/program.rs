//! A program as a flat list of typed nodes, so that neither building nor dropping it recurses.

use std::collections::VecDeque;
use std::rc::Rc;

use amethyst::{Kind, Value as Tree};

use crate::value::Value;

pub type Name = Rc<str>;

/// An index into a [`Program`].
#[derive(Clone, Copy)]
pub struct NodeId(usize);

pub struct Node {
    /// The offset in the program's text. Only nodes that can fail have one, and none in the prelude has.
    pub at: Option<usize>,
    pub form: Form,
}

pub enum Form {
    Literal(Value),
    Receiver,
    Variable(Name),
    Field(Name),
    Constant(Name),
    Assign(Name, NodeId),
    AssignField(Name, NodeId),
    List(Vec<NodeId>),
    Sequence(Vec<NodeId>),
    And(NodeId, NodeId),
    Or(NodeId, NodeId),
    If { test: NodeId, yes: NodeId, no: NodeId },
    While { test: NodeId, body: NodeId },
    Call { receiver: NodeId, name: Name, arguments: Vec<NodeId>, block: Option<NodeId> },
    Yield(NodeId),
    Return(NodeId),
    Lambda(Rc<Function>),
    Def(Name, Rc<Function>),
    Class { name: Name, parent: Option<Name>, methods: Vec<(Name, Rc<Function>)> },
}

/// The code of a method, a lambda or a block.
pub struct Function {
    pub parameters: Vec<Name>,
    pub rest: Option<Name>,
    pub block: Option<Name>,
    pub body: NodeId,
    /// A block takes any number of arguments.
    pub is_block: bool,
}

pub struct Program {
    nodes: Vec<Node>,
    /// The prelude, and then the user's text.
    pub parts: [NodeId; 2],
}

impl Program {
    pub fn new(prelude: Tree, main: Tree) -> Self {
        let mut builder = Builder::default();
        let parts = [builder.add(&prelude, false), builder.add(&main, true)];
        Self { nodes: builder.nodes, parts }
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0]
    }
}

/// Numbers the trees breadth first: a child has its id as soon as it joins the queue.
#[derive(Default)]
struct Builder {
    nodes: Vec<Node>,
    queue: VecDeque<Tree>,
    count: usize,
}

impl Builder {
    fn add(&mut self, root: &Tree, keeps_offsets: bool) -> NodeId {
        let id = self.child(root);
        while let Some(tree) = self.queue.pop_front() {
            let (at, form) = self.convert(&tree);
            let at = at.and_then(|at| usize::try_from(at).ok()).filter(|_| keeps_offsets);
            self.nodes.push(Node { at, form });
        }
        id
    }

    fn child(&mut self, tree: &Tree) -> NodeId {
        self.queue.push_back(tree.clone());
        self.count += 1;
        NodeId(self.count - 1)
    }

    fn children(&mut self, trees: &Tree) -> Vec<NodeId> {
        trees.items().map(|tree| self.child(&tree)).collect()
    }

    fn convert(&mut self, tree: &Tree) -> (Option<i64>, Form) {
        if tree.kind() != Kind::Object {
            return (None, Form::Literal(literal(tree)));
        }
        let items = Vec::from_iter(tree.items());
        let form = match (tree.class_name(), &items[..]) {
            ("Self", []) => Form::Receiver,
            ("Variable", [_, text]) => Form::Variable(name(text)),
            ("Field", [text]) => Form::Field(name(text)),
            ("Constant", [_, text]) => Form::Constant(name(text)),
            ("Assign", [target, value]) => Form::Assign(name(target), self.child(value)),
            ("AssignField", [_, target, value]) => Form::AssignField(name(target), self.child(value)),
            ("List", [values]) => Form::List(self.children(values)),
            ("Sequence", [lines]) => Form::Sequence(self.children(lines)),
            ("If", [test, yes, no]) => {
                return (None, Form::If { test: self.child(test), yes: self.child(yes), no: self.child(no) });
            }
            ("While", [test, body]) => return (None, Form::While { test: self.child(test), body: self.child(body) }),
            ("Binary", [_, left, sign, right]) => match (self.child(left), sign.as_str(), self.child(right)) {
                (left, Some("&&"), right) => Form::And(left, right),
                (left, Some("||"), right) => Form::Or(left, right),
                (receiver, _, right) => Form::Call { receiver, name: name(sign), arguments: vec![right], block: None },
            },
            ("Call", [_, receiver, method, arguments, block]) => Form::Call {
                receiver: self.child(receiver),
                name: name(method),
                arguments: self.children(arguments),
                block: (!block.is_nil()).then(|| self.child(block)),
            },
            ("Yield", [_, value]) => Form::Yield(self.child(value)),
            ("Return", [_, value]) => Form::Return(self.child(value)),
            ("Lambda", [parameters, body]) => Form::Lambda(self.function(parameters, body, false)),
            ("Block", [parameters, body]) => Form::Lambda(self.function(parameters, body, true)),
            ("Def", _) => {
                let (name, function) = self.method(tree);
                Form::Def(name, function)
            }
            ("Class", [_, class, parent, methods]) => Form::Class {
                name: name(class),
                parent: parent.as_str().map(Name::from),
                methods: item(methods, 0).items().map(|method| self.method(&method)).collect(),
            },
            (class, _) => unreachable!("the grammars make no such `{class}`"),
        };
        (items.first().and_then(Tree::as_i64), form)
    }

    fn method(&mut self, definition: &Tree) -> (Name, Rc<Function>) {
        (name(&item(definition, 0)), self.function(&item(definition, 1), &item(definition, 2), false))
    }

    fn function(&mut self, parameters: &Tree, body: &Tree, is_block: bool) -> Rc<Function> {
        Rc::new(Function {
            parameters: item(parameters, 0).items().map(|parameter| name(&parameter)).collect(),
            rest: item(parameters, 1).as_str().map(Name::from),
            block: item(parameters, 2).as_str().map(Name::from),
            body: self.child(body),
            is_block,
        })
    }
}

fn item(tree: &Tree, index: usize) -> Tree {
    tree.get(index).unwrap_or_default()
}

fn name(tree: &Tree) -> Name {
    tree.as_str().unwrap_or_default().into()
}

fn literal(tree: &Tree) -> Value {
    let text = || tree.as_str().map(Value::string);
    tree.as_i64().map(Value::Integer).or(tree.as_bool().map(Value::Boolean)).or_else(text).unwrap_or_default()
}
