"""One thread that watches for all stalled walks, so that none of them needs to poll.

A query that waits for a lease or for scratch memory may be in another process, where it shows only
as a lock, so the locks must be polled. Walks that hold the same lease or draw on the same budget
would all find the same locks, so the lookout polls once for each such thing.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias

Holdings: TypeAlias = Mapping[object, Callable[[], bool]]
"""For each thing that a walk holds, how to tell whether someone waits for it."""

_SECONDS, _MOST_SECONDS = 0.025, 0.5
_REST_FACTOR = 100
"""The lookout sleeps this many times as long as a poll took, so it uses 1% of a core at most."""


class Lookout:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders: dict[object, dict[Callable[[], None], Callable[[], bool]]] = {}
        self._thread: threading.Thread | None = None

    @contextlib.contextmanager
    def watching(self, holdings: Holdings, wake: Callable[[], None]) -> Iterator[None]:
        """While the block runs, call `wake` whenever one of the holdings is in demand."""
        with self._lock:
            if holdings and not (self._thread and self._thread.is_alive()):
                self._thread = threading.Thread(target=self._watch, daemon=True)
                self._thread.start()
            for thing, in_demand in holdings.items():
                self._holders.setdefault(thing, {})[wake] = in_demand
        try:
            yield
        finally:
            with self._lock:
                for thing in holdings:
                    del self._holders[thing][wake]
                    if not self._holders[thing]:
                        del self._holders[thing]

    def _watch(self) -> None:
        while True:
            began, wakes = time.thread_time(), list[Callable[[], None]]()
            with self._lock:
                if not self._holders:
                    self._thread = None
                    return
                for holders in self._holders.values():
                    if next(iter(holders.values()))():
                        wakes += holders
            rest = min(max(_SECONDS, _REST_FACTOR * (time.thread_time() - began)), _MOST_SECONDS)
            for wake in wakes:
                wake()
            time.sleep(rest)
