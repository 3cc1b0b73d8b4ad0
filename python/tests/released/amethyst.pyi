# What `amethyst` has in release 0.1.0. Only the choices of an option are annotated.

from typing import Literal

class Error(ValueError):
    def __init__(self, message, line=None, column=None): ...

class GrammarError(Error): ...
class ParseError(Error): ...
class LimitError(Error): ...

class ParseWarning(UserWarning):
    def __init__(self, message, line=None, column=None): ...

class UnmatchedWarning(ParseWarning): ...

class Grammar:
    def __init__(
        self,
        source,
        *,
        tz=None,
        now=None,
        engine: Literal["auto", "vm", "jit"] = "auto",
        max_depth=None,
        max_steps=None,
        max_memory=None,
    ): ...
    def parse(self, text, *, rule=None): ...

class Parser:
    def __init__(
        self,
        *,
        format=None,
        expr=None,
        regex=None,
        grok=None,
        log_format=None,
        grammar=None,
        rule=None,
        grok_patterns=None,
        multiline=None,
        fields=None,
        schema=None,
        tz=None,
        now=None,
        encoding=None,
        strip_ansi=False,
        unmatched: Literal["keep", "skip", "fail"] = "keep",
        errors: Literal["raise", "warn"] = "raise",
        engine: Literal["auto", "vm", "jit"] = "auto",
        threads=None,
        max_record_bytes=None,
        max_depth=None,
        max_steps=None,
        max_memory=None,
    ): ...
    @property
    def schema(self): ...
    @property
    def multiline(self): ...
    def replace(self, **options): ...
    def parse_file(self, source, /): ...
    def batches(self, source, /): ...
    def parse_array(self, strings, /): ...
    def parse_line(self, text, /): ...
