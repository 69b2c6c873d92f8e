"""Batches of columns in, bytes out. Each format is a generator that holds one batch or a few.

A stream that fails is never given its ending, so a cut Parquet or DOT file does not pass for whole.
"""

import re
import unicodedata
from collections.abc import Iterator

from traceless.cli.console import say
from traceless.cli.options import DELIMITERS, Format
from traceless.cli.output import delimited
from traceless.cli.output.cells import (
    Cells,
    Piece,
    Texts,
    as_cells,
    as_texts,
    change,
    escape,
    lines,
)
from traceless.contract.columns import Array, Columns
from traceless.contract.wording import CONTROLS, escaped

_WIDEST_COLUMN = 48
"""A longer id pushes the rest of its own row aside, and is never cut."""

_ENTITY = r"&(#?[0-9A-Za-z_]+;)"


def encode_rows(batches: Iterator[Columns], format: Format, *, raw: bool) -> Iterator[bytes]:
    """Encode the rows of an answer. There is at least one batch, though it may be empty."""
    cells = map(as_cells, batches)
    if format == Format.PARQUET:
        from traceless.cli.output import parquet

        return parquet.encode(cells)
    if format in DELIMITERS:
        return _delimited(cells, format, raw)
    return {Format.JSONL: _jsonl, Format.TABLE: _table, Format.DOT: _dot}[format](cells)


def _delimited(cells: Iterator[Cells], format: Format, raw: bool) -> Iterator[bytes]:
    guard = delimited.Guard(one_line=format == Format.TSV)
    yield from delimited.encode(cells, DELIMITERS[format], None if raw else guard)
    if guard.example is not None:
        say(
            f"note: ids such as {guard.example} were changed so that they stay text: "
            "--raw, jsonl and parquet give them exactly"
        )


def _jsonl(batches: Iterator[Cells]) -> Iterator[bytes]:
    """JSON Lines: one object a row, with every id exact."""
    import json  # here, as it would slow the start of the other formats

    for batch in batches:
        pieces: list[Piece] = []
        between = "{"
        for name, column in batch.items():
            mark = ""
            if isinstance(column, list):
                mark = '"'
                column = escape(column, rf'\\"{CONTROLS}', lambda c: json.dumps(c)[1:-1])
            pieces += [f'{between}"{name}":{mark}', column]
            between = f"{mark},"
        yield lines(*pieces, f"{mark}}}\n")


def _character_width(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def _widths(texts: Texts) -> list[int]:
    """Return how wide a terminal draws each string."""
    return [len(text) if text.isascii() else sum(map(_character_width, text)) for text in texts]


def _table(batches: Iterator[Cells]) -> Iterator[bytes]:
    """Aligned columns for people. Rows are not held back, so a column widens when it has to."""
    column_widths: dict[str, int] = {}
    for number, batch in enumerate(batches):
        pieces: list[Piece] = []
        for position, (name, column) in enumerate(batch.items(), 1):
            texts = [name] * (number == 0) + escape(as_texts(column), CONTROLS, escaped)
            widths = _widths(texts)
            widest = min(max([column_widths.get(name, 0), *widths]), _WIDEST_COLUMN)
            column_widths[name], gaps = widest, [" " * (widest - width) for width in widths]
            if not isinstance(column, list):
                pieces += [gaps, texts, "  "]
            else:
                pieces += [texts, gaps, "  "] if position < len(batch) else [texts, "  "]
        yield lines(*pieces[:-1], "\n")


def _names(ids: Array | Texts) -> Texts:
    """Graphviz draws a name as a label, in which `\\N` and `&lt;` would stand for other text."""
    if not isinstance(ids, list):
        return as_texts(ids)
    ids = change(ids, "&", _ENTITY, lambda text: re.sub(_ENTITY, r"&amp;\1", text))
    ids = escape(ids, rf'\\"{CONTROLS}', lambda c: r"\"" if c == '"' else escaped(c))
    return [f'"{text}"' for text in ids]


def _dot(batches: Iterator[Cells]) -> Iterator[bytes]:
    """For Graphviz, a traversal's tree: an arc from each vertex's parent."""
    for number, batch in enumerate(batches):
        if number == 0:
            yield b"digraph {\n"
        arcs = zip(_names(batch["parent"]), _names(batch["vertex"]), strict=True)
        yield "".join([f"  {v};\n" if u == v else f"  {u} -> {v};\n" for u, v in arcs]).encode()
    yield b"}\n"


def encode_subgraph(batches: Iterator[Columns], *, directed: bool) -> Iterator[bytes]:
    """For Graphviz, from batches of vertices and batches of edges."""
    for number, batch in enumerate(map(as_cells, batches)):
        if number == 0:
            yield b"digraph {\n" if directed else b"graph {\n"
        if "vertex" in batch:
            yield lines("  ", _names(batch["vertex"]), ";\n")
        else:
            joint = " -> " if directed else " -- "
            label = (" [label=", _names(batch["label"]), "]") if "label" in batch else ()
            yield lines(
                "  ", _names(batch["source"]), joint, _names(batch["target"]), *label, ";\n"
            )
    yield b"}\n"
