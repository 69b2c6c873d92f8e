"""Load a billion arcs into a server, walk them both ways in place, and verify the buffer.

The edge list is generated as it is uploaded, compressed. One arc of each vertex belongs to a ring
through all of them, in long strides, so that a walk must reach every vertex. The other arcs are
drawn at random.
"""

import argparse
import io
import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

import traceless
from benchmarks.report import mebibytes, print_table, require
from benchmarks.serving import Peak, resident_bytes, serve

ARCS_PER_VERTEX = 16


def _frames(n: int, degree: int) -> Iterator[bytes]:
    rng, step = np.random.default_rng(4), 1 << 16
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    stride = next(s for s in itertools.count(n * 5 // 13) if math.gcd(s, n) == 1)
    for first in range(0, n, step):
        ring = np.arange(first, min(first + step, n))
        tails, heads = rng.integers(n, size=(2, (degree - 1) * len(ring)))
        columns = [np.concatenate([ring, tails]), np.concatenate([(ring + stride) % n, heads])]
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(pa.table(columns, ["source", "target"]), text, options)
        yield pa.compress(text.getvalue(), "zstd", asbytes=True)


class EdgeList(io.RawIOBase):
    def __init__(self, n: int, degree: int = ARCS_PER_VERTEX) -> None:
        self._frames, self._frame = _frames(n, degree), io.BytesIO()

    def readinto(self, buffer: Any) -> int:
        if not (count := self._frame.readinto(buffer)):
            self._frame = io.BytesIO(next(self._frames, b""))
            count = self._frame.readinto(buffer)
        return count


def read_whole(walk: traceless.Walk, n: int) -> str:
    """Read a whole stream, and check that it names every vertex once."""
    seen = np.zeros(n, bool)
    for batch in walk.batches():
        seen[batch.vertex] = True
    summary = walk.count()
    require(summary.engine == "in-place", "the walk was not in place")
    require(seen.all() and summary.visited == n, "the walk missed vertices")
    return f"{n:,} vertices streamed, to depth {summary.max_depth:,}"


def steps(n: int, degree: int, compact: bool) -> Iterator[list[str]]:
    with serve() as server, traceless.connect(server.address) as client:
        (worker,) = server.workers()

        def load() -> str:
            info = client.load(
                "billion", EdgeList(n, degree), format="edgelist", compact=compact
            ).info
            each = f"{info.memory_bytes / info.arcs:.2f} bytes an arc"
            return f"{info.arcs:,} arcs in {mebibytes(info.memory_bytes)}, {each}"

        def verify() -> str:
            require(client.graph("billion").verify(), "the buffer was not restored")
            return "intact"

        for name, step in {
            "Generate, upload, load": load,
            "BFS": lambda: read_whole(client.graph("billion").bfs(0, engine="in-place"), n),
            "DFS": lambda: read_whole(client.graph("billion").dfs(0, engine="in-place"), n),
            "Verify": verify,
        }.items():
            start = time.perf_counter()
            with Peak(lambda: resident_bytes(worker.pid), 0.02) as private:
                outcome = step()
            peak = resident_bytes(worker.pid, "VmHWM")
            seconds = f"{time.perf_counter() - start:,.1f} s"
            yield [name, seconds, mebibytes(private.growth), mebibytes(peak), outcome]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.billion", description=__doc__)
    parser.add_argument("--arcs", type=int, default=2**30, help="about degree² / 2 are repeats")
    parser.add_argument("--degree", type=int, default=ARCS_PER_VERTEX, help="arcs a vertex")
    parser.add_argument("--compact", action="store_true")
    options = parser.parse_args()
    n, form = options.arcs // options.degree, "compact" if options.compact else "plain"
    header = ["Step", "Time", "Growth of private memory", "Worker's peak so far", "Outcome"]
    print_table(f"{n:,} vertices, {form}", header, steps(n, options.degree, options.compact))


if __name__ == "__main__":
    main()
