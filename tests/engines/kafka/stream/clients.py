"""Another program's topic, made and filled with confluent-kafka."""

from confluent_kafka import Producer
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewTopic,
)

from tests.engines.kafka.helpers import PATIENCE
from tests.formats.records.helpers import encoded

COMPACTED = {"cleanup.policy": "compact"}
EAGERLY_COMPACTED = COMPACTED | {"segment.ms": "1", "min.cleanable.dirty.ratio": "0"}


class Client:
    def __init__(self, servers, name):
        self.name = name
        self._admin = AdminClient({"bootstrap.servers": servers})
        self._producer = Producer({"bootstrap.servers": servers, "enable.idempotence": True})

    def close(self):
        """Or they would go on reconnecting for as long as the tests run."""
        self._producer.close()
        del self._producer, self._admin

    def create(self, settings=None, partitions=1):
        topic = NewTopic(self.name, partitions, config=settings or {})
        self._admin.create_topics([topic])[self.name].result()

    def send(self, records, **how):
        """Each record is a key and a value."""
        errors = []
        for key, value in records:
            report = lambda error, _: errors.append(error)  # noqa: E731
            self._producer.produce(
                self.name, encoded(value), encoded(key), on_delivery=report, **how
            )
        assert self._producer.flush(PATIENCE) == 0
        assert not any(errors)

    def alter(self, settings):
        self._alter(ConfigResource.Type.TOPIC, self.name, settings)

    def hasten_the_cleaner(self):
        """It sleeps for 15 s between rounds by default."""
        self._alter(ConfigResource.Type.BROKER, "1", {"log.cleaner.backoff.ms": "50"})

    def _alter(self, kind, name, settings):
        entries = [
            ConfigEntry(key, value, incremental_operation=AlterConfigOpType.SET)
            for key, value in settings.items()
        ]
        resource = ConfigResource(kind, name, incremental_configs=entries)
        self._admin.incremental_alter_configs([resource])[resource].result()
