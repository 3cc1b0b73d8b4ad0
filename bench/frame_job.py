"""Reads an access log into memory with `parse_file` and with Polars, compares the rows, and times both.

Usage: frame_job.py REGEX LOG ROUNDS
"""

import sys
from functools import partial
from typing import Any, Literal

import amethyst
import polars as pl
from polars_job import extract, scan_csv
from turns import take_turns

GROUPS = ["client", "ident", "user", "time", "method", "path", "protocol", "status", "bytes", "referer", "agent"]


def with_amethyst(log: str) -> Any:
    return amethyst.Parser(format="access", threads=pl.thread_pool_size()).parse_file(log)


def with_polars(regex: str, lines: pl.LazyFrame, engine: Literal["streaming", "in-memory"]) -> pl.DataFrame:
    return extract(regex, lines).collect(engine=engine)


def typed(groups: pl.DataFrame) -> pl.DataFrame:
    """The conversions of the format `access`, which Polars is spared while it is timed."""
    return (
        groups.rename(dict(zip(groups.columns, GROUPS, strict=True)))
        .select(pl.all().replace("-", None))
        .with_columns(
            pl.col("time").str.to_datetime("%d/%b/%Y:%H:%M:%S %z", time_unit="us"),
            pl.col("status", "bytes").cast(pl.Int64),
            pl.col("path", "referer", "agent").str.replace_all(r'\\(["\\])', "$1"),
        )
    )


def compare(ours: pl.DataFrame, theirs: pl.DataFrame) -> None:
    if ours.height != theirs.height:
        sys.exit(f"parse_file gives {ours.height} rows, but Polars gives {theirs.height}")
    for name in GROUPS:
        for row in ours[name].ne_missing(theirs[name]).arg_true().head(1):
            sys.exit(f"at line {row + 1}, parse_file gives the {name} {ours[name][row]}, Polars {theirs[name][row]}")


def main() -> None:
    regex, log, rounds = sys.argv[1:]
    scans = {"scan_lines": pl.scan_lines(log, name="line"), "scan_csv": scan_csv(log)}
    peers = {}
    for name, lines in scans.items():
        peers[f"Polars, {name}, streaming"] = partial(with_polars, regex, lines, "streaming")
        peers[f"Polars, {name}, in memory"] = partial(with_polars, regex, lines, "in-memory")
    for peer in peers.values():
        compare(pl.DataFrame(with_amethyst(log)), typed(peer()))
    take_turns({"parse_file": partial(with_amethyst, log), **peers}, warm_up=1, rounds=int(rounds))


if __name__ == "__main__":
    main()
