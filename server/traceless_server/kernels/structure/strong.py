"""Strong components in one DFS and two numbers a vertex: Pearce's variant of Tarjan's algorithm.

`low[v]` is 0 until v is discovered. Then it is the earliest discovery that v is known to reach,
and NOTHING once v's component is complete. A vertex that finishes without having been lowered is
the root of a component.

`stack` is used from both ends. At the front is the path, as the position of each arc that was
taken, whose head is the next vertex. The top bit says that the tail has been lowered. At the back
wait the finished vertices whose component is not complete. No vertex is at both ends, and all are
of one tree, so min(n, m + 1) words are enough.
"""

from traceless_server.kernels.events import UNLIMITED
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put, word_bits
from traceless_server.kernels.rows import head_at, row
from traceless_server.kernels.scope import View, follows, is_filtered
from traceless_server.kernels.structure import NOTHING

# VERTEX is the current one, or 0 between two trees, and ROOT its tree's. DEPTH and WAITING count
# the two ends of the stack. CLOSING counts the waiting vertices that form the component SMALLEST,
# and are still to be written.
VERTEX, CURSOR, LOWERED, ROOT, DISCOVERED, DEPTH, WAITING, CLOSING, SMALLEST, DONE = range(10)


@inline
def _members(low: Array, stack: Array, first: int) -> tuple[int, int]:
    """Count the component of the root that waits at `first`, and find its smallest vertex."""
    last, smallest, discovery = first, UNLIMITED, get(low, get(stack, first))
    while last < len(stack) and get(low, get(stack, last)) >= discovery:
        smallest, last = min(smallest, get(stack, last)), last + 1
    return last - first, smallest


@inline
def _pass_discovered(view: View, low: Array, p: int, end: int, least: int) -> tuple[int, int]:
    """Return the position of the next arc to go down, and the lowest point before it."""
    rows = view.ahead
    if is_filtered(view):
        while p < end:
            point = get(low, head_at(rows, p)) if follows(rows, view.scope, p) else NOTHING
            if not point:
                break
            least, p = min(least, point), p + 1
        return p, least
    while p < end and get(low, head_at(rows, p)):
        least, p = min(least, get(low, head_at(rows, p))), p + 1
    return p, least


@kernel
def close_components(
    view: View, low: Array, stack: Array, state: Array, out: tuple[Array, Array], work: int
) -> int:
    """Search on, and write vertices beside their components. Return how many."""
    rows, flag, count = view.ahead, min(word_bits(stack) - 1, 62), 0
    u, p, lowered = get(state, VERTEX), get(state, CURSOR), get(state, LOWERED)
    root, discovered, depth = get(state, ROOT), get(state, DISCOVERED), get(state, DEPTH)
    back, closing = len(stack) - get(state, WAITING), get(state, CLOSING)
    while work > 0 and count < len(out[0]):
        work -= 1
        if closing:
            put(low, get(stack, back), NOTHING)
            put(out[0], count, get(stack, back))
            put(out[1], count, get(state, SMALLEST))
            back, closing, count = back + 1, closing - 1, count + 1
            continue
        if not u:
            if root == rows.n:
                put(state, DONE, 1)
                break
            root += 1
            if not get(low, root):
                u, p, lowered, discovered = root, row(rows, root)[0], 0, discovered + 1
                put(low, u, discovered)
            continue
        end, start = row(rows, u)[1], p
        p, least = _pass_discovered(view, low, p, end, get(low, u))
        lowered, work = lowered | (least < get(low, u)), work - (p - start)
        put(low, u, least)
        if p < end:
            put(stack, depth, p | lowered << flag)
            u, lowered, depth, discovered = head_at(rows, p), 0, depth + 1, discovered + 1
            p = row(rows, u)[0]
            put(low, u, discovered)
            continue
        back -= 1
        put(stack, back, u)
        if not lowered:
            closing, smallest = _members(low, stack, back)
            put(state, SMALLEST, smallest)
        u, position = 0, (1 << flag) - 1
        if depth:  # Back at the same arc, the parent takes on its child's low point.
            depth -= 1
            p, lowered = get(stack, depth) & position, get(stack, depth) >> flag
            u = head_at(rows, get(stack, depth - 1) & position) if depth else root
    for slot, value in enumerate((u, p, lowered, root, discovered, depth)):
        put(state, slot, value)
    put(state, WAITING, len(stack) - back)
    put(state, CLOSING, closing)
    return count
