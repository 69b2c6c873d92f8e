"""What the command can use but `traceless-client` does not install, and how to get it."""

import importlib
import importlib.util
from typing import Any

from traceless.errors import UnsupportedError


def has_server() -> bool:
    return importlib.util.find_spec("traceless_server") is not None


def no_server(what: str) -> UnsupportedError:
    return UnsupportedError(
        f"{what} needs the full `traceless` package, and only `traceless-client` is installed: "
        "`pip uninstall traceless-client`, then `pip install .` in the repository's root"
    )


def server_module(name: str, what: str) -> Any:
    """Import a module of the server's part of the command."""
    if not has_server():
        raise no_server(what)
    return importlib.import_module(f"traceless_server.cli.{name}")
