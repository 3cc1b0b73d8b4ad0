//! The choices that are made before a grammar is compiled.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use amethyst_compiler::{GrokPatterns, LoadError, Options, RegexOptions, Rewrites, Unit};
use amethyst_packages::{FileLoader, read_grok_patterns};

use crate::engine::executable::with_stack;
use crate::{Error, ErrorKind, Grammar, Value};

/// Compiles grammars with other than the default settings. [`Grammar::builder`] makes one.
///
/// ```
/// use amethyst::{Grammar, Value};
///
/// let grammar = Grammar::builder()
///     .function("double", |arguments| match arguments.first().and_then(Value::as_i64) {
///         Some(number) => Ok(Value::from(number * 2)),
///         None => Err("double needs an integer".into()),
///     })
///     .expression("int:n -> double(n)")?;
/// assert_eq!(grammar.parser().parse("21")?, Value::from(42));
///
/// let word = Grammar::builder().unicode(false).case_insensitive(true).regex(r"caf\w*")?;
/// assert_eq!(word.parser().find("CAFÉ")?.unwrap().as_bytes(), b"CAF");
/// # Ok::<(), amethyst::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Builder {
    name: Option<String>,
    directory: Option<PathBuf>,
    rule: Option<String>,
    regex: RegexOptions,
    grok: GrokPatterns,
    options: Options,
}

impl Default for Builder {
    fn default() -> Self {
        crate::search::literal::provide_regexes();
        let (name, directory, rule, regex, grok, options) = Default::default();
        Self { name, directory, rule, regex, grok, options }
    }
}

impl Builder {
    /// Sets what messages call the source that is given to [`Builder::grammar`].
    pub fn name(mut self, name: &str) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets where the imports of a source that is given to [`Builder::grammar`] are looked for.
    pub fn directory(mut self, directory: impl Into<PathBuf>) -> Self {
        self.directory = Some(directory.into());
        self
    }

    /// Sets the rule that matching starts in, as [`Grammar::rule`] does.
    pub fn rule(mut self, name: &str) -> Self {
        self.rule = Some(name.into());
        self
    }

    /// Adds a function that actions can call by name, or replaces the one that was added under that name.
    ///
    /// An `Err` becomes an error of kind [`ErrorKind::Action`], and a panic reaches the caller of the parser. The
    /// result should depend on the arguments alone: a match may be run again, so one action may call more than once.
    pub fn function(
        mut self,
        name: &str,
        function: impl Fn(&[Value]) -> Result<Value, String> + Send + Sync + 'static,
    ) -> Self {
        self.options.functions.retain(|(known, _)| known != name);
        self.options.functions.push((name.into(), Arc::new(function)));
        self
    }

    /// Sets whether a regex's `\w`, `\d`, `\s`, `\b`, `.` and case folding know Unicode, as by default, or only ASCII.
    pub fn unicode(mut self, unicode: bool) -> Self {
        self.regex.unicode = unicode;
        self
    }

    /// Sets whether a regex ignores case, as if it began with `(?i)`.
    pub fn case_insensitive(mut self, case_insensitive: bool) -> Self {
        self.regex.case_insensitive = case_insensitive;
        self
    }

    /// Adds grok patterns, given as the text of a Logstash pattern file. They replace earlier ones of the same names.
    ///
    /// ```
    /// use amethyst::{Grammar, Value};
    ///
    /// let grammar = Grammar::builder().grok_patterns("DIGITS [0-9]+").grok("took %{DIGITS:ms:int}")?;
    /// let row = grammar.parser().row("it took 12 ms")?.unwrap().to_value()?;
    /// assert_eq!(row, Value::map([("ms".into(), 12.into())]));
    /// # Ok::<(), amethyst::Error>(())
    /// ```
    pub fn grok_patterns(mut self, definitions: &str) -> Self {
        self.grok.add("<grok patterns>", definitions);
        self
    }

    /// As [`Builder::grok_patterns`], from a file or from the files of a directory in the order of their names.
    /// They are read at once.
    pub fn grok_patterns_from(mut self, path: impl AsRef<Path>) -> Result<Self, Error> {
        read_grok_patterns(path.as_ref(), &mut self.grok).map_err(|message| Error::new(ErrorKind::Io, message))?;
        Ok(self)
    }

    /// Makes a regex's unnamed groups fields, by their numbers, even beside named ones.
    pub(crate) fn capture_all(mut self, capture_all: bool) -> Self {
        self.regex.capture_all = capture_all;
        self
    }

    /// Switches optimisations off.
    pub(crate) fn disable(mut self, rewrites: Rewrites) -> Self {
        self.options.disabled = rewrites;
        self
    }

    /// As [`Grammar::new`].
    pub fn grammar(&self, source: &str) -> Result<Grammar, Error> {
        let name = self.name.as_deref().unwrap_or("<grammar>");
        self.check_and_build(
            with_stack(|| Unit::grammar(name, source, self.directory.as_deref(), &mut FileLoader::default()))
                .map_err(refused)?,
        )
    }

    /// As [`Grammar::from_file`].
    pub fn file(&self, path: impl AsRef<Path>) -> Result<Grammar, Error> {
        let unit = with_stack(|| Unit::file(path.as_ref(), &mut FileLoader::default())).map_err(|error| match error
            .diagnostic
            .span
        {
            None => Error::new(ErrorKind::Io, error.diagnostic.message),
            Some(_) => refused(error),
        })?;
        self.check_and_build(unit)
    }

    /// As [`Grammar::expression`].
    pub fn expression(&self, source: &str) -> Result<Grammar, Error> {
        self.check_and_build(with_stack(|| Unit::expression(source)).map_err(refused)?)
    }

    /// As [`Grammar::regex`].
    pub fn regex(&self, source: &str) -> Result<Grammar, Error> {
        let unit = with_stack(|| Unit::regex(source, self.regex)).map_err(refused)?;
        Grammar::build(unit, self.rule.clone(), self.options.clone(), Some((source.into(), self.regex)))
    }

    /// As [`Grammar::grok`].
    pub fn grok(&self, pattern: &str) -> Result<Grammar, Error> {
        let unit = with_stack(|| Unit::grok(pattern, &self.grok)).map_err(refused)?;
        Grammar::build(unit, self.rule.clone(), self.options.clone(), None)
    }

    /// As [`Grammar::log_format`].
    pub fn log_format(&self, format: &str) -> Result<Grammar, Error> {
        let unit = with_stack(|| Unit::log_format(format)).map_err(refused)?;
        Grammar::build(unit, self.rule.clone(), self.options.clone(), None)
    }

    /// As [`Grammar::format`].
    pub fn format(&self, name: &str) -> Result<Grammar, Error> {
        let unit = with_stack(|| Unit::format(name)).map_err(refused)?;
        Grammar::build(unit, self.rule.clone(), self.options.clone(), None)
    }

    /// Has native code test its loads and pushes against their bounds.
    pub(crate) fn check_bounds(mut self, checks_bounds: bool) -> Self {
        self.options.checks_bounds = checks_bounds;
        self
    }

    /// Compiles what has been parsed and checked already. `regex` is its source, if it is a regex.
    pub(crate) fn unit(&self, unit: Unit, regex: Option<&str>) -> Result<Grammar, Error> {
        Grammar::build(unit, self.rule.clone(), self.options.clone(), regex.map(|source| (source.into(), self.regex)))
    }

    /// Compiling looks only at the rules that the entry reaches, so a user's source is first checked as a whole.
    fn check_and_build(&self, unit: Unit) -> Result<Grammar, Error> {
        super::check(&unit, &self.options)?;
        Grammar::build(unit, self.rule.clone(), self.options.clone(), None)
    }
}

fn refused(error: LoadError) -> Error {
    Error::grammar(&error.sources, error.diagnostic)
}

impl fmt::Debug for Builder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Builder").field("name", &self.name).field("rule", &self.rule).finish_non_exhaustive()
    }
}
