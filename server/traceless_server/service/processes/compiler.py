"""Fills the kernel cache, with a process on each core, since numba compiles on one thread.

Failures are passed over. The caller runs the same jobs afterwards, which loads the kernels, and
compiles any that are still missing.
"""

import contextlib
import functools
import gc
import itertools
import os
import selectors
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from traceless_server.kernels.cache import cache_folder
from traceless_server.service.processes.forks import Fork, exit_when_closed
from traceless_server.service.processes.shared import warm_up_there
from traceless_server.store.linux.system import default_memory_limit, usable_cores
from traceless_server.warm import FIRST_JOBS

_MOST_PROCESSES = 8
"""With more, the longest job decides."""
_BYTES_FOR_EACH = 512 << 20


def cache_is_writable() -> bool:
    with contextlib.suppress(OSError):
        cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
    return os.access(cache_folder(), os.W_OK)


def jobs_of_warm(folder: Path, word_bytes: int, names: Iterable[str]) -> list[Callable[[], None]]:
    return [functools.partial(warm_up_there, folder, word_bytes, [name]) for name in names]


def compile_in_forks(
    jobs: Sequence[Callable[[], None]], on_progress: Callable[[int], object]
) -> None:
    """Run at most 256 jobs, each in the first fork to be free, and tell how many are done."""
    tickets, issuer = os.pipe()
    os.write(issuer, bytes(range(len(jobs))))
    os.close(issuer)

    def work(output: int) -> int:
        gc.set_threshold(100_000)  # numba makes many small objects, and few are garbage
        while ticket := os.read(tickets, 1):
            with contextlib.suppress(Exception):
                jobs[ticket[0]]()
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
    word_bytes: int,
    jobs: Sequence[str],
    on_progress: Callable[[int], object] = lambda done: None,
    *,
    nice: int = 0,
) -> None:
    """Run jobs of `warm` for a process that must not fork, as one that has started gRPC."""
    command = [sys.executable, "-P", "-m", __name__, str(folder), str(word_bytes), str(nice), *jobs]
    pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
    with (
        contextlib.suppress(OSError),
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=quiet, process_group=0) as other,
    ):
        for done, _ in enumerate(other.stdout or (), 1):
            on_progress(done)


def _main(folder: str, word_bytes: str, nice: str, *jobs: str) -> None:
    exit_when_closed(sys.stdin.fileno())
    with contextlib.suppress(OSError):
        os.nice(int(nice))
    for are_first in (True, False):  # the later jobs would each compile the first ones' kernels
        names = [job for job in jobs if (job in FIRST_JOBS) == are_first]
        some = jobs_of_warm(Path(folder), int(word_bytes), names)
        compile_in_forks(some, lambda _: print(flush=True))


if __name__ == "__main__":
    _main(*sys.argv[1:])
