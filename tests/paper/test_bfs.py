"""The paper's BFS against a textbook one."""

import random

import numpy as np
import pytest

from tests.buffers import adjacency, every_graph, random_graph, to_buffer
from tests.oracle import EVERY_KIND, make_plan, random_plan
from tests.paper.support import assert_bfs, assert_restores_after_every_step, scaled
from traceless_server.kernels.events import MIN_ROOM, UNLIMITED, new_events
from traceless_server.kernels.paper import PaperBfs
from traceless_server.kernels.paper.bfs import COLORS, FREED_BITS, SMALL_WORDS
from traceless_server.kernels.paper.choice import cells_needed
from traceless_server.kernels.paper.packing import free_words


def changed_words(arcs, dtype):
    """The positions at which the buffer differs at the end of a walk, before the restore."""
    words = to_buffer(arcs, dtype)
    walker, out = PaperBfs(words, make_plan()), new_events(4096)
    while not walker.done:
        walker.step(out, UNLIMITED)
    return np.flatnonzero(words != to_buffer(arcs, dtype))


@pytest.mark.parametrize("n", range(1, scaled(4, 3) + 1))
@pytest.mark.slow
def test_every_small_graph(n):
    plan = make_plan(kinds=EVERY_KIND)
    for arcs in every_graph(n):
        assert_bfs(arcs, plan, room=64)


def test_random_small_graphs_and_plans():
    rng = random.Random(6)
    for _ in range(scaled(2000, 150)):
        n = rng.randint(1, 30)
        pace = {"room": rng.choice([MIN_ROOM, 9, 256]), "work": rng.choice([1, 3, UNLIMITED])}
        assert_bfs(random_graph(rng, n), random_plan(rng, n), **pace)


@pytest.mark.parametrize("dtype", [np.uint32, pytest.param(np.uint64, marks=pytest.mark.slow)])
def test_random_graphs_around_and_above_the_size_that_packs(dtype):
    rng, w = random.Random(7), np.iinfo(dtype).bits
    sizes = [16 * w - 1, 16 * w, 16 * w + 1, 20 * w + 3, *scaled([w * w + 1, 3 * w * w + 7], [])]
    for n in sizes * scaled(4, 1):
        arcs = random_graph(rng, n, rng.choice([(0, 0, 1, 1, 1, 2, 3, 6), (1, 2, 3)]))
        assert_bfs(arcs, random_plan(rng, n), dtype, work=rng.choice([50, UNLIMITED]))


def test_no_bit_of_a_word_is_spare():
    rng, packed = random.Random(8), 0
    for n in range(253, 126, scaled(-1, -13)):
        order = rng.sample(range(1, n + 1), 254 - n)
        arcs = adjacency(n, [(order[rng.randrange(i)], order[i]) for i in range(1, len(order))])
        assert len(to_buffer(arcs)) == 255
        for sources in ([], order[:1]):
            assert_bfs(arcs, make_plan(sources, kinds=EVERY_KIND), np.uint8)
        packed += len(changed_words(arcs, np.uint8)) > 0
    assert packed >= scaled(40, 3)


def test_only_the_table_is_written_and_only_if_it_is_large():
    rng = random.Random(9)
    changed = changed_words(random_graph(rng, 700), np.uint32)
    assert changed.min() == 1 and changed.max() == 700
    assert len(changed_words(random_graph(rng, 500), np.uint32)) == 0


@pytest.mark.parametrize(
    "dtype", [np.uint16, np.uint32, pytest.param(np.uint64, marks=pytest.mark.slow)]
)
def test_the_dictionary_fits_the_freed_bits_of_every_table_that_is_not_small(dtype):
    w, words = np.iinfo(dtype).bits, np.zeros(20_000, dtype)
    for n in range(SMALL_WORDS * w, len(words) - 2):
        words[0] = n
        assert cells_needed(n, COLORS, w) <= len(free_words(words, FREED_BITS))


def test_abandoning_small_walks_at_every_step():
    rng = random.Random(10)
    for _ in range(scaled(30, 5)):
        n = rng.randint(1, 10)
        assert_restores_after_every_step(PaperBfs, random_graph(rng, n), random_plan(rng, n))


def test_abandoning_a_packed_walk_at_every_step():
    arcs = adjacency(224, [(v, 7 * v) for v in range(1, 30)])
    assert len(changed_words(arcs, np.uint8)) > 0
    plan = make_plan([1, 2, 3, 4], blocked=[14], kinds=EVERY_KIND)
    assert_restores_after_every_step(PaperBfs, arcs, plan, stride=scaled(1, 11))
