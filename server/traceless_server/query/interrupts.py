"""Keeps Ctrl-C from cutting a step of a walk in two, which would leave its marks in the buffer."""

import signal
import threading
from collections.abc import Callable
from types import FrameType


class InterruptGuard:
    """Puts Ctrl-C off until the end of a `with` block. Only the main thread ever gets one.

    Changing the handler is slow. So a guard that `stays` keeps its own between the blocks, where
    that passes Ctrl-C on at once. The same thread must then close it.
    """

    def __init__(self, *, stays: bool) -> None:
        self._stays, self._is_inside = stays, False
        self._usual: Callable[[int, FrameType | None], object] | None = None
        self._put_off: list[FrameType | None] = []

    def __enter__(self) -> None:
        is_new = self._usual is None and threading.current_thread() is threading.main_thread()
        if is_new and callable(usual := signal.getsignal(signal.SIGINT)):
            self._usual = usual
            signal.signal(signal.SIGINT, self._handle)
        self._is_inside = True

    def __exit__(self, *_: object) -> None:
        usual = self._usual
        if not self._stays:
            self.close()
        self._is_inside = False
        if usual and self._put_off:
            frame, self._put_off = self._put_off[0], []
            usual(signal.SIGINT, frame)

    def close(self) -> None:
        """Put the usual handler back, unless that has meanwhile set another."""
        if self._usual and signal.getsignal(signal.SIGINT) == self._handle:
            signal.signal(signal.SIGINT, self._usual)
        self._usual = None

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self._is_inside:
            self._put_off.append(frame)
        elif self._usual:
            self._usual(number, frame)
