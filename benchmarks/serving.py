"""A real server on loopback for a benchmark, and readings of its memory."""

import contextlib
import ctypes
import gc
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import grpc
import psutil

import traceless
from traceless._channel import Endpoint

T = TypeVar("T")

NARROW = [("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1 << 16)]
"""A fixed window of 64 KiB, where gRPC's own grows to many megabytes."""


@dataclass(frozen=True)
class Served:
    address: str
    supervisor: psutil.Process
    shm_dir: Path

    def workers(self) -> list[psutil.Process]:
        return self.supervisor.children()


@contextlib.contextmanager
def serve(*options: str, cgroup: Path | None = None) -> Iterator[Served]:
    """Run a server with folders of its own. It logs each request, to a file, as it would in use."""
    with tempfile.TemporaryDirectory() as disk, tempfile.TemporaryDirectory(dir="/dev/shm") as shm:
        command = [str(Path(sys.executable).with_name("traceless")), "serve", "--log-json"]
        command += ["--listen", "127.0.0.1:0", "--data-dir", f"{disk}/data", "--shm-dir", shm]
        if cgroup:
            command = [
                "sh",
                "-c",
                'echo $$ > "$0/cgroup.procs" && exec "$@"',
                str(cgroup),
                *command,
            ]
        log = Path(disk, "log")
        with log.open("wb") as file, subprocess.Popen([*command, *options], stderr=file) as server:
            try:
                yield Served(
                    _address_when_ready(log, server), psutil.Process(server.pid), Path(shm)
                )
            finally:
                server.terminate()


def _address_when_ready(log: Path, server: subprocess.Popen[bytes]) -> str:
    deadline = time.monotonic() + 300
    while server.poll() is None and time.monotonic() < deadline:
        for line in log.read_text().split("\n")[:-1]:
            if '"ready"' in line:
                return str(json.loads(line)["listen"])
        time.sleep(0.01)
    raise RuntimeError(f"the server did not start:\n{log.read_text()}")


def narrow_client(address: str, timeout: float | None = None) -> traceless.Client:
    """Return a client whose streams stall soon after it stops reading them."""

    def channel(target: str, options: list[tuple[str, int]]) -> grpc.Channel:
        return grpc.insecure_channel(target, options + NARROW)

    api = types.SimpleNamespace(insecure_channel=channel)
    return traceless.Client(Endpoint(api, address, None, None, timeout))


def resident_bytes(pid: int, kind: str = "RssAnon") -> int:
    """Return a process's private memory, or with "RssShmem" the shared memory that it touched."""
    status = Path(f"/proc/{pid}/status").read_text()
    return 1024 * int(status.partition(f"{kind}:")[2].split()[0])


class Peak:
    """Samples a reading while its block runs. `growth` is the highest, less the first."""

    def __init__(self, read: Callable[[], int], interval: float = 0.002) -> None:
        self._read, self._interval, self._done = read, interval, threading.Event()
        self._sampler = threading.Thread(target=self._sample)
        self.first = self.highest = read()

    @property
    def growth(self) -> int:
        return self.highest - self.first

    def __enter__(self) -> "Peak":
        self._sampler.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._sampler.join()
        self.highest = max(self.highest, self._read())

    def _sample(self) -> None:
        while not self._done.wait(self._interval):
            self.highest = max(self.highest, self._read())


def settled_bytes() -> int:
    """Return this process's private memory, once what is free has gone back to the system."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    return resident_bytes(os.getpid())


def peak_growth(run: Callable[[], T]) -> tuple[T, int]:
    """Return a call's result, and the kernel's record of how far it grew this process."""
    settled_bytes()
    Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    before = resident_bytes(os.getpid(), "VmRSS")
    result = run()
    return result, max(resident_bytes(os.getpid(), "VmHWM") - before, 0)
