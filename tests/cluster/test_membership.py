"""Workers and schedulers that come, go, or are set up wrongly. Each test has its own cluster."""

import asyncio
import shutil
import socket
from pathlib import Path

import distributed
import numpy as np
import psutil
import pytest
import yaml

import traceless_server
from tests.cluster.support import dask_cluster, processes, rows_held, wait_until_quiet
from tests.operations.certificates import issue
from tests.operations.support import (
    LONG,
    Stalled,
    in_background,
    is_path,
    kill,
    narrow,
    path,
    refusal,
)
from tests.servers import Server, wait_for
from traceless import (
    DeadlineExceededError,
    ResourceExhaustedError,
    UnavailableError,
    UnsupportedError,
)
from traceless._calls import attempts


def _is_split(cluster, workers):
    spans = rows_held(cluster, "g")
    sizes = [end - first for first, end in spans]
    return len(spans) == workers and sum(sizes) == LONG and max(sizes) - min(sizes) <= 2


def test_workers_die_and_join_and_the_server_restarts():
    with (
        dask_cluster() as cluster,
        Server("--dask", cluster.address) as server,
        narrow(server.address) as client,
    ):
        graph = client.load("g", path(), placement="cluster")
        stalled = Stalled(graph.bfs(0, engine="in-place"))
        assert _is_split(cluster, 3)
        kill(processes(cluster)[-1])
        with pytest.raises(UnavailableError, match=r"the Dask worker at .* was lost"):
            stalled.resume()
        assert is_path(graph.bfs(0).collect().vertex) and graph.verify()
        wait_for(lambda: _is_split(cluster, 2), what="two halves")

        # This one dies while the other is handing it the walk.
        stalled, victim = Stalled(graph.bfs(0, events="edges")), processes(cluster)[-1]
        victim.suspend()
        rest = in_background(stalled.resume)
        with pytest.raises(TimeoutError):
            rest.result(2)
        kill(victim)
        assert isinstance(rest.exception(30), UnavailableError)
        assert graph.components().count == 1
        wait_for(lambda: _is_split(cluster, 1), 10, "the old shard to go")

        cluster.add_workers(2)
        assert is_path(graph.bfs(0).collect().vertex)
        wait_until_quiet(cluster)
        assert _is_split(cluster, 3)

        assert server.stop() == 0
        wait_for(lambda: not rows_held(cluster, "g"), what="the shards to go with the last server")
        server.start()
        assert client.graph("g").info.placement == "cluster"
        assert is_path(graph.bfs(0).collect().vertex) and _is_split(cluster, 3)
        assert all(line.startswith("{") for line in server.log_path.read_text().splitlines())


@pytest.mark.sweep
def test_the_operator_can_remove_a_worker_of_the_manifest():
    """These are its steps. It deletes the named deployment, even if Dask does not retire it."""
    manifest = next(
        yaml.safe_load_all((Path(__file__).parents[2] / "deploy/dask.yaml").read_text())
    )
    (container,) = manifest["spec"]["worker"]["spec"]["containers"]

    async def retire_one(address):
        async with distributed.rpc(address) as scheduler:
            names = await scheduler.workers_to_close(n=1, attribute="name")
            await scheduler.retire_workers(names=names)
            return names

    with (
        dask_cluster(0) as cluster,
        Server("--dask", cluster.address) as server,
        server.connect() as client,
    ):
        deployments = {}
        for name in ("first", "second"):
            options = [arg.replace("$(DASK_WORKER_NAME)", name) for arg in container["args"]]
            cluster.add_workers(1, {}, *options)
            deployments[name] = cluster.processes[-1]
        graph = client.load("g", path(), placement="cluster")
        assert graph.verify() and _is_split(cluster, 2)
        (name,) = asyncio.run(retire_one(cluster.address))
        deployments[name].terminate()
        deployments[name].wait(30)
        assert is_path(graph.bfs(0).collect().vertex) and _is_split(cluster, 1)


def test_calls_to_a_worker_that_hangs_end_when_dask_removes_it():
    env = {"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "5s"}
    with (
        dask_cluster(2, env=env) as cluster,
        Server("--dask", cluster.address) as server,
        server.connect() as client,
    ):
        graph = client.load("g", path(9), placement="cluster")
        assert graph.verify()
        frozen, (worker,) = processes(cluster)[0], server.workers()
        port = int(cluster.workers()[0].rpartition(":")[2])

        def connections():
            return sum(c.raddr[1:] == (port,) for c in worker.net_connections("tcp"))

        frozen.suspend()
        for _ in range(30):
            with pytest.raises(DeadlineExceededError):
                graph.degrees(timeout=0.05)
        assert connections() > 10
        wait_for(lambda: connections() < 3, 60, "the calls to be given up")
        assert graph.degrees().sum() == 8


@pytest.mark.sweep
def test_the_scheduler_restarts():
    with (
        dask_cluster(1) as cluster,
        Server("--dask", cluster.address) as server,
        narrow(server.address) as client,
    ):
        graph = client.load("g", path(), placement="cluster")
        stalled = Stalled(graph.bfs(0, events="edges"))
        kill(psutil.Process(cluster.processes[0].pid))
        with pytest.raises(UnavailableError, match="the Dask scheduler was lost"):
            stalled.resume()
        assert client.load("small", path(3)).bfs(0).count().visited == 3
        cluster.kill()
        cluster.start()
        assert is_path(graph.bfs(0).collect().vertex)
        assert all(record["level"] != "ERROR" for record in server.logs())
        assert all(line.startswith("{") for line in server.log_path.read_text().splitlines())


def test_no_scheduler_listens(monkeypatch):
    monkeypatch.setattr(attempts, "_RESTART_PAUSES", ())  # or the client would retry for 15 s
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        with Server("--dask", address) as server, server.connect() as client:
            graph = client.load("g", path(3), placement="cluster")
            trouble = f"cannot reach the Dask scheduler at {address}"
            wait_for(lambda: trouble in server.log_path.read_text(), what="a warning")
            with pytest.raises(UnavailableError, match=trouble):
                graph.bfs(0, timeout=60).count()


def test_workers_that_cannot_serve_are_named(tmp_path):
    absent, other = tmp_path / "absent", tmp_path / "other"
    absent.mkdir()
    (absent / "traceless_server.py").write_text("raise ModuleNotFoundError('no Traceless here')")
    shutil.copytree(Path(traceless_server.__file__).parent, other / "traceless_server")
    (other / "traceless_server" / "cluster" / "newer.py").write_text("# of another release")
    with (
        dask_cluster(0) as cluster,
        Server("--dask", cluster.address) as server,
        server.connect() as client,
    ):
        graph = client.load("g", path(3), placement="cluster")
        first = in_background(graph.degrees)
        errors = wait_for(lambda: [r.get("error") for r in server.logs("CountDegrees")])
        assert errors[0].endswith("has no workers")
        for folder, cause in ((absent, "no Traceless here"), (other, "it runs another release")):
            cluster.add_workers(1, {"PYTHONPATH": f"{folder}:."})
            with pytest.raises(UnsupportedError, match=rf"cannot serve \({cause}\): install"):
                graph.degrees()
            assert first.exception(30)
            kill(processes(cluster)[0])
            wait_for(lambda: not cluster.workers(), what="the scheduler to notice")
        cluster.add_workers(1)
        assert graph.degrees().tolist() == [1, 1, 0]


def test_idle_shards_make_room_and_one_that_cannot_fit_is_refused():
    """A worker starts at about 145 MiB, and Dask pauses it at 80% of its limit."""
    with (
        dask_cluster(1, "--memory-limit", "400MiB") as cluster,
        Server("--dask", cluster.address, "--memory-limit", "16MiB") as server,
        server.connect() as client,
    ):

        def load(name, millions, **options):
            """A vertex takes 4 bytes of each buffer."""
            return client.load(name, ([0], [1]), vertices=np.arange(millions * 10**6), **options)

        with pytest.raises(ResourceExhaustedError, match=r"'disk'.*placement='cluster'"):
            load("a", 5)
        load("a", 24, placement="cluster")
        shutil.copy(server.data_dir / "a.snapshot", server.data_dir / "b.snapshot")
        for name in "ab":
            assert client.graph(name).bfs(0).count().visited == 2
            wait_until_quiet(cluster)
        assert rows_held(cluster, "b") and not rows_held(cluster, "a")
        with pytest.raises(ResourceExhaustedError, match=r"this query takes .*: add workers"):
            client.graph("b").components()
        client.graph("a").update(reverse=True)
        with pytest.raises(ResourceExhaustedError, match=r"a shard of 'a'.* has room for"):
            client.graph("a").degrees(0)
        assert rows_held(cluster, "b")


@pytest.mark.sweep
def test_dask_encrypts_all_traffic(tmp_path):
    issue(tmp_path, "node", issue(tmp_path, "ca"))
    ca, cert, key = (str(tmp_path / name) for name in ("ca.pem", "node.pem", "node.key"))
    settings = {"REQUIRE_ENCRYPTION": "True", "TLS__CA_FILE": ca}
    for role in ("SCHEDULER", "WORKER", "CLIENT"):
        settings |= {f"TLS__{role}__CERT": cert, f"TLS__{role}__KEY": key}
    env = {f"DASK_DISTRIBUTED__COMM__{name}": value for name, value in settings.items()}
    security = distributed.Security(True, tls_ca_file=ca, tls_client_cert=cert, tls_client_key=key)
    with (
        dask_cluster(2, env=env, security=security) as cluster,
        Server("--dask", cluster.address, env=env) as server,
        server.connect() as client,
    ):
        assert all(
            address.startswith("tls://") for address in [cluster.address, *cluster.workers()]
        )
        assert is_path(client.load("g", path(), placement="cluster").bfs(0).collect().vertex)


@pytest.mark.parametrize(
    "address", ["inproc://a/1/2", "0.0.0.0:8786", "tcp://:8786", "host", "a:0"]
)
@pytest.mark.one_case_in(4)
def test_a_bad_address_stops_the_start(tmp_path, address):
    assert "is not a scheduler's address" in refusal(tmp_path, "--dask", address)
