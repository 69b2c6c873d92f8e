"""A BFS or DFS as the caller asked for it: from ids and option names to a traversal, and back."""

import contextlib
from collections.abc import Generator, Iterable, Sequence

from traceless import Engine, EventKind
from traceless.contract.query import Query
from traceless_server.kernels.events import ONLY_DISCOVER, UNLIMITED, Events, Plan
from traceless_server.kernels.sift import Rules
from traceless_server.query.labels import with_one_label
from traceless_server.query.names import Names, as_set, find_names
from traceless_server.query.run import Batches, Run
from traceless_server.query.scope import checked_direction, scope_of
from traceless_server.query.walks.engines import Order, Traversal, walk

_BITS = {kind: 2 << position for position, kind in enumerate(EventKind)}


def or_unlimited(limit: int | None) -> int:
    return UNLIMITED if limit is None else limit


def plan_traversal(
    run: Run,
    query: Query,
    order: Order,
    kinds: Iterable[EventKind],
    *,
    parents: bool,
    names: Names | None = None,
    levels: int = 0,
) -> Traversal:
    """Turn a query into a traversal that reports these kinds of event, from `names` if given."""
    sources, targets, blocked = names or find_names(run.graph.ids, query)
    is_empty = False
    if query.missing == "skip" and len(sources):
        sources = sources[sources > 0]
        is_empty = not len(sources)
    kept = sum(map(_BITS.__getitem__, kinds))
    rules = Rules(kept, query.min_depth or 0, or_unlimited(query.limit), as_set(targets), blocked)
    scope = scope_of(run, query, blocked)
    plan = Plan(sources, scope, or_unlimited(query.max_depth), kept | ONLY_DISCOVER, parents)
    return Traversal(order, query.engine, plan, rules, levels, is_empty=is_empty)


def discoveries(
    run: Run, query: Query, names: Names, *, parents: bool
) -> Generator[Events, None, None]:
    """Yield the discoveries of a BFS. On `auto` it has already outgrown a table."""
    kinds = () if query.count_only else (EventKind.DISCOVER,)
    traversal = plan_traversal(run, query, "bfs", kinds, parents=parents, names=names)
    return walk(run, traversal._replace(is_large=query.engine == Engine.AUTO))


def traverse(
    run: Run, query: Query, order: Order, fields: Sequence[str], levels: int = 0
) -> Batches:
    """Yield these columns of the events that the query asks for."""
    kinds = () if query.count_only else query.events or (EventKind.DISCOVER,)
    is_labelled = bool(kinds) and "label" in fields
    parents = bool(kinds) and (is_labelled or "parent" in fields)
    traversal = plan_traversal(run, query, order, kinds, parents=parents, levels=levels)
    with contextlib.closing(walk(run, traversal)) as batches:
        if is_labelled:
            direction = checked_direction(run, query.direction)
            rows = with_one_label(run, query._replace(direction=direction), batches)
            yield from ({name: columns[name] for name in fields} for columns in rows)
            return
        for events in batches:
            yield {name: getattr(events, name) for name in fields if name != "label"}
