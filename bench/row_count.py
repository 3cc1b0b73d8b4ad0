"""Prints the number of rows that Polars reads from a file, whose extension names its format.

Usage: row_count.py FILE
"""

import sys
from collections.abc import Callable
from pathlib import Path

import polars as pl

SCANS: dict[str, Callable[[Path], pl.LazyFrame]] = {
    ".arrow": pl.scan_ipc,
    ".csv": pl.scan_csv,
    ".jsonl": pl.scan_ndjson,
    ".parquet": pl.scan_parquet,
}


def main() -> None:
    file = Path(sys.argv[1])
    print(SCANS[file.suffix](file).select(pl.len()).collect().item())


if __name__ == "__main__":
    main()
