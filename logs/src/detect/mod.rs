//! Tells which bundled formats a log is in, from its first lines.
//!
//! Each `candidate` frames and matches the `sample` as it would the log. The one that recognises the most records is the
//! main format, and the earlier on a tie. Comparing percentages would favour multi-line formats, which make a single
//! record of anything that follows a line they know. A format is compiled only if so many lines have its
//! `signature` that it could change the outcome, which is seldom more than one.
//!
//! Others join it in a list for two reasons. They know more about most of its records, as `haproxy` does of a `syslog`
//! with one line from another program. Or they take records that it leaves, as `nginx-error` does among `access` lines.
//! `foreign` goes on looking for lines of other formats after the sample.

mod candidate;
mod foreign;
mod sample;
mod signature;

use std::path::Path;
use std::sync::Arc;

use amethyst::internals::FORMATS;
use amethyst::{Grammar, Parser};

use self::candidate::{Candidate, Score};
pub(crate) use self::foreign::{Foreigners, Signature};
pub(crate) use self::sample::Sample;
use self::signature::Shapes;
use crate::frame::{Framer, Framing, ansi};
use crate::read::{Block, InputQueue, Settings};
use crate::{Input, Pipeline};

/// A format joins a list only for at least one record in this many.
const LEAST_SHARE: usize = 16;

/// Makes the parser for a format.
pub(crate) type Configure = Arc<dyn Fn(&Grammar) -> Parser + Send + Sync>;

/// The formats of a file by name, in the order in which they are tried, and whether it was saved with its colours.
pub type Detected = (Vec<(&'static str, Grammar)>, bool);

impl Pipeline {
    /// What a run would detect for the file at `path`, of which only the start is read.
    pub(crate) fn detected_formats(&self, path: &Path) -> Result<Option<Detected>, amethyst::Error> {
        let Some(configure) = self.configure.clone() else { return Ok(None) };
        let &Pipeline { encoding, strips_ansi, block_bytes: read_size, max_record_bytes, .. } = self;
        let framing = Framing { start: self.start.clone(), strips_ansi, keeps_raw: false, max_record_bytes };
        let settings = Settings { read_size, max_record_bytes, encoding, ..Settings::default() };
        let mut inputs = InputQueue::new(vec![Input::file(path)], None, settings);
        let choice = inputs.detect(Detector::new(configure, framing), Detector::choices)?.into_iter().next();
        let has_colours = inputs.next(None, &mut Block::new()).is_some_and(|portion| portion.has_colours);
        Ok(choice.map(|Choice { parsers, formats, .. }| {
            (formats.into_iter().zip(parsers.iter().map(|parser| parser.grammar().clone())).collect(), has_colours)
        }))
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Verdict {
    /// `layout` is the index of a [`Choice`].
    Format {
        layout: usize,
        has_colours: bool,
    },
    /// There are no records.
    Empty,
    Unknown,
}

/// One way to parse an input.
#[derive(Clone)]
pub(crate) struct Choice {
    pub(crate) parsers: Vec<Parser>,
    pub(crate) framer: Framer,
    /// The name of each parser's format, if they were detected.
    pub(crate) formats: Vec<&'static str>,
}

/// The formats that fit a sample, by their indices.
struct Fit {
    main: usize,
    /// With the main one, in the order of [`FORMATS`], which has the most specific first.
    list: Vec<usize>,
    score: Score,
}

pub(crate) struct Detector {
    configure: Configure,
    framing: Framing,
    names: Vec<&'static str>,
    /// For each of `names`, the format if it has been compiled.
    candidates: Vec<Option<Candidate>>,
    chosen: Vec<Choice>,
    /// The run has begun with the choices so far.
    is_settled: bool,
    /// Why a format could not be compiled.
    error: Option<amethyst::Error>,
}

impl Detector {
    pub(crate) fn new(configure: Configure, framing: Framing) -> Detector {
        let (names, candidates) = FORMATS.iter().map(|format| (format.name, None)).unzip();
        Detector { configure, framing, names, candidates, chosen: Vec::new(), is_settled: false, error: None }
    }

    /// The lists of formats that have been found, in the order in which they were.
    pub(crate) fn chosen(&self) -> &[Choice] {
        &self.chosen
    }

    /// The same, unless a format could not be compiled.
    pub(crate) fn choices(&self) -> Result<Vec<Choice>, amethyst::Error> {
        self.error.clone().map_or_else(|| Ok(self.chosen.clone()), Err)
    }

    /// Prepares for inputs that have nothing to show yet.
    pub(crate) fn choose_all(&mut self) {
        for (index, format) in FORMATS.iter().enumerate() {
            if format.is_detected() && self.candidate(index).is_some() {
                self.choose(&[index]);
            }
        }
    }

    /// From now on, no choice is added.
    pub(crate) fn settle(&mut self) {
        self.is_settled = true;
    }

    fn choose(&mut self, list: &[usize]) -> Option<usize> {
        let formats = Vec::from_iter(list.iter().map(|&index| self.names[index]));
        let known = self.chosen.iter().position(|choice| choice.formats == formats);
        if known.is_some() || self.is_settled {
            return known;
        }
        let parsers =
            list.iter().map(|&index| Some(self.candidate(index)?.parser.clone())).collect::<Option<Vec<_>>>()?;
        let framer = match *list {
            [only] => self.candidate(only)?.framer.clone(),
            _ => Framer::new(&parsers, &self.framing).map_err(|error| self.error = Some(error)).ok()?,
        };
        self.chosen.push(Choice { parsers, framer, formats });
        Some(self.chosen.len() - 1)
    }

    fn candidate(&mut self, index: usize) -> Option<&mut Candidate> {
        if self.candidates[index].is_none() && self.error.is_none() {
            match Candidate::new(self.names[index], &self.configure, &self.framing) {
                Ok(candidate) => self.candidates[index] = Some(candidate),
                Err(error) => self.error = Some(error),
            }
        }
        self.candidates[index].as_mut()
    }

    /// The formats of a `sample`.
    fn judge(&mut self, sample: &[u8]) -> Option<Verdict> {
        let mut block = Block::new();
        block.append(sample);
        let plain = self.fit(&block, false);
        let (recognised, coloured) = plain.as_ref().map_or((0, 0), |it| (it.score.recognised(), it.score.coloured));
        // Colours that are only in messages are what was logged, and stay.
        let is_better =
            |stripped: &Fit| stripped.score.recognised() + usize::from(2 * coloured >= recognised) > recognised;
        let stripped = if ansi::has_escapes(sample) { self.fit(&block, true).filter(is_better) } else { None };
        let (has_colours, fit) = (stripped.is_some(), stripped.or(plain)?);
        // Once the run has begun, a list that it does not have gives way to its main format.
        let layout = self.choose(&fit.list).or_else(|| self.choose(&[fit.main]))?;
        Some(Verdict::Format { layout, has_colours })
    }

    fn mixes(&self, index: usize) -> bool {
        self.candidates[index].as_ref().is_some_and(Candidate::mixes)
    }

    /// The score of each format that can matter. The others have an empty one.
    fn scores(&mut self, block: &Block, has_colours: bool) -> Option<Vec<Score>> {
        let shapes = Shapes::new(block.data(), has_colours || self.framing.strips_ansi);
        let mut bounds = Vec::from_iter(FORMATS.iter().map(|format| shapes.most_records(format)));
        let (all, mut scores) = (bounds.clone(), vec![Score::default(); FORMATS.len()]);
        loop {
            let best = best(&scores).filter(|&best| scores[best].is_convincing());
            let matters = |&index: &usize| {
                let Some(best) = best else { return true };
                let recognised = scores[best].recognised();
                let may_win = bounds[index] + usize::from(index < best) > recognised;
                let may_know_more = index < best
                    && self.mixes(best)
                    && 2 * all[..best].iter().sum::<usize>() >= scores[best].recognised_lines().count();
                may_win || may_know_more || scores[best].records.len() - recognised >= 2
            };
            let waiting = (0..bounds.len()).rev().filter(|&index| bounds[index] > 0).filter(matters);
            let Some(next) = waiting.max_by_key(|&index| bounds[index]) else { return Some(scores) };
            (scores[next], bounds[next]) = (self.candidate(next)?.score(block, has_colours), 0);
        }
    }

    fn fit(&mut self, block: &Block, has_colours: bool) -> Option<Fit> {
        let scores = self.scores(block, has_colours)?;
        let main = best(&scores)?;
        let mut fit = Fit { main, list: vec![main], score: scores[main].clone() };
        let others = || scores.iter().enumerate().filter(|&(index, _)| index != main && self.mixes(index));
        let least = fit.score.records.len().div_ceil(LEAST_SHARE);

        // A few lines that a more specific format knows leave a general log what it is.
        let mut general = Vec::from_iter(fit.score.recognised_lines());
        let (all, mut specific) = (general.len(), Vec::new());
        for (index, score) in others().filter(|&(index, _)| index < main && self.mixes(main)) {
            if general.iter().filter(|&&line| score.recognises(line)).count() >= least {
                general.retain(|&line| !score.recognises(line));
                specific.push(index);
            }
        }
        if 2 * general.len() <= all {
            fit.list.extend(specific);
        }

        // One line that is left over may fit some format by chance.
        for (index, score) in others() {
            let takes = |record: &(Option<u64>, bool)| !record.1 && record.0.is_some_and(|line| score.recognises(line));
            if fit.score.records.iter().filter(|record| takes(record)).count() >= least.max(2) {
                fit.score.records.iter_mut().for_each(|record| record.1 |= takes(record));
                fit.list.push(index);
            }
        }
        fit.list.sort_unstable();
        fit.list.dedup();
        fit.score.is_convincing().then_some(fit)
    }
}

/// The format that recognises the most records, and the earlier on a tie.
fn best(scores: &[Score]) -> Option<usize> {
    let rank = |&index: &usize| (scores[index].is_convincing(), scores[index].recognised());
    (0..scores.len()).rev().filter(|&index| scores[index].recognised() > 0).max_by_key(rank)
}
