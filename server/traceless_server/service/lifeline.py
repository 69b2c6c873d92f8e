"""Ends a process with its parent, however that one dies."""

import os
import threading


def exit_when_closed(pipe: int) -> None:
    """Exit at once when the other end of the pipe closes. Only the parent may hold that end."""

    def wait() -> None:
        os.read(pipe, 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
