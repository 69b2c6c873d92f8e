"""An external sort of 64-bit keys that drops repeats.

Keys gather in an array, which is sorted and written out as a run whenever it fills. The last key
of every stride of a run stays in memory as a fence. Pivots drawn evenly from all the fences cut
the runs into pieces, and each piece is read back and sorted again, at a cost that does not grow
with the number of runs. Two arrays take turns, so that one is sorted while the other is filled.

A piece with f fences from k runs has at most f + k strides, however the keys are distributed.
Neither f nor k is allowed past half the strides of an array, so a piece always fits.
"""

from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np

from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build, zeros
from traceless_server.store.builder.disk import SpillFile

_KEY_BYTES = 8
_STRIDES_PER_READ = 16
"""Small pieces sort fastest, in cache, but each costs a read from every run."""


@dataclass
class _Run:
    start: int
    """Its position in the file, in keys."""
    length: int
    fences: Array
    taken: int = 0


class Sorter:
    """Call `add` any number of times, then `drain` once.

    The runs are merged into one whenever there are `most_runs`.
    """

    def __init__(self, build: Build, most_runs: int | None = None) -> None:
        self._build = build
        self._stride = build.tuning.stride
        self._half = build.tuning.run // self._stride // 2
        self._most_runs = min(most_runs or self._half, self._half)
        self._keys, self._other = (zeros(build.tuning.run, np.int64) for _ in range(2))
        self._held = 0
        self._sorting: list[Future[Array]] = []
        self._file = SpillFile(build.disk)
        self._runs: list[_Run] = []

    def add(self, keys: Array) -> None:
        while len(keys):
            if self._held == len(self._keys):
                self._spill()
            count = min(len(keys), len(self._keys) - self._held)
            self._keys[self._held : self._held + count] = keys[:count]
            self._held += count
            keys = keys[count:]

    def drain(self) -> Iterator[Array]:
        """Yield the distinct keys in ascending order, in scratch arrays that are not empty."""
        if self._runs or self._sorting:
            self._spill()
            self._write_runs(leave=0)
            yield from self._merge(self._file, self._runs)
        else:
            self._file.close()
            self._start_sort(self._held)
            yield from self._sorted(leave=0)

    def _start_sort(self, count: int) -> None:
        """Hand over the array. The other one is free again after `_sorted(leave=1)`."""
        if count:
            self._sorting.append(self._build.sort_thread.submit(self._keys[:count]))
            self._keys, self._other = self._other, self._keys

    def _sorted(self, leave: int) -> Iterator[Array]:
        """Wait for all but the last `leave` sorts, and yield their results."""
        while len(self._sorting) > leave:
            self._build.checkpoint()
            yield self._sorting.pop(0).result()

    def _spill(self) -> None:
        self._start_sort(self._held)
        self._held = 0
        self._write_runs(leave=1)
        if len(self._runs) + len(self._sorting) == self._most_runs:
            self._write_runs(leave=0)
            pieces = self._merge(self._file, self._runs)
            self._file, self._runs = SpillFile(self._build.disk), []
            self._write_run(pieces)

    def _write_runs(self, leave: int) -> None:
        for keys in self._sorted(leave):
            self._write_run([keys])

    def _write_run(self, pieces: Iterable[Array]) -> None:
        start, length, fences = self._file.size // _KEY_BYTES, 0, []
        for keys in pieces:
            for step in self._build.steps(len(keys)):
                self._file.append(keys[step])
            fences.append(keys[(-length - 1) % self._stride :: self._stride].copy())
            length += len(keys)
        self._runs.append(_Run(start, length, np.concatenate(fences)))

    def _pivots(self, runs: list[_Run]) -> Array:
        fences = np.concatenate([run.fences for run in runs])
        fences.sort()
        step = min(_STRIDES_PER_READ * len(runs), self._half)
        return np.append(fences[step - 1 :: step], np.iinfo(np.int64).max)

    def _merge(self, file: SpillFile, runs: list[_Run]) -> Iterator[Array]:
        for pivot in self._pivots(runs):
            count = 0
            for run in runs:
                end = min((int(run.fences.searchsorted(pivot)) + 1) * self._stride, run.length)
                if end > run.taken:
                    keys = self._keys[count : count + end - run.taken]
                    file.read_into(keys, (run.start + run.taken) * _KEY_BYTES)
                    wanted = int(keys.searchsorted(pivot, "right"))
                    run.taken += wanted
                    count += wanted
            self._start_sort(count)
            yield from self._sorted(leave=1)
        yield from self._sorted(leave=0)
        # Freeing gigabytes of page cache at once would hold up a cancel.
        for step in self._build.steps(file.size, self._keys.nbytes):
            file.truncate(max(0, file.size - (step.stop - step.start)))
        file.close()
