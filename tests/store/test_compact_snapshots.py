"""Version 4 of the snapshot format, read whole and as shards. `fuzz` damages it at random."""

import itertools
import os
import random

import numpy as np
import pytest

import traceless_server
from tests import gap_rows
from tests.api.test_labels import rows_of
from tests.buffers import adjacency, transposed
from tests.store.snapshots import COMPACT, CONTENT, LABELLED, edges_of, fixture, pack, unpack
from traceless.errors import DamagedSnapshotError
from traceless_server.cluster.worker.shard import arcs_of, bytes_of, read_shard
from traceless_server.store.graph.snapshot import Snapshot, write_snapshot


def lists_of(name):
    ids = sorted({end for edge in COMPACT[name] for end in edge[:2]})
    edges = [(ids.index(u) + 1, ids.index(v) + 1) for u, v, *_ in COMPACT[name]]
    return adjacency(len(ids), edges, directed=name != "v4-sparse")


def snapshot_of(folder, data):
    (folder / "g.snapshot").write_bytes(data)
    return Snapshot("g", os.open(folder / "g.snapshot", os.O_RDONLY))


def written(folder, edges, **options):
    with (
        traceless_server.open(edges, **options) as graph,
        (folder / "written").open("wb") as file,
    ):
        resident = graph._transport.graph
        write_snapshot(file, resident.manifest, resident.sections, lambda: None)
    return (folder / "written").read_bytes()


@pytest.mark.parametrize("name", COMPACT)
def test_version_4_opens_with_the_right_content(name):
    manifest, sections = unpack(data := fixture(name).read_bytes())
    assert pack(manifest, sections, version=4) == data
    assert gap_rows.from_words(sections["buffer"], manifest["shape"]["row_bytes"]) == lists_of(name)
    with traceless_server.open(fixture(name)) as graph:
        assert graph.info.compact and graph.verify()
        assert (rows_of if graph.info.labels else edges_of)(graph) == COMPACT[name]
        if graph.info.labels:
            _, head, label = COMPACT[name][-1]
            found = graph.neighbors(head, direction="in", labels=label).collect().vertex.tolist()
            assert found == [u for u, *rest in COMPACT[name] if rest == [head, label]]


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    ("name", "edges", "options"),
    [
        ("v1-strings", CONTENT["v1-strings"], {}),
        ("v2-strings", LABELLED["v2-strings"], {"label": 3}),
        ("v3-strings", LABELLED["v2-strings"], {"label": 3, "placement": "disk"}),
    ],
)
def test_only_a_compact_graph_is_written_in_version_4(tmp_path, name, edges, options, compact):
    data = written(tmp_path, edges, reverse=True, compact=compact, **options)
    assert data[8] == (4 if compact else int(name[1]))
    if not compact:
        now, then = unpack(data)[0], unpack(fixture(name).read_bytes())[0]
        assert now.keys() == then.keys()
        assert (now["shape"], now["checksums"]) == (then["shape"], then["checksums"])


@pytest.mark.parametrize("version", [1, 2, 3])
def test_compact_rows_under_an_earlier_version_are_damage(tmp_path, version):
    with pytest.raises(DamagedSnapshotError, match=f"not of format version {version}"):
        snapshot_of(tmp_path, pack(*unpack(fixture("v4-strings").read_bytes()), version=version))


def on_cluster(folder, manifest, sections):
    """Each section is one stretch, whose checksum matches."""
    checksums = unpack(pack(manifest, sections))[0]["checksums"]
    stretches = {name: [checksum] for name, checksum in checksums.items()}
    manifest = manifest | {"placement": "cluster", "stretches": stretches}
    return snapshot_of(folder, pack(manifest, sections, version=4))


def shards_of(snapshot, cuts):
    bounds = [1, *cuts, snapshot.manifest.shape.vertices + 1]
    spans = itertools.starmap(range, itertools.pairwise(bounds))
    return [read_shard(snapshot, names, arcs_of(snapshot, names)) for names in spans]


def joined(shards, turned):
    """Return the lists and the codes that the shards hold between them."""
    arcs, codes = [[]], []
    for shard in shards:
        rows = shard.sides[turned].rows
        own = gap_rows.from_words(rows.words, rows.end, rows.base)
        assert rows.compact.ranks.tolist() == gap_rows.ranks_of(own)
        assert all(a < b for row in own for a, b in itertools.pairwise([0, *row, rows.names + 1]))
        arcs, codes = arcs + own[1:], codes + rows.codes.tolist()
    return arcs, codes


@pytest.mark.parametrize("cuts", [[], [1], [9], [9, 9, 137], [142]], ids=str)
def test_shards_hold_the_rows_the_ranks_and_the_codes(tmp_path, cuts):
    manifest, sections = unpack(fixture("v4-hub").read_bytes())
    snapshot, arcs = on_cluster(tmp_path, manifest, sections), lists_of("v4-hub")
    shards = shards_of(snapshot, cuts)
    assert joined(shards, False) == (arcs, sections["codes"].tolist())
    assert joined(shards, True) == (transposed(arcs), sections["reverse_codes"].tolist())
    for shard in shards:
        assert shard.size == bytes_of(snapshot, shard.names, arcs_of(snapshot, shard.names))


def test_damaged_shards_are_refused_or_hold_true_rows(tmp_path):
    rng, refused = random.Random(1), 0
    for _ in range(300):
        manifest, sections = unpack(fixture("v4-hub").read_bytes())
        array = sections[rng.choice(["buffer", "buffer", "reverse", "ranks", "reverse_ranks"])]
        if rng.random() < 0.3:
            array[rng.randrange(len(array))] = rng.choice([0, 1, 150, np.iinfo(array.dtype).max])
        else:
            at = rng.randrange(rng.choice([0, array.nbytes * 2 // 3]), array.nbytes)
            array.view("u1")[at] ^= 1 << rng.randrange(8)
        snapshot = on_cluster(tmp_path, manifest, sections)
        try:
            shards = shards_of(snapshot, rng.choice([[], [9], [65, 137]]))
        except DamagedSnapshotError:
            refused += 1
            continue
        for turned, section in enumerate(["codes", "reverse_codes"]):
            assert joined(shards, turned)[1] == sections[section].tolist()
    assert 150 < refused < 300


@pytest.mark.parametrize("section", ["buffer", "reverse", "ranks", "reverse_ranks", "codes"])
def test_a_shard_whose_stretch_fails_its_checksum_is_refused(tmp_path, section):
    manifest, sections = unpack(fixture("v4-hub").read_bytes())
    snapshot = on_cluster(tmp_path, manifest, sections)
    snapshot.manifest.stretches[section] = ("0" * 16,)
    with pytest.raises(DamagedSnapshotError, match=f"its {section} section fails its checksum"):
        shards_of(snapshot, [9])
