"""Does a task on a JSON log with `ame`, Polars and DuckDB, compares the answers, and times them.

Usage: json_job.py count|parquet AME LOG ROUNDS

Each peer runs in several ways, and is told the keys and their types, which `ame` has to find.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import polars as pl
from turns import take_turns

# The columns that every engine writes with the same type. The others are nested, or a time.
COMPARED = ["trace_id", "level", "service", "msg", "client", "duration_ms", "error"]


def with_ame(ame: str, log: str, *options: str) -> bytes:
    return subprocess.run([ame, "parse", "-f", "json", log, *options], stdout=subprocess.PIPE, check=True).stdout


def counts(ame: str, log: str) -> dict[str, Callable[[], int]]:
    database = duckdb.connect()

    def with_duckdb(source: str, level: str) -> int:
        return int(database.execute(f"SELECT count(*) FROM {source} WHERE {level} = 'error'", [log]).fetchall()[0][0])

    levels = pl.scan_ndjson(log, schema={"level": pl.String})
    errors = levels.filter(pl.col("level") == "error").select(pl.len())
    return {
        "ame": lambda: int(with_ame(ame, log, "--where", "level == 'error'", "--count")),
        "Polars, streaming": lambda: errors.collect(engine="streaming").item(),
        "Polars, in memory": lambda: errors.collect(engine="in-memory").item(),
        "DuckDB, one column": partial(with_duckdb, "read_ndjson(?, columns = {level: 'VARCHAR'})", "level"),
        "DuckDB, JSON path": partial(with_duckdb, "read_ndjson_objects(?)", "(json ->> 'level')"),
    }


def conversions(ame: str, log: str, output: str) -> dict[str, Callable[[], object]]:
    """All compress with Snappy, as `ame` does. Polars' default is zstd, which is slower."""
    schema = pl.scan_ndjson(log, infer_schema_length=10_000).collect_schema()
    flat_schema = {name: pl.String() if kind.is_nested() else kind for name, kind in schema.items()}

    def with_polars(rows: pl.LazyFrame) -> None:
        rows.sink_parquet(output, compression="snappy", maintain_order=False)

    def with_polars_in_memory() -> None:
        pl.read_ndjson(log, schema=schema).write_parquet(output, compression="snappy")

    database = duckdb.connect(config={"preserve_insertion_order": False})
    types = {row[0]: row[1] for row in database.execute("DESCRIBE FROM read_ndjson(?)", [log]).fetchall()}
    flat_types = {name: "JSON" if kind.startswith("STRUCT") else kind for name, kind in types.items()}

    def with_duckdb(columns: dict[str, str], options: str = "") -> None:
        source = "FROM read_ndjson($log, columns = $columns)"
        query = f"COPY ({source}) TO $output (FORMAT parquet, COMPRESSION snappy{options})"
        database.execute(query, {"log": log, "columns": columns, "output": output})

    return {
        "ame": partial(with_ame, ame, log, "-o", output),
        "Polars, streaming, structs": partial(with_polars, pl.scan_ndjson(log, schema=schema)),
        "Polars, streaming, nested as text": partial(with_polars, pl.scan_ndjson(log, schema=flat_schema)),
        "Polars, in memory, structs": with_polars_in_memory,
        "DuckDB, structs": partial(with_duckdb, types),
        "DuckDB, nested as text": partial(with_duckdb, flat_types),
        "DuckDB, nested as text, small groups": partial(with_duckdb, flat_types, ", ROW_GROUP_SIZE 16384"),
    }


def time_counts(ame: str, log: str, rounds: int) -> None:
    with open(log, "rb") as lines:
        expected = sum(json.loads(line)["level"] == "error" for line in lines)
    jobs = counts(ame, log)
    for name, job in jobs.items():
        if (count := job()) != expected:
            sys.exit(f"{name} counts {count} errors, but the log has {expected}")
    take_turns(jobs, warm_up=1, rounds=rounds)


def time_conversions(ame: str, log: str, rounds: int) -> None:
    expected = pl.read_ndjson(log, infer_schema_length=None)
    cells = expected.select(COMPARED).sort(COMPARED)
    with TemporaryDirectory() as directory:
        output = Path(directory, "rows.parquet")
        jobs = conversions(ame, log, str(output))
        for name, job in jobs.items():
            output.unlink(missing_ok=True)
            job()
            rows = pl.read_parquet(output)
            if rows.height != expected.height:
                sys.exit(f"{name} writes {rows.height} rows, but the log has {expected.height}")
            for key in expected.columns:
                if key not in rows.columns or rows[key].null_count() != expected[key].null_count():
                    sys.exit(f"{name} does not write every value of {key}")
            if not rows.select(COMPARED).sort(COMPARED).equals(cells):
                sys.exit(f"{name} writes other cells than the log has")
        take_turns(jobs, warm_up=1, rounds=rounds)


def main() -> None:
    task, ame, log, rounds = sys.argv[1:]
    {"count": time_counts, "parquet": time_conversions}[task](ame, log, int(rounds))


if __name__ == "__main__":
    main()
