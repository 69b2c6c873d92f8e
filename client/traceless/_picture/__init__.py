"""A subgraph as one web page. Cytoscape.js draws it, from the unchanged copy in this folder."""

import base64
import hashlib
import json
import string
from importlib import resources
from typing import NamedTuple

from traceless.contract.columns import Array
from traceless.contract.wording import printable

MOST_VERTICES = 500
MOST_EDGES = 3000
"""Beyond these, nothing can be made out."""


class Picture(NamedTuple):
    """What the page's script reads. Ids are text, as JavaScript would round a large integer."""

    ids: list[str]
    depths: list[int]
    edges: list[tuple[int, int, str]]
    """The positions of the ends among the ids, and the label."""
    directed: bool
    omission: str
    """What was left out, as a phrase. Empty if nothing was."""


def thinned(
    vertex: Array,
    depth: Array,
    source: Array,
    target: Array,
    directed: bool,
    label: Array | None,
    limit: int = MOST_VERTICES,
) -> Picture:
    """Keep a `Subgraph`'s first vertices, which are the nearest, while all their edges fit."""
    ids = vertex[: min(limit, MOST_VERTICES)].tolist()
    place = {v: i for i, v in enumerate(ids)}
    labels = [""] * len(source) if label is None else label.tolist()
    rows = zip(source.tolist(), target.tolist(), labels, strict=True)
    edges = [
        (place[u], place[v], printable(text)) for u, v, text in rows if u in place and v in place
    ]
    last_ends = sorted(max(u, v) for u, v, _ in edges)
    kept = last_ends[MOST_EDGES] if len(edges) > MOST_EDGES else len(ids)
    omission = ""
    if kept < len(vertex):
        cut_at = int(depth[kept])
        omission = f"only the nearest {kept:,} vertices are drawn, and not all at depth {cut_at}"
    return Picture(
        [printable(str(v)) for v in ids[:kept]],
        depth[:kept].tolist(),
        [edge for edge in edges if max(edge[:2]) < kept],
        directed,
        omission,
    )


def _read(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text("utf-8")


def page(picture: Picture) -> str:
    """Return the HTML. Its content security policy lets only our two scripts run, and no fetch."""
    scripts = {"library": _read("cytoscape.min.js"), "script": _read("page.js")}
    digests = (hashlib.sha256(script.encode()).digest() for script in scripts.values())
    allowed = " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)
    data = json.dumps(picture._asdict()).replace("<", "\\u003c")  # no id can end the element
    return string.Template(_read("page.html")).substitute(scripts, allowed=allowed, data=data)
