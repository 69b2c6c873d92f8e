"""Each library with its graph prebuilt, and the fastest call that it has for a whole BFS or DFS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from traceless_server.kernels.machine import Array


@dataclass(frozen=True)
class Search:
    run: Callable[[], Any]
    """What is timed."""
    reached: Callable[[Any], Any] = lambda result: result
    """Turns its result into the vertices that it visited."""


Searches = dict[str, Search]


def _edges(matrix: Any, directed: bool) -> tuple[Array, Array]:
    entries = (matrix if directed else scipy.sparse.triu(matrix)).tocoo()
    return entries.row.astype(np.int64), entries.col.astype(np.int64)


def scipy_searches(matrix: Any, directed: bool, source: int) -> Searches:
    """An undirected graph is stored symmetric and walked as directed, which spares a transpose.

    A walk reads no values, so all entries share one, and take no memory.
    """
    arrays = np.broadcast_to(1.0, matrix.nnz), matrix.indices.copy(), matrix.indptr.copy()
    own = scipy.sparse.csr_array(arrays, matrix.shape)
    return {
        "BFS": Search(lambda: csgraph.breadth_first_order(own, source, True, False)),
        "DFS": Search(lambda: csgraph.depth_first_order(own, source, True, False)),
    }


def igraph_searches(matrix: Any, directed: bool, source: int) -> Searches:
    import igraph

    graph = igraph.Graph(matrix.shape[0], np.column_stack(_edges(matrix, directed)), directed)
    return {
        "BFS": Search(lambda: graph.subcomponent(source, "out")),
        "DFS": Search(lambda: [vertex.index for vertex in graph.dfsiter(source)]),
    }


def networkit_searches(matrix: Any, directed: bool, source: int) -> Searches:
    import networkit

    graph = networkit.Graph(matrix.shape[0], directed=directed)
    graph.addEdges(tuple(ends.view(np.uint64) for ends in _edges(matrix, directed)))

    def dfs() -> list[int]:
        order: list[int] = []
        networkit.graph.Traversal.DFSfrom(graph, source, order.append)
        return order

    return {
        "BFS": Search(
            lambda: networkit.distance.BFS(graph, source, storePaths=False).run(),
            lambda search: np.flatnonzero(np.array(search.getDistances()) < matrix.shape[0]),
        ),
        "DFS": Search(dfs),
    }


def rustworkx_searches(matrix: Any, directed: bool, source: int) -> Searches:
    """Its BFS is timed through the calls that only collect what is reached, which are quicker."""
    import rustworkx

    graph: Any = rustworkx.PyDiGraph() if directed else rustworkx.PyGraph()
    reach: Any = rustworkx.descendants if directed else rustworkx.node_connected_component
    graph.add_nodes_from([None] * matrix.shape[0])
    sources, targets = _edges(matrix, directed)
    for first in range(0, len(sources), 1 << 16):
        ends = (column[first : first + (1 << 16)].tolist() for column in (sources, targets))
        graph.extend_from_edge_list(list(zip(*ends, strict=True)))
    return {
        "BFS": Search(
            lambda: reach(graph, source),
            lambda reached: list({source, *reached}),
        ),
        "DFS": Search(
            lambda: rustworkx.dfs_edges(graph, source),
            lambda tree: [source, *(head for _, head in tree)],
        ),
    }


def graphblas_searches(matrix: Any, directed: bool, source: int) -> Searches:
    """SuiteSparse's BFS as in LAGraph, on all cores: a masked product for each level.

    In a symmetric matrix a dense level pulls. It has no DFS, and no BFS worth timing on a path.
    """
    import graphblas

    n, any_pair = matrix.shape[0], graphblas.semiring.any_pair[bool]
    if csgraph.shortest_path(matrix, unweighted=True, indices=source)[-1] == n - 1:
        return {}
    own = graphblas.Matrix.from_csr(matrix.indptr, matrix.indices, True, ncols=n)

    def bfs() -> Array:
        level, seen, order = graphblas.Vector(bool, n), graphblas.Vector(bool, n), []
        level[source] = True
        while size := level.nvals:
            order.append(level.to_coo(values=False, sort=False)[0])
            seen(level.S)[:] = True
            pulls = not directed and size * 200 > n
            step = own.mxv(level, any_pair) if pulls else level.vxm(own, any_pair)
            level(~seen.S, replace=True).update(step)
        return np.concatenate(order)

    return {"BFS": Search(bfs)}


PEERS: dict[str, Callable[[Any, bool, int], Searches]] = {
    "SciPy": scipy_searches,
    "igraph": igraph_searches,
    "NetworKit": networkit_searches,
    "rustworkx": rustworkx_searches,
    "GraphBLAS": graphblas_searches,
}
