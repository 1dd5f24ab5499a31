"""What a user may say about edges that come a record at a time, from Kafka or JSON Lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from streamoracle.errors import OptionError
from streamoracle.options import Flag

_PLACE = re.compile(r"[0-9]{1,10}:[0-9]{1,19}")
_REGISTRY_URL = re.compile(
    r"https?://(\[[0-9A-Fa-f:.]+\]|\w[\w-]{0,62}(\.[\w-]{1,63})*\.?)(:(?P<port>\d{1,5}))?"
    r"(/[\w./:~%-]*)?",
    re.ASCII,
)


@dataclass(frozen=True, kw_only=True)
class RecordOptions:
    changelog: Annotated[
        bool | None,
        "Whether a later record replaces an earlier one of the same key.",
        Flag(default="on compacted topics and among Debezium events"),
    ] = None
    key: Annotated[
        str | None,
        "The field, or fields with commas between them, that identify an edge in a changelog.",
        Flag("FIELD", "the record's key, or else the two ends"),
    ] = None
    delete_when: Annotated[
        str | None,
        "What marks a changelog's deletions, such as type=delete or after=null.",
        Flag("FIELD=VALUE"),
    ] = None
    skip_record: Annotated[
        Sequence[str],
        "Records of a topic to leave out, each as PARTITION:OFFSET.",
        Flag("PARTITION:OFFSET"),
    ] = ()
    schema_registry: Annotated[
        str | None, "Where to look up a topic's Avro and Protobuf schemas.", Flag("URL")
    ] = None

    def __post_init__(self) -> None:
        """Check the options."""
        if not isinstance(self.changelog, bool | None):
            raise OptionError(f"changelog is True, False or None, not {self.changelog!r}")
        if not (isinstance(self.key, str | None) and all(self.key_fields)):
            raise OptionError(f"--key is a field, or several such as a,b, not {self.key!r}")
        if not (self.delete_when is None or re.fullmatch("[^=]+=.*", str(self.delete_when))):
            raise OptionError(f"--delete-when is FIELD=VALUE, not {self.delete_when!r}")
        if self.changelog is False and self.changelog_flag:
            raise OptionError(f"{self.changelog_flag} and --no-changelog cannot go together")
        places = self.skip_record
        if not (isinstance(places, list | tuple) and all(map(_PLACE.fullmatch, map(str, places)))):
            raise OptionError(f"--skip-record takes a list of PARTITION:OFFSET, not {places!r}")
        if self.schema_registry is not None:
            _check_registry(str(self.schema_registry))

    @property
    def key_fields(self) -> list[str]:
        return [] if self.key is None else [name.strip() for name in self.key.split(",")]

    @property
    def changelog_flag(self) -> str:
        """The option, if any, that says how the records of a changelog are to be read."""
        return "--key" if self.key else "--delete-when" if self.delete_when else ""

    @property
    def asks_for_changelog(self) -> bool:
        return bool(self.changelog or self.changelog_flag)


def _check_registry(url: str) -> None:
    """No message quotes the URL, which may hold a secret."""
    if "@" in url or "?" in url:
        raise OptionError(
            "--schema-registry takes no credentials or settings: put "
            "basic.auth.user.info=USER:PASSWORD in --kafka-config FILE"
        )
    match = _REGISTRY_URL.fullmatch(url)
    if match is None or int(match["port"] or 0) > 65535:
        raise OptionError("--schema-registry is one URL, of the form http[s]://HOST[:PORT][/PATH]")
