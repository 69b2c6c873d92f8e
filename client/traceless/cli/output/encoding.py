"""Batches of columns in, bytes out. Each format is a generator that holds one batch or a few.

A stream that fails is never given its ending, so a cut Parquet or DOT file does not pass for whole.
"""

import importlib
from collections.abc import Iterator

from traceless.cli.console.messages import say
from traceless.cli.options import DELIMITERS, Format
from traceless.cli.output import delimited
from traceless.cli.output.cells import as_cells
from traceless.contract.columns import Columns


def encode_rows(batches: Iterator[Columns], format: Format, *, raw: bool) -> Iterator[bytes]:
    """Encode the rows of an answer. There is at least one batch, though it may be empty."""
    cells = map(as_cells, batches)
    if format not in DELIMITERS:  # each of the others has a module of its name
        yield from importlib.import_module(f"{__package__}.{format}").encode(cells)
        return
    guard = delimited.Guard(one_line=format == Format.TSV)
    yield from delimited.encode(cells, DELIMITERS[format], None if raw else guard)
    if guard.example is not None:
        say(
            f"note: ids such as {guard.example} were changed so that they stay text: "
            "--raw, jsonl and parquet give them exactly"
        )
