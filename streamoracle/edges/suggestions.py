"""The closest of many sorted labels to a misspelt one, from a few dozen bisections."""

from __future__ import annotations

import unicodedata
from bisect import bisect_left
from collections.abc import Callable
from difflib import get_close_matches

from streamoracle.edges.columns import encode_label

_ALL_UP_TO = 2000  # labels are compared one by one
_NEIGHBOURS = 100  # on each side of a place where the label might be
_MOST_BEGINNINGS = 16
_LONGEST = 200  # characters
_LEAST_LIKENESS = 0.8


def closest(label: str, count: int, encoded: Callable[[int], bytes]) -> str | None:
    """Case, accents and punctuation do not count. Among many labels, the first letters must fit."""
    if len(label) > _LONGEST:
        return None
    places = set(range(min(count, _ALL_UP_TO)))
    for beginning in _beginnings(label.strip(), count, encoded):
        rest = label.strip()[len(beginning) :]
        middle = bisect_left(range(count), encode_label(beginning + rest), key=encoded)
        places.update(range(max(0, middle - _NEIGHBOURS), min(count, middle + _NEIGHBOURS)))
    texts = (encoded(place).decode(errors="replace") for place in sorted(places, reverse=True))
    candidates = {_plain(text): text for text in texts if len(text) <= _LONGEST}
    found = get_close_matches(_plain(label), candidates, 1, _LEAST_LIKENESS)
    return candidates[found[0]] if found and found[0] else None


def _beginnings(label: str, count: int, encoded: Callable[[int], bytes]) -> list[str]:
    """The longest beginnings of `label`, in any mix of cases, with which some label starts."""

    def is_there(beginning: str) -> bool:
        place = bisect_left(range(count), wanted := encode_label(beginning), key=encoded)
        return place < count and encoded(place).startswith(wanted)

    found = [""]
    for letter in label:
        cases = sorted({letter.lower(), letter.upper()})
        if not (longer := [*filter(is_there, (each + case for each in found for case in cases))]):
            break
        found = longer[:_MOST_BEGINNINGS]
    return found


def _plain(label: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", label).casefold()))
