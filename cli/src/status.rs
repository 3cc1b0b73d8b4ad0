//! Exit statuses, and the failures that end a command early.

use std::io;
use std::process::ExitCode;

use crate::console;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Done = 0,
    NoMatch = 1,
    Error = 2,
}

impl Status {
    /// The status of two parts of a search together: an error outranks a match, and a match outranks none.
    pub(crate) fn merged(self, other: Status) -> Status {
        if self == Status::NoMatch || other == Status::Error { other } else { self }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> ExitCode {
        ExitCode::from(status as u8)
    }
}

/// What stops a command before its end.
pub(crate) enum Failure {
    Usage(clap::Error),
    Engine(amethyst::Error),
    /// Standard output could not be written.
    Output(io::Error),
    Message {
        text: String,
        help: Option<&'static str>,
    },
}

impl Failure {
    pub(crate) fn new(text: impl ToString) -> Failure {
        Failure::Message { text: text.to_string(), help: None }
    }

    pub(crate) fn with_help(text: impl ToString, help: &'static str) -> Failure {
        Failure::Message { text: text.to_string(), help: Some(help) }
    }

    /// Tells the user, unless the output was merely closed by its reader, as by `| head`.
    pub(crate) fn report(self) -> Status {
        match self {
            Failure::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => return Status::Done,
            Failure::Output(error) => console::error(format_args!("cannot write the output: {error}")),
            Failure::Engine(error) => console::diagnostic(|colour| error.render(None, colour)),
            Failure::Usage(error) => console::diagnostic(|colour| render_usage(&error, colour)),
            Failure::Message { text, help } => {
                console::error(text);
                help.into_iter().for_each(console::help);
            }
        }
        Status::Error
    }
}

impl From<amethyst::Error> for Failure {
    fn from(error: amethyst::Error) -> Failure {
        Failure::Engine(error)
    }
}

/// Clap quotes arguments as they are, and its own colours cannot be told from escapes in them.
fn render_usage(error: &clap::Error, colour: bool) -> String {
    let is_tame = || std::env::args_os().all(|argument| !argument.to_string_lossy().contains(char::is_control));
    if colour && is_tame() { error.render().ansi().to_string() } else { error.render().to_string() }
}
