"""Asks a question of a log with `ame` and other tools, compares the answers, and times them.

Usage: question_job.py latency|paths AME LOG ROUNDS

DuckDB gives the right answer. A command that is not on the path is left out.
"""

import csv
import json
import math
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from tempfile import TemporaryDirectory

import duckdb
from turns import take_turns

Jobs = dict[str, Callable[[], object]]

LATENCY = "SELECT service, count(*), avg(duration_ms), {p95} FROM read_ndjson(?, columns = {columns}) GROUP BY 1"
COLUMNS = "{service: 'VARCHAR', duration_ms: 'DOUBLE'}"
PATHS = r"""
    SELECT found.path, count(*)
    FROM (
        SELECT regexp_extract(line, '\] "\S+ (\S+)[^"]*" (\d+) ', ['path', 'status']) AS found
        FROM read_csv(?, columns = {line: 'VARCHAR'}, delim = '\t', quote = '', escape = '', header = false)
    )
    WHERE try_cast(found.status AS INTEGER) >= 400 GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10
"""


def output(*command: str, home: str | None = None) -> str:
    environment = os.environ | ({"HOME": home} if home else {})
    return subprocess.run(command, capture_output=True, check=True, text=True, env=environment).stdout


def installed(commands: dict[str, list[str]], home: str | None = None) -> Jobs:
    for name in [name for name, command in commands.items() if not shutil.which(command[0])]:
        print(f"warning: {name} is not installed", file=sys.stderr)
        del commands[name]
    return {name: partial(output, *command, home=home) for name, command in commands.items()}


def latency(ame: str, log: str, rounds: int) -> None:
    database = duckdb.connect()

    def with_duckdb(p95: str) -> list[tuple[str, int, float, float]]:
        return database.execute(LATENCY.format(p95=p95, columns=COLUMNS), [log]).fetchall()

    ours = [ame, "parse", "-f", "json", log, "--by", "service", "--agg", "count,avg(duration_ms),p95(duration_ms)"]
    exact = "quantile_disc(duration_ms, 0.95)"
    rows = sorted(tuple(json.loads(line).values()) for line in output(*ours).splitlines())
    for row, expected in zip(rows, sorted(with_duckdb(exact)), strict=True):
        is_close = math.isclose(row[2], expected[2]) and math.isclose(row[3], expected[3], rel_tol=0.01)
        if row[:2] != expected[:2] or not is_close:
            sys.exit(f"ame gives {row}, and DuckDB {expected}")
    jobs: Jobs = {
        "ame": partial(output, *ours),
        "DuckDB, exact": partial(with_duckdb, exact),
        "DuckDB, approximate": partial(with_duckdb, "approx_quantile(duration_ms, 0.95)"),
    }
    statistics = ["stats1", "-a", "count,mean,p95", "-f", "duration_ms", "-g", "service"]
    others = {
        "angle-grinder": ["agrind", "-f", log, "* | json | count, avg(duration_ms), p95(duration_ms) by service"],
        "Miller": ["mlr", "--ijsonl", "--ojsonl", *statistics, log],
    }
    take_turns(jobs | installed(others), warm_up=0, rounds=rounds)


def paths(ame: str, log: str, rounds: int) -> None:
    count = [ame, "parse", "-f", "access", log, "--count"]
    ours = [*count[:-1], "--where", "status >= 400", "--by", "path", "--limit", "10"]
    rows = [tuple(json.loads(line).values()) for line in output(*ours).splitlines()]
    if rows != (expected := duckdb.execute(PATHS, [log]).fetchall()):
        sys.exit(f"ame gives {rows}, and DuckDB {expected}")
    query = (
        ";SELECT cs_uri_stem || ifnull('?' || cs_uri_query, '') AS path, count(*) AS count FROM access_log"
        " WHERE sc_status >= 400 GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10"
    )
    # GoAccess has no filter. Its nearest panel is that of the paths that were not found, and it makes no other.
    panels = "VISITORS REQUESTS REQUESTS_STATIC HOSTS OS BROWSERS VISIT_TIMES VIRTUAL_HOSTS REFERRERS REFERRING_SITES"
    ignored = [f"--ignore-panel={panel}" for panel in f"{panels} KEYPHRASES STATUS_CODES REMOTE_USER".split()]
    others = {
        "GoAccess": ["goaccess", log, "--log-format=COMBINED", "--no-progress", "--max-items=10", "-ocsv", *ignored],
        "lnav": ["lnav", "-n", "-c", query, "-c", ":write-csv-to -", log],
    }
    with TemporaryDirectory() as home:
        jobs = installed(others, home)
        for name, job in jobs.items():
            if not any(rows[0][0] in row for row in csv.reader(str(job()).splitlines())):
                sys.exit(f"{name} does not find {rows[0][0]}")
        ame_jobs: Jobs = {"ame": partial(output, *ours), "plain count": partial(output, *count)}
        take_turns(ame_jobs | jobs, warm_up=0, rounds=rounds)


if __name__ == "__main__":
    task, ame, log, rounds = sys.argv[1:]
    {"latency": latency, "paths": paths}[task](ame, log, int(rounds))
