"""N-Triples and N-Quads: an edge from each subject to its object, labelled by its predicate.

An IRI loses its angle brackets. A literal keeps its quotes, so that it can equal no IRI.
"""

import re
import sys

from traceless.errors import InputError
from traceless_server.formats.base import MAX_ID_BYTES, Findings, ReadOptions
from traceless_server.formats.feed import Feed, NotIntegersError, Records
from traceless_server.formats.messages import plural, show
from traceless_server.formats.text.blocks import Text

_IRI = r"<[^<>]*+>"
_NODE = rf"{_IRI}|_:[^\s<\".]++(?:\.++[^\s<\".]++)*+"
_LITERAL = rf'"(?:[^"\\]++|\\.)*+"(?:\^\^{_IRI}|@[A-Za-z0-9-]++)?'
TRIPLE = re.compile(
    rf"\s*+({_NODE})\s*+({_IRI})\s*+({_NODE}|{_LITERAL})\s*+(?:{_NODE})?\s*+\.\s*+(?:#.*)?"
)
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U([0-9A-Fa-f]{8})|.)")


def read(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    """Send the edges to the feed."""
    if not feed.strings:
        raise NotIntegersError
    records, feed.label = Records(feed), "relation"
    skipped = literals = too_long = 0
    for block in text.blocks():
        for line, data in enumerate(block.data.splitlines(), block.line):
            if found := TRIPLE.fullmatch(data.decode()):
                subject, object = _id(found[1]), _id(found[3])
                literals += object.startswith('"')
                if object.startswith('"') and len(object.encode(errors="replace")) > MAX_ID_BYTES:
                    too_long += 1
                    records.vertex(subject, line)
                else:
                    label = "" if options.label.is_off else _id(found[2])
                    records.edge(subject, object, False, line, label)
            elif data.lstrip()[:1] in (b"", b"#"):
                skipped += 1
            else:
                raise InputError(
                    f"line {line} is not a triple that ends in a full stop: it reads "
                    f"{show(data, 80)}; "
                    "convert Turtle to N-Triples first"
                )
    records.flush()
    if literals > too_long:
        feed.notes.append(
            f"the literal of {plural(literals - too_long, 'triple')} is a vertex, with its quotes"
        )
    if too_long:
        feed.notes.append(f"skipped {plural(too_long, 'literal')} beyond the 4 KiB of an id")
    return feed.findings(
        "ntriples", True, "a triple runs from its subject", skipped_lines=skipped + too_long
    )


def _id(term: str) -> str:
    term = term[1:-1] if term.startswith("<") else term
    return _ESCAPE.sub(_character, term) if "\\" in term else term


def _character(escape: re.Match[str]) -> str:
    """Spell out `\\u00e9`, since writers differ in whether they escape it."""
    code = int(escape[1] or escape[2] or "0", 16)
    return chr(code) if 0x7F < code <= sys.maxunicode else escape[0]
