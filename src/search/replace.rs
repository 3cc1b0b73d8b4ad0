//! Replaces the matches in a text.

use std::borrow::Cow;

use crate::{Error, ErrorKind, Match, Parser, Template};

/// A text that [`Parser::replace`] can rewrite: a string gives a string, and bytes give bytes.
///
/// It cannot be implemented outside this crate.
pub trait Text: AsRef<[u8]> {
    /// `str` or `[u8]`.
    type Slice: sealed::Slice + ?Sized;

    #[doc(hidden)]
    fn slice(&self, _: sealed::Token) -> &Self::Slice;
}

mod sealed {
    pub struct Token;

    pub trait Slice: ToOwned {
        fn from_bytes(bytes: Vec<u8>) -> Result<Self::Owned, crate::Error>;
    }
}

impl sealed::Slice for [u8] {
    fn from_bytes(bytes: Vec<u8>) -> Result<Vec<u8>, Error> {
        Ok(bytes)
    }
}

impl sealed::Slice for str {
    fn from_bytes(bytes: Vec<u8>) -> Result<String, Error> {
        String::from_utf8(bytes).map_err(|error| {
            let at = error.utf8_error().valid_up_to();
            Error::new(ErrorKind::Convert, format!("the replaced text is not UTF-8 at byte {at}: replace in bytes"))
        })
    }
}

macro_rules! texts {
    ($([$($generics:tt)*] $text:ty => $slice:ty,)*) => {$(
        impl<$($generics)*> Text for $text {
            type Slice = $slice;

            fn slice(&self, _: sealed::Token) -> &$slice {
                self
            }
        }
    )*};
}

texts! {
    [] str => str,
    [] String => str,
    [] [u8] => [u8],
    [] Vec<u8> => [u8],
    [const N: usize] [u8; N] => [u8],
}

type Replaced<'t, T> = Result<Cow<'t, <T as Text>::Slice>, Error>;

/// Replacing. The matches are those of [`Parser::find_iter`], and the text comes back borrowed if there is none.
///
/// A string that would no longer be UTF-8 is an error of kind [`ErrorKind::Convert`].
///
/// ```
/// use amethyst::{Grammar, Template};
///
/// let grammar = Grammar::expression("int:w 'x' int:h -> w * h")?;
/// let (mut parser, turned) = (grammar.parser(), Template::new(&grammar, "${h}x$w")?);
/// assert_eq!(parser.replace("80x24, 4x3", &turned)?, "24x80, 3x4");
/// assert_eq!(parser.replacen("80x24, 4x3", 1, &Template::result())?, "1920, 4x3");
/// assert_eq!(*parser.replace_with(b"\xFF 4x3", |found| Ok("*".repeat(found.range().len())))?, *b"\xFF ***");
/// assert!(Template::new(&grammar, "$depth").is_err());
/// # Ok::<(), amethyst::Error>(())
/// ```
impl Parser {
    /// Replaces every match by a template.
    pub fn replace<'t, T: Text + ?Sized>(&mut self, text: &'t T, template: &Template) -> Replaced<'t, T> {
        self.replacen(text, usize::MAX, template)
    }

    /// Replaces the first `count` matches by a template.
    pub fn replacen<'t, T: Text + ?Sized>(
        &mut self,
        text: &'t T,
        count: usize,
        template: &Template,
    ) -> Replaced<'t, T> {
        self.expect_values(template.needs_values());
        self.rewrite(text, count, |found, out| template.expand(found, out))
    }

    /// Replaces every match by what a closure gives for it.
    pub fn replace_with<'t, T: Text + ?Sized, R: AsRef<[u8]>>(
        &mut self,
        text: &'t T,
        replacement: impl FnMut(&Match<'_>) -> Result<R, Error>,
    ) -> Replaced<'t, T> {
        self.replacen_with(text, usize::MAX, replacement)
    }

    /// Replaces the first `count` matches by what a closure gives for each.
    pub fn replacen_with<'t, T: Text + ?Sized, R: AsRef<[u8]>>(
        &mut self,
        text: &'t T,
        count: usize,
        mut replacement: impl FnMut(&Match<'_>) -> Result<R, Error>,
    ) -> Replaced<'t, T> {
        self.rewrite(text, count, |found, out| replacement(found).map(|new| out.extend_from_slice(new.as_ref())))
    }

    fn rewrite<'t, T: Text + ?Sized>(
        &mut self,
        text: &'t T,
        count: usize,
        mut write: impl FnMut(&Match<'_>, &mut Vec<u8>) -> Result<(), Error>,
    ) -> Replaced<'t, T> {
        let bytes = text.as_ref();
        let (mut out, mut printed, mut copied) = (Vec::new(), Vec::new(), None);
        for found in self.find_iter(bytes).take(count) {
            let found = found?;
            if copied.is_none() {
                out.reserve(bytes.len());
            }
            out.extend_from_slice(&bytes[copied.unwrap_or(0)..found.start()]);
            write(&found, &mut out)?;
            printed.extend_from_slice(found.output());
            copied = Some(found.end());
        }
        self.set_output(printed);
        let Some(copied) = copied else { return Ok(Cow::Borrowed(text.slice(sealed::Token))) };
        out.extend_from_slice(&bytes[copied..]);
        <T::Slice as sealed::Slice>::from_bytes(out).map(Cow::Owned)
    }
}
