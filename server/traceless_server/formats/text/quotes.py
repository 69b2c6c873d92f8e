"""Finds the quoted stretches of a block, with no loop over its bytes or lines.

A quote opens only at the start of a field, and `""` inside stands for one quote. So a run of an
even number of quotes changes nothing. An odd run at the start of a field flips between outside and
inside, and any other odd run leaves the text outside, whether it closed a field or was a stray inch
mark. A sequence of flips and resets is a running sum.
"""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from traceless.errors import InputError
from traceless_server.formats.text.blocks import CR, LF, Block, line_ends

Mask: TypeAlias = NDArray[np.bool_]
Offsets: TypeAlias = NDArray[np.int64]

WHITESPACE = " "
"""As a delimiter, it stands for any run of spaces and tabs."""

QUOTE, SPACE, TAB, HASH, PERCENT = b'" \t#%'
MAX_QUOTED_BYTES = 4 << 20
_MAX_MARKS = 8 << 20
_AFTER_A_COMMENT_MARK = np.frombuffer(b" #%-=*!\r\n", np.uint8)


def positions(mask: Mask, block: Block) -> Offsets:
    """Return where the mask is set, unless one line would need gigabytes for that."""
    if len(mask) > _MAX_MARKS and np.count_nonzero(mask) > _MAX_MARKS:
        raise InputError(f"line {block.line} has millions of fields, too many for an edge")
    return np.flatnonzero(mask)


def padding(octets: NDArray[np.uint8], delimiter: str) -> Mask:
    """Mark the spaces and tabs that are not the delimiter."""
    spaces: Mask = octets == SPACE
    return spaces if delimiter == "\t" else spaces | (octets == TAB)


def skip_padding(pads: Mask, offsets: Offsets, step: int, block: Block) -> Offsets:
    """Move each offset forward (step 1) or back (-1) to the nearest byte that is not padding.

    An offset of -1 stands for the line end before the block, which is also its last byte.
    """
    padded = np.flatnonzero(pads[offsets])
    if not len(padded):
        return offsets
    offsets = offsets.copy()
    if step > 0:
        stops = positions(pads[:-1] & ~pads[1:], block) + 1
        offsets[padded] = stops[np.searchsorted(stops, offsets[padded])]
    else:
        stops = np.append(-1, positions(~pads[:-1] & pads[1:], block))
        offsets[padded] = stops[np.searchsorted(stops, offsets[padded]) - 1]
    return offsets


def opens_comment(octets: NDArray[np.uint8], starts: Offsets, tags: bool) -> Mask:
    """Mark the lines that start with # or %. With `tags`, text right after the mark is an id."""
    leads = octets[starts]
    marked: Mask = (leads == HASH) | (leads == PERCENT)
    if tags:
        marked &= np.isin(octets.take(starts + 1, mode="clip"), _AFTER_A_COMMENT_MARK)
    return marked


def quoted_spans(block: Block, delimiter: str, tags: bool = False) -> Offsets:
    """Return the offsets of opening and closing quotes in turn. The last may stay unclosed.

    Between whitespace a quote ends with its line: such files have no multi-line fields.
    """
    if b'"' not in block.data:
        return np.empty(0, np.int64)
    octets = np.frombuffer(block.data, np.uint8)
    quotes = positions(octets == QUOTE, block)
    firsts = np.flatnonzero(np.diff(quotes, prepend=-2) > 1)
    lengths = np.diff(firsts, append=len(quotes))
    odd = (lengths & 1).astype(np.bool_)
    runs, lengths = quotes[firsts[odd]], lengths[odd]
    if not len(runs):
        return np.empty(0, np.int64)

    pads = padding(octets, delimiter)
    breaks = positions(line_ends(block.data), block)
    lines = np.searchsorted(breaks, runs)
    opens_line = np.diff(lines, prepend=-1) > 0
    if delimiter == WHITESPACE:
        flips = _is_boundary(octets[runs - 1], delimiter)
        inside = _scan(~flips | opens_line, flips)
        opening = np.flatnonzero(inside)
        is_last = np.append(opens_line[1:], True)[opening]
        closing = np.where(is_last, breaks[lines[opening]] - 1, np.append(runs, 0)[opening + 1])
        return np.column_stack([runs[opening], closing]).ravel()

    flips = _is_boundary(octets[skip_padding(pads, runs - 1, -1, block)], delimiter)
    leads = skip_padding(pads, np.append(-1, breaks)[lines] + 1, 1, block)
    marked = opens_comment(octets, leads, tags)
    if marked.any():
        kept = ~_in_comment(flips, marked, opens_line)
        runs, lengths, lines, flips = runs[kept], lengths[kept], lines[kept], flips[kept]
    changes = np.flatnonzero(np.diff(_scan(~flips, flips), prepend=False))

    opening, closing = changes[:-1:2], changes[1::2]
    after = skip_padding(pads, runs[closing] + lengths[closing], 1, block)
    runaway = (lines[opening] != lines[closing]) & ~_is_boundary(octets[after], delimiter)
    if runaway.any():
        raise _unclosed(block.line + int(lines[opening[runaway.argmax()]]))
    spans: Offsets = runs[changes]
    return spans


def whole_records(blocks: Iterable[Block], delimiter: str, tags: bool = False) -> Iterator[Block]:
    """Yield blocks with their quoted spans, cut so that no quoted field crosses into the next."""
    held: Block | None = None
    for block in blocks:
        if held:
            block = Block(held.data + block.data, held.line)
        spans = quoted_spans(block, delimiter, tags)
        held = None
        if len(spans) % 2:
            breaks = positions(line_ends(block.data), block)
            cut = int(breaks[np.searchsorted(spans, breaks) % 2 == 0].max(initial=-1)) + 1
            held = Block(block.data[cut:], block.line_at(cut))
            if len(held.data) > MAX_QUOTED_BYTES:
                break
            block, spans = Block(block.data[:cut], block.line), spans[spans < cut]
        if block.data:
            yield Block(block.data, block.line, spans)
    if held:
        raise _unclosed(held.line)


def _is_boundary(octets: NDArray[np.uint8], delimiter: str) -> Mask:
    found: Mask = (octets == ord(delimiter)) | (octets == LF) | (octets == CR)
    return found | (octets == TAB) if delimiter == WHITESPACE else found


def _scan(resets: Mask, flips: Mask) -> Mask:
    """Return whether the text is inside quotes after each run. A run resets first, then flips."""
    total: NDArray[np.int32] = np.cumsum(flips, dtype=np.int32)
    total -= np.maximum.accumulate((total - flips) * resets)
    return (total & 1).astype(np.bool_)


def _in_comment(flips: Mask, marked: Mask, opens_line: Mask) -> Mask:
    """Of the runs on lines that start with # or %, mark those whose line starts outside quotes.

    Such a line leaves the outside as it is. Entered from inside, it ends either inside or outside,
    so as a whole it does nothing or resets.
    """
    from_inside = _scan(~flips | opens_line, flips & ~opens_line)
    closes_line = np.append(opens_line[1:], True)
    inside = _scan(np.where(marked, closes_line & ~from_inside, ~flips), flips & ~marked)
    entered_inside = np.append(False, inside[:-1])
    found: Mask = marked & ~entered_inside
    return found


def _unclosed(line: int) -> InputError:
    return InputError(
        f"line {line} opens a quote that is not closed: the file is truncated, or a quote in a "
        'field needs to be written as "" inside quotes'
    )
