"""What all methods need of the oracle that a build starts from, and the id of the new one."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np

from streamoracle.edges.batch import MISSING, Vertices
from streamoracle.edges.survey import Survey
from streamoracle.errors import InputError
from streamoracle.request.request import Request
from streamoracle.sources.source import Source
from streamoracle.store.description import Description


def earlier_numbers(source: Source, request: Request) -> Vertices | None:
    """The new number of each of the earlier oracle's vertices, in the same order as before.

    None if there is no earlier oracle, or a changelog has changed its edges. Any other input that
    does not extend them is refused.
    """
    if request.earlier is None:
        return None
    file, survey = request.earlier, source.survey
    cause = f"it must begin with the same {file.description.edges:,} edges"
    if source.is_changelog:
        cause = "it never holds that oracle's edges, so it is not the whole changelog"
    if source.extends(file.description):
        labels = file.names
        numbers = survey.labels.find_known(labels.take(np.arange(len(labels))))
        if numbers.max() != MISSING:
            return numbers
        cause = f"vertex {labels[int(numbers.argmax())]!r} is gone"
    if not source.continues(file.description):
        raise InputError(
            f"the input does not extend the stream that {file.name} was built from: {cause}. "
            "If it holds only changes, apply them with `streamoracle update ORACLE FILE -o NEW`; "
            "only if it is the whole graph, build without --from"
        )
    request.observer.inform("edges have been changed or deleted: building from nothing")
    return None


def oracle_id(survey: Survey, identity: dict[str, Any], description: Description) -> str:
    """The same for builds of the same tables from the same graph."""
    certified = description.stretch_bound is not None
    content = f"{survey.fingerprint} {identity} {certified} {description.entries}"
    if description.id:  # the method's own part
        content += f" {description.id}"
    if description.near_edges:
        content += f" {description.near_edges}"
    if description.extras_id:
        content += f" extras {description.extras_id}"
    if len(lone := survey.keys[survey.degrees == 0]):  # vertices that the fingerprint may lack
        content += f" alone {lone.sum()}"
    return hashlib.sha256(content.encode()).hexdigest()[:16]
