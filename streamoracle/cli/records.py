"""The flags of `formats.record_options.RecordOptions`."""

from __future__ import annotations

import click

from streamoracle.cli.decorators import together

flags = together(
    click.option(
        "--changelog/--no-changelog",
        default=None,
        help="A later record replaces an earlier one of the same key.  "
        "[default: on compacted topics and Debezium events]",
    ),
    click.option(
        "--key",
        metavar="FIELD",
        help="Identifies an edge in a changelog.  [default: the record's key, or the two ends]",
    ),
    click.option(
        "--delete-when",
        metavar="FIELD=VALUE",
        help="Marks a changelog's deletions, as in type=delete or after=null.",
    ),
    click.option(
        "--skip-record",
        metavar="PARTITION:OFFSET",
        multiple=True,
        help="Leave out this record of a topic. May be repeated.",
    ),
    click.option("--schema-registry", metavar="URL", help="Where to get Avro or Protobuf schemas."),
)
