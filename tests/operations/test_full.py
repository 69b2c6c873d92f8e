"""Full shared memory and full disks, on small tmpfs mounts that only the server can see."""

import contextlib
import os
import shutil
from pathlib import Path

import pytest

from tests.operations.support import (
    LONG,
    METRICS,
    files_in,
    is_path,
    metric,
    mounting,
    narrow,
    path,
    stall,
)
from tests.servers import Server, wait_for
from traceless.errors import ResourceExhaustedError

_MOUNT = """
for name in shm data temp; do
    mkdir -p "$0/$name" && mount -t tmpfs -o size=64m tmpfs "$0/$name" || exit 1
done
exec "$@"
"""


@pytest.fixture(scope="module")
def _cramped(tmp_path_factory):
    root = tmp_path_factory.mktemp("mounts")
    launcher = mounting(_MOUNT, root)
    places = {"data_dir": root / "data", "shm_dir": root / "shm"}
    with Server("--temp-dir", root / "temp", *METRICS, launcher=launcher, **places) as server:
        yield server, Path(f"/proc/{server.process.pid}/root{root}")


@pytest.fixture
def mounts(_cramped):
    return _cramped[1]


@pytest.fixture
def client(_cramped, mounts):
    """Afterwards the graph `old` must be whole, and no worker may have died or left a file."""
    server = _cramped[0]
    with narrow(server.address) as connected:
        old = connected.load("old", path(), replace=True)
        yield connected
        assert is_path(old.dfs(0, engine="in-place").collect().vertex) and old.verify()
    assert metric(server, "worker_restarts_total") == metric(server, "spool_bytes") == 0
    assert files_in(mounts / "data") == ["old.snapshot"] and files_in(mounts / "temp") == []
    wait_for(lambda: len(files_in(mounts / "shm/traceless-0")) == 1)
    assert "Traceback" not in server.log_path.read_text()


@contextlib.contextmanager
def filled(mount, spare=0):
    with (mount / "ballast").open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(mount).free - spare)
    try:
        yield
    finally:
        (mount / "ballast").unlink()


def test_a_graph_too_large_for_dockers_default_names_the_remedy(client, tmp_path):
    file = tmp_path / "sparse.gr"
    file.write_text("p sp 20000000 1\na 1 2 1\n")
    with pytest.raises(ResourceExhaustedError, match=r"shared memory is full.*--shm-size"):
        client.load("old", file, replace=True)


@pytest.mark.parametrize("spare", [0, 4096, 1 << 20])
def test_shared_memory_that_others_have_filled_names_the_remedy(client, mounts, spare):
    with filled(mounts / "shm", spare):
        with pytest.raises(ResourceExhaustedError, match=r"shared memory is full.*--shm-size"):
            client.load("old", path(), replace=True)
        assert client.graph("old").dfs(0, engine="in-place").count().visited == LONG


def test_a_drop_makes_room_in_shared_memory_that_is_full_to_the_last_page(client, mounts):
    client.load("spare", path())
    with filled(mounts / "shm"):
        shutil.copy(mounts / "data/old.snapshot", mounts / "data/copy.snapshot")
        with pytest.raises(ResourceExhaustedError, match="--shm-size"):
            client.graph("copy").bfs(0).count()
        client.drop("spare")
        wait_for(lambda: shutil.disk_usage(mounts / "shm").free > 3e6)
        assert client.graph("copy").bfs(0).count().visited == LONG
    client.drop("copy")


def test_graphs_are_evicted_at_the_size_of_shared_memory(_cramped, client, mounts):
    assert 60 << 20 < metric(_cramped[0], "graph_memory_limit_bytes") <= 64 << 20
    client.load("a", path(7 * LONG))
    names = ["a", "b", "c", "d"]
    for name in names[1:]:  # these share a's space on the small disk
        os.link(mounts / "data/a.snapshot", mounts / f"data/{name}.snapshot")
    for name in names * 2:
        assert client.graph(name).bfs(0, limit=3).count().visited == 3
    for name in names:
        client.drop(name)


@pytest.mark.parametrize("spare", [0, 1 << 20])
def test_a_full_data_folder_leaves_the_old_graph(client, mounts, spare):
    with filled(mounts / "data", spare), pytest.raises(ResourceExhaustedError, match="--data-dir"):
        client.load("old", path(LONG + 1), replace=True)


def test_a_full_temporary_folder_refuses_an_upload(client, mounts, tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n")
    with filled(mounts / "temp"), pytest.raises(ResourceExhaustedError, match="--temp-dir"):
        client.load("old", tmp_path / "edges.txt", replace=True)


@pytest.mark.parametrize("spare", [0, 5 << 20, 8 << 20])
def test_a_full_temporary_folder_refuses_a_graph_for_the_disk(client, mounts, spare):
    with filled(mounts / "temp", spare):
        with pytest.raises(ResourceExhaustedError, match="--temp-dir"):
            client.load("old", path(2 * LONG), replace=True, placement="disk")
        with pytest.raises(ResourceExhaustedError, match="--temp-dir"):
            client.graph("old").update(placement="disk", reverse=True)


@pytest.mark.parametrize("spare", [0, 32 << 10, 1 << 20])
def test_a_full_temporary_folder_ends_only_the_stream_that_needs_it(client, mounts, spare):
    graph = client.graph("old")
    with filled(mounts / "temp", spare):
        stalled = stall(graph)
        assert graph.bfs(0, engine="in-place", timeout=60).count().visited == LONG
        with pytest.raises(ResourceExhaustedError, match="--temp-dir"):
            stalled.resume()
