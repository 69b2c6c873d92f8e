"""Small queries and batches from a Python client, on the uniform graph with its in-arcs."""

import argparse
import functools
import itertools
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import networkit
import numpy as np

import traceless
from benchmarks import graphs
from benchmarks.report import interleaved, milliseconds, print_table, require
from benchmarks.service import load_sample, two_hops
from benchmarks.serving import serve

NEIGHBORHOODS, PAIRS = 10_000, 2_000


def _times(query: Callable[[], object], walk: Future[Any] | None) -> list[float]:
    """Time queries until the walk is over, or without one 500 of them."""
    times: list[float] = []
    while not walk.done() if walk else len(times) < 500:
        start = time.perf_counter()
        query()
        times.append(time.perf_counter() - start)
    return times


def beside_a_walk(graph: traceless.Graph, walker: traceless.Graph) -> Iterator[list[object]]:
    """Five rounds, each of queries on the idle graph and then of queries during one DFS."""
    query, walks = two_hops(graph), []
    times: dict[str, list[float]] = {"Idle": [], "During an in-place DFS": []}
    with ThreadPoolExecutor(1) as thread:
        for _ in range(5):
            times["Idle"] += _times(query, None)
            walk = thread.submit(walker.dfs(engine="in-place").count)
            times["During an in-place DFS"] += _times(query, walk)
            walks.append(walk.result().kernel_seconds)
    idle = statistics.median(times["Idle"])
    for label, seconds in times.items():
        median, high, most = np.percentile(seconds, [50, 99, 100])
        yield [
            label,
            f"{len(seconds):,}",
            *map(milliseconds, (median, high, most)),
            f"{median / idle:.2f}x",
        ]
    yield ["The DFS itself", len(walks), milliseconds(statistics.median(walks)), "", "", ""]


def _networkit(sample: graphs.Sample, pairs: Any) -> Callable[[], list[float]]:
    """Its two-ended BFS on a prebuilt graph, without predecessors.

    Each pair gets a search of its own, since one that is given new ends can crash (NetworKit 11.3).
    """
    entries = sample.matrix().tocoo()
    peer = networkit.Graph(sample.n, directed=True)
    peer.addEdges((entries.row.astype(np.uint64), entries.col.astype(np.uint64)))

    def distance(source: int, target: int) -> float:
        search = networkit.distance.BidirectionalBFS(peer, source, target, False)
        search.run()
        return float(search.getDistance())

    return lambda: list(itertools.starmap(distance, pairs.T.tolist()))


def batches(graph: traceless.Graph, sample: graphs.Sample) -> Iterator[list[str]]:
    rng = np.random.default_rng(4)
    ids, pairs = rng.integers(sample.n, size=NEIGHBORHOODS), rng.integers(sample.n, size=(2, PAIRS))
    theirs = _networkit(sample, pairs)
    expected = [-1 if distance > sample.n else distance for distance in theirs()]
    require(graph.distances(*pairs).tolist() == expected, "the distances and NetworKit's differ")

    def loop() -> int:
        return sum(len(graph.bfs(v, max_depth=2).collect()) for v in ids.tolist())

    def one_ended() -> object:
        return [graph.shortest_path(a, b, engine="in-place") for a, b in pairs.T[:20].tolist()]

    require(len(graph.neighborhoods(ids).collect()) == loop(), "a batch and a loop differ")
    # Each: how many questions, the row to compare with, and the call.
    rows: dict[str, tuple[int, str, Callable[[], object]]] = {
        "Two hops, a call each": (NEIGHBORHOODS, "", loop),
        "`neighborhoods`": (
            NEIGHBORHOODS,
            "Two hops, a call each",
            lambda: graph.neighborhoods(ids).collect(),
        ),
        "`sample`, fanout 10 and 5": (NEIGHBORHOODS, "", lambda: graph.sample(ids).collect()),
        "`neighbors`": (NEIGHBORHOODS, "", lambda: graph.neighbors(ids).collect()),
        "`degrees`": (NEIGHBORHOODS, "", lambda: graph.degrees(ids)),
        "`shortest_path`, a call each": (
            PAIRS,
            "Two hops, a call each",
            lambda: list(itertools.starmap(graph.shortest_path, pairs.T.tolist())),
        ),
        "One-ended, in place, a call each": (20, "", one_ended),
        "`distances`": (PAIRS, "One-ended, in place, a call each", lambda: graph.distances(*pairs)),
        "`shortest_paths`": (
            PAIRS,
            "One-ended, in place, a call each",
            lambda: graph.shortest_paths(*pairs),
        ),
        "NetworKit's two-ended BFS, in-process": (
            PAIRS,
            "One-ended, in place, a call each",
            theirs,
        ),
    }
    seconds = interleaved({label: row[2] for label, row in rows.items()}, 3)
    each = {label: seconds[label] / row[0] for label, row in rows.items()}
    for label, (count, other, _) in rows.items():
        ratio = f"{each[other] / each[label]:,.2f}x {other.lower()}" if other else ""
        yield [
            label,
            f"{count:,}",
            milliseconds(seconds[label]),
            f"{1e6 * each[label]:,.1f} µs",
            ratio,
        ]


def _with_islands(n: int, sizes: dict[int, int]) -> graphs.Sample:
    """A uniform graph, with components of their own in front: each a cycle with random chords."""
    rng, rest, first = np.random.default_rng(5), graphs.uniform(n), sum(sizes.values())
    edges = [np.stack([rest.sources, rest.targets]) + first]
    for start, size in sizes.items():
        ring = np.stack([np.arange(size), np.roll(np.arange(size), -1)])
        edges += [ring + start, rng.integers(size, size=(2, 7 * size)) + start]
    sources, targets = np.concatenate(edges, axis=1)
    return graphs.Sample(n + first, sources, targets, directed=True)


def components(client: traceless.Client, n: int) -> Iterator[list[str]]:
    sizes = {0: 300, 300: 30_000, 30_300: 100_000}
    both = [
        load_sample(client, f"n{k}", _with_islands(k, sizes), reverse=True) for k in (n // 10, n)
    ]
    for (start, size), order in itertools.product(sizes.items(), ("bfs", "dfs")):

        def walk(graph: traceless.Graph, order: str = order, start: int = start) -> int:
            return len(getattr(graph, order)(start).collect())

        require(all(walk(graph) == size for graph in both), "a component has the wrong size")
        small, large = interleaved({g: functools.partial(walk, g) for g in both}, 101).values()
        yield [
            f"{order.upper()}, {size:,}",
            milliseconds(small),
            milliseconds(large),
            f"{large / small:.2f}x",
        ]


def main() -> None:
    parts = ["walk", "batches", "components"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.many", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--shrink", type=int, default=1, help="divide the graph's size by this")
    options = parser.parse_args()
    n = graphs.MAIN["uniform"][1] // options.shrink
    with serve() as server, traceless.connect(server.address) as client:
        sample = graphs.uniform(n)
        graph = load_sample(client, "large", sample, reverse=True)
        if "walk" in options.parts:
            with traceless.connect(server.address) as other:
                header = ["Two hops", "Calls", "Median", "p99", "Longest", "Over idle"]
                print_table("Beside a walk", header, beside_a_walk(graph, other.graph("large")))
        if "batches" in options.parts:
            header = ["Call", "Questions", "In all", "Each", "Speed"]
            print_table("Many questions", header, batches(graph, sample))
        if "components" in options.parts:
            header = [
                "Walk and component",
                f"Beside {n // 10:,} vertices",
                f"Beside {n:,}",
                "Ratio",
            ]
            print_table("One component, on `auto`", header, components(client, n))


if __name__ == "__main__":
    main()
