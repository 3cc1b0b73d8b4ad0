//! Typed columns, for Arrow and Parquet.
//!
//! Each thread fills the `buffers` of a `schema` straight from the cells. The caller's thread joins them, cuts them
//! into record batches at places that depend on the rows alone (`assemble`), and passes those to a `file`.

mod assemble;
mod buffers;
mod file;
mod imposed;
mod schema;

pub(super) use self::assemble::Assembler;
pub(super) use self::buffers::Buffers;
pub(super) use self::file::File;
pub(crate) use self::imposed::Imposed;
pub(super) use self::schema::Schema;
