"""Writing records exactly once and in order, through any change of leader.

A broker recognises a repeated batch by its producer id and sequence number. It may forget an id,
as when it restarts after that producer's records were deleted, and then refuses the next batch.
So each writer has an id of its own, which is replaced when it is refused, and after a write whose
outcome is unknown.
"""

from __future__ import annotations

from collections.abc import Sequence

from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import InitProducerIdRequest

from streamoracle.kafka.client import faults
from streamoracle.kafka.client.batches import Fields, Producer, encode_batch
from streamoracle.kafka.client.requests import Requests

_ALL_REPLICAS = -1
_TOO_LARGE = (10, 18)
_PRODUCER_FORGOTTEN = (45, 47, 59)


class PartitionWriter:
    """For one thread at a time."""

    def __init__(self, requests: Requests, name: str, partition: int) -> None:
        self._requests, self._name, self._partition = requests, name, partition
        self._needs = f"Write on the topic {name}"
        self._producer: Producer | None = None

    def write(self, batch: Sequence[Fields]) -> int:
        """The offset of the first record, once all replicas in sync have the batch."""
        producer, self._producer = self._producer, None

        async def attempt() -> tuple[int, Producer]:
            nonlocal producer
            producer = producer or await self._new_producer()
            data = encode_batch(batch, producer)
            topics = [(self._name, [(self._partition, data)])]
            request = ProduceRequest(None, _ALL_REPLICAS, faults.BROKER_MILLISECONDS, topics)
            response = await self._requests.cluster.to_leader(self._name, self._partition, request)
            _, code, offset, *_ = response.topics[0][1][0]
            if code in _PRODUCER_FORGOTTEN:
                producer = None
                raise faults.TransientError("the broker has forgotten this producer")
            if code in _TOO_LARGE:
                raise faults.RefusedError(f"{len(data):,} bytes are over its max.message.bytes")
            faults.check(code, self._needs)
            return offset, producer._replace(sequence=(producer.sequence + len(batch)) % 2**31)

        offset, self._producer = self._requests.request(attempt, f"writing to {self._name}")
        return offset

    async def _new_producer(self) -> Producer:
        response = await self._requests.cluster.to_controller(InitProducerIdRequest(None, 0))
        faults.check(response.error_code, self._needs)
        return Producer(response.producer_id, response.producer_epoch)
