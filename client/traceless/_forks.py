"""Keeps gRPC usable in a process that is forked, as `multiprocessing` and data loaders do.

gRPC is ready for a fork only if no thread is inside it. Otherwise the child may hang, or abort on
what that thread left behind. So a fork first holds back new calls, and gives those under way some
time to end. The child then leaves every inherited channel alone, and opens its own. If a thread was
still inside, the child refuses to touch gRPC at all.

A long stream is paused instead. For an instant gRPC in the child can still take bytes that arrive
for it, which breaks the stream. Its summary counts its messages, so that this is never silent.
"""

import os
import threading
import time
import weakref
from typing import Any

from traceless.errors import UnsupportedError

_REMEDY = 'start workers with multiprocessing\'s "spawn" or "forkserver" method'

count = 0
"""How many forks lie between this process and the one that imported this module."""
inherited: list[Any] = []
"""A parent's channels and calls. To free one would act on the connection that the parent uses."""
_asyncio_users: weakref.WeakKeyDictionary[object, int] = weakref.WeakKeyDictionary()
_is_unsafe = False


class _Gate:
    """Knows who has come through and not yet left, and lets nobody through during a fork.

    A fork waits for each until they leave, or have been inside for `patience` seconds.
    """

    def __init__(self, patience: float) -> None:
        self._patience = patience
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
        while self._has_newcomers():
            time.sleep(0.0005)

    def _has_newcomers(self) -> bool:
        lately = time.monotonic() - self._patience
        return any(since > lately for since in self.inside.copy().values())


in_stream = _Gate(patience=0.25)
"""A blocking stream is inside from before its start until its end."""
in_grpc = _Gate(patience=2.0)
"""Every blocking use of gRPC goes inside `with in_grpc`."""


def check_usable() -> None:
    if _is_unsafe:
        raise UnsupportedError(
            "gRPC cannot be used here, as this process was forked while another thread waited in "
            f"a long call: fork between calls, or {_REMEDY}"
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
    global count, _is_unsafe
    count, _is_unsafe = count + 1, _is_unsafe or bool(in_grpc.inside)
    for gate in (in_stream, in_grpc):
        gate.lock, gate.inside = threading.RLock(), {}


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before, after_in_parent=_in_parent, after_in_child=_in_child)
