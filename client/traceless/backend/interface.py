"""What NetworkX's dispatcher calls. Each function on offer is an attribute of this module."""

import functools
import importlib.util
import inspect
from collections.abc import Callable
from typing import Any

import networkx as nx

from traceless import Graph
from traceless._reading import BaseGraph
from traceless.backend import breadth_first, components, cuts, dag, depth_first, paths
from traceless.backend.graphs import Converted, OfAView, View, as_networkx
from traceless.backend.limits import FUNCTIONS
from traceless.backend.their_tests import on_start_tests

__all__ = ["can_run", "convert_from_nx", "convert_to_nx", "on_start_tests", "should_run"]

_FEW_NODES = 5000
_MODULES = (breadth_first, components, cuts, dag, depth_first, paths)
"""Importing these is what fills FUNCTIONS."""


def original(name: str) -> Any:
    """Return NetworkX's function of this name."""
    return next(getattr(m, name) for m in (nx, nx.dag, nx.bipartite) if hasattr(m, name))


@functools.cache
def _signature(name: str) -> inspect.Signature:
    """Names, positions and defaults are taken from the NetworkX that is installed."""
    parameters = inspect.signature(original(name)).parameters.values()
    return inspect.Signature([p for p in parameters if not p.name.startswith("backend")])


def _arguments(name: str, args: Any, kwargs: Any) -> dict[str, Any]:
    call = _signature(name).bind(*args, **kwargs)
    call.apply_defaults()
    return dict(call.arguments)


def can_run(name: str, args: Any, kwargs: Any) -> bool | str:
    """Return True, or the reason why not, which NetworkX logs."""
    (function, limits), call = FUNCTIONS[name], _arguments(name, args, kwargs)
    if isinstance(call["G"], BaseGraph) and not isinstance(call["G"], Graph):
        raise TypeError("NetworkX cannot await: pass a graph from traceless.connect, not from aio")
    if call.keys() != inspect.signature(function).parameters.keys():
        return "this version of NetworkX has other arguments"
    if isinstance(call["G"], nx.Graph) and not importlib.util.find_spec("traceless_server"):
        return "converting a graph needs the full `traceless` package, and not the client alone"
    return next(filter(None, (limit(call) for limit in limits)), True)


def should_run(name: str, args: Any, kwargs: Any) -> bool | str:
    """NetworkX asks this before it converts a graph of its own accord."""
    is_large = len(_arguments(name, args, kwargs)["G"]) >= _FEW_NODES
    return is_large or "NetworkX is quicker on a graph this small"


def convert_from_nx(graph: Any, *_: Any, **attributes_to_keep: Any) -> Converted | OfAView:
    """No attribute is kept. `can_run` has declined every call that would need one."""
    return OfAView(graph) if hasattr(graph, "_graph") else Converted(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    view = View(result) if isinstance(result, Graph) else result
    return as_networkx(view) if isinstance(view, View) else result


def __getattr__(name: str) -> Callable[..., Any]:
    if name not in FUNCTIONS:
        raise AttributeError(f"the traceless backend has no function {name!r}")

    def run(*args: Any, **kwargs: Any) -> Any:
        call = _arguments(name, args, kwargs)
        graph = Converted(call["G"].view) if isinstance(call["G"], OfAView) else call["G"]
        return FUNCTIONS[name][0](**call | {"G": graph if isinstance(graph, View) else View(graph)})

    return run
