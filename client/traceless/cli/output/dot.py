"""Graphviz DOT: the traversal tree, with an arc from each vertex's parent."""

import re
from collections.abc import Iterator

from traceless.cli.messages import CONTROLS, escaped
from traceless.cli.output.rows import Cells, Texts, as_texts, change, escape
from traceless.contract.columns import Array

_ENTITY = r"&(#?[0-9A-Za-z_]+;)"


def _names(ids: Array | Texts) -> Texts:
    """Graphviz draws a name as a label, in which `\\N` and `&lt;` would stand for other text."""
    if not isinstance(ids, list):
        return as_texts(ids)
    ids = change(ids, "&", _ENTITY, lambda text: re.sub(_ENTITY, r"&amp;\1", text))
    ids = escape(ids, rf'\\"{CONTROLS}', lambda c: r"\"" if c == '"' else escaped(c))
    return [f'"{text}"' for text in ids]


def encode(batches: Iterator[Cells]) -> Iterator[bytes]:
    for number, batch in enumerate(batches):
        if number == 0:
            yield b"digraph {\n"
        arcs = zip(_names(batch["parent"]), _names(batch["vertex"]), strict=True)
        yield "".join([f"  {v};\n" if u == v else f"  {u} -> {v};\n" for u, v in arcs]).encode()
    yield b"}\n"
