"""What the records read so far looked like, for the summary and the notices."""

from __future__ import annotations

from dataclasses import dataclass, field

from streamoracle.formats.display import counted, excerpt
from streamoracle.formats.infer.ways import BOTH, FORWARD, WayColumn
from streamoracle.formats.records.fields import Layout
from streamoracle.formats.records.paths import title
from streamoracle.formats.records.repeats import Repeats

_MOST_NAMED = 3


@dataclass
class Account:
    directed: bool = False
    formats: list[str] = field(default_factory=list)  # such as "JSON" and "Avro"
    layouts: list[str] = field(default_factory=list)
    unused_numbers: list[str] = field(default_factory=list)
    identities: list[str] = field(default_factory=list)  # what edges of a changelog went by
    remarks: list[str] = field(default_factory=list)  # notices about the choice of fields
    markers: int = 0  # records that only mark a feed's progress
    has_events: bool = False  # Debezium's
    has_weights: bool = False
    weightless: int = 0  # edges whose record has no weight field
    weightless_ends: str = ""  # of the first that was found
    ignored_deletions: int = 0
    closed: int = 0  # edges with a negative cost in both directions
    deletion_sign: str | None = None  # in a record that was read as an edge
    direction_sign: str | None = None  # what says that the records are arcs
    repeats: Repeats = field(default_factory=Repeats)
    ways: dict[str, set[int]] = field(default_factory=dict)  # by field; 0 for an unknown value

    def saw_format(self, name: str) -> None:
        _add(self.formats, name)

    def saw_identity(self, name: str) -> None:
        _add(self.identities, name)

    def saw_layout(self, layout: Layout) -> None:
        self.has_weights |= layout.weight is not None
        _add(self.layouts, layout.description)
        for notice in layout.notices:
            _add(self.remarks, notice)
        for name in layout.unused_numbers:
            _add(self.unused_numbers, name)
        if layout.reverse:
            self.direction_sign = self.direction_sign or f"the column {title(layout.reverse)!r}"
        elif layout.way and layout.way.is_strict:
            self.direction_sign = self.direction_sign or layout.way.sign

    def saw_way(self, column: WayColumn, way: int) -> None:
        self.ways.setdefault(column.description, set()).add(way)
        if way not in (0, BOTH):
            self.direction_sign = self.direction_sign or column.sign

    def saw_weightless(self, count: int, *ends: object) -> None:
        self.weightless += count
        self.weightless_ends = self.weightless_ends or " to ".join(map(excerpt, ends))

    def absorb(self, later: Account) -> None:
        """Add the account that another parser kept of the next records."""
        for name, theirs in vars(later).items():
            ours = getattr(self, name)
            if isinstance(ours, list):
                for each in theirs:
                    _add(ours, each)
            elif isinstance(ours, dict):
                for column, seen in theirs.items():
                    ours.setdefault(column, set()).update(seen)
            elif isinstance(ours, Repeats):
                ours.extend(theirs.hashes())
            else:  # counts add up, and of anything else the first stays
                setattr(self, name, ours + theirs if type(ours) is int else ours or theirs)

    def description(self) -> list[str]:
        ways = [name for name, seen in self.ways.items() if any(seen)] if self.directed else []
        passed = [f"{counted(self.markers, 'progress marker')} passed over"] * bool(self.markers)
        return ["Debezium events"] * self.has_events + self.layouts + ways + passed

    def notices(self, *, with_unused_numbers: bool = True, unit: str = "record") -> list[str]:
        notices = list(self.remarks)
        if self.unused_numbers and with_unused_numbers:
            notices.append(
                "records without a weight field count as 1 each: to use "
                f"{' or '.join(map(repr, self.unused_numbers))}, name it with --weight"
            )
        if self.weightless and self.has_weights:
            notices.append(
                f"found no weight on {counted(self.weightless, unit)}, such as that from "
                f"{self.weightless_ends}; those edges weigh 1"
            )
        if self.deletion_sign:
            notices.append(
                f"records with {self.deletion_sign!r} were read as edges; "
                f"if they are deletions, pass --delete-when {self.deletion_sign}"
            )
        if self.repeats.found():
            notices.append(
                "a key repeats with the same ends and another weight, and the lightest counts; "
                "pass --changelog if the last replaces the others, or else --no-changelog"
            )
        if self.ignored_deletions:
            notices.append(
                f"--no-changelog keeps deleted edges: ignored {self.ignored_deletions:,} "
                "of the records, which are deletions"
            )
        notices += [
            f"took {name} from a field that also has other values; if it means something else, "
            "rename it"
            for name, seen in self.ways.items()
            if self.directed and 0 in seen and seen - {0, FORWARD}
        ]
        if self.closed and not self.directed:
            closed = counted(self.closed, "record")
            notices.append(f"left out {closed} with a negative cost in both directions")
        return notices


def _add(names: list[str], name: str) -> None:
    if name not in names and len(names) < _MOST_NAMED:
        names.append(name)
