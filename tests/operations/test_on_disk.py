"""Graphs that a server leaves on disk: its limits, restarts, damage and what it lets go of."""

import contextlib
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.operations.support import (
    LONG,
    Stalled,
    files_in,
    is_path,
    leftovers,
    narrow,
    path,
    stall,
)
from tests.servers import Server, wait_for
from tests.store.probes import graph_folders
from tests.store.snapshots import pack, unpack
from traceless.errors import DamagedSnapshotError, ResourceExhaustedError

HUGE = 10 * LONG
"""A path of this many vertices takes twice the memory limit of `tight`."""


def test_a_graph_over_the_memory_limit_is_refused_with_the_remedy_and_then_walked(tight):
    with tight.connect() as client:
        with pytest.raises(ResourceExhaustedError, match=r"--memory-limit, or .*placement='disk'"):
            client.load("huge", path(HUGE))
        graph = client.load("huge", path(HUGE), placement="disk", reverse=True)
        assert is_path(graph.bfs(0).collect().vertex, HUGE)
        assert files_in(*graph_folders(tight, "huge")) == ["control"]
        assert graph.update(add=[(HUGE - 1, HUGE)]).edges_added == 1
        with pytest.raises(ResourceExhaustedError, match="raise --memory-limit"):
            graph.update(placement="memory")
        assert graph.bfs(HUGE, direction="in").count().visited == HUGE + 1
        assert graph.dfs(HUGE - 100_000, limit=50_000).count().visited == 50_000
        with pytest.raises(ResourceExhaustedError, match=r"raise --spool-limit$"):
            graph.dfs(0).count()


@pytest.mark.parametrize("direction", ["out", "both"])
def test_a_deep_dfs_needs_under_a_byte_a_vertex_of_scratch(direction):
    with Server("--scratch-budget", LONG // 2) as server, server.connect() as client:
        graph = client.load("path", path(), placement="disk", reverse=True)
        finished = graph.dfs(0, events="finish", direction=direction).collect().vertex
        assert is_path(finished[::-1])


def test_string_ids_must_still_fit_in_memory(tight):
    ids = np.array([f"{i:01000}" for i in range(20_000)], object)
    with tight.connect() as client, pytest.raises(ResourceExhaustedError, match="use integers"):
        client.load("long", (ids[:-1], ids[1:]), placement="disk")


def test_it_is_not_evicted_for_graphs_in_memory(tight):
    with tight.connect() as client:
        client.load("disk", path(), placement="disk")
        for number in range(8):
            client.load(f"memory-{number}", path())
        assert graph_folders(tight, "disk") and not graph_folders(tight, "memory-0")


def test_the_placement_survives_a_restart_and_frees_a_graph_that_no_longer_fits():
    with Server() as server:
        with server.connect() as client:
            client.load("moved", path()).update(placement="disk")
            client.load("kept", path())
        server.kill()
        server.options = ["--memory-limit", "1MiB"]
        with server.start().connect() as client:
            moved, kept = client.graph("moved"), client.graph("kept")
            assert moved.info.placement == "disk" and is_path(moved.dfs(0).collect().vertex)
            with pytest.raises(ResourceExhaustedError, match="placement='disk'"):
                kept.bfs(0).count()
            kept.update(placement="disk")
            assert is_path(kept.bfs(0).collect().vertex)


def test_a_walk_outlives_a_move_and_a_drop_and_then_nothing_is_held(pair, clients, name):
    first, second = clients
    stalled = stall(first.load(name, path(), placement="disk"), engine="auto")
    moved = second.graph(name)
    assert is_path(moved.dfs(0).collect().vertex) and leftovers(pair, f"{name}.snapshot")
    moved.update(placement="memory")
    assert is_path(first.graph(name).dfs(0, engine="in-place").collect().vertex)
    second.drop(name)
    assert is_path(stalled.resume())
    wait_for(lambda: not leftovers(pair, f"{name}.snapshot") + leftovers(pair, f"{name}@"))
    assert not leftovers(pair, f"{pair.data_dir}/#")  # how a file without a name is shown


def test_small_queries_ask_for_no_read_ahead_and_whole_walks_do():
    def touched():
        """For each mapping of the snapshot that has been read: whether it is marked as random."""
        smaps = Path(f"/proc/{server.workers()[0].pid}/smaps").read_text()
        found = re.findall(r"g\.snapshot\n.*?Rss: +(\d+).*?VmFlags:([^\n]*)", smaps, re.DOTALL)
        return {"rr" in flags.split() for size, flags in found if int(size)}

    with Server() as server, server.connect() as client:
        graph = client.load("g", path(), placement="disk")
        assert len(graph.neighborhoods([5, LONG // 2]).collect()) == 6
        assert touched() == {True}
        assert graph.bfs(0).count().visited == LONG
        assert touched() == {True, False}


def _put(file, data):
    (incoming := file.with_name("incoming")).write_bytes(data)
    incoming.replace(file)


@pytest.mark.parametrize("damage", ["checksum", "structure", "in-arcs"])
def test_a_changed_file_is_checked_before_any_walk(pair, clients, name, damage):
    graphs = [clients[0].load(name, path(), placement="disk", reverse=True), clients[1].graph(name)]
    assert all(graph.bfs(0).count().visited == LONG for graph in graphs)
    whole = (file := pair.data_dir / f"{name}.snapshot").read_bytes()
    manifest, sections = unpack(whole)
    sections["buffer"][-1] = 1 << 30 if damage == "structure" else 1
    _put(file, whole[:-1] + b"\1" if damage == "checksum" else pack(manifest, sections, version=3))
    for graph in graphs:
        with pytest.raises(DamagedSnapshotError):
            graph.bfs(0).count()
    _put(file, whole)
    assert all(graph.bfs(0).count().visited == LONG for graph in graphs)


def test_after_verify_has_found_rot_nothing_is_answered_until_a_copy_is_put_back(pair, name):
    with narrow(pair.address) as client:
        graph = client.load(name, path(), placement="disk")
        whole = (file := pair.data_dir / f"{name}.snapshot").read_bytes()
        with file.open("r+b") as opened:
            # Only the first write through a mapping changes the file's times.
            last = np.memmap(opened, "u1")[-1:]
            last[0] = 0
            assert graph.verify()
            last[0] = 1
            with contextlib.suppress(DamagedSnapshotError):  # the page was written back between
                assert not graph.verify()
        with pytest.raises(DamagedSnapshotError, match="Put back a copy"):
            graph.bfs(0, max_depth=1).count()
        _put(file, whole)
        assert graph.verify() and is_path(graph.bfs(0).collect().vertex)


def test_a_copy_that_is_put_back_with_the_same_time_is_checked_and_served(pair, clients, name):
    graphs = [clients[0].load(name, path(), placement="disk"), clients[1].graph(name)]
    whole = (file := pair.data_dir / f"{name}.snapshot").read_bytes()
    before = file.stat()

    def end_with(octet):
        with file.open("r+b") as opened:
            os.pwrite(opened.fileno(), octet, len(whole) - 1)
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))

    end_with(b"\1")
    assert not graphs[0].verify()
    for graph in graphs:
        with pytest.raises(DamagedSnapshotError):
            graph.bfs(0).count()
    end_with(whole[-1:])
    assert all(graph.bfs(0).count().visited == LONG for graph in graphs)


def test_a_replace_that_brings_a_graph_into_memory_says_so(clients, name):
    def notes(**options):
        return clients[0].load(name, path(5), replace=True, **options).info.report.notes

    assert notes(placement="disk") == notes(placement="disk") == ()
    assert ["was on disk" in note for note in notes()] == [True]
    assert notes() == ()


def test_it_is_checked_again_when_shared_memory_is_deleted():
    with Server() as server, server.connect() as client:
        graph = client.load("g", path(), placement="disk")
        assert graph.bfs(0).count().visited == LONG
        shutil.rmtree(server.shared_folder, ignore_errors=True)
        assert graph.bfs(0).count().visited == LONG


@pytest.mark.parametrize("order", ["bfs", "dfs"])
def test_a_walk_whose_file_is_overwritten_ends_with_an_error(pair, clients, name, order):
    graph = clients[0].load(name, path(5 * LONG), placement="disk")
    stalled = Stalled(getattr(graph, order)(0), past=LONG // 4)
    with (pair.data_dir / f"{name}.snapshot").open("r+b") as opened:
        os.pwrite(opened.fileno(), b"\1\0\0\0" * 9, opened.seek(-400, os.SEEK_END))
    with pytest.raises(DamagedSnapshotError, match="was written to during the call"):
        stalled.resume()
