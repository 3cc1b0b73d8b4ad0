//! The options of every command that matches.

use amethyst::{Engine, Grammar, Parser};
use clap::{Args, ValueEnum, value_parser};

#[derive(Args)]
#[command(next_help_heading = "Engine")]
pub(crate) struct MatchOptions {
    /// How patterns are run; the output is the same
    #[arg(long, value_enum, default_value = "auto")]
    engine: EngineName,

    /// The limit on recursion that is not a loop, in calls [default: 10000]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    max_depth: Option<u32>,
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineName {
    /// Interpret at first, and compile a pattern once that pays
    Auto,
    /// Only the bytecode interpreter
    Vm,
    /// Native code from the start
    Jit,
}

impl MatchOptions {
    pub(crate) fn parser(&self, grammar: &Grammar) -> Parser {
        let mut parser = grammar.parser();
        parser.set_engine(match self.engine {
            EngineName::Auto => Engine::Auto,
            EngineName::Vm => Engine::Vm,
            EngineName::Jit => Engine::Jit,
        });
        if let Some(depth) = self.max_depth {
            parser.set_max_depth(depth);
        }
        parser
    }
}
