"""Fills the kernel cache, with a process on each core, since numba compiles on one thread.

Failures are passed over. The caller runs the same jobs afterwards, which loads the kernels, and
compiles any that are still missing.
"""

import contextlib
import errno
import gc
import itertools
import os
import selectors
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from traceless.errors import UnavailableError
from traceless_server.kernels.cache import cache_folder
from traceless_server.service.processes.forks import Fork, exit_when_closed
from traceless_server.store.graph.shape import FORMS, Form
from traceless_server.store.linux.system import default_memory_limit, in_shared_folder, usable_cores
from traceless_server.warm import FIRST_JOBS, warm_up

_MOST_PROCESSES = 8
"""More would not help, since the longest job then sets the time."""
_BYTES_FOR_EACH = 512 << 20


def cache_is_writable() -> bool:
    with contextlib.suppress(OSError):
        cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
    return os.access(cache_folder(), os.W_OK)


def warm_up_there(folder: Path, form: Form, jobs: Sequence[str]) -> None:
    """Run jobs with their files in the shared-memory folder, which the next start empties."""

    def attempt() -> None:
        try:
            warm_up(folder, form, jobs)
        except UnavailableError as error:
            raise FileNotFoundError(errno.ENOENT, "the folder was deleted", folder) from error

    in_shared_folder(folder, attempt)


def compile_in_forks(
    folder: Path, form: Form, jobs: Sequence[str], on_progress: Callable[[int], object]
) -> None:
    """Run each job in the first fork to be free, and tell `on_progress` how many are done.

    A fork takes a job by reading its number, which is one byte, from a pipe that all share.
    """
    tickets, issuer = os.pipe()
    os.write(issuer, bytes(range(len(jobs))))
    os.close(issuer)

    def work(output: int) -> int:
        gc.set_threshold(100_000)  # numba makes many small objects, and few are garbage
        while ticket := os.read(tickets, 1):
            with contextlib.suppress(Exception):
                warm_up_there(folder, form, [jobs[ticket[0]]])
            os.write(output, b".")
        return 0

    room, done = max(default_memory_limit() // _BYTES_FOR_EACH, 1), itertools.count(1)
    with selectors.PollSelector() as forks:
        with contextlib.suppress(OSError):
            for _ in range(min(len(jobs), usable_cores(), room, _MOST_PROCESSES)):
                fork = Fork("traceless-comp", work, keep=(tickets,))
                forks.register(fork.fileno(), selectors.EVENT_READ, fork)
        os.close(tickets)
        while forks.get_map():
            for key, _ in forks.select():
                if not (said := key.data.read()):
                    forks.unregister(key.fd)
                for _ in said:
                    on_progress(next(done))


def compile_elsewhere(
    folder: Path,
    form: Form,
    jobs: Sequence[str],
    on_progress: Callable[[int], object] = lambda done: None,
    *,
    nice: int = 0,
) -> None:
    """Start a program that runs `compile_in_forks`. A process that has started gRPC cannot fork."""
    command = [sys.executable, "-P", "-m", __name__, str(folder), str(form), str(nice), *jobs]
    pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
    with (
        contextlib.suppress(OSError),
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=quiet, process_group=0) as other,
    ):
        for done, _ in enumerate(other.stdout or (), 1):
            on_progress(done)


def _main(folder: str, form: str, nice: str, *jobs: str) -> None:
    exit_when_closed(sys.stdin.fileno())
    with contextlib.suppress(OSError):
        os.nice(int(nice))
    for are_first in (True, False):  # the later jobs would each compile the first ones' kernels
        names = [job for job in jobs if (job in FIRST_JOBS) == are_first]
        compile_in_forks(Path(folder), FORMS[form], names, lambda _: print(flush=True))


if __name__ == "__main__":
    _main(*sys.argv[1:])
