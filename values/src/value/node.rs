//! The trait through which a grammar matches Rust's own types.

use std::any::Any;

use super::Value;

/// A Rust value that patterns can enter and actions can query. Wrap one with [`Value::host`].
///
/// Nodes may form cycles: they are compared and hashed by [`identity`](Node::identity), never by content.
pub trait Node: Any + Send + Sync {
    /// The name that a class pattern such as `Add` matches.
    fn class_name(&self) -> &str;

    /// Whether the node belongs to `class`. Override this to give nodes superclasses.
    fn is_a(&self, class: &str) -> bool {
        self.class_name() == class
    }

    /// What the pattern in `Add[ ... ]` is matched against.
    fn items(&self) -> Vec<Value> {
        Vec::new()
    }

    /// The value of `@name` or `node.name`, if there is such a field.
    fn field(&self, _name: &str) -> Option<Value> {
        None
    }

    /// The result of `@method(args)` or `node.method`, if there is such a method.
    ///
    /// It is asked before the built-in methods. By default a call without arguments reads a field.
    fn call(&self, method: &str, args: &[Value]) -> Option<Value> {
        if args.is_empty() { self.field(method) } else { None }
    }

    /// A number that is equal for two nodes exactly when they are the same node.
    ///
    /// The default is the address. Override it if nodes are handles that `items` makes on demand.
    fn identity(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }
}
