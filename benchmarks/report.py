"""Timing side by side, and tables in Markdown."""

import gc
import random
import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

K = TypeVar("K")


def timings(runs: Mapping[K, Callable[[], object]], repeats: int) -> dict[K, list[float]]:
    """Return each function's seconds, calling them in turn so that noise hits all alike.

    Each round has an order of its own, since one call warms or spoils the caches for the next.
    """
    shuffler = random.Random(0)
    seconds: dict[K, list[float]] = {key: [] for key in runs}
    gc.collect()
    for _ in range(repeats):
        for key, run in shuffler.sample(list(runs.items()), len(runs)):
            start = time.perf_counter()
            result = run()
            seconds[key].append(time.perf_counter() - start)
            del result
            # glibc tidies up freed memory at the next large allocation. Make that one untimed.
            bytearray(1 << 16)
    return seconds


def interleaved(runs: Mapping[K, Callable[[], object]], repeats: int) -> dict[K, float]:
    """Return the median of each function's `timings`."""
    return {key: statistics.median(times) for key, times in timings(runs, repeats).items()}


def spread(times: Sequence[float]) -> str:
    """Half the distance between the quartiles, as a share of the median."""
    low, median, high = statistics.quantiles(times, method="inclusive")
    return f"±{(high - low) / 2 / median:.0%}"


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise SystemExit(f"the benchmark is void: {complaint}")


def milliseconds(seconds: float) -> str:
    ms = 1e3 * seconds
    return f"{ms:,.0f} ms" if ms >= 10 else f"{ms:.2f} ms"


def mebibytes(size: float) -> str:
    return f"{size / 2**20:,.0f} MiB" if size >= 10 << 20 else f"{size / 2**20:.1f} MiB"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|---{'|--:' * (len(header) - 1)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
