"""How an id in a text file is read, which a writer must know too if its file is to load back."""

import re
from decimal import Decimal

PADDING = " \t\u00a0\u200b\u202f\u3000\ufeff"
"""What is trimmed from an id: spaces, tabs, and the invisible spaces that pasting brings."""

# The spellings of an integer: plain, as a float such as 7.0, and in scientific notation.
WHOLE = r"^(0|-?[1-9][0-9]{0,18})(\.0*)?$"
SCIENTIFIC = r"^(-?[1-9](\.[0-9]{0,18})?|0(\.0{0,18})?)[eE](\+?0?[0-9]|\+?1[0-8]|-00?)$"
NO_VALUE = {
    "",
    "na",
    "n/a",
    "nan",
    "null",
    "none",
    "inf",
    "-inf",
    "infinity",
    "-infinity",
    "-",
    "?",
    "\\n",
    "#n/a",
}
"""What tables write, here in lower case, where they have no number. As an id, each is an id."""

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"((19|20)\d\d-[01]\d|\d{4}[-/]\d\d?[-/]\d\d?|\d\d?/\d\d?/\d\d|\d\d?[-/.]\d\d?[-/.]\d{4}"
    rf"|\d\d?[- ]{_MONTH}[- ]\d+|{_MONTH} \d\d?,? \d{{4}}|\d\d?:\d\d:\d\d)([T .].*)?",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"0|-?[1-9][0-9]{0,18}")


def reads_as_integer(text: str) -> bool:
    if not (re.fullmatch(WHOLE, text) or re.fullmatch(SCIENTIFIC, text)):
        return False
    number = Decimal(text)
    return number == int(number) and -(2**63) <= number < 2**63


def is_plain_integer(text: str) -> bool:
    """Tell whether an int64 is written so. In a query, only such a text names an integer id."""
    return bool(_PLAIN.fullmatch(text)) and -(2**63) <= int(text) < 2**63


def is_number(cell: str) -> bool:
    return len(cell) < 100 and _NUMBER.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None
