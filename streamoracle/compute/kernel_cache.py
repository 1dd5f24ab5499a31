"""Numba's disk cache, with changes that reach into its internals.

They apply only to the Numba releases that they are tested with. Any other gets the stock cache,
which is slower to start and no less correct for an installed package.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

_TESTED_RELEASES = {(0, 68)}


def enable_caching(dispatcher: Any) -> None:
    """Raises RuntimeError if there is no folder to write to."""
    if numba.version_info.short in _TESTED_RELEASES:
        dispatcher._cache = _Cache(dispatcher.py_func)
    else:
        dispatcher.enable_caching()


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load machine code without first loading the compiler, which takes 0.4 s and 60 MB."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            try:
                return self._load_overload(signature, context)
            except (ImportError, AttributeError):  # an earlier release's, whose types have moved
                self.flush()

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """Numba notices an edit to a kernel's own file. Notice one to its helpers' files too."""
        files = sorted(set(_helper_files(self._py_func)))
        return *super()._index_key(signature, codegen), *(file.stat().st_mtime for file in files)


def _helper_files(function: Any) -> Iterator[Path]:
    for name in function.__code__.co_names:
        helper = function.__globals__.get(name)
        if isinstance(helper, Dispatcher) and helper.py_func is not function:
            yield Path(helper.py_func.__code__.co_filename)
            yield from _helper_files(helper.py_func)
