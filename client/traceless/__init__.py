"""The Traceless client: load graphs into a server and stream traversals of them.

with traceless.connect("127.0.0.1:50051") as client:
    graph = client.load("web", "edges.txt.gz")
    for event in graph.bfs(30, max_depth=2):
        print(event.vertex, event.depth)
"""

import importlib
from typing import TYPE_CHECKING, Any

from traceless.errors import *

if TYPE_CHECKING:
    from traceless import aio
    from traceless._batch import Batch
    from traceless._channel import Tls
    from traceless._client import Client, connect
    from traceless._graph import Graph
    from traceless._structure import Bipartition, Components, Generations, Subgraph
    from traceless._types import (
        Engine,
        Event,
        EventKind,
        GraphInfo,
        LoadReport,
        StopReason,
        Summary,
        UpdateReport,
    )
    from traceless._walk import Stream, Walk

__version__ = "0.3.0"

__all__ = [
    "Batch",
    "Bipartition",
    "CancelledError",
    "Client",
    "Components",
    "CycleError",
    "DamagedSnapshotError",
    "DeadlineExceededError",
    "Engine",
    "Event",
    "EventKind",
    "Generations",
    "Graph",
    "GraphExistsError",
    "GraphInfo",
    "GraphNotFoundError",
    "InputError",
    "InvalidArgumentError",
    "LoadReport",
    "PermissionDeniedError",
    "ResourceExhaustedError",
    "StopReason",
    "Stream",
    "Subgraph",
    "Summary",
    "Tls",
    "TracelessError",
    "UnauthenticatedError",
    "UnavailableError",
    "UnsupportedError",
    "UpdateReport",
    "VertexNotFoundError",
    "Walk",
    "aio",
    "connect",
]

if not TYPE_CHECKING:
    _LIGHTEST_FIRST = ("_types", "_batch", "_structure", "_walk", "_graph", "_channel", "_client")

    def __getattr__(name: str) -> Any:
        """Import gRPC and NumPy on first use, so that `traceless --help` does not wait for them."""
        if name == "aio":
            return importlib.import_module("traceless.aio")
        if name in __all__:
            for module in _LIGHTEST_FIRST:
                if value := getattr(importlib.import_module(f"traceless.{module}"), name, None):
                    globals()[name] = value
                    return value
        raise AttributeError(f"module 'traceless' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
