//! Arbitrary bytes as source text. It is refused with a message or it runs, and then the engines agree.

use amethyst::Engine;
use amethyst::internals::{GrammarExt, Rewrites};
use amethyst_compiler::Want;
use amethyst_vm::bytecode::program::{Mode, Variant};

use crate::answer::{Answer, ask};
use crate::comparison::Configuration;
use crate::tally::Tally;
use crate::trial::{Language, Pattern, Task, Trial};

const MAX_INPUT: usize = 64;
const MAX_DEPTH: u32 = 100;
const MAX_STEPS: u64 = 10_000;
const MAX_MEMORY: usize = 1 << 20;
/// The most instructions that are compiled to native code, which is slow for long programs.
const MAX_NATIVE: usize = 400;

/// The source ends at the first NUL, and the input follows that.
fn split(bytes: &[u8]) -> (String, &[u8]) {
    let mut parts = bytes.splitn(2, |&byte| byte == 0);
    let (source, input) = (parts.next().unwrap_or_default(), parts.next().unwrap_or(b"ab 12"));
    (String::from_utf8_lossy(source).into_owned(), &input[..input.len().min(MAX_INPUT)])
}

pub(crate) fn pattern(language: Language, bytes: &[u8], jit: bool, tally: &mut Tally) -> Result<(), String> {
    let (source, input) = split(bytes);
    run(&Pattern::new(language, source), input, jit, tally)
}

/// The action can read the input as a text, `x`, and as an array, `y`.
pub(crate) fn action(bytes: &[u8], jit: bool, tally: &mut Tally) -> Result<(), String> {
    let (code, input) = split(bytes);
    run(&Pattern::new(Language::Expression, format!("$(.*:y):x {{{code}}}")), input, jit, tally)
}

fn run(pattern: &Pattern, input: &[u8], jit: bool, tally: &mut Tally) -> Result<(), String> {
    let failure = |description: String| format!("{}\n  on {}\n  {description}", pattern.source, input.escape_ascii());
    let grammar = match pattern.grammar(Rewrites::default()).map_err(|error| error.to_string()) {
        Ok(grammar) => grammar,
        Err(message) if message.is_empty() || message.contains("invalid bytecode") => return Err(failure(message)),
        Err(_) => {
            tally.refused += 1;
            return Ok(());
        }
    };
    let program = jit.then(|| pattern.program(Want::Result, Mode::Text, Variant::default())).flatten();
    program.as_ref().inspect(|program| tally.note_instructions(program));
    let native = program.filter(|program| program.code().len() <= MAX_NATIVE).map(|_| (Engine::Jit, false));
    let trial = Trial::text(if pattern.language == Language::Regex { Task::Row } else { Task::Parse }, input);
    let answer = |configuration: Configuration| {
        let mut parser = configuration.parser(&grammar);
        ask(parser.set_max_depth(MAX_DEPTH).set_max_steps(MAX_STEPS).set_max_memory(MAX_MEMORY), &trial, &[])
    };
    let expected = answer(Configuration::new(Engine::Vm, false, true));
    tally.count(&trial.input, &expected);
    tally.note_rewrites(grammar.applied());
    for (engine, memoised) in [(Engine::Vm, true)].into_iter().chain(native) {
        let configuration = Configuration::new(engine, memoised, true);
        let found = answer(configuration);
        let met_limit = [&expected, &found].iter().any(|answer| matches!(answer, Answer::GaveUp(_)));
        if !met_limit && expected.to_string() != found.to_string() {
            return Err(failure(format!("[vm]: {expected}\n  [{configuration}]: {found}")));
        }
    }
    Ok(())
}
