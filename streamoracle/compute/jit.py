"""The one way kernels are compiled: cached on disk, free of the GIL, never with fastmath.

Kernels are serial. Callers spread them over threads with `compute.threads`, which keeps Numba's
threading layer (slow to compile, unsafe to enter from two threads) out of the process.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import overload

from streamoracle.compute.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, nogil: bool = True) -> Function:
    """Compile `function` on its first call. It must not allocate: callers pass its arrays in.

    Reference counting is off. It would otherwise cost an atomic operation for each array each
    time that a named tuple is handed to a helper, in the innermost loops.
    """
    compiler = numba.njit(nogil=nogil, no_cfunc_wrapper=True, error_model="numpy", _nrt=False)
    dispatcher = compiler(function)
    with suppress(RuntimeError):  # neither the installation nor the user's cache folder is writable
        dispatcher._cache = KernelCache(function)
    return dispatcher


def brief_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL, because handing it over would take longer than its work."""
    return kernel(function, nogil=False)


def inline(function: Function) -> Function:
    """A helper that only kernels call, which the compiler folds into them."""
    return numba.njit(_nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)(
        function
    )


def inline_view(function: Function) -> Function:
    """An `inline` helper that returns a slice, which Numba allows only if it pastes the code in."""
    return numba.njit(_nrt=False, inline="always")(function)


def helper_of_class(name: str) -> Callable[..., Any]:
    """For kernels: calls the `inline` static method `name` of its first argument's named tuple."""

    def call(*arguments: Any) -> Any:
        return getattr(arguments[0], name)(*arguments)

    def choose(*arguments: Any) -> Any:
        helper = getattr(arguments[0].instance_class, name)
        return lambda *arguments: helper(*arguments)

    overload(call, jit_options={"_nrt": False, "forceinline": True}, strict=False)(choose)
    return call


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self._pending = [announce]

    def on_start(self, _: object) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def on_first_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel has to be compiled rather than loaded from the cache."""
    with event.install_listener("numba:compile", _FirstCompilation(announce)):
        yield
