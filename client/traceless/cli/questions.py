"""The commands that answer one question: a path, the components, an order, a cycle."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from traceless._types import Engine, StopReason
from traceless.cli.destination import open_destination, print_lines
from traceless.cli.exits import NO
from traceless.cli.messages import answer_no, say
from traceless.cli.options import EngineOption, Output, Search, Source, option
from traceless.cli.sources import Asker, asking
from traceless.errors import CycleError, InvalidArgumentError

if TYPE_CHECKING:
    from traceless.contract.columns import Columns

_USUAL_PATHS = 100


@dataclass(frozen=True)
class Ends:
    sources: Annotated[list[str], option("--from", "ID", "Start here. Repeatable.")]
    targets: Annotated[list[str], option("--to", "ID", "End here. Repeatable: any one will do.")]


def _write_answer(
    operation: str, source: Source, output: Output, if_empty: str = "", **options: Any
) -> None:
    from traceless.cli.output import write_rows

    def batches(graph: Asker) -> Iterator["Columns"]:
        for part in graph.ask(operation, **options):
            yield part.columns
            if part.summary and part.summary.stop_reason == StopReason.LIMIT:
                say("note: stopped at --limit, and there may be more")

    with open_destination(output) as destination, asking(source) as graph:
        rest = batches(graph)
        first = next((batch for batch in rest if len(batch["vertex"]) or not if_empty), None)
        if first is None:
            answer_no(if_empty)
        write_rows(itertools.chain([first], rest), destination)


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
    _write_answer("all_paths" if every else "path", source, output, "there is no path", **options)


def components(output: Output, source: Source, engine: EngineOption = Engine.AUTO) -> None:
    """Print each vertex with its connected component.

    A component goes by its smallest id. Those of a directed graph are the weak ones.

    \b
    Examples:
      traceless components web --output-file components.csv
      traceless components web | tail -n +2 | cut -f 2 | sort | uniq -c     # their sizes
    """
    _write_answer("components", source, output, engine=engine)


def toposort(output: Output, source: Source, engine: EngineOption = Engine.AUTO) -> None:
    """Print the vertices so that every arc points forward.

    Exits with 1 if the graph has a cycle. On --engine paper it takes quadratic time.

    \b
    Examples:
      traceless toposort deps.csv
      traceless toposort deps.csv --columns 2,1      # dependencies first
    """
    try:
        _write_answer("topological_order", source, output, engine=engine)
    except CycleError as error:
        answer_no(str(error))


def cycle(output: Output, source: Source, engine: EngineOption = Engine.AUTO) -> None:
    """Print the vertices of one cycle, in order. On --engine paper it takes quadratic time.

    Exits with 1 if there is none, as grep does when it finds nothing.

    \b
    Examples:
      traceless cycle deps.csv
      traceless cycle web --output jsonl
    """
    _write_answer("cycle", source, output, "there is no cycle", engine=engine)
