"""A graph on disk: beside one in memory, and then four times as large as a cgroup allows.

The second part needs an empty cgroup with a memory limit, which this user may join. The whole
server runs in it, so its page cache counts too. The client stays outside.
"""

import argparse
import functools
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

import traceless
from benchmarks import graphs
from benchmarks.billion import ARCS_PER_VERTEX, EdgeList, read_whole
from benchmarks.report import interleaved, mebibytes, milliseconds, print_table, require
from benchmarks.serving import Peak, resident_bytes, serve

TIMES_THE_LIMIT = 4


def _calls(graph: traceless.Graph, source: int) -> dict[str, Callable[[], object]]:
    ids = np.random.default_rng(0).integers(graph.info.vertices, size=10_000)
    return {
        "BFS": lambda: graph.bfs(source).count().level_sizes,
        "DFS": lambda: graph.dfs(source).count().max_depth,
        "10,000 two-hop neighbourhoods": lambda: len(graph.neighborhoods(ids).collect()),
    }


def side_by_side() -> Iterator[list[str]]:
    generate, n = graphs.MAIN["uniform"]
    sample = generate(n)
    edges, source = (sample.sources, sample.targets), int(sample.sources[0])
    with serve() as server, traceless.connect(server.address) as client:
        loads = [
            functools.partial(client.load, where, edges, placement=where, replace=True)
            for where in ("memory", "disk")
        ]
        in_memory, on_disk = (_calls(load(), source) for load in loads)
        require(all(in_memory[name]() == on_disk[name]() for name in on_disk), "they disagree")
        pairs: dict[str, Sequence[Callable[[], object]]] = {
            name: [in_memory[name], on_disk[name]] for name in on_disk
        }
        for name, pair in (pairs | {"Load from arrays": loads}).items():
            memory, disk = interleaved(dict(enumerate(pair)), 5).values()
            yield [name, milliseconds(memory), milliseconds(disk), f"{disk / memory:.2f}x"]


def _limit_of(cgroup: Path) -> int:
    files = [cgroup / name for name in ("memory.max", "memory.limit_in_bytes")]
    limits = [file.read_text().strip() for file in files if file.exists()]
    require(limits and limits[0].isdecimal() and int(limits[0]) < 2**40, "the cgroup has no limit")
    return int(limits[0])


def beyond_memory(cgroup: Path) -> Iterator[list[str]]:
    limit = _limit_of(cgroup)
    n = TIMES_THE_LIMIT * limit // (4 * ARCS_PER_VERTEX)
    ids = np.random.default_rng(0).integers(n, size=1000)
    with serve(cgroup=cgroup) as server, traceless.connect(server.address) as client:
        (worker,), graph = server.workers(), functools.partial(client.graph, "large")

        def load() -> str:
            info = client.load("large", EdgeList(n), format="edgelist", placement="disk").info
            size = info.buffer_bytes
            return f"{info.arcs:,} arcs in {mebibytes(size)}, {size / limit:.2f}x the limit"

        def neighbourhoods() -> str:
            return f"{len(graph().neighborhoods(ids).collect()):,} rows"

        def dfs() -> str:
            return f"{graph().dfs(0, limit=100_000).count().visited:,} vertices"

        def verify() -> str:
            require(graph().verify(), "the snapshot is damaged")
            return "intact"

        for name, step in {
            "Generate, upload, load": load,
            "BFS": lambda: read_whole(graph().bfs(0), n),
            "1,000 two-hop neighbourhoods": neighbourhoods,
            "The start of a DFS": dfs,
            "Verify": verify,
        }.items():
            start, read = time.perf_counter(), worker.io_counters().read_bytes
            with Peak(lambda: resident_bytes(worker.pid), 0.02) as private:
                outcome = step()
            seconds = f"{time.perf_counter() - start:,.1f} s"
            read = worker.io_counters().read_bytes - read
            yield [name, seconds, mebibytes(read), mebibytes(private.growth), outcome]
        require(server.workers() == [worker], "the worker was killed")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.placement", description=__doc__)
    parser.add_argument("cgroup", nargs="?", type=Path, help="its folder")
    cgroup = parser.parse_args().cgroup
    print_table("The uniform graph, cached", ["", "Memory", "Disk", "Ratio"], side_by_side())
    if cgroup:
        header = ["Step", "Time", "Read from disk", "Growth of private memory", "Outcome"]
        print_table(f"Under {mebibytes(_limit_of(cgroup))}", header, beyond_memory(cgroup))


if __name__ == "__main__":
    main()
