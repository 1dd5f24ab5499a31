"""Filling a topic with edges."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import chain, islice

from streamoracle.controller.observer import Observer
from streamoracle.edges.batch import LabelledEdges
from streamoracle.engines.kafka.stream.encoders import Encoder, JsonEncoder, Packer, keyed_records
from streamoracle.engines.kafka.stream.sender import Sender
from streamoracle.errors import InputError, OptionError
from streamoracle.formats.display import counted
from streamoracle.formats.ids import two_sided
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.changelog import Changelog
from streamoracle.formats.records.changes import VERTEX
from streamoracle.kafka.client import permissions, topics
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.connection import Connection

_JSON_RUN = 256  # consecutive JSON records go to one partition, so that they share a batch


def produce(
    address: Address,
    batches: Iterable[LabelledEdges],
    partitions: int | None = None,
    records: str | None = None,
    observer: Observer | None = None,
    *,
    changelog: Changelog | None = None,
    options: ReadOptions | None = None,
) -> int:
    """Send `batches`, then what reading them has put in `changelog`.

    `records` is "packed" or "json". Returns the number of edges, once all are acknowledged.
    """
    observer, options = observer or Observer(), options or ReadOptions()
    observer.begin("sending")
    remaining = iter(batches)
    first = list(islice(remaining, 1))  # before the topic is made, so that a wrong file leaves none
    has_changes = changelog is not None and changelog.rows > 0
    if not (first or has_changes):
        raise InputError("there are no edges to send")
    if has_changes and records == "packed":
        raise OptionError("a changelog needs a key for each edge, so it cannot be --records packed")
    with Connection(address, observer.notice) as connection:
        count, compacts = _prepare_topic(connection, partitions, has_changes, observer.notice)
        if compacts and (records == "packed" or options.changelog is False):
            raise OptionError(
                f"the topic {address.topic} is compacted and needs a key for each edge: "
                "leave out --records packed and --no-changelog"
            )
        was_empty = all(start == stop for start, stop in connection.spans(address.topic).values())
        encoder: Encoder
        if (keyed := compacts or has_changes) or records == "json":
            encoder = JsonEncoder(keyed=keyed, directed=bool(options.directed))
        else:
            encoder = Packer(count, connection.record_bytes(address.topic), bool(options.directed))
        with Sender(connection, count, _JSON_RUN if records == "json" else 1) as sender:
            sent = _send(chain(first, remaining), encoder, sender, observer)
            if changelog is not None and changelog.rows:  # a later input may have begun it
                sent += _send_changes(changelog, sender, observer, options)
                if not was_empty and (open_ways := changelog.ways_left_open()):
                    observer.notice(open_ways)
                if not compacts:
                    observer.notice(f"{address.topic} is not compacted: read it with --changelog")
            sender.finish()
    return sent


def is_compacted(address: Address, notice: Callable[[str], None]) -> bool:
    """Whether the topic exists, and keeps only the last record of each key."""
    with Connection(address, notice) as connection:
        permissions.require(connection, {address.topic: [permissions.WRITE]})
        exists = connection.partition_count(address.topic) > 0
        return exists and "compact" in connection.settings(address.topic).get("cleanup.policy", "")


def _send(
    batches: Iterable[LabelledEdges], encoder: Encoder, sender: Sender, observer: Observer
) -> int:
    sent = 0
    try:
        for batch in batches:
            sender.send(encoder.edges(batch))
            sent += len(batch.weights)
            observer.advance(len(batch.weights))
    except InputError as error:
        sender.finish()
        raise InputError(f"{error} ({sent:,} earlier edges are now in the topic)") from error
    for records in encoder.lone_vertices():
        sender.send(records)
    return sent


def _send_changes(
    changelog: Changelog, sender: Sender, observer: Observer, options: ReadOptions
) -> int:
    """Each edge's last change, which is all that compaction would keep."""
    kept = deletions = 0
    changelog.is_whole = False
    for changes, _ in changelog.latest():
        edges = two_sided(changes.edges) if options.bipartite else changes.edges
        sender.send(keyed_records(changes._replace(edges=edges), bool(options.directed)))
        deletions += int((changes.kinds > VERTEX).sum())
        kept += len(changes.kinds)
        observer.advance(len(changes.kinds))
    rows = changelog.rows - changelog.repeated
    if rows == changelog.table_rows and rows > kept and not options.key:
        replaced = counted(rows - kept, "arc" if options.directed else "row")
        observer.notice(
            f"{replaced} gave way to a later one with the same ends. If they are parallel edges, "
            "add a column of ids named edge_id, or name the columns that tell them apart with --key"
        )
    if deletions:
        observer.inform(f"deleted edges are sent as {counted(deletions, 'tombstone')}")
    if changelog.truncations:
        observer.notice("a truncation in the input deletes no edge that the topic already has")
    return changelog.edges


def _prepare_topic(
    connection: Connection, partitions: int | None, compacted: bool, notice: Callable[[str], None]
) -> tuple[int, bool]:
    """Create the topic if it is absent. Returns its partition count, and if it is compacted."""
    name = connection.address.topic
    permissions.require(connection, {name: [permissions.WRITE]})
    topic = topics.topic("edges", name, partitions or 1)
    if compacted:
        topic = topic._replace(config={**topic.config, "cleanup.policy": "compact"})
    found = connection.create_if_absent(topic)
    if partitions not in (None, count := len(found[name].leaders)):
        notice(f"the topic {name} exists and keeps its partition count of {count}")
    settings = connection.settings(name)
    policy = settings.get("cleanup.policy", topic.config["cleanup.policy"])
    for limit in ("retention.ms", "retention.bytes") if "delete" in policy else ():
        if settings.get(limit, "-1") != "-1":
            notice(f"the topic {name} has {limit}={settings[limit]}: Kafka will delete old edges")
    return count, "compact" in policy
