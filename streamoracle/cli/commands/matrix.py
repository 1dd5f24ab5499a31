from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options, questions, tables

if TYPE_CHECKING:
    from streamoracle.queries.places import Places


@click.command("matrix")
@options.stored_oracle
@click.option("--sources", required=True, metavar="FILE", help="Vertices, or points.")
@click.option("--targets", required=True, metavar="FILE", help="Vertices, or points.")
@questions.keep_columns
@tables.output
@questions.flags()
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    sources: str,
    targets: str,
    keep_columns: bool,
    output: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the distance from every source to every target.

    The table has the columns source, target and distance, and is written as it is computed.
    """
    from streamoracle.live.opening import open_oracle

    tables.check_output(output, as_json)
    if as_json and keep_columns:
        raise click.UsageError("--keep-columns needs a table, and --json prints a matrix")
    asker = questions.Asker(open_oracle(oracle, kafka_config), given, keep_columns)
    rows = asker.places(sources)
    columns = rows if targets == sources else asker.places(targets)
    if as_json:
        options.print_json(_as_object(asker, rows, columns))
    else:
        tables.write(asker, output, _batches(asker, rows, columns))


def _batches(asker: questions.Asker, rows: Places, columns: Places) -> Iterator[tables.Batch]:
    from streamoracle.formats.arrow import take
    from streamoracle.queries.matrix import matrix_rows

    for found in matrix_rows(asker.oracle, rows, columns, asker.ask):
        assert found.target_rows is not None
        ends = take(rows.labels, found.source_rows), take(columns.labels, found.target_rows)
        yield tables.batch_of(asker.oracle, found, {"source": ends[0], "target": ends[1]})


def _as_object(asker: questions.Asker, rows: Places, columns: Places) -> dict[str, Any]:
    import numpy as np

    from streamoracle.queries.matrix import matrix
    from streamoracle.results.outputs import as_number

    ends, (found,) = (
        {"source": rows, "target": columns},
        matrix(asker.oracle, rows, columns, asker.ask),
    )
    facts: dict[str, Any] = {
        f"{role}s": [str(label) or None for label in each.labels.tolist()]
        for role, each in ends.items()
    }
    for name, cells in found._asdict().items():
        if cells is not None:
            facts[name] = np.where(np.isnan(cells), as_number(asker.missing), cells).tolist()
    for role, each in ends.items():
        if each.offsets is not None:
            facts[f"{role}_offsets"] = each.offsets.tolist()
    return facts
