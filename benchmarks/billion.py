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


def _frames(n: int) -> Iterator[bytes]:
    rng, step = np.random.default_rng(4), 1 << 16
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    stride = next(s for s in itertools.count(n * 5 // 13) if math.gcd(s, n) == 1)
    for first in range(0, n, step):
        ring = np.arange(first, min(first + step, n))
        tails, heads = rng.integers(n, size=(2, (ARCS_PER_VERTEX - 1) * len(ring)))
        columns = [np.concatenate([ring, tails]), np.concatenate([(ring + stride) % n, heads])]
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(pa.table(columns, ["source", "target"]), text, options)
        yield pa.compress(text.getvalue(), "zstd", asbytes=True)


class EdgeList(io.RawIOBase):
    def __init__(self, n: int) -> None:
        self._frames, self._frame = _frames(n), io.BytesIO()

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
    require(seen.all() and summary.visited == n, "the walk missed vertices")
    return f"{n:,} vertices streamed, to depth {summary.max_depth:,}"


def steps(n: int) -> Iterator[list[str]]:
    with serve() as server, traceless.connect(server.address) as client:
        (worker,) = server.workers()

        def load() -> str:
            info = client.load("billion", EdgeList(n), format="edgelist").info
            return f"{info.arcs:,} arcs in {mebibytes(info.memory_bytes)}"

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
    parser.add_argument("--arcs", type=int, default=2**30)
    n = parser.parse_args().arcs // ARCS_PER_VERTEX
    header = ["Step", "Time", "Growth of private memory", "Worker's peak so far", "Outcome"]
    print_table(f"{n:,} vertices", header, steps(n))


if __name__ == "__main__":
    main()
