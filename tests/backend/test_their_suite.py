"""NetworkX's own tests of the modules that the backend serves, run on the backend."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from traceless.backend.interface import FUNCTIONS

MODULES = [
    "algorithms.traversal",
    "algorithms.components",
    "algorithms.tests.test_dag",
    "algorithms.tests.test_bridges",
    "algorithms.tests.test_cycles",
    "algorithms.shortest_paths.tests.test_generic",
    "algorithms.shortest_paths.tests.test_unweighted",
    "algorithms.bipartite.tests.test_basic",
    "algorithms.tree.tests.test_recognition",
    "generators.tests.test_ego",
]


@pytest.mark.slow
@pytest.mark.sweep
def test_networkx_passes_its_own_tests(tmp_path):
    """With `-s` it prints how many reached the backend. The rest call only other functions."""
    report = tmp_path / "report.json"
    settings = {
        "NETWORKX_TEST_BACKEND": "traceless",
        "NETWORKX_FALLBACK_TO_NX": "True",
        "TRACELESS_BACKEND_REPORT": str(report),
        "PYTHONPATH": str(Path(__file__).parents[2]),
    }
    command = [sys.executable, "-m", "pytest", "-q", "-p", "tests.backend.counting", "--pyargs"]
    command += [f"networkx.{module}" for module in MODULES]
    run = subprocess.run(
        command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout[-5000:]
    tests = json.loads(report.read_text())
    reached = [names for names in tests.values() if names]
    called = {name for names in reached for name in names}
    print(
        f"{len(reached)} of {len(tests)} tests called {len(called)} of {len(FUNCTIONS)} functions"
    )
    assert len(reached) > len(tests) / 2 and len(called) >= 50
