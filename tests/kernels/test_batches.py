"""The batch kernels with tiny tables and steps, so that they pause, grow and hand over anywhere."""

import contextlib
import random

import networkx as nx
import numba
import numpy as np
import pytest

import traceless_server
from tests.buffers import COMPACT, PLAIN, WIDE, WIDE_COMPACT, random_graph, to_rows, transposed
from tests.oracle import EVERY_KIND, make_plan
from tests.peer_checks import check_everything, random_peer
from traceless_server.kernels.arcs import find_arcs
from traceless_server.kernels.batch import adjacent, steps
from traceless_server.kernels.batch.neighborhoods import neighborhoods
from traceless_server.kernels.batch.pairs import Pairs, search_pairs
from traceless_server.kernels.batch.sample import Sampling, sample
from traceless_server.kernels.bfs.walker import Bfs
from traceless_server.kernels.dfs.walker import Dfs
from traceless_server.kernels.events import UNLIMITED, Home, new_events
from traceless_server.kernels.machine import random_word
from traceless_server.kernels.rows import NO_CODES, OutOfBoundsError
from traceless_server.kernels.scope import Scope, View
from traceless_server.local import open_graph
from traceless_server.query.batch import all_paths, budget, pairs
from traceless_server.query.batch import stepper as batches
from traceless_server.query.walks import engines
from traceless_server.store.linux.quota import Claim

COMPILED = not numba.config.DISABLE_JIT
ROTS = 300 if COMPILED else 25


def set_pace(monkeypatch, rng):
    work = rng.choice([1, 2, 7, 10**6])
    monkeypatch.setattr(batches, "WORK", work)
    monkeypatch.setattr(all_paths, "WORK", work)
    monkeypatch.setattr(batches, "_FIRST_ENTRIES", 2)
    monkeypatch.setattr(batches, "_FIRST_ROWS", 1)
    monkeypatch.setattr(batches, "LARGEST_BATCH", largest := rng.choice([1, 5, 1000]))
    monkeypatch.setattr(budget, "LARGEST_BATCH", largest)
    monkeypatch.setattr(pairs, "LARGEST_BATCH", rng.choice([1, 5, 1000]))
    monkeypatch.setattr(batches, "FREE_ENTRIES", rng.choice([8, 32, 1 << 15]))
    monkeypatch.setattr(Claim, "in_demand", lambda _: rng.random() < 0.3)
    monkeypatch.setattr(pairs, "FREE_ENTRIES", rng.choice([0, 1 << 15]))


@pytest.mark.parametrize(
    "form",
    [
        PLAIN,
        COMPACT,
        pytest.param(WIDE, marks=pytest.mark.slow),
        pytest.param(WIDE_COMPACT, marks=pytest.mark.sweep),
    ],
    ids=str,
)
@pytest.mark.parametrize(("directed", "reverse"), [(False, False), (True, True), (True, False)])
def test_any_pace_agrees_with_networkx(monkeypatch, form, directed, reverse):
    rng = random.Random(f"{form} {directed} {reverse}")
    options = {"reverse": reverse, "compact": form.compact}
    for _ in range((20 if COMPILED else 8) // (1 + 2 * form.compact)):
        peer = random_peer(rng, rng.choice([1, 3, 8, 25, 70]), directed)
        with open_graph(peer, options, word_bytes=form.word_bytes) as graph:
            for _ in range(4):
                set_pace(monkeypatch, rng)
                check_everything(rng, graph, peer, rng.choice(["auto", "read-only"]))


@pytest.mark.parametrize("compact", [False, True])
def test_the_pace_does_not_change_a_sample(monkeypatch, compact):
    rng = random.Random(1)
    with traceless_server.open(nx.gnm_random_graph(40, 400, 1), compact=compact) as graph:
        expected = list(graph.sample(range(5), [4, 3]))
        for _ in range(5):
            set_pace(monkeypatch, rng)
            assert list(graph.sample(range(5), [4, 3])) == expected


def test_the_generator_is_splitmix64():
    """The reference outputs for the seed 1234567, less their lowest bits."""
    known = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    compiled = numba.njit(lambda key, counter: random_word(key, counter))
    for draw in (random_word, compiled):
        assert [draw(1234567, step) for step in (1, 2, 3)] == [word >> 1 for word in known]


@pytest.mark.parametrize("order", ["bfs", "dfs"])
@pytest.mark.parametrize(
    "compact", [False, pytest.param(True, marks=[] if COMPILED else pytest.mark.sweep)]
)
def test_a_walk_that_changes_engine_gives_one_engines_stream(monkeypatch, compact, order):
    monkeypatch.setattr(engines, "_SMALL_SIZES", {8: 0, 16: 0, 32: 1 << 20})
    monkeypatch.setattr(engines, "FIRST_BATCH", 4)
    monkeypatch.setattr(engines, "LARGEST_BATCH", 16)
    rng, ran = random.Random(2), set()
    peer = nx.gnm_random_graph(1500, 4000, 2, directed=True)
    with traceless_server.open(peer, reverse=True, compact=compact) as graph:
        for _ in range(60 if COMPILED else 8):
            options = {
                "sources": rng.sample(range(1500), rng.choice([1, 1, 20])),
                "limit": rng.choice([None, None, 40, 80, 500]),
                "min_depth": rng.choice([0, 0, 3]),
                "blocked": rng.sample(range(1500), 2),
                "direction": rng.choice(["out", "in", "both"]),
                "events": rng.choice(["discover", "edges", ["finish", "tree_edge"]]),
            }
            walks = [getattr(graph, order)(engine=e, **options) for e in ("auto", "in-place")]
            assert list(walks[0]) == list(walks[1])
            assert walks[0].summary.visited == walks[1].summary.visited
            ran.add(walks[0].summary.engine)
        assert ran == {"read-only", "in-place"} and graph.verify()


def read_in_every_way(rows, other, ids, both, allowed=NO_CODES):
    view = View(rows, other, Scope(both=both, allowed=allowed))
    plan, home = make_plan(kinds=EVERY_KIND), Home(512)
    for walker in Bfs(view, plan, home), Dfs(view, plan, home, None):
        yield lambda walker=walker: walker.step(new_events(512), 999)
    view = view._replace(scope=view.scope._replace(blocked=ids[:both]))
    for kernel, *arguments in [
        (adjacent.degrees, ids),
        (adjacent.neighbors, ids),
        (neighborhoods, ids, UNLIMITED),
        (sample, Sampling(ids, np.array([9, 2]), 0, 0)),
        (search_pairs, Pairs(ids, ids[::-1].copy(), ids, False, True, False), UNLIMITED),
    ]:
        room = steps.new_table(64, hashed=True), steps.new_answers(512)
        yield lambda k=kernel, r=room, a=arguments: k(view, *r, 9999, *a)


def test_damaged_words_never_lead_a_kernel_out_of_bounds():
    """With the JIT off, any index outside an array would be an IndexError."""
    rng, noticed = random.Random(3), [0] * 7
    for _ in range(150):
        arcs = random_graph(rng, 12, degrees=(1, 2, 3))
        sides = to_rows(arcs), to_rows(transposed(arcs))
        for words in rng.choices([rows.words for rows in sides], k=2):
            words[rng.randrange(len(words))] = rng.choice([0, 13, len(words) + 1, 2**32 - 1, 20])
        for number, read in enumerate(
            read_in_every_way(*sides, np.arange(1, 13), rng.random() < 0.5)
        ):
            try:
                read()
            except OutOfBoundsError:
                noticed[number] += 1
    assert min(noticed) > 10


def rot(rng, rows):
    """Change an offset, a rank, or bytes of the rows: most often those at either end of a row."""
    octets, ranks, roll = rows.compact.octets, rows.compact.ranks, rng.random()
    v = rng.choice([1, 2, rows.n - 1, rows.n, rng.randint(1, rows.n)])
    if roll < 0.2:
        near = [max(int(rows.words[v]) + shift, 0) for shift in (-9, -1, 1, 2)]
        rows.words[v] = rng.choice(
            [0, *near, rows.end - 1, rows.end + 1, np.iinfo(rows.words.dtype).max]
        )
    elif roll < 0.35:
        ranks[(v - 1) // 8] = rng.choice([-1, rows.arcs - 1, rows.arcs, 2**63 - 1, -(2**63)])
    else:
        edge = rng.choice([min(int(rows.words[v]), rows.end), rows.end])
        at = edge + rng.choice([0, 0, 1, 2, -rng.randint(1, 16), -rng.randint(1, 99)])
        some = octets[max(at, 0) :][: rng.choice([1, 1, 4, 50])]
        some[:] = rng.choice([0, 128, 255, list(rng.randbytes(len(some)))])


@pytest.mark.parametrize("form", [COMPACT] if COMPILED else [COMPACT, WIDE_COMPACT], ids=str)
def test_rotten_compact_rows_never_lead_a_kernel_out_of_bounds(form):
    """The first and the last row are long. Half of the queries read labels, through the ranks."""
    rng, noticed, n = random.Random(str(form)), [0] * 7, 140
    arcs = random_graph(rng, n, degrees=(0, 0, 1, 2))
    arcs[1], arcs[n] = list(range(2, 133)), list(range(3, n + 1))
    sound, ids = to_rows(arcs, form), np.array([2, n, 1, n - 1])
    codes, allowed = np.resize(np.uint8([0, 1, 1]), sound.arcs), np.arange(256, dtype=np.uint8) % 2
    for _ in range(ROTS):
        sides = [
            sound._replace(words=sound.words.copy(), codes=codes).as_compact(
                sound.end, sound.arcs, sound.compact.ranks.copy()
            )
            for _ in range(2)
        ]
        for rows in (sides[0], rng.choice(sides)):
            rot(rng, rows)
        scope = rng.random() < 0.5, rng.choice([NO_CODES, allowed])
        for number, read in enumerate(read_in_every_way(*sides, ids, *scope)):
            try:
                read()
            except OutOfBoundsError:
                noticed[number] += 1
        with contextlib.suppress(OutOfBoundsError):
            find_arcs(sides[0], ids, ids[::-1].copy(), found := np.empty_like(ids))
            assert found.max() < sound.arcs
    assert min(noticed) > ROTS // 10 and max(noticed) < ROTS
