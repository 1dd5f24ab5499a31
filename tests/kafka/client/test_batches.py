from aiokafka.record.memory_records import MemoryRecords
from hypothesis import given
from hypothesis import strategies as st

from streamoracle.kafka.client.batches import Producer, encode_batch

some_bytes = st.binary(max_size=20) | st.sampled_from([b"x" * 64, b"y" * 70_000])
headers = st.lists(st.tuples(st.text(max_size=5), some_bytes), max_size=3)
records = st.tuples(st.none() | some_bytes, st.none() | some_bytes, headers)


@given(st.lists(records, min_size=1, max_size=70))
def test_aiokafka_reads_a_batch_as_it_was_written(written):
    batch = MemoryRecords(encode_batch(written, Producer(2**40, 3, 17))).next_batch()
    assert batch.validate_crc()
    assert (batch.producer_id, batch.producer_epoch, batch.base_sequence) == (2**40, 3, 17)
    read = [(each.offset, (each.key, each.value, each.headers)) for each in batch]
    assert read == list(enumerate(written))
