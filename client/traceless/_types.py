"""The plain values that calls return. Enums are listed in the order of their protocol numbers."""

import dataclasses
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Literal, NamedTuple


class Engine(StrEnum):
    """Which code walks the graph."""

    AUTO = "auto"
    IN_PLACE = "in-place"
    PAPER = "paper"
    READ_ONLY = "read-only"


class EventKind(StrEnum):
    """What happened to a vertex or along an arc."""

    DISCOVER = "discover"
    FINISH = "finish"
    TREE_EDGE = "tree_edge"
    BACK_EDGE = "back_edge"
    FORWARD_OR_CROSS_EDGE = "forward_or_cross_edge"
    FINISH_EDGE = "finish_edge"
    NON_TREE_EDGE = "non_tree_edge"


class StopReason(StrEnum):
    """Why a walk ended."""

    COMPLETED = "completed"
    LIMIT = "limit"
    TARGET = "target"


class Event(NamedTuple):
    """One step of a walk. A field that was not sent is None.

    A root is its own parent. In an edge event `parent` is the tail, `vertex` the head, and `depth`
    the tail's depth.
    """

    kind: EventKind
    vertex: Any
    parent: Any
    depth: int


@dataclass(frozen=True, slots=True)
class Summary:
    """How a finished query went."""

    visited: int
    max_depth: int
    stop_reason: StopReason
    engine: Engine
    queued_seconds: float
    kernel_seconds: float
    level_sizes: tuple[int, ...] = ()
    """For a counted BFS, the vertices at each depth, up to 262,144 depths."""


@dataclass(frozen=True, slots=True)
class LoadReport:
    """What was decided while loading. A field that does not apply to the format is empty."""

    format: str = ""
    compression: str = ""
    encoding: str = ""
    delimiter: str = ""
    header: bool = False
    columns: tuple[str, ...] = ()
    direction_reason: str = ""
    edges_read: int = 0
    merged: int = 0
    self_loops: int = 0
    skipped_lines: int = 0
    notes: tuple[str, ...] = ()
    label: str = ""
    """The column or attribute that the labels came from."""
    sides: tuple[str, ...] = ()
    given_columns: tuple[str, ...] = ()
    """What `columns=` was, as text."""


@dataclass(frozen=True, slots=True)
class GraphInfo:
    """A stored graph. If `damage` is not empty, the other fields may be."""

    name: str
    vertices: int = 0
    arcs: int = 0
    """An undirected edge is two arcs, and a self-loop one."""
    directed: bool = False
    reverse: bool = False
    id_type: Literal["integer", "string"] = "integer"
    buffer_bytes: int = 0
    memory_bytes: int = 0
    """The buffers and the id table, or 0 if they are on disk."""
    checksum: str = ""
    report: LoadReport = LoadReport()
    damage: str = ""
    labels: tuple[str, ...] = ()
    """The labels of its arcs, in ascending order."""
    placement: str = "memory"
    compact: bool = False
    """Whether its rows are gap-encoded and its ids packed."""
    id_bytes: int = 0
    """What the id table takes, wherever the graph is. Ids that are a range need none."""


def _unpickle(self: object, values: list[object]) -> None:
    """A field that is newer than the release that pickled this object gets its default."""
    for i, field in enumerate(dataclasses.fields(self)):  # type: ignore[arg-type]
        object.__setattr__(self, field.name, values[i] if i < len(values) else field.default)


LoadReport.__setstate__ = GraphInfo.__setstate__ = _unpickle  # type: ignore[attr-defined]


@dataclass(frozen=True, slots=True)
class UpdateReport:
    """What an update did. An edge counts once for each label that it was listed with."""

    info: GraphInfo
    """The graph as it now is."""
    edges_added: int = 0
    edges_already_there: int = 0
    edges_removed: int = 0
    """Counts only the listed edges, and not those that went with a removed vertex."""
    edges_not_there: int = 0
    vertices_added: int = 0
    vertices_removed: int = 0
    vertices_not_there: int = 0
    notes: tuple[str, ...] = ()
