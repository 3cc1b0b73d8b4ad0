//! Lists the files of a tar archive.

use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::time::{Duration, SystemTime};

use tar::{Archive, EntryType};

use super::slice::Slice;
use super::{Entry, MOST_MEMBERS, Member};

const BLOCK: u64 = 512;
/// Where two fields lie in a header.
const CHECKSUM: Range<usize> = 148..156;
pub(super) const MAGIC: Range<usize> = 257..265;

/// The magic is that of POSIX or of GNU. Each holds a NUL, so the word in a log's text is not enough.
pub(super) fn is_header(head: &[u8]) -> bool {
    matches!(head.get(MAGIC), Some(b"ustar\x0000" | b"ustar  \0"))
        && head[CHECKSUM].iter().all(|byte| matches!(byte, b'0'..=b'7' | b' ' | 0))
}

/// A damaged header is an entry without a name, and the list goes on at the next header.
pub(super) fn list(archive: &Slice) -> Vec<Entry> {
    let (mut entries, mut start) = (Vec::new(), Some(0));
    while let Some(mut reached) = start.filter(|_| entries.len() <= MOST_MEMBERS) {
        let Err(error) = list_from(archive, &mut reached, &mut entries) else { break };
        // The crate's message may quote the damaged bytes.
        let reason =
            if error.raw_os_error().is_some() { error.to_string() } else { "a header is damaged or cut short".into() };
        entries.push((String::new(), Err(format!("{reason}, at byte {reached} of the tar archive"))));
        start = next_header(archive, reached + BLOCK);
    }
    entries
}

/// Lists from the header at `reached` on, and moves that past each file.
fn list_from(archive: &Slice, reached: &mut u64, entries: &mut Vec<Entry>) -> io::Result<()> {
    let start = *reached;
    let mut reader = Archive::new(archive.part(start, u64::MAX).0);
    // Archives that were joined have blocks of zeros between them.
    reader.set_ignore_zeros(true);
    for entry in reader.entries_with_seek()?.take(MOST_MEMBERS + 1) {
        let entry = entry?;
        let (header, at) = (entry.header(), start + entry.raw_file_position());
        let (bytes, is_whole) = archive.part(at, entry.size());
        *reached = at.saturating_add(header.entry_size()?.div_ceil(BLOCK).saturating_mul(BLOCK)).min(archive.length);
        let modified = header.mtime().ok().and_then(|it| SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(it)));
        let member = match header.entry_type() {
            EntryType::Regular | EntryType::Continuous => Ok(Member { is_whole, modified, ..Member::stored(bytes) }),
            EntryType::GNUSparse => Err("it is stored as a sparse file; extract it".to_owned()),
            _ => continue,
        };
        entries.push((String::from_utf8_lossy(&entry.path_bytes()).into_owned(), member));
    }
    Ok(())
}

fn next_header(archive: &Slice, mut at: u64) -> Option<u64> {
    let (mut rest, mut block) = (BufReader::new(archive.part(at, u64::MAX).0), [0; BLOCK as usize]);
    while rest.read_exact(&mut block).is_ok() {
        if is_header(&block) {
            return Some(at);
        }
        at += BLOCK;
    }
    None
}
