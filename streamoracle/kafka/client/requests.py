"""Blocking requests to one cluster, safe from any thread, on an event loop of their own.

This is the one place where requests are repeated. One that fails for a passing reason is tried
again, with fresh metadata, for `OUTAGE_SECONDS`, for as long as `outlast` has asked or, if
`patient`, for ever.
"""

from __future__ import annotations

import asyncio
import math
import threading
import time
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import CancelledError, Future
from copy import copy
from typing import Any, Self, TypeVar, cast

from aiokafka.errors import KafkaError

from streamoracle.errors import BrokerError
from streamoracle.kafka.client import faults
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.cluster import Cluster
from streamoracle.kafka.client.login import check_reachable

Result = TypeVar("Result")

_FIRST_PAUSE_SECONDS = 0.02
_LONGEST_PAUSE_SECONDS = 0.5
_QUIET_SECONDS = 10.0  # a shorter wait gets no notice
_CLOSE_SECONDS = 2.0


class Requests:
    """A cluster that cannot be reached at the start is an error, however `patient`."""

    retries = 0  # by all connections of this process

    def __init__(self, address: Address, on_notice: Callable[[str], None], patient: bool) -> None:
        self.address, self.cluster = address, Cluster(address)
        self._on_notice = on_notice
        self._least_patience = math.inf if patient else 0.0
        self._noticed_at: dict[str, float] = {}
        self._is_closed, self._closing = False, threading.Lock()
        self._loop = asyncio.new_event_loop()
        # Requests that nobody waits for any more may fail unseen.
        self._loop.set_exception_handler(lambda loop, context: None)
        self._thread = threading.Thread(target=self._loop.run_forever, name="kafka", daemon=True)
        self._thread.start()
        try:
            self.result(self._submit(check_reachable(address)))
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Requests that other threads are waiting for fail."""
        with self._closing:
            was_closed, self._is_closed = self._is_closed, True
        if not was_closed:
            asyncio.run_coroutine_threadsafe(self._cancel_all(), self._loop).result()
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def outlast(self, seconds: float) -> None:
        """From now on, wait at least so long for the cluster to come back."""
        self._least_patience = max(self._least_patience, seconds)

    def request(self, attempt: Callable[[], Awaitable[Result]], doing: str) -> Result:
        """The result of `attempt`, awaited on the loop. `doing` completes "while ..." in errors."""
        return self.result(self.begin(attempt, doing))

    def begin(self, attempt: Callable[[], Awaitable[Result]], doing: str) -> Future[Result]:
        """Start a request, for `result` to wait for."""
        return self._submit(self._persist(attempt, doing))

    def result(self, future: Future[Result]) -> Result:
        try:
            if isinstance(future.exception(), BrokerError):
                # Raising the future's own would make a cycle, which keeps callers' locals alive.
                raise copy(cast(BrokerError, future.exception()))
            return future.result()
        except CancelledError:
            raise self._closed() from None
        finally:
            future.cancel()  # after Ctrl-C, the request must not go on

    def notice(self, subject: str, text: str, again_after: float = math.inf) -> None:
        """Tell the user, unless they were told of this subject in the last so many seconds."""
        now = time.monotonic()
        if subject not in self._noticed_at or now - self._noticed_at[subject] > again_after:
            self._noticed_at[subject] = now
            self._on_notice(text)

    async def _persist(self, attempt: Callable[[], Awaitable[Result]], doing: str) -> Result:
        patience = max(faults.OUTAGE_SECONDS, self._least_patience)
        waited, pause, cause = 0.0, _FIRST_PAUSE_SECONDS, "no answer"
        while waited < patience:
            started, allowed = time.monotonic(), min(faults.REQUEST_SECONDS, patience - waited)
            try:
                async with asyncio.timeout(allowed):
                    return await attempt()
            except faults.RefusedError as error:
                raise faults.refusal(error, doing) from None
            except (faults.TransientError, KafkaError, OSError) as error:
                if not faults.is_passing(error):
                    raise faults.refusal(error, doing) from error
                cause = faults.cause_of(error) or cause
            Requests.retries += 1
            self.cluster.forget()
            await asyncio.sleep(pause)
            # Time for which this process was itself paused is not held against the cluster.
            waited += min(time.monotonic() - started, allowed + pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            if _QUIET_SECONDS < waited < patience:
                text = f"waiting for Kafka while {doing}: {cause}"
                self.notice("outage", text, again_after=faults.OUTAGE_SECONDS)
        raise faults.outage(self.address, doing, cause, patience)

    def _submit(self, coroutine: Coroutine[Any, Any, Result]) -> Future[Result]:
        with self._closing:
            if not self._is_closed:
                return asyncio.run_coroutine_threadsafe(coroutine, self._loop)
        coroutine.close()
        raise self._closed()

    def _closed(self) -> BrokerError:
        return BrokerError(f"the connection to {self.address.cluster} is closed")

    async def _cancel_all(self) -> None:
        if others := asyncio.all_tasks() - {asyncio.current_task()}:
            self.cluster.close()
            for task in others:
                task.cancel()
            await asyncio.wait(others, timeout=_CLOSE_SECONDS)
        self.cluster.close()
