"""The commands that ask for a path, and how the answer to one question is written."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from traceless._types import Engine, StopReason
from traceless.cli.destination import open_destination, print_lines
from traceless.cli.exits import NO
from traceless.cli.messages import answer_no, say
from traceless.cli.options import Output, Search, Source, option
from traceless.cli.sources import Asker, asking
from traceless.errors import InvalidArgumentError

if TYPE_CHECKING:
    from traceless.contract.columns import Columns

_USUAL_PATHS = 100


@dataclass(frozen=True)
class Ends:
    sources: Annotated[list[str], option("--from", "ID", "Start here. Repeatable.")]
    targets: Annotated[list[str], option("--to", "ID", "End here. Repeatable: any one will do.")]


def write_answer(
    operation: str,
    source: Source,
    output: Output,
    no: str = "",
    no_at: StopReason = StopReason.COMPLETED,
    **options: Any,
) -> None:
    """Write the rows. If there are none, and the reason is `no_at`, say `no` if that is given."""
    from traceless.cli.output import write_rows

    def batches(graph: Asker) -> Iterator["Columns"]:
        is_empty = bool(no)
        for columns, summary, _ in graph.ask(operation, **options):
            is_empty = is_empty and not len(columns["vertex"])
            if is_empty and summary and summary.stop_reason == no_at:
                answer_no(no)
            if summary or not is_empty:
                yield columns
            if summary and summary.stop_reason == StopReason.LIMIT:
                say("note: stopped at --limit, and there may be more")

    with open_destination(output) as destination, asking(source) as graph:
        rest = batches(graph)
        write_rows(itertools.chain([next(rest)], rest), destination)


def reachable(ends: Ends, search: Search, source: Source) -> None:
    """Tell whether a path leads from one vertex to another.

    Prints yes, or prints no and exits with 1.

    \b
    Examples:
      traceless reachable web --from 30 --to 1412
      traceless reachable deps.csv --from app --to log --blocked db --max-depth 2
    """
    with asking(source) as graph:
        parts = graph.ask("path", count_only=True, **vars(ends), **search.options())
        [summary] = (part.summary for part in parts if part.summary)
    is_found = summary.stop_reason == StopReason.TARGET
    print_lines(["yes" if is_found else "no"])
    if not is_found:
        raise SystemExit(NO)


def path(
    ends: Ends,
    search: Search,
    output: Output,
    source: Source,
    every: Annotated[bool, option("--all", None, "Print every shortest path, numbered.")] = False,
    limit: Annotated[
        int | None,
        option("--limit", "N", f"With --all, the most paths. Default: {_USUAL_PATHS}.", min=1),
    ] = None,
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
    write_answer("all_paths" if every else "path", source, output, "there is no path", **options)
