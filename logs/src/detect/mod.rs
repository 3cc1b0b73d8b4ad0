//! Tells which bundled format a log is in, from its first lines.
//!
//! Each format frames and matches the sample as it would the log. The one that recognises the most records wins, and
//! the earlier on a tie. Comparing percentages would favour multi-line formats, which make a single record of anything
//! that follows a line they know. Formats are compiled only as they are needed, and one that recognises every line ends
//! the search.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use amethyst::internals::{FORMATS, ParserExt};
use amethyst::{Engine, Grammar, Parser, Value};

use crate::frame::{CarryChain, Entry, Framed, Framer, Framing, Release};
use crate::read::{Block, InputQueue, Records, Settings, is_blank};
use crate::{Input, Pipeline};

/// How many lines are tried at first, and how many before giving up.
const FEW_LINES: usize = 64;
const MANY_LINES: usize = 1024;
/// A sample ends with the line that takes it past this size.
const SAMPLE_BYTES: usize = 1 << 20;
/// How many unrecognised lines at the start, such as a title, are excused for each record that is recognised.
const NOISE_PER_RECORD: usize = 16;
/// How long to wait for more lines from a slow pipe that never pauses, before judging those that have come.
const MAX_WAIT: Duration = Duration::from_millis(250);

/// Makes the parser for a format.
pub(crate) type Configure = Arc<dyn Fn(&Grammar) -> Parser + Send + Sync>;

impl Pipeline {
    /// The format that a run would detect for the file at `path`, of which only the start is read.
    pub(crate) fn detected_format(&self, path: &Path) -> Result<Option<&'static str>, amethyst::Error> {
        let Some(configure) = self.configure.clone() else { return Ok(None) };
        let &Pipeline { encoding, strips_ansi, block_bytes: read_size, max_record_bytes, .. } = self;
        let framing = Framing { start: self.start.clone(), strips_ansi, keeps_raw: false, max_record_bytes };
        let settings = Settings {
            read_size,
            max_record_bytes,
            encoding,
            follow: None,
            awaits_quiet: false,
            is_framed: Vec::new(),
        };
        InputQueue::new(vec![Input::file(path)], None, settings).detect(Detector::new(configure, framing), |detector| {
            detector.error.clone().map_or(Ok(detector.chosen().next().map(|format| format.name)), Err)
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Verdict {
    /// The index of the format among those chosen.
    Format(usize),
    /// There are no records.
    Empty,
    Unknown,
}

/// A bundled format, compiled.
pub(crate) struct Candidate {
    pub(crate) name: &'static str,
    pub(crate) parser: Parser,
    pub(crate) framer: Option<Framer>,
    /// Copies for trying the sample. They stay on the interpreter, as a sample is too short to repay native code.
    probe: (Parser, Option<Framer>),
}

pub(crate) struct Detector {
    configure: Configure,
    framing: Framing,
    names: Vec<&'static str>,
    /// The formats of `names` that have been compiled so far, in the same order.
    candidates: Vec<Candidate>,
    chosen: Vec<usize>,
    /// The run has begun with the formats chosen so far.
    is_settled: bool,
    /// Why a format could not be compiled.
    pub(crate) error: Option<amethyst::Error>,
}

impl Detector {
    pub(crate) fn new(configure: Configure, framing: Framing) -> Detector {
        let (names, (candidates, chosen)) = (FORMATS.iter().map(|format| format.name).collect(), Default::default());
        Detector { configure, framing, names, candidates, chosen, is_settled: false, error: None }
    }

    /// The formats that have been found, in the order in which they were.
    pub(crate) fn chosen(&self) -> impl Iterator<Item = &Candidate> {
        self.chosen.iter().map(|&index| &self.candidates[index])
    }

    /// Prepares for inputs that have nothing to show yet.
    pub(crate) fn choose_all(&mut self) {
        for index in 0..self.names.len() {
            if self.candidate(index).is_some() {
                self.choose(index);
            }
        }
    }

    /// From now on, no format is added to those chosen.
    pub(crate) fn settle(&mut self) {
        self.is_settled = true;
    }

    fn choose(&mut self, index: usize) -> Option<usize> {
        if !self.is_settled && !self.chosen.contains(&index) {
            self.chosen.push(index);
        }
        self.chosen.iter().position(|&chosen| chosen == index)
    }

    fn candidate(&mut self, index: usize) -> Option<&mut Candidate> {
        if index == self.candidates.len() && self.error.is_none() {
            match self.compile(self.names[index]) {
                Ok(candidate) => self.candidates.push(candidate),
                Err(error) => self.error = Some(error),
            }
        }
        self.candidates.get_mut(index)
    }

    fn compile(&self, name: &'static str) -> Result<Candidate, amethyst::Error> {
        let parser = (self.configure)(&Grammar::format(name)?);
        let framer = Framer::new(std::slice::from_ref(&parser), &self.framing)?;
        let mut probe = (parser.reserved("record_detect")?.unwrap_or_else(|| parser.clone()), framer.clone());
        for parser in probe.1.iter_mut().flat_map(Framer::parsers).chain([&mut probe.0]) {
            parser.set_engine(Engine::Vm);
        }
        Ok(Candidate { name, parser, framer, probe })
    }

    /// The format of a `sample` of so many `lines` that are not empty.
    fn judge(&mut self, sample: &[u8], lines: usize) -> Option<Verdict> {
        let mut block = Block::new();
        block.append(sample);
        let (mut best, mut most) = (None, 0);
        for index in 0..self.names.len() {
            let score = self.candidate(index)?.score(&block);
            if score.is_convincing() && score.recognised > most {
                (best, most) = (Some(index), score.recognised);
            }
            if most == lines {
                break;
            }
        }
        self.choose(best?).map(Verdict::Format)
    }
}

#[derive(Default)]
struct Score {
    recognised: usize,
    /// The records that were not recognised, before the first that was and after it.
    noise: usize,
    missed: usize,
}

impl Score {
    fn add(&mut self, is_recognised: bool) {
        match is_recognised {
            true => self.recognised += 1,
            false if self.recognised == 0 => self.noise += 1,
            false => self.missed += 1,
        }
    }

    fn is_convincing(&self) -> bool {
        self.recognised >= self.missed && self.recognised * NOISE_PER_RECORD >= self.noise
    }
}

impl Candidate {
    fn score(&self, block: &Block) -> Score {
        // A copy, so that the memory of a long line is given back.
        let ((parser, framer), mut score) = (&mut self.probe.clone(), Score::default());
        let matches =
            |parser: &mut Parser, block: &Block, text| matches!(parser.row_in(block.padded(), text), Ok(Some(_)));
        let Some(framer) = framer else {
            Records::new(block.data()).for_each(|record| score.add(matches(parser, block, record.text)));
            return score;
        };
        let mut framed = Framed::default();
        framer.frame(block, CarryChain::default().next(Release::All), &mut framed);
        parser.set_row_argument(Value::default());
        for entry in &framed.entries {
            match entry {
                Entry::Record(record) => score.add(matches(parser, &framed.block, record.text.clone())),
                Entry::TooLong { .. } => {}
                Entry::Header { value, .. } => {
                    parser.set_row_argument(value.clone());
                    score.add(true);
                }
            }
        }
        score
    }
}

/// The start of a stream as it comes in. Each method is given all of it so far.
#[derive(Default)]
pub(crate) struct Sample {
    /// Where each line that is not empty ends.
    ends: Vec<usize>,
    /// The start of the line that is not whole yet, and how far it has been searched for its end.
    line: usize,
    searched: usize,
    /// How many lines have been judged without a verdict, and since when the sample has waited for more.
    judged: usize,
    since: Option<Instant>,
    is_finished: bool,
}

impl Sample {
    /// Whether bytes may still be dropped from the start.
    pub(crate) fn is_unread(&self) -> bool {
        self.searched == 0
    }

    pub(crate) fn finish(&mut self) {
        self.is_finished = true;
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.is_finished
    }

    pub(crate) fn grown(&mut self, text: &[u8], detector: &mut Detector) -> Option<Verdict> {
        for end in memchr::memchr_iter(b'\n', &text[self.searched..]).map(|at| self.searched + at + 1) {
            if self.ends.len() == MANY_LINES || self.ends.last().is_some_and(|&last| last > SAMPLE_BYTES) {
                break;
            }
            self.ends.extend((!is_blank(&text[self.line..end])).then_some(end));
            self.line = end;
        }
        self.searched = text.len();
        let is_full = self.ends.len() == MANY_LINES
            || self.ends.last().is_some_and(|&last| last > SAMPLE_BYTES)
            || text.len() > detector.framing.max_record_bytes.saturating_add(SAMPLE_BYTES);
        if is_full || self.since.get_or_insert_with(Instant::now).elapsed() > MAX_WAIT {
            return self.judge(text, self.ends.len(), detector).or(is_full.then_some(Verdict::Unknown));
        }
        if self.ends.len() >= FEW_LINES { self.judge(text, FEW_LINES, detector) } else { None }
    }

    /// Judges the sample when the stream is idle. A few lines may be only a title, so they never give `Unknown`.
    pub(crate) fn paused(&mut self, text: &[u8], detector: &mut Detector) -> Option<Verdict> {
        self.judge(text, self.ends.len(), detector).or((self.ends.len() >= FEW_LINES).then_some(Verdict::Unknown))
    }

    pub(crate) fn ended(&mut self, text: &[u8], detector: &mut Detector) -> Verdict {
        self.ends.extend((!is_blank(&text[self.line..])).then_some(text.len()));
        let otherwise = if self.ends.is_empty() { Verdict::Empty } else { Verdict::Unknown };
        self.judge(text, self.ends.len(), detector).unwrap_or(otherwise)
    }

    /// The first few lines are always judged by themselves first, so that the size of reads makes no difference.
    fn judge(&mut self, text: &[u8], lines: usize, detector: &mut Detector) -> Option<Verdict> {
        [lines.min(FEW_LINES), lines].into_iter().find_map(|lines| {
            if lines <= self.judged {
                return None;
            }
            let verdict = detector.judge(&text[..self.ends[lines - 1]], lines);
            (self.judged, self.since) = (lines, None);
            verdict
        })
    }
}
