"""DFS in linear time and O(1) words, with every event kind.

It is the textbook search. In place, its colours are bitmaps in the bits that the shifted
representation frees, and its stack overflows into the arcs, as `path` explains. The read-only
engine runs the same kernel with T as it is, the bitmaps outside the buffer and the overflow on a
shelf. A small query has hash tables in place of the bitmaps.

Going down waits for memory twice: for T[v], and then for v's row. So a few offsets are
kept beside the bitmaps as landmarks. They give a guess at the row, and both are fetched at once.
"""

from typing import NamedTuple

import numpy as np

from traceless_server.kernels import shifted
from traceless_server.kernels.bitmaps import LONG, first_outside, has, prefetch_long, skip_members
from traceless_server.kernels.dfs.path import (
    DfsPath,
    Shelf,
    checkpoint_cells,
    clear,
    new_path,
    park,
    unpark,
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
    Home,
    Plan,
    emit,
    report,
    root_at,
    root_count,
    wants,
)
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put, rarely, short_loop, word_bits
from traceless_server.kernels.marks import (
    Marks,
    add_mark,
    add_marks,
    copy_marks,
    has_mark,
    hashed_cells,
)
from traceless_server.kernels.rows import (
    Rows,
    head_at,
    offset_of,
    piece,
    prefetch_at,
    prefetch_head,
    prefetch_offset,
    row,
)
from traceless_server.kernels.scope import Cursor, View, arcs_of, is_filtered, next_head
from traceless_server.kernels.team import ALONE, Team

# The current vertex is the path's entry for DEPTH, with the two cursors from CURSOR on. The depths
# below PARKED are parked. No vertex beyond DEEPEST_LONG has had a long row.
DEPTH, CURSOR, OTHER_CURSOR, PARKED, NEXT_ROOT, EVENTS, DONE, DEEPEST_LONG, STATE = range(9)
_OF_VERTICES = ONLY_DISCOVER | 1 << FINISH
_NEAR = 4096
"""Between names closer than this the memory is at hand, and a guess would only cost time."""
_CLIMB = 8
"""On the way back, the row of the vertex this much higher up is prefetched."""
_CACHED = 1 << 23
"""In a buffer of up to this many words, what is fetched for a neighbour is likely to stay."""
_LANDMARKS_AFTER = 256
"""Setting them is a pass over T, so it waits until the walk has had an event for so many rows."""


class _DfsState(NamedTuple):
    path: DfsPath
    seen: Marks
    finished: Marks
    """Kept only if arcs are to be told apart."""
    landmarks: Array
    """T[1], and every 32nd offset after it; with 64-bit words every 64th. It may be empty."""
    state: Array


@kernel
def _set_landmarks(rows: Rows, landmarks: Array) -> None:
    for i in range(len(landmarks)):
        put(landmarks, i, offset_of(rows, min(1 + i * word_bits(landmarks), rows.n)))


@inline
def _prefetch_guess(rows: Rows, landmarks: Array, v: int) -> None:
    i, beyond = (v - 1) // word_bits(landmarks), (v - 1) & word_bits(landmarks) - 1
    before = get(landmarks, i)
    guess = before + (get(landmarks, i + 1) - before) * beyond // word_bits(landmarks)
    prefetch_at(rows, guess, -6)
    prefetch_at(rows, guess, 10)


@inline
def _pass_seen(rows: Rows, seen: Array, p: int, end: int, work: int) -> int:
    """Pass over heads that are in a bitmap, for about `work` at most. Return the position."""
    heads, first, last = piece(rows, p, end)
    i = first
    if rarely(last - i >= LONG) and has(seen, get(heads, i)):
        last = min(last, i + work)
        i = skip_members(seen, heads, i, last)
    return p + first_outside(seen, heads, i, last) - first


@inline
def _arcs_of(view: View, is_usual: bool, u: int, p: int, q: int) -> Cursor:
    if is_usual:
        start, end = row(view.ahead, u)
        return Cursor(p or start, end, 0, 0)
    return arcs_of(view, u, p, q)


@inline
def _walk(
    view: View,
    search: _DfsState,
    plan: Plan,
    kinds: int,
    is_usual: bool,
    out: Events,
    count: int,
    room: int,
    work: int,
) -> tuple[int, int]:
    """Go on within one tree, until the room or the work ends, or the stack is full or empty.

    Each turn of the loop goes down or reports one arc, or finishes a vertex. `is_usual` says that
    the walk has bitmaps, one direction and no filter. Any other also checks what it reads.
    """
    (path, seen, finished, landmarks, state), rows = search, view.ahead
    seen, both = Marks(seen.cells, seen.hashed and not is_usual), view.scope.both and not is_usual
    classify = wants(kinds, BACK_EDGE) or wants(kinds, FORWARD_OR_CROSS_EDGE)
    depth, parked = get(state, DEPTH), get(state, PARKED)
    u, deepest = get(path.names, depth & path.mask), min(plan.max_depth, parked + path.mask)
    p, end, q, q_end = _arcs_of(view, is_usual, u, get(state, CURSOR), get(state, OTHER_CURSOR))
    if depth == plan.max_depth:
        p, q = end, q_end
    while work > 0 and count < room:
        work -= 1
        if not classify and not seen.hashed:
            before, p = p + q, _pass_seen(rows, seen.cells, p, end, work)
            q = _pass_seen(view.behind, seen.cells, q, q_end, work) if both else q
            work -= p + q - before
        if p >= end and q >= q_end:
            if rarely(depth == parked) and depth > 0:
                break
            if classify:
                add_mark(finished, u)
            v, u = u, get(path.names, max(depth - 1, 0) & path.mask)
            count, depth = report(out, count, kinds, FINISH, v, u, depth), depth - 1
            if depth < 0:
                break
            count = report(out, count, kinds, FINISH_EDGE, v, u, depth)
            p, above = get(path.cursors, depth & path.mask), (depth - _CLIMB) & path.mask
            prefetch_head(rows, get(path.cursors, above))
            prefetch_offset(rows, get(path.names, above))
            if both:
                arcs = arcs_of(view, u, p, get(path.other_cursors, depth & path.mask))
                p, end, q, q_end = next_head(view, arcs)[1]
            else:
                p, end = p + 1, _arcs_of(view, is_usual, u, p, 0).p_end
            continue
        if is_usual:
            v, after = head_at(rows, p), Cursor(p + 1, end, 0, 0)
        else:
            v, after = next_head(view, Cursor(p, end, q, q_end))
        if not (is_usual or v) or has_mark(seen, v):
            if classify and v:
                kind = FORWARD_OR_CROSS_EDGE if has_mark(finished, v) else BACK_EDGE
                count = report(out, count, kinds, kind, v, u, depth)
            p, q = after.p, after.q
            continue
        is_far = not -_NEAR < u - v < _NEAR and len(landmarks) > 0
        if is_far:
            _prefetch_guess(rows, landmarks, v)
        count = report(out, count, kinds, TREE_EDGE, v, u, depth)
        put(path.cursors, depth & path.mask, p)
        if both:
            put(path.other_cursors, depth & path.mask, q)
        depth += 1
        put(path.names, depth & path.mask, v)
        add_mark(seen, v)
        count = emit(out, count, DISCOVER, v, u, depth)
        u, (p, end, q, q_end) = v, _arcs_of(view, is_usual, v, 0, 0)
        if rarely(end - p >= LONG):
            prefetch_long(rows, p, end)
            put(state, DEEPEST_LONG, max(get(state, DEEPEST_LONG), depth))
        elif is_far and len(rows.words) <= _CACHED:
            for near in range(p, min(end, p + 4)):
                short_loop()
                _prefetch_guess(rows, landmarks, head_at(rows, near))
        if rarely(depth == deepest):
            if depth == plan.max_depth:
                p, q = end, q_end
            if depth - parked == path.mask:
                break
    put(state, DEPTH, depth)
    put(state, CURSOR, p)
    put(state, OTHER_CURSOR, q)
    return count, work


@inline
def _take_root(search: _DfsState, plan: Plan, out: Events, count: int) -> int:
    state, turn = search.state, get(search.state, NEXT_ROOT)
    root = root_at(plan, turn)
    put(state, NEXT_ROOT, turn + 1)
    if not add_mark(search.seen, root):
        return count
    put(search.path.names, 0, root)
    for slot in (DEPTH, CURSOR, OTHER_CURSOR):
        put(state, slot, 0)
    return emit(out, count, DISCOVER, root, root, 0)


@kernel
def _advance(view: View, search: _DfsState, plan: Plan, out: Events, work: int) -> int:
    """The usual plans get copies of the walk, in which the tests for others are compiled away.

    It returns early for a block that must go to the shelf, or come from there.
    """
    n, path, state, kinds, count = view.ahead.n, search.path, search.state, plan.kinds, 0
    is_usual = not (search.seen.hashed or view.scope.both or is_filtered(view))
    # With nothing to report but discoveries, the walk is over at the last one. The restore takes
    # less time than the way back would, as it need not look at any arc.
    # `last` is the count of this step's events at which the walk is done.
    last = n - len(view.scope.blocked) - get(state, EVENTS) if kinds == ONLY_DISCOVER else UNLIMITED
    room = min(last, len(out.kind) - MIN_ROOM + 1)
    while work > 0 and count < room:
        depth, parked = get(state, DEPTH), get(state, PARKED)
        if depth < 0:  # between two trees
            if get(state, NEXT_ROOT) == root_count(plan, n):
                last = count
                break
            count, work = _take_root(search, plan, out, count), work - 1
        elif depth - parked == path.mask or depth == parked > 0:
            if not len(path.checkpoints):
                break
            if depth > parked:
                park(view, path, parked, get(state, DEEPEST_LONG) >= parked)
            else:
                unpark(view, path, parked - path.block)
            put(state, PARKED, parked + (path.block if depth > parked else -path.block))
        elif is_usual and kinds == ONLY_DISCOVER:
            count, work = _walk(view, search, plan, ONLY_DISCOVER, True, out, count, room, work)
        elif is_usual and kinds == _OF_VERTICES:
            count, work = _walk(view, search, plan, _OF_VERTICES, True, out, count, room, work)
        else:
            count, work = _walk(view, search, plan, kinds, False, out, count, room, work)
    put(state, EVENTS, get(state, EVENTS) + count)
    put(state, DONE, count == last)
    return count


def _bitmap_cells(n: int) -> int:
    return n // 64 + 2


class Dfs:
    """A `Walker`, which may go on from where one with another home has stopped."""

    def __init__(
        self,
        view: View,
        plan: Plan,
        home: Home,
        shelf: Shelf,
        team: Team = ALONE,
        before: "Dfs | None" = None,
    ) -> None:
        self._view, self._plan, self._home, self._shelf, self._team = view, plan, home, shelf, team
        self._search: _DfsState | None = before._search if before else None
        self._state: Array = before._state if before else np.zeros(STATE, np.int64)
        if not before:
            self._state[DEPTH] = -1
        self._is_started = False
        self._spare: Array | None = None
        """The room for the landmarks, until they are set."""

    @staticmethod
    def scratch_bytes(n: int) -> int:
        """What its bitmaps and landmarks take outside the buffer."""
        return 24 * _bitmap_cells(n)

    @property
    def done(self) -> bool:
        return bool(self._state[DONE])

    def step(self, out: Events, work: int) -> int:
        search = self._search if self._search and self._is_started else self._start()
        path, state, (hashed, in_place) = search.path, self._state, self._home
        if not (hashed or in_place):
            depth, parked = state.item(DEPTH), state.item(PARKED)
            if depth - parked == path.mask:
                self._shelf.append(path.frames(parked, path.block, both=self._view.scope.both))
                state[PARKED] += path.block
            elif depth == parked > 0:
                path.put_frames(parked - path.block, self._shelf.pop_newest())
                state[PARKED] -= path.block
        if self._spare is not None and state.item(EVENTS) * _LANDMARKS_AFTER >= self._view.ahead.n:
            _set_landmarks(self._view.ahead, self._spare)
            self._search = search = search._replace(landmarks=self._spare)
            self._spare = None
        return _advance(self._view, search, self._plan, out, work)

    def restore(self) -> None:
        if self._search and self._is_started and self._home.in_place:
            clear(self._view, self._search.path, int(self._state[PARKED]), self._team)
            shifted.unpack(self._view.ahead, self._team)
            self._is_started = False

    def _start(self) -> _DfsState:
        (hashed, in_place), before, (rows, _, scope) = self._home, self._search, self._view
        size = hashed_cells(hashed + len(scope.blocked)) if hashed else _bitmap_cells(rows.n)
        needed = 2 * size if hashed else 3 * size + in_place * checkpoint_cells(rows.n)
        self._view, cells = shifted.with_cells(self._view, needed, self._team, in_place=in_place)
        seen, finished = Marks(cells[:size], hashed > 0), Marks(cells[size : 2 * size], hashed > 0)
        spare = cells[2 * size : 3 * size if rows.n > _NEAR else 0].view(rows.words.dtype)
        path = new_path(rows, self._home, cells[3 * size :], before.path if before else None)
        landmarks = spare[: len(before.landmarks) if before else 0]
        self._search = _DfsState(path, seen, finished, landmarks, self._state)
        self._is_started, self._spare = True, None if hashed or len(landmarks) else spare
        if before:
            landmarks[:] = before.landmarks
            copy_marks(before.seen, seen)
            copy_marks(before.finished, finished)
            self._take_over(before.path, path)
        elif len(scope.blocked):
            add_marks(seen, scope.blocked)
            add_marks(finished, scope.blocked)
        return self._search

    def _take_over(self, old: DfsPath, path: DfsPath) -> None:
        """Copy the end of the old path to the new stack. In place, park what does not fit."""
        state, both = self._state, self._view.scope.both
        height, shelved = state.item(DEPTH) + 1, state.item(PARKED)
        parked = max((height - 1) // path.block - 1, 0) * path.block
        for first in range(0, height, old.block):
            state[PARKED] = min(first, parked)  # what `restore` must clear if the shelf fails
            frames = old.frames(first, min(old.block, height - first), both=both)
            frames = self._shelf.pop_oldest() if first < shelved else frames
            count = len(frames["names"])
            if first < parked:
                as_block = path._replace(mask=0, block=min(parked - first, count), **frames)  # type: ignore[arg-type]
                park(self._view, as_block, first, state.item(DEEPEST_LONG) >= first)
            for i in range(max(parked - first, 0), count, path.block):
                path.put_frames(first + i, {k: c[i : i + path.block] for k, c in frames.items()})
        state[PARKED] = parked
