//! Typed columns, for Arrow and Parquet.
//!
//! Each thread fills the `buffers` of a `schema`: `by_column` for rows of fixed fields, and a row at a time for others.
//! The caller's thread only decides where the rows are cut (`assemble`), at places that depend on the rows alone. Those
//! stretches become the record batches of a `file` or of a caller, or row groups that the threads encode as `parquet`.

mod assemble;
mod buffers;
mod by_column;
mod file;
mod imposed;
#[cfg(feature = "parquet")]
mod parquet;
mod schema;

pub(super) use self::buffers::Buffers;
pub(super) use self::by_column::ByColumn;
pub(super) use self::file::File;
pub(crate) use self::imposed::Imposed;
pub(super) use self::schema::Schema;
