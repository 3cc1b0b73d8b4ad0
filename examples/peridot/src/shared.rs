//! A shared, mutable cell whose drop does not recurse, however long a chain of cells it frees.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::rc::Rc;

thread_local! {
    /// The contents of dead cells, which the outermost drop frees one by one.
    static DEAD: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
    static IS_FREEING: Cell<bool> = const { Cell::new(false) };
}

#[derive(Default)]
pub struct Shared<T: Default + 'static>(Rc<RefCell<T>>);

impl<T: Default> Shared<T> {
    pub fn new(contents: T) -> Self {
        Self(Rc::new(RefCell::new(contents)))
    }

    /// Equal for the clones of one cell, and for no others.
    pub fn identity(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }
}

impl<T: Default> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Rc::clone(&self.0))
    }
}

impl<T: Default> Deref for Shared<T> {
    type Target = RefCell<T>;

    fn deref(&self) -> &RefCell<T> {
        &self.0
    }
}

impl<T: Default> Drop for Shared<T> {
    fn drop(&mut self) {
        let Some(last) = Rc::get_mut(&mut self.0) else { return };
        let contents = last.take();
        if IS_FREEING.replace(true) {
            return DEAD.with_borrow_mut(|dead| dead.push(Box::new(contents)));
        }
        drop(contents);
        while let Some(next) = DEAD.with_borrow_mut(Vec::pop) {
            drop(next);
        }
        IS_FREEING.set(false);
    }
}
