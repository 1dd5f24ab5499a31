"""Which columns hold the source, the target and the weight. In doubt, the user is asked."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from streamoracle.formats.infer import names
from streamoracle.formats.infer.heading import (
    Columns,
    Heading,
    holds_dates,
    holds_shapes,
    is_numeric,
    named,
)
from streamoracle.formats.infer.weighing import (
    is_ignored,
    is_settled_weight,
    named_weight,
    stand_in,
    unnamed_weight,
)
from streamoracle.formats.input_log import ColumnDoubt
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.words import words


def choose_columns(heading: Heading, options: ReadOptions, usual: Columns | None = None) -> Columns:
    """The user's choices go first, then the settled columns, the `usual` ones, names, positions."""
    if heading.width < 2:
        raise ColumnDoubt(
            "an edge needs two columns, but there is one; if a title comes first, pass --skip-rows"
        )
    if is_settled_weight(options) and not named(heading.names or (), str(options.weight)):
        columns = choose_columns(heading, replace(options, weight=None), usual)
        if columns.weight is not None:
            return columns
    chosen = {role: heading.find(role, column) for role, column in options.columns.items()}
    if len(set(chosen.values())) < len(chosen):
        raise ColumnDoubt("--source, --target and --weight must be different columns")
    chosen = _settled_columns(heading, options, usual, chosen.values()) | chosen
    source, target = chosen.get("source"), chosen.get("target")
    carried = [at for at in [carried_column(heading, options)] if at is not None]
    if source is None or target is None:
        pair = usual[:2] if usual else _endpoints(heading, [*chosen.values(), *carried])
        first = words(heading.names[pair[0]]) if heading.names else ()
        if options.directed and source is target is None and "head" in first:
            raise ColumnDoubt("some tools run arcs from head to tail, and some back; pass --source")
        spare = [column for column in pair if column not in chosen.values()]
        if len(spare) < (source, target).count(None):
            raise ColumnDoubt("pass --source and --target as well")
        source = spare[0] if source is None else source
        target = spare[-1] if target is None else target
    others = [at for at in range(heading.width) if at not in (source, target, *carried)]
    if options.unweighted or "weight" in chosen or not others:
        return Columns(source, target, chosen.get("weight"))
    if options.are_changes and options.settled and options.settled.ignores_weights:
        others = [at for at in others if not is_ignored(heading, at, options.settled, usual)]
        if not others:
            return Columns(source, target, None)
    if usual and usual.weight not in (source, target):
        return Columns(source, target, usual.weight)
    if heading.names and options.are_changes and options.settled:
        return Columns(source, target, stand_in(heading, others, options.settled))
    choose = named_weight if heading.names else unnamed_weight
    return Columns(source, target, choose(heading, others))


def _settled_columns(
    heading: Heading, options: ReadOptions, usual: Columns | None, taken: Collection[int]
) -> dict[str, int]:
    """Those of the columns that earlier edges had which this table has too, by role."""
    if (settled := options.settled) is None:
        return {}
    ends: list[list[int]] = []
    weights: list[int] = []
    if header := heading.names:
        ends = [named(header, str(end).rpartition(".")[2]) for end in settled.ends]
        ends = [named(header, str(end)) or at for end, at in zip(settled.ends, ends, strict=True)]
        weights = [at for name in settled.weight_names for at in named(header, name)]
    elif usual is None and heading.width == settled.width:
        ends = [[end - 1] for end in settled.ends if isinstance(end, int)]
        weights = [settled.weight - 1] if isinstance(settled.weight, int) else []
    found = {}
    if len(ends) == 2 and all(ends) and len({ends[0][0], ends[1][0]} - set(taken)) == 2:
        found = {"source": ends[0][0], "target": ends[1][0]}
    weights = [at for at in weights if at not in (*taken, *found.values())]
    is_open = options.weight is None and not options.unweighted
    return found | {"weight": weights[0]} if weights and is_open else found


def carried_column(heading: Heading, options: ReadOptions) -> int | None:
    asked = options.carried
    if asked is None or (options.may_lack_carried and not named(heading.names or (), str(asked))):
        return None
    return heading.find("carry", asked)


def _endpoints(heading: Heading, taken: list[int]) -> tuple[int, int]:
    header = heading.names
    if not header:
        return _by_position(heading, (0, 1), taken)
    ask = "pass --source and --target"
    everything = list(range(len(header)))
    unsure = [at for at in everything if at not in taken and not names.is_surely_an_end(header[at])]
    dates = [column for column in unsure if holds_dates(heading, column)]
    pairs = names.endpoint_pairs(["" if at in dates else name for at, name in enumerate(header)])
    pairs = [pair for pair in pairs if set(pair) & set(taken)] or pairs
    if len(pairs) == 1:
        return pairs[0]
    if pairs:
        listed = heading.listing(sorted({column for pair in pairs for column in pair}))
        raise ColumnDoubt(f"any of {listed} could be the ends of an edge; {ask}")
    weights = [column for column in everything if names.weight_columns(header, [column])]
    pool = everything
    for is_unlikely in (
        weights.__contains__,
        lambda column: names.is_rate(header[column]) and is_numeric(heading, column),
        lambda column: names.is_moment(header[column]) or column in dates,
        lambda column: not header[column],
        lambda column: column == 0 and names.is_row_number(header[column]),
    ):
        fewer = [column for column in pool if not is_unlikely(column)]
        pool = fewer if len(fewer) >= 2 else pool
    if len(header) == 2 and 1 in weights and is_numeric(heading, 1):
        raise ColumnDoubt(f"{heading.title(1)} holds weights, so one end of the edges is missing")
    has_spare = len(pool) == 3 and (
        pool[2] in taken or (not weights and is_numeric(heading, pool[2]))
    )
    is_enclosed = any(_ids_enclose_a_name(header, each) for each in (pool, sorted({0, *pool})))
    if (len(pool) == 2 or has_spare) and not is_enclosed:
        return _by_position(heading, (pool[0], pool[1]), taken)
    raise ColumnDoubt(f"cannot tell the ends of an edge among {heading.listing(everything)}; {ask}")


def _by_position(heading: Heading, ends: tuple[int, int], taken: list[int]) -> tuple[int, int]:
    """Ends that no name vouches for, unless one of them alone holds dates or shapes."""
    for kind, holds in (("dates", holds_dates), ("shapes", holds_shapes)):
        odd = [column for column in ends if holds(heading, column)]
        if len(odd) == 1 and odd[0] not in taken:
            raise ColumnDoubt(
                f"{heading.title(odd[0])} holds {kind}, so an end of the edges is missing; add a "
                "column for each end, or pass --source and --target if these are vertices"
            )
    return ends


def _ids_enclose_a_name(header: Sequence[str], columns: list[int]) -> bool:
    """As in `person_id,role,film_id` and `id,name,parent_id`, whose ends are not side by side."""
    return [names.is_id(header[column]) for column in columns] == [True, False, True]
