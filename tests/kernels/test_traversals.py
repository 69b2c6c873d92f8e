"""The tuned and read-only kernels against the textbook and NetworkX."""

import itertools
import random

import networkx as nx
import numba
import numpy as np
import pytest

from tests.buffers import edges_of, every_graph, random_graph, symmetric, to_buffer, transposed
from tests.oracle import (
    EVERY_KIND,
    bfs_depths,
    check_bfs,
    dfs_events,
    drain,
    make_plan,
    random_plan,
)
from traceless_server.kernels.bfs import choice, frontier, levels, shifted
from traceless_server.kernels.bfs.small import small_bfs
from traceless_server.kernels.bfs.walker import Bfs
from traceless_server.kernels.dfs.in_place import RING, InPlaceDfs
from traceless_server.kernels.dfs.read_only import ReadOnlyDfs, small_dfs
from traceless_server.kernels.dfs.two_way import TwoWayDfs
from traceless_server.kernels.events import DISCOVER, FINISH, MIN_ROOM, UNLIMITED, new_events

COMPILED = not numba.config.DISABLE_JIT
ROUNDS = 600 if COMPILED else 60
both_widths = pytest.mark.parametrize(
    "dtype", [np.uint32, pytest.param(np.uint64, marks=pytest.mark.slow)]
)


def in_place_bfs(words, plan):
    return Bfs(words, words[:0], plan, both=False, in_place=True)


def run_small(search, words, other, plan, room=128):
    out = new_events(room)
    count, done = search(words, other, plan, out, UNLIMITED)
    return list(zip(*(column[:count].tolist() for column in out), strict=True)), done


def against_networkx(arcs, words):
    graph = nx.DiGraph(edges_of(arcs))
    graph.add_nodes_from(range(1, len(arcs)))
    events = drain(InPlaceDfs(words, make_plan([1], kinds=1 << FINISH)))
    assert [e[1] for e in events if e[0] == DISCOVER] == list(nx.dfs_preorder_nodes(graph, 1))
    assert [e[1] for e in events if e[0] == FINISH] == list(nx.dfs_postorder_nodes(graph, 1))
    depths = {e[1]: e[3] for e in drain(in_place_bfs(words, make_plan([1])))}
    assert depths == nx.single_source_shortest_path_length(graph, 1)


@pytest.mark.parametrize("n", [1, 2, 3, 4] if COMPILED else [1, 2, 3])
@pytest.mark.slow
def test_every_small_graph(n):
    whole, plain = make_plan(kinds=EVERY_KIND), make_plan()
    for arcs in every_graph(n):
        words = to_buffer(arcs)
        before, none = words.tobytes(), words[:0]
        against_networkx(arcs, words)
        expected = dfs_events(arcs, whole)
        assert drain(InPlaceDfs(words, whole)) == expected
        assert drain(ReadOnlyDfs(words, none, whole)) == expected
        two_way = TwoWayDfs(words, to_buffer(transposed(arcs)), whole)
        assert drain(two_way) == dfs_events(symmetric(arcs), whole)
        check_bfs(arcs, whole, drain(in_place_bfs(words, whole)))
        check_bfs(arcs, plain, drain(Bfs(words, none, plain, both=False, in_place=False)))
        check_bfs(arcs, plain, run_small(small_bfs, words, none, plain)[0])
        assert words.tobytes() == before


def assert_restores_after_every_step(make, words):
    """With room for one move and work for one arc, the walk stops at each state it has."""
    before, out = words.tobytes(), new_events(MIN_ROOM)
    for steps in itertools.count():
        walker = make()
        for _ in range(steps):
            walker.step(out, 1)
        done = walker.done
        walker.restore()
        walker.restore()
        assert words.tobytes() == before
        if done:
            return


@pytest.mark.parametrize("make", [InPlaceDfs, in_place_bfs])
@pytest.mark.parametrize("n", [1, 2, 3] if COMPILED else [2])
def test_small_graphs_abandoned_anywhere(n, make):
    plan = make_plan(kinds=EVERY_KIND)
    for arcs in every_graph(n):
        words = to_buffer(arcs)
        assert_restores_after_every_step(lambda words=words: make(words, plan), words)


@pytest.mark.slow
def test_graphs_of_four_vertices_abandoned_anywhere():
    """One walk a graph: at each stop, restore it, compare, and put the marks back to go on."""
    plan, out = make_plan(kinds=EVERY_KIND), new_events(MIN_ROOM)
    for arcs in itertools.islice(every_graph(4), 0, None, 1 if COMPILED else 997):
        words = to_buffer(arcs)
        before, walker = words.tobytes(), InPlaceDfs(words, plan)
        while not walker.done:
            walker.step(out, 1)
            twin = InPlaceDfs(words.copy(), plan)
            twin._state, twin._marked = walker._state.copy(), True
            twin.restore()
            assert twin._words.tobytes() == before


@both_widths
@pytest.mark.parametrize("make", [InPlaceDfs, in_place_bfs])
def test_deep_graphs_abandoned_anywhere(dtype, make):
    rng = random.Random(1)
    for _ in range(ROUNDS // 60):
        arcs = random_graph(rng, 3 * RING, degrees=(1, 2, 3, 4))
        words, plan = to_buffer(arcs, dtype), random_plan(rng, 3 * RING)
        assert_restores_after_every_step(lambda w=words, p=plan: make(w, p), words)


@both_widths
def test_random_graphs_and_plans(dtype):
    rng = random.Random(2)
    for _ in range(ROUNDS):
        n = rng.randint(1, 90)
        arcs = random_graph(rng, n, rng.choice([(0, 0, 1, 1, 1, 2, 3, 6), (0, 1, 1), (1, 2, 4)]))
        words, plan = to_buffer(arcs, dtype), random_plan(rng, n)
        before, pace = words.tobytes(), (rng.choice([4, 5, 99]), rng.choice([1, 3, UNLIMITED]))
        against_networkx(arcs, words)
        assert drain(InPlaceDfs(words, plan), *pace) == dfs_events(arcs, plan)
        for both in (False, True):
            other = to_buffer(transposed(arcs), dtype) if both else words[:0]
            walked = symmetric(arcs) if both else arcs
            expected = dfs_events(walked, plan)
            assert drain(ReadOnlyDfs(words, other, plan), *pace) == expected
            if both:
                assert drain(TwoWayDfs(words, other, plan), *pace) == expected
                drain(TwoWayDfs(words, other, plan), MIN_ROOM, 1, steps=rng.randint(1, 3 * n))
                assert other.tobytes() == to_buffer(transposed(arcs), dtype).tobytes()
            start, done = run_small(small_dfs, words, other, plan)
            assert start == (expected if done else expected[: len(start)])
            events = drain(Bfs(words, other, plan, both=both, in_place=True), *pace)
            check_bfs(walked, plan, events)
            start, done = run_small(small_bfs, words, other, plan)
            assert start == (events if done else events[: len(start)])
        assert words.tobytes() == before


@both_widths
@pytest.mark.parametrize("in_arcs", ["none", "transpose", "itself"])
@pytest.mark.slow
def test_thick_levels_with_colours_inside_the_buffer(dtype, in_arcs, monkeypatch):
    monkeypatch.setattr(frontier, "QUEUE", 128)
    rng, sweeps = random.Random(3), 0
    for round_ in range(ROUNDS // 50):
        n = rng.randint(4200, 9000) if COMPILED else 4200
        arcs = random_graph(rng, n, degrees=(0, 1, 2, 3, 9))
        arcs = symmetric(arcs) if in_arcs == "itself" else arcs
        words = to_buffer(arcs, dtype)
        other = {"none": words[:0], "transpose": to_buffer(transposed(arcs), dtype)}
        plan = random_plan(rng, n) if round_ else make_plan()
        before, streams = words.tobytes(), []
        for in_place in (True, False):
            walker = Bfs(words, other.get(in_arcs, words), plan, both=False, in_place=in_place)
            streams.append(drain(walker, rng.choice([4, 70, 5000]), rng.choice([1, 50, 10**6])))
            sweeps += walker._state[levels.SWEEPS]
            assert words.tobytes() == before
        check_bfs(arcs, plan, streams[0])
        assert streams[0] == streams[1]
    assert (sweeps > 0) == (in_arcs != "none")


@both_widths
def test_the_freed_bits_hold_the_colours_of_all_but_tiny_graphs(dtype):
    for n in [*range(512, 1100, 1 if COMPILED else 97), 4095, 4096, 4097]:
        words = to_buffer([[]] * (n + 1), dtype)
        _, freed = shifted.pack(words)
        assert np.shares_memory(freed, words)
        assert len(freed) >= choice.cells_needed(n)


def test_a_table_with_several_regions():
    """Vertices 2, 4 and 6 own huge arrays that the walk never reads, so their pages stay unused."""
    huge = {2: 2**28, 4: 2**29 + 5, 6: 2**28}
    arcs = [[], [3], [], [1, 5], [], [7], [], [1, 3]]
    degrees = [huge.get(v, len(arcs[v])) for v in range(1, 8)]
    *table, end = itertools.accumulate(degrees, initial=9)
    words = np.zeros(end, np.uint32)
    words[:9] = head = [7, *table, end - 9]
    for start, heads in zip(table, arcs[1:], strict=True):
        words[start : start + len(heads)] = heads
    plan = make_plan([1])
    assert {e[1]: e[3] for e in drain(in_place_bfs(words, plan))} == bfs_depths(arcs, plan)
    assert drain(InPlaceDfs(words, plan)) == dfs_events(arcs, plan)
    assert words[:9].tolist() == head


@pytest.mark.parametrize("make", [InPlaceDfs, in_place_bfs])
def test_a_step_returns_after_its_work_even_with_nothing_to_report(make):
    n = 300
    words = to_buffer([[], list(range(1, n + 1)), *[[]] * n])
    walker, out, steps = make(words, make_plan([1], blocked=range(2, n + 1))), new_events(999), 0
    while not walker.done:
        walker.step(out, 10)
        steps += 1
    assert n // 12 <= steps <= n // 5


def test_a_vertex_at_the_depth_limit_is_finished():
    words = to_buffer([[], [2], [3], [4], [5], []])
    events = drain(InPlaceDfs(words, make_plan([1], max_depth=2, kinds=1 << FINISH)))
    assert [v for kind, v, _, _ in events if kind == FINISH] == [3, 2, 1]
