"""The options of a sweep."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from streamoracle.errors import OptionError
from streamoracle.options import Flag
from streamoracle.request.options import RunOptions

Value = TypeVar("Value")


@dataclass(frozen=True, kw_only=True)
class SweepOptions(RunOptions):
    family: Annotated[
        str | Sequence[str] | None,
        "Kinds of graph, as for generate.",
        Flag("KIND", "path, or random if the result needs a dense graph"),
    ] = None
    vertices: Annotated[
        int | Sequence[int] | None,
        "The sizes of the graphs.",
        Flag("N,N", "five sizes, doubling up to 4096, to 1024 if dense, or to the whole graph"),
    ] = None
    edges_per_vertex: Annotated[
        float | None,
        "How dense the generated graphs are.",
        Flag("D", "as for generate, or n^(1/k) log n if dense"),
    ] = None
    seeds: Annotated[int, "Run each size with so many seeds.", Flag("N", least=1)] = 3
    k: Annotated[int | Sequence[int] | None, "Levels of the oracle.", Flag("K,K", "3")] = None
    gamma: Annotated[
        float | Sequence[float] | None,
        "A machine has constant*n^gamma words.",
        Flag("G,G", "0.5"),
    ] = None
    constant: Annotated[float | None, "The factor in a machine's size.", Flag("C", "32")] = None
    epsilon: Annotated[float, "The error that every method is allowed, above 0."] = 0.1


def listed(name: str, given: Any, convert: Callable[[str], Value]) -> list[Value]:
    """The distinct values of an option that takes one, several, or text with commas."""
    if given is None:
        return []
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    values = []
    for word in (word.strip() for each in several for word in str(each).split(",")):
        try:
            values.append(convert(word))
        except ValueError:
            kind = "whole numbers" if convert is int else "numbers"
            raise OptionError(f"{name} must be {kind}, not {word!r}") from None
    return list(dict.fromkeys(values))
