"""The snapshot format: what earlier releases wrote still opens, and damage never does."""

import dataclasses
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import traceless_server
from tests.api.test_labels import rows_of
from tests.store.snapshots import CONTENT, LABELLED, edges_of, fixture, pack, unpack
from traceless.errors import DamagedSnapshotError
from traceless_server.store.archive import Archive
from traceless_server.store.control import Control
from traceless_server.store.opening import make_ready
from traceless_server.store.space import PrivateSpace


@pytest.mark.parametrize(
    ("name", "ids", "directed", "reverse"),
    [
        ("v1-strings", "string", True, True),
        ("v1-sparse", "integer", False, False),
        ("v1-range", "range", True, False),
    ],
)
def test_version_1_opens_with_the_right_content(name, ids, directed, reverse):
    data = fixture(name).read_bytes()
    assert pack(*unpack(data)) == data and unpack(data)[0]["shape"]["ids"] == ids
    with traceless_server.open(fixture(name)) as graph:
        assert (graph.info.directed, graph.info.reverse) == (directed, reverse)
        assert edges_of(graph) == CONTENT[name] and graph.verify()
        if reverse:
            found = graph.bfs("bee", direction="in", max_depth=1, engine="in-place").collect()
            assert sorted(found.vertex) == ["ant", "bee", "猫"]


@pytest.mark.parametrize("name", LABELLED)
def test_version_2_opens_with_the_right_content(name):
    data = fixture(name).read_bytes()
    assert pack(*unpack(data), version=2) == data
    with traceless_server.open(fixture(name)) as graph:
        assert rows_of(graph) == LABELLED[name] and graph.verify()
        tail, head, label = LABELLED[name][-1]
        assert graph.neighbors(head, direction="in", labels=label).collect().vertex.tolist() == [
            tail
        ]


@pytest.mark.parametrize(
    ("section", "at", "value"),
    [("codes", 0, 3), ("reverse_codes", 2, 255), ("sets", 1, 0), ("sets", 3, 9), ("members", 0, 3)],
)
def test_labels_that_contradict_the_manifest_are_damage(tmp_path, section, at, value):
    manifest, sections = unpack(fixture("v2-strings").read_bytes())
    with pytest.raises(DamagedSnapshotError, match="not of format version 1"):
        _read(tmp_path, pack(manifest, sections))
    sections[section][at] = value
    with pytest.raises(DamagedSnapshotError, match="labels do not fit"):
        _read(tmp_path, pack(manifest, sections, version=2))


@pytest.mark.parametrize("given", [None, [], ["0" * 16] * 2, ["no checksum"], [7]])
def test_stretches_that_do_not_fit_are_damage(tmp_path, given):
    data = fixture("v3-cluster").read_bytes()
    manifest, sections = unpack(data)
    assert pack(manifest, sections, version=3) == data
    assert manifest["stretches"]["codes"] == [manifest["checksums"]["codes"]]
    manifest["stretches"]["codes"] = given
    with pytest.raises(DamagedSnapshotError, match="its manifest is not valid"):
        _read(tmp_path, pack(manifest, sections, version=3))


def _read(folder, data):
    (folder / "g.snapshot").write_bytes(data)
    space, snapshot = PrivateSpace(folder), Archive(folder).open("g")
    snapshot.manifest = dataclasses.replace(snapshot.manifest, placement="memory")
    make_ready(space, Control(space, create=True), snapshot, lambda: None)


@pytest.mark.parametrize(
    "name",
    [
        "v1-strings",
        "v2-strings",
        "v3-strings",
        "v3-cluster",
        pytest.param("v4-strings", marks=pytest.mark.slow),
    ],
)
@pytest.mark.one_case_in(4)
def test_every_truncation_and_every_changed_byte_outside_the_padding_is_noticed(tmp_path, name):
    data, unnoticed = fixture(name).read_bytes(), []
    for at in range(len(data)):
        with pytest.raises(DamagedSnapshotError):
            _read(tmp_path, data[:at])
        try:
            _read(tmp_path, data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :])
            unnoticed.append(data[at])
        except DamagedSnapshotError:
            pass
    head = 24 + int.from_bytes(data[12:16], "little")
    padding = len(data) - head - sum(section.nbytes for section in unpack(data)[1].values())
    assert unnoticed == [0] * padding


def test_a_later_version_is_named(tmp_path):
    with pytest.raises(DamagedSnapshotError, match=r"format version 5.*upgrade"):
        _read(tmp_path, pack(*unpack(fixture("v1-range").read_bytes()), version=5))


@pytest.mark.parametrize(
    ("kind", "interpreted", "count"),
    [("plain", "0", 1000), ("plain", "1", 400), ("compact", "0", 600), ("compact", "1", 200)],
)
@pytest.mark.slow
@pytest.mark.one_case_in(3)
def test_fuzzed_snapshots_give_graphs_or_clear_errors(tmp_path, kind, interpreted, count):
    result = subprocess.run(
        [sys.executable, "-m", "tests.store.fuzz", tmp_path, str(count), kind],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": interpreted},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    outcomes = json.loads(result.stdout)
    for reached in ("a graph", "buffer", "reverse", "in-arcs", "its ids", "manifest"):
        assert any(reached in outcome and "checksum" not in outcome for outcome in outcomes)
