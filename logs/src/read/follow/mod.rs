//! Follows files as they grow, and their names from one file to the next as logs are rotated.
//!
//! Reading can be held up for any time by whoever takes the rows. So a thread of its own watches the names, and holds
//! each file open from when it is seen. A `name` lines those files up for the reader, with the help of `renames`. Each is
//! `held` with its last known size. What cannot be read any more is a [`Loss`].

mod held;
mod name;
mod renames;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{fmt, io, thread};

use self::held::Held;
use self::name::{Claims, Name};
use self::renames::Renames;
use super::POLL;
use super::sniff::{Stream, failing};
use super::tail::{Passed, Tail};

/// The least time between two looks, however busy a directory is.
const REST: Duration = Duration::from_millis(2);

/// Lines of a followed name that will never be read.
#[derive(Debug)]
pub(crate) enum Loss {
    /// The file was truncated with at least this many bytes unread.
    Truncated {
        bytes: u64,
    },
    /// A file had the name, and was gone before it could be opened.
    Missed,
    Unreadable(io::Error),
}

impl fmt::Display for Loss {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Loss::Truncated { bytes } => {
                write!(formatter, "it was truncated before they were read; at least {bytes} bytes are lost")
            }
            Loss::Missed => formatter.write_str("a file of that name was rotated away before it could be opened"),
            Loss::Unreadable(error) => write!(formatter, "a new file of that name cannot be opened: {error}"),
        }
    }
}

impl std::error::Error for Loss {}

impl From<Loss> for io::Error {
    fn from(loss: Loss) -> io::Error {
        io::Error::other(loss)
    }
}

/// The followed names of a run. Its thread ends when this and all its watches have been dropped.
#[derive(Clone)]
pub(super) struct Watcher(Arc<Mutex<Names>>);

struct Names {
    /// `None` for one that is no longer followed.
    names: Vec<Option<Name>>,
    claims: Claims,
    renames: Option<Arc<Renames>>,
}

impl Watcher {
    pub(super) fn start() -> io::Result<Watcher> {
        let renames = Renames::new().map(Arc::new);
        let names = Names { names: Vec::new(), claims: Claims::default(), renames: renames.clone() };
        let watcher = Watcher(Arc::new(Mutex::new(names)));
        let names = Arc::downgrade(&watcher.0);
        let body = move || {
            loop {
                thread::sleep(if renames.is_some() { REST } else { POLL });
                renames.iter().for_each(|renames| renames.wait(POLL));
                let Some(watcher) = names.upgrade().map(Watcher) else { return };
                watcher.lock().look();
            }
        };
        thread::Builder::new().name("amethyst-follow".into()).spawn(body).map(|_| watcher)
    }

    fn lock(&self) -> MutexGuard<'_, Names> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Follows a name. It is an error if a file has it that cannot be opened.
    pub(super) fn watch(&self, path: PathBuf) -> io::Result<Watch> {
        let (mut name, mut guard) = (Name::new(path), self.lock());
        let Names { names, claims, renames } = &mut *guard;
        let file = name.open(renames.as_deref())?;
        name.settle(Ok(file), claims);
        names.push(Some(name));
        Ok(Watch { watcher: self.clone(), index: names.len() - 1, current: None })
    }
}

impl Names {
    fn look(&mut self) {
        let renames = self.renames.clone();
        let open = |name: &mut Option<Name>| name.as_mut().map(|name| name.open(renames.as_deref()));
        let opened = Vec::from_iter(self.names.iter_mut().map(open));
        self.listen();
        for (index, mut file) in opened.into_iter().enumerate() {
            while let Some(attempt) = self.names[index].as_ref().and_then(Name::open_next) {
                // The name has changed hands, perhaps since it was opened. That file must not line up behind a later one.
                file = file.map(|opened| opened.map(|_| None));
                self.listen();
                if !self.names[index].as_mut().is_some_and(|name| name.accept(attempt, &mut self.claims)) {
                    break;
                }
            }
            if let Some((name, file)) = self.names[index].as_mut().zip(file) {
                name.settle(file, &mut self.claims);
            }
        }
        self.claims.held().for_each(|file| file.look());
    }

    fn listen(&mut self) {
        for event in self.renames.iter().flat_map(|renames| renames.events()) {
            self.names.iter_mut().flatten().for_each(|name| name.hear(&event));
        }
    }
}

/// The reader's hold on a followed name.
pub(super) struct Watch {
    watcher: Watcher,
    index: usize,
    /// The file that is being read.
    current: Option<Arc<Held>>,
}

impl Watch {
    /// Whether the writer has moved on. Until a later file has something in it, it may still write to this one.
    pub(super) fn has_moved_on(&self) -> bool {
        let names = self.watcher.lock();
        let mut successors = names.names[self.index].iter().flat_map(|name| &name.successors);
        successors.any(|next| next.as_ref().ok().is_none_or(|file| file.has_been_written()))
    }

    /// The next file, from its start.
    pub(super) fn advance(&mut self) -> Stream {
        let next = self.watcher.lock().names[self.index].as_mut().and_then(|name| name.successors.pop_front());
        self.current = None;
        match next.transpose() {
            Ok(file) => self.current = file,
            Err(loss) => return failing(loss.into()),
        }
        self.resume()
    }

    /// The present file, after its last stream has ended with a truncation or a loss.
    pub(super) fn resume(&self) -> Stream {
        self.current.as_ref().map_or_else(|| Box::new(Absent) as Stream, Held::tail)
    }

    /// See [`Held::skip_to`]. A name that has no file yet has no lines to pass over.
    pub(super) fn skip_to(&self, tail: Tail) -> Option<Passed> {
        self.current.as_ref().map_or(Some(Some(Arc::default())), |file| file.skip_to(tail))
    }

    /// The present file if it is an archive, which does not grow by lines and is read once.
    pub(super) fn archive(&self) -> Option<Stream> {
        self.current.as_ref()?.archive()
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.watcher.lock().names[self.index] = None;
    }
}

/// What a name gives while it has no file.
struct Absent;

impl io::Read for Absent {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::WouldBlock.into())
    }
}
