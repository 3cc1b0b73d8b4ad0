//! Matching: `Parser` with its settings, and the matches, rows and replacements that it gives.

use std::borrow::Cow;
use std::ops::Range;
use std::time::SystemTime;

use amethyst::{
    Cell, Engine, Error, Filter, Grammar, Match, Matches, Mismatch, Parser, ParserList, Row, Template, Text, TimeZone,
    Timestamp, Value,
};
use serde::de::DeserializeOwned;

#[test]
fn parser_keeps_its_signatures() {
    let _: fn(&mut Parser, &Value, &[Value]) -> Result<Value, Error> = Parser::parse_value;
    let _: for<'a> fn(&'a mut Parser, &'a [u8], Range<usize>) -> Result<Option<Row<'a>>, Error> = Parser::row_in;
    let _: fn(&Parser) -> &[u8] = Parser::output;
    let _: fn(&Parser) -> Engine = Parser::engine_used;
    let _: fn(&Parser) -> &Grammar = Parser::grammar;

    fn owning<T: AsRef<[u8]>, D: DeserializeOwned>() {
        let _: fn(&mut Parser, T) -> Result<Value, Error> = Parser::parse;
        let _: fn(&mut Parser, T, &[Value]) -> Result<Value, Error> = Parser::parse_with;
        let _: fn(&mut Parser, T) -> Result<D, Error> = Parser::parse_into::<D>;
        let _: fn(&mut Parser, T) -> Result<Option<Mismatch>, Error> = Parser::explain;
    }
    owning::<&str, u8>();

    fn borrowing<T: AsRef<[u8]> + ?Sized>() {
        let _: for<'a> fn(&'a mut Parser, &'a T) -> Result<Option<Match<'a>>, Error> = Parser::parse_prefix::<T>;
        let _: for<'a> fn(&'a mut Parser, &'a T) -> Result<Option<Match<'a>>, Error> = Parser::find::<T>;
        let _: for<'a> fn(&'a mut Parser, &'a T, usize) -> Result<Option<Match<'a>>, Error> = Parser::find_at::<T>;
        let _: for<'a> fn(&'a mut Parser, &'a T) -> Matches<'a> = Parser::find_iter::<T>;
        let _: for<'a> fn(&'a mut Parser, &'a T) -> Result<Option<Row<'a>>, Error> = Parser::row::<T>;
    }
    borrowing::<str>();
}

#[test]
fn settings_keep_their_signatures() {
    let _: fn(&mut Parser, Engine) -> &mut Parser = Parser::set_engine;
    let _: fn(&mut Parser, u64) -> &mut Parser = Parser::set_size_hint;
    let _: fn(&mut Parser, u32) -> &mut Parser = Parser::set_max_depth;
    let _: fn(&mut Parser, u64) -> &mut Parser = Parser::set_max_steps;
    let _: fn(&mut Parser, usize) -> &mut Parser = Parser::set_max_memory;
    let _: fn(&mut Parser, TimeZone) -> &mut Parser = Parser::set_time_zone;
    let _: fn(&mut Parser, SystemTime) -> &mut Parser = Parser::set_reference_time;
    let _: fn(&str) -> Result<TimeZone, Error> = TimeZone::new;

    assert_eq!([Engine::Auto, Engine::Vm, Engine::Jit].map(|engine| engine as u8), [0, 1, 2]);
    assert_eq!(Engine::default(), Engine::Auto);
}

#[test]
fn match_keeps_its_signatures() {
    fn generic<'a, D: DeserializeOwned>(_: &'a str) {
        let _: fn(&Match<'a>) -> Range<usize> = Match::range;
        let _: fn(&Match<'a>) -> usize = Match::start;
        let _: fn(&Match<'a>) -> usize = Match::end;
        let _: fn(&Match<'a>) -> &'a [u8] = Match::as_bytes;
        let _: for<'m> fn(&'m Match<'a>) -> &'m [u8] = Match::output;
        let _: fn(&Match<'a>) -> Result<Value, Error> = Match::value;
        let _: fn(&Match<'a>, &str) -> Result<Option<Value>, Error> = Match::get;
        let _: fn(&Match<'a>, &str) -> Result<Option<Range<usize>>, Error> = Match::span;
        let _: fn(&Match<'a>) -> Result<D, Error> = Match::deserialize::<D>;
        let _: fn(&mut Matches<'a>) -> Option<Result<Match<'a>, Error>> = Iterator::next;
    }
    generic::<u8>("");
}

#[test]
fn row_keeps_its_signatures() {
    fn generic<'a, D: DeserializeOwned>(_: &'a str) {
        let _: fn(&Row<'a>) -> usize = Row::len;
        let _: fn(&Row<'a>) -> bool = Row::is_empty;
        let _: fn(&Row<'a>, usize) -> &'a str = Row::name;
        let _: fn(&Row<'a>, usize) -> Option<Range<usize>> = Row::span;
        let _: for<'r> fn(&'r mut Row<'a>, usize) -> Result<Cell<'r>, Error> = Row::get;
        let _: fn(&mut Row<'a>) -> Result<(), Error> = Row::check;
        let _: fn(&mut Row<'a>) -> Result<Value, Error> = Row::to_value;
        let _: fn(&Row<'a>) -> &'a [u8] = Row::record;
        let _: fn(&mut Row<'a>) -> Result<D, Error> = Row::deserialize::<D>;

        let _: Cell<'a> = Cell::Null;
        let _: fn(bool) -> Cell<'a> = Cell::Bool;
        let _: fn(i64) -> Cell<'a> = Cell::Integer;
        let _: fn(f64) -> Cell<'a> = Cell::Float;
        let _: fn(&'a [u8]) -> Cell<'a> = Cell::Text;
        let _: fn(Timestamp) -> Cell<'a> = Cell::Time;
        let _: fn(&'a Value) -> Cell<'a> = Cell::Value;
        let _: fn(&'a Value) -> Cell<'a> = Cell::from;
        let _: fn(Cell<'a>) -> Value = Cell::to_value;
    }
    generic::<u8>("");
}

#[test]
fn list_and_filter_keep_their_signatures() {
    type Found<'a> = Result<Option<(usize, Row<'a>)>, Error>;

    let _: fn(&ParserList) -> &[Parser] = ParserList::parsers;
    let _: for<'a> fn(&'a mut ParserList, &'a [u8], Range<usize>) -> Found<'a> = ParserList::row_in;

    let _: fn(&str) -> Result<Filter, Error> = Filter::new;
    let _: fn(&Filter, &[&str]) -> Result<(), Error> = Filter::check_fields;
    let _: fn(&mut Filter, &mut Row<'_>) -> Result<bool, Error> = Filter::test;

    fn generic<I: IntoIterator<Item = Parser>, T: AsRef<[u8]> + ?Sized>() {
        let _: fn(I) -> ParserList = ParserList::new;
        let _: for<'a> fn(&'a mut ParserList, &'a T) -> Found<'a> = ParserList::row::<T>;
    }
    generic::<Vec<Parser>, str>();
}

#[test]
fn replacing_keeps_its_signatures() {
    type Replaced<'t, T> = Result<Cow<'t, <T as Text>::Slice>, Error>;

    let _: fn(&Grammar, &str) -> Result<Template, Error> = Template::new;
    let _: fn() -> Template = Template::result;
    let _: fn(&Template, &Match<'_>, &mut Vec<u8>) -> Result<(), Error> = Template::expand;

    fn generic<T: Text + ?Sized, R: AsRef<[u8]>, F: FnMut(&Match<'_>) -> Result<R, Error>>() {
        let _: fn(&T) -> &[u8] = T::as_ref;
        let _: for<'t> fn(&mut Parser, &'t T, &Template) -> Replaced<'t, T> = Parser::replace::<T>;
        let _: for<'t> fn(&mut Parser, &'t T, usize, &Template) -> Replaced<'t, T> = Parser::replacen::<T>;
        let _: for<'t> fn(&mut Parser, &'t T, F) -> Replaced<'t, T> = Parser::replace_with::<T, R>;
        let _: for<'t> fn(&mut Parser, &'t T, usize, F) -> Replaced<'t, T> = Parser::replacen_with::<T, R>;
    }
    generic::<str, String, fn(&Match<'_>) -> Result<String, Error>>();
}

#[test]
fn matches_outlive_their_iterator() -> Result<(), Error> {
    let mut parser = Grammar::expression("int:width 'x' int:height")?.parser();
    let found: Vec<Match> = parser.find_iter("80x24 or 132x43").collect::<Result<_, _>>()?;
    assert_eq!((found[0].range(), found[1].deserialize()?), (0..5, (132, 43)));
    let template = Template::new(parser.grammar(), "$height")?;
    assert_eq!(parser.replace("80x24!", &template)?, "24!");
    Ok(())
}

#[test]
fn names_and_spans_do_not_borrow_their_row() -> Result<(), Error> {
    let mut list = ParserList::new([Grammar::expression("int")?.parser(), Grammar::regex("(?<word>[a-z]+)")?.parser()]);
    let (index, mut row) = list.row("- gem")?.unwrap();
    let (name, mut spans) = (row.name(0), row.spans());
    assert!(Filter::new("word == 'gem'")?.test(&mut row)?);
    assert_eq!(row.get(0)?, Cell::Text(b"gem"));
    let span: Option<Option<Range<usize>>> = spans.next();
    assert_eq!((index, name, span), (1, "word", Some(Some(2..5))));
    Ok(())
}
