"""The calls that store, change, describe and delete graphs, with no I/O. Both clients use them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar, Unpack

from traceless._questions.shared import Parsing
from traceless._types import GraphInfo
from traceless.contract.checks import check_name, check_timeout
from traceless.contract.id_lists import VertexIds, as_id_list
from traceless.contract.loading import Role, Update, check_placement
from traceless.contract.wire.messages import decode_info, request_class
from traceless.contract.wording import quote
from traceless.errors import InvalidArgumentError

T = TypeVar("T")

_PAGE_SIZE = 5000


class Request(NamedTuple, Generic[T]):
    """A call with one message each way."""

    operation: str
    graph: str | None
    read: Callable[[Any], T | Request[T]]
    """It returns the result, or the request for the next page."""
    message: Any = None


class LoadRequest(NamedTuple):
    graph: str
    source: Any
    replace: bool
    timeout: float | None
    options: dict[str, Any]


def load(
    name: str,
    source: Any,
    *,
    replace: bool = False,
    timeout: float | None = None,
    directed: bool | None = None,
    vertices: Any = None,
    reverse: bool = False,
    placement: str = "memory",
    compact: bool = False,
    **options: Unpack[Parsing],
) -> LoadRequest:
    """Store a graph under `name`, and return it. `graph.info.report` says how it was read.

    `source` is a file, a folder or a pattern of parts, a tuple (sources, targets), an Arrow, pandas
    or Polars table, an Arrow stream, a SciPy sparse matrix or a NetworkX graph. What is left out is
    told from the content.

    columns   The two endpoint columns, by name or by position from 1.
    vertices  More vertices, which need have no edges: a file for a file, else ids.
    reverse   Also store the arcs turned round, for `direction="in"` and `"both"`.
    sides     Two kinds of vertex: with ["user", "item"], 1 to 1 becomes "user:1" to "item:1".
    label     The column or edge attribute that holds each edge's label. Arrays give theirs as
              (sources, targets, labels), and triples have their relation, unless this is False.
    placement "disk" leaves the graph in its file, for one that is larger than memory, and
              "cluster" splits it among the server's Dask workers.
    compact   Gap-encode the arcs and pack the ids: less memory, more time, and the same answers.
    """
    own = {"directed": directed, "vertices": vertices, "reverse": reverse}
    own |= {"placement": placement, "compact": compact}
    return LoadRequest(check_name(name), source, replace, check_timeout(timeout), own | options)


def update(
    add: Any = None,
    remove: Any = None,
    remove_vertices: VertexIds | None = None,
    *,
    add_vertices: VertexIds | None = None,
    reverse: bool | None = None,
    placement: str | None = None,
    compact: bool | None = None,
    timeout: float | None = None,
    **options: Unpack[Parsing],
) -> Update:
    """Change the graph in one atomic step, and return an `UpdateReport`. It renews `info`.

    An update costs a pass over the whole graph, so gather changes and send many at once. Removals
    come first, and removing what is not there is only counted.

    add, remove      Edges: whatever `load` takes, read with the same options. An edge to remove
                     loses the label that it is listed with, or with no label it goes whole.
    remove_vertices  Ids, which go with all their edges.
    add_vertices     Ids, which need have no edges.
    reverse          True adds the in-arcs, and False drops them.
    placement        Move the graph to "memory", "disk" or "cluster".
    compact          True makes the graph compact, and False makes it plain.
    """
    sources: dict[Role, Any] = {"add": add, "remove": remove}
    sources |= {"add_vertices": add_vertices, "remove_vertices": remove_vertices}
    given = {
        role: as_id_list(role, source) if role.endswith("vertices") else source
        for role, source in sources.items()
        if source is not None
    }
    for option, value in (("reverse", reverse), ("compact", compact)):
        if value not in (None, True, False):
            raise InvalidArgumentError(f"{option} must be True or False, not {quote(value)}")
    if placement is not None:
        check_placement(placement)
    compact = None if compact is None else bool(compact)  # 1 or numpy's True is no JSON `true`
    return Update(given, reverse, placement, check_timeout(timeout), options, compact)


def graph(name: str) -> Request[GraphInfo]:
    """Return the stored graph of this name."""
    return Request("describe", check_name(name), lambda response: decode_info(response.info))


def latest(name: str) -> Request[tuple[GraphInfo, str]]:
    """Describe a graph with its generation, which is empty on a server before revision 3."""
    return Request("describe", name, lambda found: (decode_info(found.info), found.generation))


def revision(name: str) -> Request[int]:
    """Ask for the server's revision. The graph's name lets a proxy choose the server."""
    return Request("revision", name, lambda found: found.revision)


def graphs() -> Request[list[GraphInfo]]:
    """Describe every stored graph, by name."""
    return _page([], "")


def _page(earlier: list[GraphInfo], token: str) -> Request[list[GraphInfo]]:
    def read(page: Any) -> list[GraphInfo] | Request[list[GraphInfo]]:
        found = [*earlier, *map(decode_info, page.graphs)]
        return _page(found, page.next_page_token) if page.next_page_token else found

    message = request_class("ListGraphs")(page_size=_PAGE_SIZE, page_token=token)
    return Request("list", None, read, message)


def drop(name: str) -> Request[None]:
    """Delete a stored graph. Walks that have begun run to their end."""
    return Request("drop", check_name(name), lambda _: None)


def verify(name: str) -> Request[bool]:
    return Request("verify", name, lambda response: bool(response.intact))
