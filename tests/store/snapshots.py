"""The committed snapshots, and a reader and writer of their format that share no product code."""

import json
import struct
from pathlib import Path

import numpy as np
import xxhash

FIXTURES = Path(__file__).parents[1] / "fixtures"
CONTENT = {
    "v1-strings": [("ant", "bee"), ("ant", "çat"), ("bee", "çat"), ("çat", "ant"), ("猫", "bee")],
    "v1-sparse": [(-(2**63), 7), (-5, -5), (-5, 7), (7, 10**12), (7, 2**63 - 1)],
    "v1-range": [(10, 11), (10, 12), (11, 13), (12, 13), (13, 14), (15, 14)],
}
"""The edges of each fixture. The first has `reverse`, and the second is undirected."""
LABELLED = {
    "v2-strings": [
        ("ant", "bee", "eats"),
        ("ant", "bee", "見る"),
        ("bee", "ant", ""),
        ("bee", "cat", "eats"),
    ],
    "v2-two-bytes": [(0, v, f"k{v:03}") for v in range(257)],
}
"""The same with labels. The first has `reverse`, and the second is undirected.

`v3-strings` is `v2-strings` on disk, and `v3-cluster` is the same on a cluster.
"""
COMPACT = {
    "v4-strings": LABELLED["v2-strings"],
    "v4-sparse": CONTENT["v1-sparse"],
    "v4-hub": [
        *((0, 1000 * v, "ab"[v % 3 == 0]) for v in range(141) if v % 20 != 7),
        *((1000 * u, u * u % 141 * 1000, "b") for u in range(7, 141, 10)),
    ],
}
"""Those of compact graphs. The last has `reverse`, packed integer ids and a row of two blocks."""

_HEAD = struct.Struct("<8sIIQ")


def fixture(name):
    return FIXTURES / f"{name}.snapshot"


def edges_of(graph):
    return [edge for columns in graph.edges() for edge in zip(*map(list, columns), strict=True)]


def unpack(data):
    """Return the manifest and the sections."""
    end = _HEAD.size + _HEAD.unpack_from(data)[2]
    manifest, sections = json.loads(data[_HEAD.size : end]), {}
    shape = manifest["shape"]
    words = (f"<u{shape['word_bytes']}", shape["vertices"] + shape["arcs"] + 2)
    ids = ("<i8", shape["vertices"] + (shape["ids"] == "string"))
    forms = {"buffer": words, "reverse": words, "ids": ids, "text": ("u1", shape["text_bytes"])}
    if shape.get("compact"):
        n, ids = shape["vertices"], ("u1", shape["id_bytes"]) if shape["id_bytes"] else ids
        out, back = (
            (words[0], n + 2 - (shape[size] + 40) // -shape["word_bytes"])
            for size in ("row_bytes", "reverse_row_bytes")
        )
        ranks = ("<i8", (n + 7) // 8 + 1)
        forms = {"buffer": out, "reverse": back, "ranks": ranks, "reverse_ranks": ranks}
        forms |= {"ids": ids, "text": ("u1", shape["text_bytes"])}
    if sets := shape.get("label_sets"):
        codes = ("u1" if sets <= 256 else "<u2", shape["arcs"])
        forms |= {"codes": codes, "reverse_codes": codes, "sets": ("<u4", sets + 1)}
        forms["members"] = ("<u2", shape["label_members"])
    for name in filter(manifest["checksums"].__contains__, forms):
        end += -end % 64
        sections[name] = np.frombuffer(data, *forms[name], end).copy()
        end += sections[name].nbytes
    assert end == len(data)
    return manifest, sections


def pack(manifest, sections, version=1):
    """Return a snapshot of any content, with checksums that match it."""
    checksums = {name: xxhash.xxh3_64_hexdigest(a.tobytes()) for name, a in sections.items()}
    text = json.dumps(manifest | {"checksums": checksums}).encode()
    data = _HEAD.pack(b"\x89TLSNAP\n", version, len(text), xxhash.xxh3_64_intdigest(text)) + text
    for array in sections.values():
        data += bytes(-len(data) % 64) + array.tobytes()
    return data
