//! Grammars that are read from the disk.

use amethyst_compiler::{NoFiles, Unit};
use amethyst_packages::FileLoader;

fn directory(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = directory.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    directory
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
    let unit = Unit::file(&directory.path().join("main.ame"), &mut FileLoader::default()).unwrap();
    assert_eq!(unit.rules(), ["Base.b", "Left.l", "Right.r", "Main.m"]);
    assert_eq!(unit.check(&[]), Ok(Vec::new()));
}

#[test]
fn a_file_that_cannot_be_read_is_named() {
    let directory = directory(&[("main.ame", b"import 'gone.ame'"), ("latin.ame", b"\n# caf\xE9")]);
    let load = |name| Unit::file(&directory.path().join(name), &mut FileLoader::default()).unwrap_err();
    let (error, import) = (|name| load(name).diagnostic.message, load("main.ame"));
    assert_eq!(import.sources.text(import.diagnostic.span.unwrap()), "'gone.ame'");
    assert!(error("main.ame").starts_with("cannot read "));
    assert_eq!(load("gone.ame").diagnostic.span, None);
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
        assert_eq!(
            Unit::file(&directory.path().join(name), &mut FileLoader::default()).unwrap().dump_ast(),
            Unit::grammar("test.ame", clean, None, &mut NoFiles).unwrap().dump_ast()
        );
    }
}
