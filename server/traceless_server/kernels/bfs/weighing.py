"""Chooses the way to expand a level, from samples. Costs are in arcs read top-down.

The usual rule for going bottom-up compares counts of arcs. It fails on a graph with long paths,
such as a web crawl, where most unseen vertices read all their in-arcs and find no parent. So here
the bottom-up step is tried on a sample.
"""

from traceless_server.kernels.bfs.levels import DOWN, QUEUED, SCOUTED, UP
from traceless_server.kernels.bitmaps import LONG, has
from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, get, short_loop
from traceless_server.kernels.marks import Marks
from traceless_server.kernels.rows import Rows, checked_row, head_at, row

_VERTEX_DOWN, _VERTEX_UP, _ARC_UP = 4, 8, 2
"""What it costs to take up a vertex in each direction, and to read an arc bottom-up."""
_STRIDE, _SAMPLES, _LONGEST_TRY = 32, 256, 1024
_WORTH_SHARING = 1 << 20
"""A level that costs this much goes to the helpers, however few its vertices."""


@inline
def _sample_level(rows: Rows, names: Array) -> tuple[float, bool]:
    """Return the mean degree, and whether most rows start alike, as those of a lattice do."""
    samples = arcs = alike = step = 0
    for i in range(0, len(names), _STRIDE):
        short_loop()
        start, end = checked_row(rows, get(names, i))
        before, step = step, head_at(rows, start) - get(names, i) if start < end else 0
        samples, arcs, alike = samples + 1, arcs + end - start, alike + (step == before != 0)
    return arcs / samples, 2 * alike >= samples


@inline
def _cost_up(rows: Rows, seen: Array) -> int:
    """Estimate a bottom-up step: each unseen vertex reads in-arcs until one is from the level.

    Any seen tail is taken to be in the level, which is so unless the scope leaves something out.
    """
    stride, cost = rows.n // _SAMPLES | 1, 0
    for v in range(1, rows.n + 1, stride):
        short_loop()
        if not has(seen, v):
            start, end = row(rows, v)
            p, end = start, min(end, start + _LONGEST_TRY)
            while p < end and not has(seen, head_at(rows, p)):
                short_loop()
                p += 1
            cost += _VERTEX_UP + _ARC_UP * (p - start)
    return stride * cost


@inline
def phase_for(
    ahead: Rows, behind: Rows, seen: Marks, names: Array, size: int, unseen: int, may_turn: bool
) -> int:
    """`names` is the first part of a level of this size.

    With a hash table the bottom-up step is not tried, and UP means only that it might be chosen.
    """
    degree, is_regular = _sample_level(ahead, names)
    cost = size * (_VERTEX_DOWN + degree)
    beyond_sweep = cost - ahead.n // 64
    may_pay = may_turn and beyond_sweep > _VERTEX_UP * unseen
    if may_pay and (seen.hashed or beyond_sweep > _cost_up(behind, seen.cells)):
        return UP
    if size > len(names) or cost > _WORTH_SHARING:
        return DOWN
    # In these two cases a plain loop's branches are predicted, and it does less than a scout.
    return QUEUED if is_regular or degree > 4 * LONG else SCOUTED
