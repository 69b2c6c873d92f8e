"""The paper's breadth-first search, over the shifted representation.

Result: every event, with parents, in O(n + m) time and O(1) words.

Trick: there is no queue. The vertices of the current level have one shade of gray, and a choice
dictionary hands them out. Their white neighbours take the other shade, and the two trade roles in
each round. The dictionary lives in the bits that packing T sets free. The arrays are never written.

A table of fewer than `SMALL_WORDS * w` vertices may free too little. It then stays as it is, and
the dictionary takes a fixed number of words of working memory.

Kammer and Sajenko, "Linear-Time In-Place DFS and BFS on the Word RAM", Section 4.
"""

import numpy as np

from traceless_server.kernels.events import (
    DISCOVER,
    FINISH,
    FINISH_EDGE,
    MIN_ROOM,
    NON_TREE_EDGE,
    TREE_EDGE,
    Events,
    Plan,
    emit,
    wants,
)
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put, word_bits
from traceless_server.kernels.paper.choice import (
    NONE,
    cells_needed,
    choice,
    clear,
    color,
    set_color,
)
from traceless_server.kernels.paper.packing import (
    free_words,
    read,
    shifted_to_standard,
    standard_to_shifted,
)
from traceless_server.kernels.paper.passes import Passes

COLORS = 4
WHITE, LIGHT_GRAY, DARK_GRAY, BLACK = range(COLORS)

FREED_BITS = 3
"""The packing lemma's c: two bits a vertex for the colours, and one for the summaries."""

SMALL_WORDS = 32

# The state. VERTEX is being expanded, or NONE. The rest of its array is POSITION up to END.
VERTEX, POSITION, END, ROUND, BLOCKED_DONE, ROOTS_DONE, DONE = range(7)
STATE_WORDS = 7


@inline
def _gray_of(z: int) -> int:
    return DARK_GRAY if z & 1 else LIGHT_GRAY


@inline
def _array_start(words: Array, n: int, packed: bool, v: int) -> int:
    if v > n:
        return len(words)
    return read(words, n, FREED_BITS + 1, v) if packed else get(words, v)


@inline
def _visit_root(cells: Array, out: Events, count: int, v: int) -> int:
    if color(cells, COLORS, v) != WHITE:
        return count
    set_color(cells, COLORS, v, _gray_of(0))
    return emit(out, count, DISCOVER, v, v, 0)


@kernel
def _seed(
    cells: Array, state: Array, sources: Array, blocked: Array, out: Events, work: int
) -> tuple[int, int]:
    """Colour the blocked vertices, then the sources. Return the count and the work left."""
    count = 0
    while work > 0 and count + MIN_ROOM <= len(out.kind):
        blocked_done, roots_done = get(state, BLOCKED_DONE), get(state, ROOTS_DONE)
        if blocked_done < len(blocked):
            set_color(cells, COLORS, get(blocked, blocked_done), BLACK)
            put(state, BLOCKED_DONE, blocked_done + 1)
        elif roots_done < len(sources):
            count = _visit_root(cells, out, count, get(sources, roots_done))
            put(state, ROOTS_DONE, roots_done + 1)
        else:
            break
        work -= 1
    return count, work


@kernel
def _rounds(
    words: Array,
    packed: bool,
    cells: Array,
    state: Array,
    out: Events,
    count: int,
    work: int,
    max_depth: int,
    kinds: int,
    restarts: bool,
) -> int:
    """Expand gray vertices, round after round. Return the count of events."""
    n = get(words, 0)
    u, p, end, z = get(state, VERTEX), get(state, POSITION), get(state, END), get(state, ROUND)

    while work > 0 and count + MIN_ROOM <= len(out.kind):
        work -= 1
        if p < end:
            v = get(words, p)
            p += 1
            if color(cells, COLORS, v) == WHITE:
                set_color(cells, COLORS, v, _gray_of(z + 1))
                if wants(kinds, TREE_EDGE):
                    count = emit(out, count, TREE_EDGE, v, u, z)
                count = emit(out, count, DISCOVER, v, u, z + 1)
                if wants(kinds, FINISH_EDGE):
                    count = emit(out, count, FINISH_EDGE, v, u, z)
            elif wants(kinds, NON_TREE_EDGE):
                count = emit(out, count, NON_TREE_EDGE, v, u, z)
            continue

        if u != NONE:
            set_color(cells, COLORS, u, BLACK)
            if wants(kinds, FINISH):
                count = emit(out, count, FINISH, u, u, z)
        u = choice(cells, n, COLORS, _gray_of(z))
        if u != NONE:
            if z < max_depth:
                p, end = _array_start(words, n, packed, u), _array_start(words, n, packed, u + 1)
        elif choice(cells, n, COLORS, _gray_of(z + 1)) != NONE:
            z += 1
        elif restarts and get(state, ROOTS_DONE) < n:
            root, z = get(state, ROOTS_DONE) + 1, 0
            put(state, ROOTS_DONE, root)
            count = _visit_root(cells, out, count, root)
        else:
            put(state, DONE, 1)
            break

    put(state, VERTEX, u)
    put(state, POSITION, p)
    put(state, END, end)
    put(state, ROUND, z)
    return count


class PaperBfs:
    """A breadth-first search of the sorted standard representation in `words`."""

    def __init__(self, words: Array, plan: Plan) -> None:
        self._words = words
        self._plan = plan
        self._state = np.zeros(STATE_WORDS, np.int64)
        w = word_bits(words)
        needed, free = cells_needed(int(words[0]), COLORS, w), free_words(words, FREED_BITS)
        self._packed = needed <= len(free)
        if not self._packed:
            free = np.empty(cells_needed(SMALL_WORDS * w, COLORS, w), words.dtype)
        self._cells = free[:needed]
        self._packing: Passes | None = None
        self._cleared = False

    @property
    def done(self) -> bool:
        """Whether every event has been written."""
        return bool(self._state[DONE])

    def step(self, out: Events, work: int) -> int:
        """Write the next events and return their number, which may be 0."""
        if self.done:
            return 0
        words, cells, state, plan = self._words, self._cells, self._state, self._plan
        work = max(work, 1)
        if self._packed:
            self._packing = self._packing or standard_to_shifted(words, FREED_BITS)
            work = self._packing.advance(work)
            if work == 0:
                return 0
        if not self._cleared:
            clear(cells, int(words[0]), COLORS)
            self._cleared = True
        # Seeding stops early only for lack of work or room, and then the rounds do not begin.
        count, work = _seed(cells, state, plan.sources, plan.scope.blocked, out, work)
        options = plan.max_depth, plan.kinds, len(plan.sources) == 0
        return _rounds(words, self._packed, cells, state, out, count, work, *options)

    def restore(self) -> None:
        """Put the buffer back and end the walk, in O(n) time."""
        self._state[DONE] = 1
        if self._packing is not None:
            self._packing.finish()
            self._packing = None
            shifted_to_standard(self._words)
