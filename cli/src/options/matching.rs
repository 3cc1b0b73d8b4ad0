//! The options of every command that matches.

use amethyst::{Engine, Grammar, Parser};
use clap::{Args, ValueEnum, value_parser};

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Engine")]
pub(crate) struct MatchOptions {
    /// How patterns are run; the output is the same
    #[arg(long, value_enum, default_value = "auto")]
    engine: EngineName,

    /// The limit on recursion that is not a loop, in calls [default: 10000]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    max_depth: Option<u32>,

    /// The limit on the steps of one match [default: 50 million, and 1000 for each byte]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    max_steps: Option<u64>,

    /// The limit on the memory of one match, such as 65536 or 256M [default: 1G]
    #[arg(long, value_name = "BYTES", value_parser = size)]
    max_memory: Option<usize>,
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
        if let Some(steps) = self.max_steps {
            parser.set_max_steps(steps);
        }
        if let Some(bytes) = self.max_memory {
            parser.set_max_memory(bytes);
        }
        parser
    }
}

fn size(text: &str) -> Result<usize, &'static str> {
    let unit = text.trim_start_matches(|digit: char| digit.is_ascii_digit());
    let count = text[..text.len() - unit.len()].parse::<usize>().ok().filter(|&count| count > 0);
    let scale = match unit.to_ascii_uppercase().as_str() {
        "" => Some(1),
        "K" | "KIB" => Some(1 << 10),
        "M" | "MIB" => Some(1 << 20),
        "G" | "GIB" => Some(1 << 30),
        _ => None,
    };
    let bytes = count.zip(scale).and_then(|(count, scale)| count.checked_mul(scale));
    bytes.ok_or("give a number of bytes above 0, which K, M or G may follow")
}
