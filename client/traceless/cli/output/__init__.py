"""Batches of columns in, bytes out. Each format is a generator that holds one batch or a few.

A stream that fails is never given its ending, so a cut Parquet or DOT file does not pass for whole.
"""

import importlib
from collections.abc import Iterator

from traceless._types import GraphInfo
from traceless.cli.destination import Destination
from traceless.cli.messages import say
from traceless.cli.options import Format
from traceless.cli.output import delimited
from traceless.cli.output.rows import as_cells
from traceless.contract.columns import Columns

_DELIMITERS = {Format.CSV: ",", Format.TSV: "\t"}


def write_rows(batches: Iterator[Columns], destination: Destination) -> None:
    """Write the rows of an answer. There is at least one batch, though it may be empty."""
    cells = map(as_cells, batches)
    if destination.format not in _DELIMITERS:  # each of the others has a module of its name
        destination.write(importlib.import_module(f"{__name__}.{destination.format}").encode(cells))
        return
    delimiter = _DELIMITERS[destination.format]
    guard = delimited.Guard(one_line=destination.format == Format.TSV)
    destination.write(delimited.encode(cells, delimiter, None if destination.raw else guard))
    if guard.example is not None:
        say(
            f"note: ids such as {guard.example} were changed so that they stay text: "
            "--raw, jsonl and parquet give them exactly"
        )


def write_graph(info: GraphInfo, *tables: tuple[Iterator[Columns], Destination]) -> None:
    """Write a graph's edges, and then perhaps its vertices, so that they load back."""
    spelling = delimited.LoadableSpelling()
    for batches, destination in tables:
        cells = map(as_cells, batches)
        if destination.format == Format.PARQUET:
            from traceless.cli.output import parquet

            metadata = {"traceless.directed": "true" if info.directed else "false"}
            metadata |= {"traceless.label": "label"} if info.labels else {}
            destination.write(parquet.encode(cells, metadata))
        else:
            spell = spelling.speller(raw=destination.raw, for_terminal=destination.is_terminal)
            comment = "" if info.directed else "# Undirected graph\n"
            delimiter = _DELIMITERS[destination.format]
            destination.write(delimited.encode(cells, delimiter, spell, comment, to_load=True))
    if loss := spelling.loss():
        say(f"warning: this will not load back as the same graph: {loss}; Parquet is exact")
