"""Guesses what a name or an id that was not found was meant to be."""

import difflib
import string
from collections.abc import Iterable

from traceless.contract.wording import quote

_LONGEST = 64
"""A longer text is not compared, and its slips are not tried: both cost its length squared."""
_LEAST_LIKENESS = 0.72


def did_you_mean(text: str, candidates: Iterable[str]) -> str:
    """Return the end of a message that offers the nearest candidates, or "" if none is near."""
    matcher, scores = difflib.SequenceMatcher(b=text[:_LONGEST].casefold()), {}
    for candidate in candidates:
        matcher.set_seq1(candidate[:_LONGEST].casefold())
        if candidate != text and matcher.quick_ratio() >= _LEAST_LIKENESS:
            # The second measure ignores order, and so forgives two letters that changed places.
            scores[candidate] = (matcher.ratio() + matcher.quick_ratio()) / 2
    least = max([_LEAST_LIKENESS, *(score - 0.05 for score in scores.values())])
    near = sorted((-score, candidate) for candidate, score in scores.items() if score >= least)
    return f": did you mean {' or '.join(quote(c) for _, c in near[:3])}?" if near else ""


def slips(text: str) -> list[str]:
    """Return what one slip of the hand, or other capitals, could have turned into `text`."""
    found = [text.strip(), text.lower(), text.upper(), text.title(), text.capitalize()]
    keys = {*string.ascii_letters, *string.digits, *" -_.:/+", *text}
    for i in range(len(text) + 1 if len(text) <= _LONGEST else 0):
        before, after = text[:i], text[i:]
        found += [before + after[1:], before + after[1:2] + after[:1] + after[2:]]
        found += [before + key + rest for key in keys for rest in (after, after[1:])]
    return found
