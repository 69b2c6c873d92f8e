"""The tuned and read-only kernels against the textbook and NetworkX."""

import collections
import copy
import itertools
import os
import random
import subprocess
import sys

import networkx as nx
import numba
import numpy as np
import pytest

from tests.buffers import (
    edges_of,
    every_graph,
    random_graph,
    symmetric,
    to_buffer,
    to_view,
    transposed,
)
from tests.oracle import (
    EVERY_KIND,
    bfs_depths,
    check_bfs,
    dfs_events,
    drain,
    make_plan,
    random_plan,
)
from traceless_server.kernels import rows, shifted
from traceless_server.kernels.bfs import choice, frontier, levels, scouts, thick
from traceless_server.kernels.bfs.walker import Bfs
from traceless_server.kernels.bitmaps import LONG
from traceless_server.kernels.dfs import path
from traceless_server.kernels.dfs.walker import Dfs
from traceless_server.kernels.events import (
    DISCOVER,
    FINISH,
    IN_PLACE,
    MIN_ROOM,
    OUTSIDE,
    UNLIMITED,
    Home,
    new_events,
)
from traceless_server.kernels.rows import rows_of
from traceless_server.kernels.team import Team

COMPILED = not numba.config.DISABLE_JIT
ROUNDS = 600 if COMPILED else 60
both_widths = pytest.mark.parametrize(
    "dtype", [np.uint32, pytest.param(np.uint64, marks=pytest.mark.slow)]
)


def sweep(value):
    return pytest.param(value, marks=pytest.mark.sweep)


class Shelf(collections.deque):
    pop_newest, pop_oldest = collections.deque.pop, collections.deque.popleft

    def append(self, columns):
        super().append(copy.deepcopy(columns))


def bfs(words, plan, home, other=None, both=False, team=None):
    return Bfs(to_view(words, other, plan.scope, both=both), plan, home, team or Team())


def dfs(words, plan, home, other=None, both=False):
    return Dfs(to_view(words, other, plan.scope, both=both), plan, home, Shelf())


def in_place_bfs(words, plan):
    return bfs(words, plan, IN_PLACE)


def in_place_dfs(words, plan):
    return dfs(words, plan, IN_PLACE)


@pytest.fixture(autouse=True)
def short_stack(monkeypatch):
    """A path of four vertices is then already parked, and one of eight goes to the shelf."""
    monkeypatch.setattr(path, "SPAN", 2)
    monkeypatch.setattr(path, "BLOCK", 2)
    monkeypatch.setattr(path, "SHELVED_BLOCK", 4)


def one_step(walker, room, work=UNLIMITED):
    out = new_events(room)
    count = walker.step(out, work)
    return list(zip(*(column[:count].tolist() for column in out), strict=True))


def run_small(search, words, other, plan, room=128):
    walker = search(words, plan, Home(room), other, both=len(other) > 0)
    return one_step(walker, room), walker.done


def against_networkx(arcs, words):
    graph = nx.DiGraph(edges_of(arcs))
    graph.add_nodes_from(range(1, len(arcs)))
    events = drain(in_place_dfs(words, make_plan([1], kinds=1 << FINISH)))
    assert [e[1] for e in events if e[0] == DISCOVER] == list(nx.dfs_preorder_nodes(graph, 1))
    assert [e[1] for e in events if e[0] == FINISH] == list(nx.dfs_postorder_nodes(graph, 1))
    depths = {e[1]: e[3] for e in drain(in_place_bfs(words, make_plan([1])))}
    assert depths == nx.single_source_shortest_path_length(graph, 1)


@pytest.mark.parametrize("n", [1, 2, 3, sweep(4)] if COMPILED else [1, 2, 3])
@pytest.mark.slow
def test_every_small_graph(n):
    whole, plain = make_plan(kinds=EVERY_KIND), make_plan()
    for arcs in every_graph(n):
        words = to_buffer(arcs)
        before, none = words.tobytes(), words[:0]
        against_networkx(arcs, words)
        expected = dfs_events(arcs, whole)
        assert drain(in_place_dfs(words, whole)) == expected
        assert drain(dfs(words, whole, OUTSIDE)) == expected
        two_way = dfs(words, whole, IN_PLACE, to_buffer(transposed(arcs)), both=True)
        assert drain(two_way) == dfs_events(symmetric(arcs), whole)
        check_bfs(arcs, whole, drain(in_place_bfs(words, whole)))
        check_bfs(arcs, plain, drain(bfs(words, plain, OUTSIDE)))
        check_bfs(arcs, plain, run_small(bfs, words, none, plain)[0])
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


@pytest.mark.parametrize("make", [in_place_dfs, in_place_bfs])
@pytest.mark.parametrize("n", [1, 2, 3] if COMPILED else [2])
def test_small_graphs_abandoned_anywhere(n, make):
    plan = make_plan(kinds=EVERY_KIND)
    for arcs in every_graph(n):
        words = to_buffer(arcs)
        assert_restores_after_every_step(lambda words=words: make(words, plan), words)


@pytest.mark.sweep
def test_graphs_of_four_vertices_abandoned_anywhere():
    """One walk a graph: at each stop, restore it, compare, and put the marks back to go on."""
    plan, out = make_plan(kinds=EVERY_KIND), new_events(MIN_ROOM)
    for arcs in itertools.islice(every_graph(4), 0, None, 1 if COMPILED else 997):
        words = to_buffer(arcs)
        before, walker = words.tobytes(), in_place_dfs(words, plan)
        while not walker.done:
            walker.step(out, 1)
            twin, marks = copy.copy(walker), words.copy()
            twin.restore()
            assert words.tobytes() == before
            words[:] = marks


@both_widths
@pytest.mark.parametrize("make", [in_place_dfs, in_place_bfs])
def test_deep_graphs_abandoned_anywhere(dtype, make):
    rng = random.Random(1)
    for _ in range(ROUNDS // 60):
        arcs = random_graph(rng, 48, degrees=(1, 2, 3, 4))
        words, plan = to_buffer(arcs, dtype), random_plan(rng, 48)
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
        for both in (False, True):
            other = to_buffer(transposed(arcs), dtype) if both else words[:0]
            walked = symmetric(arcs) if both else arcs
            expected = dfs_events(walked, plan)
            for home in (OUTSIDE, IN_PLACE):
                assert drain(dfs(words, plan, home, other, both), *pace) == expected
            if both:
                drain(
                    dfs(words, plan, IN_PLACE, other, both),
                    MIN_ROOM,
                    1,
                    steps=rng.randint(1, 3 * n),
                )
                assert other.tobytes() == to_buffer(transposed(arcs), dtype).tobytes()
            start, done = run_small(dfs, words, other, plan)
            assert start == (expected if done else expected[: len(start)])
            events = drain(bfs(words, plan, IN_PLACE, other, both), *pace)
            check_bfs(walked, plan, events)
            start, done = run_small(bfs, words, other, plan)
            assert start == (events if done else events[: len(start)])
        assert words.tobytes() == before


@both_widths
@pytest.mark.parametrize("in_arcs", ["none", "transpose", "itself", "both"])
@pytest.mark.parametrize("rounds", [2, sweep(12)] if COMPILED else [1])
@pytest.mark.slow
def test_thick_levels_with_colours_inside_the_buffer(dtype, in_arcs, rounds, monkeypatch):
    monkeypatch.setattr(frontier, "QUEUE", 128)
    monkeypatch.setattr(thick, "SHARE", 256)
    monkeypatch.setattr(thick, "HAUL", scouts.LEAST_ROOM)
    rng, sweeps = random.Random(3), 0
    for round_ in range(rounds):
        n = rng.randint(4200, 9000) if COMPILED else 4200
        arcs = random_graph(rng, n, degrees=(0, 1, 2, 3, 9))
        arcs = symmetric(arcs) if in_arcs == "itself" else arcs
        words = to_buffer(arcs, dtype)
        other = {"none": words[:0], "transpose": to_buffer(transposed(arcs), dtype)}
        plan = random_plan(rng, n) if round_ % 2 else make_plan()
        before, streams = words.tobytes(), []
        other["both"], both = other["transpose"], in_arcs == "both"
        for home, threads in (IN_PLACE, 1), (OUTSIDE, 1), (IN_PLACE, 4):
            ways = home, other.get(in_arcs, words), both, Team(threads)
            walker = bfs(words, plan, *ways)
            streams.append(drain(walker, rng.choice([4, 70, 5000]), rng.choice([1, 50, 10**6])))
            sweeps += walker._state[levels.SWEEPS]
            drain(bfs(words, plan, *ways), 300, steps=rng.randint(1, 20))
            assert words.tobytes() == before
        check_bfs(symmetric(arcs) if both else arcs, plan, streams[0])
        assert streams[0] == streams[1] == streams[2]
    assert (sweeps > 0) == (in_arcs != "none")


@both_widths
def test_the_freed_bits_hold_the_colours_of_all_but_tiny_graphs(dtype, monkeypatch):
    monkeypatch.undo()
    for n in [*range(512, 1100, 1 if COMPILED else 97), 4095, 4096, 4097]:
        words = to_buffer([[]] * (n + 1), dtype)
        _, freed = shifted.pack(rows_of(words))
        assert np.shares_memory(freed, words)
        assert len(freed) >= choice.cells_needed(n)
        if n >= 1024:
            walker = in_place_dfs(words := to_buffer([[]] * (n + 1), dtype), make_plan())
            walker.step(new_events(MIN_ROOM), 1)
            assert np.shares_memory(walker._search.path.checkpoints, words)


@both_widths
def test_the_table_is_packed_alike_on_any_number_of_threads(dtype, monkeypatch):
    monkeypatch.setattr(shifted, "LEAST_SHARE", 3)
    rng, team = random.Random(4), Team(3)
    for n in (1, 2, 90, 91, 700, 2001):
        words = to_buffer(random_graph(rng, n), dtype)
        before, alone = words.tobytes(), words.copy()
        packed = shifted.pack(rows_of(words), team)[0]
        with monkeypatch.context() as single_wave:
            single_wave.setattr(shifted, "LEAST_SHARE", n)
            shifted.pack(rows_of(alone))
        assert words.tobytes() == alone.tobytes()
        shifted.unpack(packed, team)
        assert words.tobytes() == before


@both_widths
@pytest.mark.parametrize(("span", "block"), [(2, 2), (1, 4), (4, 16)])
@pytest.mark.parametrize("sweeps", [False, True])
def test_a_deep_path_through_long_arrays(dtype, span, block, sweeps, monkeypatch):
    """Far down, most heads are seen, so the arc that is taken lies deep in its array."""
    monkeypatch.setattr(path, "SPAN", span)
    monkeypatch.setattr(path, "BLOCK", block)
    monkeypatch.setattr(path, "_WORDS_FOR_A_FLAG", 10**6 * sweeps)
    rng = random.Random(5)
    for _ in range(ROUNDS // 60):
        arcs = random_graph(rng, 150, degrees=(1, 2, LONG - 1, LONG, LONG + 1, 70, 140))
        words, plan = to_buffer(arcs, dtype), random_plan(rng, 150)._replace(max_depth=UNLIMITED)
        before, pace = words.tobytes(), (rng.choice([4, 999]), rng.choice([1, 20, UNLIMITED]))
        assert drain(in_place_dfs(words, plan), *pace) == dfs_events(arcs, plan)
        drain(in_place_dfs(words, plan), 8, steps=rng.randint(1, 30))
        other = to_buffer(transposed(arcs), dtype)
        two_ways = dfs(words, plan, IN_PLACE, other, both=True)
        assert drain(two_ways, *pace) == dfs_events(symmetric(arcs), plan)
        drain(dfs(words, plan, IN_PLACE, other, both=True), 8, steps=rng.randint(1, 30))
        assert words.tobytes() == before
        assert other.tobytes() == to_buffer(transposed(arcs), dtype).tobytes()


def through_the_homes(rng, make, longest_stay):
    """Take each walk up in the next home after a random number of steps. Return its events."""
    events, walker = [], None
    for home in [Home(16), Home(64), OUTSIDE, IN_PLACE]:
        if home.in_place or rng.random() < 0.8:
            walker = make(home, walker)
            for _ in range(UNLIMITED if home.in_place else rng.randint(1, longest_stay)):
                room = home.hashed - len(events) if home.hashed else rng.choice([4, 9, 300])
                events += one_step(walker, room, rng.choice([1, 7, 200]))
                if walker.done:
                    walker.restore()
                    return events
            walker.restore()
    raise AssertionError


@both_widths
@pytest.mark.parametrize("both", [False, True])
def test_a_walk_goes_on_in_the_next_home(dtype, both, monkeypatch):
    monkeypatch.setattr(frontier, "QUEUE", 128)
    monkeypatch.setattr(thick, "SHARE", 128)
    rng, team = random.Random(7), Team(3)
    for _ in range(ROUNDS // 10):
        n = rng.choice([5, 90, 900])
        arcs = random_graph(rng, n, rng.choice([(0, 1, 1, 2, 3), (1, 2, 5, LONG + 2)]))
        words, other, plan = (
            to_buffer(arcs, dtype),
            to_buffer(transposed(arcs), dtype),
            random_plan(rng, n),
        )
        view, shelf = to_view(words, other, plan.scope, both=both), Shelf()
        walked, before = symmetric(arcs) if both else arcs, words.tobytes() + other.tobytes()

        def next_dfs(home, last, view=view, plan=plan, shelf=shelf):
            return Dfs(view, plan, home, shelf, team, last)

        def next_bfs(home, last, view=view, plan=plan):
            return Bfs(view, plan, home, team, last)

        assert through_the_homes(rng, next_dfs, n // 3) == dfs_events(walked, plan)
        check_bfs(walked, plan, through_the_homes(rng, next_bfs, n // 20 + 1))
        assert words.tobytes() + other.tobytes() == before


@pytest.mark.skipif(COMPILED, reason="it replaces a function that is compiled into the kernels")
@pytest.mark.parametrize("both", [False, True])
def test_rows_may_come_in_short_pieces(both, monkeypatch):
    """As those of another encoding would: a few heads at a time, in a window that is reused."""
    rng, whole = random.Random(8), rows.piece
    windows = collections.defaultdict(lambda: np.zeros(99, np.uint32))

    def piece(of, p, end):
        window, size = windows[id(of.words)], min(end - p, rng.choice([1, 3, 40]))
        window[:] = 0
        window[5 : 5 + size] = of.words[p : p + size]
        return window, 5, 5 + size

    for module in list(sys.modules.values()):
        if vars(module).get("piece") is whole:
            monkeypatch.setattr(module, "piece", piece)
    for _ in range(6):
        arcs = random_graph(rng, 300, (0, 1, 2, 3, 5, 60))
        words, other, plan = to_buffer(arcs), to_buffer(transposed(arcs)), random_plan(rng, 300)
        walked = symmetric(arcs) if both else arcs
        assert drain(dfs(words, plan, IN_PLACE, other, both)) == dfs_events(walked, plan)
        check_bfs(walked, plan, drain(bfs(words, plan, IN_PLACE, other, both)))
    assert windows


@both_widths
def test_every_way_down_gives_the_order_of_the_textbook(dtype):
    """Levels of some hundred vertices are scouted, unless they are regular or their arrays long."""
    rng, n, phases = random.Random(6), 1500, set()
    lattice = [[], *([v for v in (u + 1, u + 101, u + 203) if v <= n] for u in range(1, n + 1))]
    shapes = [(0, 1, 3, 9), (1, 2, 15, 16, 17, 40), (0, 1, 2, 1200), (200,)][: 4 if COMPILED else 2]
    for arcs in [lattice, *(random_graph(rng, n, degrees) for degrees in shapes)]:
        words, plan = to_buffer(arcs, dtype), make_plan(range(1, 100))
        expected, done = run_small(bfs, words, words[:0], plan, room=2 * n)
        walker, out = in_place_bfs(words, plan), new_events(16)
        while not walker.done:
            walker.step(out, 50)
            phases.add(walker._state[levels.PHASE])
        walker.restore()
        for pace in (5, 7), (300, UNLIMITED):
            assert done and drain(in_place_bfs(words, plan), *pace) == expected
    assert {levels.QUEUED, levels.SCOUTED} <= phases


def test_in_arcs_are_left_alone_where_few_unseen_vertices_would_find_a_parent():
    """A level with many arcs that all lead back, in front of a long and dense rest."""
    level, rest = range(2, 202), range(202, 1202)
    arcs = [[], list(level), *([*level, 202] for _ in level)]
    arcs += [list(range(v + 1, min(v + 60, rest.stop))) for v in rest]
    words, in_arcs = to_buffer(arcs), to_buffer(transposed(arcs))
    walker = bfs(words, make_plan([1]), IN_PLACE, in_arcs)
    check_bfs(arcs, make_plan([1]), drain(walker))
    assert walker._state[levels.SWEEPS] == 0


@pytest.mark.sweep
@pytest.mark.skipif(not COMPILED, reason="needs the JIT")
def test_the_scouts_on_a_processor_without_vector_gathers(tmp_path):
    own = f"{__file__}::{test_every_way_down_gives_the_order_of_the_textbook.__name__}[uint32]"
    env = os.environ | {"NUMBA_CPU_NAME": "generic", "TRACELESS_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-m", "pytest", "-q", own], env=env, check=True)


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
    assert drain(in_place_dfs(words, plan)) == dfs_events(arcs, plan)
    assert words[:9].tolist() == head


@pytest.mark.parametrize("make", [in_place_dfs, in_place_bfs])
def test_a_step_returns_after_its_work_even_with_nothing_to_report(make, monkeypatch):
    monkeypatch.setattr(frontier, "QUEUE", 128)
    n = 300
    words = to_buffer([[], list(range(1, n + 1)), *[[]] * n])
    walker, out, steps = make(words, make_plan([1], blocked=range(2, n + 1))), new_events(999), 0
    while not walker.done:
        walker.step(out, 10)
        steps += 1
    assert n // 12 <= steps <= n // 5


def test_a_vertex_at_the_depth_limit_is_finished():
    words = to_buffer([[], [2], [3], [4], [5], []])
    events = drain(in_place_dfs(words, make_plan([1], max_depth=2, kinds=1 << FINISH)))
    assert [v for kind, v, _, _ in events if kind == FINISH] == [3, 2, 1]
