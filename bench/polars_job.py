"""Turns a log into JSON Lines with Polars, and prints the seconds that it took.

Usage: polars_job.py REGEX LOG ROWS
"""

import sys
import time

import polars as pl


def in_ascii(regex: str) -> str:
    """Polars has no ASCII mode, so the classes are spelled out."""
    return regex.replace(r"\S", "[[:^space:]]").replace(r"\d", "[0-9]")


def scan_csv(log: str) -> pl.LazyFrame:
    return pl.scan_csv(log, has_header=False, separator="\0", quote_char=None, schema={"line": pl.String})


def extract(regex: str, lines: pl.LazyFrame) -> pl.LazyFrame:
    return lines.select(pl.col("line").str.extract_groups(in_ascii(regex))).unnest("line")


def main() -> None:
    regex, log, rows = sys.argv[1:]
    start = time.perf_counter()
    extract(regex, scan_csv(log)).sink_ndjson(rows, check_extension=False)
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main()
