"""What every traversal kernel is given, what it writes, and how it is driven.

Vertices are names, 1..n. The events of a DFS, for a tree arc (u, v) and another arc (u, w):

    TREE_EDGE(u, v)  DISCOVER(v)  ...  FINISH(v)  FINISH_EDGE(u, v)
    BACK_EDGE(u, w) if w is on the path from the root to u, else FORWARD_OR_CROSS_EDGE(u, w)

The events of a BFS, as it expands u:

    TREE_EDGE(u, v)  DISCOVER(v)  FINISH_EDGE(u, v)  ...  NON_TREE_EDGE(u, w)  ...  FINISH(u)

An edge event has the tail as `parent`, the head as `vertex` and the tail's depth. A root is its
own parent. A BFS does not remember parents, so its FINISH repeats the vertex as `parent`.

Kernels treat a blocked vertex as one that is already finished. Limits, targets, the minimum depth
and the arcs into blocked vertices are dealt with once for all engines, in `sift`.
"""

from typing import NamedTuple, Protocol

import numpy as np

from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.scope import Scope

# The numbers are those of the protocol's EventKind.
DISCOVER = 1
FINISH = 2
TREE_EDGE = 3
BACK_EDGE = 4
FORWARD_OR_CROSS_EDGE = 5
FINISH_EDGE = 6
NON_TREE_EDGE = 7
OFFER = 0
"""Among a shard's events, an arc into another shard. Its columns are an edge's."""

ONLY_DISCOVER = 1 << DISCOVER
UNLIMITED = 2**62

MIN_ROOM = 4
"""A kernel makes progress if its output has room for this many events."""


class Plan(NamedTuple):
    """One traversal, validated."""

    sources: Array
    """int64 names in the caller's order, maybe repeated. None at all means the whole graph."""
    scope: Scope
    """A blocked source is skipped, and an arc that the labels leave out gives no event."""
    max_depth: int
    """A vertex at this depth is discovered and finished, but its arcs are not looked at."""
    kinds: int
    """Bit `1 << kind` is set for each kind to write. DISCOVER always is."""
    parents: bool
    """Whether the `parent` column is needed. If not, a kernel may leave anything there."""


class Home(NamedTuple):
    """Where a tuned walk keeps its colours. By default that is in bitmaps outside the buffer."""

    hashed: int = 0
    """If not 0, in hash tables. The walk must then write no more events than this, in all."""
    in_place: bool = False


OUTSIDE, IN_PLACE = Home(), Home(in_place=True)


class Events(NamedTuple):
    """Columns of equal length."""

    kind: Array  # uint8
    vertex: Array  # uint32
    parent: Array  # uint32
    depth: Array  # uint32


def new_events(room: int) -> Events:
    """Allocate columns for a kernel to fill."""
    return Events(
        np.empty(room, np.uint8),
        np.empty(room, np.uint32),
        np.empty(room, np.uint32),
        np.empty(room, np.uint32),
    )


class Walker(Protocol):
    """A traversal in progress. Making one changes nothing; the first `step` does."""

    @property
    def done(self) -> bool:
        """Whether every event has been written."""

    def step(self, out: Events, work: int) -> int:
        """Write the next events and return their number, which may be 0.

        Returns when `out` is nearly full, or after about `work` arcs and vertices (at least 1).
        """

    def restore(self) -> None:
        """Put the buffer back and end the walk. Allowed before or after any step, and twice.

        A walk that is not in place only pauses. It can go on, or be taken up in another `Home`.
        """


@inline
def wants(kinds: int, kind: int) -> bool:
    return kinds & (1 << kind) != 0


@inline
def emit(out: Events, count: int, kind: int, vertex: int, parent: int, depth: int) -> int:
    """Append one event, and return the new count."""
    put(out.kind, count, kind)
    put(out.vertex, count, vertex)
    put(out.parent, count, parent)
    put(out.depth, count, depth)
    return count + 1


@inline
def report(out: Events, count: int, kinds: int, kind: int, v: int, parent: int, depth: int) -> int:
    """Append one event if its kind is wanted, and return the new count."""
    return emit(out, count, kind, v, parent, depth) if wants(kinds, kind) else count


@inline
def root_count(plan: Plan, n: int) -> int:
    return len(plan.sources) if len(plan.sources) else n


@inline
def root_at(plan: Plan, index: int) -> int:
    """Return the vertex to start from in the given turn, unless it is visited by then."""
    return get(plan.sources, index) if len(plan.sources) else index + 1
