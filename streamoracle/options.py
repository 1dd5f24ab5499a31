"""How an option is defined, and the options that jobs and questions share.

An option is a field of a dataclass, annotated with its help and perhaps with a `Flag`. The public
functions' keywords and docstrings and the commands' flags are all made from that one definition.
Modules of options do not postpone their annotations, so that no command has to evaluate them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from streamoracle.compute.threads import available_threads
from streamoracle.errors import OptionError
from streamoracle.paths import FilePath


class Flag(NamedTuple):
    """What the command line needs to know of an option, beside its type and its help."""

    metavar: str | None = None
    default: str | None = None  # in words, if the job chooses it
    choices: tuple[str, ...] = ()  # if the type does not list them
    least: int | None = None
    negation: str | None = None  # of a switch that is not spelled --no-NAME


@dataclass(frozen=True, kw_only=True)
class ThreadOption:
    threads: Annotated[int | None, "How many cores to use.", Flag("N", "all", least=1)] = None

    @property
    def cores(self) -> int:
        return self.threads or available_threads()


@dataclass(frozen=True, kw_only=True)
class KafkaOptions:
    kafka_config: Annotated[
        FilePath | None, "Kafka client properties, for TLS and SASL.", Flag("FILE")
    ] = None


def help_and_flag(annotation: Any) -> tuple[str, Flag]:
    text, *rest = annotation.__metadata__
    return text, rest[0] if rest else Flag()


def help_of(group: Any, name: str) -> str:
    return next(help_and_flag(each.type)[0] for each in fields(group) if each.name == name)


def kinds_of(hint: Any) -> list[Any]:
    """List the members of a union and the values of a literal, but not None."""
    if get_origin(hint) in (Union, UnionType, Literal):
        return [kind for each in get_args(hint) for kind in kinds_of(each)]
    return [] if hint is NoneType else [get_origin(hint) or hint]


def stated(given: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the options that are None, which stands for the default."""
    return {name: value for name, value in given.items() if value is not None}


def flag(name: str) -> str:
    """Spell an option as the command line does."""
    return f"-{name}" if len(name) == 1 else "--" + name.removesuffix("_oracle").replace("_", "-")


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise OptionError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def option_names(*groups: Any) -> set[str]:
    return {field.name for group in groups for field in fields(group)}
