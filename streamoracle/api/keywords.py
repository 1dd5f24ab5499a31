"""Giving the public functions typed keywords, while each option is declared only once.

A function's arguments are a dataclass that inherits the groups of options that it takes. `takes`
gives the function that class's constructor as its signature, for type checkers and at run time.
"""

from __future__ import annotations

import inspect
import os
import textwrap
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from numbers import Integral
from typing import Any, ParamSpec, TypeVar, get_type_hints

import numpy as np

from streamoracle.api.spelling import kinds_of, naming_keywords
from streamoracle.errors import OptionError
from streamoracle.formats.options import ReadOptions
from streamoracle.request.options import BuildOptions, option_names, unknown_option

Parameters = ParamSpec("Parameters")
Arguments = TypeVar("Arguments")
Returned = TypeVar("Returned")


def _does_not_apply(name: str, _value: object) -> None:
    raise TypeError(f"the option {name!r} does not apply here")


def takes(
    arguments: Callable[Parameters, Arguments],
    on_foreign: Callable[[str, object], None] = _does_not_apply,
) -> Callable[[Callable[[Arguments], Returned]], Callable[Parameters, Returned]]:
    """`on_foreign` gets each option that belongs to other jobs. It may raise, or ignore it."""

    def decorate(function: Callable[[Arguments], Returned]) -> Callable[Parameters, Returned]:
        known = option_names(arguments)

        @wraps(function)
        @naming_keywords()
        def public(*positional: Parameters.args, **keywords: Parameters.kwargs) -> Returned:
            for name in sorted(keywords.keys() - known):
                if name not in option_names(BuildOptions):
                    raise unknown_option(name, known)
                on_foreign(name, keywords.pop(name))
            signature.bind(*positional, **keywords)  # its errors do not name the private class
            for name, value in keywords.items():
                _check_type(name, value, kinds_of(types[name]))
            return function(arguments(*positional, **keywords))

        types, parameters = get_type_hints(arguments), inspect.signature(arguments).parameters
        hints = {name: types[name] for name in parameters} | {
            "return": get_type_hints(function)["return"]
        }
        signature = inspect.Signature(
            [parameter.replace(annotation=hints[name]) for name, parameter in parameters.items()],
            return_annotation=hints["return"],
        )
        public.__signature__ = signature  # type: ignore[attr-defined]
        public.__annotations__ = hints
        public.__doc__ = _with_parameters(inspect.getdoc(function) or "", signature, arguments)
        return public

    return decorate


def _check_type(name: str, value: object, kinds: set[Any]) -> None:
    """Of switches and text. A number's own check of its range also refuses what is no number."""
    wanted = kinds - {type(None)}
    if wanted == {bool}:
        if not (value is None or (isinstance(value, Integral | np.bool_) and value in (0, 1))):
            raise OptionError(f"{name} must be True or False, not {value!r}")
    elif isinstance(value, bool) and object not in wanted:
        raise OptionError(f"{name} takes a value, not True or False")
    elif wanted <= {str, os.PathLike} and not isinstance(value, str | os.PathLike | None):
        raise OptionError(f"{name} must be text, not {value!r}")


def options_of(arguments: Any, *more_groups: type) -> dict[str, Any]:
    """The shared options among a function's arguments, as the command line would pass them."""
    shared = option_names(BuildOptions, ReadOptions, *more_groups)
    return {f.name: getattr(arguments, f.name) for f in fields(arguments) if f.name in shared}


def _with_parameters(docstring: str, signature: inspect.Signature, arguments: Any) -> str:
    """Insert each parameter's description before the docstring's `Returns:`."""
    described = get_type_hints(arguments, include_extras=True)
    lines = [
        textwrap.fill(
            f"{name}: {described[name].__metadata__[0]}",
            width=96,
            initial_indent=" " * 4,
            subsequent_indent=" " * 8,
        )
        for name in signature.parameters
    ]
    return docstring.replace("Returns:", "\n".join(["Args:", *lines, "", "Returns:"]))
