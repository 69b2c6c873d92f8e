"""Some vertices, and every edge among them. Over 32,768 of them take a byte a vertex of scratch."""

import contextlib
from collections.abc import Callable, Iterable

import numpy as np

from traceless import EventKind, Graph
from traceless.contract.columns import Array, Columns
from traceless.contract.query import Query
from traceless_server.kernels import sift
from traceless_server.kernels.scope import Scope
from traceless_server.query.batch.budget import FREE_ENTRIES, cut_up
from traceless_server.query.edges import edges_from
from traceless_server.query.labels import listed_labels
from traceless_server.query.names import as_set
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import Search, search_of
from traceless_server.query.spool import Spool
from traceless_server.query.walks.engines import walk
from traceless_server.query.walks.replay import claim_bytes, numbers
from traceless_server.query.walks.traversal import plan_traversal


def answer(run: Run, query: Query) -> Batches:
    """Yield batches of `vertex` and `depth`, and then batches of `source` and `target`."""
    search, listed = search_of(run, query), listed_labels(run, query)
    run.placement.hold(run)
    with contextlib.closing(Spool(run.resources)) as members:
        with contextlib.closing(_vertices(run, search, is_grown=bool(query.max_depth))) as batches:
            for batch in batches:
                members.append({"vertex": batch["vertex"]})
                yield batch
        are_members = _membership(run, members, int(run.tally[sift.VISITED]))
        scope = Scope(allowed=search.scope.allowed)  # along the arcs, and no member is blocked
        pieces = (batch["vertex"] for batch in members)
        yield from edges_from(run, scope, listed, pieces, are_members)


def _vertices(run: Run, search: Search, *, is_grown: bool) -> Batches:
    """Yield the sources, and if the subgraph `is_grown`, what a BFS reaches from them."""
    sources = np.setdiff1d(as_set(search.sources), search.scope.blocked, assume_unique=True)
    if len(sources) and is_grown:
        search, kinds = search._replace(sources=sources), [EventKind.DISCOVER]
        traversal = plan_traversal(search, run.asked_engine, "bfs", kinds, parents=False)
        with contextlib.closing(walk(run, traversal)) as batches:
            yield from ({"vertex": events.vertex, "depth": events.depth} for events in batches)
        return
    kept = sources[: search.limit].astype(np.uint32)
    run.tally[sift.VISITED] = len(kept)
    run.tally[sift.STOP] = sift.AT_LIMIT if len(kept) == search.limit else sift.COMPLETED
    for rows in cut_up({"vertex": kept}):
        yield rows | {"depth": np.zeros_like(rows["vertex"])}


def _membership(run: Run, members: Iterable[Columns], count: int) -> Callable[[Array], Array]:
    """Return what tells for each of some names whether it is among the members."""
    if count <= FREE_ENTRIES:
        few = np.sort(np.concatenate([batch["vertex"] for batch in members]))
        return lambda names: few.take(few.searchsorted(names), mode="clip") == names
    claim_bytes(run, 1, "ask for less")
    is_member = numbers(run, False, bool)
    for batch in members:
        is_member[batch["vertex"]] = True
    return is_member.take


def warm(graph: Graph) -> None:
    graph.subgraph(0, max_depth=1)
