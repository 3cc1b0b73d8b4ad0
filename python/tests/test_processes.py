"""Pickling, threads, signals and `fork`."""

import io
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pyarrow as pa
import pytest

from amethyst import Grammar, GrammarError, Parser

pytestmark = pytest.mark.filterwarnings("ignore::amethyst.ParseWarning")

PAIR = "$alpha+:name ' ' int:size"
WORDS = "amethyst Words {\n start = (word ' ')*:all -> all.size\n word = $alpha+:name\n}"


def copied(value):
    return pickle.loads(pickle.dumps(value))


def test_a_pickle_keeps_every_option():
    schema = pa.schema({"time": pa.timestamp("ns", "UTC")})
    parser = Parser(format="syslog", fields=["time"], schema=schema, tz="+02:00", now=date(2001, 6, 1), max_depth=99)
    line = "Mar  3 10:00:16 h1 backup[9]: started"
    assert copied(parser).parse_line(line)["time"].isoformat() == "2001-03-03T10:00:16+02:00"
    assert copied(parser).parse_array([line]).equals(parser.parse_array([line]))
    assert repr(copied(parser)) == repr(parser)
    assert repr(Parser(format="access", threads=1)) == "Parser(format='access', threads=1)"


def test_a_pickle_carries_its_files(tmp_path):
    grammar, patterns = tmp_path / "words.ame", tmp_path / "patterns"
    grammar.write_text(WORDS.replace("\n", "\r\n"), encoding="utf-16")
    patterns.mkdir()
    (patterns / "a").write_text("SIZE x")
    (patterns / "b").write_text("SIZE [0-9]+", encoding="utf-8-sig")
    made = Parser(grammar=grammar, rule="word"), Parser(grok="%{SIZE:n:int}", grok_patterns=patterns), Grammar(grammar)
    data = pickle.dumps(made)
    for file in grammar, *patterns.iterdir():
        file.unlink()
    words, sizes, general = pickle.loads(data)
    assert words.parse_line("ab") == {"name": "ab"}
    assert sizes.parse_line("is 12") == {"n": 12}
    assert general.parse("a b ") == 2


def test_imports_are_read_again(tmp_path):
    (tmp_path / "words.ame").write_text(WORDS)
    (tmp_path / "main.ame").write_text("import 'words.ame'\namethyst Main < Words { }")
    parser = Parser(grammar=tmp_path / "main.ame", rule="word")
    assert copied(parser).parse_line("ab") == {"name": "ab"}
    (tmp_path / "words.ame").unlink()
    with pytest.raises(GrammarError, match="cannot read .*words.ame"):
        copied(parser)
    # So this cannot have compiled anything.
    assert parser.replace(threads=1).parse_line("ab") == {"name": "ab"}
    assert parser.replace(grammar=None, rule=None, expr=PAIR).parse_line("a 1") == {"name": "a", "size": 1}


def test_threads_share_a_parser(access_log):
    parser, grammar = Parser(format="access"), Grammar(WORDS)
    lines = access_log.read_bytes().split(b"\n")[:300]

    def work(count):
        return parser.parse_file(access_log), list(map(parser.parse_line, lines)), grammar.parse("a " * count)

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(work, range(4)))
    table, rows, _ = work(0)
    assert results == [(table, rows, count) for count in range(4)]


def lets_another_thread_run(call):
    """With no forced switches, another thread runs only when this one lets go of the GIL."""
    gate, ran = threading.Lock(), []
    gate.acquire()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    other = threading.Thread(target=lambda: (gate.acquire(), ran.append(True)))
    try:
        other.start()
        gate.release()
        return any(call() is None or ran for _ in range(200))
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_the_gil_is_released_for_one_text():
    parser, grammar, text = Parser(expr="(alpha+ ' ')*:_all int:n"), Grammar(WORDS), "word " * 10_000
    assert not lets_another_thread_run(text.split)
    assert lets_another_thread_run(lambda: parser.parse_line(text + "1"))
    assert lets_another_thread_run(lambda: grammar.parse(text))
    assert lets_another_thread_run(lambda: grammar.parse(text * 2))


def test_the_gil_is_released_for_a_file(tmp_path):
    """The log is more than a pipe holds, so it ends only if Python can write while it is parsed."""
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=lambda: pipe.write_bytes(b"a 1\n" * 100_000), daemon=True)
    writer.start()
    assert Parser(expr=PAIR).parse_file(pipe).num_rows == 100_000


@pytest.mark.parametrize("line", [b"a 1\n", b"skipped\n", b""])
def test_ctrl_c_ends_a_parse_that_would_never_end(tmp_path, line):
    os.mkfifo(pipe := tmp_path / "pipe")
    interrupted = threading.Event()

    def write():
        with pipe.open("wb", buffering=0) as file:
            file.write(line * 100_000)
            signal.raise_signal(signal.SIGINT)
            interrupted.wait()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=write, daemon=True).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            Parser(expr=PAIR, unmatched="skip").parse_file(pipe)
    finally:
        interrupted.set()
        signal.signal(signal.SIGINT, previous)


def test_batches_read_only_a_little_ahead_and_on_the_callers_thread():
    class Endless:
        readers = ()

        def read(self, size):
            self.readers += (threading.get_ident(),)
            return b"name 12\n" * (size // 8)

    log = Endless()
    batches = Parser(expr=PAIR, threads=2).batches(log)
    assert [batches.read_next_batch().num_rows for _ in range(40)] == [8192] * 40
    assert set(log.readers) == {threading.get_ident()} and len(log.readers) < 8


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_fork(access_log):
    parser = Parser(format="access", engine="jit", threads=2)
    table, begun = parser.parse_file(access_log), parser.batches(io.BytesIO(access_log.read_bytes()))

    def child():
        assert parser.parse_file(access_log).equals(table)
        with pytest.raises(RuntimeError, match="before a fork"):
            begun.read_all()

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode == 0
    assert begun.read_all().equals(table)
