"""Clients that stall, graphs with known answers, and readings of a running server."""

import contextlib
import http.client
import secrets
import shutil
import subprocess
import threading
import types
from concurrent.futures import Future
from pathlib import Path
from urllib.parse import urlsplit

import grpc
import numpy as np
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from prometheus_client.parser import text_string_to_metric_families

import traceless
from benchmarks.serving import NARROW
from tests.servers import COMMAND, is_gone, wait_for
from traceless._channel import Endpoint
from traceless.errors import GraphNotFoundError
from traceless_server.query.walks.engines import LARGEST_BATCH
from traceless_server.store.linux.system import folder_lock

LONG = 400_000
"""A walk of this many vertices is far from its end when a `narrow` client stops reading."""
METRICS = ("--metrics-listen", "127.0.0.1:0")


def path(n=LONG):
    return np.arange(n - 1), np.arange(1, n)


def narrow(address, api=grpc, token=None):
    """A client with a fixed window of 64 KiB, where gRPC's own grows to many megabytes."""
    channels = types.SimpleNamespace(
        insecure_channel=lambda target, options: api.insecure_channel(target, options + NARROW)
    )
    kind = traceless.Client if api is grpc else traceless.aio.Client
    return kind(Endpoint(channels, address, token, None, None))


def is_path(vertices, n=LONG):
    return np.array_equal(vertices, np.arange(n))


class Stalled:
    """A walk whose reader has taken one batch, or more than `past` events, and stopped."""

    def __init__(self, walk, past=0):
        self.walk, self._batches, self._first = walk, walk.batches(), []
        while sum(map(len, self._first)) <= past:
            self._first.append(next(self._batches))

    def resume(self):
        """Return the vertices of the whole walk."""
        return np.concatenate([batch.vertex for batch in (*self._first, *self._batches)])


def stall(graph, engine="in-place", **options):
    """Stall a walk where it holds the lease. Two engines first try it as a small query.

    It is a DFS, but for the read-only engine, whose DFS would already have a path in the spool.
    """
    walk = graph.bfs if engine == "read-only" else graph.dfs
    past = LARGEST_BATCH if engine in ("auto", "read-only") else 0
    return Stalled(walk(0, engine=engine, **options), past)


def in_background(function, *arguments, **options):
    """Return a future. Its thread is a daemon, so a test that fails does not wait for it."""
    future = Future()

    def run():
        try:
            future.set_result(function(*arguments, **options))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def logged(server, method, graph):
    """Wait for the records of the calls that named a graph."""
    return wait_for(lambda: [r for r in server.logs(method) if r.get("graph") == graph])


def worker_of(server, client):
    """Return the worker at the other end of a client's connection."""
    mark = secrets.token_hex(8)
    with contextlib.suppress(GraphNotFoundError):
        client.graph(mark)
    return psutil.Process(logged(server, "GetGraph", mark)[0]["pid"])


@contextlib.contextmanager
def client_of_each(server):
    """Yield a `narrow` client for each worker, by worker."""
    with contextlib.ExitStack() as stack:
        found = {}

        def meet():
            client = narrow(server.address)
            if found.setdefault(worker_of(server, client), client) is client:
                stack.enter_context(client)
            else:
                client.close()
            return len(found) == len(server.workers())

        wait_for(meet, 120, "a connection to every worker")
        yield found


def listeners(server):
    """Return the workers that accept connections."""
    found = []
    for worker in server.workers():
        with contextlib.suppress(psutil.Error):
            if any(c.status == psutil.CONN_LISTEN for c in worker.net_connections("tcp")):
                found.append(worker)
    return found


def kill(worker):
    worker.kill()
    wait_for(lambda: is_gone(worker), what="the worker to die")


def freeze(server, worker):
    """SIGSTOP a worker, at a moment when it does not hold the lock that all others need."""
    stats = Path(f"/proc/{worker.pid}/task").glob

    def has_stopped():
        with contextlib.suppress(OSError):
            return all(s.read_text().rpartition(") ")[2][0] == "T" for s in stats("*/stat"))

    with folder_lock(server.shared_folder):
        worker.suspend()
        wait_for(has_stopped, what="every thread to stop")


def leftovers(server, text):
    """Return the files with `text` in their paths that workers map or hold, deleted or not."""
    found = []
    for worker in server.workers():
        found += Path(f"/proc/{worker.pid}/maps").read_text().splitlines()
        for link in Path(f"/proc/{worker.pid}/fd").iterdir():
            with contextlib.suppress(FileNotFoundError):
                found.append(str(link.readlink()))
    return [line for line in found if text in line]


def files_in(folder):
    """Return the names in a folder, apart from its locks and its empty trash."""
    fixed = {".lock", "server.lock", ".trash", "scratch", "spool"}
    return sorted({entry.name for entry in folder.iterdir()} - fixed)


def metric(server, name, **labels):
    """Return the sum of the samples that have these labels."""
    url = urlsplit(server.logs("serving metrics")[0]["url"])
    with contextlib.closing(http.client.HTTPConnection(url.netloc, timeout=60)) as page:
        page.request("GET", url.path)
        families = list(text_string_to_metric_families(page.getresponse().read().decode()))
    samples = [s for family in families for s in family.samples if s.name == f"traceless_{name}"]
    assert samples, f"there is no metric {name}"
    return sum(s.value for s in samples if labels.items() <= s.labels.items())


def wait_until_idle(server):
    names = ("active_requests", "scratch_bytes", "spool_bytes")
    wait_for(lambda: not any(metric(server, name) for name in names), what="an idle server")


def health(address, service=""):
    with grpc.insecure_channel(address) as channel:
        request = health_pb2.HealthCheckRequest(service=service)
        answer = health_pb2_grpc.HealthStub(channel).Check(request, timeout=60)
    return answer.ServingStatus.Name(answer.status)


def mounting(script, *arguments):
    """Return a launcher that first runs a script, in a mount namespace of its own."""
    launcher = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*launcher, "true"]).returncode:
        pytest.skip("this user may not mount in a namespace")
    return [*launcher, "sh", "-c", script, *(arguments or ["sh"])]


def refusal(folder, *options):
    """Run a server that must not start, and return its message. `options` override the places."""
    places = ["--listen", "127.0.0.1:0", "--data-dir", folder / "data", "--shm-dir", folder / "shm"]
    command = [COMMAND, "serve", *places, *options]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode != 0 and "Traceback" not in result.stderr, result.stderr
    return " ".join(result.stderr.split())
