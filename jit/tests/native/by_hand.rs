//! Programs with known answers, and the limits of the machine and of the back end.

use amethyst_jit::{JitError, Native};
use amethyst_vm::bytecode::charset::{ByteSet, CharSet};
use amethyst_vm::bytecode::instruction::Instruction::*;
use amethyst_vm::bytecode::look::Look;

use crate::assembler::{Assembler, any_but, bytes};
use crate::engines::{Engines, Outcome};

/// A match that ends at `end`, with slots from 1 on.
fn matched(end: usize, marks: &[usize]) -> Outcome {
    Outcome::Match(end, (0..7).map(|slot: usize| marks.get(slot.wrapping_sub(1)).copied().unwrap_or(0)).collect())
}

#[test]
fn fields_end_at_every_offset_of_a_window() {
    let (mut asm, field) = (Assembler::default(), any_but(";"));
    for slot in 1..=4 {
        asm.scan(&field).mark(slot).literal(";");
    }
    let mut engines = Engines::new(asm.scan(&field).look(Look::End).put(Accept).finish());
    for (first, second) in (0..140).flat_map(|first| [0, 1, 15, 31, 62, 63, 64].map(|second| (first, second))) {
        let text = format!("{};{};;x;yz", "a".repeat(first), "b".repeat(second));
        let both = first + second;
        assert_eq!(engines.run(text.as_bytes()), matched(text.len(), &[first, both + 1, both + 2, both + 4]));
        assert_eq!(engines.run(&text.as_bytes()[..both + 4]), Outcome::NoMatch);
    }
}

#[test]
fn a_narrower_field_is_not_taken_on_the_word_of_the_window() {
    let (mut asm, field, digits) = (Assembler::default(), any_but(";"), CharSet::of_bytes(bytes("0123456789")));
    let mut engines =
        Engines::new(asm.scan(&field).literal(";").scan(&digits).mark(1).literal(";").put(Accept).finish());
    for (first, second) in (0..70).flat_map(|first| [0, 3, 20, 70].map(|second| (first, second))) {
        let fields = format!("{};{}", "a".repeat(first), "7".repeat(second));
        assert_eq!(engines.run(format!("{fields};").as_bytes()), matched(fields.len() + 1, &[fields.len()]));
        assert_eq!(engines.run(format!("{fields}x;").as_bytes()), Outcome::NoMatch);
    }
}

#[test]
fn a_shape_takes_wide_digits_and_refuses_each_wrong_byte() {
    let (mut asm, digit) = (Assembler::default(), CharSet::of_chars([('0', '9'), ('٠', '٩')], false));
    asm.set(&digit).set(&digit).mark(1).literal(":").set(&digit).set(&digit).mark(2).literal(":").set(&digit);
    let mut engines = Engines::new(asm.put(Accept).finish());
    assert_eq!(engines.run(b"12:34:5"), matched(7, &[2, 5]));
    assert_eq!(engines.run("12:٣4:5".as_bytes()), matched(8, &[2, 6]));
    for (at, wrong) in (0..7).flat_map(|at| [b'/', b';', 0xB0].map(|wrong| (at, wrong))) {
        let mut text = *b"12:34:5";
        text[at] = wrong;
        assert_eq!(engines.run(&text), Outcome::NoMatch);
        assert_eq!(engines.run(&b"12:34:5"[..at]), Outcome::NoMatch);
    }
}

#[test]
fn a_line_end_is_found_at_every_offset_of_the_rest() {
    let mut asm = Assembler::default();
    let mut engines = Engines::new(asm.scan(&any_but(";")).literal(";").scan(&any_but("\n")).put(Accept).finish());
    for length in [2, 63, 64, 65, 127, 128, 129, 511, 512, 513, 640] {
        for (lead, line_end) in
            [0, length / 2, length - 1].into_iter().flat_map(|lead| (0..length).map(move |at| (lead, at)))
        {
            let mut text = vec![b'\t'; length];
            (text[line_end], text[lead]) = (b'\n', b';');
            assert_eq!(engines.run(&text), matched(if line_end > lead { line_end } else { length }, &[]));
        }
    }
}

#[test]
fn only_a_match_that_must_reach_the_end_is_held_to_its_last_byte() {
    let digits = CharSet::of_chars([('0', '9'), ('٠', '٩')], false);
    let engines = |end: Option<Look>| {
        let mut asm = Assembler::default();
        asm.scan(&any_but("=")).literal("=").scan(&digits);
        end.into_iter().for_each(|look| _ = asm.look(look));
        Engines::new(asm.put(Accept).finish())
    };
    let (mut whole, mut prefix) = (engines(Some(Look::End)), engines(None));
    for text in ["a=", "a=1", "=1٣"] {
        assert_eq!(whole.run(text.as_bytes()), matched(text.len(), &[]));
        for longer in [format!("{text}x"), format!("{text}é")] {
            assert_eq!(whole.run(longer.as_bytes()), Outcome::NoMatch);
            assert_eq!(prefix.run(longer.as_bytes()), matched(text.len(), &[]));
        }
    }
    assert_eq!(whole.run(b""), Outcome::NoMatch);
    let mut optional = Engines::new(Assembler::default().scan(&digits).look(Look::End).put(Accept).finish());
    assert_eq!(optional.run(b""), matched(0, &[]));
}

#[test]
fn a_span_gives_back_to_the_last_place_that_works() {
    let mut asm = Assembler::default();
    let mut engines = Engines::new(asm.span(&CharSet::ANY, bytes("]")).mark(1).literal("] [").put(Accept).finish());
    for (before, after) in (0..70).flat_map(|before| (0..70).step_by(3).map(move |after| (before, after))) {
        let text = format!("{}] [{}]", "x".repeat(before), "y".repeat(after));
        assert_eq!(engines.run(text.as_bytes()), matched(before + 3, &[before]));
    }
}

#[test]
fn a_search_finds_its_literal_among_false_starts() {
    let mut asm = Assembler::default();
    let [head, attempt, onward] = [(); 3].map(|()| asm.label());
    asm.bind(head).scan(&any_but("n")).switch(&[(attempt, bytes("n")), (onward, ByteSet::BYTES)]);
    asm.bind(attempt).mark(1).literal("needle in the Hay").put(Accept);
    let mut engines = Engines::new(asm.bind(onward).set(&CharSet::ANY).put(Many { target: head }).finish());
    for before in 0..100 {
        let text = format!("{}needle in the Hay", &"nneedle in the H".repeat(9)[..before]);
        assert_eq!(engines.run(text.as_bytes()), matched(text.len(), &[before]));
        assert_eq!(engines.run(&text.as_bytes()[..text.len() - 1]), Outcome::NoMatch);
    }
}

#[test]
fn one_long_attempt_is_not_taken_for_waste() {
    let mut asm = Assembler::default();
    let [head, next] = [(); 2].map(|()| asm.label());
    asm.bind(head).put(Nested { otherwise: Some(next) }).literal("<").scan(&any_but(">")).put(Fail);
    let engines = Engines::new(asm.bind(next).set(&CharSet::ANY).put(Many { target: head }).finish());
    assert_eq!(engines.native(format!("<{}", "a".repeat(50_000)).as_bytes()).0, Outcome::NoMatch);
}

#[test]
fn a_switch_tries_sixty_four_alternatives_in_order() {
    let mut asm = Assembler::default();
    let alternatives: Vec<_> = (0..64).map(|index| (asm.label(), ByteSet::range(index, 255))).collect();
    asm.switch(&alternatives);
    for (number, &(label, _)) in (0..).zip(&alternatives) {
        asm.bind(label).put(Put { slot: 1, number }).set(&CharSet::ANY).literal([number as u8]).put(Accept);
    }
    let mut engines = Engines::new(asm.finish());
    for (first, second) in (0..66).flat_map(|first| (0..66).map(move |second| (first, second))) {
        let expected = if second <= first.min(63) { matched(2, &[second.into()]) } else { Outcome::NoMatch };
        assert_eq!(engines.run(&[first, second]), expected);
    }
}

#[test]
fn the_stacks_grow_and_unwind() {
    let mut asm = Assembler::default();
    let [head, body, exit] = [(); 3].map(|()| asm.label());
    asm.bind(head).switch(&[(body, ByteSet::BYTES), (exit, ByteSet::ALL)]);
    asm.bind(body).effect(1).set(&CharSet::ANY).put(Many { target: head });
    let mut engines = Engines::new(asm.bind(exit).literal("b").put(Accept).finish());
    assert_eq!(engines.run(format!("aaab{}", "a".repeat(50_000)).as_bytes()), matched(4, &[2]));
}

#[test]
fn recursion_stops_at_the_depth_limit() {
    let mut asm = Assembler::default();
    let [rule, deeper, done] = [(); 3].map(|()| asm.label());
    asm.call(rule, None).put(Accept).bind(rule).switch(&[(deeper, bytes("(")), (done, !bytes("("))]);
    asm.bind(deeper).literal("(").call(rule, None).literal(")").bind(done).put(Return);
    let mut engines = Engines::new(asm.finish());
    let nest = |depth: usize| "(".repeat(depth) + &")".repeat(depth);
    assert_eq!(engines.run(nest(9_999).as_bytes()), matched(19_998, &[]));
    assert_eq!(engines.run(nest(10_000).as_bytes()), Outcome::TooDeep);
}

/// A loop over the text that does `attempt` at each byte.
fn at_every_byte(attempt: impl Fn(&mut Assembler, u32)) -> Engines {
    let mut asm = Assembler::default();
    let [head, next] = [(); 2].map(|()| asm.label());
    attempt(asm.bind(head), next);
    Engines::new(asm.bind(next).set(&CharSet::ANY).put(Many { target: head }).finish())
}

#[test]
fn every_kind_of_quadratic_work_is_charged() {
    let letters = CharSet::of_bytes(bytes("a"));
    let failing_scan = at_every_byte(|asm, next| {
        asm.put(Nested { otherwise: Some(next) }).scan(&letters).put(Fail);
    });
    let lookahead = at_every_byte(|asm, _| {
        asm.put(Nested { otherwise: None }).scan(&letters).put(Cut { rewind: true, forget: true });
    });
    let fruitless_span = at_every_byte(|asm, next| {
        asm.put(Nested { otherwise: Some(next) }).span(&letters, bytes("b")).put(Fail);
    });
    for engines in [failing_scan, lookahead, fruitless_span] {
        assert_eq!(engines.native(&[b'a'; 20]).0, Outcome::NoMatch);
        let (outcome, steps) = engines.native(&[b'a'; 20_000]);
        assert_eq!(outcome, Outcome::TooMuchWork);
        assert!(steps < 40 * 20_000, "{steps}");
    }
}

#[test]
fn what_a_span_gives_back_is_charged() {
    let engines = Engines::new(Assembler::default().span(&CharSet::ANY, bytes("b")).put(Accept).finish());
    assert_eq!(engines.native(format!("b{}", "a".repeat(999)).as_bytes()), (matched(0, &[]), 1000));
}

#[test]
fn a_huge_program_is_refused() {
    let mut asm = Assembler::default();
    (0..100_000).for_each(|_| _ = asm.mark(1));
    assert!(matches!(Native::compile(asm.put(Accept).finish(), true), Err(JitError::TooLarge)));
}

#[test]
fn listings_show_tables_and_vectors() {
    let mut asm = Assembler::default();
    let alternatives: Vec<_> = (b'a'..=b'z').map(|letter| (asm.label(), ByteSet::range(letter, letter))).collect();
    asm.switch(&alternatives);
    for (number, &(label, _)) in (0..).zip(&alternatives) {
        asm.bind(label).put(Put { slot: 1, number }).scan(&any_but(" ")).put(Accept);
    }
    let program = asm.finish();
    let clif = amethyst_jit::clif(&program).unwrap();
    assert!(clif.contains("br_table") && clif.contains("vhigh_bits"), "{clif}");
    #[cfg(all(feature = "asm", target_arch = "x86_64"))]
    {
        let listing = amethyst_jit::asm(&program).unwrap();
        assert!(
            listing.contains("pmovmskb") && listing.contains("; 2: Scan") && !listing.contains("(bad)"),
            "{listing}"
        );
        assert_eq!(listing.matches("  dd  ").count(), 27, "{listing}");
    }
}
