"""How an id in a text file is read, which a writer must know too if its file is to load back."""

import re
from decimal import Decimal

PADDING = " \t\u00a0\u200b\u202f\u3000\ufeff"
"""What is trimmed from an id: spaces, tabs, and the invisible spaces that pasting brings."""

# The spellings of an integer: plain, as a float such as 7.0, and in scientific notation.
WHOLE = r"^(0|-?[1-9][0-9]{0,18})(\.0*)?$"
SCIENTIFIC = r"^(-?[1-9](\.[0-9]{0,18})?|0(\.0{0,18})?)[eE](\+?0?[0-9]|\+?1[0-8]|-00?)$"
_PLAIN = re.compile(r"0|-?[1-9][0-9]{0,18}")


def reads_as_integer(text: str) -> bool:
    if not (re.fullmatch(WHOLE, text) or re.fullmatch(SCIENTIFIC, text)):
        return False
    number = Decimal(text)
    return number == int(number) and -(2**63) <= number < 2**63


def is_plain_integer(text: str) -> bool:
    """Tell whether an int64 is written so. In a query, only such a text names an integer id."""
    return bool(_PLAIN.fullmatch(text)) and -(2**63) <= int(text) < 2**63
