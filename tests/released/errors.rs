//! What went wrong, and where: `Error`, `Warning`, `Mismatch` and `Position`.

use std::ops::Range;

use amethyst::{Error, ErrorKind, Grammar, Mismatch, Position, Warning};

#[test]
fn errors_keep_their_signatures() {
    let _: fn(&Error) -> ErrorKind = Error::kind;
    let _: fn(&Error) -> &str = Error::message;
    let _: fn(&Error) -> Option<Position> = Error::position;
    let _: fn(&Error) -> Option<&Mismatch> = Error::mismatch;
    let _: fn(&Error, Option<&str>, bool) -> String = Error::render;

    let _: fn(&Warning) -> &str = Warning::message;
    let _: fn(&Warning, bool) -> String = Warning::render;

    let _: fn(&Mismatch) -> Position = Mismatch::position;
    let _: fn(&Mismatch) -> usize = Mismatch::start;
    let _: fn(&Mismatch) -> Option<(&str, Range<usize>)> = Mismatch::open_field;
    let _: fn(&Mismatch) -> &[usize] = Mismatch::path;
    let _: fn(&Mismatch) -> &[String] = Mismatch::expected;
    let _: fn(&Mismatch) -> &[String] = Mismatch::rules;
    let _: fn(&Mismatch) -> Option<&str> = Mismatch::advice;
    let _: fn(&Mismatch) -> String = Mismatch::message;

    let _: fn(&[u8], usize) -> Position = Position::new;
}

#[test]
fn kinds_of_error_keep_their_numbers() {
    let kinds = [
        ErrorKind::Grammar,
        ErrorKind::NoMatch,
        ErrorKind::Action,
        ErrorKind::Limit,
        ErrorKind::Io,
        ErrorKind::Setting,
        ErrorKind::Template,
        ErrorKind::Convert,
        ErrorKind::Range,
    ];
    assert_eq!(kinds.map(|kind| kind as u8), [0, 1, 2, 3, 4, 5, 6, 7, 8]);
}

#[test]
fn a_mismatch_has_its_place_and_the_fields_before_it() -> Result<(), Error> {
    let mut parser = Grammar::expression("int:width 'x' int:height")?.parser();
    assert_eq!(parser.parse("80x?").unwrap_err().kind(), ErrorKind::NoMatch);

    let mismatch = parser.explain("80x?")?.unwrap();
    let fields: Vec<(&str, Range<usize>)> = mismatch.fields().collect();
    assert_eq!(fields, [("width", 0..2)]);

    let Position { offset, line, column, .. } = mismatch.position();
    assert_eq!([offset, line, column], [3_usize, 1, 4]);
    Ok(())
}
