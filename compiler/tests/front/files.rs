use amethyst_compiler::{NoFiles, Unit};
use amethyst_prologue::{FORMATS, STANDARD};

use crate::complaint;

fn grammar(text: &str) -> Unit {
    Unit::grammar("test.ame", text, None, &mut NoFiles).unwrap()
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
    assert_eq!(complaint(Unit::grammar("standard.ame", STANDARD, None, &mut NoFiles)), "fine");
    for format in FORMATS {
        assert_eq!(complaint(Unit::format(format.name)), "fine");
        assert_eq!(
            Unit::format(format.name).unwrap().describe(None).unwrap().name,
            format!("{}.start", format.grammar)
        );
    }
}
