"""`traceless bfs` and `traceless dfs`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from traceless._types import StopReason, Summary
from traceless.cli import reports
from traceless.cli.destination import ROW_FORMATS, Destination, open_destination
from traceless.cli.messages import answer_no, is_watched, say
from traceless.cli.options import Format, Output, Search, Source, option
from traceless.cli.sources import asking
from traceless.errors import InvalidArgumentError

if TYPE_CHECKING:
    from traceless.contract.columns import Columns, Part

_SUMMARY_FORMATS = (Format.TABLE, Format.TSV, Format.CSV, Format.JSONL)


@dataclass(frozen=True)
class Bounds:
    sources: Annotated[
        list[str] | None,
        option("--from", "ID", "Start here. Repeatable. Default: walk the whole graph."),
    ] = None
    targets: Annotated[
        list[str] | None,
        option("--to", "ID", "Stop at this vertex; exit with 1 if none is found. Repeatable."),
    ] = None
    limit: Annotated[
        int | None, option("--limit", "N", "Stop after this many vertices.", min=0)
    ] = None
    min_depth: Annotated[
        int | None, option("--min-depth", "N", "Leave out what is less deep.", min=0)
    ] = None


@dataclass(frozen=True)
class Reporting:
    events: Annotated[
        list[str] | None,
        option(
            "--events",
            "A,B",
            "discover (the default), finish, edges, or one kind of edge such as tree_edge.",
            "Output",
        ),
    ] = None
    fields: Annotated[
        list[str] | None,
        option(
            "--fields", "A,B", "The columns, from kind, vertex, parent, depth and label.", "Output"
        ),
    ] = None
    count: Annotated[
        bool, option("--count", None, "Print only the summary, with BFS's level sizes.", "Output")
    ] = False


def bfs(
    bounds: Bounds, search: Search, reporting: Reporting, output: Output, source: Source
) -> None:
    """Walk a graph breadth first, level by level.

    \b
    Examples:
      traceless bfs web --from 30 --max-depth 2
      traceless bfs edges.csv --from alice --from bob --count
      traceless bfs web --from 30 --output-file visits.parquet
      traceless bfs web --from 30 --limit 50 --output dot | dot -Tsvg > tree.svg
    """
    _traverse("bfs", bounds, search, reporting, output, source)


def dfs(
    bounds: Bounds, search: Search, reporting: Reporting, output: Output, source: Source
) -> None:
    """Walk a graph depth first, neighbours in ascending order.

    --max-depth limits depth in the DFS tree, which can miss vertices within that many hops. Use bfs
    for a neighbourhood.

    \b
    Examples:
      traceless dfs web --from 30 --limit 10
      traceless dfs web --events finish --fields vertex       # postorder
      traceless dfs edges.csv --events back_edge --output jsonl
    """
    _traverse("dfs", bounds, search, reporting, output, source)


def _split(lists: list[str] | None) -> list[str] | None:
    return [name.strip() for names in lists for name in names.split(",")] if lists else None


def _wanted(reporting: Reporting, format: Format) -> dict[str, Any]:
    """Return the query's options for what is to be sent."""
    if not reporting.count and format != Format.DOT:
        return {"events": _split(reporting.events), "fields": _split(reporting.fields)}
    if reporting.events or reporting.fields:
        what = "--count prints the summary" if reporting.count else "DOT shows the traversal tree"
        raise InvalidArgumentError(f"{what} alone: leave out --events and --fields")
    return {"count_only": True} if reporting.count else {"fields": ["vertex", "parent"]}


def _write_events(
    parts: Iterator["Part"], reporting: Reporting, destination: Destination
) -> Summary:
    from traceless.cli.output import write_rows

    usual = ["kind"] * bool(reporting.events) + ["vertex", "parent", "depth"]
    names, summaries = _split(reporting.fields) or usual, []

    def chosen() -> Iterator["Columns"]:
        for part in parts:
            if part.summary:
                summaries.append(part.summary)
            yield {name: part.columns[name] for name in names if name in part.columns}

    write_rows(chosen(), destination)
    return summaries[0]


def _traverse(
    order: Literal["bfs", "dfs"],
    bounds: Bounds,
    search: Search,
    reporting: Reporting,
    output: Output,
    source: Source,
) -> None:
    with open_destination(
        output, _SUMMARY_FORMATS if reporting.count else (*ROW_FORMATS, Format.DOT)
    ) as destination:
        options = vars(bounds) | search.options() | _wanted(reporting, destination.format)
        with asking(source) as graph:
            parts = graph.ask(order, **options)
            if reporting.count:
                [summary] = (part.summary for part in parts if part.summary)
                lines = reports.summary_lines(summary, destination.format, destination.is_terminal)
                destination.write(f"{line}\n".encode() for line in lines)
            else:
                summary = _write_events(parts, reporting, destination)
    if (
        is_watched()
        and not reporting.count
        and (output.output_file or destination.format == "table")
    ):
        say(reports.summary_sentence(summary))
    if bounds.targets and summary.stop_reason != StopReason.TARGET:
        answer_no("no target was reached")
