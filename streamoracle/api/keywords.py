"""Giving the public functions typed keywords, while each option is declared only once.

A function's arguments are a dataclass that inherits the groups of options that it takes. `takes`
gives the function that class's constructor as its signature, for type checkers and at run time.
"""

from __future__ import annotations

import inspect
import os
import textwrap
from collections.abc import Callable
from functools import wraps
from numbers import Integral
from typing import Any, ParamSpec, TypeVar, get_type_hints

import numpy as np

from streamoracle.errors import OptionError
from streamoracle.formats.options import ReadOptions
from streamoracle.options import help_and_flag, kinds_of, option_names
from streamoracle.request.options import BuildOptions, unknown_option
from streamoracle.request.spelling import naming_keywords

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
        def public(*positional: Parameters.args, **keywords: Parameters.kwargs) -> Returned:
            with naming_keywords([*positional, *keywords.values()]):
                for name in sorted(keywords.keys() - known):
                    if name not in option_names(BuildOptions):
                        raise unknown_option(name, known)
                    on_foreign(name, keywords.pop(name))
                signature.bind(*positional, **keywords)  # its errors do not name the private class
                for name, value in keywords.items():
                    _check_type(name, value, set(kinds_of(types[name])))
                given = arguments(*positional, **keywords)
                object.__setattr__(given, "_stated", keywords.keys())
                return function(given)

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


def _check_type(name: str, value: object, wanted: set[Any]) -> None:
    """Check switches and text. The check of a number's range also refuses what is no number."""
    if wanted == {bool}:
        if not (value is None or (isinstance(value, Integral | np.bool_) and value in (0, 1))):
            raise OptionError(f"{name} must be True or False, not {value!r}")
    elif isinstance(value, bool) and object not in wanted:
        raise OptionError(f"{name} takes a value, not True or False")
    elif wanted <= {str, os.PathLike} and not isinstance(value, str | os.PathLike | None):
        raise OptionError(f"{name} must be text, not {value!r}")


def options_of(arguments: Any, *more_groups: type) -> dict[str, Any]:
    """The shared options that the caller gave, as the command line would pass them."""
    shared = option_names(BuildOptions, ReadOptions, *more_groups)
    return {name: getattr(arguments, name) for name in shared & arguments._stated}


def _describe(annotation: Any) -> str:
    text, details = help_and_flag(annotation)
    return f"{text} By default: {details.default}." if details.default else text


def _with_parameters(docstring: str, signature: inspect.Signature, arguments: Any) -> str:
    """Insert each parameter's description before the docstring's `Returns:`."""
    described = get_type_hints(arguments, include_extras=True)
    lines = [
        textwrap.fill(
            f"{name}: {_describe(described[name])}",
            width=96,
            initial_indent=" " * 4,
            subsequent_indent=" " * 8,
        )
        for name in signature.parameters
    ]
    return docstring.replace("Returns:", "\n".join(["Args:", *lines, "", "Returns:"]))
