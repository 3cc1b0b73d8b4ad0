use std::panic::{AssertUnwindSafe, catch_unwind};
#[cfg(feature = "jit")]
use std::{
    sync::Arc,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::{Duration, Instant},
};

use super::{grammar, parsers, regex};
use crate::{Engine, ErrorKind, Grammar, Value};

/// What `Auto` ends up on.
const FASTEST: Engine = if cfg!(feature = "jit") { Engine::Jit } else { Engine::Vm };

#[test]
fn auto_starts_on_the_interpreter_and_all_parsers_share_the_native_code() {
    let grammar = Grammar::regex(r"^(\w+) (.*)$").unwrap();
    let (mut parser, line) = (grammar.parser(), format!("word {}", "x".repeat(995)));
    let engines = (0..20_000).map(|_| {
        assert_eq!(parser.row(&line).unwrap().unwrap().span(1), Some(5..1000));
        parser.engine_used()
    });
    let mut engines: Vec<_> = engines.collect();
    engines.dedup();
    assert_eq!((engines[0], engines[engines.len() - 1]), (Engine::Vm, FASTEST));
    assert!(engines.len() <= 2);

    let mut other = grammar.parser();
    other.row("a b").unwrap();
    assert_eq!(other.engine_used(), FASTEST);
    other.set_engine(Engine::Vm).row("a b").unwrap();
    assert_eq!(other.engine_used(), Engine::Vm);
}

#[test]
fn auto_compiles_at_once_for_a_long_input_or_a_hint_of_one() {
    let parser = || Grammar::regex("^a*$").unwrap().parser();
    let (mut long, mut hinted) = (parser(), parser());
    assert!(long.row(&vec![b'a'; 20 << 20]).unwrap().is_some());
    assert!(hinted.set_size_hint(1 << 30).row("a").unwrap().is_some());
    assert_eq!((long.engine_used(), hinted.engine_used()), (FASTEST, FASTEST));
}

#[test]
#[cfg(feature = "jit")]
fn a_long_match_moves_to_its_hot_rules_without_starting_again() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counted = calls.clone();
    let count = move |_: &[Value]| Ok(Value::from(counted.fetch_add(1, Relaxed) as i64));
    let source = "amethyst Lists {
      start = &{count()} (rare | list)* -> 1
      list  = '(' list* ')'
      rare  = '[' rare* ']'
    }";
    let grammar = Grammar::builder().function("count", count).grammar(source).unwrap();
    let mut parser = grammar.parser();
    assert_eq!(parser.compile_in_background(false).parse("[[]](())").unwrap(), Value::from(1));
    assert_eq!((parser.engine_used(), grammar.native_rules()), (Engine::Vm, Vec::new()));
    assert_eq!(parser.parse(format!("[[]]({})[]", "(()())".repeat(100_000))).unwrap(), Value::from(1));
    assert_eq!((parser.engine_used(), grammar.native_rules()), (Engine::Jit, vec!["list".to_owned()]));
    assert_eq!(calls.load(Relaxed), 2);
}

#[test]
#[cfg(feature = "jit")]
fn hot_rules_are_compiled_on_another_thread() {
    let grammar = Grammar::new("amethyst Lists { start = '(' start* ')' }").unwrap();
    let (mut parser, text) = (grammar.parser(), format!("({})", "()".repeat(30_000)));
    assert!(parser.parse_prefix(&text).unwrap().is_some());
    let deadline = Instant::now() + Duration::from_secs(60);
    while grammar.native_rules().is_empty() {
        assert!(Instant::now() < deadline, "no thread has compiled the rule");
        std::thread::yield_now();
    }
}

#[test]
#[cfg(feature = "jit")]
fn a_program_too_large_for_one_function_is_native_from_its_first_match() {
    let grammar = Grammar::regex("^(?:a(?:b|cd)){15000}$|^x").unwrap();
    assert!(grammar.0.programs.first().unwrap().program().size() > 40_000);
    let mut parser = grammar.parser();
    for (text, matches) in [("x".to_owned(), true), ("abacd".repeat(200), false)] {
        assert_eq!(parser.set_engine(Engine::Jit).row(&text).unwrap().is_some(), matches);
        assert_eq!(parser.engine_used(), Engine::Jit);
    }
}

#[test]
#[cfg(not(feature = "jit"))]
fn asking_for_native_code_that_is_not_built_is_an_error() {
    let error = Grammar::expression("int").unwrap().parser().set_engine(Engine::Jit).parse("1").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Setting);
    assert_eq!(error.message(), "native code is not available: Amethyst was built without the feature `jit`");
}

#[test]
fn a_wasteful_match_is_repeated_with_the_memo() {
    let text = format!("{}!a", "a".repeat(2000));
    for mut parser in regex("^(a|aa)+$") {
        assert!(parser.force_automata(Some(false)).row(&text).unwrap().is_none());
        assert!((2000..500_000).contains(&parser.steps()), "{}", parser.steps());
        assert_eq!(parser.force_memo(Some(false)).row(&text).unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn a_rule_can_be_applied_by_a_name_from_the_input() {
    for mut parser in grammar("start = $alpha+:name ' ' apply(name)\nanswer = '?' -> 42") {
        assert_eq!(parser.parse("answer ?").unwrap(), Value::from(42));
        assert_eq!(parser.parse("answer !").unwrap_err().position().unwrap().column, 8);
    }
}

#[test]
fn a_panic_in_a_host_function_reaches_the_caller_and_leaves_the_parser_usable() {
    let strict = |arguments: &[Value]| {
        assert!(arguments[0] != Value::from(0), "zero");
        Ok(arguments[0].clone())
    };
    let grammar = Grammar::builder().function("strict", strict).expression("int:n &{strict(n)} ';'* -> n").unwrap();
    for mut parser in parsers(&grammar) {
        let payload = catch_unwind(AssertUnwindSafe(|| parser.parse("0"))).unwrap_err();
        assert_eq!(payload.downcast_ref::<&str>(), Some(&"zero"));
        assert_eq!(parser.parse("7").unwrap(), Value::from(7));
    }
}

#[test]
fn each_number_of_arguments_has_its_own_program() {
    for mut parser in grammar("start(*numbers) = 'x' -> numbers.size") {
        for count in [2, 0, 5, 2] {
            assert_eq!(parser.parse_with("x", &vec![Value::NIL; count]).unwrap(), Value::from(count as i64));
        }
    }
    for mut parser in grammar("start(n) = 'x' -> n") {
        assert_eq!(parser.parse("x").unwrap_err().kind(), ErrorKind::Grammar);
        assert_eq!(parser.row("x").unwrap_err().kind(), ErrorKind::Grammar);
    }
}

#[test]
fn only_the_last_successful_match_has_output() {
    for mut parser in grammar("start = (int:n {puts 6 / n} ',')+") {
        for (text, printed) in [("1,2,", "6\n3\n"), ("1,2", ""), ("3,", "2\n"), ("1,0,", "")] {
            assert_eq!(parser.parse(text).is_ok(), !printed.is_empty());
            assert_eq!(parser.output(), printed.as_bytes());
        }
    }
}

#[test]
#[cfg(feature = "jit")]
fn a_parser_that_compiles_aside_answers_meanwhile_and_then_changes_over() {
    let (mut parser, line) = (Grammar::regex(r"^(\w+) (.*)$").unwrap().parser(), format!("word {}", "x".repeat(995)));
    parser.compile_in_background(true);
    let is_interpreted = |_: &u32| {
        assert_eq!(parser.row(&line).unwrap().unwrap().span(1), Some(5..1000));
        parser.engine_used() == Engine::Vm
    };
    assert!((1..100_000_000).contains(&(0..100_000_000).take_while(is_interpreted).count()));
}

#[test]
#[cfg(feature = "jit")]
fn a_large_program_is_compiled_by_its_hot_paths_and_still_matches_the_others() {
    let words = Vec::from_iter((0..120).map(|number| format!("w{number}=(\\d+);{number}")));
    let mut parser = Grammar::regex(&format!("^(?:{})$", words.join("|"))).unwrap().parser();
    parser.set_size_hint(1 << 30).set_compile_cost(Some(100_000)).compile_in_background(false);
    let mut natives = Vec::new();
    // Each word in turn is all that the log has, so each leaves the paths that have been compiled.
    for number in (0..6).flat_map(|number| [number; 2000]) {
        let line = format!("w{number}=42;{number}");
        assert_eq!(parser.row(&line).unwrap().unwrap().span(number), Some(3..5));
        let native = parser.settings.programs().first().unwrap().tiers.native(true);
        natives.extend(native.map(|native| std::ptr::from_ref(native).addr()));
    }
    natives.dedup();
    assert_eq!(natives.len(), 4, "three generations, and then the whole");
}
