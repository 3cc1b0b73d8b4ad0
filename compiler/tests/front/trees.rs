use amethyst_compiler::Unit;
use amethyst_compiler::front::ame::ast::{Kind, Operand};

use crate::{rules, snapshot, tree};

#[test]
fn expressions() {
    snapshot("expressions", |text| tree(Unit::expression(text)));
}

#[test]
fn rule_heads() {
    snapshot("rules", |text| tree(rules(text)));
}

#[test]
fn the_row_is_the_visible_variables_or_the_result() {
    for (text, fields, row_is_result) in [
        ("r = a:x (b:y | c:z d:x)", "x y z", false),
        ("r = a:_x b:{it}:y c:@@z d:@>w", "y", false),
        ("r = a:'user-agent' b:'_id'", "user-agent _id", false),
        ("r = f(| a:x |) {y = 1} b", "x y", false),
        ("r = a:x -> x", "x", true),
        ("r(p) = a", "", true),
    ] {
        let entry = rules(text).unwrap().describe(None).unwrap();
        assert_eq!((&*entry.fields.join(" "), entry.row_is_result), (fields, row_is_result), "{text}");
    }
}

#[test]
fn parameters_come_first_and_appended_variables_are_marked() {
    let unit = rules("r(a:[.:inner], b) = x:[list] {more << 1} y:plain").unwrap();
    let (_, rule) = unit.entry(unit.tree(), None).unwrap();
    let variables: Vec<_> = rule.variables.iter().map(|variable| (variable.name.text, variable.appended)).collect();
    assert_eq!(
        variables,
        [("a", false), ("b", false), ("inner", false), ("list", true), ("more", true), ("plain", false)]
    );
}

#[test]
fn an_object_has_the_variables_on_its_own_path() {
    for (text, fields) in [
        ("r = a:x b:y @A | c:z d:x @B", ["x y", "z x"]),
        ("r = (a:x | b:y) @A c:z @B", ["x y", "x y z"]),
        ("r = a:x (b:y @A | c:z @B)", ["x y", "x z"]),
        ("r = &(a:u) b:v & c:x @A ~(d:w) e:_y f:{z = 1} @B", ["x", "x z"]),
        ("r(left) = a:right {@A} @B", ["left right", "left right"]),
    ] {
        let unit = rules(text).unwrap();
        let tree = unit.tree();
        let (mut pending, mut found) = (vec![unit.entry(tree, None).unwrap().1.body], Vec::new());
        while let Some(expr) = pending.pop() {
            pending.extend(expr.parts());
            if let Kind::Action(Operand::Code { code, .. }) = expr.kind {
                let names: Vec<_> =
                    tree.codes[code as usize].variables.iter().map(|variable| &*variable.name).collect();
                found.insert(0, names.join(" "));
            }
        }
        assert_eq!(found, fields, "{text}");
    }
}
