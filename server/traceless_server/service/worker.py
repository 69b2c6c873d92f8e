"""One worker process: a gRPC server on the shared port.

It reads its settings from standard input, and writes one line to standard output: empty when it
is ready, or why it cannot start. Standard input closes when the supervisor dies, and the worker
then exits at once.
"""

import gc
import logging
import os
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from traceless.contract import wording
from traceless.contract.checks import read_pem
from traceless.contract.loading import Files, prepare
from traceless.contract.operations import SERVICE
from traceless.errors import TracelessError, UnavailableError
from traceless_server.query.run import Resources
from traceless_server.service.auth import Gate
from traceless_server.service.calls import Calls
from traceless_server.service.journal import Journal
from traceless_server.service.logs import log, log_to_stderr, note
from traceless_server.service.metrics import Counters, open_table
from traceless_server.service.servicer import Servicer
from traceless_server.service.settings import Settings
from traceless_server.service.shared import open_shared
from traceless_server.store.archive import Archive
from traceless_server.store.catalog import Catalog
from traceless_server.store.loading import Load
from traceless_server.store.system import clear_errors
from traceless_server.warm import warm_up

_SPARE_THREADS = 64
"""Beyond --max-queries, for health checks, reflection and refusals."""
_LARGEST_REQUEST = 64 << 20
_TIDY_SECONDS = 1.0


def _make_server(
    settings: Settings, servicer: Servicer
) -> tuple[grpc.Server, health.HealthServicer]:
    threads, keepalive_ms = settings.max_queries + _SPARE_THREADS, int(1000 * settings.keepalive)
    options = [
        ("grpc.so_reuseport", 1),
        ("grpc.max_receive_message_length", _LARGEST_REQUEST),
        ("grpc.keepalive_time_ms", keepalive_ms),
        ("grpc.keepalive_timeout_ms", keepalive_ms),
        ("grpc.http2.ping_timeout_ms", keepalive_ms),
        ("grpc.http2.max_pings_without_data", 0),
        ("grpc.keepalive_permit_without_calls", 1),
        ("grpc.http2.min_ping_interval_without_data_ms", 5000),
    ]
    pool = ThreadPoolExecutor(threads, "call")
    server = grpc.server(pool, [servicer.handler()], None, options, maximum_concurrent_rpcs=threads)
    status = health.HealthServicer()
    status.set(SERVICE.full_name, health_pb2.HealthCheckResponse.SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(status, server)
    reflection.enable_server_reflection([SERVICE.full_name, health.SERVICE_NAME], server)
    key, cert, ca = map(read_pem, (settings.tls_key, settings.tls_cert, settings.tls_client_ca))
    try:
        if key and cert:
            credentials = grpc.ssl_server_credentials([(key, cert)], ca, ca is not None)
            server.add_secure_port(settings.listen, credentials)
        else:
            server.add_insecure_port(settings.listen)
    except RuntimeError as error:
        raise UnavailableError(f"cannot listen on {settings.listen}") from error
    return server, status


def _preload(catalog: Catalog, name: str, path: Path, temp_dir: Path) -> None:
    try:
        with prepare(path, {}) as (source, choices):
            assert isinstance(source, Files)
            info = catalog.load(name, Load(source, choices, temp_dir), replace=True)
    except TracelessError as error:
        raise TracelessError(f"cannot load {name!r}: {error}") from error
    shape = {"vertices": info.vertices, "arcs": info.arcs, "directed": info.directed}
    note("loaded", graph=name, **shape, format=info.report.format)


def _serve(settings: Settings, slot: int) -> None:
    counters = Counters(open_table(settings.shared_folder, settings.workers)[slot])

    def on_recovery(name: str) -> None:
        counters.count("recoveries")
        note("buffer put right from its snapshot", logging.WARNING, graph=name)

    memory, scratch, spool = open_shared(settings)
    catalog = Catalog(Archive(settings.data_dir), memory, on_recovery)
    gate, journal = Gate(settings.query_token, settings.admin_token), Journal()
    calls = Calls(gate, counters, journal, settings.max_queries)
    catalog.tidy()
    warm_up(settings.temp_dir)
    for name, path in settings.preload.items():
        _preload(catalog, name, path, settings.temp_dir)
    servicer = Servicer(calls, catalog, Resources(scratch, spool, settings.temp_dir))
    server, status = _make_server(settings, servicer)
    gc.collect()
    gc.freeze()  # numba's many objects would otherwise make each full collection a long pause
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=stop.set).start())
    server.start()
    print(flush=True)
    while not stop.wait(_TIDY_SECONDS):
        calls.cancel_stalled(settings.stall_timeout)
        try:
            catalog.tidy()
        except OSError as error:
            log.warning("cannot tidy up: %s", error)
    status.enter_graceful_shutdown()
    server.stop(settings.grace).wait()
    journal.flush()


def _exit_with_supervisor() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    settings, slot = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_supervisor, daemon=True).start()
    log_to_stderr(settings.log_json)
    wording.audience = "both"  # each client keeps the half that its user can type
    try:
        with clear_errors():
            _serve(settings, slot)
    except TracelessError as error:
        print(error, flush=True)
        os._exit(1)
    os._exit(0)  # without waiting for walks that the grace period cut off


if __name__ == "__main__":
    main()
