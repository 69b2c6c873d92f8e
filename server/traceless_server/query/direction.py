"""Which of a graph's buffers a query follows, and which of their arcs."""

from typing import NamedTuple

from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless.errors import UnsupportedError
from traceless_server.cluster.adjacency import Adjacency
from traceless_server.cluster.wire import Way
from traceless_server.kernels.filters import Filter
from traceless_server.query.abilities import Need
from traceless_server.query.run import Run
from traceless_server.store.resident import Buffers

OPPOSITE = {"out": "in", "in": "out", "both": "both"}


class Oriented(NamedTuple):
    ahead: Array
    behind: Array
    """The transpose of `ahead`, or an empty array if that is not at hand."""
    both: bool

    @property
    def also(self) -> Array:
        """The second buffer to follow, or an empty array."""
        return self.behind if self.both else self.ahead[:0]


def checked_direction(run: Run, direction: str) -> str:
    """Return the direction to follow, or raise if the graph or the engine cannot offer it."""
    shape = run.graph.shape
    if direction == "out" or not shape.directed:
        return "out"
    if not shape.reverse:
        raise UnsupportedError(
            f"direction={direction!r} (--direction {direction}) needs the in-arcs: load the graph "
            "with reverse=True (--reverse)"
        )
    if direction == "both":
        run.require(Need.BOTH_WAYS)
    return direction


def need_in_arcs(run: Run, what: str) -> None:
    """Raise unless a walk can ignore direction, which `what` needs."""
    shape = run.graph.shape
    if shape.directed and not shape.reverse:
        raise UnsupportedError(
            f"{what} ignore direction, and so need the in-arcs: load the graph with "
            "reverse=True (--reverse)"
        )
    if shape.directed:
        run.require(Need.IGNORING_DIRECTION, what)


def filter_of(run: Run, query: Query, direction: str = "out") -> Filter:
    """Return which arcs the query follows, for buffers that are oriented in this direction."""
    if query.labels is not None:
        run.require(Need.LABELS)
    return run.graph.labels.filter(query.labels, turned=direction == "in")


def way_of(run: Run, query: Query, blocked: Array) -> Way:
    """Return which arcs the query follows, as a cluster's workers are told it."""
    direction = checked_direction(run, query.direction)
    return Way(direction, filter_of(run, query).allowed, blocked)


def adjacency_of(run: Run, query: Query, blocked: Array) -> Adjacency:
    return Adjacency(run.crew, way_of(run, query, blocked))


def orient(buffers: Buffers, direction: str) -> Oriented:
    if direction == "in":
        return Oriented(buffers.in_arcs, buffers.out_arcs, both=False)
    return Oriented(buffers.out_arcs, buffers.in_arcs, both=direction == "both")
