"""Keeps gRPC usable in a process that is forked, as `multiprocessing` and data loaders do.

gRPC is ready for a fork only if no call is under way. Otherwise the child can inherit a lock that
nobody will release. So a fork first holds back new calls, and gives those under way a moment to
end. The child then leaves every inherited channel alone, and opens its own.

A long stream is paused instead. For an instant gRPC in the child can still take bytes that arrive
for it, which breaks the stream. Its summary counts its messages, so that this is never silent.
"""

import os
import threading
import time
import weakref
from collections.abc import Callable
from typing import Any

from traceless.errors import UnsupportedError

_PATIENCE = 0.25
"""A fork waits for a call until that is this many seconds old."""
_TRIAL_SECONDS = 2.0
_REMEDY = 'start workers with multiprocessing\'s "spawn" or "forkserver" method'

count = 0
"""How many forks lie between this process and the one that imported this module."""
inherited: list[Any] = []
"""A parent's channels and calls. To free one would act on the connection that the parent uses."""
_asyncio_users: weakref.WeakKeyDictionary[object, int] = weakref.WeakKeyDictionary()
_is_in_doubt = _is_stuck = False


class _Gate:
    """Knows who has come through and not yet left, and lets nobody through during a fork."""

    def __init__(self) -> None:
        self.lock, self.inside = threading.RLock(), dict[object, float]()

    def enter(self, who: object) -> None:
        with self.lock:
            self.inside[who] = time.monotonic()

    def leave(self, who: object) -> None:
        self.inside.pop(who, None)

    def __enter__(self) -> None:
        self.enter(threading.get_ident())

    def __exit__(self, *_: object) -> None:
        self.leave(threading.get_ident())

    def shut(self) -> None:
        self.lock.acquire()
        while any(time.monotonic() - since < _PATIENCE for since in self.inside.copy().values()):
            time.sleep(0.0005)


in_stream = _Gate()
"""A blocking stream is inside from before its start until its end."""
in_grpc = _Gate()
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
    in_stream.shut()
    in_grpc.shut()


def _in_parent() -> None:
    in_grpc.lock.release()
    in_stream.lock.release()


def _in_child() -> None:
    global count, _is_in_doubt
    count, _is_in_doubt = count + 1, _is_in_doubt or bool(in_grpc.inside)
    for gate in (in_stream, in_grpc):
        gate.lock, gate.inside = threading.RLock(), {}


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before, after_in_parent=_in_parent, after_in_child=_in_child)
