"""The strong component of one vertex, from its out-arcs alone and with no DFS.

A BFS from the vertex, the pivot, leaves what it reaches in the bitmap of the seen. Sweeps in the
order of the names then gather, in the bitmap of a level, each seen vertex that has an arc to one
already gathered. When a sweep adds nothing, those are the vertices that also reach the pivot.

A graph with short paths needs a handful of sweeps, and they read the buffer in order. One with long
paths could need n, so the search gives up, with no events, after reading it `_PASSES` times over.
"""

from collections.abc import Generator

import numpy as np

from traceless_server.kernels.bfs.levels import first_into
from traceless_server.kernels.bfs.walker import Bfs
from traceless_server.kernels.bitmaps import include
from traceless_server.kernels.events import DISCOVER, Events, Home, Plan
from traceless_server.kernels.jit import kernel
from traceless_server.kernels.machine import Array, bit, get, lowest_bit, without_lowest_bit
from traceless_server.kernels.rows import Rows, row
from traceless_server.kernels.scope import Scope, View
from traceless_server.kernels.team import ALONE, Team

_PASSES = 8


@kernel
def _sweep(
    rows: Rows, scope: Scope, seen: Array, members: Array, cell: int, work: int
) -> tuple[int, int, int]:
    """Sweep from a cell of the bitmaps on. Return the next cell, the work done and the gain."""
    done = gain = 0
    while cell < len(seen) and done < work:
        left = get(seen, cell) & ~get(members, cell)
        while left:
            v = 64 * cell + lowest_bit(left)
            start, end = row(rows, v)
            p = first_into(members, rows, scope, start, end)
            if p < end:
                gain += include(members, v)
            left, done = without_lowest_bit(left), done + p - start + 1
        cell, done = cell + 1, done + 1
    return cell, done, gain


class PivotComponent:
    """A `Walker` that discovers the component of its one source, ascending and all at depth 0.

    The source must not be blocked, and the output must have room for 64 events.
    """

    def __init__(self, view: View, plan: Plan, home: Home, team: Team = ALONE) -> None:
        self._bfs = Bfs(view, plan, home, team)
        self._plan, self._budget = plan, _PASSES * (view.ahead.n + view.ahead.arcs + 2)
        self._sweeps: Generator[None, None, Array] | None = None
        self._members: Array | None = None
        self._written = 0
        """How many bytes of the bitmap of members have become events."""

    @property
    def done(self) -> bool:
        return self._members is not None and self._written >= len(self._members)

    def step(self, out: Events, work: int) -> int:
        if not self._bfs.done:
            self._bfs.step(out, work)
        elif self._members is None:
            self._sweeps = self._sweeps or self._gather(work)
            try:
                next(self._sweeps)
            except StopIteration as end:
                self._members = end.value.view(np.uint8)
        else:
            return self._write(self._members, out)
        return 0

    def restore(self) -> None:
        self._bfs.restore()

    def _gather(self, work: int) -> Generator[None, None, Array]:
        """Pause after each piece of work. Return the members' bitmap, or none on giving up."""
        view, level = self._bfs.start()
        size, blocked = int(level.colours.tiers[1]), self._plan.scope.blocked
        seen, members = level.colours.cells[:size], level.colours.cells[size : 2 * size]
        np.bitwise_xor.at(seen, blocked >> 6, 1 << (blocked & 63))  # a BFS counts them as seen
        seen[0] &= ~1  # and the name 0
        pivot = int(self._plan.sources[0])
        members[pivot >> 6], gained = bit(pivot), 1
        while gained:
            cell = gained = 0
            while cell < size:
                cell, done, gain = _sweep(view.ahead, view.scope, seen, members, cell, work)
                self._budget, gained = self._budget - done, gained + gain
                if self._budget < 0:
                    return members[:0]
                yield
        return members

    def _write(self, members: Array, out: Events) -> int:
        first, self._written = self._written, self._written + len(out.kind) // 8
        bits = np.unpackbits(members[first : self._written], bitorder="little")
        names = np.flatnonzero(bits.view(bool)) + 8 * first
        count = len(names)
        out.vertex[:count] = out.parent[:count] = names
        out.kind[:count], out.depth[:count] = DISCOVER, 0
        return count
