"""Some vertices, and every edge among them. Over 32,768 of them take a byte a vertex of scratch."""

import contextlib
from collections.abc import Callable, Iterable

import numpy as np

from traceless import EventKind, Graph
from traceless.contract.columns import Array, Columns
from traceless.contract.query import Query
from traceless_server.kernels import sift
from traceless_server.query.batch.budget import FREE_ENTRIES, cut_up
from traceless_server.query.edges import edges_from
from traceless_server.query.names import Names, as_set, find_names
from traceless_server.query.run import Batches, Run
from traceless_server.query.scope import scope_of
from traceless_server.query.spool import Spool
from traceless_server.query.walks.engines import walk
from traceless_server.query.walks.replay import claim_bytes, numbers
from traceless_server.query.walks.traversal import or_unlimited, plan_traversal
from traceless_server.store.graph.ids import NO_NAMES


def answer(run: Run, query: Query) -> Batches:
    """Yield batches of `vertex` and `depth`, and then batches of `source` and `target`."""
    with contextlib.closing(Spool(run.resources)) as members:
        with contextlib.closing(_vertices(run, query)) as batches:
            for batch in batches:
                members.append({"vertex": batch["vertex"]})
                yield batch
        are_members = _membership(run, members, int(run.tally[sift.VISITED]))
        pieces = (batch["vertex"] for batch in members)
        yield from edges_from(run, query._replace(direction="out"), pieces, are_members)


def _vertices(run: Run, query: Query) -> Batches:
    sources, _, blocked = find_names(run.graph.ids, query)
    sources = np.setdiff1d(as_set(sources), blocked, assume_unique=True)
    scope_of(run, query, blocked)  # so that a mistake fails before any row
    if query.with_labels:
        run.graph.labels.require()
    run.placement.hold(run)
    if len(sources) and query.max_depth:
        names, kinds = Names(sources, NO_NAMES, blocked), [EventKind.DISCOVER]
        traversal = plan_traversal(run, query, "bfs", kinds, parents=False, names=names)
        with contextlib.closing(walk(run, traversal)) as batches:
            yield from ({"vertex": events.vertex, "depth": events.depth} for events in batches)
        return
    kept = sources[: or_unlimited(query.limit)].astype(np.uint32)
    run.tally[sift.VISITED] = len(kept)
    run.tally[sift.STOP] = sift.AT_LIMIT if len(kept) == query.limit else sift.COMPLETED
    yield from cut_up({"vertex": kept, "depth": np.broadcast_to(np.uint32(0), len(kept))})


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
