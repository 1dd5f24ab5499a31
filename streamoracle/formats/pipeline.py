"""Running the stages of reading side by side. Each stage still sees its batches in order."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def ahead(batches: Iterator[Result]) -> Iterator[Result]:
    """The same batches, each parsed on another thread while the caller works on the one before.

    The thread is a daemon, not an executor's: it may be waiting on a pipe when the caller leaves.
    """
    results: queue.SimpleQueue[Result | BaseException | None] = queue.SimpleQueue()
    wants_more: queue.SimpleQueue[bool] = queue.SimpleQueue()

    def work() -> None:
        try:
            for batch in batches:
                results.put(batch)
                if not wants_more.get():
                    return
            results.put(None)
        except BaseException as error:
            results.put(error)

    threading.Thread(target=work, name="streamoracle-reader", daemon=True).start()
    try:
        while (result := results.get()) is not None:
            if isinstance(result, BaseException):
                raise result
            wants_more.put(True)
            yield result
    finally:
        wants_more.put(False)


def map_behind(function: Callable[[Item], Result], items: Iterator[Item]) -> Iterator[Result]:
    """`function` of each item, worked out on another thread while the caller makes the next."""
    with ThreadPoolExecutor(1, "streamoracle-converter") as worker:
        pending: Future[Result] | None = None
        for item in items:
            results = [pending.result()] if pending else []
            pending = worker.submit(function, item)
            yield from results
        if pending:
            yield pending.result()
