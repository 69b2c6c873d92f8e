"""Which of a graph's buffers a query follows, and which of their arcs."""

from typing import NamedTuple

from traceless import Engine
from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless.errors import UnsupportedError
from traceless_server.cluster.adjacency import Adjacency
from traceless_server.cluster.wire import Way
from traceless_server.kernels.filters import Filter
from traceless_server.query.run import Run
from traceless_server.store.graph.shape import Shape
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


def checked_direction(shape: Shape, direction: str, engine: Engine) -> str:
    """Return the direction to follow, or raise if the graph or the engine cannot offer it."""
    if direction == "out" or not shape.directed:
        return "out"
    if not shape.reverse:
        raise UnsupportedError(
            f"direction={direction!r} (--direction {direction}) needs the in-arcs: load the graph "
            "with reverse=True (--reverse)"
        )
    if direction == "both" and engine == Engine.PAPER:
        raise UnsupportedError(
            "the paper engine cannot offer direction='both' (--direction both): use another"
        )
    return direction


def need_in_arcs(shape: Shape, engine: Engine, what: str) -> None:
    """Raise unless a walk can ignore direction, which `what` needs."""
    if shape.directed and not shape.reverse:
        raise UnsupportedError(
            f"{what} ignore direction, and so need the in-arcs: load the graph with "
            "reverse=True (--reverse)"
        )
    if shape.directed and engine == Engine.PAPER:
        raise UnsupportedError(
            f"the paper engine cannot offer {what} of a directed graph: use another"
        )


def filter_of(run: Run, query: Query, direction: str = "out") -> Filter:
    """Return which arcs the query follows, for buffers that are oriented in this direction."""
    if query.labels is not None and query.engine == Engine.PAPER:
        raise UnsupportedError("the paper engine cannot offer labels= (--labels): use another")
    return run.graph.labels.filter(query.labels, turned=direction == "in")


def way_of(run: Run, query: Query, blocked: Array) -> Way:
    """Return which arcs the query follows, as a cluster's workers are told it."""
    direction = checked_direction(run.graph.shape, query.direction, query.engine)
    return Way(direction, filter_of(run, query).allowed, blocked)


def adjacency_of(run: Run, query: Query, blocked: Array) -> Adjacency:
    return Adjacency(run.crew, way_of(run, query, blocked))


def orient(buffers: Buffers, direction: str) -> Oriented:
    if direction == "in":
        return Oriented(buffers.in_arcs, buffers.out_arcs, both=False)
    return Oriented(buffers.out_arcs, buffers.in_arcs, both=direction == "both")
