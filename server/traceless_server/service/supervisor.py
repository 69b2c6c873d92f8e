"""The first process of a server. It starts the workers, replaces those that die, and cleans up."""

import contextlib
import dataclasses
import logging
import os
import pickle
import resource
import select
import shutil
import signal
import subprocess
import sys
import time
from typing import Any

import prometheus_client

import traceless
from traceless.contract.columns import Array
from traceless.errors import InvalidArgumentError, TracelessError
from traceless_server.service.claims import claim_folder, claim_port
from traceless_server.service.logs import log_to_stderr, note
from traceless_server.service.metrics import Counters, TableCollector, open_table
from traceless_server.service.settings import Settings, join_address, resolve
from traceless_server.service.shared import open_shared
from traceless_server.store.archive import Archive
from traceless_server.store.system import clear_errors, make_private_folder

_PATIENCE = 3.0
"""Seconds to wait before saying why the start is slow, and beyond the grace period at the end."""
_RETRY_SECONDS = 1.0
_WORKER_ENVIRONMENT = {
    "GRPC_VERBOSITY": "NONE",
    "OPENBLAS_NUM_THREADS": "1",
    # glibc would hand each batch's memory back to the system, and fault it in again for the next.
    "MALLOC_MMAP_THRESHOLD_": str(2 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(4 << 20),
    "MALLOC_ARENA_MAX": "4",
}


class _Worker:
    def __init__(self, settings: Settings, slot: int) -> None:
        # The settings hold the tokens, so they go through a pipe and not the command line.
        command = [sys.executable, "-P", "-m", "traceless_server.service.worker"]
        # Whatever a worker leaves in its temporary folder goes when its successor starts.
        own_folder = settings.shared_folder / f"worker-{slot}"
        shutil.rmtree(own_folder, ignore_errors=True)
        own_folder.mkdir(mode=0o700, exist_ok=True)
        environment = {**_WORKER_ENVIRONMENT, **os.environ, "TMPDIR": str(own_folder)}
        pipe = subprocess.PIPE
        # The terminal signals the whole group. A worker inherits this mask, and waits to be told.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGHUP])
        try:
            self.process = subprocess.Popen(
                command, bufsize=0, stdin=pipe, stdout=pipe, env=environment
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        self.slot, self.ready, self.complaint = slot, False, ""
        assert self.process.stdin and self.process.stdout
        self._output = self.process.stdout
        with contextlib.suppress(BrokenPipeError):
            self.process.stdin.write(pickle.dumps((settings, slot)))

    def fileno(self) -> int:
        return self._output.fileno()

    def is_alive_after_reading(self) -> bool:
        """Take in what the worker has said. Its pipe closes when it dies."""
        if said := self._output.read(1 << 16):
            self.ready |= said == b"\n"
            self.complaint += said.decode(errors="replace").strip()
            return True
        with self.process:  # closes the pipes and waits
            return False


class _Supervisor:
    def __init__(self, settings: Settings, table: Array, signals: int) -> None:
        self._settings, self._table, self._signals = settings, table, signals
        self._workers: list[_Worker] = []

    def run(self) -> None:
        """One worker goes first, so that kernels are compiled and files are loaded once."""
        settings = self._settings
        try:
            if not self._start([0], settings):
                return
            self._settings = settings = dataclasses.replace(settings, preload={})
            if not self._start(range(1, settings.workers), settings):
                return
            note("ready", listen=settings.listen, workers=settings.workers, data=settings.data_dir)
            while (dead := self._wait(None)) is not None:
                for worker in dead:
                    self._replace(worker)
        finally:
            self._stop()

    def _wait(self, timeout: float | None) -> list[_Worker] | None:
        """Return the workers that died, or None on a signal to stop."""
        sources: list[Any] = [self._signals, *self._workers]
        readable, _, _ = select.select(sources, [], [], timeout)
        if self._signals in readable:
            os.read(self._signals, 64)
            return None
        dead = [worker for worker in readable if not worker.is_alive_after_reading()]
        self._workers = [worker for worker in self._workers if worker not in dead]
        return dead

    def _start(self, slots: list[int] | range, settings: Settings) -> bool:
        self._workers += [_Worker(settings, slot) for slot in slots]
        say_by: float | None = time.monotonic() + _PATIENCE
        while not all(worker.ready for worker in self._workers):
            dead = self._wait(0.5)
            if dead is None:
                return False
            for worker in dead:
                if not worker.ready:
                    status = worker.process.returncode
                    raise TracelessError(
                        worker.complaint or f"a worker exited with status {status}"
                    )
                self._replace(worker)
            if say_by and time.monotonic() > say_by and 0 in slots:
                note(
                    "still starting: compiling the kernels that are not in the cache takes a minute"
                )
                say_by = None
        return True

    def _replace(self, worker: _Worker) -> None:
        fields = {"worker": worker.process.pid, "status": worker.process.returncode}
        note(worker.complaint or "a worker died and is being replaced", logging.WARNING, **fields)
        counters = Counters(self._table[worker.slot])
        counters.count("restarts")
        counters.set_active(0)
        if not worker.ready:
            time.sleep(_RETRY_SECONDS)
        self._workers.append(_Worker(self._settings, worker.slot))

    def _stop(self) -> None:
        """Let calls finish within the grace period. A second signal cuts that short."""
        for worker in self._workers:
            worker.process.terminate()
        deadline = time.monotonic() + self._settings.grace + _PATIENCE
        while self._workers and (left := deadline - time.monotonic()) > 0:
            if self._wait(left) is None:
                break
        for worker in self._workers:
            with worker.process:
                worker.process.kill()


def _stop_signals() -> int:
    """Return a descriptor that is readable after SIGTERM, SIGINT or SIGHUP."""
    reader, writer = os.pipe()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda *_: os.write(writer, b"."))
    return reader


def _serve_metrics(settings: Settings, address: str, table: Array) -> None:
    memory, scratch, spool = open_shared(settings)
    gauges = {
        "graph_memory_bytes": ("Shared memory taken by graphs.", memory.used),
        "graph_memory_limit_bytes": ("The limit on that.", lambda: memory.limit),
        "scratch_bytes": ("Scratch memory claimed by read-only walks.", scratch.used),
        "spool_bytes": ("Disk space claimed by spools.", spool.used),
    }
    registry = prometheus_client.CollectorRegistry()
    registry.register(TableCollector(table, gauges))
    host, port = resolve(address)
    try:
        server, _ = prometheus_client.start_http_server(port, host, registry)
    except OSError as error:
        raise InvalidArgumentError(
            f"cannot serve metrics on {address}: {error.strerror}"
        ) from error
    note("serving metrics", url=f"http://{join_address(host, server.server_port)}/metrics")


def _raise_file_limit() -> None:
    """Each call in progress holds a few descriptors, and the usual soft limit is 1024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 1 << 16 if hard == resource.RLIM_INFINITY else min(hard, 1 << 16)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def serve(settings: Settings) -> None:
    """Run a server until it is told to stop."""
    settings.check()
    log_to_stderr(settings.log_json)
    _raise_file_limit()
    signals = _stop_signals()
    with (
        clear_errors(),
        claim_port(settings.listen) as listen,
        claim_folder(settings.shared_folder),
    ):
        for folder in (settings.data_dir, settings.temp_dir):
            make_private_folder(folder, must_own=False)
        note("Traceless", version=traceless.__version__)
        settings = dataclasses.replace(settings, listen=listen)
        table = open_table(settings.shared_folder, settings.workers)
        if settings.metrics_listen:
            _serve_metrics(settings, settings.metrics_listen, table)
        try:
            _Supervisor(settings, table, signals).run()
        finally:
            Archive(settings.data_dir).sweep()
    note("stopped")
