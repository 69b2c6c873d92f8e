"""What the kernels need of numba beyond its documented interface."""

import re
from pathlib import Path

import numba
import numpy as np
import pytest

import traceless_server
from traceless_server import compiles
from traceless_server.kernels import cache, numba_internals
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import get

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

NUMBERS = np.arange(5)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


def second(array):
    return get(array, 1)


def is_cached(function=second, array=NUMBERS):
    """Ask as a new process would, with a kernel that has compiled nothing yet."""
    return compiles.from_the_cache(lambda: kernel(function)(array))


def test_a_kernel_is_compiled_once_for_each_signature():
    assert not is_cached()
    assert kernel(second)(NUMBERS) == 1
    assert is_cached() and kernel(second)(NUMBERS + 1) == 2
    assert not is_cached(array=NUMBERS.astype(np.uint32))


def test_kernels_that_differ_in_their_closures_are_kept_apart():
    def item_at(index):
        return kernel(lambda array: get(array, index))

    assert [item_at(index)(NUMBERS) for index in (2, 3, 2)] == [2, 3, 2]


def test_another_processor_does_not_get_this_ones_code(monkeypatch):
    kernel(second)(NUMBERS)
    platform, _, features = numba_internals.processor()
    monkeypatch.setattr(numba_internals, "processor", lambda: (platform, "other", features))
    assert not is_cached()


@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-9] + b"?" + data[-8:]])
def test_a_damaged_file_costs_one_compile(folder, damage):
    kernel(second)(NUMBERS)
    [file] = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert not is_cached()
    assert kernel(second)(NUMBERS) == 1 and is_cached()


def test_a_folder_that_cannot_be_made_costs_a_compile(folder):
    folder.touch()
    assert kernel(second)(NUMBERS) == 1 and not is_cached()


@pytest.mark.parametrize("hook", ["_reduce", "_rebuild"])
def test_a_missing_hook_is_an_error_and_not_a_compile(monkeypatch, hook):
    monkeypatch.delattr(numba.core.compiler.CompileResult, hook)
    with pytest.raises(AttributeError, match=hook):
        for _ in ("saved", "loaded"):
            kernel(second)(NUMBERS)


def test_a_helper_is_compiled_once_whatever_constants_it_gets():
    twice = inline(lambda number: 2 * number)
    assert numba.njit(lambda: twice(1) + twice(2))() == 6
    assert twice.signatures == [(numba.int64,)]


def test_a_kernel_cannot_allocate():
    with pytest.raises(Exception, match="NRT"):
        kernel(lambda size: np.empty(size).size)(3)


def test_no_other_module_reaches_into_numba():
    """Of `numba.core`, only `event` is documented."""
    private = re.compile(r"numba\.core(?! import event\n)|\._cache\b")
    sources = Path(traceless_server.__file__).parent.rglob("*.py")
    assert [s.name for s in sources if private.search(s.read_text())] == ["numba_internals.py"]
