"""One graph in memory, on disk, and on 1, 2 and 3 Dask workers, all on this machine.

Each placement gets a new server, and each cluster new workers. A worker's growth is its peak
resident size, less its size before it had imported anything of Traceless.
"""

import argparse
import contextlib
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil

import traceless
from benchmarks import graphs
from benchmarks.dask_cluster import DaskCluster
from benchmarks.report import interleaved, mebibytes, milliseconds, print_table, require
from benchmarks.serving import resident_bytes, serve
from traceless.contract.columns import Array
from traceless_server.kernels import marks

PLACEMENTS = {"Memory": 0, "Disk": 0, "1 worker": 1, "2 workers": 2, "3 workers": 3}
ALLOWANCE = 128 << 20
"""What a worker may take beside its shard."""
LEVELS = 1000


def _peak_from_now(pid: int) -> Callable[[], int]:
    Path(f"/proc/{pid}/clear_refs").write_text("5")  # resets the high-water mark
    before = resident_bytes(pid, "VmRSS")
    return lambda: resident_bytes(pid, "VmHWM") - before


def _depths(graph: traceless.Graph, source: int) -> Array:
    found, depths = graph.bfs(source).collect(), np.full(graph.info.vertices, -1)
    depths[found.vertex] = found.depth
    return depths


def _traffic(cluster: DaskCluster | None, call: Callable[[], object]) -> tuple[int, int]:
    """Return what the workers sent each other during a call, and all that crossed the loopback."""

    def mailed() -> int:
        return sum(worker["mailed_bytes"] for worker in cluster.census()) if cluster else 0

    between, crossed = mailed(), psutil.net_io_counters(pernic=True)["lo"].bytes_sent
    call()
    crossed = psutil.net_io_counters(pernic=True)["lo"].bytes_sent - crossed
    return mailed() - between, crossed


def _limit_notes(cells: int) -> None:
    """Run in a worker. With one cell it offers every arc, as it would in a much larger graph."""
    marks.MOST_NOTES = cells


def _timed(calls: dict[str, Callable[[], object]]) -> dict[str, str]:
    return {name: milliseconds(seconds) for name, seconds in interleaved(calls, 5).items()}


def measure(
    sample: graphs.Sample, source: int, name: str, workers: int
) -> tuple[dict[str, str], list[Array]]:
    """Return a column of the table, and answers that must be the same in every column."""
    placement, rng = "cluster" if workers else name.lower(), np.random.default_rng(0)
    ids = rng.integers(sample.n, size=10_000)
    with contextlib.ExitStack() as stack:
        cluster = stack.enter_context(DaskCluster(workers)) if workers else None
        peaks = [_peak_from_now(worker["pid"]) for worker in cluster.census()] if cluster else []
        server = stack.enter_context(serve(*(["--dask", cluster.address] if cluster else [])))
        client = stack.enter_context(traceless.connect(server.address))
        edges, names = (sample.sources, sample.targets), np.arange(sample.n)
        graph = client.load(
            "g", edges, vertices=names, directed=sample.directed, placement=placement
        )
        of_server, start = _peak_from_now(server.workers()[0].pid), time.perf_counter()
        graph.degrees(source)
        column = {"The first query": milliseconds(time.perf_counter() - start)}
        calls: dict[str, Callable[[], object]] = {
            "BFS, counted": lambda: graph.bfs(source).count(),
            "BFS, streamed": lambda: graph.bfs(source).collect(),
            "Weak components": graph.components,
            "10,000 two-hop neighbourhoods": lambda: graph.neighborhoods(ids).collect(),
            "10,000 samples of 10, 5": lambda: graph.sample(ids).collect(),
            "The neighbours of one id": lambda: graph.neighbors(source).collect(),
        }
        column |= _timed(calls)
        components = graph.components()
        answers = [_depths(graph, source), components.component[components.vertex.argsort()]]
        column["The server's growth"] = mebibytes(of_server())
        if cluster:
            shards = [worker["shard_bytes"] for worker in cluster.census()]
            beside = max(peak() - shard for peak, shard in zip(peaks, shards, strict=True))
            verdict = "" if beside <= ALLOWANCE else " (too much)"
            column["The largest shard"] = mebibytes(max(shards))
            column["A worker's growth beside its shard"] = mebibytes(beside) + verdict
            for what in ("BFS, counted", "BFS, streamed", "Weak components"):
                between, crossed = map(mebibytes, _traffic(cluster, calls[what]))
                column[f"{what}: between workers (all traffic)"] = f"{between} ({crossed})"
            cluster.run(_limit_notes, 1)
            column |= _timed({"BFS, counted, offering every arc": calls["BFS, counted"]})
            cluster.run(_limit_notes, marks.MOST_NOTES)
        graph.update(reverse=True)
        answers.append(graph.distances(ids[:200], ids[-200:]))
        pairs = "200 distances, with `reverse`"
        column |= _timed({pairs: lambda: graph.distances(ids[:200], ids[-200:])})
        order = rng.permutation(LEVELS)
        path = client.load("path", (order[:-1], order[1:]), placement=placement)
        column |= _timed(
            {f"BFS of a shuffled path of {LEVELS:,}": lambda: path.bfs(order[0]).count()}
        )
        require(graph.verify(), "the graph is not as it was")
    return column, answers


def compare(title: str, sample: graphs.Sample) -> None:
    source = graphs.first_source(sample.matrix())
    results = [measure(sample, source, *placement) for placement in PLACEMENTS.items()]
    for _, answers in results:
        require(all(map(np.array_equal, answers, results[0][1])), "the placements disagree")
    rows = ([name, *(column.get(name, "") for column, _ in results)] for name in results[-1][0])
    print_table(title, ["", *PLACEMENTS], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cluster", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="real graphs, in any format")
    for file in parser.parse_args().files:
        compare(file.stem, graphs.from_file(file))
    generate, n = graphs.MAIN["uniform"]
    compare("uniform", generate(n))


if __name__ == "__main__":
    main()
