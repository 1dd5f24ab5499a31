"""Options in messages. They are written as flags, and a Python caller reads them as keywords."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from streamoracle.errors import StreamOracleError

is_command_line = ContextVar("is_command_line", default=False)

_QUOTED = r"`[^`]*`|(?<!\w)'[^']*'"  # a command, or a piece of the input
_NUMBER = r"\d+(?:\.\d+)?(?![\w:]|\.\d)"
_FLAG = re.compile(
    rf"{_QUOTED}|(?<![\w/-])(?P<flag>-k\b|--[a-z]+(?:-[a-z]+)*)"
    rf"(?: (?P<value>{_NUMBER}|'[^']*'|\w+(?:[-=.:]\w+)*))?"
)
_OTHER_NAMES = {"from": "from_oracle", "undirected": "no_directed"}


def as_keywords(message: str) -> str:
    """`pass --exact or -k 2` becomes `pass exact=True or k=2`."""
    return _FLAG.sub(_keyword, message)


@contextmanager
def naming_keywords() -> Iterator[None]:
    """Around a public function."""
    try:
        yield
    except StreamOracleError as error:
        if len(error.args) == 1 and not is_command_line.get():
            error.args = (as_keywords(str(error)),)
        raise


def _keyword(match: re.Match[str]) -> str:
    name = (match["flag"] or "").lstrip("-").replace("-", "_")
    name, value = _OTHER_NAMES.get(name, name), match["value"] or ""
    if (kinds := option_kinds().get(keyword := name.removeprefix("no_"))) is None:
        return match[0]
    if bool in kinds:
        return f"{keyword}={keyword == name} {value}".rstrip()
    if value.startswith("'") or re.fullmatch(_NUMBER, value):
        return f"{keyword}={value}"
    if value in kinds or re.search(r"[\d=]", value):
        return f"{keyword}={value!r}"
    return f"{keyword}= {value}".rstrip()


@cache
def option_kinds() -> dict[str, set[Any]]:
    """The types and the named values that each option may have."""
    from streamoracle.formats.options import FORMATS, ReadOptions
    from streamoracle.request.mpc_options import MpcOptions
    from streamoracle.request.options import BuildOptions

    groups = (BuildOptions, ReadOptions, MpcOptions)
    kinds = {name: kinds_of(hint) for each in groups for name, hint in get_type_hints(each).items()}
    return kinds | {"format": set(FORMATS), "hops": {int}}


def kinds_of(hint: Any) -> set[Any]:
    """The members of a union, and the values of a literal."""
    if get_origin(hint) in (Union, UnionType, Literal):
        return set().union(*map(kinds_of, get_args(hint)))
    return {get_origin(hint) or hint}
