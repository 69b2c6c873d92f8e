"""Those of NetworkX's own tests that a backend cannot pass."""

import importlib
from typing import Any

EXPECTED_FAILURES = {
    "test_dag.py::test_topological_sort6": (
        "it changes the graph during the sort, which a converted copy does not see"
    ),
}


def on_start_tests(items: list[Any]) -> None:
    """NetworkX calls this when its tests run under `NETWORKX_TEST_BACKEND=traceless`."""
    xfail = importlib.import_module("pytest").mark.xfail
    for item in items:
        if reason := EXPECTED_FAILURES.get(f"{item.path.name}::{item.name}"):
            item.add_marker(xfail(reason=reason, strict=True))
