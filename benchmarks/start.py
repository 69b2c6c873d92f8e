"""From `traceless serve` to the first answers, with an empty kernel cache and with a full one.

The graph is loaded from arrays, and is large enough for the BFS to run in place.
"""

import os
import statistics
import tempfile
import time
import unittest.mock

import traceless
from benchmarks.graphs import uniform
from benchmarks.report import print_table, require
from benchmarks.serving import serve

ROUNDS = 3


def _start(cache: str) -> list[float]:
    """Return the seconds until it is ready, until a BFS has ended, and until a DFS has."""
    sample = uniform(100_000)
    began, source = time.perf_counter(), int(sample.sources[0])
    with (
        unittest.mock.patch.dict(os.environ, TRACELESS_CACHE_DIR=cache),
        serve() as server,
        traceless.connect(server.address) as client,
    ):
        times = [time.perf_counter() - began]
        graph = client.load("first", (sample.sources, sample.targets))
        for walk in (graph.bfs, graph.dfs):
            require(len(walk(source).collect()) > sample.n // 2, "the walk ended early")
            times.append(time.perf_counter() - began)
    return times


def main() -> None:
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as cache:
            rounds.append([*_start(cache), *_start(cache)])
    medians = list(map(statistics.median, zip(*rounds, strict=True)))
    steps = zip(("Ready", "A load and a BFS", "Any other call"), medians, medians[3:], strict=False)
    rows = (
        [step, f"{cold:.1f} s", f"{warm:.1f} s", f"{cold / warm:.1f}x"]
        for step, cold, warm in steps
    )
    print_table("Seconds from the start", ["", "Empty cache", "Full cache", "Ratio"], rows)


if __name__ == "__main__":
    main()
