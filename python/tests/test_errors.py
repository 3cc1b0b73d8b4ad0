"""Bad patterns, options and inputs."""

import gzip
import io
import pickle
from pathlib import Path

import pytest

from amethyst import GrammarError, LimitError, ParseError, Parser, ParseWarning, UnmatchedWarning

PAIR = "$alpha+:name ' ' int:size"


def place(error):
    return error.line, error.column


@pytest.mark.parametrize(
    ("options", "message", "where"),
    [
        ({"grammar": "amethyst A {\n  start = digt+\n}"}, "did you mean `digit`", (2, 11)),
        ({"regex": "ab(c"}, "ab\\(c", (1, 3)),
        ({"expr": "int:n oops"}, "oops", (1, 7)),
        ({"format": "acess"}, "access", (None, None)),
        ({"grammar": "mine.ame"}, "pathlib.Path", (None, None)),
        ({"grok": "%{X}", "grok_patterns": "patterns/"}, "pathlib.Path", (None, None)),
    ],
)
def test_a_bad_pattern(options, message, where):
    with pytest.raises(GrammarError, match=message) as caught:
        Parser(**options)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy), place(copy)) == (GrammarError, str(caught.value), where)


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"format": "access", "regex": "a"}, TypeError, "not format and regex"),
        ({"rule": "start"}, TypeError, "needs a grammar"),
        ({"regex": b"a"}, TypeError, "regex must be a str"),
        ({"regex": []}, ValueError, "empty list"),
        ({"multiline": True}, TypeError, "regex"),
        ({"threads": 0}, ValueError, "threads must be from 1"),
        ({"max_depth": 2**32}, ValueError, "max_depth"),
        ({"max_steps": 1.5}, TypeError, "max_steps must be an int"),
        ({"engine": "fast"}, ValueError, "'auto', 'vm' or 'jit'"),
        ({"unmatched": "drop"}, ValueError, "'keep', 'skip' or 'fail'"),
        ({"errors": "ignore"}, ValueError, "'raise' or 'warn'"),
        ({"encoding": "klingon"}, ValueError, "klingon"),
        ({"tz": "Europe/Atlantis"}, ValueError, "unknown time zone"),
        ({"now": "yesterday"}, ValueError, "yesterday"),
        ({"format": "access", "fields": ["statsu"]}, ValueError, "status"),
        ({"grammar": Path("no/such.ame")}, FileNotFoundError, "such.ame"),
    ],
)
def test_a_bad_option(options, kind, message):
    with pytest.raises(kind, match=message):
        Parser(**options)


@pytest.mark.parametrize("parser", [Parser(), Parser(expr=PAIR)], ids=repr)
def test_an_unreadable_file(parser, tmp_path):
    for read in parser.parse_file, parser.batches:
        with pytest.raises(FileNotFoundError) as caught:
            read(tmp_path / "missing.log")
        assert caught.value.filename == str(tmp_path / "missing.log")
        with pytest.raises(IsADirectoryError):
            read(tmp_path)


def test_a_damaged_archive():
    data = gzip.compress("".join(f"n {number}\n" for number in range(200_000)).encode(), 1)[:-1000]
    with pytest.raises(OSError, match="from line [0-9]+ on.*gzip"):
        Parser(expr=PAIR).parse_file(io.BytesIO(data))
    batches = Parser(expr=PAIR).batches(io.BytesIO(data))
    with pytest.raises(OSError, match="gzip"):
        batches.read_all()
    with pytest.warns(ParseWarning, match="gzip"):
        table = Parser(expr=PAIR, errors="warn").parse_file([io.BytesIO(data), io.BytesIO(b"last 1")])
    assert table.num_rows > 150_000 and table["name"][-1].as_py() == "last"


@pytest.mark.parametrize("limit", [{"max_record_bytes": 50}, {"max_depth": 10}])
def test_a_record_past_a_limit(limit):
    parser, lines = Parser(format="json", **limit), ["{}", '{"a":' + "[" * 40 + "]" * 40 + "}"]
    for parse in lambda: parser.parse_file(io.BytesIO("\n".join(lines).encode())), lambda: parser.parse_array(lines):
        with pytest.raises(LimitError) as caught:
            parse()
        assert caught.value.line == 2
    with pytest.raises(LimitError):
        parser.parse_line(lines[1])


def test_unmatched_records():
    log, parser = b"a 1\n\nb x\nc\n", Parser(expr=PAIR)
    with pytest.warns(UnmatchedWarning, match="2 of 3 records did not match, the first at <file>:3:3: exp") as warned:
        parser.parse_file(io.BytesIO(log))
    assert place(warned[0].message) == (3, 3)
    with pytest.raises(ParseError, match="<file>:3:3: expected") as caught:
        parser.replace(unmatched="fail").parse_file(io.BytesIO(log))
    assert place(caught.value) == (3, 3)
    with pytest.raises(ParseError, match="expected") as caught:
        parser.replace(unmatched="fail").parse_line("b x")
    assert place(caught.value) == (1, 3)
    assert parser.parse_line("b x\n") == {"_unmatched": "b x"}
    assert parser.replace(unmatched="skip").parse_line("b x") == parser.parse_line("") == {}
    assert parser.replace(fields=["size"]).parse_line("b 1") == {"size": 1}


def test_without_a_pattern():
    with pytest.raises(ParseError, match="no bundled format"):
        Parser().parse_file(io.BytesIO(b"what is this\n"))
    with pytest.raises(ValueError, match="needs a pattern"):
        Parser().parse_line("a=1")
    with pytest.raises(ValueError, match="needs a pattern"):
        Parser().parse_array(["a=1"])


def test_what_is_no_log():
    class Broken:
        def read(self, size):
            raise ConnectionResetError("gone")

    parser = Parser(expr=PAIR)
    with pytest.raises(ConnectionResetError, match="gone"):
        parser.parse_file(Broken())
    with pytest.raises(TypeError, match="binary"):
        parser.parse_file(io.StringIO("a 1"))
    with pytest.raises(TypeError, match="BytesIO"):
        parser.parse_file(b"a 1")
    with pytest.raises(ValueError, match="empty"):
        parser.parse_file([])
