"""Plain questions about arcs, put to the workers. `Placement` says what each function gives."""

from collections.abc import Iterable, Iterator

import numpy as np

from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless_server.query.run import Run
from traceless_server.query.scope import adjacency_of, checked_direction
from traceless_server.query.spans import all_but


def degrees(
    run: Run, query: Query, blocked: Array, pieces: Iterable[Array]
) -> Iterator[tuple[Array, Array]]:
    direction = checked_direction(run, query.direction)
    ways = ("out", "in") if direction == "both" else (direction,)
    sides = [adjacency_of(run, query._replace(direction=way), blocked) for way in ways]
    for names in pieces:
        run.count(len(names))
        yield names, np.sum([side.count(names) for side in sides], axis=0)


def neighbors(
    run: Run, query: Query, blocked: Array, pieces: Iterable[Array]
) -> Iterator[tuple[Array, Array, Array]]:
    adjacency = adjacency_of(run, query, blocked)
    for names in pieces:
        for positions, heads in adjacency.pieces(names.astype(np.int64, copy=False)):
            run.count(len(heads), min(len(heads), 1))
            yield names, positions, heads


def joins_one_side(run: Run, query: Query, blocked: Array, sides: Array) -> bool:
    adjacency = adjacency_of(run, query, blocked)
    return any(
        (sides[names[positions]] == sides[heads]).any()
        for names in all_but(run, blocked)
        for positions, heads in adjacency.pieces(names.astype(np.int64))
    )


def verify(run: Run) -> bool:
    if not run.graph.verify(run.lease, run.check):
        return False
    run.crew.open()
    with run.holding(exclusive=False):
        return run.crew.verify()
