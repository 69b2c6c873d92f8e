"""A made-up second column goes wherever the labels go, once it is declared and has its rules."""

import os

import numpy as np
import pyarrow as pa
import pytest

from traceless.contract.loading import LoadOptions
from traceless.errors import DamagedSnapshotError
from traceless_server.cluster.worker.shard import arcs_of, read_shard
from traceless_server.formats import Findings
from traceless_server.kernels import layout
from traceless_server.kernels.arcs import heads_of, tails_of
from traceless_server.store import loading
from traceless_server.store.builder import Tuning
from traceless_server.store.builder.builder import LOAD_RULES
from traceless_server.store.changes import Merge, Stored, Upload, merging, read_change
from traceless_server.store.changes.columns import UPDATE_RULES
from traceless_server.store.graph.columns import Column
from traceless_server.store.graph.manifest import new_generation
from traceless_server.store.graph.shape import Shape
from traceless_server.store.graph.snapshot import Snapshot, write_snapshot
from traceless_server.store.space import DiskSpace

TOLLS, LIMIT = Column("tolls", "tolls", "<f8", bound=1000), 2**30


class SummedTolls:
    def number(self, values, count):
        return (np.zeros(count) if values is None else values.to_numpy()).view(np.int64)

    def write(self, build, shape, placed):
        tolls = build.allocate(shape, "tolls")
        for arcs, numbers in placed:
            np.add.at(tolls, arcs, numbers.view(np.float64))
        return shape, ()


class ReplacedTolls:
    """An edge that is added gets its new toll, and one that only loses a label keeps its old."""

    def __init__(self, effects):
        self._old, self._change = effects.old, effects.change

    def _before(self, block):
        return self._old.values("tolls", turned=block.turned)[block.places.clip(0)]

    def survey(self, block):
        return bool((self.edited(block) != self._before(block))[block.places >= 0].any())

    def declare(self, build, shape):
        return shape, ()

    def edited(self, block):
        orders = self._change.values("orders", turned=block.turned)[block.span]
        is_added = np.array([bool(each.added) for each in self._change.legend])[orders]
        given = self._change.values("tolls", turned=block.turned)[block.span]
        return np.where(is_added, given, self._before(block))

    def kept(self, values):
        return values


def read(load, sink, graph=None):
    """Stands for a reader. Its source is a list of vertices, or of edges with label and toll."""
    if isinstance(load.source[0], int):
        sink.add_vertices(np.array(load.source))
    else:
        for chunk in (load.source[:9], load.source[9:]):
            sources, targets, labels, tolls = zip(*chunk, strict=True) if chunk else [()] * 4
            more = {"tolls": pa.array(tolls, pa.float64())} if any(tolls) else {}
            ends = np.array(sources, np.int64), np.array(targets, np.int64)
            sink.add_edges(*ends, labels=pa.array(labels, pa.string()), **more)
    return Findings("arrays")


@pytest.fixture(autouse=True)
def with_tolls(monkeypatch):
    declared = Shape.columns
    monkeypatch.setattr(Shape, "columns", lambda shape: [*declared(shape), TOLLS])
    monkeypatch.setitem(LOAD_RULES, "tolls", SummedTolls)
    monkeypatch.setitem(UPDATE_RULES, "tolls", ReplacedTolls)
    monkeypatch.setattr(loading, "read", read)
    monkeypatch.setattr(merging, "Tuning", lambda: Tuning(block=7))


def random_edges(seed, count, ids):
    """The first nine have no toll, so that the column starts late."""
    rng = np.random.default_rng(seed)
    ends, tolls = rng.choice(ids, (count, 2)).tolist(), rng.integers(1, 9, count) / 4
    return [(u, v, "ab"[i % 2], tolls[i] * (i >= 9)) for i, (u, v) in enumerate(ends)]


def summed(edges):
    tolls = {}
    for u, v, _, toll in edges:
        tolls[u, v] = tolls.get((u, v), 0) + toll
    return tolls


def load_of(source, folder, **choices):
    return loading.Load(source, LoadOptions(**choices), folder)


def built(edges, folder, **choices):
    load = load_of(edges, folder, **choices)
    return loading.build(DiskSpace(folder), new_generation(), load, LIMIT)


def merge_of(graph, folder, reverse=None, **parts):
    manifest, sections = graph
    loads = [(role, load_of(source, folder)) for role, source in parts.items()]
    upload = Upload(loads, reverse, None, folder, lambda: None)
    old = Stored(manifest.shape, manifest.labels, sections)
    return Merge(old, manifest, read_change(upload, manifest, lambda: old, LIMIT), upload, LIMIT)


def check(graph, expected):
    manifest, sections = graph
    stored = Stored(manifest.shape, manifest.labels, sections)
    assert manifest.shape.reverse and manifest.labels == ("a", "b")
    for turned in (False, True):
        rows, every = stored.rows(turned=turned), slice(0, manifest.shape.arcs)
        names = tails_of(rows, every), heads_of(rows, every)
        ends = [stored.ids.ids(each.astype(np.uint32)).tolist() for each in names]
        arcs = zip(*(ends[::-1] if turned else ends), strict=True)
        assert dict(zip(arcs, stored.values("tolls", turned=turned), strict=True)) == expected


def snapshot_of(graph, path):
    with path.open("wb") as file:
        write_snapshot(file, *graph, lambda: None)
    return Snapshot("tolled", os.open(path, os.O_RDONLY))


EDGES = random_edges(0, 200, range(0, 24, 2))


@pytest.mark.parametrize("compact", [False, True])
def test_a_load_merges_repeats_by_the_rule_and_turns_the_column_round(tmp_path, compact):
    check(built(EDGES, tmp_path, reverse=True, compact=compact), summed(EDGES))


@pytest.mark.parametrize("had_in_arcs", [False, True])
@pytest.mark.parametrize("gone", [[99], [4, 10]])
@pytest.mark.parametrize("compact", [False, True])
def test_an_update_carries_it(tmp_path, had_in_arcs, gone, compact):
    graph = built(EDGES, tmp_path, reverse=had_in_arcs, compact=compact)
    added = random_edges(1, 60, range(16))
    removed = [(u, v, "a", 0) for u, v, *_ in EDGES[:40]]
    merge = merge_of(graph, tmp_path, True, add=added, remove=removed, remove_vertices=gone)
    left = {edge[:2] for edge in EDGES if (*edge[:3], 0) not in removed}
    kept = {arc: t for arc, t in summed(EDGES).items() if arc in left and not {*arc} & {*gone}}
    check(merge.write(DiskSpace(tmp_path), new_generation()), kept | summed(added))


def test_a_new_value_alone_is_a_change(tmp_path):
    graph, (u, v, label, _) = built(EDGES, tmp_path), EDGES[20]
    toll = summed(EDGES)[u, v]
    assert not merge_of(graph, tmp_path, add=[(u, v, label, toll)]).changes_anything
    assert merge_of(graph, tmp_path, add=[(u, v, label, toll + 1)]).changes_anything


@pytest.mark.parametrize("turned", [False, True])
def test_a_snapshot_holds_it_and_a_shard_reads_its_part(tmp_path, turned):
    _, sections = graph = built(EDGES, tmp_path, reverse=True, placement="cluster")
    snapshot, section = snapshot_of(graph, tmp_path / "s"), TOLLS.section_of(turned=turned)
    assert snapshot.map_sections()[section].tolist() == sections[section].tolist()
    offsets = layout.offsets(sections["reverse" if turned else "buffer"]).tolist()
    columns = (
        read_shard(snapshot, range(3, 7), arcs_of(snapshot, range(3, 7))).sides[turned].columns
    )
    expected = sections[section][offsets[2] - offsets[0] : offsets[6] - offsets[0]]
    assert list(columns) == ["labels", "tolls"] and columns["tolls"].tolist() == expected.tolist()


def test_a_value_beyond_the_bound_is_damage(tmp_path):
    manifest, sections = built(EDGES, tmp_path, reverse=True)
    snapshot = snapshot_of((manifest, sections), tmp_path / "s")
    snapshot.check_arcs(sections)
    sections["reverse_tolls"][5] = 1000
    with pytest.raises(DamagedSnapshotError, match="its tolls do not fit"):
        snapshot.check_arcs(sections)
