"""Keeps gRPC usable in a process that is forked, as `multiprocessing` and data loaders do.

gRPC prepares for a fork only if no thread is inside it. Otherwise the child can inherit a lock that
nobody will release. So a fork first holds back this package's calls, and gives those that are under
way a moment to return. The child then leaves every inherited channel alone, and opens its own.
"""

import os
import threading
import time
import weakref
from collections.abc import Callable
from typing import Any

from traceless.errors import UnsupportedError

_PATIENCE = 0.25
"""A thread that has been in gRPC for this many seconds is asleep there, waiting for an answer."""
_TRIAL_SECONDS = 2.0
_REMEDY = 'start workers with multiprocessing\'s "spawn" or "forkserver" method'

count = 0
"""How many forks lie between this process and the one that imported this module."""
inherited: list[Any] = []
"""A parent's channels and calls. To free one would act on the connection that the parent uses."""

_gate = threading.RLock()
_entered: dict[int, float] = {}
_asyncio_users: weakref.WeakKeyDictionary[object, int] = weakref.WeakKeyDictionary()
_is_in_doubt = _is_stuck = False


class _InGrpc:
    def __enter__(self) -> None:
        with _gate:
            _entered[threading.get_ident()] = time.monotonic()

    def __exit__(self, *_: object) -> None:
        _entered.pop(threading.get_ident(), None)


in_grpc = _InGrpc()
"""Every blocking use of gRPC goes inside `with in_grpc`."""


def check_usable(exercise: Callable[[], object]) -> None:
    """If a thread was still in gRPC at the fork, see that `exercise` returns, or else raise."""
    global _is_in_doubt, _is_stuck
    if _is_in_doubt:
        trial = threading.Thread(target=exercise, daemon=True)
        trial.start()
        trial.join(_TRIAL_SECONDS)
        _is_in_doubt, _is_stuck = False, trial.is_alive()
    if _is_stuck:
        raise UnsupportedError(
            f"gRPC is stuck, as this process was forked in the middle of a call: {_REMEDY}"
        )


def claim_asyncio(endpoint: object) -> None:
    """Note an asyncio channel, or raise if the parent had one: gRPC's thread for them is gone."""
    if any(opened != count for opened in _asyncio_users.values()):
        raise UnsupportedError(
            "gRPC's asyncio client cannot work in a process that was forked while one existed: "
            f"use the blocking client here, or {_REMEDY}"
        )
    _asyncio_users[endpoint] = count


def _before() -> None:
    _gate.acquire()
    while time.monotonic() - max(_entered.copy().values(), default=-_PATIENCE) < _PATIENCE:
        time.sleep(0.0005)


def _in_child() -> None:
    global count, _gate, _is_in_doubt
    count, _gate, _is_in_doubt = count + 1, threading.RLock(), _is_in_doubt or bool(_entered)
    _entered.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before, after_in_parent=lambda: _gate.release(), after_in_child=_in_child
    )
