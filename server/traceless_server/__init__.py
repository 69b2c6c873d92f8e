"""The Traceless server. Its one public function is `open`; the rest is the `traceless` command."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from traceless.contract.checks import checking_options as _checking_options

if TYPE_CHECKING:
    from traceless import Graph

__all__ = ["open"]


@_checking_options
def open(
    source: Any,
    *,
    format: str | None = None,
    directed: bool | None = None,
    columns: Sequence[int | str] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    vertices: Any = None,
    reverse: bool = False,
    sides: Sequence[str] | None = None,
    label: int | str | None = None,
    placement: str | None = None,
    compact: bool = False,
) -> "Graph":
    """Load a graph into this process, with no server.

    `source` and the options are those of `traceless.Client.load`. A snapshot file opens too, and
    by default in the placement that it was stored with.
    """
    options = dict(locals())
    # Imported here, so that `traceless serve --help` does not wait for numba.
    from traceless_server.local import open_graph

    return open_graph(options.pop("source"), options)
