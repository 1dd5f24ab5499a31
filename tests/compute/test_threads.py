import threading

import pytest

from streamoracle.compute.threads import in_parallel, map_ahead


@pytest.mark.parametrize("spread", [in_parallel, map_ahead])
def test_an_interrupt_does_not_wait_for_a_thread_that_is_held_up(spread):
    started, released, finished = (threading.Event() for _ in range(3))

    def work(item):
        if item == "interrupted":
            started.wait()
            raise KeyboardInterrupt
        started.set()
        released.wait(30)
        finished.set()

    with pytest.raises(KeyboardInterrupt):
        list(spread(work, ["interrupted", "held up"], threads=2))
    assert not finished.is_set()
    released.set()
