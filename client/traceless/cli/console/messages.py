"""Lines for people, on standard error. Ids and file names in them cannot drive the terminal."""

import contextlib
import os
import sys
from typing import NoReturn

from traceless.cli.console.exits import NO
from traceless.contract.wording import printable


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
