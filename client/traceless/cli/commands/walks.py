"""The commands that walk a graph, and those that ask for a path."""

from dataclasses import dataclass
from typing import Any

from traceless._types import Engine, StopReason
from traceless.cli.asking import Inquiry, asking
from traceless.cli.console import NO, answer_no, is_watched, say
from traceless.cli.options import Format, SearchFlags, Source, flag, option
from traceless.cli.output import reports
from traceless.cli.output.destination import ROW_FORMATS, open_destination, print_lines
from traceless.errors import InvalidArgumentError

_SUMMARY_FORMATS = (Format.TABLE, Format.TSV, Format.CSV, Format.JSONL)

_USUAL_PATHS = 100


@dataclass(frozen=True)
class Bounds:
    sources: list[str] | None = option(
        "--from", "ID", "Start here. Repeatable. Default: walk the whole graph."
    )
    targets: list[str] | None = option(
        "--to", "ID", "Stop at this vertex; exit with 1 if none is found. Repeatable."
    )
    limit: int | None = option("--limit", "N", "Stop after this many vertices.", min=0)
    min_depth: int | None = option("--min-depth", "N", "Leave out what is less deep.", min=0)


@dataclass(frozen=True)
class Reporting:
    events: list[str] | None = option(
        "--events",
        "A,B",
        "discover (the default), finish, edges, or one kind of edge such as tree_edge.",
        "Output",
    )
    fields: list[str] | None = option(
        "--fields", "A,B", "The columns, from kind, vertex, parent, depth and label.", "Output"
    )
    count: bool = flag("--count", "Print only the summary, with BFS's level sizes.", "Output")


def bfs(bounds: Bounds, search: SearchFlags, reporting: Reporting, inquiry: Inquiry) -> None:
    """Walk a graph breadth first, level by level.

    Examples:
      traceless bfs web --from 30 --max-depth 2
      traceless bfs edges.csv --from alice --from bob --count
      traceless bfs web --from 30 --output-file visits.parquet
      traceless bfs web --from 30 --limit 50 --output dot | dot -Tsvg > tree.svg
    """
    _traverse("bfs", bounds, search, reporting, inquiry)


def dfs(bounds: Bounds, search: SearchFlags, reporting: Reporting, inquiry: Inquiry) -> None:
    """Walk a graph depth first, neighbours in ascending order.

    --max-depth limits depth in the DFS tree, which can miss vertices within that many hops. Use bfs
    for a neighbourhood.

    Examples:
      traceless dfs web --from 30 --limit 10
      traceless dfs web --events finish --fields vertex       # postorder
      traceless dfs edges.csv --events back_edge --output jsonl
    """
    _traverse("dfs", bounds, search, reporting, inquiry)


def _split(lists: list[str] | None) -> list[str] | None:
    return [name.strip() for names in lists for name in names.split(",")] if lists else None


def _wanted(reporting: Reporting, format: Format) -> dict[str, Any]:
    """Return the query's options for what is to be sent."""
    if not reporting.count and format != Format.DOT:
        return {"events": _split(reporting.events), "fields": _split(reporting.fields)}
    if reporting.events or reporting.fields:
        what = "--count prints the summary" if reporting.count else "DOT shows the traversal tree"
        raise InvalidArgumentError(f"{what} alone: leave out --events and --fields")
    return {} if reporting.count else {"fields": ["vertex", "parent"]}


def _traverse(
    order: str, bounds: Bounds, search: SearchFlags, reporting: Reporting, inquiry: Inquiry
) -> None:
    offered = _SUMMARY_FORMATS if reporting.count else (*ROW_FORMATS, Format.DOT)
    with open_destination(inquiry.output, offered) as destination:
        options = vars(bounds) | search.options() | _wanted(reporting, destination.format)
        with asking(inquiry.source) as graph:
            if reporting.count:
                summary = graph.count(order, **options)
                lines = reports.summary_lines(summary, destination.format, destination.is_terminal)
                destination.write(f"{line}\n".encode() for line in lines)
            else:
                usual = ["kind"] * bool(reporting.events) + ["vertex", "parent", "depth"]
                names, batches = _split(reporting.fields) or usual, graph.rows(order, **options)
                destination.write_rows({n: b[n] for n in names if n in b} for b in batches)
    may_sum_up = inquiry.output.output_file or destination.format == Format.TABLE
    if may_sum_up and is_watched() and not reporting.count:
        say(reports.summary_sentence(graph.summary))
    if bounds.targets and graph.summary.stop_reason != StopReason.TARGET:
        answer_no("no target was reached")


@dataclass(frozen=True)
class PathEnds:
    sources: list[str] = option("--from", "ID", "Start here. Repeatable.", default=...)
    targets: list[str] = option("--to", "ID", "End here. Repeatable: any one will do.", default=...)


def reachable(ends: PathEnds, search: SearchFlags, source: Source) -> None:
    """Tell whether a path leads from one vertex to another.

    Prints yes, or prints no and exits with 1.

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
    search: SearchFlags,
    inquiry: Inquiry,
    every: bool = flag("--all", "Print every shortest path, numbered."),
    limit: int | None = option(
        "--limit", "N", f"With --all, the most paths. Default: {_USUAL_PATHS}.", min=1
    ),
) -> None:
    """Print the vertices of a shortest path.

    Exits with 1 if there is none.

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
