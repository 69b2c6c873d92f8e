"""Plain questions about arcs, put to the workers. `Placement` says what each function gives."""

from collections.abc import Iterable, Iterator

import numpy as np

from traceless.contract.columns import Array
from traceless_server.cluster.adjacency import Adjacency
from traceless_server.kernels.scope import Scope
from traceless_server.query.run import Run
from traceless_server.query.scope import along_arcs, opposite
from traceless_server.query.spans import all_but


def degrees(run: Run, scope: Scope, pieces: Iterable[Array]) -> Iterator[tuple[Array, Array]]:
    forwards = along_arcs(scope) if scope.both else scope
    ways = [forwards, opposite(run, forwards)] if scope.both else [forwards]
    sides = [Adjacency(run.crew, way) for way in ways]
    for names in pieces:
        run.count(len(names))
        yield names, np.sum([side.count(names) for side in sides], axis=0)


def neighbors(
    run: Run, scope: Scope, pieces: Iterable[Array]
) -> Iterator[tuple[Array, Array, Array]]:
    adjacency = Adjacency(run.crew, scope)
    for names in pieces:
        for positions, heads in adjacency.pieces(names.astype(np.int64, copy=False)):
            run.count(len(heads), min(len(heads), 1))
            yield names, positions, heads


def joins_one_side(run: Run, scope: Scope, sides: Array) -> bool:
    adjacency = Adjacency(run.crew, scope)
    return any(
        (sides[names[positions]] == sides[heads]).any()
        for names in all_but(run, scope.blocked)
        for positions, heads in adjacency.pieces(names.astype(np.int64))
    )


def verify(run: Run) -> bool:
    if not run.graph.verify(run.lease, run.check):
        return False
    run.crew.open()
    with run.holding(exclusive=False):
        return run.crew.verify()
