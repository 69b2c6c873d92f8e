"""What each placement and each engine cannot do, and the words in which it refuses.

Whatever the table does not list is offered. `Run.require` looks in the rows of the graph's
placement and of the engine that the query names.
"""

from enum import StrEnum, auto

from traceless import Engine


class Need(StrEnum):
    """What a query may need. It also needs its placement to offer the `Engine` that it names."""

    DFS = auto()
    BUFFERS = auto()
    """To read the arcs in this process, and not through the methods of `Placement`."""
    BOTH_WAYS = auto()
    LABELS = auto()
    COMPACT = auto()
    """To read gap-encoded rows, as every query of a compact graph does."""
    IGNORING_DIRECTION = auto()
    STRONG_COMPONENTS = auto()
    WEAK_COMPONENTS = auto()
    """Those of a directed graph."""
    WEAK_COMPONENTS_WITHOUT_IN_ARCS = auto()


_TO_MEMORY = "update it with placement='memory' (--placement memory)"
_TO_DISK = "update it with placement='disk' (--placement disk)"

REFUSALS: dict[str, dict[Need | Engine, str]] = {
    "memory": {},
    "disk": {
        engine: f"the {engine} engine writes in the buffer, and this graph is on disk: use auto "
        f"or read-only, or {_TO_MEMORY}"
        for engine in (Engine.IN_PLACE, Engine.PAPER)
    },
    "cluster": {
        Engine.PAPER: "the paper engine needs the whole buffer, and this graph is on a cluster: "
        f"use another, or {_TO_MEMORY}",
        Need.DFS: "a graph on a cluster cannot answer {question}, as a depth-first search would "
        f"make a call to a worker for each vertex: {_TO_DISK}",
        Need.BUFFERS: "a graph on a cluster cannot answer {question}, which needs all the arcs in "
        f"one place: {_TO_DISK}",
    },
    Engine.AUTO: {},
    Engine.READ_ONLY: {},
    Engine.IN_PLACE: {
        Need.WEAK_COMPONENTS_WITHOUT_IN_ARCS: "the in-place engine needs the in-arcs for weak "
        "components: load the graph with reverse=True (--reverse), or use auto",
    },
    Engine.PAPER: {
        Need.COMPACT: "the paper engine needs plain rows, and this graph is compact: use another, "
        "or update it with compact=False (--no-compact)",
        **{
            need: f"the paper engine cannot offer {what}: use another"
            for need, what in {
                Need.BOTH_WAYS: "direction='both' (--direction both)",
                Need.LABELS: "labels= (--labels)",
                Need.IGNORING_DIRECTION: "{what} of a directed graph",
                Need.STRONG_COMPONENTS: "strong components",
                Need.WEAK_COMPONENTS: "weak components",
            }.items()
        },
    },
}
"""`{question}` is the operation as its user would type it, and `{what}` comes from the caller."""
