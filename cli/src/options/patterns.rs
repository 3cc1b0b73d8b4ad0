//! The options that give patterns. They can be repeated and mixed, and their order counts.

use std::ops::Range;
use std::path::{Path, PathBuf};

use amethyst::{Builder, Grammar};
use clap::{ArgMatches, Args, Command, FromArgMatches};

use crate::status::Failure;

pub(crate) const HOW_TO_GIVE_ONE: &str = "give a bundled format (-f access), a regex (--regex '(?<word>\\w+)'), \
    a grok pattern (--grok '%{IP:client}'), a server's format string (--log-format STRING), \
    an Amethyst expression (-e EXPR) or a grammar file (-g FILE)";

/// The options as clap collects them, each kind apart.
#[derive(Args)]
#[command(next_help_heading = "Patterns")]
struct ByKind {
    /// A bundled format, such as `access` for Apache and nginx
    #[arg(short, long, value_name = "NAME")]
    format: Vec<String>,

    /// A regex to search each record for; its groups are the fields
    ///
    /// The syntax is that of Rust's regex crate, with look-around, atomic groups and possessive repeats, and
    /// without back-references. The fields are the named groups, or "1", "2", ... if none has a name.
    #[arg(long, value_name = "RE", allow_hyphen_values = true)]
    regex: Vec<String>,

    /// A grok pattern to search each record for, as Logstash does
    ///
    /// The syntax is Oniguruma's, with %{NAME}, %{NAME:field}, %{NAME:field:int} and %{NAME:[outer][inner]}.
    /// The standard patterns, such as IP and COMBINEDAPACHELOG, are built in.
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true)]
    grok: Vec<String>,

    /// A Logstash pattern file, or a directory of them, for every --grok
    ///
    /// A later definition replaces an earlier one or a standard one.
    #[arg(long, value_name = "FILE_OR_DIR", requires = "grok")]
    grok_patterns: Vec<PathBuf>,

    /// An Apache LogFormat or nginx log_format: the string, or the whole directive
    ///
    /// Fields are named as in the format `access`, and others after their variable.
    #[arg(long, value_name = "STRING", allow_hyphen_values = true)]
    log_format: Vec<String>,

    /// An Amethyst expression that matches a whole record; its variables are the fields
    ///
    /// `it` and variables that begin with `_` are left out. If it ends in an action or has no variables, the
    /// row is its result: a map or an object as it is, anything else as the field `value`.
    #[arg(short, long, value_name = "EXPR", allow_hyphen_values = true)]
    expr: Vec<String>,

    /// A file of Amethyst grammars, of which one rule is used as with --expr
    #[arg(short, long, value_name = "FILE")]
    grammar: Vec<PathBuf>,

    /// The rule of the --grammar before it, as RULE or GRAMMAR.RULE
    ///
    /// By default `start` if the file's last grammar has or inherits it, else that grammar's first rule. Each
    /// further --rule is one more pattern from the same file.
    #[arg(short, long, value_name = "RULE")]
    rule: Vec<String>,
}

enum Given {
    Format(String),
    Regex(String),
    Grok(String),
    GrokPatterns(PathBuf),
    LogFormat(String),
    Expr(String),
    Grammar(PathBuf),
    Rule(String),
}

/// The pattern options, in the order of the command line.
pub(crate) struct PatternOptions(Vec<Given>);

/// The pattern options of `ame parse`: those for the record, and those after each `--in`.
pub(crate) struct StagedPatterns {
    pub(crate) record: PatternOptions,
    pub(crate) fields: Vec<(String, PatternOptions)>,
}

#[derive(Args)]
struct Fields {
    /// Give the text of this field to the patterns that follow; the first that matches adds its fields
    ///
    /// A row stays as it is if none matches. A name that it has already is added as FIELD_name. The formats
    /// `query` and `pairs` are made for this.
    #[arg(long = "in", value_name = "FIELD", help_heading = "Patterns")]
    fields_in: Vec<String>,
}

/// A compiled pattern, with the options that gave it.
pub(crate) struct Pattern {
    pub(crate) label: String,
    pub(crate) grammar: Grammar,
}

impl PatternOptions {
    /// As if `--grammar file` stood first.
    pub(crate) fn prepend_grammar(&mut self, file: PathBuf) {
        self.0.insert(0, Given::Grammar(file));
    }

    /// Compiles the patterns, of which there must be at least one.
    pub(crate) fn compile_some(&self) -> Result<Vec<Pattern>, Failure> {
        let patterns = Some(self.compile()?).filter(|patterns| !patterns.is_empty());
        patterns.ok_or_else(|| Failure::with_help("no pattern was given", HOW_TO_GIVE_ONE))
    }

    /// Compiles the patterns, if there are any.
    pub(crate) fn compile(&self) -> Result<Vec<Pattern>, Failure> {
        let files =
            self.0.iter().filter_map(|given| if let Given::GrokPatterns(path) = given { Some(path) } else { None });
        let (grok, mut patterns) = (grok_builder(files)?, Vec::new());
        for (index, given) in self.0.iter().enumerate() {
            let (label, grammar) = match given {
                Given::Format(name) => (format!("-f {name}"), Grammar::format(name)),
                Given::Regex(source) => (format!("--regex {source}"), Grammar::regex(source)),
                Given::Grok(source) => (format!("--grok {source}"), grok.grok(source)),
                Given::GrokPatterns(_) => continue,
                Given::LogFormat(source) => (format!("--log-format {source}"), Grammar::log_format(source)),
                Given::Expr(source) => (format!("-e {source}"), Grammar::expression(source)),
                Given::Grammar(_) if self.has_rule(index) => continue,
                Given::Grammar(file) => (format!("-g {}", file.display()), Grammar::from_file(file)),
                Given::Rule(rule) => {
                    let Some((_, file)) = self.grammar_of(index) else {
                        let text = format!("--rule {rule} has no --grammar before it");
                        return Err(Failure::with_help(text, "write -g FILE -r RULE"));
                    };
                    (format!("-g {} -r {rule}", file.display()), Grammar::builder().rule(rule).file(file))
                }
            };
            patterns.push(Pattern { label, grammar: grammar? });
        }
        Ok(patterns)
    }

    /// The index and the file of the `--grammar` that the `--rule` at `rule` belongs to: the last before it,
    /// or the only one.
    fn grammar_of(&self, rule: usize) -> Option<(usize, &Path)> {
        let grammars = || {
            self.0.iter().enumerate().filter_map(|(index, given)| match given {
                Given::Grammar(file) => Some((index, file.as_path())),
                _ => None,
            })
        };
        grammars().rfind(|(index, _)| *index < rule).or_else(|| grammars().next().filter(|_| grammars().count() == 1))
    }

    fn has_rule(&self, grammar: usize) -> bool {
        let rules = (0..self.0.len()).filter(|index| matches!(self.0[*index], Given::Rule(_)));
        rules.filter_map(|rule| self.grammar_of(rule)).any(|(index, _)| index == grammar)
    }
}

/// A builder that knows the patterns in the files of `--grok-patterns`.
pub(crate) fn grok_builder<'p>(files: impl IntoIterator<Item = &'p PathBuf>) -> Result<Builder, Failure> {
    Ok(files.into_iter().try_fold(Grammar::builder(), Builder::grok_patterns_from)?)
}

impl PatternOptions {
    /// Those that stand in this part of the command line. Files of grok patterns count wherever they stand.
    fn within(matches: &ArgMatches, part: Range<usize>) -> Result<PatternOptions, clap::Error> {
        let ByKind { format, regex, grok, grok_patterns, log_format, expr, grammar, rule } =
            ByKind::from_arg_matches(matches)?;
        let places = |id| matches.indices_of(id).into_iter().flatten();
        let mut all = Vec::new();
        all.extend(places("format").zip(format.into_iter().map(Given::Format)));
        all.extend(places("regex").zip(regex.into_iter().map(Given::Regex)));
        all.extend(places("grok").zip(grok.into_iter().map(Given::Grok)));
        all.extend(places("grok_patterns").zip(grok_patterns.into_iter().map(Given::GrokPatterns)));
        all.extend(places("log_format").zip(log_format.into_iter().map(Given::LogFormat)));
        all.extend(places("expr").zip(expr.into_iter().map(Given::Expr)));
        all.extend(places("grammar").zip(grammar.into_iter().map(Given::Grammar)));
        all.extend(places("rule").zip(rule.into_iter().map(Given::Rule)));
        all.retain(|(place, given)| part.contains(place) || matches!(given, Given::GrokPatterns(_)));
        all.sort_by_key(|(place, _)| *place);
        Ok(PatternOptions(all.into_iter().map(|(_, given)| given).collect()))
    }
}

impl FromArgMatches for PatternOptions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<PatternOptions, clap::Error> {
        PatternOptions::within(matches, 0..usize::MAX)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = PatternOptions::from_arg_matches(matches)?;
        Ok(())
    }
}

impl Args for PatternOptions {
    fn augment_args(command: Command) -> Command {
        ByKind::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        ByKind::augment_args_for_update(command)
    }
}

impl FromArgMatches for StagedPatterns {
    fn from_arg_matches(matches: &ArgMatches) -> Result<StagedPatterns, clap::Error> {
        let places = Vec::from_iter(matches.indices_of("fields_in").into_iter().flatten().chain([usize::MAX]));
        let stage = |(field, part): (String, &[usize])| Ok((field, PatternOptions::within(matches, part[0]..part[1])?));
        let fields = Fields::from_arg_matches(matches)?.fields_in.into_iter().zip(places.windows(2)).map(stage);
        Ok(StagedPatterns {
            record: PatternOptions::within(matches, 0..places[0])?,
            fields: fields.collect::<Result<_, clap::Error>>()?,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = StagedPatterns::from_arg_matches(matches)?;
        Ok(())
    }
}

impl Args for StagedPatterns {
    fn augment_args(command: Command) -> Command {
        Fields::augment_args(ByKind::augment_args(command))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Fields::augment_args_for_update(ByKind::augment_args_for_update(command))
    }
}
