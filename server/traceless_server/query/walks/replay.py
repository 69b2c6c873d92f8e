"""Walks of the whole graph whose events wait in the spool, for a kernel to go through afterwards.

The kernel's scratch memory is claimed only when the walk has given up its own, so a question takes
the larger of the two and not their sum, and never waits for memory while it holds some.
"""

import contextlib
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from traceless import Engine, EventKind
from traceless.contract.columns import Array, Columns
from traceless.contract.query import Query
from traceless.contract.wording import quote
from traceless.errors import CycleError, InvalidArgumentError, UnsupportedError
from traceless_server.kernels.events import BACK_EDGE
from traceless_server.query.abilities import Need
from traceless_server.query.run import Run
from traceless_server.query.search import Search, search_of
from traceless_server.query.spool import Spool
from traceless_server.query.walks.engines import Traversal, walk
from traceless_server.query.walks.traversal import plan_traversal


def in_place_on_auto(run: Run) -> Engine:
    """A walk of the whole graph gains nothing from small steps, and in place needs no scratch."""
    engine = Engine.IN_PLACE if run.may_write else Engine.READ_ONLY
    return engine if run.asked_engine == Engine.AUTO else run.asked_engine


@contextlib.contextmanager
def recorded(run: Run, traversal: Traversal, fields: Sequence[str]) -> Iterator[Spool]:
    """Walk to the end, and lend a spool of these columns. A back edge raises `CycleError`."""
    with contextlib.closing(Spool(run.resources)) as spool:
        with contextlib.closing(walk(run, traversal)) as batches:
            for events in batches:
                if len(on_cycle := events.vertex[events.kind == BACK_EDGE]):
                    vertex = run.graph.ids.ids(on_cycle[:1]).tolist()[0]
                    raise CycleError(f"the graph has a cycle through {quote(vertex)}")
                spool.append({name: getattr(events, name) for name in fields})
        yield spool


def replayed(run: Run, spool: Spool, *, backwards: bool = False) -> Generator[Columns, None, None]:
    """Empty a spool, from its first row or from its last."""
    while spool:
        run.check()
        if backwards:
            yield {name: column[::-1].copy() for name, column in spool.pop_newest().items()}
        else:
            yield spool.pop_oldest()


def search_for_order(run: Run, query: Query, what: str) -> Search:
    """Return the search, along the arcs, for an order that `what` names in an error."""
    run.require(Need.DFS)
    if not run.graph.shape.directed:
        raise UnsupportedError(f"an undirected graph has no {what}")
    if query.direction == "both":
        raise InvalidArgumentError(
            f"direction='both' (--direction both) gives no {what}: choose out or in"
        )
    return search_of(run, query, "out")


@contextlib.contextmanager
def finishing_order(
    run: Run, search: Search, engine: Engine, on_cycle: str | None
) -> Iterator[Spool]:
    """Lend a spool of the vertices as a DFS finishes them.

    If `on_cycle` is given, a cycle is an error, and that says what is missing and what to do.
    """
    kinds = [EventKind.FINISH, *([EventKind.BACK_EDGE] if on_cycle else [])]
    traversal = plan_traversal(search, engine, "dfs", kinds, parents=False)
    try:
        with recorded(run, traversal, ["vertex"]) as spool:
            yield spool
    except CycleError as error:
        raise CycleError(f"{error}, and so no {on_cycle}") from None


def claim_bytes(run: Run, each: int, alternative: str = "ask a server that has more") -> None:
    """Wait for so much scratch memory for each vertex."""
    run.wait_for_scratch(each * run.graph.shape.vertices, alternative)


def numbers(run: Run, value: int, dtype: type = np.uint32) -> Array:
    """Return an array that a name indexes."""
    return np.full(run.graph.shape.vertices + 1, value, dtype)
