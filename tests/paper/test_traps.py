"""A smallest graph for each place where the paper's text cannot be followed.

Where the buffer shows the text's assumption failing, a test checks that first.
The numbers are those of the departures in `docs/paper.md`.
"""

import itertools

import numpy as np
import pytest

from tests.buffers import to_buffer
from tests.oracle import EVERY_KIND, dfs_events, drain, make_plan
from tests.paper.support import (
    VERTEX_KINDS,
    assert_bfs,
    assert_dfs,
    assert_restores_after_every_step,
    buffer_at,
    count_steps,
)
from traceless_server.kernels.events import DISCOVER, FINISH
from traceless_server.kernels.paper import PaperDfs, packing
from traceless_server.kernels.paper.representations import standard_to_swapped


def swapped(arcs):
    words = to_buffer(arcs, np.uint8)
    standard_to_swapped(words).finish()
    return words.tolist()


def assert_engine_is_right(arcs):
    names = range(1, len(arcs))
    for sources in [(), *itertools.permutations(names, min(2, len(names)))]:
        for kinds in (VERTEX_KINDS, EVERY_KIND):
            assert_dfs(arcs, make_plan(sources, kinds=kinds))
    assert_restores_after_every_step(PaperDfs, arcs, make_plan())


@pytest.mark.slow
def test_1_nothing_is_touched_past_the_last_word():
    memory = np.array([1, 3, 1, 1, 1], np.uint8)  # The graph 1 -> 1, then what could be an arc.
    standard_to_swapped(memory[:4]).finish()
    assert memory.tolist() == [1, 3, 1, 1, 1]
    memory[4] = 3  # The same arc as a pointer.
    plan = make_plan(kinds=EVERY_KIND)
    assert drain(PaperDfs(memory[:4], plan)) == dfs_events([[], [1]], plan)
    assert_engine_is_right([[], [1]])


def test_2_looking_back_two_words_finds_m_or_the_name_of_a_short_array():
    arcs = [[], [1, 2], []]
    assert swapped(arcs)[5 - 2] == 2  # Position 5 is the second of vertex 1, not the third.
    assert_engine_is_right(arcs)
    arcs = [[], [2], [1, 2]]
    assert swapped(arcs)[6 - 2] == 1  # Position 6 is the second of vertex 2.
    assert_engine_is_right(arcs)


def test_3_the_name_of_a_sink_looks_like_a_header_and_breaks_the_order():
    arcs = [[], [1, 2], []]
    _, first, _, _, header, second = swapped(arcs)
    assert (header, second) == (1, 2) and first > second
    assert_engine_is_right(arcs)
    assert_engine_is_right([[], [1, 2], [3], []])  # The name 3 is parked in the array of 1.


def test_4_one_past_a_first_neighbour_of_degree_one_is_a_header():
    arcs = [[], [1], [1, 2]]
    words = swapped(arcs)
    assert words[words[2] + 1] == 2  # Black vertex 2 would be white.
    assert_engine_is_right(arcs)


def test_5_a_vertex_whose_first_neighbour_is_a_sink_is_white():
    arcs = [[], [2], []]
    words = swapped(arcs)
    assert not (words[1] == 1 or words[1] > words[0])
    assert_engine_is_right(arcs)


def test_6_a_sink_gets_the_start_of_the_next_array_back():
    arcs = [[], [1], [], [1]]
    assert to_buffer(arcs)[1:4].tolist() == [5, 6, 6]  # The text would give T[2] = 1.
    assert_engine_is_right(arcs)
    assert_engine_is_right([[], []])


def test_7_roots_with_self_loops_and_arcs_into_earlier_trees():
    assert_engine_is_right([[], [1, 2], [1, 2]])
    assert_engine_is_right([[], [1], [1]])
    assert_engine_is_right([[], [2], [3], [1], [2]])


def test_8_fields_are_c_plus_one_bits_shorter_and_small_tables_free_nothing():
    words = np.array([32, 0, *[0b111111] * 31], np.uint8)
    packing.standard_to_shifted(words, 1).finish()
    assert words[1] == 0b11_000000  # The second field begins at bit w - c - 1, not w - c.
    arcs = [[], [2], []]
    assert len(packing.free_words(to_buffer(arcs), 3)) == 0
    assert_bfs(arcs, make_plan(kinds=EVERY_KIND))


def test_9_only_a_walk_that_asks_for_parents_scans_for_them():
    n = 200
    star = [[], list(range(2, n + 1)), *[[1]] * (n - 1)]
    steps = {
        parents: count_steps(PaperDfs(to_buffer(star), make_plan(parents=parents)), work=32)
        for parents in (False, True)
    }
    assert steps[True] > 3 * steps[False]


def test_10_once_every_arc_is_a_name_the_headers_cannot_be_found():
    def with_names(arcs):
        words, n = swapped(arcs), len(arcs) - 1
        return [words[word] if word > n and p != n + 1 else word for p, word in enumerate(words)]

    one, other = [[], [1, 2], [1]], [[], [1], [1, 2]]
    assert with_names(one) == with_names(other)
    assert_engine_is_right(one)
    assert_engine_is_right(other)


def test_11_a_chain_does_not_give_back_the_arc_that_led_into_it():
    arcs = [[], [2, 3], [4], [3], [4]]
    to_2, to_3, to_4 = 8, 9, 10
    assert buffer_at(arcs, DISCOVER, 2)[5] == to_3  # The second arc of 1 waits in its home ...
    assert buffer_at(arcs, FINISH, 4)[7] == to_4 > to_3 > to_2  # ... and now looks like the first.
    assert_engine_is_right(arcs)
    assert_engine_is_right([[], [2, 3], [4], [5], [4], [5]])
    assert_engine_is_right([[], [2, 3], [3], [3]])


def test_12_a_black_vertex_looks_like_a_gray_one():
    arcs = [[], [1, 2], [1, 2]]
    assert buffer_at(arcs, DISCOVER, 2)[2] == buffer_at(arcs, FINISH, 2)[2]
    assert_engine_is_right(arcs)
    assert_engine_is_right([[], [2, 3], [1, 2], [1, 2]])
