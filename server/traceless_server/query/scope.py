"""From a query's direction, labels and blocked ids to the `Scope` that every kernel asks."""

from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless.errors import UnsupportedError
from traceless_server.kernels.rows import NO_CODES
from traceless_server.kernels.scope import Scope
from traceless_server.query.abilities import Need
from traceless_server.query.run import Run


def _checked_direction(run: Run, direction: str) -> str:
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


def scope_of(run: Run, query: Query, blocked: Array, direction: str | None = None) -> Scope:
    """Give `direction` where the answer needs another than the query's."""
    direction = _checked_direction(run, direction or query.direction)
    if query.labels is None:
        return Scope(direction == "in", direction == "both", NO_CODES, blocked)
    run.require(Need.LABELS)
    return Scope(
        direction == "in", direction == "both", run.graph.labels.allowed(query.labels), blocked
    )


def along_arcs(scope: Scope) -> Scope:
    """Return the scope that follows the same arcs, each from its tail to its head."""
    return scope._replace(turned=False, both=False)


def opposite(run: Run, scope: Scope) -> Scope:
    """Return the scope that follows the same arcs the other way, if the in-arcs are at hand."""
    return scope._replace(turned=run.graph.shape.reverse and not (scope.turned or scope.both))
