"""Which faults are waited out, whichever client reports them."""

import aiokafka.errors
import kafka.errors
import pytest

from streamoracle.kafka.client import faults


def test_what_kafka_python_would_repeat_is_repeated():
    """Its table is the newer. Those left out answer requests that we never send."""
    never_sent = {51, 70, 71, 80, 83, 84, 88, 103, 106, 122, 123}
    retriable = {code for code, error in kafka.errors.kafka_errors.items() if error.retriable}
    assert 89 in retriable  # throttling, which aiokafka does not know
    for code in retriable - never_sent:
        with pytest.raises(faults.TransientError):
            faults.check(code, needs="nothing")


@pytest.mark.parametrize("errors", [aiokafka.errors, kafka.errors], ids=["aiokafka", "kafka"])
def test_a_time_out_passes_and_a_refusal_does_not(errors):
    assert faults.is_passing(errors.KafkaTimeoutError())
    assert faults.is_passing(errors.KafkaConnectionError())
    assert not faults.is_passing(errors.TopicAuthorizationFailedError())
    assert not faults.is_passing(errors.MessageSizeTooLargeError())
