"""JSON Lines: one object a row, with every id exact."""

import json
from collections.abc import Iterator

from traceless.cli.output.cells import Cells, Piece, escape, lines
from traceless.contract.wording import CONTROLS


def _escaped(character: str) -> str:
    return json.dumps(character)[1:-1]


def encode(batches: Iterator[Cells]) -> Iterator[bytes]:
    for batch in batches:
        pieces: list[Piece] = []
        between = "{"
        for name, column in batch.items():
            mark = ""
            if isinstance(column, list):
                mark, column = '"', escape(column, rf'\\"{CONTROLS}', _escaped)
            pieces += [f'{between}"{name}":{mark}', column]
            between = f"{mark},"
        yield lines(*pieces, f"{mark}}}\n")
