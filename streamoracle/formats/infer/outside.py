"""Names and columns that come from outside a table's file: a header file, Hive's folders."""

from __future__ import annotations

from streamoracle.formats.display import excerpt
from streamoracle.formats.infer import names
from streamoracle.formats.infer.heading import Heading, named
from streamoracle.formats.input_log import ColumnDoubt, InputLog, TableTop
from streamoracle.formats.text.rows import Dialect


def with_inherited_header(heading: Heading, dialect: Dialect, log: InputLog) -> Heading:
    """A table without a header takes that of a header file before it, or of its folder's first
    part. The parts of a folder must agree."""
    earlier = log.tops[-1] if log.tops else None
    own = TableTop(
        log.name, log.folder, heading.names, heading.width, dialect.delimiter, bool(heading.rows)
    )
    if earlier is None:
        log.tops.append(own)
        return heading
    is_part = bool(log.folder) and earlier.folder == log.folder
    fits = heading.width <= earlier.width and dialect.delimiter == earlier.delimiter
    if earlier.names and not heading.names and fits:
        is_as_wide = heading.width == earlier.width
        if earlier.has_rows and is_as_wide and is_part:
            log.notice(f"some parts have no header, and were read with that of {earlier.file}")
        if not earlier.has_rows or (is_as_wide and is_part):
            log.describe(f"header from {earlier.file}")
            return Heading(earlier.names, earlier.width, heading.rows)
        if is_as_wide and names.endpoint_pairs(earlier.names) != [(0, 1)]:
            log.notice(f"there is no header, so columns go by position, unlike in {earlier.file}")
    is_alike = sorted(heading.names or ()) == sorted(earlier.names or ())
    if is_part and not (is_alike and heading.width == earlier.width):
        raise ColumnDoubt(
            f"the columns are not those of {earlier.file}, so these are not parts of one table; "
            "name the files to read instead, with any header file first"
        )
    if heading.names and not heading.rows and not earlier.names:
        log.notice("this is only a header; if it is that of the files before it, name it first")
    if not is_part:
        log.tops.append(own)
    return heading


def with_partition(heading: Heading, log: InputLog) -> tuple[Heading, list[str]]:
    """Add the columns in folder names such as `src=1` that have a role, and give their values."""
    header = list(heading.names or [""] * heading.width)
    keys = [key for key in log.partition if not named(header, key)]
    asked = [str(name) for name in log.options.columns.values()]
    used = [key for key in keys if named(asked, key) or (log.folder and names.is_plain_weight(key))]
    is_settled = log.options.source is not None and log.options.target is not None
    if keys and not (is_settled or names.endpoint_pairs(header)):
        used += _ends_among([key for key in keys if key not in used], header + used, log)
    if not used:
        return heading, []
    values = [log.partition[key] for key in used]
    padding = [""] * heading.width
    rows = [[*[*row, *padding][: heading.width], *values] for row in heading.rows]
    return Heading(header + used, len(header + used), rows), values


def _ends_among(keys: list[str], header: list[str], log: InputLog) -> list[str]:
    """The keys that name the ends which the header lacks. The user hears of others that might."""
    ends = [key for key in keys if names.may_be_an_end(key)]
    if names.endpoint_pairs(header + ends):
        return ends
    if ends and log.folder:
        raise ColumnDoubt(
            f"the folder's name holds the column {excerpt(ends[0])}; pass --source, --target and "
            "--weight or --unweighted, each with that name or with a column of the file"
        )
    unused = [key for key in keys if not names.is_moment(key)] if log.folder else ends
    if unused:
        listed = ", ".join(map(excerpt, unused))
        log.notice(f"the folders' names hold {listed}, not used; --source takes such a name too")
    return []
