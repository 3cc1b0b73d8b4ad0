"""Turns a log into JSON Lines with Polars, and prints the seconds that it took.

Usage: polars_job.py REGEX LOG ROWS
"""

import sys
import time

import polars as pl


def in_ascii(regex: str) -> str:
    """Polars has no ASCII mode, so the classes are spelled out."""
    return regex.replace(r"\S", "[[:^space:]]").replace(r"\d", "[0-9]")


def convert(regex: str, log: str, rows: str) -> None:
    lines = pl.scan_csv(log, has_header=False, separator="\0", quote_char=None, schema={"line": pl.String})
    groups = pl.col("line").str.extract_groups(in_ascii(regex))
    lines.select(groups).unnest("line").sink_ndjson(rows, check_extension=False)


def main() -> None:
    regex, log, rows = sys.argv[1:]
    start = time.perf_counter()
    convert(regex, log, rows)
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main()
