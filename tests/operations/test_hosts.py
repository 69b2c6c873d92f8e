"""What hosts do to a server: deleted shared memory, few descriptors, read-only disks, proxies."""

import contextlib
import errno
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import grpc
import networkx as nx
import psutil
import pytest

from tests.operations.support import (
    LONG,
    METRICS,
    health,
    is_path,
    kill,
    metric,
    mounting,
    narrow,
    path,
    refusal,
    stall,
)
from tests.servers import COMMAND, Server, is_gone, wait_for
from tests.store.probes import graph_folders
from traceless import GraphNotFoundError, TracelessError
from traceless.v1 import traceless_pb2 as pb
from traceless.v1.traceless_pb2_grpc import TracelessServiceStub
from traceless_server.kernels.cache import cache_folder
from traceless_server.store.archive import Archive
from traceless_server.store.linux.system import cgroup_core_limits, cgroup_memory_limits, explain


@pytest.fixture(scope="module")
def host():
    """A server with 256 descriptors, whose admin token was left empty."""
    launcher = ["sh", "-c", 'ulimit -n 256 && exec "$@"', "sh"]
    with Server(*METRICS, launcher=launcher, env={"TRACELESS_ADMIN_TOKEN": ""}) as server:
        yield server
        assert "Traceback" not in server.log_path.read_text()


@pytest.fixture
def client(host):
    with narrow(host.address) as connected:
        yield connected


def test_an_empty_token_is_mentioned(host):
    assert "TRACELESS_ADMIN_TOKEN is empty" in host.log_path.read_text()


@pytest.mark.parametrize("deleted", ["..", "*@*/buffer", "*@*/control", ".lock"])
def test_shared_memory_that_is_deleted_is_rebuilt(host, client, name, deleted):
    graph = client.load(name, path())
    stalled = stall(graph)
    for victim in [host.shm_dir] if deleted == ".." else list(host.shared_folder.glob(deleted)):
        shutil.rmtree(victim, ignore_errors=True) if victim.is_dir() else victim.unlink()
    for engine in ("read-only", "in-place", "auto"):
        assert is_path(graph.dfs(0, engine=engine).collect().vertex)
    assert is_path(stalled.resume()) and health(host.address) == "SERVING"
    kill(*host.workers())  # its successor has no mapping of what was deleted
    assert is_path(graph.dfs(0, engine="in-place").collect().vertex) and graph.verify()
    client.drop(name)


def test_a_load_survives_the_deletion_and_the_folder_is_claimed_again(host, name, tmp_path):
    def upload():
        yield pb.LoadGraphRequest(options={"graph": name})
        yield pb.LoadGraphRequest(edges={"source": {"integers": [1]}, "target": {"integers": [5]}})
        wait_for(lambda: graph_folders(host, name))
        shutil.rmtree(host.shm_dir, ignore_errors=True)
        yield pb.LoadGraphRequest(end=True)

    with grpc.insecure_channel(host.address) as channel, host.connect() as client:
        TracelessServiceStub(channel).LoadGraph(upload(), 60)
        assert client.graph(name).shortest_path(1, 5) == [1, 5]
    wait_for((host.shared_folder / "server.lock").exists)
    assert "another server" in refusal(tmp_path, "--shm-dir", host.shm_dir)
    assert "RemoveIPC" in host.log_path.read_text()


@pytest.mark.parametrize("folder", ["data_dir", "shm_dir"])
def test_health_says_when_queries_cannot_work(host, client, name, folder):
    graph, place = client.load(name, path(5)), getattr(host, folder)
    aside = place.rename(place.with_name(f"{place.name}-aside"))
    try:
        wait_for(lambda: _becomes_a_file(place))
        wait_for(lambda: health(host.address) == "NOT_SERVING")
        assert health(host.address, "liveness") == "SERVING"
    finally:
        place.unlink()
        aside.rename(place) if folder == "data_dir" else shutil.rmtree(aside)
    wait_for(lambda: health(host.address) == "SERVING")
    assert graph.bfs(0).count().visited == 5
    assert "Errno" not in host.logs("not serving")[-1]["error"]


def test_a_folder_that_someone_else_puts_in_its_place_is_not_used(host, client, name, tmp_path):
    graph, link = client.load(name, path(5)), host.shared_folder

    def is_replaced():
        shutil.rmtree(link, ignore_errors=True)
        with contextlib.suppress(FileExistsError):
            link.symlink_to(tmp_path)
        return link.is_symlink()

    wait_for(is_replaced)
    try:
        with pytest.raises(TracelessError, match="is a link"):
            graph.bfs(0).count()
        wait_for(lambda: health(host.address) == "NOT_SERVING")
        assert not list(tmp_path.iterdir())
    finally:
        link.unlink()
    wait_for(lambda: health(host.address) == "SERVING")


def test_a_graph_with_no_vertices_comes_back_from_its_snapshot(host, client, name):
    graph = client.load(name, nx.DiGraph(), reverse=True)
    shutil.rmtree(*graph_folders(host, name))
    assert graph.components().count == 0 and graph.verify()
    client.drop(name)


def _becomes_a_file(place):
    shutil.rmtree(place, ignore_errors=True)  # the server may just have made it again
    with contextlib.suppress(FileExistsError):
        place.touch(exist_ok=False)
    return place.is_file()


def test_more_graphs_than_descriptors_and_a_list_beyond_one_message(host, client):
    with grpc.insecure_channel(host.address) as channel:
        stub = TracelessServiceStub(channel)
        edge = {"source": {"integers": [1]}, "target": {"integers": [2]}}
        steps = [
            {"options": {"graph": "g0", "notes": ["n" * 1000] * 8}},
            {"edges": edge},
            {"end": True},
        ]
        stub.LoadGraph(pb.LoadGraphRequest(**step) for step in steps)
        names = [f"g{number}" for number in range(600)]
        for name in names[1:]:
            shutil.copy(host.data_dir / "g0.snapshot", host.data_dir / f"{name}.snapshot")
        assert all(client.graph(name).bfs(1).count().visited == 2 for name in names[:300] * 2)
        assert host.workers()[0].num_fds() < 128
        assert metric(host, "graph_memory_bytes") >= 300 * 8192
        assert {info.name for info in client.graphs()} >= set(names)
        page = stub.ListGraphs(pb.ListGraphsRequest(page_size=2, page_token="g0"))
        assert ([info.name for info in page.graphs], page.next_page_token) == (["g1", "g10"], "g10")
    client.drop("g1")
    assert not graph_folders(host, "g1")
    for name in names[2:]:
        (host.data_dir / f"{name}.snapshot").unlink()
    with pytest.raises(GraphNotFoundError):
        client.graph("g2")


def test_loopback_calls_do_not_go_to_a_proxy(host):
    with socket.create_server(("127.0.0.1", 0)) as proxy:  # it never answers
        env = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
        env["https_proxy"] = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        command = [COMMAND, "health", "--server", host.address]
        assert subprocess.run(command, env=env, capture_output=True).stdout == b"serving\n"


def test_read_only_folders_serve_reads_through_a_workers_death(tmp_path):
    """The kernel cache is read-only from the start, and the data folder turns so."""
    data, cache = tmp_path / "data", tmp_path / "cache"
    script = f"""
        mkdir {data} {cache} && mount -t tmpfs tmpfs {data} &&
        mount --bind -o ro {cache_folder().parent} {cache} && exec "$@"
    """
    env = {"TRACELESS_CACHE_DIR": str(cache)}
    with (
        Server(launcher=mounting(script), data_dir=data, env=env) as server,
        server.connect() as client,
    ):
        graph = client.load("g", path())
        inside = [
            "nsenter",
            "--target",
            str(server.process.pid),
            "--user",
            "--mount",
            "--preserve-credentials",
        ]
        subprocess.run([*inside, "mount", "-o", "remount,ro", data], check=True)
        kill(*server.workers())
        assert is_path(graph.topological_order())  # which needs a spool
        assert health(server.address) == "SERVING" and graph.bfs(0).count().visited == LONG
        for change in lambda: client.load("h", path(5)), lambda: client.drop("g"):
            with pytest.raises(TracelessError, match=r"^Read-only file system at .*--data-dir"):
                change()
        assert "compiling" not in server.log_path.read_text()
        assert {entry.name for entry in server.shm_dir.iterdir()} == {server.shared_folder.name}


def test_a_kill_in_the_warm_up_leaves_the_data_folder_empty(tmp_path):
    places = [
        "--listen",
        "127.0.0.1:0",
        "--data-dir",
        tmp_path / "data",
        "--shm-dir",
        tmp_path / "shm",
    ]
    env = os.environ | {"TRACELESS_CACHE_DIR": str(tmp_path / "cache")}
    with subprocess.Popen([COMMAND, "serve", *places], env=env, stderr=subprocess.PIPE) as server:
        try:
            assert any(b"still starting" in line for line in server.stderr)
            family = psutil.Process(server.pid).children
            wait_for(lambda: len(family(recursive=True)) > 1, what="the compilers")
            compilers = family(recursive=True)
        finally:
            server.kill()
    wait_for(lambda: all(map(is_gone, compilers)), what="the compilers to end")
    assert not list((tmp_path / "data").iterdir())


def test_a_damaged_kernel_cache_is_compiled_again(tmp_path):
    script = """if True:
        from traceless_server import compiles, warm
        compiles.on_compile(lambda name: name == "count_values" and print("compiled", end=""))
        warm.warm_up(None, jobs=["large requests"])
    """

    def run():
        env = os.environ | {"TRACELESS_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", script], env=env)

    copy = shutil.copytree(cache_folder(), tmp_path / cache_folder().name, ignore=_all_but_the_wire)
    for file in copy.rglob("*.nbc"):
        file.write_bytes(b"")
    assert run() == b"compiled"
    for file in copy.rglob("*.nbc"):
        data = file.read_bytes()
        file.write_bytes(data[:512] + bytes(512) + data[1024:])
    assert (run(), run()) == (b"compiled", b"")


def _all_but_the_wire(_, names):
    return [name for name in names if ".wire." not in name]


@pytest.mark.parametrize(
    ("groups", "files", "least"),
    [
        (
            "0::/a.slice/b.service",
            {"a.slice/b.service/memory.max": 7, "a.slice/memory.max": "max"},
            7,
        ),
        ("0::/a.slice/b.service", {"a.slice/b.service/memory.max": 7, "a.slice/memory.max": 5}, 5),
        ("4:cpu,memory:/a\n3:pids:/b", {"memory/a/memory.limit_in_bytes": 9, "b/memory.max": 1}, 9),
        ("0::/outside/the/container", {"memory.max": 3}, 3),
    ],
)
def test_the_memory_limit_follows_the_process_cgroup(tmp_path, groups, files, least):
    assert min(cgroup_memory_limits(_with_cgroups(tmp_path, groups, files))) == least


@pytest.mark.parametrize(
    ("groups", "files", "limits"),
    [
        ("0::/pod", {"cpu.max": "max 100000", "pod/cpu.max": "250000 100000"}, {2}),
        ("0::/", {"cpu.max": "50000 100000"}, {1}),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": 4000, "cpu/cpu.cfs_period_us": 1000}, {4}),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 1000}, set()),
    ],
)
def test_the_number_of_cores_follows_the_process_cgroup(tmp_path, groups, files, limits):
    assert set(cgroup_core_limits(_with_cgroups(tmp_path, groups, files))) == limits


def _with_cgroups(root, groups, files):
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in files.items()}
    for name, text in {**files, "proc/self/cgroup": groups}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


def test_a_stale_handle_is_looked_up_again(tmp_path, monkeypatch):
    shutil.copy(
        next(Path(__file__).parents[1].glob("fixtures/**/*.snapshot")), tmp_path / "g.snapshot"
    )

    def stale_once(real):
        calls = iter([OSError(errno.ESTALE, "Stale file handle")])

        def call(*arguments, **options):
            if error := next(calls, None):
                raise error
            return real(*arguments, **options)

        return call

    with monkeypatch.context() as patch:
        patch.setattr(os, "stat", stale_once(os.stat))
        patch.setattr(os, "pread", stale_once(os.pread))
        assert Archive(tmp_path).signature("g") == Archive(tmp_path).open("g").signature


def test_every_error_of_the_system_has_a_remedy():
    for code in errno.errorcode:
        message = str(explain(OSError(code, os.strerror(code), "/some/file")))
        assert "Errno" not in message and ("--data-dir" in message or "ulimit" in message)
