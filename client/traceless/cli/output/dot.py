"""Graphviz DOT: a traversal's tree, or a subgraph."""

import re
from collections.abc import Iterator

from traceless.cli.output.cells import Cells, Texts, as_cells, as_texts, change, escape, lines
from traceless.contract.columns import Array, Columns
from traceless.contract.wording import CONTROLS, escaped

_ENTITY = r"&(#?[0-9A-Za-z_]+;)"


def _names(ids: Array | Texts) -> Texts:
    """Graphviz draws a name as a label, in which `\\N` and `&lt;` would stand for other text."""
    if not isinstance(ids, list):
        return as_texts(ids)
    ids = change(ids, "&", _ENTITY, lambda text: re.sub(_ENTITY, r"&amp;\1", text))
    ids = escape(ids, rf'\\"{CONTROLS}', lambda c: r"\"" if c == '"' else escaped(c))
    return [f'"{text}"' for text in ids]


def encode(batches: Iterator[Cells]) -> Iterator[bytes]:
    """Write an arc from each vertex's parent."""
    for number, batch in enumerate(batches):
        if number == 0:
            yield b"digraph {\n"
        arcs = zip(_names(batch["parent"]), _names(batch["vertex"]), strict=True)
        yield "".join([f"  {v};\n" if u == v else f"  {u} -> {v};\n" for u, v in arcs]).encode()
    yield b"}\n"


def encode_graph(batches: Iterator[Columns], *, directed: bool) -> Iterator[bytes]:
    """Write batches of vertices and batches of edges."""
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
