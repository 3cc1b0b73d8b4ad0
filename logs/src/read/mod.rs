//! Reads the inputs as blocks of whole lines, and frames the lines as records.
//!
//! Reads are plain: a mapped log that is truncated would kill the process. A block ends with the first
//! read that completes a line, so a slow pipe gives its records as they arrive.

// Bytes go from an `input` (or `follow`) through `unpack` and `encoding` to a `reading`, which cuts them into blocks.
// The `source` chooses whose turn it is. The thread that parses a block finds its records with `lines` or `frame`.

mod block;
#[cfg(feature = "arrow")]
mod column;
mod encoding;
mod follow;
mod input;
mod line_ends;
pub(crate) mod lines;
mod pump;
mod queue;
mod reading;
mod sniff;
mod tar;
mod unpack;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, SystemTime};

pub(crate) use self::block::Block;
#[cfg(feature = "arrow")]
pub(crate) use self::column::Column;
#[cfg(feature = "arrow")]
pub use self::column::{Cleaning, Texts};
pub use self::encoding::Encoding;
pub use self::input::Input;
#[cfg(feature = "arrow")]
pub(crate) use self::input::Origin;
pub(crate) use self::lines::{Record, Records, is_blank};
pub(crate) use self::queue::InputQueue;
use crate::error::Cause;
use crate::frame::CarryLink;

/// How often an input that has nothing is asked again.
const POLL: Duration = Duration::from_millis(50);

pub(crate) struct Settings {
    pub(crate) read_size: usize,
    pub(crate) max_record_bytes: usize,
    pub(crate) encoding: Option<Encoding>,
    /// Files are followed until this is set.
    pub(crate) follow: Option<Arc<AtomicBool>>,
    /// Something waits for more input, and must be told when a pipe goes quiet.
    pub(crate) awaits_quiet: bool,
    /// For each layout, whether its records are more than simply lines. A layout is one way to parse an input: by the
    /// patterns that were given, or by one detected format.
    pub(crate) is_framed: Vec<bool>,
}

/// What one turn at the [`InputQueue`] gave, beside the lines that it left in the block.
pub(crate) struct Portion {
    /// The index of the input.
    pub(crate) input: usize,
    /// Lines are counted for each stream. A followed input has several.
    pub(crate) stream: usize,
    /// `None` if no format is known, in which case there are no records.
    pub(crate) layout: Option<usize>,
    /// This is the first portion since the layout was detected.
    pub(crate) is_news: bool,
    /// When the file was last written, unless it still is.
    pub(crate) modified: Option<SystemTime>,
    /// Bytes that were read and are in no block.
    pub(crate) skipped: u64,
    /// The stream has just been silent for long enough that nothing should wait for it.
    pub(crate) is_quiet: bool,
    /// Set if the lines need framing.
    pub(crate) carry_link: Option<CarryLink>,
    /// Set if the block holds the texts of a column in place of lines: where each of them ends.
    pub(crate) text_ends: Option<Vec<usize>>,
    /// Why the rest of the input is missing.
    pub(crate) gap: Option<Cause>,
}
