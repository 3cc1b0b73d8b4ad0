"""Logs into typed Arrow columns, and grammars that run in linear time.

>>> import amethyst
>>> amethyst.Parser(expr="$alpha+:name ' ' int:size").parse_line("alpha 12")
{'name': 'alpha', 'size': 12}
>>> amethyst.Grammar("amethyst Sum { start = int:x '+' int:y -> x + y }").parse("40+2")
42
"""

from . import _native
from ._errors import Error, GrammarError, LimitError, ParseError, ParseWarning, UnmatchedWarning
from ._grammar import Grammar
from ._parser import Parser

__all__ = ["Error", "Grammar", "GrammarError", "LimitError", "ParseError", "ParseWarning", "Parser", "UnmatchedWarning"]
__version__: str = _native.VERSION

# Tracebacks and pickles name the classes by their public home.
for _name in __all__:
    globals()[_name].__module__ = __name__
del _name
