"""TNTP road networks: metadata in angle brackets, a header after `~`, then a link a line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats.infer.columns import choose_columns
from streamoracle.formats.infer.heading import Columns, Heading
from streamoracle.formats.infer.selection import Selection, choose_carried
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.readers.counts import Tally
from streamoracle.formats.readers.declared import Sizes
from streamoracle.formats.text.lines import TextInput
from streamoracle.formats.text.rows import Dialect, read_rows
from streamoracle.formats.text.weights import WeightParser, with_carried
from streamoracle.formats.words import words

METADATA = re.compile(r"<(NUMBER OF [A-Z]+|FIRST THRU NODE)>\s*([0-9]{1,30})")
_USUAL_NAMES = "init_node term_node capacity length free_flow_time b power speed toll link_type"
_SEMICOLON = re.compile(rb";[ \t]*(?=[\r\n])")
_MOST_LINES_ABOVE = 200


def read_tntp(text: TextInput, log: InputLog) -> Iterator[LabelledEdges]:
    text.rewrite(_SEMICOLON, b"")
    top = list(islice(text.peek().lines(), _MOST_LINES_ABOVE))
    stated = {match[1]: int(match[2]) for _, line in top if (match := METADATA.match(line))}
    if not {"NUMBER OF NODES", "NUMBER OF LINKS"} <= stated.keys():
        raise log.error(
            "there is no <NUMBER OF NODES> and <NUMBER OF LINKS>, so this is no TNTP network; "
            "pass the file whose name ends in _net.tntp"
        )
    sizes = Sizes(stated["NUMBER OF NODES"], stated["NUMBER OF LINKS"], top[0][0])
    sizes.check_limits(log)
    if (through := stated.get("FIRST THRU NODE", 1)) > 1:
        log.notice(f"paths may pass through the zones below node {through}, unlike in TNTP")
    heading = _heading([line for _, line in top if line.startswith("~")])
    length = next((at for at, name in enumerate(heading.names or ()) if _is_length(name)), 3)
    with log.placing_doubts():
        columns = choose_columns(heading, log.options, Columns(0, 1, length))
        carried = choose_carried(heading, columns, log)
    (selection := Selection(heading, columns, None, {}, None, carried)).describe("TNTP", log)
    log.note_sign()
    parser, wanted = WeightParser(log.options), [at for at in (*columns, carried) if at is not None]
    tally, skipped_before = Tally(), log.skipped_rows
    for rows in read_rows(text, Dialect(comments="<~", multiline=False), wanted, log):
        faults = rows.faults(max(wanted) + 1, None)
        edges = rows.edges(faults, None if columns.weight is None else parser)
        if carried is not None:
            values = parser.carried(rows.columns[-1], faults)
            edges = with_carried(edges, values, selection.carried_name, faults, log.options)
        yield tally.watch(log.good_edges(edges, faults, rows.lines))
    sizes.check_found(tally.edges + log.skipped_rows - skipped_before, log)
    yield from tally.declare(sizes)


def _heading(comments: list[str]) -> Heading:
    """The first comment that names enough columns between tabs, or else the usual names."""
    headers = ([name.strip() for name in line[1:].strip().split("\t")] for line in comments)
    header = next((header for header in headers if len(header) > 4), _USUAL_NAMES.split())
    return Heading(header, len(header))


def _is_length(name: str) -> bool:
    return words(name)[:1] == ("length",)
