"""Lines for people, on standard error. Ids and file names in them cannot drive the terminal."""

import contextlib
import os
import re
import sys
from typing import NoReturn

from traceless.cli.exits import NO

CONTROLS = "\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069"
"""As a regular expression's class: control codes, line separators and direction overrides."""


def escaped(character: str) -> str:
    """Spell a character as Python does, such as `\\n` or `\\x1b`."""
    return character.encode("unicode_escape").decode()


def printable(text: str) -> str:
    return re.sub(f"[{CONTROLS}\ud800-\udfff]", lambda match: escaped(match[0]), text)


def is_watched() -> bool:
    """Tell whether standard error is a terminal."""
    return os.isatty(2)


def say(line: str) -> None:
    if sys.stderr:
        with contextlib.suppress(OSError):
            print(printable(line), file=sys.stderr, flush=True)


def answer_no(why: str) -> NoReturn:
    say(why)
    sys.exit(NO)


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"
