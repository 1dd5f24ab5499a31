"""A saved hopset: a plain `source,target,weight` table that proves where it came from.

A shortcut that is too short would silently break every guarantee, so the file is sealed. A comment
or an extra row would trip other readers, and a second file would get lost. But the edges are
undirected, so each row has a spare bit: which end comes first. That is a hash of the row's labels
and of one of three claims, chosen by the labels too:

- one row in eight attests the format version;
- one in eight the version and the fingerprint of the graph;
- the rest those, and a digest of all the rows with their weights.

A false claim turns about half of its rows around, and which kind of row is wrong tells the cause.
Copying, renaming, compressing and sorting keep the seal. It guards against mistakes, not forgery.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from streamoracle.controller.controller import Controller
from streamoracle.edges.batch import MISSING, Edges, LabelledEdges
from streamoracle.edges.hashing import mix, ranks
from streamoracle.edges.survey import Survey
from streamoracle.errors import InputError
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.reader import EdgeReader
from streamoracle.paths import FilePath
from streamoracle.plans.sssp import from_each_plan
from streamoracle.tables.links import in_order
from streamoracle.tables.phase import Phase

VERSION = 1
CHECKING = "hopset check"  # the ledger's name for it

_VERSION_ROW, _GRAPH_ROW, _KINDS_OF_ROW = 0, 1, 8
_LATER_VERSIONS = range(VERSION + 1, VERSION + 16)
_LEAST_ROWS_FOR_CAUSE = 12  # of one kind, before an error names a cause because they all match
_LEAST_ROWS_FOR_SEAL = 64  # a shorter file has too few bits, so its weights are checked as well
_READING = ReadOptions(
    format="csv", source="source", target="target", weight="weight", text_labels=True
)


def sealed(edges: Edges, survey: Survey) -> Edges:
    """The edges in ascending order, each with the end first that the seal calls for."""
    edges = in_order(edges)
    turned = _Rows(edges, survey).descending(VERSION) != (edges.sources > edges.targets)
    return Edges(
        np.where(turned, edges.targets, edges.sources),
        np.where(turned, edges.sources, edges.targets),
        edges.weights,
    )


def load_hopset(path: FilePath, controller: Controller, survey: Survey) -> Edges:
    """The hopset in `path`, unless it was made from other edges or has been changed."""
    if not survey.degrees.any():  # only loops: the hopset is empty, and readers refuse that
        return Edges.empty()
    name = os.fspath(path)
    edges = _read(name, survey)
    _check_seal(edges, survey, name)
    if edges.size < _LEAST_ROWS_FOR_SEAL:
        return _check_weights(edges, controller, survey, name)
    return edges


class _Rows:
    def __init__(self, edges: Edges, survey: Survey) -> None:
        first, second = survey.keys[edges.sources], survey.keys[edges.targets]
        self._ends = mix(mix(np.minimum(first, second)) + np.maximum(first, second))
        self._fingerprint = survey.fingerprint
        hashes = mix(self._ends + mix(edges.weights.view(np.uint64)))
        self._digest = hashlib.sha256(np.sort(hashes).astype("<u8").data).hexdigest()
        self.kinds = self._ends % np.uint64(_KINDS_OF_ROW)

    def descending(self, version: int) -> NDArray[np.bool_]:
        """Whether each row must begin with the end that is later in the order of labels."""
        graph = f"hopset of {self._fingerprint}"
        bits = ranks(self._ends, version, f"{graph} with {self._digest}")
        for kind, claim in ((_VERSION_ROW, "hopset"), (_GRAPH_ROW, graph)):
            chosen = self.kinds == kind
            bits[chosen] = ranks(self._ends[chosen], version, claim)
        return bits >> np.uint64(63) == 1


def _read(name: str, survey: Survey) -> Edges:
    parts = []
    for batch in _batches(name):
        sources, targets = map(survey.labels.find_known, (batch.sources, batch.targets))
        if (sources == MISSING).any() or (targets == MISSING).any():
            raise _refusal(name, "it was made from other edges, with vertices that these lack")
        parts.append(Edges(sources, targets, batch.weights + 0.0))
    return Edges.join(parts)


def _batches(name: str) -> Iterator[LabelledEdges]:
    """Rewords the reader's errors, which would seem to be about the graph's input."""
    try:
        yield from EdgeReader([name], _READING)
    except InputError as error:
        raise _refusal(name, f"it is no table of source,target,weight ({error})") from error


def _check_seal(edges: Edges, survey: Survey, name: str) -> None:
    rows, descending = _Rows(edges, survey), edges.sources > edges.targets
    wrong = rows.descending(VERSION) != descending
    if not wrong.any():
        return
    of_version, of_graph = rows.kinds == _VERSION_ROW, rows.kinds == _GRAPH_ROW
    if wrong[of_version].any():
        for version in _LATER_VERSIONS if of_version.sum() >= _LEAST_ROWS_FOR_CAUSE else ():
            if (rows.descending(version) == descending)[of_version].all():
                raise InputError(f"{name} has format version {version}: upgrade streamoracle")
        raise _refusal(name, "`streamoracle hopset` did not write it, or its ends were reordered")
    if wrong[of_graph].any():
        raise _refusal(name, "it was made from other edges, or from these read with other options")
    if of_graph.sum() >= _LEAST_ROWS_FOR_CAUSE:
        raise _refusal(name, "it has been edited: a weight was changed, or a row added or lost")
    raise _refusal(name, "it was made from other edges, or has been edited")


def _check_weights(edges: Edges, controller: Controller, survey: Survey, name: str) -> Edges:
    """The edges, if each is as long as a real path; none of them if the passes run out first."""
    wanted = np.isin(np.arange(survey.vertices), edges.targets)
    plan = from_each_plan(survey.vertices, np.unique(edges.sources), Phase(CHECKING, ()), wanted)
    finished, (found,), _ = controller.run(plan)
    if not finished:
        return Edges.empty()
    distance = dict(zip(zip(found.hubs, found.vertices, strict=True), found.distances, strict=True))
    for source, target, weight in zip(*edges, strict=True):
        if weight * (1 + 1e-9) < distance.get((source, target), np.inf):
            raise _refusal(name, "it was made from other edges, or has been edited")
    return edges


def _refusal(name: str, cause: str) -> InputError:
    return InputError(f"cannot use the hopset {name}: {cause}. Make it again, or use --hopset")
