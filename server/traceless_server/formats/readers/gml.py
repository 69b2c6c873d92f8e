"""GML: nested lists of keys and values. A vertex is its `id`."""

import html
import re
from collections.abc import Iterator

from traceless.errors import InputError
from traceless.ingest.id_text import PADDING
from traceless_server.formats.base import Findings, ReadOptions
from traceless_server.formats.feed import Feed, Records
from traceless_server.formats.text.blocks import Text
from traceless_server.formats.text.cursor import TextCursor

_TOKEN = re.compile(
    r'#[^\n]*+|"(?P<string>[^"]*+)"|(?P<open>\[)|(?P<close>\])|(?P<word>[^\s"\[\]]++)'
)
_KEY = re.compile(r"[^\W\d][\w.:-]*")
_ENTITY = re.compile(r"&(#\d{1,7}|#x[0-9a-fA-F]{1,6}|\w{1,32});")
_DIRECTED = {"0": False, "1": True, "false": False, "true": True}
_KEPT_KEYS = ("id", "source", "target", "label")


def read(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    """Send the nodes and edges to the feed."""
    label = str(options.label.column or "").lower()
    assumed, stated = _read(text, feed, label, None)
    if assumed != stated:  # `directed` may follow the edges
        feed.restart()
        _read(text, feed, label, stated)
    return feed.findings("gml", stated, "GML's directed key says so, or is absent")


def _read(text: Text, feed: Feed, label: str, known: bool | None) -> tuple[bool, bool]:
    """Return whether the edges were taken to be directed, and whether the graph is."""
    cursor, records = TextCursor(text), Records(feed)
    fields: dict[str, str] = {}
    directed, graphs, line, has_labels = False, 0, 1, False
    for path, key, kind, value in _entries(cursor):
        if not path and kind == "open" and key == "graph" and (graphs := graphs + 1) > 1:
            raise InputError(f"line {cursor.line} starts a second graph: save each in one file")
        if path[:1] != ["graph"]:
            continue
        if len(path) == 2 and path[1] == "edge" and key not in _KEPT_KEYS:
            feed.weigh_attributes([(key, value)], label)
        if len(path) == 2 and key in (*_KEPT_KEYS, label) and kind in ("word", "string"):
            fields[key] = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value).strip(PADDING)
        elif len(path) > 1:
            continue
        elif kind == "open":
            fields, line = {}, cursor.line
        elif kind == "close" and key == "node":
            records.vertex(fields.get("id", ""), line)
            has_labels |= fields.get("label", fields.get("id")) != fields.get("id")
        elif kind == "close" and key == "edge":
            known = directed if known is None else known
            source, target, kind = (fields.get(name, "") for name in ("source", "target", label))
            records.edge(source, target, not known, line, kind)
        elif key == "directed":
            if value.lower() not in _DIRECTED:
                raise cursor.unexpected(value, "0 or 1")
            directed = _DIRECTED[value.lower()]
    records.flush()
    if has_labels:
        feed.notes.append("vertices have their GML ids, and not their labels")
    return directed if known is None else known, directed


def _entries(cursor: TextCursor) -> Iterator[tuple[list[str], str, str, str]]:
    """Yield the keys of the enclosing lists, a key, and the kind and text of its value.

    A list comes twice: as `open` before its entries, and as `close` after them.
    """
    tokens = cursor.tokens(_TOKEN)
    path: list[str] = []
    for kind, key in tokens:
        if kind == "end" and not path:
            return
        if kind == "close" and path:
            key = path.pop()
            yield path, key, kind, ""
            continue
        if kind != "word" or not _KEY.fullmatch(key):
            raise cursor.unexpected(key, "a key or ']'")
        kind, value = next(tokens)
        if kind in ("close", "end"):
            raise cursor.unexpected(value, "a value")
        yield path, key.lower(), kind, value
        if kind == "open":
            path.append(key.lower())
            cursor.check_depth(len(path))
