"""Numba's disk cache, with a fuller key and a quicker start. Both reach into its internals."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from functools import cache
from hashlib import sha256
from operator import methodcaller
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.core.types.containers import BaseTuple
from numba.extending import _Intrinsic

_TESTED_RELEASES = {(0, 68)}
_processor = cache(methodcaller("magic_tuple"))  # of a code generator, which is slow to tell


class KernelCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load machine code without first loading the compiler, which takes 0.4 s and 60 MB."""
        if numba.version_info.short not in _TESTED_RELEASES:
            context.refresh()
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            try:
                return self._load_overload(signature, context)
            except (ImportError, AttributeError):  # an earlier release's, whose types have moved
                self.flush()

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """Numba notices an edit to a kernel's own file. Notice all else that it compiles in."""
        parts = _compiled_in([self._py_func, signature], _package(self._py_func), set())
        return signature, _processor(codegen), sha256(b"".join(parts)).digest()


def _compiled_in(values: Iterable[Any], package: str, seen: set[Any]) -> Iterator[bytes]:
    """The constants among `values`, and the files and constants of the code that they lead to."""
    for value in values:
        inner: Iterable[Any] = ()
        if isinstance(value, tuple):
            inner = [type(value), *value]
        elif isinstance(value, BaseTuple):  # the type of an argument
            inner = [getattr(value, "instance_class", None), *value]
        elif isinstance(value, Dispatcher | _Intrinsic):
            inner = [vars(value)["__wrapped__"]]
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
        elif isinstance(value, int | float | str | bytes | np.generic | np.dtype | None):
            yield repr(value).encode()
        elif isinstance(value, type | FunctionType):
            yield value.__qualname__.encode()
            if _package(value) == package and value not in seen:
                seen.add(value)
                yield _file_digest(value.__module__)
                inner = _helpers(value) if isinstance(value, type) else _read_by(value)
        if inner:
            yield from _compiled_in(inner, package, seen)


@cache
def _read_by(function: FunctionType) -> list[Any]:
    """Its defaults, its closure, and the globals and module attributes that its code names."""
    codes, spaces = [function.__code__], [function.__globals__]
    for code in codes:
        codes += (each for each in code.co_consts if isinstance(each, CodeType))
    names = [name for code in codes for name in code.co_names]
    values = [function.__defaults__, *(cell.cell_contents for cell in function.__closure__ or ())]
    for space in spaces:
        for value in (space[name] for name in names if name in space):
            if not isinstance(value, ModuleType):
                values.append(value)
            elif _package(value) == _package(function) and vars(value) not in spaces:
                spaces.append(vars(value))
    return values


@cache
def _helpers(kind: type) -> list[Any]:
    """The inline helpers beside a class, which a kernel may choose by its argument's type."""
    near = [*vars(sys.modules[kind.__module__]).values(), *vars(kind).values()]
    compiled = (each for each in near if isinstance(each, Dispatcher))
    return [each for each in compiled if each.targetoptions.get("forceinline")]


def _package(value: Any) -> str:
    return str(getattr(value, "__module__", value.__name__)).partition(".")[0]


@cache
def _file_digest(module: str) -> bytes:
    return sha256(Path(str(sys.modules[module].__file__)).read_bytes()).digest()
