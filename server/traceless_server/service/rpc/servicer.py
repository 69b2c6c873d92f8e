"""The methods of TracelessService."""

import contextlib
import functools
import itertools
import time
from collections.abc import Iterator, Mapping
from typing import Any

import grpc

from traceless.contract.checks import check_name
from traceless.contract.loading import LoadOptions, check_placement
from traceless.contract.operations import REVISION, SERVICE, operations_of
from traceless.contract.revisions import unmarked
from traceless.contract.wire.agreement import disagreements
from traceless.contract.wire.messages import decode_query, encode_info, encode_part, encode_update
from traceless.errors import InvalidArgumentError, TracelessError, UnsupportedError
from traceless.v1 import traceless_pb2 as pb
from traceless_server import operations
from traceless_server.query.placements import placement_of
from traceless_server.query.run import Resources, Run
from traceless_server.service.processes.warming import LateKernels
from traceless_server.service.rpc import uploads
from traceless_server.service.rpc.calls import Calls, ServedCall
from traceless_server.store.catalog import Catalog
from traceless_server.store.changes import Upload
from traceless_server.store.graph.shape import Form
from traceless_server.store.loading import Load
from traceless_server.warm import needs_only_first_jobs

_PAGE_BYTES = 1 << 20


class Servicer:
    def __init__(
        self,
        calls: Calls,
        catalog: Catalog,
        resources: Resources,
        kernels: Mapping[Form, LateKernels],
        max_upload: int | None,
    ) -> None:
        self._calls, self._catalog, self._resources = calls, catalog, resources
        self._kernels, self._max_upload = kernels, max_upload

    def handler(self) -> grpc.GenericRpcHandler:
        """Serve each RPC as the table of operations declares it, and only through the gate."""
        if faults := disagreements():
            raise TracelessError(f"the proto and the table of operations differ: {faults}")
        handlers = {rpc.name: self._method_handler(rpc) for rpc in SERVICE.methods}
        return grpc.method_handlers_generic_handler(SERVICE.full_name, handlers)

    def _method_handler(self, rpc: Any) -> Any:
        """Declare every request a stream, so that gRPC reads none before the call is admitted."""
        if rpc.server_streaming:
            return grpc.stream_stream_rpc_method_handler(functools.partial(self._ask, rpc.name))
        [name] = operations_of(rpc.name)
        work = getattr(self, f"_{name}")

        def serve(messages: Iterator[bytes], context: Any) -> Any:
            with self._calls.begin(rpc.name, context, messages) as call:
                response = work(call) if rpc.client_streaming else work(call, call.request())
                return response.SerializeToString()

        return grpc.stream_unary_rpc_method_handler(serve)

    def _ask(self, method: str, messages: Iterator[bytes], context: Any) -> Iterator[bytes]:
        with self._calls.begin(method, context, messages) as call:
            query = decode_query(method, call.request())
            if not needs_only_first_jobs(query):
                self._kernels[Form()].wait(call.cancellation.check)
            answer = operations.start(self._run(call), query, for_the_wire=True)
            call.on_end = answer.cancel
            sent = itertools.count()
            for part in answer:
                message, call.summary = encode_part(method, part, next(sent)), part.summary
                del part  # a stalled stream should hold one copy of its batch, not two
                call.waiting_since = time.monotonic()
                yield message
                call.waiting_since = None

    def _run(self, call: ServedCall) -> Run:
        graph, lease = self._catalog.open(call.graph, call.cancellation.check)
        placement = placement_of(graph)
        return Run(graph, lease, placement, self._resources, call.cancellation, call.client)

    def _load(self, call: ServedCall) -> pb.LoadGraphResponse:
        upload, temp_dir = uploads.steps(call, self._max_upload), self._resources.temp_dir
        options, choices = uploads.read_options(upload)
        call.graph = unmarked(options.graph)
        self._catalog.check_free(call.graph, options.replace)  # before a long upload
        self._check_offered(choices.placement)
        if choices.compact:
            self._kernels[Form(compact=True)].wait(call.cancellation.check)
        with uploads.receive(upload, temp_dir) as source:
            load = Load(
                source, choices, temp_dir, call.cancellation.check, max_bytes=self._max_upload
            )
            info = self._catalog.load(call.graph, load, replace=options.replace)
        return pb.LoadGraphResponse(info=encode_info(info))

    def _update(self, call: ServedCall) -> pb.UpdateGraphResponse:
        steps, temp_dir = uploads.steps(call, self._max_upload), self._resources.temp_dir
        _, options = next(steps, ("", None))
        if not isinstance(options, pb.UpdateOptions):
            raise InvalidArgumentError(uploads.UPDATE_ORDER)
        call.graph, check = unmarked(options.graph), call.cancellation.check
        self._kernels[Form()].wait(check)
        reverse = options.reverse if options.HasField("reverse") else None
        compact = options.compact if options.HasField("compact") else None
        placement = check_placement(options.placement) if options.HasField("placement") else None
        self._check_offered(placement)
        if compact:
            self._kernels[Form(compact=True)].wait(check)
        with contextlib.closing(
            uploads.parts(steps, Load((), LoadOptions(), temp_dir, check))
        ) as parts:
            upload = Upload(parts, reverse, placement, temp_dir, check, self._max_upload, compact)
            return encode_update(self._catalog.update(call.graph, upload))

    def _check_offered(self, placement: str | None) -> None:
        if placement == "cluster" and self._resources.cluster is None:
            raise UnsupportedError(
                "placement='cluster' (--placement cluster) needs a server that was started with "
                "--dask ADDRESS"
            )

    def _revision(self, call: ServedCall, request: pb.GetServerRequest) -> pb.GetServerResponse:
        check_name(call.graph)
        return pb.GetServerResponse(revision=REVISION)

    def _list(self, call: ServedCall, request: pb.ListGraphsRequest) -> pb.ListGraphsResponse:
        """A page's token is the last name on the page before."""
        page, size = pb.ListGraphsResponse(), 0
        for info in self._catalog.describe_after(request.page_token):
            call.cancellation.check()
            if request.page_size and (len(page.graphs) == request.page_size or size > _PAGE_BYTES):
                page.next_page_token = page.graphs[-1].name
                break
            page.graphs.append(encode_info(info))
            size += page.graphs[-1].ByteSize()
        return page

    def _describe(self, call: ServedCall, request: pb.GetGraphRequest) -> pb.GetGraphResponse:
        manifest = self._catalog.manifest(call.graph)
        info = encode_info(manifest.info(call.graph))
        return pb.GetGraphResponse(info=info, generation=manifest.generation)

    def _verify(self, call: ServedCall, request: pb.VerifyGraphRequest) -> pb.VerifyGraphResponse:
        with contextlib.closing(self._run(call)) as run:
            return pb.VerifyGraphResponse(intact=run.placement.verify(run))

    def _drop(self, call: ServedCall, request: pb.DropGraphRequest) -> pb.DropGraphResponse:
        self._catalog.drop(call.graph)
        return pb.DropGraphResponse()
