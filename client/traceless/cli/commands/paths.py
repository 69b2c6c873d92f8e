"""The commands that ask for a path."""

from dataclasses import dataclass

from traceless._types import Engine, StopReason
from traceless.cli.asking import Inquiry, asking
from traceless.cli.console.exits import NO
from traceless.cli.options import Search, Source, flag, option
from traceless.cli.output.destination import print_lines
from traceless.errors import InvalidArgumentError

_USUAL_PATHS = 100


@dataclass(frozen=True)
class PathEnds:
    sources: list[str] = option("--from", "ID", "Start here. Repeatable.", default=...)
    targets: list[str] = option("--to", "ID", "End here. Repeatable: any one will do.", default=...)


def reachable(ends: PathEnds, search: Search, source: Source) -> None:
    """Tell whether a path leads from one vertex to another.

    Prints yes, or prints no and exits with 1.

    \b
    Examples:
      traceless reachable web --from 30 --to 1412
      traceless reachable deps.csv --from app --to log --blocked db --max-depth 2
    """
    with asking(source) as graph:
        summary = graph.count("path", **vars(ends), **search.options())
    is_found = summary.stop_reason == StopReason.TARGET
    print_lines(["yes" if is_found else "no"])
    if not is_found:
        raise SystemExit(NO)


def path(
    ends: PathEnds,
    search: Search,
    inquiry: Inquiry,
    every: bool = flag("--all", "Print every shortest path, numbered."),
    limit: int | None = option(
        "--limit", "N", f"With --all, the most paths. Default: {_USUAL_PATHS}.", min=1
    ),
) -> None:
    """Print the vertices of a shortest path.

    Exits with 1 if there is none.

    \b
    Examples:
      traceless path web --from 30 --to 1412
      traceless path deps.csv --from log --to app --reverse --direction in
      traceless path deps.csv --from app --to log --all
    """
    options = vars(ends) | search.options()
    if limit and not every:
        raise InvalidArgumentError("--limit counts paths, and so goes with --all")
    if every:
        if options.pop("engine") not in (Engine.AUTO, Engine.READ_ONLY):
            raise InvalidArgumentError("--all is always read-only: leave out --engine")
        options["limit"] = limit or _USUAL_PATHS
    inquiry.answer("all_paths" if every else "path", "there is no path", **options)
