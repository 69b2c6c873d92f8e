"""The number of arcs of each id, or of every vertex. It takes one batch of memory."""

from collections.abc import Iterable

import numpy as np

from traceless import Graph
from traceless.contract.columns import Array, Columns
from traceless.contract.query import Query
from traceless.errors import InvalidArgumentError
from traceless_server.kernels.batch import rows
from traceless_server.kernels.batch.steps import NEXT
from traceless_server.kernels.sift import VISITED
from traceless_server.query.batch.stepper import Stepper
from traceless_server.query.direction import adjacency_of, checked_direction
from traceless_server.query.names import find_names
from traceless_server.query.run import Batches, Run
from traceless_server.query.walks.engines import LARGEST_BATCH


def _asked(run: Run, query: Query) -> tuple[Iterable[Array], Array]:
    """Return the names to count the arcs of, in one piece or more, and the blocked names."""
    sources, _, blocked = find_names(run.graph.ids, query)
    if query.all_vertices and len(sources):
        raise InvalidArgumentError("all_vertices takes the place of sources: give one of them")
    end, step = run.graph.shape.vertices + 1, 8 * LARGEST_BATCH
    everyone = (np.arange(first, min(first + step, end)) for first in range(1, max(end, 2), step))
    return everyone if query.all_vertices else [sources], blocked


def _columns(query: Query, names: Array, degrees: Array) -> Columns:
    return ({"vertex": names} if query.all_vertices and query.with_ids else {}) | {
        "degree": degrees
    }


def answer(run: Run, query: Query) -> Batches:
    pieces, blocked = _asked(run, query)
    stepper = Stepper(run, query, blocked, hashed=False)
    for names in pieces:
        stepper.table.state[NEXT] = 0
        for found in stepper.to_the_end(rows.degrees, names):
            yield _columns(query, found.vertex, np.add(found.depth, found.parent, dtype=np.int64))


def on_cluster(run: Run, query: Query) -> Batches:
    pieces, blocked = _asked(run, query)
    direction = checked_direction(run, query.direction)
    ways = ("out", "in") if direction == "both" else (direction,)
    sides = [adjacency_of(run, query._replace(direction=way), blocked) for way in ways]
    for names in pieces:
        run.tally[VISITED] += len(names)
        yield _columns(query, names, np.sum([side.count(names) for side in sides], axis=0))


def warm(graph: Graph) -> None:
    graph.degrees(0)
