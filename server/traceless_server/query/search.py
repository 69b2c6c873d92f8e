"""The options that most questions share, resolved once. No inner function takes a `Query`."""

from typing import NamedTuple

from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless_server.kernels.events import UNLIMITED
from traceless_server.kernels.scope import Scope
from traceless_server.query.names import find_names
from traceless_server.query.run import Run
from traceless_server.query.scope import scope_of


class Search(NamedTuple):
    """Where to go from and to, as int64 names, along which arcs, and how far."""

    sources: Array
    targets: Array
    scope: Scope
    max_depth: int
    limit: int
    offset: int
    """Of many questions, the number that the first has in the `query` column."""
    skips: bool
    """Whether a source or a target may be 0, which stands for an unknown id."""


def search_of(run: Run, query: Query, direction: str | None = None) -> Search:
    """Give `direction` where the answer needs another than the query's."""
    sources, targets, blocked = find_names(run.graph.ids, query)
    return Search(
        sources,
        targets,
        scope_of(run, query, blocked, direction),
        UNLIMITED if query.max_depth is None else query.max_depth,
        UNLIMITED if query.limit is None else query.limit,
        query.offset,
        query.missing == "skip",
    )
