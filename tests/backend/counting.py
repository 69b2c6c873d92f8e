"""A plugin for the run of NetworkX's own tests. It reports which of them reached the backend."""

import functools
import gc
import json
import os
from pathlib import Path

import pytest

from traceless.backend.interface import FUNCTIONS

_calls, _tests = [], {}
gc.set_threshold(100_000)  # as in tests/conftest.py, which this run does not load


def _counted(name, function):
    @functools.wraps(function)
    def run(*arguments, **options):
        _calls.append(name)
        return function(*arguments, **options)

    return run


def pytest_collection_finish():
    for name, function in FUNCTIONS.items():
        FUNCTIONS[name] = _counted(name, function)


@pytest.fixture(autouse=True)
def _note_calls(request):
    _calls.clear()
    yield
    _tests[f"{request.path}::{request.node.nodeid}"] = sorted(set(_calls))


def pytest_sessionfinish():
    Path(os.environ["TRACELESS_BACKEND_REPORT"]).write_text(json.dumps(_tests))
