//! The traits of each type, with those that it has only because its private fields do.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe};

use amethyst::{
    Builder, Cell, Color, Document, Engine, Error, ErrorKind, Field, Filter, Grammar, Kind, Match, Matches, Mismatch,
    Parser, ParserList, Pattern, Position, Row, Stage, Template, Text, TimeZone, Timestamp, Value, Warning,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

macro_rules! implements {
    ($($type:ty),+: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$type>();)+
    }};
}

#[test]
fn types_keep_their_traits() {
    implements!(Engine, ErrorKind, Kind, Position, Stage: Copy + Debug + Eq + Hash);
    implements!(Timestamp: Copy + Debug + Ord);
    implements!(Cell: Copy + Debug + PartialEq);
    implements!(Color, Field, Mismatch: Clone + Debug + Eq);
    implements!(Builder, Error, Filter, Grammar, Match, Parser, ParserList: Clone + Debug);
    implements!(Pattern, Template, TimeZone, Warning: Clone + Debug);
    implements!(Document, Matches, Row: Debug);
    implements!(Engine, Mismatch, Pattern, Position, Timestamp, Value, Warning: Display);
    implements!(Builder, Engine, Value: Default);
    implements!(Value: Clone + Debug + PartialEq + Serialize + DeserializeOwned);
    implements!(Error: std::error::Error);
    implements!(Matches: FusedIterator);
    implements!(Pattern: for<'a> From<&'a str>);
    implements!(str, String: Text<Slice = str> + ?Sized);
    implements!([u8], Vec<u8>, [u8; 0], [u8; 100]: Text<Slice = [u8]> + ?Sized);
}

#[test]
fn types_keep_their_auto_traits() {
    implements!(Color, Engine, Error, ErrorKind, Field, Kind: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    implements!(Mismatch, Pattern, Position, Stage, Template: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    implements!(TimeZone, Timestamp, Warning: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    implements!(Builder, Cell, Filter, Grammar, Match, Value: Send + Sync + Unpin);
    implements!(Document, Matches, Parser, ParserList: Send + Unpin);
    implements!(Row: Unpin);
}

#[test]
fn a_cell_can_be_given_a_shorter_life() {
    fn shorten<'a>(cell: Cell<'static>, _: &'a str) -> Cell<'a> {
        cell
    }
    assert_eq!(shorten(Cell::Null, ""), Cell::Null);
}
