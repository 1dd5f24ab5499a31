"""The flags of `formats.record_options.RecordOptions`."""

from __future__ import annotations

from streamoracle.cli.decorators import together

flags = together()
