//! Rewrites of the IR, one a file. Those that need to know what follows a node work on the flow graph, in `flow`.

mod balance_fields;
mod factor_prefixes;
mod merge_sets;
mod seal_rounds;
mod word_runs;

pub(crate) use self::balance_fields::{Balance, balance_fields};
pub(crate) use self::factor_prefixes::factor_prefixes;
pub(crate) use self::merge_sets::merge_sets;
pub(crate) use self::seal_rounds::{alphabet, seal_round};
pub(crate) use self::word_runs::seal_word_runs;
