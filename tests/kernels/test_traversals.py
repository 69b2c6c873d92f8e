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

from tests import gap_rows
from tests.buffers import (
    COMPACT,
    PLAIN,
    WIDE,
    WIDE_COMPACT,
    adjacency,
    edges_of,
    every_graph,
    random_graph,
    symmetric,
    to_rows,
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
from traceless_server.kernels import gaps, machine, shifted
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
from traceless_server.store.graph.shape import compact_words

COMPILED = not numba.config.DISABLE_JIT
ROUNDS = 600 if COMPILED else 60


def sweep(value):
    return pytest.param(value, marks=pytest.mark.sweep)


narrow_forms = pytest.mark.parametrize("form", [PLAIN, COMPACT], ids=str)
every_form = pytest.mark.parametrize(
    "form",
    [PLAIN, COMPACT, pytest.param(WIDE, marks=pytest.mark.slow), sweep(WIDE_COMPACT)],
    ids=str,
)


def rounds_for(form, share=1):
    """Compact rows take longer to make, and to read with the JIT off."""
    return max(ROUNDS // share // (4 if form.compact else 1), 1)


class Shelf(collections.deque):
    pop_newest, pop_oldest = collections.deque.pop, collections.deque.popleft

    def append(self, columns):
        super().append(copy.deepcopy(columns))


def bfs(rows, plan, home, other=None, both=False, team=None):
    return Bfs(to_view(rows, other, plan.scope, both=both), plan, home, team or Team())


def dfs(rows, plan, home, other=None, both=False):
    return Dfs(to_view(rows, other, plan.scope, both=both), plan, home, Shelf())


def in_place_bfs(rows, plan):
    return bfs(rows, plan, IN_PLACE)


def in_place_dfs(rows, plan):
    return dfs(rows, plan, IN_PLACE)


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


def run_small(search, rows, other, plan, room=128):
    walker = search(rows, plan, Home(room), other, both=other is not None)
    return one_step(walker, room), walker.done


def against_networkx(arcs, rows):
    graph = nx.DiGraph(edges_of(arcs))
    graph.add_nodes_from(range(1, len(arcs)))
    events = drain(in_place_dfs(rows, make_plan([1], kinds=1 << FINISH)))
    assert [e[1] for e in events if e[0] == DISCOVER] == list(nx.dfs_preorder_nodes(graph, 1))
    assert [e[1] for e in events if e[0] == FINISH] == list(nx.dfs_postorder_nodes(graph, 1))
    depths = {e[1]: e[3] for e in drain(in_place_bfs(rows, make_plan([1])))}
    assert depths == nx.single_source_shortest_path_length(graph, 1)


@pytest.mark.parametrize("n", [1, 2, 3, sweep(4)] if COMPILED else [1, 2, 3])
@narrow_forms
@pytest.mark.slow
def test_every_small_graph(form, n):
    whole, plain = make_plan(kinds=EVERY_KIND), make_plan()
    stride = 5 if form.compact and n == 3 and not COMPILED else 1
    for arcs in itertools.islice(every_graph(n), 0, None, stride):
        rows = to_rows(arcs, form)
        before = rows.words.tobytes()
        against_networkx(arcs, rows)
        expected = dfs_events(arcs, whole)
        assert drain(in_place_dfs(rows, whole)) == expected
        assert drain(dfs(rows, whole, OUTSIDE)) == expected
        two_way = dfs(rows, whole, IN_PLACE, to_rows(transposed(arcs), form), both=True)
        assert drain(two_way) == dfs_events(symmetric(arcs), whole)
        check_bfs(arcs, whole, drain(in_place_bfs(rows, whole)))
        check_bfs(arcs, plain, drain(bfs(rows, plain, OUTSIDE)))
        check_bfs(arcs, plain, run_small(bfs, rows, None, plain)[0])
        assert rows.words.tobytes() == before


def assert_restores_after_every_step(make, rows):
    """With room for one move and work for one arc, the walk stops at each state it has."""
    before, out = rows.words.tobytes(), new_events(MIN_ROOM)
    for steps in itertools.count():
        walker = make()
        for _ in range(steps):
            walker.step(out, 1)
        done = walker.done
        walker.restore()
        walker.restore()
        assert rows.words.tobytes() == before
        if done:
            return


@pytest.mark.parametrize("make", [in_place_dfs, in_place_bfs])
@pytest.mark.parametrize("n", [1, 2, 3] if COMPILED else [2])
@narrow_forms
def test_small_graphs_abandoned_anywhere(form, n, make):
    plan = make_plan(kinds=EVERY_KIND)
    for arcs in every_graph(n):
        rows = to_rows(arcs, form)
        assert_restores_after_every_step(lambda rows=rows: make(rows, plan), rows)


@pytest.mark.sweep
@narrow_forms
def test_graphs_of_four_vertices_abandoned_anywhere(form):
    """One walk a graph: at each stop, restore it, compare, and put the marks back to go on."""
    plan, out = make_plan(kinds=EVERY_KIND), new_events(MIN_ROOM)
    for arcs in itertools.islice(every_graph(4), 0, None, 1 if COMPILED else 997):
        rows = to_rows(arcs, form)
        before, walker = rows.words.tobytes(), in_place_dfs(rows, plan)
        while not walker.done:
            walker.step(out, 1)
            twin, marks = copy.copy(walker), rows.words.copy()
            twin.restore()
            assert rows.words.tobytes() == before
            rows.words[:] = marks


@every_form
@pytest.mark.parametrize("make", [in_place_dfs, in_place_bfs])
def test_deep_graphs_abandoned_anywhere(form, make):
    rng = random.Random(1)
    for _ in range(rounds_for(form, 60)):
        arcs = random_graph(rng, 48, degrees=(1, 2, 3, 4))
        rows, plan = to_rows(arcs, form), random_plan(rng, 48)
        assert_restores_after_every_step(lambda r=rows, p=plan: make(r, p), rows)


@every_form
def test_random_graphs_and_plans(form):
    rng = random.Random(2)
    for _ in range(rounds_for(form)):
        n = rng.randint(1, 90)
        arcs = random_graph(rng, n, rng.choice([(0, 0, 1, 1, 1, 2, 3, 6), (0, 1, 1), (1, 2, 4)]))
        rows, plan = to_rows(arcs, form), random_plan(rng, n)
        before, pace = rows.words.tobytes(), (rng.choice([4, 5, 99]), rng.choice([1, 3, UNLIMITED]))
        against_networkx(arcs, rows)
        for both in (False, True):
            other = to_rows(transposed(arcs), form) if both else None
            walked = symmetric(arcs) if both else arcs
            expected = dfs_events(walked, plan)
            for home in (OUTSIDE, IN_PLACE):
                assert drain(dfs(rows, plan, home, other, both), *pace) == expected
            if both:
                drain(
                    dfs(rows, plan, IN_PLACE, other, both),
                    MIN_ROOM,
                    1,
                    steps=rng.randint(1, 3 * n),
                )
                assert other.words.tobytes() == to_rows(transposed(arcs), form).words.tobytes()
            start, done = run_small(dfs, rows, other, plan)
            assert start == (expected if done else expected[: len(start)])
            events = drain(bfs(rows, plan, IN_PLACE, other, both), *pace)
            check_bfs(walked, plan, events)
            start, done = run_small(bfs, rows, other, plan)
            assert start == (events if done else events[: len(start)])
        assert rows.words.tobytes() == before


@pytest.mark.parametrize(
    ("form", "in_arcs"),
    [
        pytest.param(form, in_arcs, marks=[pytest.mark.sweep] * is_costly)
        for form in (PLAIN, WIDE, COMPACT, WIDE_COMPACT)
        for in_arcs in ("none", "transpose", "itself", "both")
        for is_costly in [
            form == WIDE_COMPACT or (form.compact and not COMPILED and in_arcs != "itself")
        ]
    ],
    ids=str,
)
@pytest.mark.parametrize("rounds", [2, sweep(12)] if COMPILED else [1])
@pytest.mark.slow
def test_thick_levels_with_colours_inside_the_buffer(form, in_arcs, rounds, monkeypatch):
    monkeypatch.setattr(frontier, "QUEUE", 128)
    monkeypatch.setattr(thick, "SHARE", 256)
    monkeypatch.setattr(thick, "HAUL", scouts.LEAST_ROOM)
    rng, sweeps = random.Random(3), 0
    for round_ in range(rounds):
        n = rng.randint(4200, 9000) if COMPILED else 4200
        arcs = random_graph(rng, n, degrees=(0, 1, 2, 3, 9))
        arcs = symmetric(arcs) if in_arcs == "itself" else arcs
        rows = to_rows(arcs, form)
        other = {"none": None, "transpose": to_rows(transposed(arcs), form)}
        plan = random_plan(rng, n) if round_ % 2 else make_plan()
        before, streams = rows.words.tobytes(), []
        other["both"], both = other["transpose"], in_arcs == "both"
        for home, threads in (IN_PLACE, 1), (OUTSIDE, 1), (IN_PLACE, 4):
            ways = home, other.get(in_arcs, rows), both, Team(threads)
            walker = bfs(rows, plan, *ways)
            streams.append(drain(walker, rng.choice([4, 70, 5000]), rng.choice([1, 50, 10**6])))
            sweeps += walker._state[levels.SWEEPS]
            drain(bfs(rows, plan, *ways), 300, steps=rng.randint(1, 20))
            assert rows.words.tobytes() == before
        check_bfs(symmetric(arcs) if both else arcs, plan, streams[0])
        assert streams[0] == streams[1] == streams[2]
    assert (sweeps > 0) == (in_arcs != "none")


@every_form
def test_the_freed_bits_hold_the_colours_of_all_but_tiny_graphs(form, monkeypatch):
    monkeypatch.undo()
    for n in [*range(512, 1100, 1 if COMPILED and not form.compact else 97), 4095, 4096, 4097]:
        rows = to_rows([[]] * (n + 1), form)
        _, freed = shifted.pack(rows)
        assert np.shares_memory(freed, rows.words)
        assert len(freed) >= choice.cells_needed(n)
        if n >= 1024:
            walker = in_place_dfs(rows := to_rows([[]] * (n + 1), form), make_plan())
            walker.step(new_events(MIN_ROOM), 1)
            assert np.shares_memory(walker._search.path.checkpoints, rows.words)


@every_form
def test_the_table_is_packed_alike_on_any_number_of_threads(form, monkeypatch):
    monkeypatch.setattr(shifted, "LEAST_SHARE", 3)
    rng, team = random.Random(4), Team(3)
    for n in (1, 2, 90, 91, 700, 2001):
        rows = to_rows(random_graph(rng, n), form)
        before, alone = rows.words.tobytes(), rows.words.copy()
        packed = shifted.pack(rows, team)[0]
        with monkeypatch.context() as single_wave:
            single_wave.setattr(shifted, "LEAST_SHARE", n)
            shifted.pack(rows_of(alone))
        assert rows.words.tobytes() == alone.tobytes()
        shifted.unpack(packed, team)
        assert rows.words.tobytes() == before


@every_form
@pytest.mark.parametrize(("span", "block"), [(2, 2), (1, 4), (4, 16)])
@pytest.mark.parametrize("sweeps", [False, True])
@pytest.mark.one_case_in(2)
def test_a_deep_path_through_long_arrays(form, span, block, sweeps, monkeypatch):
    """Far down, most heads are seen, so the arc that is taken lies deep in its array."""
    monkeypatch.setattr(path, "SPAN", span)
    monkeypatch.setattr(path, "BLOCK", block)
    monkeypatch.setattr(path, "_WORDS_FOR_A_FLAG", 10**6 * sweeps)
    rng = random.Random(5)
    for _ in range(rounds_for(form, 60)):
        arcs = random_graph(rng, 150, degrees=(1, 2, LONG - 1, LONG, LONG + 1, 70, 140))
        rows, plan = to_rows(arcs, form), random_plan(rng, 150)._replace(max_depth=UNLIMITED)
        before, pace = rows.words.tobytes(), (rng.choice([4, 999]), rng.choice([1, 20, UNLIMITED]))
        assert drain(in_place_dfs(rows, plan), *pace) == dfs_events(arcs, plan)
        drain(in_place_dfs(rows, plan), 8, steps=rng.randint(1, 30))
        other = to_rows(transposed(arcs), form)
        two_ways = dfs(rows, plan, IN_PLACE, other, both=True)
        assert drain(two_ways, *pace) == dfs_events(symmetric(arcs), plan)
        drain(dfs(rows, plan, IN_PLACE, other, both=True), 8, steps=rng.randint(1, 30))
        assert rows.words.tobytes() == before
        assert other.words.tobytes() == to_rows(transposed(arcs), form).words.tobytes()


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


@every_form
@pytest.mark.parametrize("both", [False, True])
def test_a_walk_goes_on_in_the_next_home(form, both, monkeypatch):
    monkeypatch.setattr(frontier, "QUEUE", 128)
    monkeypatch.setattr(thick, "SHARE", 128)
    rng, team = random.Random(7), Team(3)
    for _ in range(rounds_for(form, 10)):
        n = rng.choice([5, 90, 900])
        arcs = random_graph(rng, n, rng.choice([(0, 1, 1, 2, 3), (1, 2, 5, LONG + 2)]))
        rows, other, plan = (
            to_rows(arcs, form),
            to_rows(transposed(arcs), form),
            random_plan(rng, n),
        )
        view, shelf = to_view(rows, other, plan.scope, both=both), Shelf()
        walked, before = (
            symmetric(arcs) if both else arcs,
            rows.words.tobytes() + other.words.tobytes(),
        )

        def next_dfs(home, last, view=view, plan=plan, shelf=shelf):
            return Dfs(view, plan, home, shelf, team, last)

        def next_bfs(home, last, view=view, plan=plan):
            return Bfs(view, plan, home, team, last)

        assert through_the_homes(rng, next_dfs, n // 3) == dfs_events(walked, plan)
        check_bfs(walked, plan, through_the_homes(rng, next_bfs, n // 20 + 1))
        assert rows.words.tobytes() + other.words.tobytes() == before


@pytest.mark.skipif(COMPILED, reason="it replaces a function that is compiled into the kernels")
@pytest.mark.parametrize("leaves", [300, 1200])
def test_a_dfs_that_keeps_coming_back_to_a_hub_decodes_a_linear_number_of_heads(
    leaves, monkeypatch
):
    """A return costs a block at worst, and most cost nothing. It never costs the hub's row."""
    decoded, whole = [], machine.sum_gaps

    def counted(octets, first, width, count, *others):
        decoded.append(count)
        return whole(octets, first, width, count, *others)

    for module in list(sys.modules.values()):
        if vars(module).get("sum_gaps") is whole:
            monkeypatch.setattr(module, "sum_gaps", counted)
    arcs, plan = [[], list(range(2, leaves + 2)), *[[1]] * leaves], make_plan(kinds=1 << FINISH)
    assert drain(in_place_dfs(to_rows(arcs, COMPACT), plan)) == dfs_events(arcs, plan)
    assert 2 * leaves <= sum(decoded) <= 2 * leaves + leaves * gaps.BLOCK // 8


@pytest.mark.parametrize(
    "form", [COMPACT, sweep(WIDE_COMPACT) if COMPILED else WIDE_COMPACT], ids=str
)
@pytest.mark.parametrize("both", [False, True])
@pytest.mark.parametrize("sweeps", [False, True])
def test_a_cursor_is_parked_at_the_last_head_of_a_row_or_beyond(form, both, sweeps, monkeypatch):
    """A path ends in hubs, whose other heads are all seen. In both directions it runs backwards."""
    monkeypatch.setattr(path, "_WORDS_FOR_A_FLAG", 10**6 * sweeps)
    degrees = [*[1] * 260, 2, 3, 4, 7, 8, 127, 128, 129, 256, 257, *[1] * 6]
    edges = [(v + 1, v) if both else (v, v + 1) for v in range(1, len(degrees) + 1)]
    edges += [
        (u, v)
        for u, degree in enumerate(degrees, 1)
        for v in range(u - degree, u - 1)
        if degree > 1
    ]
    arcs = adjacency(len(degrees) + 1, edges)
    rows, other = to_rows(arcs, form), to_rows(transposed(arcs), form)
    before, plan = (rows.words.tobytes(), other.words.tobytes()), make_plan([1], kinds=1 << FINISH)
    expected = dfs_events(symmetric(arcs) if both else arcs, plan)
    assert drain(dfs(rows, plan, IN_PLACE, other, both)) == expected
    walker, at_rest = dfs(rows, make_plan([1]), IN_PLACE, other, both), rows.compact.octets.copy()
    while not walker.done:
        walker.step(new_events(999), UNLIMITED)
    assert (rows.compact.octets != at_rest).any()
    walker.restore()
    assert (rows.words.tobytes(), other.words.tobytes()) == before


@every_form
def test_every_way_down_gives_the_order_of_the_textbook(form):
    """Levels of some hundred vertices are scouted, unless they are regular or their arrays long."""
    rng, n, phases = random.Random(6), 1500, set()
    lattice = [[], *([v for v in (u + 1, u + 101, u + 203) if v <= n] for u in range(1, n + 1))]
    shapes = [(0, 1, 3, 9), (1, 2, 15, 16, 17, 40), (0, 1, 2, 1200), (200,)][: 4 if COMPILED else 2]
    for arcs in [lattice, *(random_graph(rng, n, degrees) for degrees in shapes)]:
        rows, plan = to_rows(arcs, form), make_plan(range(1, 100))
        expected, done = run_small(bfs, rows, None, plan, room=2 * n)
        walker, out = in_place_bfs(rows, plan), new_events(16)
        while not walker.done:
            walker.step(out, 50)
            phases.add(walker._state[levels.PHASE])
        walker.restore()
        for pace in (5, 7), (300, UNLIMITED):
            assert done and drain(in_place_bfs(rows, plan), *pace) == expected
    assert {levels.QUEUED, levels.SCOUTED} <= phases


def test_in_arcs_are_left_alone_where_few_unseen_vertices_would_find_a_parent():
    """A level with many arcs that all lead back, in front of a long and dense rest."""
    level, rest = range(2, 202), range(202, 1202)
    arcs = [[], list(level), *([*level, 202] for _ in level)]
    arcs += [list(range(v + 1, min(v + 60, rest.stop))) for v in rest]
    rows, in_arcs = to_rows(arcs), to_rows(transposed(arcs))
    walker = bfs(rows, make_plan([1]), IN_PLACE, in_arcs)
    check_bfs(arcs, make_plan([1]), drain(walker))
    assert walker._state[levels.SWEEPS] == 0


@pytest.mark.sweep
@pytest.mark.skipif(not COMPILED, reason="needs the JIT")
def test_the_scouts_on_a_processor_without_vector_gathers(tmp_path):
    own = f"{__file__}::{test_every_way_down_gives_the_order_of_the_textbook.__name__}[4]"
    env = os.environ | {"NUMBA_CPU_NAME": "generic", "TRACELESS_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-m", "pytest", "-q", own], env=env, check=True)


@narrow_forms
def test_a_table_with_several_regions(form):
    """Vertices 2, 4 and 6 own huge rows that the walk never reads, so their pages stay unused."""
    huge = {2: 2**28, 4: 2**29 + 5, 6: 2**31 + 2**29 if form.compact else 2**28}
    arcs, rng = (
        [[], [3], [], [1, 5], [], [7], [], [1, 3, 8], [9], [10], [1, 11], [12], []],
        random.Random(8),
    )
    n, stored = len(arcs) - 1, arcs[1:]
    if form.compact:
        stored = [list(gap_rows.encode_row(rng, v, heads)) for v, heads in enumerate(stored, 1)]
    sizes = [huge.get(v, len(row)) for v, row in enumerate(stored, 1)]
    *table, end = itertools.accumulate(sizes, initial=0 if form.compact else n + 2)
    words = np.zeros(compact_words(n, end, 4) if form.compact else end, np.uint32)
    words[: n + 2] = head = [n, *table, len(words) - n - 2]
    rows = rows_of(words).as_compact(end, 2**30) if form.compact else rows_of(words)
    items = rows.compact.octets if form.compact else words
    for start, row in zip(table, stored, strict=True):
        items[start : start + len(row)] = row
    plan = make_plan([1], kinds=1 << FINISH)
    assert {e[1]: e[3] for e in drain(in_place_bfs(rows, plan))} == bfs_depths(arcs, plan)
    assert drain(in_place_dfs(rows, plan)) == dfs_events(arcs, plan)
    assert words[: n + 2].tolist() == head
    assert [
        items[at:][: len(row)].tolist() for at, row in zip(table, stored, strict=True)
    ] == stored


@pytest.mark.parametrize("make", [in_place_dfs, in_place_bfs])
@narrow_forms
def test_a_step_returns_after_its_work_even_with_nothing_to_report(form, make, monkeypatch):
    monkeypatch.setattr(frontier, "QUEUE", 128)
    n = 300
    rows = to_rows([[], list(range(1, n + 1)), *[[]] * n], form)
    walker, out, steps = make(rows, make_plan([1], blocked=range(2, n + 1))), new_events(999), 0
    while not walker.done:
        walker.step(out, 10)
        steps += 1
    assert n // 12 <= steps <= n // 5


def test_a_vertex_at_the_depth_limit_is_finished():
    rows = to_rows([[], [2], [3], [4], [5], []])
    events = drain(in_place_dfs(rows, make_plan([1], max_depth=2, kinds=1 << FINISH)))
    assert [v for kind, v, _, _ in events if kind == FINISH] == [3, 2, 1]
