"""The first process of a server. It starts the workers, replaces those that die, and cleans up."""

import contextlib
import dataclasses
import gc
import logging
import os
import resource
import select
import selectors
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

import traceless
from traceless.contract.columns import Array
from traceless.errors import InvalidArgumentError, TracelessError
from traceless_server.service.monitoring.logs import log_to_stderr, note
from traceless_server.service.monitoring.metrics import Counters, new_counters, serve_metrics
from traceless_server.service.processes.claims import FolderClaim, claim_port
from traceless_server.service.processes.warming import load_at_the_start
from traceless_server.service.processes.worker import Worker
from traceless_server.service.settings import Settings
from traceless_server.store.archive import Archive
from traceless_server.store.linux.allocator import tune_malloc
from traceless_server.store.linux.system import clear_errors, make_folder

_PATIENCE = 3.0
"""Seconds to wait beyond the grace period at the end."""
_RETRY_SECONDS = 1.0
_TOKEN_VARIABLES = ("TRACELESS_ADMIN_TOKEN", "TRACELESS_QUERY_TOKEN")


class _Supervisor:
    def __init__(self, settings: Settings, rows: Array, signals: int, claim: FolderClaim) -> None:
        self._settings, self._rows, self._signals, self._claim = settings, rows, signals, claim
        self._workers: list[Worker] = []
        self._vacant: dict[int, float] = {}
        """The slots that have no worker, and when each may get one."""
        self._last_warning = ""

    def run(self) -> None:
        """Serve until told to stop. One worker starts first, and alone loads `NAME=FILE`."""
        settings = self._settings
        try:
            if not self._start([0]):
                return
            self._settings = dataclasses.replace(settings, preload={})
            if not self._start(range(1, settings.workers)):
                return
            note("ready", listen=settings.listen, workers=settings.workers, data=settings.data_dir)
            while (dead := self._wait(_RETRY_SECONDS)) is not None:
                self._replace(dead)
                self._keep_the_folder()
        finally:
            self._stop()

    def _wait(self, timeout: float) -> list[Worker] | None:
        """Return the workers that died, or None on a signal to stop."""
        with selectors.PollSelector() as sources:
            for fd in (self._signals, *(worker.fileno() for worker in self._workers)):
                sources.register(fd, selectors.EVENT_READ)
            readable = [key.fd for key, _ in sources.select(timeout)]
        if self._signals in readable:
            os.read(self._signals, 64)
            return None
        dead = [w for w in self._workers if w.fileno() in readable and not w.listen()]
        self._workers = [worker for worker in self._workers if worker not in dead]
        return dead

    def _fork(self, slot: int) -> None:
        self._workers.append(Worker(self._settings, slot, Counters(self._rows[slot])))

    def _start(self, slots: Iterable[int]) -> bool:
        """Fork workers and wait until they are ready. Return False on a signal to stop."""
        for slot in slots:
            self._fork(slot)
        while not all(worker.ready for worker in self._workers):
            if (dead := self._wait(_RETRY_SECONDS)) is None:
                return False
            for worker in dead:
                if not worker.ready:
                    raise TracelessError(worker.complaint or _how_it_ended(worker.status))
            self._replace(dead)
        return True

    def _replace(self, dead: list[Worker]) -> None:
        for worker in dead:
            fields = {"worker": worker.pid, "status": worker.status}
            note(
                worker.complaint or "a worker died and is being replaced", logging.WARNING, **fields
            )
            counters = Counters(self._rows[worker.slot])
            counters.count("worker_restarts")
            counters.set_active(0)
            self._vacant[worker.slot] = time.monotonic() + (0 if worker.ready else _RETRY_SECONDS)
        for slot, due in list(self._vacant.items()):
            if time.monotonic() >= due:
                with self._warning_on_failure():
                    self._fork(slot)
                    del self._vacant[slot]

    def _keep_the_folder(self) -> None:
        with self._warning_on_failure():
            if self._claim.renew():
                note(
                    "the shared-memory folder was deleted, and graphs will be read from their "
                    "snapshots again: if systemd did it at a logout, set RemoveIPC=no",
                    logging.WARNING,
                )

    @contextlib.contextmanager
    def _warning_on_failure(self) -> Iterator[None]:
        """Log an error as a warning, but only once, since the work is retried each second."""
        try:
            with clear_errors():
                yield
        except TracelessError as error:
            if str(error) != self._last_warning:
                note(str(error), logging.WARNING)
            self._last_warning = str(error)

    def _stop(self) -> None:
        """Let calls finish within the grace period. A second signal cuts that short."""
        for worker in self._workers:
            worker.terminate()
        deadline = time.monotonic() + self._settings.grace + _PATIENCE
        while self._workers and (left := deadline - time.monotonic()) > 0:
            if self._wait(left) is None:
                break
        for worker in self._workers:
            worker.kill()


def _how_it_ended(status: int) -> str:
    if status < 0:
        return f"a worker was ended by signal {-status} ({signal.strsignal(-status)})"
    return f"a worker exited with status {status}: the log above says why"


def _unless_stopped(work: Callable[[], bool], signals: int) -> bool | None:
    """Return None if told to stop meanwhile. The thread that does the work is then left running."""
    thread = ThreadPoolExecutor(1)
    working = thread.submit(work)
    while not working.done():
        if select.select([signals], [], [], 0.02)[0]:
            return None
    thread.shutdown()
    return working.result()


def _stop_signals() -> int:
    """Return a descriptor that is readable after SIGTERM, SIGINT or SIGHUP."""
    reader, writer = os.pipe()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda *_: os.write(writer, b"."))
    return reader


def _raise_file_limit() -> None:
    """Each call in progress holds a few descriptors, and the usual soft limit is 1024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 1 << 16 if hard == resource.RLIM_INFINITY else min(hard, 1 << 16)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def _warn_and_make_folders(settings: Settings) -> None:
    for variable in _TOKEN_VARIABLES:
        if os.environ.get(variable) == "":
            note(f"{variable} is empty, which means that there is no such token", logging.WARNING)
    for folder in dict.fromkeys((settings.data_dir, settings.temp_dir)):
        make_folder(folder)
        if not os.access(folder, os.R_OK | os.X_OK):
            raise InvalidArgumentError(f"cannot read {str(folder)!r}: give it to the server's user")
        if not os.access(folder, os.W_OK):
            note("cannot write to this folder, so loads will fail", logging.WARNING, folder=folder)


def serve(settings: Settings) -> None:
    """Run a server until it is told to stop."""
    settings.check()
    log_to_stderr(settings.log_json)
    tune_malloc()
    _raise_file_limit()
    signals = _stop_signals()
    with (
        clear_errors(),
        claim_port(settings.listen) as listen,
        FolderClaim(settings.shared_folder) as claim,
    ):
        note("Traceless", version=traceless.__version__)
        _warn_and_make_folders(settings)
        settings, rows = (
            dataclasses.replace(settings, listen=listen),
            new_counters(settings.workers),
        )
        if settings.metrics_listen:
            serve_metrics(settings, settings.metrics_listen, rows)
        has_all = _unless_stopped(lambda: load_at_the_start(settings.shared_folder), signals)
        if has_all is not None:
            settings = dataclasses.replace(settings, has_all_kernels=has_all)
            gc.collect()
            try:
                _Supervisor(settings, rows, signals, claim).run()
            finally:
                with contextlib.suppress(OSError):
                    Archive(settings.data_dir).sweep(whole=True)
    note("stopped")
    if has_all is None:
        os._exit(0)  # without waiting for the compiler
