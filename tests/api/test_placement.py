"""A graph on disk answers as one in memory does."""

import os

import numpy as np
import pytest

import traceless_server
from benchmarks.graphs import uniform
from tests.store.snapshots import LABELLED, fixture, pack, unpack
from traceless import DamagedSnapshotError, InvalidArgumentError, UnsupportedError
from traceless.contract.operations import QUESTIONS

N = 40_000
"""Too many for a small walk."""


def _events(walk):
    found = walk.collect()
    return found.kind.tolist(), found.vertex.tolist(), found.parent.tolist()


def _pairs(first, second):
    return sorted(zip(first.tolist(), second.tolist(), strict=True))


def _rows(stream, value="vertex"):
    found = stream.collect()
    return _pairs(found.vertex, getattr(found, value))


def _groups(answer):
    return sorted(map(sorted, answer.groups()))


def answers(graph, ids, engine):
    """Each question's answer, in a form that is the same on all engines."""
    first, last, few, on = ids[0], ids[-1], ids[:50], {"engine": engine}
    ends = ids[:3], ids[-3:]
    return {
        "bfs": [_rows(graph.bfs(first, direction=d, **on), "depth") for d in ("out", "in", "both")],
        "dfs": [_events(graph.dfs(direction=d, **on)) for d in ("out", "both")],
        "labels": _rows(graph.bfs(first, labels="a", **on), "depth"),
        "path": len(graph.shortest_path(first, last, **on)),
        "cycle": list(graph.find_cycle(**on)),
        "components": _groups(graph.components(labels="b", **on)),
        "strong_components": _groups(graph.components(strong=True, labels="b", **on)),
        "topological_order": graph.topological_order(labels="c", **on).tolist(),
        "generations": _groups(graph.generations(condense=True, labels="b", **on)),
        "bridges": _pairs(*graph.bridges(labels="b", **on)),
        "cut_vertices": graph.cut_vertices(labels="b", **on).tolist(),
        "bipartition": _groups(graph.bipartition(labels="c", **on)),
        "subgraph": sorted(graph.subgraph(few, 2, **on).vertex),
        "degrees": graph.degrees().tolist(),
        "neighbors": _rows(graph.neighbors(few), "query"),
        "neighborhoods": _rows(graph.neighborhoods(few, **on), "query"),
        "sample": _rows(graph.sample(few), "query"),
        "distances": graph.distances(*ends, **on).tolist(),
        "paths": [len(path) for path in graph.shortest_paths(*ends, **on)],
        "all_paths": list(graph.all_shortest_paths(first, last)),
        "edges": [np.concatenate(part).tolist() for part in zip(*graph.edges(), strict=True)],
        "vertices": np.concatenate(list(graph.vertices())).tolist(),
        "prefix": [list(part) for part in graph.vertices(prefix=str(last)[:-1])],
        "contains": graph.contains(few).tolist(),
    }


@pytest.fixture(scope="module", params=["integers", "strings"])
def example(request):
    """Its arcs labelled c make a path, and the others are random."""
    sample, ids = uniform(N), 3 * np.arange(N)
    ids = ids if request.param == "integers" else np.array([f"é{i:06}" for i in ids], object)
    tails = np.concatenate([sample.sources, np.arange(N - 1)])
    heads = np.concatenate([sample.targets, np.arange(1, N)])
    labels = np.repeat(["a", "b", "c"], [len(sample.sources) - N, N, N - 1])
    edges = ids[tails], ids[heads], labels
    with traceless_server.open(edges, reverse=True) as graph:
        return edges, ids.tolist(), graph.info, answers(graph, ids.tolist(), "auto")


def test_every_question_has_the_same_answer(load, example):
    edges, ids, info, expected = example
    assert set(expected) >= set(QUESTIONS)
    graph = load(edges, reverse=True, placement="disk")
    assert (graph.info.placement, graph.info.memory_bytes) == ("disk", 0)
    assert (info.placement, info.checksum) == ("memory", graph.info.checksum)
    for engine in ("auto", "read-only"):
        found = answers(graph, ids, engine)
        assert not [name for name in expected if found[name] != expected[name]]
    assert graph.dfs().count().engine == "read-only" and graph.verify()


@pytest.mark.parametrize("engine", ["in-place", "paper"])
def test_the_engines_that_write_refuse_by_name(load, engine):
    graph = load([(1, 2)], placement="disk")
    for ask in (lambda **on: graph.bfs(1, **on).count(), graph.components, graph.find_cycle):
        with pytest.raises(UnsupportedError, match=f"the {engine} engine.*placement='memory'$"):
            ask(engine=engine)


def test_an_update_keeps_the_placement_or_moves_the_graph(load):
    graph = load([("a", "b")], placement="disk")
    assert graph.update(add=[("b", "c")], reverse=True).info.placement == "disk"
    checksum = graph.info.checksum
    for placement in ("memory", "memory", "disk"):
        assert graph.update(placement=placement).info.placement == placement
        assert graph.info.checksum == checksum and graph.verify()
        assert bool(graph.info.memory_bytes) == (placement == "memory")
        assert [event.vertex for event in graph.bfs("c", direction="in")] == ["c", "b", "a"]
    graph.update(remove_vertices=["a", "b", "c"])
    assert graph.dfs().count().visited == 0
    assert graph.update(add=[(1, 2)], placement="memory").edges_added == 1
    assert graph.dfs(engine="in-place").count().visited == 2


@pytest.mark.parametrize("placement", ["", "Disk", "tape", 1, True, ["disk"]])
def test_an_unknown_placement_is_refused(load, placement):
    with pytest.raises(InvalidArgumentError, match="placement must be memory, disk or cluster"):
        load([(1, 2)], placement=placement)
    with pytest.raises(InvalidArgumentError, match="placement must be memory, disk or cluster"):
        load([(1, 2)]).update(placement=placement)


@pytest.mark.parametrize(
    ("name", "asked", "placement"),
    [
        ("v2-strings", None, "memory"),
        ("v2-strings", "disk", "disk"),
        ("v3-strings", None, "disk"),
        ("v3-strings", "memory", "memory"),
        ("v3-cluster", None, "disk"),
        ("v3-cluster", "memory", "memory"),
    ],
)
def test_a_snapshot_opens_in_process_in_either_placement(name, asked, placement):
    with traceless_server.open(fixture(name), placement=asked) as graph:
        assert graph.info.placement == placement and graph.verify()
        parts = graph.edges(with_labels=True)
        assert [row for part in parts for row in zip(*part, strict=True)] == LABELLED["v2-strings"]


def test_a_cluster_needs_a_server_that_has_one(load):
    with pytest.raises(UnsupportedError, match="started with --dask"):
        load([(1, 2)], placement="cluster")
    with pytest.raises(UnsupportedError, match="started with --dask"):
        load([(1, 2)]).update(placement="cluster")


def test_a_placement_of_a_later_release_is_served_from_disk(tmp_path):
    manifest, sections = unpack(fixture("v3-strings").read_bytes())
    (file := tmp_path / "g").write_bytes(pack(manifest | {"placement": "far"}, sections, version=3))
    with traceless_server.open(file) as graph:
        assert graph.info.placement == "disk" and graph.bfs("ant").count().visited == 3


def test_a_snapshot_that_is_read_in_process_is_checked_again_once_written_to(tmp_path):
    (file := tmp_path / "g.snapshot").write_bytes(whole := fixture("v3-strings").read_bytes())
    with traceless_server.open(file) as graph:
        expected = list(graph.dfs())
        for step, last in enumerate([b"\xff", whole[-1:]], 1):
            with file.open("r+b") as opened:
                os.pwrite(opened.fileno(), last, len(whole) - 1)
            os.utime(file, (step, step))
            if step == 1:
                with pytest.raises(DamagedSnapshotError, match="fails its checksum"):
                    list(graph.dfs())
        assert list(graph.dfs()) == expected
