"""The jobs that wait for a worker's memory, in the order in which they came."""

import threading
import time

_PATIENCE_SECONDS = 2.0


class Waiters:
    """A job keeps its place by joining again and again, so a server that dies holds nobody up."""

    def __init__(self) -> None:
        self._last_seen: dict[str, float] = {}
        self._lock = threading.Lock()

    def __bool__(self) -> bool:
        return self._first() is not None

    def has_any_before(self, job: str) -> bool:
        """A job that has not joined comes after all that have."""
        return self._first() not in (None, job)

    def join(self, job: str) -> None:
        with self._lock:
            self._last_seen[job] = time.monotonic()

    def leave(self, job: str) -> None:
        with self._lock:
            self._last_seen.pop(job, None)

    def _first(self) -> str | None:
        with self._lock:
            for job, last_seen in list(self._last_seen.items()):
                if time.monotonic() - last_seen < _PATIENCE_SECONDS:
                    return job
                del self._last_seen[job]
        return None
