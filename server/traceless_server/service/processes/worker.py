"""One worker process: a gRPC server on the shared port."""

import contextlib
import logging
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from traceless.contract import wording
from traceless.contract.checks import read_pem
from traceless.contract.operations import SERVICE
from traceless.errors import TracelessError, UnavailableError
from traceless.ingest.preparing import Files, prepare
from traceless_server.compiles import on_compile
from traceless_server.query.run import Resources, new_team
from traceless_server.service.monitoring.journal import Journal
from traceless_server.service.monitoring.logs import note
from traceless_server.service.monitoring.metrics import Counters
from traceless_server.service.processes.late_kernels import LateKernels
from traceless_server.service.processes.shared import open_shared
from traceless_server.service.processes.upkeep import SECONDS, Upkeep
from traceless_server.service.rpc.auth import Gate
from traceless_server.service.rpc.calls import Calls
from traceless_server.service.rpc.requests import LARGEST_REQUEST
from traceless_server.service.rpc.servicer import Servicer
from traceless_server.service.settings import Settings
from traceless_server.store.archive import Archive
from traceless_server.store.catalog import Catalog
from traceless_server.store.graph.shape import Shape
from traceless_server.store.linux.turns import short_turns
from traceless_server.store.loading import Load

if TYPE_CHECKING:
    from traceless_server.cluster.link import Link

_SPARE_THREADS = 64
"""Beyond --max-queries, for health checks, reflection and refusals."""


def _make_server(
    settings: Settings, servicer: Servicer
) -> tuple[grpc.Server, health.HealthServicer]:
    threads, keepalive_ms = settings.max_queries + _SPARE_THREADS, int(1000 * settings.keepalive)
    options = [
        ("grpc.so_reuseport", 1),
        ("grpc.max_receive_message_length", LARGEST_REQUEST),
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
    status.set("liveness", health_pb2.HealthCheckResponse.SERVING)  # whatever the folders do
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


def _link_to_dask(settings: Settings) -> "Link | None":
    if settings.dask is None:
        return None
    from traceless_server.cluster.link import Link  # Dask is optional

    archive = Archive(settings.data_dir.absolute())
    return Link(settings.dask, archive.path, lambda trouble: note(trouble, logging.WARNING))


def _report(status: health.HealthServicer, is_healthy: bool) -> None:
    answer = health_pb2.HealthCheckResponse
    for service in ("", SERVICE.full_name):
        status.set(service, answer.SERVING if is_healthy else answer.NOT_SERVING)


def _warn_once_of_compiling() -> None:
    has_said = False

    def say(kernel: str) -> None:
        nonlocal has_said
        if not has_said:
            note("a worker is compiling kernels", logging.WARNING, first=kernel)
        has_said = True

    on_compile(say)


def serve(settings: Settings, counters: Counters, on_ready: Callable[[], object]) -> None:
    """Answer calls until SIGTERM. The kernels for a load and a plain BFS are already loaded."""

    def on_recovery(name: str) -> None:
        counters.count("recoveries")
        note("buffer put right from its snapshot", logging.WARNING, graph=name)

    def before_mapping(shape: Shape, check: Callable[[], None]) -> None:
        if shape.word_bytes == 8:
            wide.wait(check)

    wording.audience = "both"  # each client keeps the half that its user can type
    short_turns.are_allowed = True
    # The one private name of gRPC that the server uses. This logger writes a traceback for each
    # malformed health check or reflection request.
    logging.getLogger("grpc._common").disabled = True
    memory, scratch, spool = open_shared(settings)
    archive, wide = Archive(settings.data_dir), LateKernels(settings.shared_folder, 8)
    kernels = LateKernels(settings.shared_folder, 4, are_loaded=settings.has_all_kernels)
    catalog = Catalog(archive, memory, on_recovery, before_mapping)
    _warn_once_of_compiling()
    gate, journal = Gate(settings.query_token, settings.admin_token), Journal()
    calls = Calls(gate, counters, journal, settings.max_queries)
    with contextlib.suppress(OSError):
        archive.sweep(whole=True)
    upkeep = Upkeep(catalog)
    for name, path in settings.preload.items():
        _preload(catalog, name, path, settings.temp_dir)
    team, link = new_team(settings.threads), _link_to_dask(settings)
    resources = Resources(scratch, spool, settings.temp_dir, team, link)
    server, status = _make_server(
        settings, Servicer(calls, catalog, resources, kernels, settings.max_upload)
    )
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=stop.set).start())
    _report(status, was_healthy := upkeep.is_healthy())
    server.start()
    on_ready()
    if not settings.has_all_kernels:
        kernels.start()
    while not stop.wait(SECONDS):
        calls.cancel_stalled(settings.stall_timeout)
        if upkeep.is_healthy() != was_healthy:
            _report(status, was_healthy := not was_healthy)
    status.enter_graceful_shutdown()
    server.stop(settings.grace).wait()
    journal.flush()
