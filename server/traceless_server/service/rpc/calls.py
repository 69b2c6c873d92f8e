"""The life of every call: admitted, authorised, ended with a status, counted and logged."""

import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import grpc
from google.protobuf import any_pb2
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status

from traceless import Summary
from traceless.contract.operations import REVISION
from traceless.contract.revisions import unmarked
from traceless.contract.wire.messages import GRAPH_HEADER, REASON_TRAILER, REVISION_TRAILER
from traceless.errors import (
    CancelledError,
    InvalidArgumentError,
    ResourceExhaustedError,
    TracelessError,
)
from traceless_server.query.run import Cancellation
from traceless_server.service.monitoring.journal import Entry, Journal
from traceless_server.service.monitoring.logs import log
from traceless_server.service.monitoring.metrics import Counters
from traceless_server.service.rpc import requests
from traceless_server.service.rpc.auth import Gate
from traceless_server.store.linux.system import explain

_LONGEST_MESSAGE = 1500
"""In bytes. A status travels twice in the trailers, and clients cap those at 8 KiB."""


class ServedCall:
    """As a context manager, it turns an exception into the call's status."""

    def __init__(self, method: str, context: Any, messages: Iterator[bytes]) -> None:
        self.method, self.context, self._messages, self.graph = method, context, messages, ""
        self.peer: str = context.peer()
        self.client = hash(self.peer) | 1
        self.cancellation = Cancellation()
        self.on_end: Callable[[], None] | None = None
        self.waiting_since: float | None = None
        """Since when the client has kept the call from going on."""
        self.summary: Summary | None = None
        self.status, self.error = "", ""
        self.began = time.perf_counter()

    def __enter__(self) -> "ServedCall":
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if error is None:
            self.status = "OK"
        elif isinstance(error, Exception):
            self.fail(error)

    def receive(self) -> bytes | None:
        """Wait for the client's next message. None means that there is no other."""
        self.waiting_since = time.monotonic()
        data = next(self._messages, None)
        self.waiting_since = None
        return data

    def request(self) -> Any:
        """Return the message of a call that has just one."""
        if (data := self.receive()) is None:
            raise InvalidArgumentError("the call has no request")
        request = requests.parse(self.method, data)
        self.graph = unmarked(getattr(request, "graph", ""))
        return request

    def fail(self, failure: Exception) -> NoReturn:
        error = CancelledError() if isinstance(failure, grpc.RpcError) else explain(failure)
        if error is None:
            log.error("a request failed unexpectedly", exc_info=failure)
            error = TracelessError(f"the server failed ({type(failure).__name__}): see its log")
        message = str(error).encode(errors="replace")[:_LONGEST_MESSAGE].decode(errors="ignore")
        self.status, self.error = self.status or error.status, self.error or message
        detail = any_pb2.Any()
        detail.Pack(error_details_pb2.ErrorInfo(reason=error.reason, domain="traceless"))
        code = grpc.StatusCode[error.status]
        rich = status_pb2.Status(code=code.value[0], message=message, details=[detail])
        trailers = rpc_status.to_status(rich).trailing_metadata
        ours = (REASON_TRAILER, error.reason), (REVISION_TRAILER, str(REVISION))
        self.context.set_trailing_metadata((*trailers, *ours))
        self.context.abort(code, message)
        raise AssertionError("abort returned")


class Calls:
    """The calls in progress in one worker."""

    def __init__(self, gate: Gate, counters: Counters, journal: Journal, limit: int) -> None:
        self._gate, self._counters, self._journal, self._limit = gate, counters, journal, limit
        self._active: set[ServedCall] = set()
        self._lock = threading.Lock()

    def begin(self, method: str, context: Any, messages: Iterator[bytes]) -> ServedCall:
        """Admit a call before any of its messages is read, so that a refusal costs nothing."""
        call = ServedCall(method, context, messages)
        try:
            self._gate.check(method, context)
            with self._lock:
                if len(self._active) >= self._limit:
                    raise ResourceExhaustedError(
                        f"the worker already has {self._limit} calls in progress: try again, or "
                        "raise --max-queries"
                    )
                self._active.add(call)
                self._counters.set_active(len(self._active))
        except TracelessError as error:
            call.graph = dict(context.invocation_metadata()).get(GRAPH_HEADER, "")  # for the log
            call.fail(error)
        finally:
            # gRPC calls this however the call ends, even if it never resumes the handler.
            if not context.add_callback(lambda: self._end(call)):
                self._end(call)
        return call

    def cancel_stalled(self, timeout: float) -> None:
        with self._lock:
            calls = list(self._active)
        for call in calls:
            if (since := call.waiting_since) and time.monotonic() - since > timeout:
                call.status, call.error = "CANCELLED", f"the client stalled for over {timeout:g} s"
                call.context.cancel()

    def _end(self, call: ServedCall) -> None:
        call.cancellation.cancelled = True
        if on_end := call.on_end:
            call.on_end = None
            on_end()
        # A client that times out cancels, at about the moment when the deadline passes here.
        is_late = not call.status and call.context.time_remaining() < 0.05
        status = call.status or ("DEADLINE_EXCEEDED" if is_late else "CANCELLED")
        self._counters.count_request(call.method, status, call.summary)
        with self._lock:
            self._active.discard(call)
            self._counters.set_active(len(self._active))
        graph, seconds = call.graph[:128], time.perf_counter() - call.began
        entry = Entry(call.method, graph, status, seconds, call.summary, call.error, call.peer)
        self._journal.add(entry)
