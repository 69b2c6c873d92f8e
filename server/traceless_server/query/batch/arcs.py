"""Plain questions about arcs, put to the buffers. `Placement` says what each function gives."""

from collections.abc import Iterable, Iterator

import numpy as np

from traceless.contract.columns import Array
from traceless_server.kernels.arcs import find_arcs
from traceless_server.kernels.batch import adjacent
from traceless_server.kernels.scope import Scope
from traceless_server.kernels.structure import layers
from traceless_server.query.batch.stepper import Stepper
from traceless_server.query.run import Run
from traceless_server.query.spans import all_but


def degrees(run: Run, scope: Scope, pieces: Iterable[Array]) -> Iterator[tuple[Array, Array]]:
    stepper = Stepper(run, scope, hashed=False)
    for names in pieces:
        for found in stepper.to_the_end(adjacent.degrees, names):
            yield found.vertex, np.add(found.depth, found.parent, dtype=np.int64)


def neighbors(
    run: Run, scope: Scope, pieces: Iterable[Array]
) -> Iterator[tuple[Array, Array, Array]]:
    stepper, shape = Stepper(run, scope, hashed=False), run.graph.shape
    for names in pieces:
        stepper.expect(len(names) * shape.arcs // max(shape.vertices, 1))
        for found in stepper.to_the_end(adjacent.neighbors, names.astype(np.int64, copy=False)):
            yield names, found.query, found.vertex


def codes(run: Run, tails: Array, heads: Array) -> Array:
    ranks = np.empty(len(tails), np.int64)
    run.read(lambda buffers: find_arcs(buffers.out_rows, tails, heads, ranks))
    found = run.graph.labels.codes().take(ranks, mode="clip")
    return np.where(ranks < 0, -1, found.astype(np.int64))


def joins_one_side(run: Run, scope: Scope, sides: Array) -> bool:
    view = run.buffers.view(scope)
    with run.holding(exclusive=False):
        for names in all_but(run, scope.blocked):
            with run.computing():
                if layers.joins_one_side(view, names, sides):
                    return True
    return False
