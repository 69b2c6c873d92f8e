"""How messages quote a user's text, and how they name an option.

A message is written once, and names an option both ways: `reverse=True (--reverse)`, or
``find_cycle (`traceless cycle`)``. It crosses the wire like that. The process that shows it keeps
the half that its user can type.
"""

import re
from typing import Literal, TypeAlias

Audience: TypeAlias = Literal["python", "shell", "both"]

audience: Audience = "python"
"""Who reads this process's messages. The command and the server's workers set it as they start."""

CONTROLS = "\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069"
"""As a regular expression's class: control codes, line separators and direction overrides."""

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
# A user's text is always quoted. It is matched whole, so nothing inside it is taken for a pair.
_PAIR_OR_QUOTED = (
    rf"(?P<python>\b[\w.]+(?:\(\))?(?:=(?:\[[^\]]*\]|{_QUOTED}|\w*))?)"
    r" \((?P<shell>--[^)]*|`traceless [^`]*`)\)"
    rf"|(?<!\w)(?:{_QUOTED})"
)


def for_audience(message: str) -> str:
    """Keep one half of each option that the message names both ways."""
    if audience == "both" or " (" not in message:
        return message
    return re.sub(_PAIR_OR_QUOTED, lambda match: match[audience] or match[0], message)


def both_ways(option: str) -> str:
    """Name an option of a query as Python and as the command spell it."""
    flag = {"sources": "from", "ids": "from", "targets": "to"}.get(option, option.replace("_", "-"))
    return f"{option} (--{flag})"


def quote(value: object) -> str:
    """Quote a user's value for a message: escaped, on one line, and short."""
    text = repr(value)
    if len(text) <= 80:
        return text
    if not isinstance(value, str):
        return f"{text[:77]}..."
    start = value[:75]
    while len(repr(start)) > 77:
        start = start[:-1]
    return f"{start!r}..."


def escaped(character: str) -> str:
    """Spell a character as Python does, such as `\\n` or `\\x1b`."""
    return character.encode("unicode_escape").decode()


def printable(text: str) -> str:
    return re.sub(f"[{CONTROLS}\ud800-\udfff]", lambda match: escaped(match[0]), text)
