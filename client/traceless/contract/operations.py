"""Every operation, declared once: its RPC, the token that it needs, its options and its columns.

The servicer, the gate, the wire, id translation and both clients read this table, and hold no list
of their own. `agreement` compares it with the proto, and `revisions` with a server's age.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum

from traceless._types import Engine, EventKind
from traceless.contract.columns import DEPTHS, FLAGS, KINDS, LABELS, NUMBERS, VERTICES, ColumnType
from traceless.contract.options import (
    Choice,
    Choices,
    Count,
    EventKinds,
    Fanout,
    Flag,
    IdsOption,
    LabelsOption,
    Option,
    Seed,
    TextOption,
)
from traceless.v1 import traceless_pb2 as pb

SERVICE = pb.DESCRIPTOR.services_by_name["TracelessService"]
REVISION = 3
"""The protocol's revision. It rises by one with each release that adds a call or an option."""
FIELDS = ("kind", "vertex", "parent", "depth")
"""The columns of an event. A walk can be asked for `label` too."""
DIRECTIONS = ("out", "in", "both")


class Access(Enum):
    QUERY = "query"
    """The call changes nothing, so either token will do, and a client may repeat it."""
    ADMIN = "admin"


@dataclass(frozen=True)
class Operation:
    rpc: str
    access: Access
    options: Mapping[str, Option] = field(default_factory=dict)
    """The request's fields that a `Query` holds under the same names."""
    columns: Mapping[str, ColumnType] = field(default_factory=dict)
    """The response's fields. An operation that has some is a question, and streams its answer."""
    selector: Mapping[str, int] = field(default_factory=dict)
    """The values of request fields that tell it from other operations with the same RPC."""
    one_for_each: tuple[str, ...] = ()
    """For an operation that asks many questions: the options that hold an id for each question."""
    since: int = 1
    """The revision that it came in."""
    later: Mapping[str, int] = field(default_factory=dict)
    """The options that came after it, with their revisions. `option=value` is a new choice."""


_ENGINE = {"engine": Choice(tuple(Engine))}
_LABELS = {"labels": LabelsOption()}
_WITH_LABELS, _LABEL = {"with_labels": Flag()}, {"label": LABELS}
_WITHOUT = {"blocked": IdsOption(), **_LABELS, "missing": Choice(("error", "skip"))}
_SCOPE = {"sources": IdsOption(), **_WITHOUT, "direction": Choice(DIRECTIONS)}
_WHOLE = {**_WITHOUT, **_ENGINE}
_ORDERED = {**_WHOLE, "direction": Choice(DIRECTIONS)}
_ENDS = {**_SCOPE, "targets": IdsOption(), "max_depth": Count()}
_SEARCH = {**_ENDS, **_ENGINE}
_TREES = {"query": NUMBERS, "vertex": VERTICES, "parent": VERTICES, "depth": DEPTHS}
_VERTEX = {"vertex": VERTICES}
_EDGES = {"source": VERTICES, "target": VERTICES}
_COMPONENTS = {**_VERTEX, "component": VERTICES}


def _walk(order: int, *other_arcs: EventKind) -> Operation:
    kinds = (EventKind.DISCOVER, EventKind.FINISH, EventKind.TREE_EDGE, EventKind.FINISH_EDGE)
    options = {
        **_SEARCH,
        "min_depth": Count(),
        "limit": Count(),
        "events": EventKinds(tuple(EventKind), offered=kinds + other_arcs),
        "fields": Choices((*FIELDS, "label")),
        "count_only": Flag(),
    }
    columns = {"kind": KINDS, "vertex": VERTICES, "parent": VERTICES, "depth": DEPTHS, **_LABEL}
    return _question("Traverse", options, columns, order=order)


def _question(
    rpc: str, options: Mapping[str, Option], columns: Mapping[str, ColumnType], **selector: int
) -> Operation:
    return Operation(rpc, Access.QUERY, options, columns, selector)


def _many(rpc: str, options: Mapping[str, Option], columns: Mapping[str, ColumnType]) -> Operation:
    lists = ("sources", "targets") if "targets" in options else ("sources",)
    return replace(_question(rpc, {**options, "offset": Count()}, columns), one_for_each=lists)


_DECLARED = {
    "revision": Operation("GetServer", Access.QUERY),
    "load": Operation("LoadGraph", Access.ADMIN),
    "update": Operation("UpdateGraph", Access.ADMIN),
    "drop": Operation("DropGraph", Access.ADMIN),
    "list": Operation("ListGraphs", Access.QUERY),
    "describe": Operation("GetGraph", Access.QUERY),
    "verify": Operation("VerifyGraph", Access.QUERY),
    "bfs": _walk(pb.ORDER_BFS, EventKind.NON_TREE_EDGE),
    "dfs": _walk(pb.ORDER_DFS, EventKind.BACK_EDGE, EventKind.FORWARD_OR_CROSS_EDGE),
    "path": _question("FindPath", {**_SEARCH, "count_only": Flag()}, _VERTEX),
    "all_paths": _question(
        "FindAllPaths", {**_ENDS, "limit": Count()}, {"path": NUMBERS, **_VERTEX}
    ),
    "components": _question("FindComponents", _WHOLE, _COMPONENTS),
    "strong_components": _question("FindStrongComponents", _WHOLE, _COMPONENTS),
    "topological_order": _question("SortTopologically", _ORDERED, _VERTEX),
    "generations": _question(
        "FindGenerations", {**_ORDERED, "condense": Flag()}, {**_VERTEX, "generation": NUMBERS}
    ),
    "cycle": _question("FindCycle", {**_SCOPE, **_ENGINE, "sources_only": Flag()}, _VERTEX),
    "bridges": _question("FindBridges", _WHOLE, _EDGES),
    "cut_vertices": _question("FindCutVertices", _WHOLE, _VERTEX),
    "bipartition": _question("FindBipartition", _WHOLE, {**_VERTEX, "side": NUMBERS}),
    "subgraph": _question(
        "ExtractSubgraph",
        {**_SCOPE, "max_depth": Count(), "limit": Count(), **_ENGINE, **_WITH_LABELS},
        {**_VERTEX, "depth": DEPTHS, **_EDGES, **_LABEL},
    ),
    "edges": _question(
        "ExportGraph", {**_LABELS, **_WITH_LABELS}, {**_EDGES, **_LABEL}, vertices_only=False
    ),
    "vertices": _question("ExportGraph", {}, _VERTEX, vertices_only=True),
    "prefix": _question("SearchVertices", {"prefix": TextOption()}, _VERTEX),
    "contains": _many("CheckVertices", {"sources": IdsOption()}, {"present": FLAGS}),
    "degrees": _many(
        "CountDegrees",
        {**_SCOPE, "all_vertices": Flag(), "with_ids": Flag()},
        {**_VERTEX, "degree": NUMBERS},
    ),
    "neighbors": _many(
        "ListNeighbors", {**_SCOPE, **_WITH_LABELS}, {"query": NUMBERS, **_VERTEX, **_LABEL}
    ),
    "neighborhoods": _many(
        "ListNeighborhoods", {**_SCOPE, "max_depth": Count(), "limit": Count(), **_ENGINE}, _TREES
    ),
    "sample": _many("SampleNeighborhoods", {**_SCOPE, "fanout": Fanout(), "seed": Seed()}, _TREES),
    "distances": _many("FindDistances", _SEARCH, {"query": NUMBERS, "distance": NUMBERS}),
    "paths": _many("FindPaths", _SEARCH, {"query": NUMBERS, **_VERTEX}),
}

AS_LOADED = "as loaded"
"""Not a field but a behaviour of `update`: it reads a change as the graph's load was read."""
_FILTERS = ("blocked", "labels", "missing")
_ADDED: dict[int, dict[str, tuple[str, ...]]] = {
    2: {
        "load": ("sides", "label", "placement"),
        "bfs": ("labels", "missing", "fields=label"),
        "dfs": ("labels", "missing", "fields=label"),
        "path": ("labels", "missing"),
        "components": _FILTERS,
        "topological_order": (*_FILTERS, "direction"),
        "cycle": (*_FILTERS, "direction", "sources", "sources_only"),
        "edges": ("labels", "with_labels"),
        **dict.fromkeys(("update", "all_paths", "strong_components", "generations"), ()),
        **dict.fromkeys(("bridges", "cut_vertices", "bipartition", "subgraph", "prefix"), ()),
        **{name: () for name, operation in _DECLARED.items() if operation.one_for_each},
    },
    3: {
        "revision": (),
        "load": ("compact",),
        "update": (AS_LOADED, "compact"),
        **{
            name: ("generation",)
            for name, operation in _DECLARED.items()
            if operation.columns and not operation.one_for_each
        },
    },
}
"""What each revision added to the requests: some options of an operation, or else all of it.

A field is left out if a server that ignores it is still right, as with a path's `count_only`.
"""


def _completed(name: str, operation: Operation) -> Operation:
    """Give an operation its revisions, and a question the option that all of them have."""
    added = {revision: new[name] for revision, new in _ADDED.items() if name in new}
    return replace(
        operation,
        options={**operation.options, "generation": TextOption()} if operation.columns else {},
        since=next((revision for revision, options in added.items() if not options), 1),
        later={option: revision for revision, options in added.items() for option in options},
    )


OPERATIONS = {name: _completed(name, operation) for name, operation in _DECLARED.items()}
QUESTIONS = {name: operation for name, operation in OPERATIONS.items() if operation.columns}

_SPELLINGS = {
    "all_paths": "all_shortest_paths (`traceless path --all`)",
    "cut_vertices": "cut_vertices (`traceless cut-vertices`)",
    "cycle": "find_cycle (`traceless cycle`)",
    "paths": "shortest_paths (`traceless paths`)",
    "prefix": "vertices with prefix= (--prefix)",
    "strong_components": "components with strong=True (--strong)",
    "topological_order": "topological_order (`traceless toposort`)",
}


def spelled(operation: str) -> str:
    """Name an operation in a message as its user would type it."""
    return _SPELLINGS.get(operation, operation)


def operations_of(rpc: str) -> dict[str, Operation]:
    return {name: operation for name, operation in OPERATIONS.items() if operation.rpc == rpc}


def columns_of(rpc: str) -> dict[str, ColumnType]:
    return {name: kind for o in operations_of(rpc).values() for name, kind in o.columns.items()}


def access_of(rpc: str) -> Access | None:
    """Return the strictest access that an RPC's operations state, or None if none states any."""
    stated = {operation.access for operation in operations_of(rpc).values()}
    return next((access for access in (Access.ADMIN, Access.QUERY) if access in stated), None)
