"""General grammars, and the values that they give."""

from datetime import datetime, timedelta, timezone

import pytest

from amethyst import Grammar, GrammarError, LimitError, ParseError, Parser


def value_of(action):
    return Grammar(f"amethyst A {{\n start = '' -> {action}\n}}").parse("")


def test_values():
    assert value_of("[nil, true, -7, 1.5, 'ž', {a: [], 2 => {}}]") == [None, True, -7, 1.5, "ž", {"a": [], 2: {}}]
    assert value_of("[Plus[1, 2], Plus[], 1..3]") == [
        {"_type": "Plus", "_items": [1, 2]},
        {"_type": "Plus", "_items": []},
        "1..3",
    ]
    assert Grammar("amethyst A { start = int:x '+' int:y @Add }").parse("1+2") == {"_type": "Add", "x": 1, "y": 2}
    assert Grammar("amethyst A { start = $.* }").parse(b"a\xff") == "a\ufffd"


def test_times():
    time = value_of("'1969-12-31T23:59:59.123456789-03:30'.to_time")
    assert time == datetime(1969, 12, 31, 23, 59, 59, 123456, timezone(-timedelta(hours=3.5)))
    assert time.utcoffset() == -timedelta(hours=3.5)
    assert value_of("'2024-03-03T10:00:00'.to_time").isoformat() == "2024-03-03T10:00:00"
    assert value_of("'0000-01-01T00:00:00Z'.to_time") == "0000-01-01T00:00:00Z"


def test_rules():
    grammar = Grammar("amethyst Units {\n start = int:n unit:u -> n * u\n unit = 'kB' -> 1000\n}")
    assert [grammar.parse("2kB"), grammar.parse("kB", rule="unit"), grammar.parse("3kB")] == [2000, 1000, 3000]
    with pytest.raises(GrammarError, match="unti"):
        grammar.parse("kB", rule="unti")


def test_errors_have_their_place():
    grammar = Grammar("amethyst A {\n start = (int:x '/' int:y '\\n' {x / y})*\n}")
    with pytest.raises(ParseError, match="expected") as caught:
        grammar.parse("4/2\n6/x\n")
    assert (caught.value.line, caught.value.column) == (2, 3)
    with pytest.raises(ParseError, match="x / y") as caught:
        grammar.parse("4/2\n" * 30_000 + "6/0\n")
    assert caught.value.line > 30_000
    with pytest.raises(LimitError):
        Grammar("amethyst A { start = '(' start* ')' }", max_depth=50).parse("(" * 5000)


def test_a_deep_value():
    value, depth = Grammar("amethyst A {\n start = {[]}:x ('a' {x = [x]})* -> x\n}").parse("a" * 300_000), 0
    while value:
        (value,), depth = value, depth + 1
    assert depth == 300_000


def test_a_value_that_doubles_at_each_step():
    value = Grammar("amethyst A {\n start = {7}:x ('a' {x = [x, x]})* -> x\n}").parse("a" * 100)
    for step in range(100):
        value = value[step % 2]
    assert value == 7


def test_what_actions_print(capsys):
    assert Grammar("amethyst A { start = int:n {puts n * n; n} }").parse("3") == 3
    assert capsys.readouterr() == ("9\n", "")
    parser = Parser(expr="int:n {puts n} ''")
    parser.parse_line("1")
    parser.parse_array(["2", "3"])
    assert capsys.readouterr() == ("", "1\n2\n3\n")
