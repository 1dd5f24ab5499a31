"""The values of decoded fields, a list for each role, as checked columns."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from streamoracle.edges.batch import Distances, LabelColumn
from streamoracle.formats import arrow
from streamoracle.formats.display import excerpt
from streamoracle.formats.faults import Faults
from streamoracle.formats.frames import labels_of
from streamoracle.formats.records.json_values import decimal_of, is_scaled
from streamoracle.formats.text.rows import Fields
from streamoracle.formats.text.weights import CLOSED, cheaper_direction, check_weights

_AVRO_TYPES = {"int", "long", "float", "double", "string"}
_BASE64_NUMBER = re.compile(
    r"[A-Za-f][A-Za-z\d+/]([A-Za-z\d+/]{4})*(==|[A-Za-z\d+/]=)|A[A-Za-z\d+/]{3}"
)


class BothWays(NamedTuple):
    """pgRouting's two costs, in place of a weight."""

    forward: Any
    backward: Any


def label_column(values: Sequence[Any], role: str, faults: Faults) -> LabelColumn:
    if not {bool, dict}.isdisjoint(map(type, values)):
        values, causes = list(values), {}
        for row, value in enumerate(values):
            try:
                values[row] = _label(value, role)
            except ValueError as error:
                values[row], causes[row] = None, str(error)
        faults.add_each(causes)
    return labels_of(values, role, faults)


def weight_column(values: Sequence[Any], faults: Faults) -> Distances:
    if {int, float}.issuperset(map(type, values)):
        with suppress(OverflowError):
            weights = np.array(values, np.float64)
            check_weights(weights, faults)
            return weights
    if BothWays not in map(type, values):
        return text_weights(_texts(values), faults)
    has_both = np.array([type(value) is BothWays for value in values])
    pairs = [value if type(value) is BothWays else (value, value) for value in values]
    forward, backward = (
        _texts([CLOSED if cost is None else cost for cost in costs]).numbers()
        for costs in zip(*pairs, strict=True)
    )
    check_weights(np.where(has_both, 0, forward), faults)
    return cheaper_direction(forward, backward, faults)


def text_weights(texts: Fields, faults: Faults) -> Distances:
    weights = texts.numbers()
    is_base64 = np.isnan(weights)
    for row in np.flatnonzero(is_base64).tolist():
        is_base64[row] = bool(_BASE64_NUMBER.fullmatch(texts.text(row)))
    faults.add(
        is_base64,
        lambda row: (
            f"the weight {excerpt(texts.text(row))} looks like a Kafka Connect decimal, whose "
            "scale is in a schema that the record lacks; give the converter schemas.enable=true "
            "or decimal.format=NUMERIC"
        ),
    )
    check_weights(weights, faults, texts.text)
    return weights


def _unwrapped(value: Any) -> Any:
    """Avro's JSON names the branch of a union, as in `{"double": 2.5}`."""
    is_union = type(value) is dict and len(value) == 1 and value.keys() <= _AVRO_TYPES
    return next(iter(value.values())) if is_union else value


def _label(value: Any, role: str) -> Any:
    value = _unwrapped(value)
    if isinstance(value, bool):
        raise ValueError(f"the {role} is {json.dumps(value)}, which is not a label")
    if is_scaled(value):
        return decimal_of(value["value"], value["scale"])
    if isinstance(value, dict):
        raise ValueError(
            f"the {role} {excerpt(value)} is not a label; "
            f"name one of its fields, as in --{role} FIELD.{next(iter(value), 'id')}"
        )
    return value


def _texts(weights: Sequence[Any]) -> Fields:
    return Fields.of(arrow.from_bytes([_text(each).encode(errors="replace") for each in weights]))


def _text(weight: Any) -> str:
    weight = _unwrapped(weight)
    if is_scaled(weight):
        with suppress(ValueError):
            weight = decimal_of(weight["value"], weight["scale"])
    return "" if weight is None else str(weight)
