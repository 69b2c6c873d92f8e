"""Whole traversals in one process, beside SciPy and the other peers that are installed.

Every contender has its graph prebuilt, and is timed on a call that returns the order of the visits.
Ours includes restoring the buffer.
"""

import argparse
import collections
import contextlib
import functools
import importlib.util
import os
import statistics
import unittest.mock
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csgraph

import traceless_server
from benchmarks.graphs import MAIN, Sample, first_source, from_file
from benchmarks.peers import PEERS, Search, Searches
from benchmarks.report import mebibytes, milliseconds, print_table, require, spread, timings
from benchmarks.serving import peak_growth, settled_bytes
from traceless import Graph

OURS: dict[str, tuple[str, dict[str, Any]]] = {
    "auto": ("auto", {}),
    "one thread": ("auto", {"threads": "1"}),
    "with reverse": ("auto", {"reverse": True}),
    "in-place": ("in-place", {}),
    "read-only": ("read-only", {}),
    "paper": ("paper", {}),
}
"""Each has an engine, and how its graph is opened."""
CHARTED = ("auto", "in-place", "paper")
ORDERS = ("BFS", "DFS")
STREAMED = "auto, streamed"
SMALL = 10_000_000
"""A graph of fewer arcs is timed five times as often."""


@dataclass
class Result:
    """One graph's figures, by contender or by (contender, order)."""

    vertices: int
    arcs: int
    reached: int
    graph_bytes: dict[str, int] = field(default_factory=dict)
    query_bytes: dict[tuple[str, str], int] = field(default_factory=dict)
    times: dict[tuple[str, str], list[float]] = field(default_factory=dict)

    def seconds(self, contender: str, order: str) -> float:
        return statistics.median(self.times[contender, order])

    def speed(self, contender: str, order: str) -> float:
        return self.seconds("SciPy", order) / self.seconds(contender, order)

    def against_the_fastest(self, order: str) -> str:
        timed = [peer for peer in PEERS if (peer, order) in self.times]
        peer = min(timed, key=lambda peer: self.seconds(peer, order))
        return f"{self.seconds(peer, order) / self.seconds('auto', order):.2f}x {peer}"

    def time_cell(self, contender: str, order: str) -> str:
        if (contender, order) not in self.times:
            return ""
        time, noise = self.seconds(contender, order), spread(self.times[contender, order])
        return f"{milliseconds(time)} {noise} ({self.speed(contender, order):.2f}x)"


def our_searches(graph: Graph, engine: str, source: int, matrix: Any) -> Searches:
    """Check depths and the DFS order against SciPy's, and return the calls to time."""
    bfs = functools.partial(graph.bfs, source, engine=engine)
    dfs = functools.partial(graph.dfs, source, engine=engine)
    levels, preorder = bfs().collect(), dfs().collect().vertex
    order, parents = csgraph.breadth_first_order(matrix, source)
    depth = np.full(matrix.shape[0], -1)
    depth[levels.vertex] = levels.depth
    require(
        (depth[order[1:]] == depth[parents[order[1:]]] + 1).all(), f"{engine} BFS depths differ"
    )
    same = np.array_equal(preorder, csgraph.depth_first_order(matrix, source, True, False))
    require(same, f"the {engine} DFS order differs")
    return {
        "BFS": Search(lambda: bfs(fields="vertex").collect().vertex),
        "DFS": Search(lambda: dfs(fields="vertex").collect().vertex),
    }


def _streamed_growth(walk: Callable[..., Any], source: int) -> int:
    def read_and_drop() -> None:
        collections.deque(walk(source, fields="vertex").batches(), maxlen=0)

    return peak_growth(read_and_drop)[1]


def _open(matrix: Any, directed: bool, threads: str = "", reverse: bool = False) -> Graph:
    with unittest.mock.patch.dict(os.environ, TRACELESS_THREADS=threads):
        return traceless_server.open(matrix, directed=directed, reverse=reverse)


def measure(sample: Sample, ours: list[str], peers: list[str], repeats: int) -> Result:
    matrix = sample.matrix()
    source = first_source(matrix)
    reached = np.sort(csgraph.breadth_first_order(matrix, source, True, False))
    result, contenders = Result(sample.n, matrix.nnz, len(reached)), {}
    with contextlib.ExitStack() as stack:
        graphs = [plain := stack.enter_context(_open(matrix, sample.directed))]
        for who, (engine, options) in OURS.items():
            if who in ours and (sample.directed or "reverse" not in options):
                graph = _open(matrix, sample.directed, **options) if options else plain
                graphs += [stack.enter_context(graph)] if options else []
                contenders[who] = our_searches(graph, engine, source, matrix)
                if options:  # they make little difference to a DFS
                    del contenders[who]["DFS"]
        result.graph_bytes = dict.fromkeys([STREAMED, *CHARTED], plain.info.memory_bytes)
        for order, walk in zip(ORDERS, (plain.bfs, plain.dfs), strict=True):
            result.query_bytes[STREAMED, order] = _streamed_growth(walk, source)
        for peer in peers:
            importlib.import_module(peer.lower())
            before = settled_bytes()
            contenders[peer] = PEERS[peer](matrix, sample.directed, source)
            result.graph_bytes[peer] = settled_bytes() - before
        searches = {
            (who, k): search for who, its in contenders.items() for k, search in its.items()
        }
        for key, search in searches.items():
            answer, result.query_bytes[key] = peak_growth(search.run)
            require(np.array_equal(np.sort(search.reached(answer)), reached), f"{key} disagrees")
        runs = {key: search.run for key, search in searches.items()}
        result.times = timings(runs, repeats * (5 if matrix.nnz < SMALL else 1))
        require(all(graph.verify() for graph in graphs), "a buffer was not restored")
    return result


def _mean_cell(results: list[Result], who: str, order: str) -> str:
    """A graph that has no `reverse` already has its in-arcs, and counts as it is."""
    rows = [who if (who, order) in r.times or who != "with reverse" else "auto" for r in results]
    if not results or any(
        (row, order) not in r.times for row, r in zip(rows, results, strict=True)
    ):
        return ""
    speeds = [r.speed(row, order) for row, r in zip(rows, results, strict=True)]
    return f"{statistics.geometric_mean(speeds):.2f}x"


def show(results: dict[str, Result], contenders: list[str]) -> None:
    names = list(results)
    means = [r for name, r in results.items() if name != "path" and r.arcs > 300_000]
    sizes = (
        [name, f"{r.vertices:,}", f"{r.arcs:,}", f"{r.reached:,}"] for name, r in results.items()
    )
    print_table("Graphs", ["Graph", "Vertices", "Arcs", "Reached"], sizes)
    for order in ORDERS:
        rows = [
            [who, *cells, _mean_cell(means, who, order)]
            for who in contenders
            if any(cells := [result.time_cell(who, order) for result in results.values()])
        ]
        fastest = (result.against_the_fastest(order) for result in results.values())
        rows.append(["auto over the fastest peer", *fastest, ""])
        title = f"{order}: median time, its spread, and SciPy's over it"
        print_table(title, ["", *names, "Geometric mean, over 0.3 M arcs and not the path"], rows)
    print_table(
        "Memory: bytes an arc for the graph; growth during a BFS / a DFS",
        ["", *names],
        (
            [who, *(_memory_cell(r, who) for r in results.values())]
            for who in [STREAMED, *contenders]
            if who in (STREAMED, *CHARTED, *PEERS)
        ),
    )


def _memory_cell(result: Result, who: str) -> str:
    sizes = [size for order in ORDERS if (size := result.query_bytes.get((who, order))) is not None]
    if not (growth := " / ".join(map(mebibytes, sizes))):
        return ""
    return f"{result.graph_bytes[who] / result.arcs:.1f} B; {growth.replace(' MiB /', ' /')}"


def draw(results: dict[str, Result], others: list[str], path: Path) -> None:
    import matplotlib.figure

    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "traceless"})
    figure = matplotlib.figure.Figure(figsize=(10, 3.6), layout="constrained")
    colours = ["#0b5cad", "#5b9bd5", "#b4d1ec"]
    for axes, order in zip(figure.subplots(1, 2, sharey=True), ORDERS, strict=True):
        for i, who in enumerate(others):
            places = np.arange(len(results)) + (i - (len(others) - 1) / 2) * 0.85 / len(others)
            speeds = np.array([result.speed(who, order) for result in results.values()])
            axes.bar(places, speeds - 1, 0.85 / len(others), 1, label=who, color=colours[i])
        axes.axhline(1, color="black", linewidth=0.8)
        axes.set(yscale="log", title=f"{order}: speed over SciPy's (higher is faster)")
        axes.set_xticks(range(len(results)), list(results), rotation=20)
        axes.yaxis.set_major_formatter("{x:g}x")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    installed = [peer for peer in PEERS if importlib.util.find_spec(peer.lower())]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kernels", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="real graphs, in any format")
    parser.add_argument("--graphs", nargs="*", choices=MAIN, default=list(MAIN))
    parser.add_argument("--peers", nargs="*", choices=installed[1:], default=installed[1:])
    parser.add_argument("--ours", nargs="*", choices=list(OURS)[1:], default=list(OURS)[1:])
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--shrink", type=int, default=1, help="divide each graph's size by this")
    parser.add_argument("--chart", type=Path, help="where to draw the speeds")
    options = parser.parse_args()
    ours, peers = ["auto", *options.ours], ["SciPy", *options.peers]
    print(f"{os.cpu_count()} cores; medians of {options.repeats} interleaved runs", flush=True)
    run = functools.partial(measure, ours=ours, peers=peers, repeats=options.repeats)
    real = {file.stem: run(from_file(file)) for file in options.files}
    generated: dict[str, Result] = {}
    for name in options.graphs:
        generate, n = MAIN[name]
        generated[name] = run(generate(n // options.shrink))
    for results in filter(None, (real, generated)):
        show(results, [*ours, *peers])
    if options.chart:
        draw(real | generated, [who for who in CHARTED if who in ours], options.chart)


if __name__ == "__main__":
    main()
