"""The paper's DFS against a textbook one."""

import random

import numpy as np
import pytest

from tests.buffers import adjacency, every_graph, random_graph, to_buffer
from tests.oracle import EVERY_KIND, make_plan, random_plan
from tests.paper.support import (
    VERTEX_KINDS,
    assert_dfs,
    assert_restores_after_every_step,
    buffer_at,
    chained_graph,
    scaled,
    walk,
)
from traceless_server.kernels.events import DISCOVER, FINISH, MIN_ROOM, UNLIMITED, new_events
from traceless_server.kernels.paper import PaperDfs

LINEAR = make_plan(kinds=VERTEX_KINDS, parents=False)
CLASSIFIED = make_plan(kinds=EVERY_KIND)


def random_case(rng, most):
    n = rng.randint(1, most)
    arcs = rng.choice([random_graph, chained_graph])(rng, n)
    plan = random_plan(rng, n)
    if rng.random() < 0.5:
        plan = plan._replace(kinds=VERTEX_KINDS, parents=rng.random() < 0.5)
    return arcs, plan


@pytest.mark.parametrize("plan", [LINEAR, CLASSIFIED], ids=["linear", "classified"])
@pytest.mark.parametrize("n", range(1, scaled(4, 3) + 1))
@pytest.mark.slow
@pytest.mark.one_case_in(3)
def test_every_small_graph(n, plan):
    for arcs in every_graph(n):
        assert_dfs(arcs, plan, room=64)


def test_random_graphs_and_plans():
    rng = random.Random(2)
    for _ in range(scaled(8000, 400)):
        arcs, plan = random_case(rng, 30)
        assert_dfs(arcs, plan, room=rng.choice([MIN_ROOM, 9, 256]), work=rng.choice([3, UNLIMITED]))


@pytest.mark.parametrize("dtype", [np.uint32, pytest.param(np.uint64, marks=pytest.mark.slow)])
def test_wide_words(dtype):
    rng = random.Random(3)
    for _ in range(scaled(200, 10)):
        assert_dfs(*random_case(rng, 400), dtype, work=100)


def test_no_bit_of_a_word_is_spare():
    rng = random.Random(4)
    for _ in range(scaled(200, 10)):
        n = rng.randint(20, 253)
        edges = set()
        while n + len(edges) + 2 < 255:
            edges.add((rng.randint(1, n), rng.randint(1, n)))
        for plan in (LINEAR, CLASSIFIED):
            assert_dfs(adjacency(n, edges), plan, np.uint8)


@pytest.mark.parametrize("plan", [LINEAR, CLASSIFIED], ids=["linear", "classified"])
@pytest.mark.slow
def test_abandoning_every_small_graph_at_every_step(plan):
    for arcs in every_graph(scaled(3, 2)):
        assert_restores_after_every_step(PaperDfs, arcs, plan)


@pytest.mark.slow
def test_abandoning_every_graph_of_the_next_size_at_some_step():
    rng = random.Random(11)
    for arcs in every_graph(scaled(4, 3)):
        transformation = sum(map(len, arcs)) + 2 * (len(arcs) - 1)
        work = transformation + rng.randint(1, transformation)
        walk(PaperDfs, arcs, rng.choice([LINEAR, CLASSIFIED]), room=64, work=work, steps=1)


def test_abandoning_random_walks_at_every_step():
    rng = random.Random(5)
    for _ in range(scaled(250, 20)):
        assert_restores_after_every_step(PaperDfs, *random_case(rng, 14))


def test_a_vertex_at_the_depth_limit_is_finished():
    words = to_buffer(adjacency(5, [(1, 2), (2, 3), (3, 4), (4, 5)], directed=False), np.uint8)
    out = new_events(32)
    count = PaperDfs(words, make_plan([1], max_depth=2, kinds=VERTEX_KINDS)).step(out, UNLIMITED)
    assert out.vertex[:count][out.kind[:count] == FINISH].tolist() == [3, 2, 1]


def test_reverse_pointers_and_black_marks_on_the_graph_of_figure_1():
    arcs = [[], [2, 5], [1, 3, 4], [2, 4], [2, 3, 5], [1, 4]]
    at_3 = [5, 6, 8, 10, 9, 7, 17, 1, 7, 2, 9, 14, 3, 14, 4, 12, 17, 5, 14]
    assert buffer_at(arcs, DISCOVER, 3) == at_3
    words = to_buffer(arcs, np.uint8)
    PaperDfs(words, make_plan([1])).step(new_events(32), UNLIMITED)
    # Each T[v] points one past a header, as in the paper's third invariant.
    assert words[words[1:6] - 1].tolist() == [5, 1, 2, 2, 1]


def test_a_chain_of_degree_one_stores_names_and_shares_one_word():
    arcs = [[], [1, 2], [3], [4], [1, 2]]
    table, arrays = [5, 7, 2, 3], [1, 6, 12, 5, 4, 8]
    assert buffer_at(arcs, DISCOVER, 4) == [4, *table, 6, *arrays]
    table, arrays = [5, 3, 7, 7], [1, 10, 12, 5, 4, 8]
    assert buffer_at(arcs, FINISH, 2) == [4, *table, 6, *arrays]
