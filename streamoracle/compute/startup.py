"""Settings for a process that is ours alone, to be made before the heavy imports."""

from __future__ import annotations

import atexit
import gc
import os
from collections.abc import Callable


def run_tuned(main: Callable[[], object]) -> None:
    # Nothing here does linear algebra, and starting the library's threads slows every command.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for garbage among the libraries' objects, while they load and at exit, takes 0.2 s.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)

    def call() -> None:
        main()

    # CPython keeps frames in chunks of 16 KiB, and maps and unmaps one whenever a call crosses the
    # end of the last: up to 16,000 times in our imports. One large frame makes a chunk for all.
    call.__code__ = call.__code__.replace(co_stacksize=1 << 16)
    call()
