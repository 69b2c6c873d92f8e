"""A BFS or DFS as the caller asked for it: from ids and option names to a traversal, and back."""

from collections.abc import Generator, Iterable, Sequence

from traceless import Engine, EventKind
from traceless.contract.query import Query
from traceless_server.kernels.events import ONLY_DISCOVER, Events, Plan
from traceless_server.kernels.sift import Rules
from traceless_server.query.labels import with_one_label
from traceless_server.query.names import as_set
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import Search, search_of
from traceless_server.query.walks.engines import Order, Traversal, walk

_BITS = {kind: 2 << position for position, kind in enumerate(EventKind)}


def plan_traversal(
    search: Search,
    engine: Engine,
    order: Order,
    kinds: Iterable[EventKind],
    *,
    parents: bool,
    min_depth: int = 0,
    levels: int = 0,
) -> Traversal:
    """Turn a search into a traversal that reports these kinds of event."""
    sources, targets, scope, max_depth, limit, _, skips = search
    is_empty = False
    if skips and len(sources):
        sources = sources[sources > 0]
        is_empty = not len(sources)
    kept = sum(map(_BITS.__getitem__, kinds))
    rules = Rules(kept, min_depth, limit, as_set(targets), scope.blocked)
    plan = Plan(sources, scope, max_depth, kept | ONLY_DISCOVER, parents)
    return Traversal(order, engine, plan, rules, levels, is_empty=is_empty)


def discoveries(
    run: Run, search: Search, *, parents: bool, count_only: bool = False
) -> Generator[Events, None, None]:
    """Yield the discoveries of a BFS. On `auto` it has already outgrown a hash table."""
    kinds = () if count_only else (EventKind.DISCOVER,)
    traversal = plan_traversal(search, run.asked_engine, "bfs", kinds, parents=parents)
    return walk(run, traversal._replace(is_large=run.asked_engine == Engine.AUTO))


def traverse(
    run: Run, query: Query, order: Order, fields: Sequence[str], levels: int = 0
) -> Batches:
    """Yield these columns of the events that the query asks for."""
    kinds = () if query.count_only else query.events or (EventKind.DISCOVER,)
    is_labelled = bool(kinds) and "label" in fields
    parents = bool(kinds) and (is_labelled or "parent" in fields)
    search, min_depth = search_of(run, query), query.min_depth or 0
    traversal = plan_traversal(
        search, query.engine, order, kinds, parents=parents, min_depth=min_depth, levels=levels
    )
    batches = walk(run, traversal)
    try:
        if is_labelled:
            for columns in with_one_label(run, search.scope, query.labels, batches):
                yield {name: columns[name] for name in fields}
        for events in batches:
            yield {name: getattr(events, name) for name in fields if name != "label"}
    finally:
        batches.close()
