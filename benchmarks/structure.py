"""Components in one process, beside SciPy's: `python -m benchmarks.structure [FILE ...]`.

Each contender has its graph prebuilt, and returns a component for every vertex. Our growth is
measured twice: with the rows read and dropped, and gathered as two columns of 64-bit ids.
"""

import argparse
import collections
import functools
import itertools
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csgraph

import traceless_server
from benchmarks.graphs import MAIN, Sample, from_file
from benchmarks.report import interleaved, mebibytes, milliseconds, print_table, require
from benchmarks.serving import peak_growth
from traceless import Graph
from traceless.contract.query import make_query


def _read_and_drop(graph: Graph) -> None:
    collections.deque(graph._transport.run(make_query("strong_components")), maxlen=0)


def measure(name: str, matrix: Any, repeats: int) -> list[list[str]]:
    scipy = functools.partial(csgraph.connected_components, matrix, connection="strong")
    count, labels = scipy()
    smallest = np.unique(labels, return_index=True)[1][labels]
    calls, streams = {"SciPy": scipy}, {"SciPy": scipy}
    for who, reverse in (("With in-arcs", True), ("Without", False)):
        graph = traceless_server.open(matrix, reverse=reverse)
        found = graph.components(strong=True)
        is_whole = np.array_equal(np.sort(found.vertex), np.arange(len(labels)))
        require(is_whole and (found.component == smallest[found.vertex]).all(), f"{who} differs")
        calls[who] = functools.partial(graph.components, strong=True)
        streams[who] = functools.partial(_read_and_drop, graph)
    seconds = interleaved(calls, repeats)
    return [
        [
            f"{name}, {count:,} components" if who == "SciPy" else "",
            who,
            milliseconds(seconds[who]),
            f"{seconds['SciPy'] / seconds[who]:.2f}x",
            *(mebibytes(peak_growth(ways[who])[1]) for ways in (streams, calls)),
        ]
        for who in calls
    ]


def measure_weak(name: str, sample: Sample, repeats: int) -> list[str]:
    matrix = sample.matrix()
    # A symmetric matrix's strong components are the same, and spare SciPy a transpose.
    kind = "weak" if sample.directed else "strong"
    calls = {"SciPy": functools.partial(csgraph.connected_components, matrix, connection=kind)}
    for reverse in (False, True)[: 1 + sample.directed]:
        graph = traceless_server.open(matrix, directed=sample.directed, reverse=reverse)
        require(graph.components().count == calls["SciPy"]()[0], "the components differ")
        calls[f"{reverse=}"] = functools.partial(graph.components)
    scipy, *ours = interleaved(calls, repeats).values()
    cells = [f"{milliseconds(seconds)} ({scipy / seconds:.2f}x)" for seconds in ours]
    return [name, milliseconds(scipy), *cells, ""][:4]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.structure", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="real graphs, in any format")
    options, (generate, n) = parser.parse_args(), MAIN["uniform"]
    rows = [row for f in options.files for row in measure(f.stem, from_file(f).matrix(), 41)]
    rows += measure("uniform", generate(n).matrix(), 5)
    header = ["Graph", "", "Median", "SciPy's time over it", "Growth", "With the result"]
    print_table("Strong components", header, rows)
    real = (measure_weak(file.stem, from_file(file), 41) for file in options.files)
    generated = (measure_weak(name, make(size), 5) for name, (make, size) in MAIN.items())
    header = ["Graph", "SciPy", "Traceless", "With `reverse`"]
    print_table("Weak components", header, itertools.chain(real, generated))


if __name__ == "__main__":
    main()
