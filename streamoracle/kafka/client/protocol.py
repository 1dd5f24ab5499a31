"""Requests that aiokafka lacks: two that know topics by id, and one about leader epochs.

An id tells a topic from another of the same name. Version 10 of the metadata request also tells a
new leader from a deposed one, and what the user is allowed to do. Brokers older than Kafka 2.8 are
asked in aiokafka's versions, and say none of this.
"""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from io import BytesIO
from typing import Any

from aiokafka.protocol.admin import DeleteTopicsRequest_v1
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest_v4
from aiokafka.protocol.types import (
    Array,
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Int64,
    Schema,
    String,
    TaggedFields,
)

_TEXT = CompactString("utf-8")
_TAGS = ("tags", TaggedFields)


class _TopicId:
    """Sixteen bytes, spelled as Kafka's tools print them. All zeros stand for no id."""

    @staticmethod
    def encode(value: str | None) -> bytes:
        return base64.urlsafe_b64decode(f"{value}==") if value else bytes(16)

    @staticmethod
    def decode(data: BytesIO) -> str | None:
        value = data.read(16)
        return base64.urlsafe_b64encode(value).decode().rstrip("=") if any(value) else None


class _MetadataResponse10(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    _PARTITIONS = CompactArray(
        ("error_code", Int16),
        ("partition", Int32),
        ("leader", Int32),
        ("leader_epoch", Int32),
        ("replicas", CompactArray(Int32)),
        ("isr", CompactArray(Int32)),
        ("offline_replicas", CompactArray(Int32)),
        _TAGS,
    )
    _TOPICS = CompactArray(
        ("error_code", Int16),
        ("topic", _TEXT),
        ("id", _TopicId),
        ("is_internal", Boolean),
        ("partitions", _PARTITIONS),
        ("operations", Int32),
        _TAGS,
    )
    _BROKERS = CompactArray(
        ("node_id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", _BROKERS),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", _TOPICS),
        ("cluster_operations", Int32),
        _TAGS,
    )


class _MetadataRequest10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION = 3, 10, True
    RESPONSE_TYPE = _MetadataResponse10
    SCHEMA = Schema(
        ("topics", CompactArray(("id", _TopicId), ("name", _TEXT), _TAGS)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_operations", Boolean),
        ("include_topic_operations", Boolean),
        _TAGS,
    )


class MetadataRequest(Request[MetadataRequest_v4 | _MetadataRequest10]):  # type: ignore[misc]
    """For the named topics, or for all. It never makes a broker create one."""

    API_KEY = 3

    def __init__(self, names: Sequence[str] | None, with_operations: bool = False) -> None:
        self._names, self._with_operations = names, with_operations

    def build(self, version: Any) -> Any:
        if version is MetadataRequest_v4:
            return version(self._names, False)
        topics: Any = None if self._names is None else [(None, name, {}) for name in self._names]
        return version(topics, False, False, self._with_operations, {})


class _DeleteTopicsResponse6(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 20, 6
    _TOPICS = CompactArray(
        ("topic", _TEXT), ("id", _TopicId), ("error_code", Int16), ("error_message", _TEXT), _TAGS
    )
    SCHEMA = Schema(("throttle_time_ms", Int32), ("topic_error_codes", _TOPICS), _TAGS)


class _DeleteTopicsRequest6(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION = 20, 6, True
    RESPONSE_TYPE = _DeleteTopicsResponse6
    SCHEMA = Schema(
        ("topics", CompactArray(("name", _TEXT), ("id", _TopicId), _TAGS)),
        ("timeout_ms", Int32),
        _TAGS,
    )


class DeleteTopicsRequest(Request[DeleteTopicsRequest_v1 | _DeleteTopicsRequest6]):  # type: ignore[misc]
    """By id where there is one, so that it cannot strike a later topic of the same name."""

    API_KEY = 20

    def __init__(self, ids: Mapping[str, str | None], timeout_ms: int) -> None:
        self._ids, self._timeout_ms = ids, timeout_ms

    def build(self, version: Any) -> Any:
        if version is DeleteTopicsRequest_v1:
            return version(list(self._ids), self._timeout_ms)
        topics: Any = [(None if known else name, known, {}) for name, known in self._ids.items()]
        return version(topics, self._timeout_ms, {})


class _EpochEndResponse2(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 23, 2
    _PARTITIONS = Array(
        ("error_code", Int16), ("partition", Int32), ("leader_epoch", Int32), ("end_offset", Int64)
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("topics", Array(("topic", String("utf-8")), ("partitions", _PARTITIONS))),
    )


class _EpochEndRequest2(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION = 23, 2
    RESPONSE_TYPE = _EpochEndResponse2
    _PARTITIONS = Array(("partition", Int32), ("current_epoch", Int32), ("leader_epoch", Int32))
    SCHEMA = Schema(("topics", Array(("topic", String("utf-8")), ("partitions", _PARTITIONS))))


class EpochEndRequest(Request[_EpochEndRequest2]):  # type: ignore[misc]
    """Kafka's OffsetForLeaderEpoch: where the records of the leaders up to `epoch` end."""

    API_KEY = 23

    def __init__(self, name: str, partition: int, current_epoch: int, epoch: int) -> None:
        self._topics = [(name, [(partition, current_epoch, epoch)])]

    def build(self, version: Any) -> Any:
        return version(self._topics)
