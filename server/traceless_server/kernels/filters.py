"""Which arcs a query follows.

Each arc of a labelled graph has the code of its set of labels, in an array beside the buffer. No
tuned kernel moves an arc, so that array stays in step and is only ever read. Kernels take it as
bytes, so that they are compiled once for codes of either width.
"""

from typing import NamedTuple

import numpy as np

from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, get, prefetch, put

AHEAD, BEHIND = False, True


class Filter(NamedTuple):
    codes: Array
    """Those of the buffer that the query follows."""
    other_codes: Array
    """Those of its transpose, if that is at hand."""
    allowed: Array
    """A byte for each code that the width can hold: 256 or 65,536. Empty if all arcs count."""
    first: int
    """The position of a buffer's first arc."""


_NONE = np.empty(0, np.uint8)
NO_FILTER = Filter(_NONE, _NONE, _NONE, 0)


@inline
def code_at(codes: Array, width: int, arc: int) -> int:
    if width == 2:
        return get(codes, 2 * arc) | get(codes, 2 * arc + 1) << 8
    return get(codes, arc) if width else 0


@inline
def put_code(codes: Array, width: int, arc: int, code: int) -> None:
    for byte in range(width):
        put(codes, width * arc + byte, code >> 8 * byte & 255)


@inline
def is_filtered(arcs: Filter) -> bool:
    return len(arcs.allowed) > 0


@inline
def _width(arcs: Filter) -> int:
    return 2 if len(arcs.allowed) > 256 else 1


@inline
def follows(arcs: Filter, side: bool, p: int) -> bool:
    """Tell whether the arc at position p, of the buffer AHEAD or BEHIND, counts."""
    if not is_filtered(arcs):
        return True
    codes, width = arcs.other_codes if side else arcs.codes, _width(arcs)
    return get(arcs.allowed, code_at(codes, width, p - arcs.first)) != 0


@inline
def follows_either(arcs: Filter, side: bool, p: int, p_after: int, q: int, q_after: int) -> bool:
    """Tell it for a head that moved the cursor p of one buffer, q of the other, or both."""
    if not is_filtered(arcs):
        return True
    return (p < p_after and follows(arcs, side, p)) or (q < q_after and follows(arcs, not side, q))


@inline
def prefetch_codes(arcs: Filter, side: bool, p: int) -> None:
    if is_filtered(arcs):
        prefetch(arcs.other_codes if side else arcs.codes, (p - arcs.first) * _width(arcs))


@inline
def switched_off(arcs: Filter) -> Filter:
    """Return a filter that the compiler can see is empty, so that it drops every test of it."""
    return Filter(arcs.codes[:0], arcs.codes[:0], arcs.codes[:0], 0)
