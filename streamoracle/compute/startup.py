"""Settings for a process that is ours alone, to be made before the heavy imports."""

from __future__ import annotations

import atexit
import gc
import os


def tune_process() -> None:
    # Nothing here does linear algebra, and starting the library's threads slows every command.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for garbage among the libraries' objects, while they load and at exit, takes 0.2 s.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
