"""A BFS or DFS as the caller asked for it: from ids and option names to a traversal, and back."""

import contextlib
from collections.abc import Iterable, Sequence

import numpy as np

from traceless import EventKind
from traceless.contract.columns import Array
from traceless.contract.id_lists import IdList
from traceless.contract.query import Query
from traceless_server.kernels.events import ONLY_DISCOVER, UNLIMITED, Plan
from traceless_server.kernels.sift import Rules
from traceless_server.query.engines import Order, Traversal, walk
from traceless_server.query.run import Batches, Run

_BITS = {kind: 2 << position for position, kind in enumerate(EventKind)}


def _name_set(run: Run, ids: IdList) -> Array:
    names = run.graph.ids.names(ids)
    return np.unique(names) if len(names) > 1 else names


def _or_unlimited(limit: int | None) -> int:
    return UNLIMITED if limit is None else limit


def plan_traversal(
    run: Run, query: Query, order: Order, kinds: Iterable[EventKind], *, parents: bool
) -> Traversal:
    """Turn a query into a traversal that reports the given kinds of event."""
    kept = sum(_BITS[kind] for kind in kinds)
    plan = Plan(
        run.graph.ids.names(query.sources),
        _name_set(run, query.blocked),
        _or_unlimited(query.max_depth),
        kept | ONLY_DISCOVER,
        parents,
    )
    targets = _name_set(run, query.targets)
    rules = Rules(kept, query.min_depth or 0, _or_unlimited(query.limit), targets)
    return Traversal(order, query.direction, query.engine, plan, rules)


def traverse(
    run: Run, query: Query, order: Order, fields: Sequence[str], levels: int = 0
) -> Batches:
    """Yield these columns of the events that the query asks for."""
    kinds = () if query.count_only else query.events or (EventKind.DISCOVER,)
    traversal = plan_traversal(run, query, order, kinds, parents=bool(kinds) and "parent" in fields)
    with contextlib.closing(walk(run, traversal._replace(levels=levels))) as batches:
        for events in batches:
            yield {name: getattr(events, name) for name in fields}
