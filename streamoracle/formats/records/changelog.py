"""The edges that a series of changes leaves, worked out on disk.

Within a partition the last change to an identity wins. If one identity turns up in several
partitions, as after their number was raised, the latest of their last changes wins, by timestamp.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts, Distances, LabelledEdges
from streamoracle.edges.hashing import mix
from streamoracle.edges.numbering import label_keys
from streamoracle.errors import InputError
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Mask, to_numpy
from streamoracle.formats.infer.ways import ONLY
from streamoracle.formats.records import by_ends, oddities
from streamoracle.formats.records.changes import DELETE, EDGE, ORIGIN, TRUNCATE, Changes, ways_of
from streamoracle.formats.records.corrections import Uncorrected
from streamoracle.formats.records.oddities import Oddities
from streamoracle.formats.records.parallels import Parallels
from streamoracle.formats.records.spill import (
    RecordBatch,
    SpillingStore,
    are_greatest,
    filtered,
    greatest,
    numbers_of,
    with_column,
)

_FEWEST_TO_COMPACT = 1 << 16  # rows
_SEVERAL_SPELLINGS = 2**32 - 1  # in place of the hash of one

Truncations = dict[tuple[int, int], tuple[int, int, int]]  # when, by partition and table
Watcher = Callable[[Changes, Counts, Counts], None]  # of changes, their sequence and timestamps


class Places(NamedTuple):
    """Where each row's record is in its topic. A file is one partition, without timestamps."""

    partitions: Counts
    offsets: Counts
    timestamps: Counts


class Digest(NamedTuple):
    """What is left of a run of changes once those that it replaces itself are dropped."""

    changes: int  # before any were dropped
    groups: list[bytes]  # of rows, in Arrow's stream format
    truncations: Truncations
    has_text_labels: bool


class Changelog:
    def __init__(self, watcher: Watcher | None = None) -> None:
        self.watcher = watcher
        self.is_whole = True  # and not changes to edges that are elsewhere
        self.rows = 0  # added so far
        self.table_rows = 0  # of those, the ones that came from tables
        self.repeated = 0  # and the ones that were added again, to set parallel edges
        self.parallels: Parallels | None = None  # of the latest tables, if they have ids
        self.edges = 0  # that the last run through `latest` yielded
        self.uncorrected = Uncorrected()  # of files; a topic's parser keeps its own
        self._oddities = Oddities()  # that the last run through `latest` found
        self._store = SpillingStore(last_in_each_partition)
        self._stored = self._needed = 0  # rows in the store, and how many of those still count
        self.truncations: Truncations = {}
        self._has_text_labels = False

    def close(self) -> None:
        self._store.close()
        self.forget_ids()

    def keep_ids(self, rows: Changes) -> None:
        """Keep aside rows that have just been added by their ends. These have ids as identities."""
        self.parallels = self.parallels or Parallels()
        self.parallels.add(rows)

    def forget_ids(self) -> None:
        """Rows without ids have followed, which set their whole pairs."""
        if self.parallels is not None:
            self.parallels.close()
            self.parallels = None

    def set_parallels(self, *, bipartite: bool, directed: bool | None) -> None:
        """At the end of a table: give each pair all its rows that have different ids."""
        for edges in self.parallels.shared() if self.parallels else ():
            rows = Changes.of_graph(edges).by_ends(bipartite=bipartite, directed=directed)
            assert rows.identities is not None
            numbers = to_numpy(rows.identities.dictionary_encode().indices).astype(np.int64)
            rows = rows._replace(records=numbers).take(np.argsort(numbers, kind="stable"))
            self.add(rows, np.ones(len(numbers), np.bool_))
            self.repeated += len(numbers)

    def add(
        self, changes: Changes, by_record_key: Mask | None = None, places: Places | None = None
    ) -> None:
        """Take the next changes. Where `by_record_key`, a record's rows are replaced together."""
        if not (count := len(changes.records)):
            return
        is_keyed = np.zeros(count, np.bool_) if by_record_key is None else by_record_key
        first_rows = np.searchsorted(changes.records, changes.records)
        sequence = self.rows + np.where(is_keyed, first_rows, np.arange(count))
        places = places or Places(0 * sequence, sequence, 0 * sequence)
        if self.watcher:
            self.watcher(changes, sequence, places.timestamps)
        self.rows += count
        self._stored += count
        origins = np.zeros(count, ORIGIN) if changes.origins is None else changes.origins
        for row in np.flatnonzero(changes.kinds == TRUNCATE).tolist():
            where = int(places.partitions[row]), int(origins["table"][row])
            position = int(origins["position"][row])
            self.truncations[where] = int(sequence[row]), int(places.timestamps[row]), position
        sources, targets, weights = changes.edges[:3]
        self._has_text_labels |= not all(isinstance(end, np.ndarray) for end in (sources, targets))
        assert changes.identities is not None
        identities = changes.identities.view(pa.large_binary())
        ways = ways_of(changes.edges)
        numbers = {
            "hash": mix(label_keys(changes.identities)).astype(np.uint32),
            "sequence": sequence,
            "partition": places.partitions.astype(np.int32),
            "offset": places.offsets,  # once reduced: since which the identity has had an edge
            "timestamp": places.timestamps,
            "kind": changes.kinds,
            "unmatched": ((changes.kinds == DELETE) | origins["is_update"]).view(np.int8),
            **{name: origins[name] for name in ("table", "position", "spelling")},
            "weight": weights,
            "way": ways,
            "first_id": origins["row_id"],
            "last_id": origins["row_id"],
            "names_rows": origins["names_rows"].astype(np.int8),
            "displaced": np.full(count, np.inf),
        }
        columns = {name: arrow.from_numpy(column) for name, column in numbers.items()}
        columns |= {"source": arrow.as_text(sources), "target": arrow.as_text(targets)}
        columns["identity"] = identities
        self._store.add(rows := pa.record_batch(list(columns.values()), list(columns)))
        if (is_one_way := (ways & ONLY > 0) & ~is_keyed).any():
            self._store.add(by_ends.ways_back(filtered(rows, is_one_way)))

    def digest(self) -> Digest:
        """Give up the changes so far, for another changelog to `absorb`."""
        groups = [b"".join([rows.schema.serialize(), rows.serialize()]) for rows in self.drain()]
        return Digest(self.rows, groups, self.truncations, self._has_text_labels)

    def absorb(self, later: Digest) -> None:
        """Like `add` of the changes behind a digest, but no watcher sees them."""
        for group in later.groups:
            rows = pa.ipc.open_stream(group).read_next_batch()
            self._store.add_reduced(
                with_column(rows, "sequence", self.rows + to_numpy(rows["sequence"]))
            )
            self._stored += len(rows)
        for where, (sequence, timestamp, position) in later.truncations.items():
            self.truncations[where] = self.rows + sequence, timestamp, position
        self.rows += later.changes
        self._has_text_labels |= later.has_text_labels

    def drain(self) -> Iterator[RecordBatch]:
        """Give up the rows so far, in groups for `latest`."""
        earlier, self._store, self._stored = self._store, SpillingStore(last_in_each_partition), 0
        yield from earlier.groups()
        earlier.close()

    def latest(
        self, groups: Iterable[RecordBatch] | None = None
    ) -> Iterator[tuple[Changes, Places]]:
        """The last change to each identity, deletions included, a bounded group at a time."""
        if self._stored > max(2 * self._needed, _FEWEST_TO_COMPACT) and self._needed:
            self._compact()
        self.edges, self._needed, self._oddities = 0, 0, Oddities()
        for rows in self._store.groups() if groups is None else groups:
            self._needed += len(rows)
            rows = self._judged(self._after_truncations(rows))
            sources, targets = (
                rows[end] if self._has_text_labels else to_numpy(rows[end].cast(pa.int64()))
                for end in ("source", "target")
            )
            weights, ways = to_numpy(rows["weight"]), to_numpy(rows["way"])
            edges = LabelledEdges(sources, targets, weights, ways=ways)
            kinds, identities = to_numpy(rows["kind"]), rows["identity"].view(pa.large_string())
            self.edges += int((kinds == EDGE).sum())
            places = Places(
                *(to_numpy(rows[name]) for name in ("partition", "offset", "timestamp"))
            )
            yield Changes(to_numpy(rows["sequence"]), kinds, edges, identities), places
        if oddities.CLASH in self._oddities and not self.truncations:  # which frees the ends
            raise InputError(self._oddities.message(oddities.CLASH))
        if self.is_whole and oddities.MOVED in self._oddities:
            raise InputError(self._oddities.message(oddities.MOVED))

    def graph(self, stops: Counts) -> Iterator[LabelledEdges]:
        """The present edges. First those that date from before their partition's stop."""
        for wants_earlier in (True, False) if stops.any() else (False,):
            for changes, places in self.latest():
                is_earlier = places.offsets < stops[places.partitions]
                yield changes.take(np.flatnonzero(is_earlier == wants_earlier)).graph()

    def stop_after(self, edges: int) -> Counts:
        """For files: the stop before which lie so many of the present edges."""
        if edges <= 0:
            return np.zeros(1, np.int64)
        since = [at.offsets[_are_open(c.kinds, c.edges.weights)] for c, at in self.latest()]
        return np.sort(np.concatenate([[-1], *since]))[: edges + 1][-1:] + 1

    def notices(self) -> list[str]:
        """What the last run through `latest` showed."""
        return list(map(self._oddities.message, sorted(self._oddities)))

    def ways_left_open(self) -> str | None:
        """If that run met one-way rows whose way back may be among the edges that are elsewhere."""
        is_found = oddities.WAY_BACK in self._oddities
        return self._oddities.message(oddities.WAY_BACK) if is_found else None

    def _compact(self) -> None:
        """Keep the file in proportion to the graph, however long a topic is followed."""
        for rows in self.drain():
            self._store.add(rows)
            self._stored += len(rows)

    def _after_truncations(self, rows: RecordBatch) -> RecordBatch:
        for (partition, table), (sequence, timestamp, position) in self.truncations.items():
            rows = filtered(rows, to_numpy(rows["kind"]) != TRUNCATE)
            times, positions = to_numpy(rows["timestamp"]), to_numpy(rows["position"])
            is_here, tables = to_numpy(rows["partition"]) == partition, to_numpy(rows["table"])
            is_later = np.where(is_here, to_numpy(rows["sequence"]) > sequence, times > timestamp)
            is_tied = ~is_here & (times == timestamp)
            is_kept = is_later | ((tables != table) & (tables != 0) & (table != 0))
            if position:  # the database's own order decides a tie
                is_kept |= is_tied & (positions > position)
                is_tied &= np.isin(positions, (0, position))
            self._oddities.add(oddities.TIED, rows["identity"], is_tied & ~is_kept)
            rows = filtered(rows, is_kept)
        return rows

    def _judged(self, rows: RecordBatch) -> RecordBatch:
        """The latest of each identity's rows in all partitions. What is odd about them is noted."""
        is_no_way = to_numpy(rows["way"]) == by_ends.NO_WAY
        if not self.is_whole:
            self._oddities.add(oddities.WAY_BACK, rows["identity"], is_no_way)
        rows = filtered(rows, ~is_no_way)
        is_latest, spellings = _are_latest_of_all_partitions(rows), to_numpy(rows["spelling"])
        is_unmatched, is_keyed = is_latest & (to_numpy(rows["unmatched"]) > 0), spellings > 0
        is_deletion = to_numpy(rows["kind"]) == DELETE
        for oddity, found in (
            (oddities.UNMATCHED, is_unmatched & is_deletion & ~is_keyed),
            (oddities.TOMBSTONE, is_unmatched & is_deletion & is_keyed),
            (oddities.MOVED, is_unmatched & ~is_deletion),
            (oddities.CLASH, by_ends.are_in_doubt(rows)),
            (oddities.SPLIT, ~is_latest & is_keyed),
            (oddities.RESPELLED, is_latest & (spellings == _SEVERAL_SPELLINGS)),
        ):
            self._oddities.add(oddity, rows["identity"], found)
        return filtered(rows, is_latest)


def last_in_each_partition(rows: RecordBatch) -> RecordBatch:
    if (to_numpy(rows["way"]) == by_ends.NO_WAY).any():
        rows = by_ends.with_ways_closed(rows, _groups(rows, numbers_of(rows, "identity")))
    identities = numbers_of(rows, "identity")
    is_matched = np.bincount(identities, to_numpy(rows["unmatched"]) == 0) > 0
    rows = with_column(rows, "unmatched", (~is_matched[identities]).view(np.int8))
    if (spellings := to_numpy(rows["spelling"])).any():
        differs = (spellings > 0) & ~are_greatest(identities, spellings)
        spellings[(np.bincount(identities, differs) > 0)[identities]] = _SEVERAL_SPELLINGS
        rows = with_column(rows, "spelling", spellings)
    groups = _groups(rows, identities)
    sequence, offsets = to_numpy(rows["sequence"]), to_numpy(rows["offset"])
    if not (is_last := are_greatest(groups, sequence)).all():
        if to_numpy(rows["last_id"]).any():
            rows = by_ends.with_displaced(rows, groups)
        is_open = _are_open(to_numpy(rows["kind"]), to_numpy(rows["weight"]))
        is_kept = is_last | (sequence > greatest(groups, np.where(is_open, -1, sequence)))
        rows = with_column(
            rows, "offset", -greatest(groups, -np.where(is_kept, offsets, offsets.max()))
        )
    return filtered(rows, is_last)


def _groups(rows: RecordBatch, identities: Counts) -> Counts:
    """A number for each identity in each partition."""
    if are_greatest(identities, partitions := to_numpy(rows["partition"])).all():
        return identities
    return np.unique(identities << 32 | partitions, return_inverse=True)[1]


def _are_latest_of_all_partitions(rows: RecordBatch) -> Mask:
    if np.any((partitions := to_numpy(rows["partition"])) != partitions[:1]):
        identities = numbers_of(rows, "identity")
        is_latest = are_greatest(identities, to_numpy(rows["timestamp"]))
        return are_greatest(identities, np.where(is_latest, partitions, -1))
    return np.ones(len(rows), np.bool_)


def _are_open(kinds: NDArray[np.int8], weights: Distances) -> Mask:
    return (kinds == EDGE) & (weights < np.inf)
