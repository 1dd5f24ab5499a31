"""What the user should hear about a surveyed graph, wherever its edges came from."""

from __future__ import annotations

from collections.abc import Iterator

from streamoracle.edges.survey import Survey
from streamoracle.formats.display import counted
from streamoracle.formats.options import ReadOptions


def direction_sign(survey: Survey, options: ReadOptions, stated: str | None) -> str | None:
    """Why the graph seems directed, unless the user has chosen. `stated` is the reader's sign."""
    if options.directed is not None or survey.is_symmetric:
        return None
    return stated or survey.direction_sign


def direction_notice(sign: str) -> str:
    return (
        f"direction was ignored, though the input has {sign}: pass --directed to follow it, "
        "or --undirected if every edge goes both ways"
    )


def survey_notices(survey: Survey, sign: str | None) -> Iterator[str]:
    if survey.closed:
        yield f"took {counted(survey.closed, 'edge')} of infinite weight as closed"
    if sign:
        yield direction_notice(sign)
