"""One worker process: a gRPC server on the shared port.

It is a fork of the supervisor, which has loaded kernels and has never started gRPC. It writes one
line to a pipe: an empty one when it is ready, or else why it cannot start.
"""

import contextlib
import itertools
import logging
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

import grpc
from grpc_health.v1 import health_pb2_grpc
from grpc_health.v1.health import SERVICE_NAME, HealthServicer
from grpc_reflection.v1alpha import reflection

from traceless.contract import wording
from traceless.contract.checks import read_pem
from traceless.contract.operations import SERVICE
from traceless.errors import TracelessError, UnavailableError
from traceless.ingest.preparing import Files, prepare
from traceless_server.compiles import on_compile
from traceless_server.query.run import Resources, new_team
from traceless_server.service.monitoring.journal import Journal
from traceless_server.service.monitoring.logs import log, note
from traceless_server.service.monitoring.metrics import Counters
from traceless_server.service.processes.forks import Fork
from traceless_server.service.processes.upkeep import SECONDS, Upkeep
from traceless_server.service.processes.warming import LateKernels
from traceless_server.service.rpc.auth import Gate
from traceless_server.service.rpc.calls import Calls
from traceless_server.service.rpc.requests import LARGEST_REQUEST
from traceless_server.service.rpc.servicer import Servicer
from traceless_server.service.settings import Settings
from traceless_server.store.archive import Archive
from traceless_server.store.catalog import Catalog
from traceless_server.store.graph.shape import FORMS, Form, Shape
from traceless_server.store.linux.system import clear_errors
from traceless_server.store.linux.turns import short_turns
from traceless_server.store.loading import Load

if TYPE_CHECKING:
    from traceless_server.cluster.link import Link

_SPARE_THREADS = 64
"""Beyond --max-queries, for health checks, reflection and refusals."""


def _make_server(settings: Settings, servicer: Servicer, status: HealthServicer) -> grpc.Server:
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
    health_pb2_grpc.add_HealthServicer_to_server(status, server)
    reflection.enable_server_reflection([SERVICE.full_name, SERVICE_NAME], server)
    key, cert, ca = map(read_pem, (settings.tls_key, settings.tls_cert, settings.tls_client_ca))
    try:
        if key and cert:
            credentials = grpc.ssl_server_credentials([(key, cert)], ca, ca is not None)
            server.add_secure_port(settings.listen, credentials)
        else:
            server.add_insecure_port(settings.listen)
    except RuntimeError as error:
        raise UnavailableError(f"cannot listen on {settings.listen}") from error
    return server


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


def _serve(settings: Settings, counters: Counters, output: int) -> None:
    """Answer calls until SIGTERM. The kernels for a load and a plain BFS are already loaded."""

    def on_recovery(name: str) -> None:
        counters.count("recoveries")
        note("buffer put right from its snapshot", logging.WARNING, graph=name)

    def before_mapping(shape: Shape, check: Callable[[], None]) -> None:
        if shape.form != Form():
            kernels[shape.form].wait(check)

    def warn_of_compiling(kernel: str) -> None:
        if next(compiled) == 0:
            note("a worker is compiling kernels", logging.WARNING, first=kernel)

    compiled = itertools.count()
    wording.audience = "both"  # messages name an option and its flag, and each client keeps one
    short_turns.are_allowed = True
    # The one private name of gRPC that the server uses. This logger writes a traceback for each
    # malformed health check or reflection request.
    logging.getLogger("grpc._common").disabled = True
    memory, scratch, spool = settings.open_budgets()
    archive, folder = Archive(settings.data_dir), settings.shared_folder
    kernels = {form: LateKernels(folder, form) for form in FORMS.values()}
    kernels[Form()] = LateKernels(folder, Form(), are_loaded=settings.has_all_kernels)
    catalog = Catalog(archive, memory, on_recovery, before_mapping)
    on_compile(warn_of_compiling)
    gate, journal = Gate(settings.query_token, settings.admin_token), Journal()
    calls = Calls(gate, counters, journal, settings.max_queries)
    with contextlib.suppress(OSError):
        archive.sweep(whole=True)
    upkeep = Upkeep(catalog)
    for name, path in settings.preload.items():
        _preload(catalog, name, path, settings.temp_dir)
    team, link = new_team(settings.threads), _link_to_dask(settings)
    resources = Resources(scratch, spool, settings.temp_dir, team, link)
    servicer = Servicer(calls, catalog, resources, kernels, settings.max_upload)
    server = _make_server(settings, servicer, upkeep.health)
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=stop.set).start())
    upkeep.report()
    server.start()
    os.write(output, b"\n")
    if not settings.has_all_kernels:
        kernels[Form()].start()
    while not stop.wait(SECONDS):
        calls.cancel_stalled(settings.stall_timeout)
        upkeep.report()
    upkeep.health.enter_graceful_shutdown()
    server.stop(settings.grace).wait()
    journal.flush()


class Worker(Fork):
    """A worker as the supervisor sees it."""

    def __init__(self, settings: Settings, slot: int, counters: Counters) -> None:
        def work(output: int) -> int:
            try:
                with clear_errors():
                    _serve(settings, counters, output)
                return 0
            except TracelessError as error:
                os.write(output, f"{error}\n".encode(errors="replace"))
            except BaseException:
                log.exception("a worker failed unexpectedly")
            return 1

        self.slot, self.ready, self.complaint = slot, False, ""
        super().__init__("traceless-work", work)

    def listen(self) -> bool:
        """Take in what the worker has written. Return False if it has ended."""
        said = self.read()
        self.ready |= said == b"\n"
        self.complaint += said.decode(errors="replace").strip()
        return bool(said)
