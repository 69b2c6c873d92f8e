"""A question about a graph, as the client and the server both see it.

`make_query` is the one place where options are checked. The server calls it again on each request.
"""

from collections.abc import Generator
from typing import Any, NamedTuple, Protocol

from traceless._types import Engine, EventKind, GraphInfo, UpdateReport
from traceless.contract.checks import check_timeout
from traceless.contract.columns import Part
from traceless.contract.id_lists import NO_IDS, IdList
from traceless.contract.loading import Update
from traceless.contract.operations import QUESTIONS
from traceless.errors import InvalidArgumentError

MAX_IDS = 1_000_000


class Query(NamedTuple):
    """Every option that any question has, with its default."""

    operation: str
    sources: IdList = NO_IDS
    targets: IdList = NO_IDS
    blocked: IdList = NO_IDS
    max_depth: int | None = None
    min_depth: int | None = None
    limit: int | None = None
    direction: str = "out"
    engine: Engine = Engine.AUTO
    events: tuple[EventKind, ...] = ()
    fields: tuple[str, ...] = ()
    count_only: bool = False
    missing: str = "error"
    prefix: str = ""
    fanout: tuple[int, ...] = ()
    seed: int = 0
    all_vertices: bool = False
    with_ids: bool = False
    labels: tuple[str, ...] | None = None
    with_labels: bool = False
    condense: bool = False
    sources_only: bool = False
    offset: int = 0
    generation: str = ""
    timeout: float | None = None
    drained: bool = False
    """A promise to read the answer to its end with no pause. It does not cross the wire."""


_DEFAULTS = Query._field_defaults


class Transport(Protocol):
    """Where a graph's questions go: to a server, or to the engines in this process."""

    def run(self, query: Query) -> Generator[Part, None, None]:
        """Yield the parts of the answer, the last with its summary. Closing it cancels."""

    def latest(self) -> "tuple[Transport, GraphInfo, str]":
        """Return the graph as it now is: a transport for it, its description and its generation."""

    def update(self, update: Update) -> UpdateReport: ...

    def verify(self) -> bool: ...

    def close(self) -> None: ...


def check_size(ids: int) -> None:
    if ids > MAX_IDS:
        raise InvalidArgumentError(f"a query may name at most {MAX_IDS:,} vertices")


def id_count(query: Query) -> int:
    return len(query.sources) + len(query.targets) + len(query.blocked)


def make_query(operation: str, /, timeout: Any = None, **options: Any) -> Query:
    """Check a caller's options and put them in one form. None means the default."""
    declared = QUESTIONS[operation]
    kinds, lists = declared.options, declared.one_for_each
    given = {
        name: kinds[name].check(name, value)
        for name, value in options.items()
        if value is not None and (value is not _DEFAULTS[name] or type(value) is tuple)
    }
    query = Query(operation, timeout=check_timeout(timeout), **given)
    # Many questions can be sent in pieces, as long as one fits beside the blocked ids.
    check_size(len(query.blocked) + len(lists) if lists else id_count(query))
    if len(lists) == 2 and len(query.sources) != len(query.targets):
        raise InvalidArgumentError(
            f"there are {len(query.sources):,} sources but {len(query.targets):,} targets"
        )
    if operation == "path" and not (len(query.sources) and len(query.targets)):
        raise InvalidArgumentError("a path needs a source and a target")
    return query
