"""--label-by: vertices named by an attribute, in the formats whose edges go by id."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from streamoracle.edges.batch import LabelColumn, LabelledEdges
from streamoracle.formats import arrow
from streamoracle.formats.display import excerpt
from streamoracle.formats.frames import SAMPLE_ROWS
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.readers.objects import declare_vertices


class NodeLabels:
    """Takes in the nodes. Without --label-by, it only notes if the first ones have other names."""

    def __init__(self, log: InputLog, usual: str = "id") -> None:
        self._log, self._asked = log, log.options.label_by
        log.findings.has_node_attributes = True
        self.description = f"vertices by {excerpt(self._asked) if self._asked else usual}"
        self.wanted = {self._asked.casefold()} if self._asked else {"label", "name"}
        self._ids: dict[str, str] = {}  # by label
        self._seen, self._note = 0, ""
        self._known = [arrow.as_text(arrow.from_bytes([]))] * 2  # the ids and labels as columns

    def add(self, node: object, attributes: Mapping[str, Any]) -> None:
        """Its coordinates, if it has any, go to the log."""
        label = self._look_at(node, attributes) if self._asked or self._seen < SAMPLE_ROWS else ""
        self._log.findings.node_points.add(label if self._asked else node, attributes)

    def _look_at(self, node: object, attributes: Mapping[str, Any]) -> str:
        found = (each for each in attributes.items() if each[0].casefold() in self.wanted)
        name, label = next(((name, str(value)) for name, value in found if value != ""), ("", ""))
        other = self._ids.setdefault(label, str(node))
        if self._asked and not name:
            raise self._log.error(f"node {excerpt(node)} has no {excerpt(self._asked)} to go by")
        if self._asked and other != str(node):
            twins = f"nodes {excerpt(other)} and {excerpt(node)}"
            raise self._log.error(f"{twins} are both {excerpt(label)}; --label-by would join them")
        self._seen += 1
        if name and label != str(node) and not (self._asked or self._note):
            self._note = (
                f"vertices go by id, but node {excerpt(node)} has the {name} {excerpt(label)}; "
                f"pass --label-by {name} to use those"
            )
        return label

    def renamed(self, batches: Iterator[LabelledEdges]) -> Iterator[LabelledEdges]:
        for batch in batches:
            if self._asked:
                ends = self._labels(batch.sources), self._labels(batch.targets)
                declared = None if batch.declared is None else self._labels(batch.declared)
                batch = batch._replace(sources=ends[0], targets=ends[1], declared=declared)
            yield batch
        if self._note and 2 * len(self._ids) > self._seen:  # else they hardly tell nodes apart
            self._log.notice(self._note)

    def _labels(self, ids: LabelColumn) -> LabelColumn:
        if len(self._ids) != len(self._known[0]):
            both = (list(self._ids.values()), list(self._ids))
            self._known = [
                arrow.as_text(declare_vertices(each, self._log).declared) for each in both
            ]
        places = arrow.compute().index_in(ids := arrow.as_text(ids), self._known[0])
        if places.null_count:
            node = excerpt(ids.filter(places.is_null())[0])
            raise self._log.error(f"--label-by needs node {node} to be listed before the edges")
        return self._known[1].take(places)
