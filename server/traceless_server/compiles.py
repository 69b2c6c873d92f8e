"""Notices when a kernel is not in the cache, and has to be compiled."""

import threading
from collections.abc import Callable
from typing import Any

from numba.core import event


class _NotCachedError(Exception):
    pass


class _Listener(event.Listener):  # type: ignore[misc]
    """Hears of each function that is not in the cache."""

    def __init__(self) -> None:
        self.calls: list[Callable[[str], None]] = []
        self.refusing: set[int] = set()
        """The threads that must not compile."""

    def on_start(self, compiling: Any) -> None:
        if threading.get_ident() in self.refusing:
            raise _NotCachedError
        for call in self.calls:
            call(compiling.data["dispatcher"].py_func.__name__)

    def on_end(self, _: object) -> None:
        """The end needs no word: the work goes on."""


event.register("numba:compile", _listener := _Listener())


def on_compile(call: Callable[[str], None]) -> None:
    """From now on, call this with the name of each function that is not in the cache."""
    _listener.calls.append(call)


def from_the_cache(work: Callable[[], object]) -> bool:
    """Do some work, but give up where it would compile. Tell whether it came to its end."""
    _listener.refusing.add(threading.get_ident())
    try:
        work()
    except _NotCachedError:
        return False
    finally:
        _listener.refusing.discard(threading.get_ident())
    return True
