"""Which arcs count for a query, and the rows as seen through that: what every kernel is given.

A walk in both directions reads two buffers, the graph and its transpose, and merges a vertex's two
rows as it goes. No tuned kernel moves an arc, so the codes of the labels stay in step with the
arcs, and are only ever read.
"""

from typing import NamedTuple

import numpy as np

from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, get, prefetch
from traceless_server.kernels.marks import holds
from traceless_server.kernels.rows import (
    NO_CODES,
    Rows,
    checked_head,
    checked_row,
    is_compact,
    offset_of,
    rank_at,
)


class Scope(NamedTuple):
    """A query's direction, labels and blocked vertices, resolved."""

    turned: bool = False
    """Whether to follow the in-arcs in place of the out-arcs."""
    both: bool = False
    allowed: Array = NO_CODES
    """A byte for each code of labels that the width can hold: 256 or 65,536. Empty allows all."""
    blocked: Array = np.empty(0, np.int64)
    """int64 names, ascending and distinct."""


class View(NamedTuple):
    ahead: Rows
    """The rows to follow."""
    behind: Rows
    """Their transpose, if that is at hand. It is followed too if the scope says `both`."""
    scope: Scope


def view_of(out_rows: Rows, in_rows: Rows, scope: Scope) -> View:
    return View(in_rows, out_rows, scope) if scope.turned else View(out_rows, in_rows, scope)


class Cursor(NamedTuple):
    """The positions that are left of a vertex's row ahead, and of its row behind."""

    p: int
    p_end: int
    q: int
    q_end: int


@inline
def backwards(view: View) -> View:
    return View(view.behind, view.ahead, view.scope)


@inline
def is_filtered(view: View) -> bool:
    return len(view.scope.allowed) > 0


@inline
def is_plain(view: View) -> bool:
    """Tell whether the neighbours of a vertex are just its row ahead."""
    return not (view.scope.both or len(view.scope.blocked) > 0 or is_filtered(view))


@inline
def is_open(view: View, v: int) -> bool:
    """Tell whether v may be entered. 0 stands for no vertex."""
    return v != 0 and not holds(view.scope.blocked, v)


@inline
def code_at(codes: Array, width: int, arc: int) -> int:
    if width == 2:
        return get(codes, 2 * arc) | get(codes, 2 * arc + 1) << 8
    return get(codes, arc) if width else 0


@inline
def _code_bytes(scope: Scope) -> int:
    return 2 if len(scope.allowed) > 256 else 1


@inline
def follows(rows: Rows, scope: Scope, p: int) -> bool:
    """Tell whether the labels of the arc at position p let it count."""
    if not len(scope.allowed):
        return True
    return get(scope.allowed, code_at(rows.codes, _code_bytes(scope), rank_at(rows, p))) != 0


@inline
def prefetch_codes(rows: Rows, scope: Scope, v: int) -> None:
    """Those of a compact row could not be found without waiting for the row."""
    if len(scope.allowed) and not is_compact(rows):
        prefetch(rows.codes, (offset_of(rows, v) - rows.first) * _code_bytes(scope))


@inline
def arcs_of(view: View, u: int, p: int, q: int) -> Cursor:
    """Return a cursor over u's arcs: from the p and q of an earlier one, or with zeros all."""
    p_start, p_end = checked_row(view.ahead, u - view.ahead.base)
    q_start, q_end = checked_row(view.behind, u - view.ahead.base) if view.scope.both else (0, 0)
    return Cursor(max(p, p_start), p_end, max(q, q_start), q_end)


@inline
def has_more(arcs: Cursor) -> bool:
    return arcs.p < arcs.p_end or arcs.q < arcs.q_end


@inline
def arcs_left(arcs: Cursor) -> int:
    return arcs.p_end - arcs.p + arcs.q_end - arcs.q


@inline
def next_head(view: View, arcs: Cursor) -> tuple[int, Cursor]:
    """Take the smallest head of a cursor that has more. It is 0 if its labels leave it out."""
    (ahead, behind, scope), (p, p_end, q, q_end) = view, arcs
    a = checked_head(ahead, p) if p < p_end else ahead.names + 1
    if q >= q_end:
        return a if follows(ahead, scope, p) else 0, Cursor(p + 1, p_end, q, q_end)
    b = checked_head(behind, q)
    counts = not len(scope.allowed) or (
        (a <= b and follows(ahead, scope, p)) or (b <= a and follows(behind, scope, q))
    )
    return min(a, b) if counts else 0, Cursor(p + (a <= b), p_end, q + (b <= a), q_end)


@inline
def next_neighbor(view: View, arcs: Cursor) -> tuple[int, Cursor]:
    """Take heads up to the first that may be entered. It is 0 if there is none."""
    while has_more(arcs):
        v, arcs = next_head(view, arcs)
        if is_open(view, v):
            return v, arcs
    return 0, arcs
