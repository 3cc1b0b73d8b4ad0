//! Parsing again after an edit: `Document` and `Color`.

use std::ops::Range;

use amethyst::{Color, Document, Error, Grammar, Parser, Value};

#[test]
fn document_keeps_its_signatures() {
    let _: fn(&Parser, &str) -> Document = Document::new;
    let _: fn(&mut Document, usize, &str) -> Result<(), Error> = Document::insert;
    let _: fn(&mut Document, Range<usize>) -> Result<(), Error> = Document::delete;
    let _: fn(&mut Document, Range<usize>, &str) -> Result<(), Error> = Document::replace;
    let _: fn(&Document) -> usize = Document::len;
    let _: fn(&Document) -> bool = Document::is_empty;
    let _: fn(&Document) -> String = Document::text;
    let _: fn(&Document, Range<usize>) -> Result<String, Error> = Document::slice;
    let _: fn(&mut Document) -> Result<Value, Error> = Document::parse;
    let _: fn(&mut Document) -> Option<Value> = Document::recovered;
    let _: fn(&mut Document) -> Vec<u8> = Document::output;
    let _: fn(&mut Document) -> Vec<Range<usize>> = Document::changed_ranges;
    let _: fn(&mut Document, Range<usize>) -> Vec<Color> = Document::colors;
}

#[test]
fn an_edit_changes_the_value_the_colours_and_the_errors() -> Result<(), Error> {
    let mut document = Document::new(&Grammar::expression("color('number', int)")?.parser(), "4");
    document.insert(1, "2")?;
    assert_eq!(document.parse()?, Value::from(42));

    let Color { range, name, .. } = document.colors(0..2).remove(0);
    let color: (Range<usize>, String) = (range, name);
    assert_eq!(color, (0..2, "number".into()));

    document.replace(0..1, "x")?;
    let errors: Vec<Error> = document.errors().collect();
    assert_eq!(errors.len(), 1);
    Ok(())
}
