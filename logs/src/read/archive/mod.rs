//! Replaces each tar or zip archive among the inputs by its files.
//!
//! Files are sampled before any is parsed, and may be read side by side, so each must be reachable at any time. An archive
//! that is compressed as a whole, or comes from a pipe, is therefore copied to a temporary file that has no name.

mod slice;
mod tar;
#[cfg(feature = "codecs")]
mod zip;

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use self::slice::{Slice, Store};
use super::directory::order_in_tree;
use super::encoding::decode;
use super::file::Counted;
use super::input::Origin;
use super::sniff::{Stream, failing};
use super::unpack::unpack;
use super::{Encoding, Input};

const DEEPEST: usize = 4;
const MOST_MEMBERS: usize = 100_000;
/// The temporary copies of an archive may take this much, and this many bytes more for each of its own. Logs pack to about
/// a twentieth.
const FREE_BYTES: u64 = 256 << 20;
const BYTES_PER_BYTE: u64 = 200;
const HEAD_BYTES: usize = 512;

/// The name of a file in an archive, and the file or why it cannot be read. Damage to the archive itself has no name.
type Entry = (String, Result<Member, String>);

#[derive(Clone)]
pub(crate) struct Member {
    bytes: Slice,
    /// False if the archive ends before the file does.
    is_whole: bool,
    #[cfg(feature = "codecs")]
    packing: Option<zip::Packing>,
    pub(super) modified: Option<SystemTime>,
}

impl Member {
    fn stored(bytes: Slice) -> Member {
        Member {
            bytes,
            is_whole: true,
            #[cfg(feature = "codecs")]
            packing: None,
            modified: None,
        }
    }

    /// Its size in the archive.
    pub(super) fn size(&self) -> u64 {
        self.bytes.length
    }

    pub(super) fn open(&self) -> Stream {
        self.open_counting(Arc::default())
    }

    /// Adds the bytes that are taken from the archive to `taken`.
    pub(super) fn open_counting(&self, taken: Arc<AtomicU64>) -> Stream {
        let mut stream: Stream = Box::new(Counted(self.bytes.clone(), taken));
        if !self.is_whole {
            stream = Box::new(stream.chain(failing(io::Error::other("the archive is cut short"))));
        }
        #[cfg(feature = "codecs")]
        if let Some(packing) = self.packing {
            return packing.unpack(stream);
        }
        stream
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Tar,
    Zip,
}

impl Kind {
    fn of(head: &[u8]) -> Option<Kind> {
        match head {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Kind::Zip),
            _ => tar::is_header(head).then_some(Kind::Tar),
        }
    }

    fn list(self, archive: &Slice) -> Vec<Entry> {
        match self {
            Kind::Tar => tar::list(archive),
            #[cfg(feature = "codecs")]
            Kind::Zip => zip::list(archive),
            #[cfg(not(feature = "codecs"))]
            Kind::Zip => {
                vec![(String::new(), Err("it is a zip archive, and this build lacks the feature `codecs`".into()))]
            }
        }
    }
}

/// The first bytes. An error is left for the reader to meet.
fn head(stream: impl Read) -> Vec<u8> {
    let mut head = Vec::new();
    _ = stream.take(HEAD_BYTES as u64).read_to_end(&mut head);
    head
}

/// A pipe is looked into only if the run `may_wait` for it, and it is the only input.
pub(crate) fn open_archives(inputs: Vec<Input>, may_wait: bool, encoding: Option<Encoding>) -> Vec<Input> {
    let mut opener = Opener { inputs: Vec::new(), encoding, copies: None, copied: 0, size: Arc::default(), members: 0 };
    let may_wait = may_wait && inputs.len() == 1;
    for Input { name, origin } in inputs {
        (opener.copied, opener.size, opener.members) = (0, Arc::default(), 0);
        match origin {
            Origin::File(path)
                if let Some(metadata) = path.metadata().ok().filter(|metadata| metadata.is_file())
                    && let Some(kind) =
                        File::open(&path).ok().and_then(|it| Kind::of(&head(unpack(Box::new(it), true)))) =>
            {
                opener.size.store(metadata.len(), Relaxed);
                opener.open(&name, kind, &Member::stored(Slice::new(Store::Path(path.into()), 0, metadata.len())), 1);
            }
            Origin::Reader(reader) if may_wait => opener.look_into(name, reader),
            origin => opener.inputs.push(Input { name, origin }),
        }
    }
    opener.inputs
}

struct Opener {
    inputs: Vec<Input>,
    encoding: Option<Encoding>,
    /// The temporary file of the run.
    copies: Option<Arc<Mutex<File>>>,
    /// Of the present outermost archive: the bytes copied, its own size as far as that is known, and its files so far.
    copied: u64,
    size: Arc<AtomicU64>,
    members: usize,
}

impl Opener {
    fn refuse(&mut self, name: &str, reason: String) {
        self.inputs.push(Input { name: name.to_owned(), origin: Origin::Member(Err(reason)) });
    }

    fn look_into(&mut self, name: String, reader: Stream) {
        let (mut stream, mut head) = (unpack(Box::new(Counted(reader, self.size.clone())), true), Vec::new());
        // A log's first line must not wait for the next.
        while head.len() < HEAD_BYTES && !head.contains(&b'\n') {
            let mut bytes = [0; HEAD_BYTES];
            match stream.read(&mut bytes) {
                Ok(count @ 1..) => head.extend_from_slice(&bytes[..count]),
                Ok(0) => {
                    stream = Box::new(io::empty());
                    break;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                Err(error) => {
                    stream = failing(error);
                    break;
                }
            }
        }
        let (kind, stream) = (Kind::of(&head), Box::new(Cursor::new(head).chain(stream)));
        match kind {
            Some(kind) => self.open_copy(&name, kind, stream, 1),
            None => self.inputs.push(Input { name, origin: Origin::Reader(stream) }),
        }
    }

    fn open(&mut self, name: &str, kind: Kind, archive: &Member, depth: usize) {
        if depth > DEEPEST {
            self.refuse(name, format!("it is an archive inside {DEEPEST} others, which is the limit"));
        } else if archive.is_whole && head(archive.bytes.clone()) == head(unpack(archive.open(), true)) {
            self.add_members(name, kind, &archive.bytes, depth);
        } else {
            self.open_copy(name, kind, unpack(archive.open(), false), depth);
        }
    }

    /// If the archive is damaged, the files before the damage are still read.
    fn open_copy(&mut self, name: &str, kind: Kind, stream: Stream, depth: usize) {
        match self.copy(stream) {
            Ok((copy, damage)) => {
                self.add_members(name, kind, &copy, depth);
                damage.into_iter().for_each(|error| self.refuse(name, error.to_string()));
            }
            Err(error) => self.refuse(name, error.to_string()),
        }
    }

    /// Copies a stream as far as it can be read, and gives the error that ended it.
    fn copy(&mut self, mut stream: Stream) -> io::Result<(Slice, Option<io::Error>)> {
        let unwritable =
            |error| io::Error::other(format!("cannot unpack it in {}: {error}", std::env::temp_dir().display()));
        let file = match &self.copies {
            Some(file) => file.clone(),
            None => self.copies.insert(Arc::new(Mutex::new(tempfile::tempfile().map_err(unwritable)?))).clone(),
        };
        // The stream may be reading the same file, so the lock is not kept.
        let lock = || file.lock().unwrap_or_else(PoisonError::into_inner);
        let (start, mut length, mut buffer) = (lock().seek(SeekFrom::End(0))?, 0, vec![0; 256 << 10]);
        let damage = loop {
            let limit = FREE_BYTES.saturating_add(self.size.load(Relaxed).saturating_mul(BYTES_PER_BYTE));
            if self.copied > limit {
                _ = lock().set_len(start);
                return Err(io::Error::other(format!(
                    "it unpacks to over {BYTES_PER_BYTE} times its size; extract it"
                )));
            }
            match stream.read(&mut buffer) {
                Ok(0) => break None,
                Ok(count) => {
                    let mut file = lock();
                    file.seek(SeekFrom::End(0)).and_then(|_| file.write_all(&buffer[..count])).map_err(unwritable)?;
                    (length, self.copied) = (length + count as u64, self.copied + count as u64);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => std::thread::sleep(super::POLL),
                Err(error) => break Some(error),
            }
        };
        Ok((Slice::new(Store::Open(file.clone()), start, length), damage))
    }

    fn add_members(&mut self, name: &str, kind: Kind, archive: &Slice, depth: usize) {
        let mut entries = if self.members > MOST_MEMBERS { Vec::new() } else { kind.list(archive) };
        self.members += entries.len();
        if self.members > MOST_MEMBERS {
            return self.refuse(name, format!("the archive has more than {MOST_MEMBERS} files, which is the limit"));
        }
        for (path, _) in &mut entries {
            *path = Vec::from_iter(path.split('/').filter(|part| !matches!(*part, "" | "."))).join("/");
        }
        // A log may well lie in a hidden directory that was packed on purpose.
        entries.retain(|(path, _)| !path.rsplit('/').next().is_some_and(|file| file.starts_with('.')));
        entries.sort_by_cached_key(|(path, _)| (path.is_empty(), order_in_tree(path)));
        if entries.is_empty() {
            self.refuse(name, "the archive has no files".to_owned());
        }
        for (path, member) in entries {
            let name = if path.is_empty() { name.to_owned() } else { format!("{name}/{path}") };
            let head = member.as_ref().map_or(Vec::new(), |member| head(unpack(member.open(), true)));
            match (Kind::of(&head), member) {
                (Some(kind), Ok(member)) => self.open(&name, kind, &member, depth + 1),
                _ if is_binary(head, self.encoding) => self.refuse(&name, "it is binary".to_owned()),
                (_, member) => self.inputs.push(Input { name, origin: Origin::Member(member) }),
            }
        }
    }
}

/// Whether a file's first bytes have more control characters than a text does. A run of NULs counts as one.
fn is_binary(bytes: Vec<u8>, encoding: Option<Encoding>) -> bool {
    let mut text = head(decode(Box::new(Cursor::new(bytes)), encoding));
    text.dedup_by(|byte, before| *byte == 0 && *before == 0);
    let controls = text.iter().filter(|byte| matches!(byte, 0..=6 | 0x0E..=0x1A | 0x1C..=0x1F)).count();
    controls >= 3 && 24 * controls > text.len()
}

/// Reads as `stream` until that shows an archive, whose headers would otherwise pass for parts of its files' lines. Nothing
/// is held back, so a slow pipe is not delayed.
pub(super) fn refuse_archive(stream: Stream) -> Stream {
    Box::new(Watched { stream, head: Vec::new() })
}

struct Watched {
    stream: Stream,
    head: Vec<u8>,
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        self.head.extend_from_slice(&buffer[..count.min(tar::MAGIC.end - self.head.len())]);
        let Some(kind) = Kind::of(&self.head) else { return Ok(count) };
        let kind = if kind == Kind::Tar { "tar" } else { "zip" };
        let message = format!(
            "it is a {kind} archive, which cannot be read this way: give it to `ame parse` as a file, or extract it"
        );
        Err(io::Error::new(io::ErrorKind::InvalidData, message))
    }
}
