//! Runs an expression of the action language on a joined row.

use amethyst::internals::FilterExt;
use amethyst::{Filter, Value};

use super::joined::{Joined, Names};
use super::listing::Lister;
use crate::question::Question;
use crate::write::Fault;

#[derive(Clone)]
pub(super) struct Expression {
    pub(super) filter: Filter,
    /// The slot of each of its variables.
    slots: Vec<usize>,
    /// Set if it reads the whole row.
    lister: Option<Box<Lister>>,
}

impl Expression {
    pub(super) fn new(filter: &Filter, question: &Question, names: &mut Names) -> Expression {
        let reads_all = filter.fields_read().is_none();
        names.reads_all |= reads_all;
        filter.paths().iter().for_each(|path| _ = names.watch(path));
        Expression {
            slots: filter.names().into_iter().map(|name| names.slot(name)).collect(),
            lister: reads_all.then(|| Box::new(Lister::whole(question, false, names))),
            filter: filter.clone(),
        }
    }

    pub(super) fn run(&mut self, row: &mut Joined<'_>) -> Result<Value, Fault> {
        let (values, whole) = self.filter.inputs();
        for (value, &slot) in values.iter_mut().zip(&self.slots) {
            *value = row.cell(slot)?.to_value();
        }
        if let Some((whole, lister)) = whole.zip(self.lister.as_mut()) {
            *whole = lister.list(row)?.to_value(row)?;
        }
        let keys_vary = row.sources.iter().any(|source| source.reader.record.result().is_some());
        self.filter.run(row.clock(), keys_vary).map_err(|error| Fault::Filter(error.message().to_owned()))
    }
}
