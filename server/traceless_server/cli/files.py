"""Opens a file in the command's own process."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from numba.core import event

from traceless import Graph
from traceless_server.local import open_graph


def open_file(
    file: BinaryIO, options: Mapping[str, Any], temp_dir: Path, on_compile: Callable[[], None]
) -> Graph:
    """Load a graph. From now on, call `on_compile` whenever a kernel is not in the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            on_compile()

        def on_end(self, _: object) -> None:
            """The end needs no word: the work goes on."""

    event.register("numba:compile", Listener())
    return open_graph(file, options, temp_dir=temp_dir)
