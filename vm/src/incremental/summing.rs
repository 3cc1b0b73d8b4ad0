//! Computes the net result of a piece's effects, so that one entry of the trail can stand for them all.
//!
//! The effects run in a separate store that holds nothing but the piece's inputs. Afterwards that store shows which
//! variables they set and what they appended to each list. `unit` has made sure that they read no other variable, so
//! the result is valid wherever the inputs are the same.

use std::sync::Arc;

use amethyst_values::internals::ValueExt;
use amethyst_values::value::{Closure, Kind, Value};

use super::Annotation;
use super::piece::{Parts, Piece};
use super::recording::{Dependencies, Recorder, is_idle_marker};
use super::unit::Unit;
use crate::bytecode::effect::Var;
use crate::bytecode::program::Program;
use crate::evaluator::{ContextReads, Store};
use crate::machine::{ABORT, Run};

/// The value that each output starts with, to show whether the piece wrote it. No match makes this lambda.
const UNTOUCHED: Closure = Closure { code: u32::MAX, frame: u32::MAX, run: 0 };

impl Run<'_> {
    /// The values of the newest recorder's inputs after the first `count` entries of the trail.
    ///
    /// `None` if one is large. It is then likely to grow with each round, and no piece should keep a copy.
    pub(crate) fn inputs(&mut self, program: &Program, count: usize) -> Result<Option<Box<[Value]>>, u32> {
        let unit = self.newest_recorder().unit;
        let variables = self.document.programs[0].units.at(unit).map(|unit| unit.inputs.clone()).unwrap_or_default();
        if !variables.is_empty() {
            let length = std::mem::replace(&mut self.regs.trail_len, count);
            let outcome = self.evaluate(program, count, true);
            self.regs.trail_len = length;
            let asked = self.store.asked.take();
            self.newest_recorder().outer.asked |= asked;
            if outcome == ABORT {
                return Err(ABORT);
            }
        }
        let values = variables.into_iter().map(|var| self.store.get(var));
        Ok(values.map(|value| value.is_small().then(|| value.clone())).collect())
    }

    /// Makes the piece from the newest recorder's start to here. `None` if it could not safely be reused: for example
    /// if an input is large, or an action failed or read the whole text.
    pub(crate) fn sum_up(&mut self, program: &Program, extent: Dependencies) -> Result<Option<Arc<Piece>>, u32> {
        let Recorder { unit, marker, start, ref run, .. } = *self.newest_recorder();
        // The first entry above the marker replays the recorder's earlier pieces, if it has any.
        let first = usize::from(run.is_some()) + self.choices[marker].trail as usize;
        if self.document.limit.is_some_and(|limit| extent.reach > limit) {
            return Ok(None);
        }
        let Some(inputs) = self.inputs(program, first)? else { return Ok(None) };
        let Some(mut store) = self.run_apart(program, unit, &inputs, first) else { return Ok(None) };

        let (end, units) = (self.regs.pos, &self.document.programs[0].units);
        let asked = extent.asked | store.asked.take();
        let open = !self.choices[marker + 1..=self.regs.top].iter().all(|choice| is_idle_marker(program, choice));
        // When an open piece is run again, the watched range may be aligned differently and reach farther. The slack
        // lets the piece be closed all the same.
        let slack = if open { 2 * self.regs.watch_length } else { 0 };
        let is_inside = |each: &Annotation| each.range().is_none_or(|range| start <= range.start && range.end <= end);
        let is_kept = store.get(Var::ERROR).is_nil()
            && !asked.has(ContextReads::SUBJECT)
            && store.annotations.iter().all(is_inside);
        let piece = units.at(unit).filter(|_| is_kept).map(|variables| {
            let mut take = |vars: &[Var], is_set: fn(&Value) -> bool| -> Vec<_> {
                vars.iter().map(|&var| (var, store.take(var))).filter(|(_, value)| is_set(value)).collect()
            };
            let outputs = take(&variables.outputs, |value| value.as_lambda() != Some(UNTOUCHED));
            let lists = take(&variables.lists, |value| !value.is_nil());
            let mut values = inputs.iter().chain(outputs.iter().chain(&lists).map(|(_, value)| value));
            let has_origins = units.keeps_origins && values.any(may_hold_text);
            let annotations: Box<[_]> = store.annotations.drain(..).map(|it| it.moved(start.wrapping_neg())).collect();
            Arc::new(Piece {
                unit,
                length: end - start,
                reach: extent.reach.max(end) + slack - start,
                depth: extent.depth.saturating_sub(self.depth()),
                open: open.into(),
                pinned: (asked.has(ContextReads::POSITION) || has_origins).then_some(start),
                inputs,
                outputs: outputs.into(),
                lists: lists.into(),
                holds: annotations.iter().fold(Default::default(), |all, each| all | each.holds()),
                parts: Parts::Leaf(annotations),
            })
        });
        let is_pinned = piece.as_ref().is_some_and(|piece| piece.pinned.is_some());
        self.newest_recorder().outer.asked |= if is_pinned { asked | ContextReads::POSITION } else { asked };
        store.reset(0);
        self.piece_store = store;
        Ok(piece)
    }

    /// Runs the trail from entry `first` on in the separate store, and returns that store. `None` if a limit is passed.
    fn run_apart(&mut self, program: &Program, unit: u32, inputs: &[Value], first: usize) -> Option<Store> {
        let Unit { inputs: variables, outputs, frame, .. } = self.document.programs[0].units.at(unit)?;
        let mut store = std::mem::take(&mut self.piece_store);
        store.reset(program.draft.globals as usize);
        store.open(*frame, None);
        outputs.iter().for_each(|&var| store.set(var, Value::lambda(UNTOUCHED)));
        variables.iter().zip(inputs).for_each(|(&var, value)| store.set(var, value.clone()));
        self.evaluate_in(&mut store, program, first).then_some(store)
    }
}

fn may_hold_text(value: &Value) -> bool {
    !matches!(value.kind(), Kind::Nil | Kind::Bool | Kind::Integer | Kind::Float)
}
