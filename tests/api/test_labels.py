"""A query with `labels` answers as it would on a graph of just those edges."""

import dataclasses
import itertools
import random

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import traceless
import traceless_server
from tests.api.test_structure import look_for_giants
from traceless_server.kernels.bfs import frontier
from traceless_server.store.graph import labels as limits

ROWS = [("a", "b", "x"), ("a", "b", "y"), ("b", "a", "z"), ("b", "c", "y"), ("a", "c", "")]


def columns(rows):
    return tuple(map(list, zip(*rows, strict=True)))


def rows_of(graph, **options):
    chunks = graph.edges(with_labels=True, **options)
    return [row for chunk in chunks for row in zip(*(c.tolist() for c in chunk), strict=True)]


def plain(answer):
    if isinstance(answer, traceless.Components):
        return answer.groups()
    if dataclasses.is_dataclass(answer):
        return plain(list(vars(answer).values()))
    if isinstance(answer, np.ndarray):
        return answer.tolist()
    return (
        list(map(plain, answer))
        if hasattr(answer, "__iter__") and not isinstance(answer, str)
        else answer
    )


def questions(directed, ids, engine):
    """Yield calls whose answers are fixed by the edges alone."""
    on, every = {"engine": engine}, ["discover", "finish", "edges"]
    for way in ({"direction": d} for d in ("out", "in", "both")[: 3 if directed else 1]):
        for sources, events in itertools.product((ids[:2], None), ("discover", "finish", every)):
            yield lambda g, **k: g.dfs(sources, events=events, **way, **on, **k)
        yield lambda g, **k: g.bfs(ids[0], events=every, **way, **on, **k)
        yield lambda g, **k: sorted(g.bfs(ids, fields=["vertex", "depth"], **way, **on, **k))
        yield lambda g, **k: g.degrees(blocked=ids[:1], **way, **k)
        yield lambda g, **k: g.degrees(**way, **k)
        yield lambda g, **k: g.neighbors(ids, **way, **k)
        yield lambda g, **k: g.sample(ids, [2, 2], **way, **k)
        yield lambda g, **k: sorted(
            r[::3] + r[1:2] for r in g.neighborhoods(ids, 3, **way, **on, **k)
        )
        yield lambda g, **k: g.distances(ids, ids[::-1], **way, **on, **k)
        yield lambda g, **k: len(g.shortest_path(ids[0], ids[-1], **way, **on, **k) or ())
        yield lambda g, **k: g.all_shortest_paths(ids[0], ids[-1], **way, **k)
        yield lambda g, **k: g.find_cycle(**way, **on, **k)
        yield lambda g, **k: sorted(g.subgraph(ids, 1, **way, **on, **k).to_networkx().edges)
    for call in ("components", "bridges", "cut_vertices", "bipartition"):
        yield lambda g, **k: getattr(g, call)(**on, **k)
    yield lambda g, **k: g.components(strong=True, **on, **k)
    for direction in ("out", "in") * directed:
        yield lambda g, **k: g.generations(True, direction=direction, **on, **k)
    yield lambda g, **k: [row for ends in g.edges(**k) for row in zip(*ends, strict=True)]


def compare(open_graph, seed, n, m, kinds, directed, engine):
    rng, names = random.Random(seed), [f"k{i}" for i in range(kinds)]
    rows = [(rng.randrange(n), rng.randrange(n), rng.choice(names)) for _ in range(m)]
    options = {"vertices": range(n), "directed": directed, "reverse": True}
    graph = open_graph(columns(rows), **options)
    wanted = rng.sample(graph.info.labels, (len(graph.info.labels) + 1) // 2)
    part = traceless_server.open([row[:2] for row in rows if row[2] in wanted], **options)
    for number, ask in enumerate(questions(directed, rng.choices(range(n), k=4), engine)):
        assert plain(ask(graph, labels=wanted)) == plain(ask(part)), number
    assert graph.verify()
    return graph


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("engine", ["auto", "in-place", "read-only"])
def test_every_call_on_every_engine(engine, directed, monkeypatch):
    look_for_giants(monkeypatch)
    monkeypatch.setattr(frontier, "QUEUE", 128)  # so that levels are thick
    for seed, size in enumerate([(3, 6, 2), (12, 60, 3), (900, 9000, 400)]):
        info = compare(traceless_server.open, seed, *size, directed, engine).info
    assert info.memory_bytes > (1 + directed) * (info.buffer_bytes + 2 * info.arcs)


def test_every_call_on_each_client(load):
    compare(load, 5, 20, 70, 3, True, "auto")


@pytest.mark.slow
def test_wide_words(load_wide):
    graph = compare(load_wide, 6, 700, 4000, 3, True, "in-place")
    expected = sorted({*rows_of(graph), (1, 700, "new")})
    graph.update(add=([1], [700], ["new"]))
    assert rows_of(graph) == expected and graph.info.buffer_bytes == 8 * (703 + graph.info.arcs)


def test_weak_components_without_in_arcs():
    with traceless_server.open(columns(ROWS)) as graph:
        assert graph.components(labels="x").groups() == [["a", "b"], ["c"]]


def test_rows_give_their_labels(load):
    graph = load(columns(ROWS), reverse=True)
    assert graph.info.labels == ("x", "y", "z") and rows_of(graph) == sorted(ROWS)
    assert rows_of(graph, labels="y") == [("a", "b", "y"), ("b", "c", "y")]
    assert rows_of(graph, labels=[]) == []
    both = graph.neighbors(["c", "a"], with_labels=True, direction="both", labels=["x", "z", "y"])
    assert list(both) == [(0, "b", "y"), (1, "b", "x"), (1, "b", "y"), (1, "b", "z")]
    assert graph.neighbors("c", with_labels=True).to_arrow().column_names[-1] == "label"
    among = graph.subgraph(["a", "b"], with_labels=True).to_networkx()
    assert sorted(among.edges(data="label")) == ROWS[:3]
    for engine in ("auto", "in-place"):
        fields = ["vertex", "label"]
        walk = graph.dfs("a", events=["discover", "back_edge"], fields=fields, engine=engine)
        assert [(e.vertex, e.label) for e in walk] == [
            ("a", ""),
            ("b", "x"),
            ("a", "z"),
            ("c", "y"),
        ]
        walk = graph.bfs("b", direction="in", labels="y", fields="label", engine=engine)
        assert walk.collect().label.tolist() == ["", "y"]
    assert len(next(graph.bfs("a"))) == 4


def test_mistakes(load):
    graph = load(columns(ROWS))
    with pytest.raises(traceless.InvalidArgumentError, match=r"no label 'w'.*'x', 'y', 'z'"):
        graph.bfs("a", labels=["x", "w"]).collect()
    with pytest.raises(traceless.UnsupportedError, match="paper"):
        graph.dfs("a", labels="x", engine="paper").collect()
    assert graph.bfs("a", labels=[]).count().visited == 1
    graph = load([(1, 2)])
    for ask in (lambda: graph.degrees(labels="x"), lambda: list(graph.edges(with_labels=True))):
        with pytest.raises(traceless.InvalidArgumentError, match="has no labels"):
            ask()


FRAME = pd.DataFrame({"kind": ["x", None, "y"], "a": [1, 2, 1], "b": [2, 3, 2]})
EXPECTED = [(1, 2, "x"), (1, 2, "y"), (2, 3, "")]


@pytest.mark.parametrize(
    ("source", "label"),
    [
        (FRAME, "kind"),
        (FRAME.astype({"kind": "category"}), 1),
        (pa.Table.from_pandas(FRAME), "kind"),
        ((FRAME.a, FRAME.b, FRAME.kind), None),
        ([(1, 2, "x"), (2, 3, None), (1, 2, "y")], 3),
        (nx.MultiDiGraph([(1, 2, {"k": "x"}), (1, 2, {"k": "y"}), (2, 3, {})]), "k"),
    ],
)
def test_data_in_memory(load, source, label):
    graph = load(source, label=label)
    assert rows_of(graph) == EXPECTED and "no label for 1 edge" in graph.info.report.notes[-1]


def test_a_stream_and_numbers_as_labels(load):
    table = pa.table({"source": [1, 2, 1], "target": [2, 3, 2], "year": [1999, None, 2.5]})
    assert load(table.to_reader(1), label="year").info.labels == ("1999", "2.5")


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (FRAME, {"label": "sort"}, "no column 'sort'"),
        (FRAME, {"label": "a", "columns": ["a", "b"]}, "both an end and the label"),
        (nx.path_graph(2), {"label": "k"}, "no labels"),
        ([(1, 2, "x")], {}, "label=3"),
        (([1], [2], ["x", "y"]), {}, "1 sources but 2 labels"),
        (([1], [2], ["é" * 3000]), {}, "limit of 4 KiB"),
        (([1], [2], [["x"]]), {}, "a label is a string"),
    ],
)
def test_bad_labels(load, source, options, words):
    with pytest.raises(traceless.InputError, match=words):
        load(source, **options)


def with_sets(count):
    """A star whose arcs each have another set, out of 17 labels."""
    heads, bits = np.nonzero(np.arange(1, count + 1)[:, None] >> np.arange(17) & 1)
    return np.full(len(heads), -1), heads, bits


@pytest.mark.parametrize(("sets", "width"), [(256, 1), (257, 2), (65_536, 2)])
def test_what_labels_cost(sets, width):
    with traceless_server.open(with_sets(sets)) as graph:
        table = 4 * (sets + 1) + 2 * len(with_sets(sets)[0])
        assert graph.info.memory_bytes == graph.info.buffer_bytes + width * sets + table
        assert graph.degrees(-1, labels="0") == (sets + 1) // 2
        assert len(rows_of(graph)) == len(with_sets(sets)[0])


def test_the_limits(monkeypatch):
    with pytest.raises(traceless.ResourceExhaustedError, match="65,536 distinct sets"):
        traceless_server.open(with_sets(65_537))
    with traceless_server.open(with_sets(65_536)) as graph:
        with pytest.raises(traceless.ResourceExhaustedError, match="65,536 distinct sets"):
            graph.update(add=([0], [1], ["new"]))
        assert graph.info.arcs == 65_536 and graph.verify()
    monkeypatch.setattr(limits, "MAX_LABEL_TEXT", 2)
    with pytest.raises(traceless.ResourceExhaustedError, match="label=False"):
        traceless_server.open(columns(ROWS))
