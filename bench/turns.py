"""Times jobs in turns, for the parts `python` and `records` of the comparison."""

import json
import time
from collections.abc import Callable, Mapping


def take_turns(jobs: Mapping[str, Callable[[], object]], *, warm_up: int, rounds: int) -> None:
    """Prints each job's name with the seconds of its counted turns, as one line of JSON."""
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(warm_up + rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            result = job()
            seconds[name].append(time.perf_counter() - start)
            # Freeing it is no part of any turn.
            del result
    print(json.dumps({name: turns[warm_up:] for name, turns in seconds.items()}))
