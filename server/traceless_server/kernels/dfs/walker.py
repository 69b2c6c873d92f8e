"""DFS in linear time and O(1) words, with every event kind.

It is the textbook search. Its colours are bitmaps in the bits that the shifted representation
frees, and its stack overflows into the arcs, as `path` explains. The read-only engine runs the
same kernel with T as it is, and with the bitmaps and a whole stack outside the buffer.

Going down waits for memory twice: for T[v], and then for v's array. So a few entries of T are
kept beside the bitmaps as landmarks. They give a guess at the array, and both are fetched at once.
"""

from typing import NamedTuple

import numpy as np

from traceless_server.kernels import shifted
from traceless_server.kernels.bitmaps import (
    LONG,
    exclude,
    first_outside,
    has,
    include,
    include_all,
    prefetch_long,
    skip_members,
)
from traceless_server.kernels.dfs.path import (
    Path,
    checkpoint_cells,
    clear,
    in_place_path,
    park,
    unpark,
    whole_path,
)
from traceless_server.kernels.events import (
    BACK_EDGE,
    DISCOVER,
    FINISH,
    FINISH_EDGE,
    FORWARD_OR_CROSS_EDGE,
    MIN_ROOM,
    ONLY_DISCOVER,
    TREE_EDGE,
    UNLIMITED,
    Events,
    Plan,
    emit,
    report,
    root_at,
    root_count,
    wants,
)
from traceless_server.kernels.filters import AHEAD, Filter, follows, is_filtered, switched_off
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import (
    Array,
    get,
    prefetch,
    put,
    rarely,
    short_loop,
    word_bits,
)
from traceless_server.kernels.shifted import Rows, row, row_start
from traceless_server.kernels.team import ALONE, Team

# The current vertex is the path's entry for DEPTH, and has the arcs from CURSOR to END left.
# The depths below PARKED are parked. No vertex beyond DEEPEST_LONG has had a long array.
DEPTH, CURSOR, END, PARKED, NEXT_ROOT, EVENTS, DONE, DEEPEST_LONG, STATE = range(9)
_OF_VERTICES = ONLY_DISCOVER | 1 << FINISH
_NEAR = 4096
"""Between names closer than this the memory is at hand, and a guess would only cost time."""
_CACHED = 1 << 23
"""In a buffer of up to this many words, what is fetched for a neighbour is likely to stay."""


class Walk(NamedTuple):
    rows: Rows
    path: Path
    seen: Array
    on_path: Array
    """Kept only if arcs are to be told apart."""
    landmarks: Array
    """T[1], and every 32nd entry after it; with 64-bit words every 64th. It may be empty."""
    state: Array


@kernel
def _set_landmarks(rows: Rows, landmarks: Array) -> None:
    for i in range(len(landmarks)):
        put(landmarks, i, row_start(rows, min(1 + i * word_bits(landmarks), rows.n)))


@inline
def _prefetch_guess(words: Array, landmarks: Array, v: int) -> None:
    i, beyond = (v - 1) // word_bits(words), (v - 1) & word_bits(words) - 1
    before = get(landmarks, i)
    guess = before + (get(landmarks, i + 1) - before) * beyond // word_bits(words)
    prefetch(words, guess - 6)
    prefetch(words, guess + 10)


@inline
def _walk(
    walk: Walk, plan: Plan, kinds: int, arcs: Filter, out: Events, count: int, room: int, work: int
) -> tuple[int, int]:
    """Go on within one tree, until the room or the work ends, or the stack is full or empty.

    Each turn of the loop goes down or reports one arc, or finishes a vertex.
    """
    rows, path, seen, on_path, landmarks, state = walk
    words, classify = rows.words, wants(kinds, BACK_EDGE) or wants(kinds, FORWARD_OR_CROSS_EDGE)
    depth, p, end = get(state, DEPTH), get(state, CURSOR), get(state, END)
    u, parked = get(path.names, depth & path.mask), get(state, PARKED)
    deepest = min(plan.max_depth, parked + 2 * path.block - 1)
    while work > 0 and count < room:
        work -= 1
        if not classify:
            before = p
            if rarely(end - p >= LONG) and has(seen, get(words, p)):
                stop = p + max(work & -8, 8)
                p = skip_members(seen, words, p, min(end, stop))
                if p == stop:
                    work = 0
                    break
            p = first_outside(seen, words, p, end)
            work -= p - before
        if p == end:
            if rarely(depth == parked) and depth > 0:
                break
            if classify:
                exclude(on_path, u)
            v, u = u, get(path.names, max(depth - 1, 0) & path.mask)
            count, depth = report(out, count, kinds, FINISH, v, u, depth), depth - 1
            if depth < 0:
                break
            count = report(out, count, kinds, FINISH_EDGE, v, u, depth)
            p, end = get(path.cursors, depth & path.mask) + 1, row(rows, u)[1]
            continue
        v = get(words, p)
        if not follows(arcs, AHEAD, p):
            p += 1
        elif classify and has(seen, v):
            kind = BACK_EDGE if has(on_path, v) else FORWARD_OR_CROSS_EDGE
            count, p = report(out, count, kinds, kind, v, u, depth), p + 1
        else:
            is_far = not -_NEAR < u - v < _NEAR and len(landmarks) > 0
            if is_far:
                _prefetch_guess(words, landmarks, v)
            count = report(out, count, kinds, TREE_EDGE, v, u, depth)
            put(path.cursors, depth & path.mask, p)
            depth += 1
            put(path.names, depth & path.mask, v)
            include(seen, v)
            if classify:
                include(on_path, v)
            count = emit(out, count, DISCOVER, v, u, depth)
            u, (p, end) = v, row(rows, v)
            if rarely(end - p >= LONG):
                prefetch_long(words, p, end)
                put(state, DEEPEST_LONG, max(get(state, DEEPEST_LONG), depth))
            elif is_far and len(words) <= _CACHED:
                for q in range(p, min(end, p + 4)):
                    short_loop()
                    _prefetch_guess(words, landmarks, get(words, q))
            if rarely(depth == deepest):
                if depth == plan.max_depth:
                    end = p
                if depth - parked == 2 * path.block - 1:
                    break
    put(state, DEPTH, depth)
    put(state, CURSOR, p)
    put(state, END, end)
    return count, work


@inline
def _take_root(walk: Walk, plan: Plan, out: Events, count: int) -> int:
    state, turn = walk.state, get(walk.state, NEXT_ROOT)
    root = root_at(plan, turn)
    put(state, NEXT_ROOT, turn + 1)
    if not include(walk.seen, root):
        return count
    if wants(plan.kinds, BACK_EDGE) or wants(plan.kinds, FORWARD_OR_CROSS_EDGE):
        include(walk.on_path, root)
    start, end = row(walk.rows, root)
    put(walk.path.names, 0, root)
    put(state, DEPTH, 0)
    put(state, CURSOR, start)
    put(state, END, end if plan.max_depth else start)
    return emit(out, count, DISCOVER, root, root, 0)


@kernel
def _advance(walk: Walk, plan: Plan, out: Events, work: int) -> int:
    """The usual plans get copies of the walk, in which the tests for others are compiled away."""
    rows, path, state, kinds, count = walk.rows, walk.path, walk.state, plan.kinds, 0
    # With nothing to report but discoveries, the walk is over at the last one. The restore takes
    # less time than the way back would, as it need not look at any arc.
    last = rows.n - len(plan.blocked) - get(state, EVENTS) if kinds == ONLY_DISCOVER else UNLIMITED
    room, none = min(last, len(out.kind) - MIN_ROOM + 1), switched_off(plan.arcs)
    while work > 0 and count < room:
        depth, parked = get(state, DEPTH), get(state, PARKED)
        if depth < 0:  # between two trees
            if get(state, NEXT_ROOT) == root_count(plan, rows.n):
                last = count
                break
            count, work = _take_root(walk, plan, out, count), work - 1
        elif depth - parked == 2 * path.block - 1:
            park(rows, path, parked, get(state, DEEPEST_LONG) >= parked)
            put(state, PARKED, parked + path.block)
        elif depth == parked > 0:
            unpark(rows, path, parked - path.block)
            put(state, PARKED, parked - path.block)
        elif not is_filtered(plan.arcs) and kinds == ONLY_DISCOVER:
            count, work = _walk(walk, plan, ONLY_DISCOVER, none, out, count, room, work)
        elif not is_filtered(plan.arcs) and kinds == _OF_VERTICES:
            count, work = _walk(walk, plan, _OF_VERTICES, none, out, count, room, work)
        else:
            count, work = _walk(walk, plan, kinds, plan.arcs, out, count, room, work)
    put(state, EVENTS, get(state, EVENTS) + count)
    put(state, DONE, count == last)
    return count


def _bitmap_cells(n: int) -> int:
    return n // 64 + 2


def _stack_length(n: int, plan: Plan, most: int) -> int:
    return min(n, most, plan.max_depth) + 1


class Dfs:
    """A `Walker`. If it is not in place, it must not be driven on to discover more than `most`."""

    def __init__(
        self, words: Array, plan: Plan, *, in_place: bool, most: int = UNLIMITED, team: Team = ALONE
    ) -> None:
        self._words, self._plan = words, plan
        self._in_place, self._most, self._team = in_place, most, team
        self._state = np.zeros(STATE, np.int64)
        self._state[DEPTH] = -1
        self._started: Walk | None = None

    @staticmethod
    def scratch_bytes(words: Array, n: int, plan: Plan, most: int) -> int:
        """What a walk that is not in place may take. Pages that it does not touch cost nothing."""
        return 24 * _bitmap_cells(n) + 2 * _stack_length(n, plan, most) * words.itemsize

    @property
    def done(self) -> bool:
        return bool(self._state[DONE])

    def step(self, out: Events, work: int) -> int:
        return _advance(self._started or self._start(), self._plan, out, work)

    def restore(self) -> None:
        if self._started and self._in_place:
            clear(self._started.rows, self._started.path, int(self._state[PARKED]), self._team)
            shifted.unpack(self._started.rows, self._team)
        self._started = None

    def _start(self) -> Walk:
        words, n, in_place = self._words, int(self._words[0]), self._in_place
        size, length = _bitmap_cells(n), _stack_length(n, self._plan, self._most)
        needed = 3 * size + in_place * checkpoint_cells(n)
        rows, cells = shifted.with_cells(words, needed, self._team, in_place=in_place)
        path = in_place_path(words, cells[3 * size :]) if in_place else whole_path(words, length)
        seen, on_path, spare = cells[: 3 * size].reshape(3, size)
        # A walk that may stop early cannot afford a pass over T.
        landmarks = spare.view(words.dtype)[: None if n > _NEAR and self._most >= n else 0]
        self._started = Walk(rows, path, seen, on_path, landmarks, self._state)
        _set_landmarks(rows, landmarks)
        include_all(seen, self._plan.blocked)
        return self._started
