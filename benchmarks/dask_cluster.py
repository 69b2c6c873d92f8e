"""A real Dask scheduler and workers on loopback, each a process of its own.

Every address is explicit. Given none, Dask listens on all interfaces, and looks up a route to the
outside. Its HTTP pages are served even with the dashboard off, so they get an address too.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

import distributed

_DASK = str(Path(sys.executable).with_name("dask"))
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def _census() -> dict[str, Any]:
    """Run in a worker. It must not load Traceless into one that has not needed it yet."""
    host = sys.modules.get("traceless_server.cluster.worker.host")
    nothing = {"shards": [], "shard_bytes": 0, "queries": 0, "mailed_bytes": 0}
    return (host.census() if host else nothing) | {"pid": os.getpid()}


class DaskCluster:
    """Use it in a `with` block. With `security`, its files must be named in `env` too.

    With `on_start` each process leads a group of its own, and the caller is told its id.
    """

    def __init__(
        self,
        workers: int,
        *options: str,
        env: Mapping[str, str] = {},
        security: Any = None,
        on_start: Callable[[int], object] | None = None,
    ) -> None:
        self._count, self._options, self._on_start = workers, options, on_start
        self._env, self._security = os.environ | env, security
        self._folder = tempfile.TemporaryDirectory(prefix="traceless-dask-")
        self.log_path, self.address = Path(self._folder.name, "log"), ""
        self.processes: list[subprocess.Popen[bytes]] = []
        self._client: Any = None

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self._folder.cleanup()

    def start(self) -> None:
        """After `kill`, the scheduler gets its old port."""
        contact, port = Path(self._folder.name, "scheduler"), self.address.rpartition(":")[2]
        contact.unlink(missing_ok=True)
        protocol = "tls" if self._security else "tcp"
        places = ["--protocol", protocol, "--port", port or "0", "--scheduler-file", str(contact)]
        self._run("scheduler", *places)
        self._wait(lambda: contact.exists() and contact.read_text().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]
        self._client = distributed.Client(
            self.address, security=self._security, set_as_default=False
        )
        self.add_workers(self._count)

    def workers(self) -> list[str]:
        return sorted(self._client.nthreads())

    def add_workers(self, count: int, env: Mapping[str, str] = {}, *options: str) -> None:
        expected = len(self.workers()) + count
        own = ["--no-nanny", "--nthreads", "1", "--local-directory", self._folder.name]
        for _ in range(count):
            self._run("worker", self.address, *own, *self._options, *options, env=env)
        self._wait(lambda: len(self.workers()) >= expected)

    def run(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Call a function in each worker, in the order in which they hold a graph's rows."""
        return [result for _, result in sorted(self._client.run(function, *arguments).items())]

    def census(self) -> list[dict[str, Any]]:
        return self.run(_census)

    def kill(self) -> None:
        if self._client:
            with contextlib.suppress(OSError):
                self._client.close()
            self._client = None
        while self.processes:
            with self.processes.pop() as process:
                process.kill()

    def _run(self, *arguments: str, env: Mapping[str, str] = {}) -> None:
        path = os.pathsep.join(filter(None, [".", self._env.get("PYTHONPATH")]))
        with self.log_path.open("ab") as log:
            process = subprocess.Popen(
                [_DASK, *arguments, *_LOOPBACK],
                stdout=log,
                stderr=log,
                cwd=Path(__file__).parent.parent,
                env={**self._env, "PYTHONPATH": path, **env},
                start_new_session=self._on_start is not None,
            )
        self.processes.append(process)
        if self._on_start:
            self._on_start(process.pid)

    def _wait(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + 120
        while not condition():
            if time.monotonic() > deadline or self.processes[-1].poll() is not None:
                raise RuntimeError(f"Dask did not start:\n{self.log_path.read_text()}")
            time.sleep(0.02)
