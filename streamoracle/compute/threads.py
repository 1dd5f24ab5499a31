"""Spreading GIL-free kernels over threads."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

Item = TypeVar("Item")
Result = TypeVar("Result")


def available_threads() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def split(count: int, parts: int, at_least: int = 1) -> list[slice]:
    """Cut `range(count)` into at most `parts` even slices, of `at_least` items if there are two."""
    parts = max(1, min(parts, count // at_least))
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def in_parallel(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> list[Result]:
    """`function` of each item, in order."""
    items = list(items)
    if threads <= 1 or len(items) <= 1:
        return [function(item) for item in items]
    with _pool(min(threads, len(items))) as pool:
        return list(pool.map(function, items))


def map_ahead(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """Lazily, `function` of each item in order, with at most `threads` results made in advance."""
    if threads <= 1:
        yield from map(function, items)
        return
    remaining = iter(items)
    with _pool(threads) as pool:
        pending: deque[Future[Result]] = deque(
            pool.submit(function, item) for item in islice(remaining, threads)
        )
        while pending:
            result = pending.popleft().result()
            pending.extend(pool.submit(function, item) for item in islice(remaining, 1))
            yield result


@contextmanager
def _pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    """Ctrl-C does not wait for the threads: they may be waiting for a broker that is away."""
    from concurrent.futures import ThreadPoolExecutor  # which a single query can start without

    pool, is_interrupted = ThreadPoolExecutor(threads), False
    try:
        yield pool
    except KeyboardInterrupt:
        is_interrupted = True
        raise
    finally:
        pool.shutdown(wait=not is_interrupted, cancel_futures=True)
