"""Compact graphs beside plain ones in one process: size, walks, loads and updates.

Each ratio is the compact graph's figure over the plain one's. Walks return the order of the visits,
and include the restore. A load is from arrays, and each update has a thousand edges or vertices.

If `webgraph` is installed, it gets the real graphs too. Its only walk is a BFS, as an iterator,
which is timed with its tuples thrown away.
"""

import argparse
import collections
import functools
import importlib.util
import itertools
import os
import statistics
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import traceless
import traceless_server
from benchmarks import bv_format
from benchmarks.changes import CHANGED
from benchmarks.graphs import MAIN, Sample, first_source, from_file, triples
from benchmarks.kernels import SMALL, our_searches
from benchmarks.report import interleaved, mebibytes, milliseconds, print_table, require
from benchmarks.serving import Peak, resident_bytes, serve, settled_bytes
from traceless import Graph, GraphInfo

FORMS = (False, True)
"""The values of `compact`."""
BALLS = "1,000 neighbourhoods"
DEFAULT_CALLS = ("BFS", "DFS", BALLS)
WALKS = (*DEFAULT_CALLS, "BFS in place", "DFS in place")
UPDATES = ("Add edges", "Add edges from new vertices", "Remove vertices")
CHANGES = ("Load", *UPDATES)

Calls = dict[tuple[str, bool], Callable[[], Any]]


@dataclass
class Result:
    """One graph's figures, by (call, compact)."""

    infos: list[GraphInfo]
    seconds: dict[tuple[str, bool], float] = field(default_factory=dict)
    growth: dict[tuple[str, bool], int] = field(default_factory=dict)

    def ratio(self, call: str) -> float:
        return self.seconds[call, True] / self.seconds[call, False]

    def time_cell(self, call: str) -> str:
        return f"{self.ratio(call):.2f}x of {milliseconds(self.seconds[call, False])}"

    def growth_cell(self, call: str) -> str:
        return " / ".join(mebibytes(self.growth[call, compact]) for compact in FORMS)


def _walks(graphs: list[Graph], matrix: Any) -> Calls:
    """Check the answers, and return the calls to time."""
    source, calls = first_source(matrix), Calls()
    ids = np.random.default_rng(7).integers(matrix.shape[0], size=1000)

    def balls(graph: Graph) -> Any:
        return graph.neighborhoods(ids).collect()

    for compact, graph in zip(FORMS, graphs, strict=True):
        for engine, suffix in (("auto", ""), ("in-place", " in place")):
            for order, search in our_searches(graph, engine, source, matrix).items():
                calls[order + suffix, compact] = search.run
        calls[BALLS, compact] = functools.partial(balls, graph)
    first, second = (
        np.sort((b.query * 3 + b.depth) * matrix.shape[0] + b.vertex) for b in map(balls, graphs)
    )
    require(np.array_equal(first, second), "the neighbourhoods differ")
    return calls


def _changes(graph: Graph) -> Calls:
    """Return calls that change a plain and a compact graph alike, if each is called as often."""
    ids, compact = np.concatenate(list(graph.vertices())), graph.info.compact
    adding, growing, removing = map(np.random.default_rng, range(3))
    ends, doomed = np.split(removing.permutation(ids), [len(ids) // 2])
    numbers, turns = itertools.count(1), itertools.count()

    def add_from_new() -> None:
        new = -np.arange(CHANGED) - CHANGED * next(numbers)
        if ids.dtype == object:
            new = growing.choice(ends, CHANGED) + new.astype(str).astype(object)
        graph.update(add=(new, growing.choice(ends, CHANGED)))

    def remove() -> None:
        report = graph.update(remove_vertices=doomed[next(turns) * CHANGED :][:CHANGED])
        require(report.vertices_removed, "the graph is too small for so many removals")

    calls = lambda: graph.update(add=tuple(adding.choice(ends, (2, CHANGED)))), add_from_new, remove
    return {(name, compact): call for name, call in zip(UPDATES, calls, strict=True)}


def _growth(call: Callable[[], Any]) -> int:
    settled_bytes()
    with Peak(functools.partial(resident_bytes, os.getpid())) as peak:
        call()
    return peak.growth


def measure(load: Callable[..., Graph], matrix: Any, repeats: int, change_repeats: int) -> Result:
    """Walks are timed only if there is a matrix to check them against."""
    with load() as plain, load(compact=True) as compact:
        result = Result([plain.info, compact.info])
        if matrix is not None:
            rounds = repeats * (5 if matrix.nnz < SMALL else 1)
            result.seconds |= interleaved(_walks([plain, compact], matrix), rounds)
        if change_repeats:
            changes = _changes(plain) | _changes(compact)
            changes["Load", False] = lambda: load().close()
            changes["Load", True] = lambda: load(compact=True).close()
            for call in changes.values():  # it may have to compile
                call()
            result.growth = {key: _growth(call) for key, call in changes.items()}
            result.seconds |= interleaved(changes, change_repeats)
        require(plain.verify() and compact.verify(), "a buffer was not restored")
        compact.update(compact=False)
        require(compact.info.checksum == plain.info.checksum, "the graphs differ")
    return result


def served_updates(name: str, sample: Sample, repeats: int) -> list[str]:
    """Time each update until its snapshot is durable."""
    with serve() as server, traceless.connect(server.address) as client:
        edges, calls = (sample.sources, sample.targets), Calls()
        options: dict[str, Any] = {"vertices": np.arange(sample.n), "directed": sample.directed}
        for compact in FORMS:
            calls |= _changes(client.load(str(compact), edges, compact=compact, **options))
        result = Result([], interleaved(calls, repeats))
    return [name, *map(result.time_cell, UPDATES)]


def beside_webgraph(name: str, sample: Sample, repeats: int) -> list[str]:
    import webgraph

    matrix = sample.matrix()
    source = first_source(matrix)
    with tempfile.TemporaryDirectory() as folder, _loader(sample)(compact=True) as ours:
        rows, offsets = bv_format.write(matrix, base := Path(folder, "graph"))
        theirs = webgraph.BvGraph(str(base))
        for vertex in range(sample.n):
            heads = matrix.indices[matrix.indptr[vertex] : matrix.indptr[vertex + 1]]
            require(list(theirs.successors(vertex)) == heads.tolist(), "WebGraph reads other rows")
        levels = {vertex: depth for _, _, vertex, depth in theirs.bfs_from_node(source)}
        require(levels == {e.vertex: e.depth for e in ours.bfs(source)}, "WebGraph's BFS differs")
        calls = {
            "ours": lambda: ours.bfs(source, fields="vertex").collect(),
            "theirs": lambda: collections.deque(theirs.bfs_from_node(source), maxlen=0),
        }
        seconds, size = interleaved(calls, repeats), ours.info.buffer_bytes
    bits = (f"{8 * each / matrix.nnz:.2f}" for each in (rows, rows + offsets, size))
    ratios = size / (rows + offsets), seconds["ours"] / seconds["theirs"]
    return [name, *bits, milliseconds(seconds["theirs"]), *(f"{ratio:.2f}x" for ratio in ratios)]


def _loader(sample: Sample) -> Callable[..., Graph]:
    edges, ids = (sample.sources, sample.targets), np.arange(sample.n)
    return functools.partial(traceless_server.open, edges, vertices=ids, directed=sample.directed)


def _size_cells(plain: int, compact: int) -> list[str]:
    ratio = f"{compact / plain:.3f}x ({plain / compact:.2f} times smaller)" if plain else ""
    return [mebibytes(plain), mebibytes(compact), ratio]


def _walk_rows(results: dict[str, Result], real: list[str]) -> Iterator[list[str]]:
    def summary(*calls: str) -> list[str]:
        ratios = [results[name].ratio(call) for name in real for call in calls]
        return [f"{of(ratios):.2f}x" if real else "" for of in (statistics.geometric_mean, max)]

    for call in WALKS:
        yield [call, *(result.time_cell(call) for result in results.values()), *summary(call)]
    yield ["The three default calls", *[""] * len(results), *summary(*DEFAULT_CALLS)]


def show(numbered: dict[str, Result], real: list[str], named: dict[str, Result]) -> None:
    def buffers(name: str, plain: GraphInfo, compact: GraphInfo) -> list[str]:
        bits = " / ".join(f"{8 * i.buffer_bytes / i.arcs:.1f}" for i in (plain, compact))
        sizes = _size_cells(plain.buffer_bytes, compact.buffer_bytes)
        return [name, f"{plain.vertices:,}", f"{plain.arcs:,}", *sizes, bits]

    results, sizes = numbered | named, ["Plain", "Compact", "Ratio"]
    rows = [buffers(name, *result.infos) for name, result in results.items()]
    print_table("The buffer", ["", "Vertices", "Arcs", *sizes, "Bits an arc"], rows)
    rows = [
        [f"{name}: {part}", *_size_cells(*(getattr(info, size) for info in result.infos))]
        for name, result in named.items()
        for part, size in (("ids", "id_bytes"), ("all memory", "memory_bytes"))
    ]
    print_table("Labelled graphs whose ids are IRIs", ["", *sizes], rows)
    header = ["", *numbered, "Geometric mean of the real graphs", "Their worst"]
    print_table("Walks: the median time over the plain graph's", header, _walk_rows(numbered, real))
    if all(result.growth for result in results.values()):
        for title, cell in (
            ("the median time over the plain graph's", Result.time_cell),
            ("growth of private memory, plain / compact", Result.growth_cell),
        ):
            rows = [[call, *(cell(r, call) for r in results.values())] for call in CHANGES]
            print_table(f"Loads and updates: {title}", ["", *results], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compact", description=__doc__)
    add = parser.add_argument
    add("files", nargs="*", type=Path, help="real graphs, in any format")
    add("--graphs", nargs="*", choices=[*MAIN, "IRIs"], default=["uniform", "IRIs"])
    add("--iris", nargs="*", type=Path, default=[], help="real graphs whose ids are IRIs")
    add("--repeats", type=int, default=9, help="of each walk")
    add("--change-repeats", type=int, default=5, help="of each load and update; 0 skips them")
    add("--shrink", type=int, default=1, help="divide each generated graph's size by this")
    add("--no-webgraph", action="store_true")
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores; medians of interleaved runs", flush=True)
    run = functools.partial(measure, repeats=options.repeats, change_repeats=options.change_repeats)

    def samples() -> Iterator[tuple[str, Sample]]:
        yield from ((file.stem, from_file(file)) for file in options.files)
        for name, (generate, n) in MAIN.items():
            if name in options.graphs:
                yield name, generate(n // options.shrink)

    numbered = {name: run(_loader(sample), sample.matrix()) for name, sample in samples()}
    sources: dict[str, Any] = {file.stem: file for file in options.iris}
    if "IRIs" in options.graphs:
        sources["IRIs"] = triples(2**19 // options.shrink)
    named = {k: run(functools.partial(traceless_server.open, v), None) for k, v in sources.items()}
    show(numbered, [file.stem for file in options.files], named)
    if options.files and (repeats := options.change_repeats):
        rows = (served_updates(f.stem, from_file(f), repeats) for f in options.files)
        print_table("Updates through a server, over the plain graph's", ["", *UPDATES], rows)
    if options.files and not options.no_webgraph and importlib.util.find_spec("webgraph"):
        header = ["", "Bits an arc: its rows", "With its offsets", "Compact", "Its BFS"]
        rows = (beside_webgraph(f.stem, from_file(f), options.repeats) for f in options.files)
        print_table("WebGraph", [*header, "Our size over its", "Our time over its"], rows)


if __name__ == "__main__":
    main()
