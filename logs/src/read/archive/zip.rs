//! Lists the files of a zip archive, and unpacks one.
//!
//! The crate's own readers borrow their archive, and so cannot be open side by side.

use std::io::{self, BufReader, Read};
use std::time::SystemTime;

use zip::{CompressionMethod, ZipArchive};

use super::slice::Slice;
use super::{Entry, MOST_MEMBERS, Member};
use crate::read::sniff::Stream;
use crate::read::unpack::unpack;

/// How a file is packed, and what it must unpack to.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    method: CompressionMethod,
    checksum: u32,
    size: u64,
}

pub(super) fn list(archive: &Slice) -> Vec<Entry> {
    let damaged = |error| (String::new(), Err(format!("the zip archive is damaged or cut short ({error})")));
    let mut reader = match ZipArchive::new(BufReader::new(archive.clone())) {
        Ok(reader) => reader,
        Err(error) => return vec![damaged(error)],
    };
    let count = reader.len();
    let entry = |index| {
        let name = reader.name_for_index(index)?.map_or_else(|_| format!("{index}"), |name| name.replace('\\', "/"));
        let file = match reader.by_index_raw(index) {
            Ok(file) => Some(file).filter(|file| file.is_file())?,
            Err(error) => return Some((name, damaged(error).1)),
        };
        let packing = Packing { method: file.compression(), checksum: file.crc32(), size: file.size() };
        if file.encrypted() {
            return Some((name, Err("it is encrypted".to_owned())));
        }
        let (bytes, is_whole) = archive.part(file.data_start()?, file.compressed_size());
        // The time is a local one, and only chooses the year of stamps that have none.
        let modified = file.last_modified().and_then(|time| {
            let day = jiff::civil::Date::new(time.year() as i16, time.month() as i8, time.day() as i8).ok()?;
            jiff::tz::Offset::UTC.to_timestamp(day.at(23, 59, 59, 0)).ok().map(SystemTime::from)
        });
        Some((name, Ok(Member { bytes, is_whole, modified, packing: Some(packing) })))
    };
    (0..count).filter_map(entry).take(MOST_MEMBERS + 1).collect()
}

impl Packing {
    pub(super) fn unpack(self, packed: Stream) -> Stream {
        let packed = BufReader::with_capacity(32 << 10, packed);
        let plain: Stream = match self.method {
            CompressionMethod::STORE => Box::new(packed),
            CompressionMethod::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(packed)),
            CompressionMethod::DEFLATE64 => Box::new(deflate64::Deflate64Decoder::with_buffer(packed)),
            CompressionMethod::BZIP2 | CompressionMethod::ZSTD | CompressionMethod::XZ => {
                unpack(Box::new(packed), false)
            }
            _ => return crate::read::sniff::failing(io::Error::other("its method of compression is not supported")),
        };
        Box::new(Checked { plain: flate2::CrcReader::new(plain), left: self.size, checksum: self.checksum })
    }
}

struct Checked {
    plain: flate2::CrcReader<Stream>,
    left: u64,
    checksum: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged = |reason: String| io::Error::new(io::ErrorKind::InvalidData, format!("it is damaged ({reason})"));
        let count = self
            .plain
            .read(buffer)
            .map_err(|it| if it.raw_os_error().is_some() { it } else { damaged(it.to_string()) })?;
        self.left = self.left.checked_sub(count as u64).ok_or_else(|| damaged("it is longer than stated".into()))?;
        if count == 0 && !buffer.is_empty() && (self.left > 0 || self.plain.crc().sum() != self.checksum) {
            return Err(damaged("its checksum is wrong".into()));
        }
        Ok(count)
    }
}
