"""Weights from text, with decimal commas and thousands separators, and the check of them all."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from streamoracle.edges.batch import Distances, LabelledEdges
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array, Mask
from streamoracle.formats.display import excerpt, format_distance
from streamoracle.formats.faults import Faults
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.reading import Reading
from streamoracle.formats.text.rows import INFINITY, Fields

MAX_WEIGHT = 1e290  # so that no path's length overflows and passes for "unreachable"
CLOSED = -1.0  # pgRouting's cost of a direction that cannot be taken

_SAMPLE_ROWS = 1000  # of each batch, in which to look for a decimal point
_GAP = "[ '\u00a0\u202f\u2019]"
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 and 1.234
_IGNORE_WEIGHTS = "pass --unweighted to ignore weights"


def _spelling(mark: str, separator: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(({separator}|{_GAP})\d{{3}})+"
    return rf"^[+-]?({grouped}|\d*)({mark}\d*)?([eE][+-]?\d+)?$"


_WITH_POINT, _WITH_COMMA = _spelling(r"\.", ","), _spelling(",", r"\.")


class WeightParser:
    """Reads one file's weights, learning from them which sign is its decimal mark.

    `1,5` and `1.234,5` show a decimal comma, `1.5` and `1,234.5` a point. `1,234` and `1.234` show
    nothing, so they follow the others. Failing that they follow the mark that the build settled
    on, if its table had the same delimiter, and otherwise the custom for the delimiter.
    """

    def __init__(
        self,
        options: ReadOptions,
        delimiter: str | None = None,
        learns: bool = True,
        marks_numbers: bool = False,
    ) -> None:
        self._marks_numbers = marks_numbers  # as `InputLog` has it
        self._stated = options.decimal
        self._delimiter, self._semicolons = delimiter, delimiter == ";"
        settled = options.settled or Reading()
        self._settled = settled.decimal
        self._is_like_settled = bool(settled.decimal) and settled.delimiter in (None, delimiter)
        self._negatives_close = settled.reverse_weight is not None
        self._has_fractions = False
        self._learns = learns and not options.decimal
        self._seen_comma = options.decimal == "comma"
        self._seen_point = options.decimal == "point"

    def __call__(self, fields: Fields, faults: Faults) -> Distances:
        weights = self.closing(self._numbers(fields, faults))
        check_weights(weights, faults, fields.text)
        return weights

    @property
    def reading(self) -> Reading:
        """The decimal mark, once the weights so far have shown it."""
        if self._seen_comma == self._seen_point and (self._seen_comma or not self._has_fractions):
            return Reading()
        return Reading(decimal="comma" if self._seen_comma else "point", delimiter=self._delimiter)

    def closing(self, weights: Distances) -> Distances:
        """If the build had pgRouting's two costs, a negative one closes an edge in a change too."""
        return np.where(weights < 0, np.inf, weights) if self._negatives_close else weights

    def costs(self, fields: Fields, faults: Faults) -> Distances:
        """One direction for `cheaper_direction`. Without a value, it is closed."""
        costs = np.where(fields.ends == fields.starts, CLOSED, self._numbers(fields, faults))
        check_weights(np.maximum(costs, 0), faults, fields.text)
        return costs

    def carried(self, fields: Fields, faults: Faults) -> Distances:
        """For `with_carried`: NaN for an empty field."""
        is_empty = fields.starts == fields.ends
        values = self._numbers(fields, faults)
        faults.add(
            np.isnan(values) & ~is_empty,
            lambda row: f"the carried value {excerpt(fields.text(row))} is not a number",
        )
        return values

    def _numbers(self, fields: Fields, faults: Faults) -> Distances:
        """The values, unchecked, with NaN for what is not a number."""
        if not self._marks_numbers:
            return self._from_text(fields, faults)
        is_stored = fields.data[fields.starts - 1] == ord(" ")
        texts = fields._replace(ends=np.where(is_stored, fields.starts, fields.ends))
        return np.where(is_stored, fields.numbers(), self._from_text(texts, faults))

    def _from_text(self, fields: Fields, faults: Faults) -> Distances:
        plain: Fields | None = fields
        if self._seen_comma:
            plain = None if self._seen_point else fields.with_points()
        elif self._expects_commas and not self._seen_point and ord(".") in fields.data:
            plain = None
        weights = None if plain is None else plain.numbers()
        if weights is None or (np.isnan(weights) & ~faults.bad).any():
            return self._with_separators(fields, faults)
        if not (self._has_fractions or self._seen_comma):
            self._has_fractions = bool((np.floor(top := weights[:_SAMPLE_ROWS]) < top).any())
        return weights

    @property
    def _expects_commas(self) -> bool:
        return self._settled == "comma" if self._is_like_settled else self._semicolons

    def _with_separators(self, fields: Fields, faults: Faults) -> Distances:
        texts = arrow.compute().utf8_trim_whitespace(fields.strings())
        point = arrow.matches(texts, _WITH_POINT) & (self._stated != "comma")
        comma = arrow.matches(texts, _WITH_COMMA) & (self._stated != "point")
        if self._learns:
            self._seen_point |= bool((point & ~comma & ~faults.bad).any())
            self._seen_comma |= bool((comma & ~point & ~faults.bad).any())
        uses_comma = comma & (~point | self._resolve_doubtful(texts, fields, faults))
        weights = np.where(arrow.matches(texts, INFINITY), np.inf, np.nan)
        for rows, separator in ((uses_comma, r"\."), (point & ~uses_comma, ",")):
            chosen = arrow.take(texts, np.flatnonzero(rows))
            plain = arrow.compute().replace_substring_regex(chosen, f"{separator}|{_GAP}", "")
            weights[rows] = Fields.of(arrow.compute().replace_substring(plain, ",", ".")).numbers()
        return weights

    def _resolve_doubtful(self, texts: Array, fields: Fields, faults: Faults) -> Mask:
        """Which weights like `1,234` have a decimal comma. Those left in doubt are faults."""
        doubtful = arrow.matches(texts, _EITHER_WAY)
        if self._seen_comma != self._seen_point:
            return doubtful & self._seen_comma
        with_comma = doubtful & arrow.matches(texts, ",")
        against_custom = doubtful & ~with_comma if self._semicolons else with_comma
        if self._settled and not self._seen_comma:
            follows = doubtful if self._is_like_settled else against_custom
            return np.where(follows, self._settled == "comma", with_comma)
        faults.add(
            doubtful if self._seen_comma else against_custom,
            lambda row: (
                f"the weight {excerpt(fields.text(row))} may have a decimal mark or a thousands "
                "separator; pass --decimal point or --decimal comma"
            ),
        )
        return with_comma


def with_carried(
    edges: LabelledEdges, values: Distances, name: str, faults: Faults, options: ReadOptions
) -> LabelledEdges:
    """Any finite number will do. A closed edge needs none, and nor does a change."""
    name, is_missing = excerpt(name), np.isnan(values)
    is_open = (edges.weights < np.inf) & ~faults.dropped
    if not options.may_lack_carried:
        faults.add(is_missing & is_open, f"the carried value is missing: {name} is empty")
    is_huge = np.abs(values) > MAX_WEIGHT
    faults.add(is_huge & is_open, f"the carried value in {name} is beyond ±{MAX_WEIGHT:g}")
    return edges._replace(carried=np.where(is_huge, np.nan, values))


def cheaper_direction(forward: Distances, backward: Distances, faults: Faults) -> Distances:
    """The weights of pgRouting's two costs, in which a negative one closes that direction."""
    faults.closed = (forward < 0) & (backward < 0)
    weights = np.minimum(*(np.where(costs < 0, np.inf, costs) for costs in (forward, backward)))
    weights[faults.closed] = 0
    check_weights(weights, faults)
    return weights


def check_weights(
    weights: Distances, faults: Faults, text_of: Callable[[int], str] | None = None
) -> None:
    """Add to `faults` the weights that are no length, nor the inf of a closed edge.

    `text_of` gives a weight as written.
    """

    def cause(row: int) -> str:
        weight = float(weights[row])
        return _weight_fault(weight, text_of(row) if text_of else format_distance(weight))

    # As unsigned integers, the bits of whatever is negative or NaN are above those of any length.
    if weights.view(np.uint64).max(initial=0) > np.float64(MAX_WEIGHT).view(np.uint64):
        faults.add(~((weights >= 0) & (weights <= MAX_WEIGHT)) & (weights != np.inf), cause)
        weights += 0.0  # turns -0 into 0


def _weight_fault(weight: float, text: str) -> str:
    """Why `weight`, written as `text`, is refused."""
    if not text:
        return "the weight is missing"
    if weight < 0:
        return f"the weight {excerpt(text)} is negative; {_IGNORE_WEIGHTS}"
    if weight > MAX_WEIGHT:
        return f"the weight {excerpt(text)} is above the limit of {MAX_WEIGHT:g}"
    return (
        f"the weight {excerpt(text)} is not a number; "
        f"choose another column with --weight, or {_IGNORE_WEIGHTS}"
    )
