"""The life of a call in either client: its deadline, its retries, its errors and its answer."""

import contextlib
import itertools
import re
import time
from collections.abc import Iterator
from typing import Any, TypeVar

import grpc

from traceless import errors
from traceless._calls.pieces import joined, pieces
from traceless._channel import Endpoint, Tls, TlsChoice
from traceless._forks import in_grpc
from traceless._questions import requests
from traceless._questions.requests import Request
from traceless._types import GraphInfo, Summary
from traceless.contract.columns import Part
from traceless.contract.operations import OPERATIONS, REVISION, Access, spelled
from traceless.contract.query import Query
from traceless.contract.revisions import FIRST_STRICT, marked, needs_of, require
from traceless.contract.wire.messages import (
    GRAPH_HEADER,
    REASON_TRAILER,
    REVISION_TRAILER,
    decode_part,
    encode_query,
    request_class,
)
from traceless.errors import TracelessError, UnavailableError

T = TypeVar("T")

_RETRY_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)
_RESTART_PAUSES = (1.0,) * 14
"""More pauses if the server has answered before: it may be replacing a worker or restarting."""
_UNREACHED = re.compile(r"(?i)refused|unreachable|no route|time(d )?out|shutdown")
_HUNG_UP = re.compile(r"(?i)socket closed|reset by peer|broken pipe|ssl|tls|tsi_")
_BY_REASON = {kind.reason: kind for kind in TracelessError.__subclasses__()}
_BY_REASON[TracelessError.reason] = TracelessError


def _too_late() -> TracelessError:
    return errors.DeadlineExceededError("the call ran past its timeout")


def _trailer(failure: Any, key: str) -> str:
    return next((value for name, value in failure.trailing_metadata() or () if name == key), "")


def refuses_the_mark(failure: Any) -> bool:
    """Tell whether a request for `NAME@REVISION` failed as it does before FIRST_STRICT."""
    return _revision_in(failure) is None and failure.code().name == "INVALID_ARGUMENT"


def _revision_in(failure: Any) -> int | None:
    """Return the revision that a server states in an error."""
    stated = _trailer(failure, REVISION_TRAILER)
    return int(stated) if stated.isdecimal() else None


def _probed_revision(failure: Any) -> int | None:
    """Read the failure of `Call.probe`. None means that it has some other cause."""
    by_status = {"UNIMPLEMENTED": 1, "INVALID_ARGUMENT": 2}
    return _revision_in(failure) or by_status.get(failure.code().name)


def _tls_advice(tls: TlsChoice, cause: str) -> str:
    """Guess why TLS failed. A server that refuses a client's certificate often just hangs up."""
    if re.search(r"(?i)CERTIFICATE_VERIFY_FAILED|verification|peer name", cause):
        return "its certificate is not trusted for this address: check tls= (--tls-ca)"
    if "WRONG_VERSION_NUMBER" in cause:
        return "not with TLS: connect without it"
    if isinstance(tls, Tls) and tls.cert:
        return "it hung up, as it does on a client certificate that its authority has not signed"
    return (
        "it hung up, as it does if it needs a client certificate: pass Tls.cert (--tls-client-cert)"
    )


def translate(failure: Any, endpoint: Endpoint, operation: str) -> TracelessError:
    """Turn a `grpc.RpcError` into ours."""
    status, details = failure.code().name, " ".join((failure.details() or "").splitlines())
    if kind := _BY_REASON.get(_trailer(failure, REASON_TRAILER)):
        return kind(details)
    address = endpoint.address
    if status == "UNAVAILABLE":
        cause = details.rpartition("last error: ")[2].removeprefix("UNKNOWN: ")
        is_first = not endpoint.has_answered and not _UNREACHED.search(cause)
        if is_first and "failed to connect" in details and not endpoint.tls:
            return UnavailableError(
                f"no answer from {address}: it hung up, as it does if it wants TLS ({cause})"
            )
        if is_first and endpoint.tls and ("failed to connect" in details or _HUNG_UP.search(cause)):
            return UnavailableError(
                f"{address} answers, but {_tls_advice(endpoint.tls, cause)} ({cause})"
            )
        return UnavailableError(
            f"no answer from {address}: is `traceless serve` running there? ({cause})"
        )
    if status == "INTERNAL" and "RST_STREAM" in details:  # a proxy lost the server
        return UnavailableError(f"the stream from {address} was reset: {details}")
    if status == "UNIMPLEMENTED":
        return errors.UnsupportedError(
            f"{address} does not know {spelled(operation)}: it is an older Traceless, which you "
            "can upgrade, or another service"
        )
    if status == "DEADLINE_EXCEEDED":
        return _too_late()
    if status == "CANCELLED" and not endpoint.closed:
        return errors.CancelledError(
            f"{address} ended the call: it is stopping, or the stream went unread for too long"
        )
    return _BY_REASON.get(status, TracelessError)(f"{status} from {address}: {details}")


class Call:
    """One call over all its attempts. Only one that changes nothing is ever repeated."""

    def __init__(
        self, endpoint: Endpoint, operation: str, graph: str | None, timeout: float | None = None
    ) -> None:
        self._endpoint, self._operation, self._graph = endpoint, operation, graph
        self._may_repeat = self._changes_nothing = OPERATIONS[operation].access is Access.QUERY
        self._headers = endpoint.headers + (((GRAPH_HEADER, graph),) if graph else ())
        timeout = endpoint.timeout if timeout is None else timeout
        self._deadline = None if timeout is None else time.monotonic() + timeout
        self._pauses = itertools.chain(_RETRY_PAUSES, _RESTART_PAUSES * endpoint.has_answered)

    def start(self, request: Any = None) -> Any:
        """Make an attempt, and return what gRPC returns. By default, send just the graph's name."""
        rpc = OPERATIONS[self._operation].rpc
        if request is None:
            request = request_class(rpc)(**{"graph": self._graph} if self._graph else {})
        return self._start(rpc, request)

    def probe(self) -> Any:
        """Start a stream whose failure tells revision 1 from 2, as neither states its own.

        It names no graph, which is an invalid argument in 2. In 1 the RPC is unimplemented.
        """
        rpc = OPERATIONS["contains"].rpc
        return self._start(rpc, request_class(rpc)())

    def error(self, failure: Any) -> TracelessError:
        return translate(failure, self._endpoint, self._operation)

    def _start(self, rpc: str, request: Any) -> Any:
        self._endpoint.check_open()
        left = None if self._deadline is None else self._deadline - time.monotonic()
        if left is not None and left <= 0:
            raise _too_late()
        method = self._endpoint.method(rpc)
        with in_grpc:
            return method(request, timeout=left, metadata=self._headers)

    def pause_after(self, failure: Any) -> float:
        """Return how long to wait before the next attempt, or raise if there is to be none."""
        error, pause = self.error(failure), next(self._pauses, None)
        if isinstance(error, UnavailableError):  # another server may take its place
            self._endpoint.revision = REVISION
        if not self._may_repeat or pause is None or not isinstance(error, UnavailableError):
            raise error from None
        if self._deadline is not None and time.monotonic() + pause > self._deadline:
            raise error from None
        return pause


def send(endpoint: Endpoint, request: Request[T], timeout: float | None = None) -> T:
    """Make a call of one message each way, blocking."""
    call = Call(endpoint, request.operation, request.graph, timeout)
    while True:
        try:
            result = request.read(call.start(request.message))
            if not isinstance(result, Request):
                return result
            request = result
        except grpc.RpcError as failure:
            time.sleep(call.pause_after(failure))


def ask_revision(endpoint: Endpoint, graph: str, timeout: float | None) -> int:
    """Ask the server that has this graph, blocking. An upload must know before it starts."""
    with contextlib.suppress(errors.UnsupportedError):
        return send(endpoint, requests.revision(graph), timeout)
    call = Call(endpoint, "revision", graph, timeout)
    try:
        probe = call.probe()
        with in_grpc:
            next(probe, None)
    except grpc.RpcError as failure:
        if revision := _probed_revision(failure):
            return revision
        raise call.error(failure) from None
    raise errors.UnsupportedError(f"{endpoint.address} does not answer as Traceless does")


class Exchange(Call):
    """A question and its streamed answer.

    The client passes each response of each of the `streams` to `read`, and a failure to
    `pause_after`. If the server turns out to be too old to state its revision, one of those streams
    is a probe for it.
    """

    def __init__(self, endpoint: Endpoint, info: GraphInfo, query: Query) -> None:
        super().__init__(endpoint, query.operation, info.name, query.timeout)
        self._info, self._query, self._piece = info, query, query
        self._has_failed = self._is_complete = False
        self._so_far: Summary | None = None
        self._generation, self._messages = "", 0
        self._needs = needs_of(query)
        # A remembered revision that is too low is checked again: the server may have been upgraded.
        is_enough = all(since <= endpoint.revision for since in self._needs.values())
        self._revision: int | None = endpoint.revision if is_enough else REVISION
        """The revision that the server is taken to have, or None while the probe is under way."""

    def streams(self) -> Iterator[Any]:
        """Start each request in turn, again and again until it has been read to its end."""
        for piece in pieces(self._query):
            self._piece, request = piece, encode_query(self._info.name, piece)
            if self._generation:
                request.generation = self._generation
            self._may_repeat, self._is_complete, self._messages = self._changes_nothing, False, 0
            yield self._attempt(request)
            while self._has_failed:
                self._has_failed = False
                yield self._attempt(request)
            if not self._is_complete:
                raise UnavailableError(
                    "the stream ended without its summary, so the answer is incomplete"
                )

    def _attempt(self, request: Any) -> Any:
        if self._revision is None:
            return self.probe()
        if self._needs:
            request.graph = marked(self._info.name, self._needs, self._revision)
        return self.start(request)

    def _learn_from(self, failure: Any) -> bool:
        """Raise if a failure shows the server to be too old. Tell whether to go on at once."""
        was_probing = self._revision is None
        if (self._revision or 0) >= FIRST_STRICT and refuses_the_mark(failure):
            self._revision = None
            return next(self._pauses, None) is not None
        revision = _probed_revision(failure) if was_probing else _revision_in(failure)
        if revision is None:
            return False
        self._revision = self._endpoint.revision = revision
        require(self._needs, revision, self._endpoint.address)
        return was_probing

    def read(self, response: Any) -> Part:
        """Return a part of the whole answer, so one with a summary only at the very end."""
        part = decode_part(response, self._query, self._info)
        self._may_repeat = False  # rows of this request are out
        if part.summary is None:
            self._messages += 1
            return part
        if response.summary.earlier_messages > self._messages:
            raise UnavailableError(
                "a message of the answer was lost, as gRPC can do if the process forks meanwhile"
            )
        self._is_complete, self._generation = True, part.generation
        self._so_far = joined(self._so_far, part.summary)
        is_last = self._piece.offset + len(self._piece.sources) == len(self._query.sources)
        return Part(part.columns, self._so_far if is_last else None)

    def pause_after(self, failure: Any) -> float:
        self._has_failed = True
        if self._needs and self._learn_from(failure):
            return 0
        try:
            return super().pause_after(failure)
        except errors.VertexNotFoundError as error:
            first, count = self._piece.offset, len(self._piece.sources)
            if count == len(self._query.sources):
                raise
            where = f"only positions {first:,} to {first + count - 1:,} of the input were counted"
            raise errors.VertexNotFoundError(f"{error}; {where}") from None
