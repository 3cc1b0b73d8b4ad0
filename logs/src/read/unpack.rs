//! Decompresses a stream that begins as an archive does.

use std::io::{self, BufReader, Read};

#[cfg(feature = "codecs")]
use super::members::Members;
use super::sniff::{HEAD_BYTES, Stream, sniff};

/// The most that is needed to tell an archive.
pub(super) const MAGIC_BYTES: usize = 10;

/// The largest window of zstd, as a power of two. It is the most that `zstd --long` can be asked for.
const ZSTD_WINDOW_LOG: u32 = if usize::BITS > 32 { 31 } else { 30 };

#[derive(Clone, Copy)]
enum Codec {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl Codec {
    fn of(head: &[u8]) -> Option<Codec> {
        match head {
            [0x1F, 0x8B, ..] => Some(Codec::Gzip),
            // The second is a skippable frame, with which pzstd begins.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Codec::Zstd),
            // A log can begin with "BZh1", so the magic of a block or of the end must follow.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => {
                (rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17\x72\x45\x38\x50\x90")).then_some(Codec::Bzip2)
            }
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Codec::Xz),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Codec::Gzip => "gzip",
            Codec::Zstd => "zstd",
            Codec::Bzip2 => "bzip2",
            Codec::Xz => "xz",
        }
    }

    #[cfg(feature = "codecs")]
    fn decoder(self, packed: Stream) -> io::Result<Stream> {
        let packed = BufReader::with_capacity(64 << 10, packed);
        Ok(match self {
            Codec::Gzip => Box::new(Members::<flate2::bufread::GzDecoder<_>>::new(packed)),
            Codec::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?;
                decoder.window_log_max(ZSTD_WINDOW_LOG)?;
                Box::new(decoder)
            }
            Codec::Bzip2 => Box::new(Members::<bzip2::bufread::BzDecoder<_>>::new(packed)),
            Codec::Xz => Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(packed)),
        })
    }

    #[cfg(not(feature = "codecs"))]
    fn decoder(self, _: Stream) -> io::Result<Stream> {
        let message = format!("it is compressed with {}, and this build lacks the feature `codecs`", self.name());
        Err(io::Error::new(io::ErrorKind::Unsupported, message))
    }
}

pub(super) fn is_archive(head: &[u8]) -> bool {
    Codec::of(head).is_some()
}

/// A stream that `is_live` may keep a read waiting, so it is not read again while there is something to give.
pub(crate) fn unpack(stream: Stream, is_live: bool) -> Stream {
    // No magic holds a line end, so a short first line need not wait for the next.
    let is_enough = |head: &[u8]| head.len() >= MAGIC_BYTES || head.contains(&b'\n');
    sniff(stream, HEAD_BYTES, is_enough, move |head, stream| match Codec::of(head) {
        Some(codec) => {
            let decoder = BufReader::with_capacity(PIECE_BYTES, codec.decoder(stream)?);
            Ok(Box::new(Unpacked { decoder, codec, is_live, damage: None }))
        }
        None => Ok(stream),
    })
}

/// A decoder that meets damage drops what it made in the same call, so it is asked for little at a time. It is always
/// the same amount, so that what is dropped does not depend on the size of blocks.
const PIECE_BYTES: usize = 16 << 10;

struct Unpacked {
    decoder: BufReader<Stream>,
    codec: Codec,
    is_live: bool,
    /// Kept until the bytes before it have been taken.
    damage: Option<io::Error>,
}

impl Unpacked {
    fn describe(&self, error: io::Error) -> io::Error {
        let codec = self.codec.name();
        // The decoders tell some of these from damage only by their words.
        let says = |words| error.to_string().contains(words);
        match error.kind() {
            _ if error.raw_os_error().is_some() => error,
            kind @ io::ErrorKind::UnexpectedEof => io::Error::new(kind, format!("the {codec} archive is cut short")),
            kind if says("requires too much memory") => {
                let limit = 1 << (ZSTD_WINDOW_LOG - 30);
                io::Error::new(kind, format!("the {codec} archive needs a window above the limit of {limit} GiB"))
            }
            kind if kind == io::ErrorKind::OutOfMemory || says("can't allocate memory") => io::Error::new(
                io::ErrorKind::OutOfMemory,
                format!("there is not enough memory for the {codec} archive"),
            ),
            kind => io::Error::new(kind, format!("the {codec} archive is damaged ({error})")),
        }
    }
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while self.damage.is_none() && filled < buffer.len() && !(self.is_live && filled > 0) {
            let end = buffer.len().min(filled + PIECE_BYTES);
            match self.decoder.read(&mut buffer[filled..end]) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => self.damage = Some(self.describe(error)),
            }
        }
        self.damage.take_if(|_| filled == 0).map_or(Ok(filled), Err)
    }
}
