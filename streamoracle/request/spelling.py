"""Options in messages. They are written as flags, and a Python caller reads them as keywords."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, get_type_hints

from streamoracle.errors import StreamOracleError
from streamoracle.options import kinds_of
from streamoracle.paths import as_list

is_command_line = ContextVar("is_command_line", default=False)

_callers_words: ContextVar[tuple[str, ...]] = ContextVar("callers_words", default=())

_QUOTED = r"`[^`]*`|(?<!\w)'[^']*'|\"[^\"]*\""  # a command, or a piece of the input
_NUMBER = r"\d+(?:\.\d+)?(?![\w:]|\.\d)"
_FLAG = (
    r"(?<![\w/-])(?P<flag>-k\b|--[a-z]+(?:-[a-z]+)*)"
    rf"(?: (?P<value>{_NUMBER}|'[^']*'|\w+(?:[-=.:]\w+)*))?"
)
_MOST_WORDS = 1000  # of a list that may be one of paths
_OTHER_NAMES = {"from": "from_oracle", "undirected": "no_directed"}


def as_keywords(message: str) -> str:
    """Turn `pass --exact or -k 2` into `pass exact=True or k=2`.

    Quotations stay as they are. So do the caller's own words, such as a path, with the name of any
    file below that path.
    """
    words = sorted(_callers_words.get(), key=len, reverse=True)
    verbatim = [rf"(?<![\w-]){re.escape(word)}(?:/[^,:]*)?(?![\w-])" for word in words]
    return re.sub("|".join([*verbatim, _QUOTED, _FLAG]), _keyword, message)


@contextmanager
def naming_keywords(arguments: Iterable[object]) -> Iterator[None]:
    """Spell the options in messages as keywords, during a public function's call."""
    items = (item for each in arguments for item in as_list(each)[:_MOST_WORDS])
    words = (os.fsdecode(item) for item in items if isinstance(item, str | os.PathLike))
    token = _callers_words.set(tuple(filter(None, words)))
    try:
        yield
    except StreamOracleError as error:
        if len(error.args) == 1 and not is_command_line.get():
            error.args = (as_keywords(str(error)),)
        raise
    finally:
        _callers_words.reset(token)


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
def option_kinds() -> dict[str, list[Any]]:
    """The types and the named values that each option may have."""
    from streamoracle.formats.options import FORMATS, ReadOptions
    from streamoracle.request.mpc_options import MpcOptions
    from streamoracle.request.options import BuildOptions, HopsOption

    groups = (BuildOptions, ReadOptions, MpcOptions, HopsOption)
    kinds = {name: kinds_of(hint) for each in groups for name, hint in get_type_hints(each).items()}
    return kinds | {"format": list(FORMATS)}
