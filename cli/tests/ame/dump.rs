//! `ame dump`.

use std::collections::HashSet;

use crate::driver::Sandbox;

#[test]
fn each_stage_is_a_text_of_its_own() {
    let sandbox = Sandbox::new();
    let texts = HashSet::from(["ast", "ir", "bytecode", "clif", "asm"].map(|stage| {
        let ran = sandbox.run(&["dump", stage, "-f", "access"]);
        assert!(ran.status == 0 && ran.stderr.is_empty() && ran.stdout.lines().count() > 3, "{stage}: {ran:?}");
        ran.stdout
    }));
    assert_eq!(texts.len(), 5);
}

#[test]
fn a_grammar_file_needs_no_option() {
    let sandbox = Sandbox::new().with("g.ame", "amethyst G {\n  a = 'first'\n  b = 'second'\n}\n");
    let ran = sandbox.run(&["dump", "bytecode", "g.ame", "-r", "b"]);
    assert!(ran.stdout.contains("second") && !ran.stdout.contains("first"), "{ran:?}");
    assert_eq!(ran, sandbox.run(&["dump", "bytecode", "-g", "g.ame", "-r", "b"]));
}

#[test]
fn several_patterns_are_headed_by_their_options() {
    let ran = Sandbox::new().run(&["dump", "ir", "--regex", "a+", "-e", "int"]);
    let headings: Vec<_> = ran.stdout.lines().filter(|line| line.starts_with("==>")).collect();
    assert_eq!(headings, ["==> --regex a+ <==", "==> -e int <=="]);
}

#[test]
fn a_stage_and_a_pattern_are_needed() {
    Sandbox::new().run(&["dump", "ir"]).ends(2, &[]).says("no pattern");
    Sandbox::new().run(&["dump", "llvm", "-e", "int"]).ends(2, &[]).says("ast, ir, bytecode, clif, asm");
}
