"""Checking an oracle's answers against the edges it was built from."""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import MISSING, Edges
from streamoracle.errors import InputError
from streamoracle.index.snapshot import Snapshot
from streamoracle.queries.dijkstra import ExactGraph
from streamoracle.queries.verify import Verification, verify
from streamoracle.request.request import Request
from streamoracle.sources.source import Source


def verify_oracle(file: Snapshot, source: Source, request: Request, sources: int) -> Verification:
    """Unlike a build, this holds the graph's distinct edges in memory, for SciPy."""
    survey = source.survey
    labels = survey.labels.take(np.arange(survey.vertices))
    numbers = file.names.find_known(labels)
    if numbers.max() == MISSING:
        raise InputError(
            f"{file.name} was built from other edges: "
            f"it has no vertex {survey.labels[int(numbers.argmax())]!r}"
        )
    if survey.fingerprint != file.description.fingerprint:
        doubt = "were they read with the same options?"
        if file.description.updates:
            doubt = "it has been updated since, and has each pair once"
        request.observer.notice(
            f"these {survey.edges:,} edges are not the {file.description.edges:,} that {file.name} "
            f"was built from; {doubt}"
        )
    request.observer.begin("loading the graph", survey.edges)
    batches = (Edges(numbers[u], numbers[v], weights) for u, v, weights in source.replay())
    graph = ExactGraph(len(file.names), batches, survey.directed)
    request.observer.begin("exact distances")
    return verify(file, graph, sources, request.options.seed)
