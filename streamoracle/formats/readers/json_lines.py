"""JSON Lines files: a record a line, read as those of a topic are."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from streamoracle.edges.batch import Counts, LabelledEdges
from streamoracle.errors import InputError
from streamoracle.formats import arrow
from streamoracle.formats.faults import Faults
from streamoracle.formats.frames import (
    first_objects,
    selection_of_objects,
)
from streamoracle.formats.infer.names import weight_columns
from streamoracle.formats.infer.ways import is_way
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.options import ReadOptions, extended
from streamoracle.formats.reading import Reading
from streamoracle.formats.records.changes import EDGE
from streamoracle.formats.records.dumps import is_dumped_record, split_records
from streamoracle.formats.records.file_log import LogWithChangelog
from streamoracle.formats.records.forms import Form, form_of
from streamoracle.formats.records.parser import LateChangelogError, Parsed, RecordParser
from streamoracle.formats.text.lines import LineBlock, TextInput
from streamoracle.formats.words import words


def read_json_lines(text: TextInput, log: InputLog) -> Iterator[LabelledEdges]:
    """The file's edges, unless it is a changelog: then its changes go to that of the log."""
    changelog = log.changelog if isinstance(log, LogWithChangelog) else None
    sample = first_objects(text.peek())
    is_dump = any(map(is_dumped_record, sample)) and log.options.source != "key"
    options = replace(log.options, encoding=None, format=None if is_dump else "jsonl")
    is_table = not is_dump and _is_table(sample, options)
    follows_ways, ids = True, None
    if is_table:
        options, follows_ways, ids = _name_fields(sample, options, log)
    if changelog is None:
        options = replace(options, changelog=False, key=None, delete_when=None)
    reason = "as the files before it are" if changelog is not None and changelog.rows else ""
    parser = RecordParser(options, changelog_reason=reason, follows_ways=follows_ways)
    for block in text.blocks():
        (changes, _, by_record_key), lines = _parse(block, parser, log, is_dump)
        if changelog is not None and parser.is_changelog:
            log.check_decoded(changes.edges[:2], lines[changes.records])
            changelog.add(changes, by_record_key)
            if ids is None:
                changelog.forget_ids()
            else:
                changelog.keep_ids(ids.parse(_records(block)[0]).changes)
        else:
            if options.sets_pairs or options.is_keyed:
                changes = changes.with_closures()
            edges, places = changes.graph(), lines[changes.records[changes.kinds == EDGE]]
            good = log.good_edges(edges, Faults(len(places)), places)
            yield good._replace(declared=edges.declared)
    account = parser.account
    log.saw(parser.reading)
    if not is_table:
        log.describe("JSON Lines", *account.description())
        if account.direction_sign:
            log.note_sign(account.direction_sign)
    if not log.lists_vertices:
        log.describe(parser.meaning)
        for notice in account.notices(with_unused_numbers=not is_table, unit=log.unit):
            log.notice(notice)


def _records(block: LineBlock) -> tuple[list[bytes], Counts]:
    """The lines that are neither blank nor comments, and their places in the block."""
    lines = block.data.splitlines()
    filled = np.flatnonzero(~arrow.matches(arrow.from_bytes(lines), r"^\s*($|#|//|```)"))
    return lines if len(filled) == len(lines) else [lines[index] for index in filled], filled


def _parse(
    block: LineBlock, parser: RecordParser, log: InputLog, is_dump: bool
) -> tuple[Parsed, Any]:
    """The block's good records, and the line number of each of its records."""
    records, filled = _records(block)
    values, keys = split_records(records) if is_dump else (records, None)
    try:
        parsed = parser.parse(values, keys)
    except LateChangelogError:
        raise log.error(
            "Debezium events follow plain edges from about here: pass --changelog, or "
            "--no-changelog to keep every edge",
            block.line,
        ) from None
    except InputError as error:
        raise log.error(str(error)) from None
    faults, lines = Faults(len(records)), block.line + filled
    causes = parsed.causes
    for at in (
        causes if log.findings.has_stand_ins else ()
    ):  # a character's second byte may be a backslash
        if causes[at].startswith("not valid JSON") and not records[at].isascii():
            causes[at] += "; if it is not UTF-8, name its --encoding, such as cp932"
    may_wait = parser.is_changelog and log.options.on_bad_row == "fail"
    if may_wait and isinstance(log, LogWithChangelog):
        waiting, advice = log.changelog.uncorrected, "; --on-bad-row skip leaves such rows out"
        if waiting.has_room(len(causes)) and (bad := parser.subjects([*causes], values, keys)):
            waiting.update(
                parsed.changes, bad, lambda at: log.error(causes[at] + advice, lines[at])
            )
            return parsed, lines
    faults.add_each(causes)
    log.settle(faults, lines)
    return parsed, lines


def _is_table(rows: list[Any], options: ReadOptions) -> bool:
    """Whether these are plain rows, whose fields are chosen as the columns of any table are."""
    if any(form_of(tuple(row)) is not Form.ROW for row in rows):
        return False
    nested = [row for row in rows if any(isinstance(each, dict | list) for each in row.values())]
    if nested:
        names_a_path = any(
            "." in str(name) and not any(name in row for row in rows)
            for name in options.columns.values()
        )
        trial = RecordParser(replace(options, changelog=None, key=None, delete_when=None))
        if names_a_path or not trial.parse([json.dumps(nested[0]).encode()]).causes:
            return False
    names = {name for row in rows for name in row}
    return len(names) >= 2 and names != {"schema", "payload"}


def _name_fields(
    sample: list[Any], options: ReadOptions, log: InputLog
) -> tuple[ReadOptions, bool, RecordParser | None]:
    """The choice among the sample's fields as options for every record, and if one gives a way.

    If a field tells parallel edges apart in a changelog, also a parser that goes by it.
    """
    keys, selection = selection_of_objects(_with_first_weight(sample, options), log)
    if max((columns := selection.columns).wanted) >= len(keys):
        raise log.error("columns in the names of folders are not read with JSON Lines")
    source, target, weight = (None if column is None else keys[column] for column in columns)
    is_optional = options.weight is None and weight == "weight"
    if not all(keys[column].strip() for column in columns.wanted):
        raise log.error("a field has no name")
    options = replace(options, source=source, target=target, weight=None if is_optional else weight)
    settled = (options.settled or Reading()).joined(selection.reading(options))
    settled = replace(settled, weight=weight or settled.weight)
    options = extended(options, settled=settled, are_changes=True)
    follows_ways, ids = bool(selection.way) or not any(map(is_way, keys)), None
    if selection.keys and not options.key:
        by_id = replace(options, key=",".join(keys[at] for at in selection.keys))
        ids = RecordParser(by_id, follows_ways=follows_ways)
    return options, follows_ways, ids


def _with_first_weight(sample: list[Any], options: ReadOptions) -> list[Any]:
    """If the first row has a weight, rivals that turn up in later rows are left out."""
    first = list(sample[0])
    if options.weight or options.settled or not weight_columns(first, range(len(first))):
        return sample
    return [
        {name: value for name, value in row.items() if name in first or not _is_rival(name)}
        for row in sample
    ]


def _is_rival(name: str) -> bool:
    return bool(weight_columns([name], [0])) and "reverse" not in words(name)
