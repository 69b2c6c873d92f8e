"""Many questions in one call, against NetworkX, through both clients and in-process."""

import collections
import itertools
import math
import pickle
import random

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse.csgraph
import scipy.stats

import traceless
import traceless_server
from tests.peer_checks import check_everything, random_peer
from traceless import InvalidArgumentError, UnsupportedError, VertexNotFoundError
from traceless._calls import pieces as _pieces

DEPS = [("app", "web"), ("app", "db"), ("web", "http"), ("web", "log"), ("db", "log")]


def test_random_questions(load, engine):
    rng = random.Random(engine)
    for n, (directed, reverse) in itertools.product((6, 90), [(0, 0), (1, 1), (1, 0)]):
        peer = random_peer(rng, n, directed)
        peer = nx.relabel_nodes(
            peer, rng.choice([lambda v: v, lambda v: 7**v % 2**61, "é{}".format])
        )
        graph = load(peer, reverse=bool(reverse))
        for _ in range(3):
            check_everything(rng, graph, peer, engine)
        assert graph.degrees().tolist() == [len(peer[v]) for v in sorted(peer)]
        assert graph.verify()


@pytest.mark.parametrize("reverse", [True, False])
@pytest.mark.slow
def test_questions_that_outgrow_their_table(load, reverse):
    n, rng = 150_000, np.random.default_rng(1)
    tails, heads = rng.integers(n, size=(2, 3 * n))
    graph = load((tails, heads), vertices=np.arange(n), reverse=reverse)
    matrix = scipy.sparse.csr_array((np.ones(3 * n), (tails, heads)), (n, n))
    depths = scipy.sparse.csgraph.dijkstra(matrix, indices=[1, 2], unweighted=True)
    depths = np.where(np.isinf(depths), -1, depths)
    assert np.array_equal(graph.distances(1, np.arange(n)), depths[0])
    targets = rng.integers(n, size=3000)
    for path, target in zip(graph.shortest_paths(2, targets), targets, strict=True):
        assert len(path or []) - 1 == depths[1, target]
        assert not path or (
            (path[0], path[-1]) == (2, target) and matrix[path[:-1], path[1:]].all()
        )
    rows = graph.neighborhoods([1, 2], max_depth=None).collect()
    found = np.full((2, n), -1)
    found[rows.query, rows.vertex] = rows.depth
    assert np.array_equal(found, depths) and len(rows) == np.count_nonzero(depths >= 0)
    farthest = depths[0].argmax()
    assert len(next(graph.all_shortest_paths(1, farthest))) - 1 == depths[0].max()


def test_answers_longer_than_a_message(load):
    n = 300_000
    star = load((np.zeros(n, int), np.arange(1, n + 1)))
    assert np.array_equal(star.neighbors([0]).collect().vertex, np.arange(1, n + 1))
    assert len(set(star.sample(0, n - 5).collect().vertex)) == n - 4
    assert star.degrees().sum() == n and star.contains(np.arange(-n, n)).sum() == n
    line = load((np.arange(n), np.arange(1, n + 1)), reverse=True)
    assert line.shortest_paths([0, 5], [n, 4]) == [list(range(n + 1)), None]
    assert list(line.all_shortest_paths(0, n)) == [list(range(n + 1))]


def test_all_shortest_paths_are_made_as_they_are_read(load):
    graph = load(nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40)))
    assert len(list(graph.all_shortest_paths(0, 1599))) == 100
    assert len(list(graph.all_shortest_paths(0, 8 * 40 + 8, limit=None))) == math.comb(16, 8)
    endless = graph.all_shortest_paths(0, 1599, limit=None)  # there are 10^22
    assert next(endless) == [*range(40), *range(79, 1600, 40)]


@pytest.mark.parametrize(
    ("degree", "fanout", "options"),
    [(6, 2, {}), (7, 5, {}), (7, 3, {"blocked": 4}), (6, 3, {"direction": "both"})],
)
def test_a_sample_is_uniform_over_subsets(load, degree, fanout, options):
    edges = [
        (0, v) if v % 2 or "direction" not in options else (v, 0) for v in range(1, degree + 1)
    ]
    rows = load(edges, reverse=True).sample([0] * 20_000, [fanout], seed=1, **options).collect()
    counts = collections.Counter(map(tuple, rows.vertex[rows.depth == 1].reshape(-1, fanout)))
    assert len(counts) == math.comb(degree - ("blocked" in options), fanout)
    assert scipy.stats.chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize("fanout", [3, 40, 200])
def test_a_sample_of_a_long_row_is_uniform_over_seeds(load, fanout):
    graph = load([(-1, 0), *((0, v) for v in range(1, 301))])
    batches = [graph.sample([-1] * 100, [1, fanout], seed).collect() for seed in range(20)]
    drawn = np.concatenate([batch.vertex[batch.depth == 2] for batch in batches])
    counts, share = np.bincount(drawn)[1:], fanout / 300
    statistic = ((counts - 2000 * share) ** 2).sum() / (2000 * share * (1 - share))
    assert 0.001 < scipy.stats.chi2(299).sf(statistic) < 0.999


def test_a_seed_fixes_the_sample(load):
    graph = load(nx.complete_graph(30))
    first, again, other, drawn = (list(graph.sample([1, 1], seed=s)) for s in (5, 5, 6, None))
    assert first == again and first != other and drawn not in (first, other)
    assert [row.vertex for row in first[:61]] != [row.vertex for row in first[61:]]


def test_an_input_that_is_sent_in_pieces_gives_the_same_answer(load, monkeypatch):
    peer = nx.relabel_nodes(nx.gnm_random_graph(50, 200, 1), str)
    graph, ids = load(peer), random.Random(1).choices(list(peer), k=23)

    def answers():
        yield graph.contains([*ids, "no"]).tolist(), graph.degrees(ids).tolist()
        yield graph.distances(ids, ids[::-1]).tolist(), len(graph.shortest_paths(ids, "1"))
        for stream in (graph.neighbors(ids), graph.neighborhoods(ids), graph.sample(ids, [2, 2])):
            yield list(stream), stream.summary.visited

    whole = list(answers())
    for limit in ("_MOST_QUESTIONS", "_MOST_CHARACTERS"):
        with monkeypatch.context() as patch:
            patch.setattr(_pieces, limit, 5)
            assert list(answers()) == whole


def test_more_ids_than_a_request_may_hold(load):
    graph, ids = load([(0, 1), (1, 2)]), np.arange(1_200_000) % 3
    assert np.array_equal(graph.degrees(ids), ids < 2)
    assert np.array_equal(graph.neighbors(ids).collect().query, np.flatnonzero(ids < 2))


def test_pieces_never_mix_two_graphs(client, name, monkeypatch):
    monkeypatch.setattr(_pieces, "_MOST_QUESTIONS", 1)
    graph = client.load(name, [(1, 2)])
    with pytest.raises(VertexNotFoundError, match="positions 1 to 1"):
        graph.degrees([1, 9])
    stream = graph.neighbors([1, 1])
    assert next(stream) == (0, 2) and stream.summary is None
    client.load(name, [(1, 3)], replace=True)
    with pytest.raises(traceless.CancelledError, match="replaced"):
        next(stream)


def test_no_ids_give_no_rows(load):
    graph = load(DEPS)
    for ask in (graph.neighbors, graph.neighborhoods, graph.sample):
        assert ask([]).to_arrow().schema == ask("app").to_arrow().schema
        assert list(ask([])) == list(ask("nobody", missing="skip")) == []
    assert graph.degrees([]).dtype == graph.distances([], []).dtype == np.int64
    assert len(graph.degrees([])) == len(graph.contains([])) == 0
    assert graph.shortest_paths([], []) == list(graph.all_shortest_paths([], "app")) == []


@pytest.mark.parametrize(
    "make", [tuple, iter, np.array, pd.Series, pa.array, lambda ids: np.array(ids, np.uint8)]
)
def test_ids_come_in_any_container(load, make):
    assert load([(1, 2), (1, 3)]).degrees(make([1, 3] * 50)).tolist() == [2, 0] * 50


def test_a_stream_is_read_like_a_walk(load):
    graph = load(DEPS)
    stream = graph.neighbors(["web", "db"])
    assert repr(stream).endswith("from 2 ids: not started>")
    row = next(stream)
    assert (row.query, row.vertex) == (0, "http") and pickle.loads(pickle.dumps(row)) == row
    assert [tuple(row) for row in stream] == [(0, "log"), (1, "log")]
    assert list(graph.neighborhoods("db").collect().to_networkx().edges) == [("db", "log")]
    frame = graph.neighborhoods("db").to_pandas()
    assert frame.to_dict("list") == {
        "query": [0, 0],
        "vertex": ["db", "log"],
        "parent": ["db", "db"],
        "depth": [0, 1],
    }


def test_in(client, name):
    graph = client.load(name, DEPS)
    if isinstance(graph, traceless.Graph):
        assert "db" in graph and not any(v in graph for v in ("d", 7, None, 1.5, ["db"], "\ud800"))
    else:
        with pytest.raises(TypeError, match="await"):
            graph._target.__contains__("db")


@pytest.mark.parametrize(
    "ids",
    [
        ["a", "ab", "abc", "ac", "b", "é", "éa", "\U0010ffff", "1"],
        list(range(-130, 1300)),
        [-(2**63), -120, -12, -1, 0, 1, 12, 19, 120, 1999, 92, 2**63 - 1],
    ],
)
def test_prefix_search(load, ids):
    graph = load((ids, ids))
    for prefix in [
        "",
        "a",
        "ab",
        "abcd",
        "é",
        "\U0010ffff",
        "-",
        "0",
        "1",
        "12",
        "-12",
        "-0",
        "92",
        "01",
    ]:
        found = [v for chunk in graph.vertices(prefix=prefix) for v in chunk.tolist()]
        assert found == sorted(v for v in ids if str(v).startswith(prefix))


def test_unknown_ids_are_counted_and_named(load):
    with pytest.raises(VertexNotFoundError) as caught:
        load([(1, 2)]).neighbors([1, 7, 8, 7, *range(100, 1100)]).collect()
    assert str(caught.value) == (
        "the graph has no vertex 7. In all, 1,002 ids are unknown: 7, 8, 100, ...; "
        'missing="skip" leaves them out'
    )


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("gti", "git"), ("Git", "git"), ("xibssl3", "libssl3"), ("libssl", "libssl3"), ("qqq", None)],
)
def test_did_you_mean_an_id(load, typed, meant):
    ids = ["git", "libssl3", *(f"{letter}-{i}" for letter in "ahlmxz" for i in range(99))]
    with pytest.raises(VertexNotFoundError) as caught:
        load((ids, ids)).bfs(typed).count()
    assert str(caught.value).endswith(f": did you mean {meant!r}?" if meant else repr(typed))


def test_did_you_mean_a_graph(client):
    client.load("debian-packages", DEPS, replace=True)
    with pytest.raises(traceless.GraphNotFoundError, match="did you mean 'debian-packages'"):
        client.graph("debain-packages")


def test_an_empty_list_walks_everything_with_a_warning_and_skipped_ids_walk_nothing(load):
    graph = load(DEPS)
    for order in ("bfs", "dfs"):
        with pytest.warns(UserWarning, match=rf"write {order}\(\) with no sources") as caught:
            assert getattr(graph, order)([]).count().visited == 5
        assert "tests" in caught[0].filename
        nothing = getattr(graph, order)(["x", "y"], missing="skip")
        assert list(nothing) == [] and nothing.summary.visited == 0
        options = {"targets": "y", "blocked": ["z", "http"], "missing": "skip"}
        assert [event.vertex for event in getattr(graph, order)(["x", "web"], **options)] == [
            "web",
            "log",
        ]


@pytest.mark.parametrize(
    ("ask", "error", "words"),
    [
        (lambda g: g.distances([1, 2], [1]), InvalidArgumentError, "2 sources but 1 targets"),
        (lambda g: g.distances(None, None), InvalidArgumentError, "not None"),
        (lambda g: g.neighbors(None), InvalidArgumentError, "not None"),
        (lambda g: g.degrees([1.5]), InvalidArgumentError, "integer or a string"),
        (lambda g: g.degrees(np.ma.array([1, 2], mask=[0, 1])), InvalidArgumentError, "not None"),
        (lambda g: g.degrees(1, missing="ignore"), InvalidArgumentError, "error, skip"),
        (lambda g: g.degrees(1, direction="in"), UnsupportedError, "reverse=True"),
        (lambda g: g.sample(1, []), InvalidArgumentError, "fanout"),
        (lambda g: g.sample(1, [3, -2]), InvalidArgumentError, "fanout"),
        (lambda g: g.sample(1, seed=0.5), InvalidArgumentError, "seed"),
        (lambda g: g.neighborhoods(1, depth=2), InvalidArgumentError, "max_depth"),
        (lambda g: list(g.vertices(prefix=b"a")), InvalidArgumentError, "prefix"),
        (lambda g: g.sample(1, np.ones((2, 2), int)), InvalidArgumentError, "fanout"),
        (lambda g: g.neighbors([None]), InvalidArgumentError, "^ids: "),
        (lambda g: g.distances(1, 2, timeout=0), traceless.DeadlineExceededError, "timeout"),
    ],
)
def test_bad_questions(load, ask, error, words):
    with pytest.raises(error, match=words):
        ask(load([(1, 2)]))


def test_a_small_component_of_a_large_graph_takes_no_exclusive_lease(load):
    sizes = {0: 300, 1000: 30_000, 100_000: 60_000}
    tails = np.concatenate([np.arange(first, first + size - 1) for first, size in sizes.items()])
    graph = load((tails, tails + 1), vertices=np.arange(1_000_000))
    for (first, size), walk in itertools.product(sizes.items(), (graph.bfs, graph.dfs)):
        rows = (events := walk(first)).collect()
        assert np.array_equal(rows.vertex, np.arange(first, first + size))
        assert events.summary.engine == "read-only"


@pytest.mark.parametrize("fanout", [{1: 3, 2: 0}, collections.Counter("a"), {10, 5}])
def test_a_fanout_with_no_order_of_hops_is_refused(fanout):
    with traceless_server.open([(1, 2)]) as graph:
        with pytest.raises(traceless.InvalidArgumentError, match="a count for each hop"):
            graph.sample([1], fanout)
        assert len(graph.sample([1], {"first": 3}.values()).collect()) == 2


@pytest.mark.parametrize("ends", [({1: 2, 3: 4}, {1: 3, 3: 2}), ({1, 3}, {2, 4})])
def test_sets_and_dicts_are_not_paired_up(ends):
    with traceless_server.open([(1, 2), (3, 4)]) as graph:
        for call in (lambda: graph.distances(*ends), lambda: graph.update(add=ends)):
            with pytest.raises(traceless.InvalidArgumentError, match="paired by position"):
                call()
        pairs = {1: 2, 3: 1}
        assert graph.distances(pairs, pairs.values()).tolist() == [1, -1]
