"""What NetworkX's dispatcher calls. Each function on offer is an attribute of this module."""

import functools
import importlib.util
import inspect
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import networkx as nx

from traceless import Graph
from traceless._reading import BaseGraph
from traceless.backend import info, paths, structure, traversal
from traceless.backend.copies import as_networkx
from traceless.backend.graphs import Adapter, Converted, OfAView
from traceless.backend.limits import LIMITS, Arguments, has_priority, why_not_convert
from traceless.backend.pinning import on_one_generation

_OLDEST_NETWORKX = "3.5"
_DEFINED = vars(paths) | vars(structure) | vars(traversal)
FUNCTIONS: dict[str, Callable[..., Any]] = {name: _DEFINED[name] for name in info.OFFERED.split()}
"""Each takes an `Adapter`, and then the arguments of NetworkX's function of the same name."""

_EXPECTED_FAILURES = {
    "test_dag.py::test_topological_sort6": (
        "it changes the graph during the sort, which a converted copy does not see"
    ),
}
"""Those of NetworkX's own tests that a backend cannot pass."""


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


def _graph_in(args: Any, kwargs: Any) -> Any:
    return args[0] if args else kwargs["G"]


def _release(version: str) -> list[int]:
    return list(map(int, re.findall(r"\d+", version)[:2]))


@functools.cache
def _why_not_installed(name: str, version: str, converts: bool) -> str | None:
    """Say what about the installed packages keeps a function from running, if anything does."""
    if _release(version) < _release(_OLDEST_NETWORKX):
        reason = (
            f"the traceless backend needs NetworkX {_OLDEST_NETWORKX} or later, since {version} "
            "gives some functions other meanings and types: upgrade it"
        )
        warnings.warn(reason, stacklevel=2)  # NetworkX would only log it
        return reason
    if _signature(name).parameters.keys() != inspect.signature(FUNCTIONS[name]).parameters.keys():
        return "this version of NetworkX has other arguments"
    if converts and not importlib.util.find_spec("traceless_server"):
        return "converting a graph needs the full `traceless` package, and not the client alone"
    return None


def _why_not(name: str, call: Arguments) -> str | None:
    return next(filter(None, (limit(call) for limit in LIMITS.get(name, ()))), None)


def can_run(name: str, args: Any, kwargs: Any) -> bool | str:
    """Return True, or the reason why not, which NetworkX logs."""
    graph = _graph_in(args, kwargs)
    if isinstance(graph, BaseGraph) and not isinstance(graph, Graph):
        raise TypeError("NetworkX cannot await: pass a graph from traceless.connect, not from aio")
    if reason := _why_not_installed(name, nx.__version__, isinstance(graph, nx.Graph)):
        return reason
    # NetworkX asks this before `should_run`, and a limit may scan the graph. So `_run` checks.
    if isinstance(graph, nx.Graph) and has_priority(name):
        return True
    return _why_not(name, _arguments(name, args, kwargs)) or True


def should_run(name: str, args: Any, kwargs: Any) -> bool | str:
    """NetworkX asks this before it converts a graph of its own accord."""
    return why_not_convert(name, _graph_in(args, kwargs), args, kwargs) or True


def convert_from_nx(graph: Any, *_: Any, **attributes_to_keep: Any) -> Converted | OfAView:
    """No attribute is kept. The limits decline every call that would need one."""
    return OfAView(graph) if hasattr(graph, "_graph") else Converted(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    if isinstance(result, Graph):
        return on_one_generation(result, lambda graph: as_networkx(Adapter(graph)))
    return as_networkx(result) if isinstance(result, Adapter) else result


def _decline(name: str, reason: str | None) -> None:
    if reason:
        raise NotImplementedError(f"traceless cannot run {name} for the given arguments: {reason}")


def _run(name: str, *args: Any, **kwargs: Any) -> Any:
    _decline(name, _why_not_installed(name, nx.__version__, False))  # some never call `can_run`
    function, call = FUNCTIONS[name], _arguments(name, args, kwargs)
    if not isinstance(given := call["G"], Graph):
        if has_priority(name):
            _decline(name, _why_not(name, call | {"G": given.original}))
        view = Converted(given.original) if isinstance(given, OfAView) else given
        return function(**call | {"G": view})
    # A second attempt must find the arguments as the first did.
    call |= {key: list(value) for key, value in call.items() if isinstance(value, Iterator)}

    def on(latest: Graph) -> Any:
        _decline(name, _why_not(name, call | {"G": latest}))
        return function(**call | {"G": Adapter(latest)})

    return on_one_generation(given, on)


def __getattr__(name: str) -> Callable[..., Any]:
    if name not in FUNCTIONS:
        raise AttributeError(f"the traceless backend has no function {name!r}")
    return functools.partial(_run, name)


def on_start_tests(items: list[Any]) -> None:
    """NetworkX calls this when its tests run under `NETWORKX_TEST_BACKEND=traceless`."""
    xfail = importlib.import_module("pytest").mark.xfail
    for item in items:
        if reason := _EXPECTED_FAILURES.get(f"{item.path.name}::{item.name}"):
            item.add_marker(xfail(reason=reason, strict=True))
