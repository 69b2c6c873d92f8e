"""What the first rows of a table say about its columns. `endpoints` decides from that."""

import re
from collections.abc import Sequence
from itertools import pairwise

from traceless.contract.wording import quote
from traceless.ingest.guessing.column_names import plain
from traceless.ingest.id_text import NO_VALUE, is_date, is_number

SAMPLE_ROWS = 400
ENOUGH_ROWS = 20
"""From this many rows on, what a column shows is no longer taken for chance."""

_MEASURE = re.compile(
    r"w|ts|depth|level|value|cost|year|amount|weight|count|score|rating|distance|date|time(stamp)?"
)
_PERIOD = re.compile(r"from|to|start|end|since|until|when|day|season")
_YEAR_OR_DAY = re.compile(r"(19|20)\d\d([01]\d[0-3]\d)?")
_PREDICATE = re.compile(r"r|p|rel|relation(id)?|predicate")
_ROW_NUMBER = re.compile(r"#|(?i:idx|index|row[ _]?(id|nr|no)?|no\.?|nr\.?|level_0)")


class ColumnSample:
    """The first cells of one column.

    `instead` says what they hold if that is not ids. `numbers` is empty unless all are numbers.
    """

    def __init__(self, at: int, name: str, cells: list[str]) -> None:
        self.at, self.name, self.word, self.cells = at, name, plain(name), cells
        filled = [cell for cell in cells if cell.lower() not in NO_VALUE]
        self.ids = {cell.removesuffix(".0") for cell in filled}
        self.numbers = sorted(map(float, self.ids)) if all(map(is_number, self.ids)) else []
        self.repeats = len(self.ids) < len(filled)
        self.is_few = len(filled) >= ENOUGH_ROWS and 4 * len(self.ids) <= len(filled)
        self.is_serial = len(cells) > 1 and all(
            a.isdecimal() and len(a) < 20 and b == str(int(a) + 1) for a, b in pairwise(cells)
        )
        self.rises = (
            len(cells) > 1
            and [float(cell.removesuffix(".0")) for cell in filled if self.numbers] == self.numbers
            and not self.repeats
        )
        self.instead = self._instead_of_ids() if cells else ""

    def __str__(self) -> str:
        return quote(self.name[:40]) if self.name else str(self.at + 1)

    def _instead_of_ids(self) -> str:
        """Say what the column holds, if that is not ids."""
        if not self.ids:
            return "" if any(self.cells) else "nothing"
        is_period = _PERIOD.fullmatch(self.word) and all(map(_YEAR_OR_DAY.fullmatch, self.ids))
        if is_period or all(map(is_date, self.ids)):
            return "dates"
        if {id.lower() for id in self.ids} <= {"true", "false"}:
            return "flags"
        if self.is_serial and _ROW_NUMBER.fullmatch(self.name):
            return "row numbers"
        if self.at == 1 and _PREDICATE.fullmatch(self.word):
            return "relations"
        last_word = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", self.name[-40:])[-1].lower()
        if self.numbers and _MEASURE.fullmatch(last_word):
            return "measures"
        return "fractions" if 3 * sum(n % 1 > 0 for n in self.numbers) > len(self.ids) else ""


def shared(one: ColumnSample, other: ColumnSample) -> int:
    return len(one.ids & other.ids)


def are_alike(one: ColumnSample, other: ColumnSample) -> bool:
    """Whether two columns share ids. Small numbers meet by chance, so their ranges must agree."""
    if not (one.numbers and other.numbers):
        return 50 * shared(one, other) >= max(min(len(one.ids), len(other.ids)), 1)
    lows, highs = ((one.numbers[end], other.numbers[end]) for end in (0, -1))
    is_one_range = 2 * (min(highs) - max(lows) + 1) >= max(highs) - min(lows) + 1
    common = shared(one, other)
    return common > 0 and (is_one_range or 2 * common >= max(len(one.ids), len(other.ids)))


def is_matrix(names: Sequence[str], columns: list[ColumnSample]) -> bool:
    """Whether the numbers make a square that is labelled alike on both sides, or looks binary."""
    height = len(columns[0].cells)
    labels = [c for c in columns if any(c.ids) and not c.numbers] or columns[:1] * (
        len(names) != height
    )
    cells = [c.cells for c in columns if c not in labels]
    width = len(names) - len(labels)
    if (
        len(labels) > 1
        or width < 3
        or height < 2
        or not (width == height or width > height >= SAMPLE_ROWS - ENOUGH_ROWS)
    ):
        return False
    if labels and any(names) and labels[0].ids <= set(names):
        return True
    if any(len(column) < height or not all(map(is_number, column)) for column in cells):
        return False
    is_binary = {float(cell) for column in cells for cell in column} <= {0, 1}
    return (is_binary or all(float(c[at]) == 0 for at, c in enumerate(cells[:height]))) and (
        not labels or width > 3
    )
