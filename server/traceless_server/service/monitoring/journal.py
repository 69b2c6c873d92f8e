"""The log line of each call. Lines are written a moment later, and so not on any call's time."""

import logging
import threading
import time
from collections import deque
from typing import Any, NamedTuple

from traceless import Summary
from traceless_server.service.monitoring.logs import note_all

_DELAY_SECONDS = 0.025
_MOST_WAITING = 10_000


class Entry(NamedTuple):
    method: str
    graph: str
    status: str
    seconds: float
    summary: Summary | None
    error: str
    peer: str


class Journal:
    def __init__(self) -> None:
        self._waiting: deque[tuple[float, Entry]] = deque()
        self._is_due, self._writing = threading.Event(), threading.Lock()
        threading.Thread(target=self._keep_writing, daemon=True).start()

    def add(self, entry: Entry) -> None:
        self._waiting.append((time.time(), entry))
        if not self._is_due.is_set():
            self._is_due.set()
        if len(self._waiting) > _MOST_WAITING:  # nobody reads the log: slow down, and lose none
            self.flush()

    def flush(self) -> None:
        with self._writing:
            note_all(_record(*self._waiting.popleft()) for _ in range(len(self._waiting)))

    def _keep_writing(self) -> None:
        while self._is_due.wait():
            time.sleep(_DELAY_SECONDS)
            self._is_due.clear()
            self.flush()


def _record(at: float, entry: Entry) -> tuple[float, int, str, dict[str, Any]]:
    fields: dict[str, Any] = {"graph": entry.graph} if entry.graph else {}
    fields |= {"status": entry.status, "ms": round(1e3 * entry.seconds, 2)}
    if summary := entry.summary:
        fields["engine"], fields["visited"] = summary.engine.value, summary.visited
        fields["queued_ms"] = round(1e3 * summary.queued_seconds, 2)
        fields["kernel_ms"] = round(1e3 * summary.kernel_seconds, 2)
    if entry.error:
        fields["error"] = entry.error
    level = logging.ERROR if entry.status in ("INTERNAL", "DATA_LOSS") else logging.INFO
    return at, level, entry.method, fields | {"peer": entry.peer}
