use amethyst_compiler::Unit;
use amethyst_prologue::{FORMATS, STANDARD};

use crate::complaint;

fn directory(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = directory.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    directory
}

fn grammar(text: &str) -> Unit {
    Unit::grammar("test.ame", text, None).unwrap()
}

#[test]
fn cycles_and_diamonds_load_each_file_once() {
    let directory = directory(&[
        (
            "main.ame",
            b"import 'lib/left.ame' import \"lib/right.ame\" amethyst Main < Left include Right { m = l r b }",
        ),
        ("lib/left.ame", b"import 'base.ame' amethyst Left < Base { l = b }"),
        ("lib/right.ame", b"import '../lib/base.ame' amethyst_module Right { r = b }"),
        ("lib/base.ame", b"import '../main.ame' amethyst Base { b = 'b' }"),
    ]);
    let unit = Unit::file(&directory.path().join("main.ame")).unwrap();
    assert_eq!(unit.rules(), ["Base.b", "Left.l", "Right.r", "Main.m"]);
    assert_eq!(complaint(Ok(unit)), "fine");
}

#[test]
fn a_file_that_cannot_be_read_is_named() {
    let directory = directory(&[("main.ame", b"import 'gone.ame'"), ("latin.ame", b"\n# caf\xE9")]);
    let error = |name| complaint(Unit::file(&directory.path().join(name)));
    assert!(error("main.ame").starts_with("«'gone.ame'» cannot read "));
    assert!(error("gone.ame").starts_with("cannot read "));
    assert!(error("latin.ame").ends_with("latin.ame: line 2 is not UTF-8"));
}

#[test]
fn a_grammar_is_the_same_however_it_was_saved() {
    let clean = "amethyst G {\n  a = 'é':x -> x # note\n  b = a\n}\n";
    let windows = format!("\u{FEFF}{}", clean.trim_end().replace('\n', "\r\n"));
    let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let directory = directory(&[("windows.ame", windows.as_bytes()), ("utf16.ame", &utf16)]);
    for name in ["windows.ame", "utf16.ame"] {
        assert_eq!(Unit::file(&directory.path().join(name)).unwrap().dump_ast(), grammar(clean).dump_ast());
    }
}

#[test]
fn modules_stand_between_a_grammar_and_its_parent() {
    let unit = grammar(
        "amethyst Child < Base include First, Shared include Last {}
         amethyst Base include Shared {}
         amethyst_module First include Inner {}
         amethyst_module Inner {} amethyst_module Shared {} amethyst_module Last {}",
    );
    let ancestry = "grammar Child < First < Inner < Last < Base < Shared < Amethyst";
    assert_eq!(unit.dump_ast().lines().next(), Some(ancestry));
}

#[test]
fn the_entry_is_start_or_the_first_rule_of_the_last_grammar() {
    let unit = grammar("amethyst A { x = . start = . } amethyst B { y = . z = . } amethyst_module M { w = . }");
    let entry = |rule| unit.describe(rule).map_or_else(|error| error.message, |entry| entry.name);
    assert_eq!(entry(None), "B.y");
    assert_eq!(entry(Some("x")), "A.x");
    assert_eq!(entry(Some("int")), "B.int");
    assert_eq!(entry(Some("A.start")), "A.start");
    assert_eq!(entry(Some("A.y")), "the grammar `A` has no rule `y`");
    assert_eq!(entry(Some("C.y")), "unknown grammar `C`");
    assert_eq!(
        grammar("amethyst A { x = . start = . } amethyst B < A { y = . }").describe(None).unwrap().name,
        "B.start"
    );
    assert_eq!(grammar("# nothing").describe(None).unwrap_err().message, "test.ame has no grammar");
}

#[test]
fn a_bundled_format_needs_no_import_and_can_be_hidden() {
    let heir = grammar("amethyst Mine < Access { client = $digit+ }");
    assert_eq!(heir.rules(), ["Mine.client"]);
    let fields = "client ident user time method path protocol request status bytes referer agent extra";
    assert_eq!(heir.describe(None).unwrap().fields.join(" "), fields);
    assert_eq!(complaint(Unit::expression("Access::time:at")), "fine");
    assert_eq!(
        grammar("amethyst Access { own = . } amethyst B < Access { b = . }").describe(None).unwrap().name,
        "B.b"
    );
    assert_eq!(complaint(Unit::format("acess")), "unknown format `acess`; did you mean `access`?");
}

#[test]
fn the_built_in_grammars_pass_the_checks() {
    assert_eq!(complaint(Unit::grammar("standard.ame", STANDARD, None)), "fine");
    for format in FORMATS {
        assert_eq!(complaint(Unit::format(format.name)), "fine");
        assert_eq!(
            Unit::format(format.name).unwrap().describe(None).unwrap().name,
            format!("{}.start", format.grammar)
        );
    }
}
