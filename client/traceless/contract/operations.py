"""Every operation, declared once: its RPC, the token that it needs, its options and its columns.

The servicer, the gate, the wire, id translation and both clients read this table, and hold no list
of their own. `agreement` compares it with the proto.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

from traceless._types import Engine, EventKind
from traceless.contract.columns import DEPTHS, KINDS, VERTICES, ColumnType
from traceless.contract.options import Choice, Choices, Count, EventKinds, Flag, Ids, Option
from traceless.v1 import traceless_pb2 as pb

SERVICE = pb.DESCRIPTOR.services_by_name["TracelessService"]
FIELDS = ("kind", "vertex", "parent", "depth")
DIRECTIONS = ("out", "in", "both")


class Access(Enum):
    QUERY = "query"
    """It changes nothing, so either token will do, and a client may repeat it."""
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


_ENGINE = {"engine": Choice(tuple(Engine))}
_SEARCH = {
    "sources": Ids(),
    "targets": Ids(),
    "blocked": Ids(),
    "max_depth": Count(),
    "direction": Choice(DIRECTIONS),
    **_ENGINE,
}
_VERTEX = {"vertex": VERTICES}


def _walk(order: int, *other_arcs: EventKind) -> Operation:
    kinds = (EventKind.DISCOVER, EventKind.FINISH, EventKind.TREE_EDGE, EventKind.FINISH_EDGE)
    options = {
        **_SEARCH,
        "min_depth": Count(),
        "limit": Count(),
        "events": EventKinds(tuple(EventKind), offered=kinds + other_arcs),
        "fields": Choices(FIELDS),
        "count_only": Flag(),
    }
    columns = {"kind": KINDS, "vertex": VERTICES, "parent": VERTICES, "depth": DEPTHS}
    return Operation("Traverse", Access.QUERY, options, columns, {"order": order})


OPERATIONS = {
    "load": Operation("LoadGraph", Access.ADMIN),
    "drop": Operation("DropGraph", Access.ADMIN),
    "list": Operation("ListGraphs", Access.QUERY),
    "describe": Operation("GetGraph", Access.QUERY),
    "verify": Operation("VerifyGraph", Access.QUERY),
    "bfs": _walk(pb.ORDER_BFS, EventKind.NON_TREE_EDGE),
    "dfs": _walk(pb.ORDER_DFS, EventKind.BACK_EDGE, EventKind.FORWARD_OR_CROSS_EDGE),
    "path": Operation("FindPath", Access.QUERY, _SEARCH, _VERTEX),
    "components": Operation(
        "FindComponents", Access.QUERY, _ENGINE, {"vertex": VERTICES, "component": VERTICES}
    ),
    "topological_order": Operation("SortTopologically", Access.QUERY, _ENGINE, _VERTEX),
    "cycle": Operation("FindCycle", Access.QUERY, _ENGINE, _VERTEX),
    "edges": Operation(
        "ExportGraph",
        Access.QUERY,
        columns={"source": VERTICES, "target": VERTICES},
        selector={"vertices_only": False},
    ),
    "vertices": Operation(
        "ExportGraph", Access.QUERY, columns=_VERTEX, selector={"vertices_only": True}
    ),
}
QUESTIONS = {name: operation for name, operation in OPERATIONS.items() if operation.columns}


def operations_of(rpc: str) -> dict[str, Operation]:
    return {name: operation for name, operation in OPERATIONS.items() if operation.rpc == rpc}


def columns_of(rpc: str) -> dict[str, ColumnType]:
    return {name: kind for o in operations_of(rpc).values() for name, kind in o.columns.items()}


def access_of(rpc: str) -> Access | None:
    """Return the strictest access that an RPC's operations state, or None if none states any."""
    stated = {operation.access for operation in operations_of(rpc).values()}
    return next((access for access in (Access.ADMIN, Access.QUERY) if access in stated), None)
