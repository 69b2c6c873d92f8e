"""The soak test's questions, and SciPy's verdict on their answers.

Each question is asked first and judged afterwards, since the graph may be replaced at any moment:
an answer must be wholly right for one of the graphs that have had the name.
"""

import random
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csgraph

import traceless
from benchmarks import graphs

SOURCES = (0, 1, 2, 3)
"""The vertices whose depths and DFS orders are known."""


class Oracle:
    """The right answers for a random directed graph."""

    def __init__(self, n: int, seed: int) -> None:
        sources, targets = np.random.default_rng(seed).integers(n, size=(2, 8 * n))
        self.n, self.edges = n, (sources, targets)
        self.matrix = graphs.Sample(n, sources, targets, directed=True).matrix()
        self.degrees = np.diff(self.matrix.indptr)
        self.depths = csgraph.dijkstra(self.matrix, True, SOURCES, unweighted=True)
        self.strong = csgraph.connected_components(self.matrix, connection="strong")[1]
        self._arcs = np.unique(sources * n + targets)
        self._dfs = [csgraph.depth_first_order(self.matrix, v) for v in SOURCES]

    def has_arcs(self, tails: Any, heads: Any) -> bool:
        arcs = np.asarray(tails, np.int64) * self.n + np.asarray(heads, np.int64)
        return np.array_equal(self._arcs.take(self._arcs.searchsorted(arcs), mode="clip"), arcs)

    def size(self, source: int, max_depth: int | None) -> int:
        return int(np.count_nonzero(self.depths[source] <= (max_depth or self.n)))

    def is_tree(self, source: int, vertex: Any, parent: Any, depth: Any) -> bool:
        depths, below = self.depths[source], vertex != source
        return (
            np.array_equal(depth, depths[vertex])
            and np.array_equal(depths[parent[below]] + 1, depth[below])
            and self.has_arcs(parent[below], vertex[below])
        )

    def goes_on(self, order: str, source: int, batch: Any, done: int) -> bool:
        """Check the next batch of a walk, which has had `done` events."""
        vertex, parent, below = batch.vertex, batch.parent, batch.vertex != source
        if order == "bfs":
            return self.is_tree(source, vertex, parent, batch.depth)
        expected, parents = self._dfs[source]
        return np.array_equal(vertex, expected[done : done + len(vertex)]) and (
            parent is None or np.array_equal(parent[below], parents[vertex[below]])
        )

    def distances(self, sources: Any, targets: Any) -> Any:
        return np.nan_to_num(self.depths[sources, targets], posinf=-1)

    def is_path(self, path: Sequence[int] | None, source: int, target: int) -> bool:
        if path is None:
            return bool(self.distances(source, target) < 0)
        is_shortest = len(path) - 1 == self.distances(source, target)
        ends = path[0], path[-1]
        return is_shortest and ends == (source, target) and self.has_arcs(path[:-1], path[1:])

    def path_count(self, source: int, target: int) -> int:
        ways = np.eye(1, self.n, source)[0]
        for _ in range(int(self.distances(source, target))):
            ways = ways @ self.matrix
        return int(ways[target])


Judge = Callable[[Oracle], bool]


def _ids(graph: traceless.Graph, rng: random.Random, most: int) -> Any:
    return np.random.default_rng(rng.getrandbits(32)).integers(
        graph.info.vertices, size=rng.randint(1, most)
    )


def degrees(graph: traceless.Graph, rng: random.Random) -> Judge:
    found = graph.degrees(ids := _ids(graph, rng, 50_000))
    return lambda oracle: np.array_equal(found, oracle.degrees[ids])


def contains(graph: traceless.Graph, rng: random.Random) -> Judge:
    found = graph.contains(ids := 2 * _ids(graph, rng, 50_000))
    return lambda oracle: np.array_equal(found, ids < oracle.n)


def prefix(graph: traceless.Graph, rng: random.Random) -> Judge:
    start = str(rng.randrange(100))
    found = np.concatenate(list(graph.vertices(prefix=start))).tolist()
    return lambda oracle: found == [v for v in range(oracle.n) if str(v).startswith(start)]


def neighbors(graph: traceless.Graph, rng: random.Random) -> Judge:
    rows = graph.neighbors(ids := _ids(graph, rng, 20_000)).collect()
    return lambda oracle: np.array_equal((rows.query, rows.vertex), oracle.matrix[ids].nonzero())


def neighborhoods(graph: traceless.Graph, rng: random.Random) -> Judge:
    ids, max_depth = rng.choices(SOURCES, k=3), rng.choice((1, 3, None))
    rows = graph.neighborhoods(ids, max_depth).collect()

    def is_right(oracle: Oracle, source: int, own: Any) -> bool:
        vertex = rows.vertex[own]
        is_whole = len(vertex) == len(np.unique(vertex)) == oracle.size(source, max_depth)
        return is_whole and oracle.is_tree(source, vertex, rows.parent[own], rows.depth[own])

    return lambda oracle: all(is_right(oracle, v, rows.query == i) for i, v in enumerate(ids))


def sample(graph: traceless.Graph, rng: random.Random) -> Judge:
    rows = graph.sample(ids := _ids(graph, rng, 3000), [4, 4], rng.getrandbits(32)).collect()
    drawn, inner = rows.depth > 0, rows.vertex[rows.depth < 2]
    return lambda oracle: (
        np.array_equal(rows.vertex[~drawn], ids)
        and oracle.has_arcs(rows.parent[drawn], rows.vertex[drawn])
        and np.array_equal(rows.parent[drawn], inner.repeat(np.minimum(oracle.degrees[inner], 4)))
    )


def distances(graph: traceless.Graph, rng: random.Random) -> Judge:
    targets = _ids(graph, rng, 3000)
    found = graph.distances(sources := rng.choices(SOURCES, k=len(targets)), targets)
    return lambda oracle: np.array_equal(found, oracle.distances(sources, targets))


def shortest_paths(graph: traceless.Graph, rng: random.Random) -> Judge:
    targets = _ids(graph, rng, 300)
    found = graph.shortest_paths(sources := rng.choices(SOURCES, k=len(targets)), targets)
    return lambda oracle: all(map(oracle.is_path, found, sources, targets))


def shortest_path(graph: traceless.Graph, rng: random.Random) -> Judge:
    ends = rng.choice(SOURCES), rng.randrange(graph.info.vertices)
    found = graph.shortest_path(*ends)
    return lambda oracle: oracle.is_path(found, *ends)


def all_shortest_paths(graph: traceless.Graph, rng: random.Random) -> Judge:
    ends = rng.choice(SOURCES), rng.randrange(graph.info.vertices)
    found = list(graph.all_shortest_paths(*ends, limit=None))
    return lambda oracle: (
        len(found) == len(set(map(tuple, found))) == oracle.path_count(*ends)
        and all(oracle.is_path(path, *ends) for path in found)
    )


def strong_components(graph: traceless.Graph, rng: random.Random) -> Judge:
    found = graph.components(strong=True, engine=rng.choice(("auto", "read-only")))

    def is_right(oracle: Oracle) -> bool:
        smallest = np.unique(oracle.strong, return_index=True)[1][oracle.strong]
        return np.array_equal(found.component[found.vertex.argsort()], smallest)

    return is_right


def subgraph(graph: traceless.Graph, rng: random.Random) -> Judge:
    found = graph.subgraph(ids := np.unique(_ids(graph, rng, 50_000)))
    edges = ids.searchsorted(found.source), ids.searchsorted(found.target)
    return lambda oracle: np.array_equal(edges, oracle.matrix[ids][:, ids].nonzero())


QUESTIONS = (
    strong_components,
    subgraph,
    degrees,
    contains,
    prefix,
    neighbors,
    neighborhoods,
    sample,
    distances,
    shortest_paths,
    shortest_path,
    all_shortest_paths,
)
