"""Logs into rows."""

import itertools
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Literal, TypeAlias

import pyarrow as pa

from . import _native
from ._inputs import Files, Log, chunks
from ._options import (
    Engine,
    Matching,
    Reading,
    Source,
    TextOrPath,
    encoded,
    grammar_source,
    grok_sources,
    reference_time,
    texts,
)
from ._run import follow

_KINDS = ("format", "expr", "regex", "grok", "log_format")


@dataclass(frozen=True)
class _Patterns:
    """The options that are compiled."""

    format: tuple[str, ...] | None
    expr: tuple[str, ...] | None
    regex: tuple[str, ...] | None
    grok: tuple[str, ...] | None
    log_format: tuple[str, ...] | None
    grammar: Source | None
    rule: tuple[str, ...] | None
    grok_patterns: tuple[Source, ...] | None
    multiline: str | None

    def __post_init__(self) -> None:
        given = [kind for kind in (*_KINDS, "grammar") if getattr(self, kind) is not None]
        if len(given) > 1:
            raise TypeError(f"give one kind of pattern, not {' and '.join(given)}")
        if self.rule is not None and self.grammar is None:
            raise TypeError("rule needs a grammar")
        if self.grok_patterns is not None and self.grok is None:
            raise TypeError("grok_patterns needs a grok pattern")
        if not isinstance(self.multiline, str | None):
            raise TypeError("multiline must be a regex that matches the first line of each record")

    def compile(self) -> "_Compiled":
        definitions = [source.text for source in self.grok_patterns or ()]
        given = [(kind, text) for kind in _KINDS for text in getattr(self, kind) or ()]
        patterns = [_native.Pattern(kind, text, None, None, definitions) for kind, text in given]
        if self.grammar is not None:
            patterns = [self.grammar.compile(rule) for rule in self.rule or (None,)]
        return patterns, None if self.multiline is None else _native.Pattern("regex", self.multiline, None, None, [])


_Compiled: TypeAlias = tuple[list[_native.Pattern], _native.Pattern | None]


class Parser:
    """Turns logs into typed rows, as `ame parse` does. It is immutable, can be pickled, and can be shared by threads.

    Give one kind of pattern, or none to detect each file's format. Of a list, the first that matches a record wins.

    Args:
        format: a bundled format, such as `"access"`.
        expr: an Amethyst expression that matches a whole record.
        regex: a regex to search each record for.
        grok: a grok pattern to search each record for.
        log_format: an Apache `LogFormat` or nginx `log_format`.
        grammar: the text of an `.ame` file, or its `pathlib.Path`.
        rule: the rule of `grammar` that matches a record.
        grok_patterns: more grok definitions, as text or as the `pathlib.Path` of a file or a directory.
        multiline: a regex for the lines that start a record. The lines after one belong to it.
        fields: the only fields that are wanted, in order.
        schema: the columns and their types, in place of those that the first rows suggest.
        tz: the zone of times that name none: `"Europe/Prague"`, `"-08:00"`, `"UTC"` or `"local"`.
        now: the time that gives a year to times without one. By default a file's modification time, or the clock.
        encoding: that of files and bytes. By default UTF-8, or UTF-16 if a file shows that.
        strip_ansi: whether to remove colours and other escape sequences before matching.
        unmatched: whether a record that matches nothing is kept in `_unmatched`, is skipped, or raises `ParseError`.
        errors: whether an unreadable file or a record past a limit raises, or is left out with a `ParseWarning`.
        engine: how patterns are run. The rows are the same.
        threads: by default one for each core.
        max_record_bytes: 64 MiB by default.
        max_depth: the limit on recursion, 10,000 calls by default.
        max_steps: the limit on one match, by default 50 million and 1,000 for each byte.
        max_memory: the limit on one match, 1 GiB by default.

    Raises:
        GrammarError: if a pattern does not compile.
    """

    def __init__(
        self,
        *,
        format: str | Sequence[str] | None = None,
        expr: str | Sequence[str] | None = None,
        regex: str | Sequence[str] | None = None,
        grok: str | Sequence[str] | None = None,
        log_format: str | Sequence[str] | None = None,
        grammar: TextOrPath | None = None,
        rule: str | Sequence[str] | None = None,
        grok_patterns: TextOrPath | Sequence[TextOrPath] | None = None,
        multiline: str | None = None,
        fields: Sequence[str] | None = None,
        schema: pa.Schema | None = None,
        tz: str | None = None,
        now: str | date | None = None,
        encoding: str | None = None,
        strip_ansi: bool = False,
        unmatched: Literal["keep", "skip", "fail"] = "keep",
        errors: Literal["raise", "warn"] = "raise",
        engine: Engine = "auto",
        threads: int | None = None,
        max_record_bytes: int | None = None,
        max_depth: int | None = None,
        max_steps: int | None = None,
        max_memory: int | None = None,
    ) -> None:
        patterns = _Patterns(
            texts("format", format),
            texts("expr", expr),
            texts("regex", regex),
            texts("grok", grok),
            texts("log_format", log_format),
            None if grammar is None else grammar_source(grammar),
            texts("rule", rule),
            grok_sources(grok_patterns),
            multiline,
        )
        self._matching = Matching(engine, tz, reference_time(now), max_depth, max_steps, max_memory)
        self._reading = Reading(
            texts("fields", fields), encoding, bool(strip_ansi), unmatched, errors, threads, max_record_bytes
        )
        self._imposed = None if schema is None else pa.schema(schema)
        # `replace` has set the patterns of the original, with their programs.
        if getattr(self, "_patterns", None) != patterns:
            self._patterns, self._compiled = patterns, patterns.compile()
        self._reader = _native.Reader(*self._compiled, self._matching, self._reading, self._imposed)

    @property
    def schema(self) -> pa.Schema | None:
        """The schema of every table from this parser, or None if the first rows of each input have a say in it."""
        schema = self._reader.schema
        return None if schema is None else pa.schema(schema)

    @property
    def multiline(self) -> bool:
        """Whether records can span lines or depend on earlier ones. Without a pattern, only the option counts."""
        return self._reader.multiline

    def replace(self, **options: Any) -> "Parser":
        """A parser with some options changed. It compiles nothing unless a pattern is among them."""
        parser = Parser.__new__(Parser)
        parser._patterns, parser._compiled = self._patterns, self._compiled
        parser.__setstate__(self.__getstate__() | options)
        return parser

    def parse_file(self, source: Log | Iterable[Log], /) -> pa.Table:
        """The rows of a file, a directory, a binary file object, or a list of them. They may be compressed.

        Raises:
            OSError: if a file cannot be read to its end.
            LimitError: if a record is past a limit.
            ParseError: if the format cannot be detected, or `unmatched="fail"` meets a record.
        """
        return pa.Table.from_batches(list(self._follow(source)))

    def batches(self, source: Log | Iterable[Log], /) -> pa.RecordBatchReader:
        """As `parse_file`, but a batch at a time and in bounded memory. This waits for the first batch."""
        rest = self._follow(source)
        first = next(rest)
        return pa.RecordBatchReader.from_batches(first.schema, itertools.chain([first], rest))

    def parse_array(self, strings: Any, /) -> pa.Table:
        """Exactly one row for each item of an Arrow, Polars or pandas column of strings or bytes, or of a list.

        Each item is one record. One that is null, empty or left out has a row of nulls. Lines count items, from 1.

        Raises:
            ValueError: if the parser has no pattern, or is `multiline`.
        """
        self._need_pattern("parse_array")
        if self.multiline:
            raise ValueError(
                "these records can span lines or depend on earlier ones, so a column of single lines cannot be "
                "parsed: give the whole log to parse_file or batches"
            )
        column, are_bytes = chunks(strings)
        batches = follow(lambda: self._reader.column(column, are_bytes), bytes, self._reading.errors)
        return pa.Table.from_batches(list(batches))

    def parse_line(self, text: str | bytes, /) -> dict[str, Any]:
        """The fields of one whole record as Python values, or `{"_unmatched": text}`. An empty one gives `{}`.

        Raises:
            ValueError: if the parser has no pattern, or its records depend on earlier lines.
            LimitError: if the record is past a limit.
            ParseError: if it does not match, and `unmatched="fail"`.
        """
        self._need_pattern("parse_line")
        if self._reader.looks_back:
            raise ValueError("these records depend on earlier lines: give the whole log to parse_file or batches")
        row, printed = self._reader.line(encoded(text), not isinstance(text, str))
        if printed:
            print(printed, end="", file=sys.stderr)
        return row

    def _follow(self, source: Log | Iterable[Log]) -> Iterator[pa.RecordBatch]:
        files = Files(source)
        return follow(lambda: self._reader.files(files.sources), files.read, self._reading.errors)

    def _need_pattern(self, method: str) -> None:
        if not self._compiled[0]:
            raise ValueError(f"{method} needs a pattern, such as format='access': only a file's format is detected")

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self._patterns), **asdict(self._matching), **asdict(self._reading), "schema": self._imposed}

    def __setstate__(self, options: dict[str, Any]) -> None:
        Parser.__init__(self, **options)

    def __repr__(self) -> str:
        defaults = Parser.__init__.__kwdefaults__ or {}
        given = {name: value for name, value in self.__getstate__().items() if value != defaults[name]}
        return f"Parser({', '.join(f'{name}={_shown(value)}' for name, value in given.items())})"


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return _shown(value[0]) if len(value) == 1 else f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, Source):
        return repr(value.text) if value.path is None else f"Path({value.path!r})"
    return f"<{len(value)} columns>" if isinstance(value, pa.Schema) else repr(value)
