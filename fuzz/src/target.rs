//! The fuzz targets. The first byte of an input chooses the kind of check, and the second whether the JIT takes part.

use amethyst::Engine;
use amethyst::internals::Rewrites;

use crate::campaign::Family;
use crate::comparison::Configuration;
use crate::generate::{Dialect, Dice};
use crate::shrink::{announce, shrink};
use crate::tally::Tally;
use crate::trial::Language;
use crate::{bytecode, document, grok, sources};

/// Compiling to native code takes longer than all the rest, so one input in this many has it.
const JIT_ODDS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// Generated grammars, on texts and on values.
    Engines,
    /// Generated regexes and grok patterns, which are also compared with other engines.
    Regex,
    /// Arbitrary bytes as source text and as bytecode.
    Bytes,
    /// Generated grammars, on a document that is edited.
    Document,
}

impl Target {
    pub const ALL: [(Self, &'static str); 4] =
        [(Self::Engines, "engines"), (Self::Regex, "regex"), (Self::Bytes, "bytes"), (Self::Document, "document")];

    /// Runs what `bytes` stand for. A finding is an error that describes it, or a panic.
    pub fn run(self, bytes: &[u8], tally: &mut Tally) -> Result<(), String> {
        let (header, rest) = bytes.split_at(bytes.len().min(2));
        let mut header = Dice::new(header);
        let (kind, jit) = (header.below(256), header.one_in(JIT_ODDS));
        tally.executions += 1;
        let family = match self {
            Self::Engines => [Family::Text, Family::Text, Family::Text, Family::Values, Family::Pairs][kind % 5],
            Self::Regex if kind % 8 == 7 => return grok::run(&mut Dice::endless(rest), jit, tally),
            Self::Regex => Family::Regex([Dialect::Rust, Dialect::Perl][kind % 2]),
            Self::Document => return document::run(&mut Dice::endless(rest), jit, tally),
            Self::Bytes => {
                return match kind % 6 {
                    0 => sources::pattern(Language::Grammar, rest, jit, tally),
                    1 => sources::pattern(Language::Expression, rest, jit, tally),
                    2 => sources::pattern(Language::Regex, rest, jit, tally),
                    3 => sources::action(rest, jit, tally),
                    4 => bytecode::arbitrary(rest, tally),
                    _ => bytecode::mutated(rest, tally),
                };
            }
        };
        let dice = &mut Dice::endless(rest);
        let configurations = configurations(dice, jit);
        let finding = family.run(dice, &configurations, tally);
        finding.inspect(announce).map_or(Ok(()), |finding| Err(shrink(finding, &configurations).to_string()))
    }
}

/// The interpreter with the memo on and off, and with all, none and some of the rewrites. With `jit`, also native code
/// as it runs by default and in one of those ways.
fn configurations(dice: &mut Dice<'_>, jit: bool) -> Vec<Configuration> {
    let except = Rewrites((dice.below(256) << 8 | dice.below(256)) as u32 & Rewrites::ALL.0);
    let mut chosen: Vec<_> = Configuration::ALL.into_iter().filter(|each| each.engine == Engine::Vm).collect();
    chosen.push(Configuration { except, ..Configuration::new(Engine::Vm, dice.one_in(2), true) });
    let usual = Configuration::new(Engine::Jit, false, true);
    let other = Configuration { engine: Engine::Jit, ..dice.pick(&chosen) };
    if jit {
        chosen.extend([usual].into_iter().chain((other != usual).then_some(other)));
    }
    chosen
}
