"""All that the client uses of gRPC beyond its public API. Without it, calls only cost more."""

import collections
import contextlib
from typing import Any

import grpc

ON_THE_CALLERS_THREAD = ("SingleThreadedUnaryStream", 1)
"""A channel's option to read a stream there, which saves starting a thread for each call."""


def cancel(stream: Any) -> None:
    """End a stream that may be unfinished.

    gRPC frees a call only once it has been read to its end, which the public `cancel` prevents. So
    that would leak some 18 KB for each walk that is left early.
    """
    if not stream.done():
        with contextlib.suppress(grpc.RpcError, AttributeError, TypeError, ValueError):
            stream._call.cancel(grpc.StatusCode.CANCELLED.value[0], "cancelled by the client")
            collections.deque(stream, maxlen=0)
        stream.cancel()
