"""Everything that Traceless raises.

Each class has a machine-readable `reason` and the name of a gRPC `status`. Both cross the wire,
so a remote graph raises what an in-process graph would.
"""

from typing import ClassVar

from traceless.contract import wording as _wording


class TracelessError(Exception):
    """The base of every error. Raised as it is for a fault inside the server."""

    reason: ClassVar[str] = "INTERNAL"
    status: ClassVar[str] = "INTERNAL"

    def __init__(self, *args: object) -> None:
        super().__init__(*(_wording.for_audience(a) if isinstance(a, str) else a for a in args))


class InvalidArgumentError(TracelessError, ValueError):
    """An option or a name is not valid."""

    reason = "INVALID_ARGUMENT"
    status = "INVALID_ARGUMENT"


class InputError(TracelessError, ValueError):
    """The input is unreadable, broken or ambiguous, so no graph was made from it."""

    reason = "BAD_INPUT"
    status = "INVALID_ARGUMENT"


class GraphNotFoundError(TracelessError, LookupError):
    """No graph has this name."""

    reason = "GRAPH_NOT_FOUND"
    status = "NOT_FOUND"


class VertexNotFoundError(TracelessError, LookupError):
    """The graph has no vertex with this id."""

    reason = "VERTEX_NOT_FOUND"
    status = "NOT_FOUND"


class GraphExistsError(TracelessError):
    """A graph has this name, and the load did not ask to replace it."""

    reason = "GRAPH_EXISTS"
    status = "ALREADY_EXISTS"


class UnsupportedError(TracelessError):
    """This engine or this graph cannot offer the option that the message names."""

    reason = "UNSUPPORTED"
    status = "FAILED_PRECONDITION"


class CycleError(TracelessError):
    """The graph has a cycle, and so no topological order."""

    reason = "GRAPH_HAS_CYCLE"
    status = "FAILED_PRECONDITION"


class ResourceExhaustedError(TracelessError):
    """A limit on memory, disk, spool space or queue length was reached."""

    reason = "RESOURCE_EXHAUSTED"
    status = "RESOURCE_EXHAUSTED"


class DamagedSnapshotError(TracelessError):
    """The stored copy of the graph failed its checks. Load the graph again, or drop it."""

    reason = "DAMAGED_SNAPSHOT"
    status = "DATA_LOSS"


class UnauthenticatedError(TracelessError):
    """The token is missing or wrong."""

    reason = "UNAUTHENTICATED"
    status = "UNAUTHENTICATED"


class PermissionDeniedError(TracelessError):
    """The call needs the admin token."""

    reason = "PERMISSION_DENIED"
    status = "PERMISSION_DENIED"


class UnavailableError(TracelessError):
    """No server answered, or it went away during the call."""

    reason = "UNAVAILABLE"
    status = "UNAVAILABLE"


class DeadlineExceededError(TracelessError, TimeoutError):
    """The call ran past its timeout."""

    reason = "DEADLINE_EXCEEDED"
    status = "DEADLINE_EXCEEDED"


class CancelledError(TracelessError):
    """The call was ended before its result was complete."""

    reason = "CANCELLED"
    status = "CANCELLED"
