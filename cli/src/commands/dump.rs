//! `ame dump`: prints what the compiler makes of a pattern.

use std::path::PathBuf;

use amethyst::Stage;
use clap::{Args, ValueEnum};

use crate::console;
use crate::options::PatternOptions;
use crate::status::{Failure, Status};

const AFTER_HELP: &str = r"Examples:
  ame dump bytecode -f access
  ame dump asm --regex '^(\S+) (\d+)$'
  ame dump ir calculator.ame -r sum";

#[derive(Args)]
#[command(after_help = AFTER_HELP)]
pub(crate) struct Dump {
    /// The stage to print
    #[arg(value_enum)]
    stage: StageName,

    /// A grammar file, as with --grammar
    file: Option<PathBuf>,

    #[command(flatten)]
    patterns: PatternOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum StageName {
    /// The syntax tree
    Ast,
    /// The intermediate representation, after its rewrites
    Ir,
    /// What the interpreter runs
    Bytecode,
    /// What the JIT hands to Cranelift
    Clif,
    /// The native code
    Asm,
    /// The rules and loops that become native code one by one, with their instructions
    Units,
}

impl Dump {
    pub(crate) fn run(mut self) -> Result<Status, Failure> {
        let stage = match self.stage {
            StageName::Ast => Stage::Ast,
            StageName::Ir => Stage::Ir,
            StageName::Bytecode => Stage::Bytecode,
            StageName::Clif => Stage::Clif,
            StageName::Asm => Stage::Asm,
            StageName::Units => Stage::Units,
        };
        if let Some(file) = self.file {
            self.patterns.prepend_grammar(file);
        }
        let patterns = self.patterns.compile_some()?;
        for pattern in &patterns {
            if patterns.len() > 1 {
                console::result(&format!("==> {} <==\n", console::one_line(&pattern.label)))?;
            }
            console::result(&format!("{}\n", pattern.grammar.dump(stage)?.trim_end()))?;
        }
        Ok(Status::Done)
    }
}
