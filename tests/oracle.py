"""Textbook traversals over the lists of `tests.buffers`, and a driver for kernels.

An event is (kind, vertex, parent, depth).
"""

import numpy as np

from traceless_server.kernels.events import (
    BACK_EDGE,
    DISCOVER,
    FINISH,
    FINISH_EDGE,
    FORWARD_OR_CROSS_EDGE,
    NON_TREE_EDGE,
    ONLY_DISCOVER,
    TREE_EDGE,
    UNLIMITED,
    Plan,
    new_events,
)
from traceless_server.kernels.scope import Scope

EVERY_KIND = 0b11111110


def make_plan(sources=(), blocked=(), max_depth=UNLIMITED, kinds=ONLY_DISCOVER, parents=True):
    sources, blocked = np.array(sources, np.int64), np.array(sorted(set(blocked)), np.int64)
    return Plan(sources, Scope(blocked=blocked), max_depth, kinds | ONLY_DISCOVER, parents)


def random_plan(rng, n):
    def some(most):
        return [rng.randint(1, n) for _ in range(rng.randint(0, most))]

    return make_plan(
        sources=some(3),
        blocked=some(2) if rng.random() < 0.4 else (),
        max_depth=rng.choice([UNLIMITED, UNLIMITED, 0, 1, 2, 4]),
        kinds=rng.choice([ONLY_DISCOVER, EVERY_KIND, rng.getrandbits(8) & EVERY_KIND]),
    )


def dfs_events(arcs, plan):
    events, seen, path = [], set(plan.scope.blocked.tolist()), set()

    def visit(u, parent, depth):
        seen.add(u)
        path.add(u)
        events.append((DISCOVER, u, parent, depth))
        for v in arcs[u] if depth < plan.max_depth else ():
            if v in seen:
                events.append((BACK_EDGE if v in path else FORWARD_OR_CROSS_EDGE, v, u, depth))
            else:
                events.append((TREE_EDGE, v, u, depth))
                visit(v, u, depth + 1)
                events.append((FINISH_EDGE, v, u, depth))
        path.remove(u)
        events.append((FINISH, u, parent, depth))

    for root in plan.sources.tolist() or range(1, len(arcs)):
        if root not in seen:
            visit(root, root, 0)
    return [event for event in events if plan.kinds >> event[0] & 1]


def bfs_depths(arcs, plan):
    """Map each vertex that a BFS reaches to its depth."""
    depths, blocked = {}, set(plan.scope.blocked.tolist())
    for roots in [plan.sources.tolist()] if len(plan.sources) else zip(range(1, len(arcs))):
        level, depth = set(roots), 0
        while depth <= plan.max_depth and (
            level := {v for v in level - blocked if v not in depths}
        ):
            depths.update(dict.fromkeys(level, depth))
            level, depth = {v for u in level for v in arcs[u]}, depth + 1
    return depths


def check_bfs(arcs, plan, events):
    """Assert that `events` is one of the streams that a BFS may give."""
    depths = bfs_depths(arcs, plan)
    found = [event[1:] for event in events if event[0] == DISCOVER]
    assert sorted((v, depth) for v, _, depth in found) == sorted(depths.items())
    position, previous = {}, 0
    for v, parent, depth in found:
        assert depth >= previous or (depth == 0 and not len(plan.sources))
        if depth == 0:
            assert parent == v
        else:
            assert v in arcs[parent] and parent in position and depths[parent] == depth - 1
        position[v], previous = len(position), depth
    if plan.kinds == ONLY_DISCOVER:
        assert len(found) == len(events)
        return
    # With more kinds, the order in which vertices are expanded fixes the whole stream.
    tree = {(parent, v) for v, parent, depth in found if depth}
    expected = {u: [] for u in depths}
    for u, depth in depths.items():
        for v in arcs[u] if depth < plan.max_depth else ():
            if (u, v) in tree:
                expected[u] += [(TREE_EDGE, v, u, depth), (DISCOVER, v, u, depth + 1)]
                expected[u] += [(FINISH_EDGE, v, u, depth)]
            else:
                expected[u] += [(NON_TREE_EDGE, v, u, depth)]
        expected[u] = [e for e in [*expected[u], (FINISH, u, u, depth)] if plan.kinds >> e[0] & 1]
    rest = [event for event in events if (event[0], event[3]) != (DISCOVER, 0)]
    order = dict.fromkeys(event[2] for event in rest)
    assert rest == [event for u in order for event in expected.pop(u)]
    assert not any(expected.values())


def drain(walker, room=256, work=UNLIMITED, steps=None):
    """Run a walker to its end, or for so many steps. Then restore, and return its events."""
    events, out = [], new_events(room)
    while not walker.done and steps != 0:
        count = walker.step(out, work)
        events += zip(*(column[:count].tolist() for column in out), strict=True)
        steps = None if steps is None else steps - 1
    walker.restore()
    return events
