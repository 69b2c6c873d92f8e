"""Counters that workers write and the supervisor serves to Prometheus.

They are one array in shared memory with a row for each worker, which its successor takes over.
prometheus-client's own multi-process mode is not used: it leaves a file behind for every worker
that dies, and writes to unreserved pages, which is a SIGBUS when the folder is full.
"""

import bisect
import itertools
import mmap
import threading
from collections.abc import Iterator

import grpc
import numpy as np
from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from traceless import Engine, Summary
from traceless.contract.columns import Array
from traceless.contract.operations import SERVICE
from traceless.errors import InvalidArgumentError
from traceless_server.service.monitoring.logs import note
from traceless_server.service.settings import Settings, join_address, resolve

_METHODS = tuple(SERVICE.methods_by_name)
_STATUSES = tuple(code.name for code in grpc.StatusCode)
_ENGINES = tuple(engine for engine in Engine if engine != Engine.AUTO)
_BOUNDS = (0.0001, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10.0, 60.0, float("inf"))
_TIMES = {
    "queue": "Time that finished queries waited for a graph or for scratch memory.",
    "kernel": "Time that finished queries spent walking and restoring.",
}
_COUNTS = {
    "recoveries": "Buffers put right from their snapshots.",
    "worker_restarts": "Workers replaced after dying.",
}
_KEYS = [
    "active",
    *_COUNTS,
    *itertools.product(_METHODS, _STATUSES),
    *itertools.product(_TIMES, _ENGINES, [*_BOUNDS, "sum"]),
]
_SLOTS: dict[object, int] = {key: slot for slot, key in enumerate(_KEYS)}


def new_counters(workers: int) -> Array:
    """Return a row of zeros for each worker, shared with the processes that this one forks."""
    return np.frombuffer(mmap.mmap(-1, 8 * workers * len(_KEYS)), np.float64).reshape(workers, -1)


class Counters:
    """One worker's row."""

    def __init__(self, row: Array) -> None:
        self._row, self._lock = row.data, threading.Lock()

    def set_active(self, requests: int) -> None:
        self._row[_SLOTS["active"]] = requests

    def count(self, key: object) -> None:
        with self._lock:
            self._row[_SLOTS[key]] += 1

    def count_request(self, method: str, status: str, summary: Summary | None) -> None:
        with self._lock:
            self._row[_SLOTS[method, status]] += 1
            if summary:
                self._observe("queue", summary.engine, summary.queued_seconds)
                self._observe("kernel", summary.engine, summary.kernel_seconds)

    def _observe(self, name: str, engine: Engine, seconds: float) -> None:
        self._row[_SLOTS[name, engine, _BOUNDS[bisect.bisect_left(_BOUNDS, seconds)]]] += 1
        self._row[_SLOTS[name, engine, "sum"]] += seconds  # type: ignore[call-overload]


class _Collector(Collector):
    def __init__(self, settings: Settings, rows: Array) -> None:
        self._rows = rows
        self._memory, self._scratch, self._spool = settings.open_budgets()

    def collect(self) -> Iterator[Metric]:
        totals = dict(zip(_KEYS, self._rows.sum(axis=0).tolist(), strict=True))
        requests = CounterMetricFamily(
            "traceless_requests", "Calls that have ended.", labels=["method", "status"]
        )
        for key in itertools.product(_METHODS, _STATUSES):
            if totals[key] or key[1] == "OK":
                requests.add_metric(key, totals[key])
        yield requests
        for name, text in _COUNTS.items():
            yield CounterMetricFamily(f"traceless_{name}", text, totals[name])
        for name, text in _TIMES.items():
            times = HistogramMetricFamily(f"traceless_{name}_seconds", text, labels=["engine"])
            for engine in _ENGINES:
                counts = itertools.accumulate(totals[name, engine, bound] for bound in _BOUNDS)
                buckets = list(zip([*map(str, _BOUNDS[:-1]), "+Inf"], counts, strict=True))
                times.add_metric([str(engine)], buckets, totals[name, engine, "sum"])
            yield times
        for name, text, value in (
            ("active_requests", "Calls in progress.", totals["active"]),
            ("graph_memory_bytes", "Shared memory taken by graphs.", self._memory.used()),
            ("graph_memory_limit_bytes", "The limit on that.", self._memory.capacity()),
            ("scratch_bytes", "Scratch memory claimed by read-only walks.", self._scratch.used()),
            ("spool_bytes", "Disk space claimed by spools.", self._spool.used()),
        ):
            yield GaugeMetricFamily(f"traceless_{name}", text, value)


def serve_metrics(settings: Settings, address: str, rows: Array) -> None:
    registry = CollectorRegistry()
    registry.register(_Collector(settings, rows))
    host, port = resolve(address)
    try:
        server, _ = start_http_server(port, host, registry)
    except OSError as error:
        raise InvalidArgumentError(
            f"cannot serve metrics on {address}: {error.strerror}"
        ) from error
    note("serving metrics", url=f"http://{join_address(host, server.server_port)}/metrics")
