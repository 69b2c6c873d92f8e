"""Opens a file in the command's own process."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from traceless import Graph
from traceless_server import compiles
from traceless_server.local import open_graph


def open_file(
    file: BinaryIO, options: Mapping[str, Any], temp_dir: Path, on_compile: Callable[[], None]
) -> Graph:
    """Load a graph. From now on, call `on_compile` whenever a kernel is not in the cache."""
    compiles.on_compile(lambda _: on_compile())
    return open_graph(file, options, temp_dir=temp_dir)
