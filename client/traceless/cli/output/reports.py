"""Descriptions of graphs and summaries of walks, as lines of text."""

import dataclasses
import json
from collections.abc import Iterator, Sequence
from typing import Any

from traceless._types import GraphInfo, Summary, UpdateReport
from traceless.cli.console import counted
from traceless.cli.options import DELIMITERS, Format
from traceless.contract.sizes import format_size
from traceless.contract.wording import printable

_DELIMITER_NAMES = {"\t": "tab", " ": "space", ",": "comma", ";": "semicolon", "|": "bar"}
_MOST_LEVELS = 16
_MOST_LABELS = 12
_LIST_COLUMNS = ("name", "vertices", "arcs", "directed", "id_type", "memory_bytes")


def as_json(value: Any) -> str:
    return json.dumps(value, indent=2, default=dataclasses.asdict)


def _pairs(pairs: Sequence[tuple[str, str]]) -> list[str]:
    width = max(len(label) for label, _ in pairs)
    return [f"{label:<{width}}  {printable(value)}" for label, value in pairs if value]


def _direction(info: GraphInfo) -> str:
    return "directed" if info.directed else "undirected"


def _layout(info: GraphInfo) -> Iterator[str]:
    report = info.report
    yield from filter(None, (report.format, report.compression, report.encoding))
    if report.delimiter:
        yield f"{_DELIMITER_NAMES.get(report.delimiter, repr(report.delimiter))}-separated"
        yield "with a header" if report.header else "no header"


def _tally(info: GraphInfo) -> Iterator[str]:
    report = info.report
    yield counted(report.edges_read, "edge")
    if report.merged:
        yield f"{counted(report.merged, 'repeat')} merged"
    if report.self_loops:
        yield counted(report.self_loops, "self-loop")
    if report.skipped_lines:
        yield f"{counted(report.skipped_lines, 'line')} skipped"


def _some_labels(labels: Sequence[str]) -> str:
    rest = len(labels) - _MOST_LABELS
    return ", ".join(labels[:_MOST_LABELS]) + (f" and {rest:,} more" if rest > 0 else "")


def _unless_memory(info: GraphInfo) -> str:
    return "" if info.placement == "memory" else printable(info.placement)


def _memory(info: GraphInfo) -> str:
    return f"on {where}" if (where := _unless_memory(info)) else format_size(info.memory_bytes)


def _storage(info: GraphInfo) -> str:
    form = "compact" if info.compact else "plain"
    return f"{form}, {8 * info.buffer_bytes / info.arcs:.1f} bits an arc" if info.arcs else form


def describe_update(report: UpdateReport, *, with_storage: bool) -> list[str]:
    """What an update did, and what the graph now is."""

    def both(edges: int, vertices: int = 0) -> str:
        counts = [counted(edges, "edge")] * bool(edges)
        return ", ".join(counts + [counted(vertices, "vertex", "vertices")] * bool(vertices))

    info = report.info
    return _pairs(
        [
            ("name", info.name),
            ("removed", both(report.edges_removed, report.vertices_removed)),
            ("not there", both(report.edges_not_there, report.vertices_not_there)),
            ("added", both(report.edges_added, report.vertices_added)),
            ("already there", both(report.edges_already_there)),
            ("vertices", f"{info.vertices:,}"),
            ("arcs", f"{info.arcs:,}"),
            ("in-arcs", "kept" if info.reverse else ""),
            ("labels", _some_labels(info.labels)),
            ("placement", _unless_memory(info)),
            ("storage", _storage(info) if info.compact or with_storage else ""),
            ("checksum", info.checksum),
            *(("note", note) for note in report.notes),
        ]
    )


def describe(info: GraphInfo) -> list[str]:
    """What a graph is, and how its file was read."""
    if info.damage:
        return _pairs([("name", info.name), ("damage", info.damage)])
    report = info.report
    reason = f" ({report.direction_reason})" if report.direction_reason else ""
    return _pairs(
        [
            ("name", info.name),
            ("vertices", f"{info.vertices:,}"),
            ("arcs", f"{info.arcs:,}"),
            ("direction", _direction(info) + reason),
            ("in-arcs", "kept" if info.reverse else ""),
            ("ids", f"{info.id_type}s"),
            ("labels", _some_labels(info.labels)),
            ("storage", _storage(info)),
            ("buffer", format_size(info.buffer_bytes)),
            ("id table", format_size(info.id_bytes) if info.id_bytes else ""),
            ("memory", _memory(info)),
            ("checksum", info.checksum),
            ("format", ", ".join(_layout(info))),
            ("columns", ", ".join(report.columns)),
            ("label", report.label),
            ("read", ", ".join(_tally(info))),
            *(("note", note) for note in report.notes),
        ]
    )


def graphs_as_table(graphs: Sequence[GraphInfo]) -> Iterator[str]:
    rows = [("name", "vertices", "arcs", "memory", "kind")]
    for info in graphs:
        kind = "damaged" if info.damage else f"{_direction(info)}, {info.id_type} ids"
        kind += ", compact" if info.compact else ""
        sizes = (f"{info.vertices:,}", f"{info.arcs:,}", _memory(info))
        rows.append((printable(info.name), *sizes, kind))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *numbers, kind in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), kind])


def _cell(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    if isinstance(value, float):
        return f"{value:.6f}"
    return json.dumps(value) if isinstance(value, bool) else printable(str(value))


def graphs_as_tsv(graphs: Sequence[GraphInfo]) -> Iterator[str]:
    yield "\t".join(_LIST_COLUMNS)
    for info in graphs:
        yield "\t".join(_cell(getattr(info, column)) for column in _LIST_COLUMNS)


def _shortened(sizes: tuple[int, ...]) -> str:
    first, last = _cell(sizes[: _MOST_LEVELS - 4]), _cell(sizes[-3:])
    return f"{first} ... {last} ({len(sizes):,} levels; --output jsonl lists all)"


def summary_lines(summary: Summary, format: Format, for_terminal: bool) -> list[str]:
    record = dataclasses.asdict(summary)
    if format == Format.JSONL:
        return [json.dumps(record, separators=(",", ":"))]
    cells = {name: _cell(value) for name, value in record.items()}
    if format == Format.TABLE:
        if for_terminal and len(summary.level_sizes) > _MOST_LEVELS:
            cells["level_sizes"] = _shortened(summary.level_sizes)
        return _pairs(list(cells.items()))
    return [DELIMITERS[format].join(cells), DELIMITERS[format].join(cells.values())]


def summary_sentence(summary: Summary) -> str:
    stop = {"limit": ", stopped at the limit", "target": ", stopped at a target"}
    return (
        f"{counted(summary.visited, 'vertex', 'vertices')} to depth {summary.max_depth:,}"
        f"{stop.get(summary.stop_reason, '')} ({summary.engine} engine)"
    )
