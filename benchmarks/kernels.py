"""Whole traversals in one process, beside SciPy and the other peers that are installed.

Every contender has its graph prebuilt, and is timed on a call that returns the order of the visits.
Ours includes restoring the buffer.
"""

import argparse
import collections
import functools
import importlib.util
import os
import statistics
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

ENGINES = ("in-place", "read-only", "paper")
ORDERS = ("BFS", "DFS")
STREAMED = "in-place, streamed"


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

    def time_cell(self, contender: str, order: str) -> str:
        time, noise = self.seconds(contender, order), spread(self.times[contender, order])
        return f"{milliseconds(time)} {noise} ({self.speed(contender, order):.2f}x)"


def _our_searches(graph: Graph, engine: str, source: int, matrix: Any) -> Searches:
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
        collections.deque(walk(source, engine="in-place", fields="vertex").batches(), maxlen=0)

    return peak_growth(read_and_drop)[1]


def measure(sample: Sample, peers: list[str], repeats: int) -> Result:
    matrix = sample.matrix()
    source = first_source(matrix)
    reached = np.sort(csgraph.breadth_first_order(matrix, source, True, False))
    result = Result(sample.n, matrix.nnz, len(reached))
    with traceless_server.open(matrix, directed=sample.directed) as graph:
        contenders = {engine: _our_searches(graph, engine, source, matrix) for engine in ENGINES}
        result.graph_bytes = dict.fromkeys([STREAMED, *ENGINES], graph.info.memory_bytes)
        for order, walk in zip(ORDERS, (graph.bfs, graph.dfs), strict=True):
            result.query_bytes[STREAMED, order] = _streamed_growth(walk, source)
        for peer in peers:
            importlib.import_module(peer.lower())
            before = settled_bytes()
            contenders[peer] = PEERS[peer](matrix, sample.directed, source)
            result.graph_bytes[peer] = settled_bytes() - before
        searches = {(who, order): its[order] for who, its in contenders.items() for order in ORDERS}
        for key, search in searches.items():
            answer, result.query_bytes[key] = peak_growth(search.run)
            require(np.array_equal(np.sort(search.reached(answer)), reached), f"{key} disagrees")
        result.times = timings({key: search.run for key, search in searches.items()}, repeats)
        require(graph.verify(), "the buffer was not restored")
    return result


def show(results: dict[str, Result], contenders: list[str]) -> None:
    names, means = list(results), [result for name, result in results.items() if name != "path"]
    sizes = (
        [name, f"{r.vertices:,}", f"{r.arcs:,}", f"{r.reached:,}"] for name, r in results.items()
    )
    print_table("Graphs", ["Graph", "Vertices", "Arcs", "Reached"], sizes)
    for order in ORDERS:
        rows = []
        for who in contenders:
            cells = [result.time_cell(who, order) for result in results.values()]
            speeds = [result.speed(who, order) for result in means]
            rows.append([who, *cells, f"{statistics.geometric_mean(speeds):.2f}x" if means else ""])
        title = f"{order}: median time, its spread, and SciPy's over it"
        print_table(title, ["", *names, "Geometric mean, without the path"], rows)
    print_table(
        "Memory: bytes an arc for the graph; growth during a BFS / a DFS",
        ["", *names],
        (
            [who, *(_memory_cell(r, who) for r in results.values())]
            for who in [STREAMED, *contenders]
        ),
    )


def _memory_cell(result: Result, who: str) -> str:
    growth = " / ".join(mebibytes(result.query_bytes[who, order]) for order in ORDERS)
    return f"{result.graph_bytes[who] / result.arcs:.1f} B; {growth.replace(' MiB /', ' /')}"


def draw(results: dict[str, Result], contenders: list[str], path: Path) -> None:
    import matplotlib.figure

    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "traceless"})
    figure = matplotlib.figure.Figure(figsize=(10, 3.6), layout="constrained")
    colours = ["#0b5cad", "#5b9bd5", "#b4d1ec", "#d9822b", "#999999", "#666666", "#c7c7c7"]
    others = [who for who in contenders if who != "SciPy"]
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
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--shrink", type=int, default=1, help="divide each graph's size by this")
    parser.add_argument("--chart", type=Path, help="where to draw the speeds")
    options = parser.parse_args()
    peers = ["SciPy", *options.peers]
    print(f"{os.cpu_count()} cores; medians of {options.repeats} interleaved runs", flush=True)
    real = {f.stem: measure(from_file(f), peers, options.repeats) for f in options.files}
    generated = {
        name: measure(generate(n // options.shrink), peers, options.repeats)
        for name, (generate, n) in MAIN.items()
        if name in options.graphs
    }
    for results in filter(None, (real, generated)):
        show(results, [*ENGINES, *peers])
    if options.chart:
        draw(real | generated, [*ENGINES, *peers], options.chart)


if __name__ == "__main__":
    main()
