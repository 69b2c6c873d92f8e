"""The rules that are the same on every engine: when to stop, what to show, and what to count.

A kernel runs ahead by up to a batch. This pass cuts the batch at the limit or at the first target,
and closes the gaps left by events that the caller did not ask for.
"""

from typing import NamedTuple

from traceless_server.kernels.events import DISCOVER, ONLY_DISCOVER, Events, emit, wants
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.marks import holds

# The tally: these, then the number of vertices at each depth for as many depths as it has room.
VISITED, DEEPEST, STOP, LEVELS = range(4)
# The numbers are those of the protocol's StopReason. A walk that is still going has 0.
COMPLETED, AT_LIMIT, AT_TARGET = 1, 2, 3


class Rules(NamedTuple):
    kept_kinds: int
    """Bit `1 << kind` is set for each kind to keep."""
    min_depth: int
    limit: int
    targets: Array
    """int64 names, ascending."""
    blocked: Array
    """Those of the scope. An arc into one gives no event."""


@inline
def _count_at(tally: Array, depth: int, vertices: int) -> None:
    if LEVELS + depth < len(tally):
        put(tally, LEVELS + depth, get(tally, LEVELS + depth) + vertices)


@inline
def _count_all(depths: Array, count: int, tally: Array) -> None:
    shallowest = deepest = get(depths, 0)
    for i in range(count):
        shallowest, deepest = min(shallowest, get(depths, i)), max(deepest, get(depths, i))
    put(tally, VISITED, get(tally, VISITED) + count)
    put(tally, DEEPEST, max(get(tally, DEEPEST), deepest))
    if shallowest == deepest:
        _count_at(tally, deepest, count)
    elif LEVELS + shallowest < len(tally):
        for i in range(count):
            _count_at(tally, get(depths, i), 1)


@kernel
def sift(events: Events, count: int, kinds: int, rules: Rules, tally: Array) -> int:
    """Apply the rules to the first `count` events, of the plan's `kinds`. Return how many stay."""
    visited = get(tally, VISITED)
    if rules.limit == 0:
        put(tally, STOP, AT_LIMIT)
        return 0
    is_plain = kinds == ONLY_DISCOVER and rules.min_depth == 0 and len(rules.targets) == 0
    if is_plain and 0 < count < rules.limit - visited:
        _count_all(events.depth, count, tally)
        return count if wants(rules.kept_kinds, DISCOVER) else 0
    kept = 0
    for i in range(count):
        kind, v, depth = get(events.kind, i), get(events.vertex, i), get(events.depth, i)
        if (
            wants(rules.kept_kinds, kind)
            and depth >= rules.min_depth
            and not holds(rules.blocked, v)
        ):
            kept = emit(events, kept, kind, v, get(events.parent, i), depth)
        if kind == DISCOVER:
            visited += 1
            put(tally, DEEPEST, max(get(tally, DEEPEST), depth))
            _count_at(tally, depth, 1)
            if holds(rules.targets, v) or visited == rules.limit:
                put(tally, STOP, AT_TARGET if holds(rules.targets, v) else AT_LIMIT)
                break
    put(tally, VISITED, visited)
    return kept
