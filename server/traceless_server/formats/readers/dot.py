"""Graphviz's DOT. A vertex is a node's name. Of the attributes, only an edge's label is read."""

import re
from collections.abc import Iterator
from itertools import pairwise, product

from traceless.errors import InputError
from traceless_server.formats.base import MAX_ID_BYTES, Findings, ReadOptions
from traceless_server.formats.feed import Feed, Records
from traceless_server.formats.text.blocks import Text
from traceless_server.formats.text.cursor import TextCursor

MAX_MEMBERS = 1 << 20
"""How many members of subgraphs are remembered, in case one becomes the end of an edge."""
MAX_IMPLIED_EDGES = 1 << 22

_MAX_MEMBER_CHARACTERS = 64 << 20
_MAX_NODE_LIST = 1 << 14
_TOKEN = re.compile(
    r"""//[^\n]*+|\#[^\n]*+|/\*.*?\*/
    |"(?P<string>(?:[^"\\]++|\\.)*+)"
    |(?P<html><(?:[^<>]++|<(?:[^<>]++|<[^<>]*+>)*+>)*+>)
    |(?P<mark>->|--|[{}\[\];,=:+])
    |(?P<word>(?:[A-Za-z_]|[^\x00-\x7f])(?:\w|[^\x00-\x7f])*+|-?(?:\.\d++|\d++\.?+\d*+)(?![\w.]))""",
    re.DOTALL | re.VERBOSE,
)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")

_Members = dict[str, None]
"""A set that keeps its order."""


def read(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    """Send the nodes and edges to the feed."""
    directed = _Parser(TextCursor(text), feed, options.label.column).graph()
    return feed.findings("dot", directed, f"DOT says {'di' * directed}graph")


class _Parser:
    """Recursive descent. `_kind` is "id", "end", a keyword or a mark."""

    def __init__(self, cursor: TextCursor, feed: Feed, label: int | str | None) -> None:
        self._cursor, self._feed, self._label = cursor, feed, label
        self._records = Records(feed)
        self._default = ""
        """The label that `edge [...]` has given, in this subgraph or round it."""
        self._tokens = self._classified()
        self._kind, self._text = next(self._tokens)
        self._arrow = "->"
        self._open: list[_Members] = []
        self._named: dict[tuple[int, str], _Members] = {}
        self._members = self._characters = self._implied = self._reopenable = 0

    def graph(self) -> bool:
        """Read the whole file, and return whether the graph is directed."""
        self._accept("strict")
        if self._kind not in ("graph", "digraph"):
            raise self._cursor.unexpected(self._text, "'graph' or 'digraph'")
        self._arrow = "->" if self._kind == "digraph" else "--"
        self._accept(self._kind)
        if self._kind == "id":
            self._id()
        self._statements()
        self._accept(";")
        if self._kind in ("strict", "graph", "digraph"):
            raise InputError(
                f"line {self._cursor.line} starts a second graph: save each in one file"
            )
        if self._kind != "end":
            raise self._cursor.unexpected(self._text, "the end of the file")
        self._records.flush()
        return self._arrow == "->"

    def _classified(self) -> Iterator[tuple[str, str]]:
        for kind, text in self._cursor.tokens(_TOKEN):
            if kind == "mark" or (kind == "word" and text.lower() in _KEYWORDS):
                yield text.lower(), text
            elif kind == "string":
                yield "id", _ESCAPE.sub(lambda m: {'"': '"', "\n": ""}.get(m[1], m[0]), text)
            else:
                yield ("end" if kind == "end" else "id"), text[1:-1] if kind == "html" else text

    def _accept(self, kind: str) -> bool:
        if found := self._kind == kind:
            self._kind, self._text = next(self._tokens)
        return found

    def _expect(self, kind: str) -> str:
        text = self._text
        if not self._accept(kind):
            raise self._cursor.unexpected(text, "a name" if kind == "id" else repr(kind))
        return text

    def _id(self) -> str:
        text = self._expect("id")
        while self._accept("+"):
            text = (text + self._expect("id"))[: MAX_ID_BYTES + 1]
        return text

    def _statements(self) -> None:
        self._expect("{")
        outer_default = self._default
        while not self._accept("}"):
            if (kind := self._kind) in ("graph", "node", "edge"):
                self._accept(kind)
                label = self._attributes(of_edges=kind == "edge")
                self._default = label if kind == "edge" else self._default
            elif kind != ";":
                self._chain()
            self._accept(";")
        self._default = outer_default

    def _attributes(self, of_edges: bool) -> str:
        """Read any lists of attributes, and return the label among them, or else the default."""
        label = self._default
        while self._accept("["):
            key = None
            while not self._accept("]"):
                if self._accept("="):
                    value = self._id() if self._kind == "id" else ""
                    label = value if key == self._label and key is not None else label
                    if of_edges and key:
                        self._feed.weigh_attributes([(key, value)], self._label)
                elif not (self._accept(",") or self._accept(";")):
                    key = self._id()
        return label

    def _chain(self) -> None:
        """Read `a`, `a -> b -> {c d}` or `key = value`. Edges wait for a label at the end."""
        line, ends = self._cursor.line, [self._end(may_be_key=True)]
        has_edges = self._kind in ("->", "--")
        while self._kind in ("->", "--"):
            self._expect(self._arrow)
            ends.append(self._end())
            self._check_implied(len(ends[-2]) * len(ends[-1]))
            if self._label is None:
                self._link(ends, line, "")
                del ends[0]
            elif len(ends) > _MAX_NODE_LIST:
                raise InputError(
                    f"line {line} chains over {_MAX_NODE_LIST:,} nodes in one statement"
                )
        self._link(ends, line, self._attributes(of_edges=has_edges))

    def _link(self, ends: list[_Members], line: int, label: str) -> None:
        for tails, heads in pairwise(ends):
            for tail, head in product(tails, heads):
                self._records.edge(tail, head, self._arrow == "--", line, label)

    def _end(self, may_be_key: bool = False) -> _Members:
        """Read a subgraph, or nodes with commas between them, and return the nodes."""
        if self._kind in ("subgraph", "{"):
            return self._subgraph(is_head=not may_be_key)
        nodes: _Members = {}
        while not nodes or (self._accept(",") and self._kind == "id"):
            line, name = self._cursor.line, self._id()
            if may_be_key and not nodes and self._accept("="):
                self._id()
                break
            while self._accept(":"):
                self._id()
            self._records.vertex(name, line)
            nodes[name], self._implied = None, self._implied - 2
            if len(nodes) > _MAX_NODE_LIST:
                raise InputError(f"line {line} lists over {_MAX_NODE_LIST:,} nodes with commas")
            for members in self._open:
                if name not in members and self._remember(name):
                    members[name] = None
        return nodes

    def _subgraph(self, is_head: bool) -> _Members:
        members: _Members = {}
        before = self._members, self._characters, self._reopenable
        if self._accept("subgraph") and self._kind == "id":  # a name may be opened again
            self._reopenable += 1
            name = self._id()
            if self._remember(name):
                members = self._named.setdefault((len(self._open), name), members)
        self._open.append(members)
        self._cursor.check_depth(len(self._open))
        if self._kind == "{":
            self._statements()
        self._open.pop()
        if (is_head or self._kind in ("->", "--")) and not self._remember(""):
            raise InputError(
                f"line {self._cursor.line} has a subgraph as the end of an edge, after subgraphs "
                f"with over {MAX_MEMBERS:,} members in all: write the edges one by one"
            )
        if not self._open and self._reopenable == before[2]:
            self._members, self._characters = before[:2]  # nothing can refer to it again
        return members

    def _remember(self, name: str) -> bool:
        """Count a name against the limit on what is kept, and tell whether it is within it."""
        self._members += bool(name)
        self._characters += len(name)
        return self._members <= MAX_MEMBERS and self._characters <= _MAX_MEMBER_CHARACTERS

    def _check_implied(self, edges: int) -> None:
        """Each name in the file pays for two edges, so only subgraphs can pass the limit."""
        self._implied += edges
        if self._implied > MAX_IMPLIED_EDGES:
            raise InputError(
                f"by line {self._cursor.line}, subgraphs as ends imply over {MAX_IMPLIED_EDGES:,} "
                "edges: write the edges one by one"
            )
