import numpy as np
import pytest

from streamoracle.engines.simulation.clique.network import MESSAGE_WORDS, Clique
from streamoracle.engines.simulation.common.records import Records
from streamoracle.engines.simulation.common.trace import Round
from streamoracle.errors import LimitError


def messages(senders, words=1):
    return Records(np.array(senders), text=np.ones((len(senders), words)))


def test_every_ordered_pair_may_speak_in_every_round():
    clique = Clique(5)
    receivers, senders = np.nonzero(1 - np.eye(5))
    for _ in range(2):
        assert (clique.exchange("all", messages(senders, 2), receivers).machine == receivers).all()
    assert clique.trace.rounds[1] == Round(2, "", "all", 20, 40, 4, 4, 0)


def test_a_second_message_for_a_pair_fails():
    with pytest.raises(LimitError, match=r"node 3, in round 1 \(greed.* node 1 a second message"):
        Clique(5).exchange("greed", messages([3, 2, 4, 3]), np.array([1, 1, 1, 1]))


def test_a_long_message_fails():
    with pytest.raises(LimitError, match=r"node 2, in round 1 \(greed.* a message of 7 words"):
        Clique(5).exchange("greed", messages([2], MESSAGE_WORDS + 1), np.array([1]))
