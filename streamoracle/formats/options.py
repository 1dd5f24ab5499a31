"""What a user may say about how edges are to be read."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, cast

from streamoracle.errors import OptionError
from streamoracle.formats.reading import Reading
from streamoracle.formats.record_options import RecordOptions
from streamoracle.options import Flag

FORMATS = (
    *("csv", "tsv", "whitespace", "snap", "konect", "cedge", "networkx", "adjlist", "dimacs"),
    *("mtx", "metis", "pajek", "tntp", "graphml", "gexf", "gml", "json", "jsonl", "parquet"),
)


@dataclass(frozen=True, kw_only=True)
class ReadOptions(RecordOptions):
    """Whatever is left unset is worked out from the input."""

    format: Annotated[
        str | None, f"One of {', '.join(FORMATS)}.", Flag("NAME", "detected", FORMATS)
    ] = None
    source: Annotated[
        str | int | None, "The column of first ends: a name, or a position from 1.", Flag("COL")
    ] = None
    target: Annotated[str | int | None, "The column of second ends.", Flag("COL")] = None
    weight: Annotated[str | int | None, "The column of weights.", Flag("COL")] = None
    unweighted: Annotated[bool, "Give every edge weight 1."] = False
    skip_rows: Annotated[int, "Lines to skip at the top of a file.", Flag("N")] = 0
    encoding: Annotated[
        str | None, "The encoding of text, such as cp1252.", Flag("NAME", "detected")
    ] = None
    on_bad_row: Annotated[
        Literal["fail", "skip"], "Stop at a bad row, or skip it and count it."
    ] = "fail"
    decimal: Annotated[
        Literal["point", "comma"] | None, "The decimal mark of weights.", Flag(default="detected")
    ] = None
    sheet: Annotated[str | None, "The sheet to read from a workbook.", Flag("NAME")] = None
    label_by: Annotated[
        str | None, "The attribute that names nodes, in place of their id.", Flag("ATTRIBUTE")
    ] = None
    text_labels: Annotated[bool, "Keep NA and 2.0 as labels, even among numeric ids."] = False
    bipartite: Annotated[bool, "The two ends are two id spaces: left:1 and right:1."] = False
    directed: Annotated[
        bool | None,
        "Whether a row is an arc from source to target.",
        Flag(default="undirected, with a notice", negation="--undirected"),
    ] = None

    # These are no options: `OracleReading` sets them.
    settled = cast("Reading | None", None)
    are_changes = False
    sets_pairs = False
    carried = cast("str | int | None", None)
    may_lack_carried = False
    is_keyed = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.format is not None and self.format not in FORMATS:
            raise OptionError(f"unknown format {self.format!r}; choose from {', '.join(FORMATS)}")
        if self.on_bad_row not in ("fail", "skip"):
            raise OptionError(f"--on-bad-row is 'fail' or 'skip', not {self.on_bad_row!r}")
        if self.decimal not in (None, "point", "comma"):
            raise OptionError(f"--decimal is 'point' or 'comma', not {self.decimal!r}")
        if self.directed not in (None, True, False):
            raise OptionError(f"directed is True, False or None, not {self.directed!r}")
        if not isinstance(self.skip_rows, int) or self.skip_rows < 0:
            raise OptionError(f"--skip-rows is a count of lines, not {self.skip_rows!r}")
        if self.unweighted and self.weight is not None:
            raise OptionError("--weight and --unweighted cannot go together")
        for role, column in self.columns.items():
            check_column(role, column)
        if len({str(column) for column in self.columns.values()}) < len(self.columns):
            raise OptionError("--source, --target and --weight must be different columns")
        if self.encoding is not None:
            _check_encoding(self.encoding)

    @property
    def replaces_rows(self) -> bool:
        """Whether a table is read as a changelog."""
        return self.asks_for_changelog or self.is_keyed

    @property
    def columns(self) -> dict[str, str | int]:
        """The columns that the user chose, by role."""
        roles = {"source": self.source, "target": self.target, "weight": self.weight}
        return {role: column for role, column in roles.items() if column is not None}


@dataclass(frozen=True, kw_only=True)
class OracleReading(ReadOptions):
    """With what only the build or the update of an oracle asks of a reader."""

    settled: Reading | None = None  # how earlier edges were read, which goes before any guess
    are_changes: bool = False  # to those edges, so that another quantity for the weight is refused
    sets_pairs: bool = False  # rows replace edges that are elsewhere, so a closed row counts too
    is_keyed: bool = False  # they are bound for a compacted topic, so tables are a changelog
    carried: str | int | None = None  # a second column, for `LabelledEdges.carried`
    may_lack_carried: bool = False  # as changes may: the column, or a value in it


def extended(options: ReadOptions, **more: Any) -> OracleReading:
    """With some of the fields of an `OracleReading` set."""
    return OracleReading(**vars(options) | more)


def held_to(options: ReadOptions, settled: Reading | None, **more: Any) -> OracleReading:
    """For changes to edges that were read as `settled` says. Options still go first."""
    if settled is not None:
        settled = settled.without(
            ends=options.source is not None or options.target is not None,
            weight=options.weight not in (None, settled.weight) or options.unweighted,
            decimal=options.decimal is not None,
        )
    return extended(options, settled=settled, are_changes=settled is not None, **more)


def check_column(role: str, column: object) -> None:
    is_position = type(column) is int and column >= 1
    is_name = isinstance(column, str) and bool(column.strip())
    if not (is_position or is_name):
        raise OptionError(f"--{role} is a column's name or its position from 1, not {column!r}")


def _check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise OptionError(
            f"unknown encoding {encoding!r}; usual ones are utf-8, utf-16, cp1252 and latin-1"
        ) from None
