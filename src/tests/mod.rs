//! Tests of what the library adds to the engines. What grammars mean is tested by the cases under `tests/`.

mod batches;
mod engines;
mod errors;
mod rows;
mod searches;

use crate::{Engine, Grammar, Parser};

/// A parser for each engine that is built, with the memo left to itself and with it always on.
fn parsers(grammar: &Grammar) -> Vec<Parser> {
    let engines = [Engine::Vm, if cfg!(feature = "jit") { Engine::Jit } else { Engine::Auto }];
    let settings = engines.into_iter().flat_map(|engine| [(engine, None), (engine, Some(true))]);
    settings.map(|(engine, memo)| grammar.parser().set_engine(engine).force_memo(memo).clone()).collect()
}

fn expression(source: &str) -> Vec<Parser> {
    parsers(&Grammar::expression(source).unwrap())
}

fn regex(source: &str) -> Vec<Parser> {
    parsers(&Grammar::regex(source).unwrap())
}

fn grammar(rules: &str) -> Vec<Parser> {
    parsers(&Grammar::new(&format!("amethyst Test {{\n{rules}\n}}")).unwrap())
}

#[test]
fn grammars_and_errors_are_shared_between_threads_and_parsers_move() {
    fn shared<T: Send + Sync>(value: T) -> T {
        value
    }
    let mut parser = shared(Grammar::expression("int").unwrap()).parser();
    let error = std::thread::spawn(move || parser.parse("x")).join().unwrap().unwrap_err();
    assert_eq!(shared(error).kind(), crate::ErrorKind::NoMatch);
}
