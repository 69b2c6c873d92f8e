"""What a load costs another client's streamed BFS, for every format, on one worker of a server.

One client streams whole walks of a uniform graph, one after another. Another loads a file, again
and again, for at least `SECONDS`. The figure is the mean time of the walks that began meanwhile,
over the mean of as many seconds of walks alone, taken just before. A mean counts every phase of the
load, where a median would hide the worst. Each file is sized to load in about a second.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import scipy.sparse

import traceless
from benchmarks import graphs
from benchmarks.report import milliseconds, print_table, require
from benchmarks.serving import serve

SECONDS = 1.5
WALKED_VERTICES = 1 << 20
HOPS = (1, 7, 61, 499)
"""In each file, a vertex has an edge to those that are so many places on, round a ring."""

Writer = Callable[[Path, int], None]
"""Writes the graph of so many vertices."""


def edges(n: int) -> Iterator[tuple[int, int]]:
    return ((u + 1, (u + hop) % n + 1) for u in range(n) for hop in HOPS)


def text(opening: str, line: str, closing: str = "") -> Writer:
    def write(path: Path, n: int) -> None:
        with path.open("w") as file:
            file.write(opening.format(n=n, m=len(HOPS) * n))
            file.writelines(line % edge for edge in edges(n))
            file.write(closing)

    return write


def write_lists(path: Path, n: int) -> None:
    """METIS has a line of sizes and each edge at both ends. An adjacency list names the vertex."""
    is_metis = path.suffix == ".metis"
    hops = (*HOPS, *(-hop for hop in HOPS)) if is_metis else (0, *HOPS)
    with path.open("w") as file:
        file.write(f"{n} {len(HOPS) * n}\n" if is_metis else "")
        np.savetxt(file, np.add.outer(np.arange(n), hops) % n + 1, "%d")


def write_binary(path: Path, n: int) -> None:
    sources, targets = np.arange(n).repeat(len(HOPS)), np.add.outer(np.arange(n), HOPS).ravel() % n
    if path.suffix == ".npz":
        scipy.sparse.save_npz(path, scipy.sparse.coo_array((sources >= 0, (sources, targets))))
    else:
        pq.write_table(pa.table({"source": sources, "target": targets}), path)


def write_workbook(path: Path, n: int) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [("source", "target"), *edges(n)]:
        sheet.append(row)
    book.save(path)


XML_EDGE = '<edge source="%d" target="%d"/>\n'
FILES: dict[str, tuple[int, Writer]] = {
    "csv": (1 << 20, text("source,target\n", "%d,%d\n")),
    "tsv": (1 << 19, text("source\ttarget\n", "v%d\tv%d\n")),
    "adjlist": (1 << 20, write_lists),
    "mtx": (
        1 << 20,
        text("%%MatrixMarket matrix coordinate pattern general\n{n} {n} {m}\n", "%d %d\n"),
    ),
    "metis": (1 << 19, write_lists),
    "dimacs": (1 << 20, text("p sp {n} {m}\n", "a %d %d 1\n")),
    "pajek": (1 << 20, text("*Vertices {n}\n*Arcs\n", "%d %d\n")),
    "sif": (1 << 18, text("", "v%d pp v%d\n")),
    "ntriples": (1 << 17, text("", "<urn:v%d> <urn:p> <urn:v%d> .\n")),
    "graphml": (1 << 16, text("<graphml><graph>\n", XML_EDGE, "</graph></graphml>")),
    "gexf": (1 << 16, text("<gexf><graph><edges>\n", XML_EDGE, "</edges></graph></gexf>")),
    "gml": (1 << 14, text("graph [\n", "edge [ source %d target %d ]\n", "]")),
    "dot": (1 << 14, text("digraph {{\n", "%d -> %d;\n", "}")),
    "json": (1 << 15, text("", '{"source": %d, "target": %d}\n')),
    "xlsx": (1 << 13, write_workbook),
    "parquet": (1 << 21, write_binary),
    "npz": (1 << 21, write_binary),
}
"""The vertices and the writer, by the file's suffix. The tsv has string ids."""


def repeat(run: Callable[[], object], is_done: Callable[[], bool]) -> float:
    """Return the mean seconds of a call that is made at least once, and until `is_done`."""
    seconds: list[float] = []
    while not (seconds and is_done()):
        start = time.perf_counter()
        run()
        seconds.append(time.perf_counter() - start)
    return statistics.mean(seconds)


def for_a_while(run: Callable[[], object]) -> float:
    end = time.perf_counter() + SECONDS
    return repeat(run, lambda: time.perf_counter() > end)


def measure(walked: traceless.Graph, loader: traceless.Client, path: Path, n: int) -> list[str]:
    def walk() -> None:
        visits = sum(len(batch) for batch in walked.bfs(0).batches())
        require(visits > WALKED_VERTICES // 2, "the walk is short")

    def load() -> None:
        info = loader.load("loaded", path, replace=True).info
        require(info.vertices == n, f"{path.name} has {info.vertices} vertices")

    load_alone, walk_alone = for_a_while(load), for_a_while(walk)
    with ThreadPoolExecutor(1) as pool:
        loading = pool.submit(for_a_while, load)
        walk_beside = repeat(walk, loading.done)
    times = [milliseconds(walk_alone), f"{walk_beside / walk_alone:.1f}x", milliseconds(load_alone)]
    return [*times, f"{loading.result() / load_alone:.1f}x"]


def rows(suffixes: Iterable[str], folder: Path, address: str) -> Iterator[list[str]]:
    with traceless.connect(address) as walker, traceless.connect(address) as loader:
        sample = graphs.uniform(WALKED_VERTICES)
        walked = walker.load("walked", (sample.sources, sample.targets))
        walked.bfs(0).count()
        walked.dfs(0).count()  # waits until the server has all its kernels
        for suffix in suffixes:
            n, write = FILES[suffix]
            write(path := folder / f"ring.{suffix}", n)
            yield [suffix, f"{len(HOPS) * n:,}", *measure(walked, loader, path, n)]
            path.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suffixes", nargs="*", default=list(FILES), help=", ".join(FILES))
    suffixes = parser.parse_args().suffixes
    header = ["Format", "Edges", "BFS alone", "Beside a load", "Load alone", "Beside walks"]
    with tempfile.TemporaryDirectory() as folder, serve("--workers", "1") as served:
        print_table("Walks beside loads", header, rows(suffixes, Path(folder), served.address))


if __name__ == "__main__":
    main()
