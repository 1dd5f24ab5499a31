"""A piece of the survey, read by one `Intake` on behalf of another.

The reader gets a *brief*: the options, and what earlier records have settled, such as the schemas.
It gives back *findings*: repacked edges or a changelog's digest, and all that notices are made of.
It *declines* a piece that fails, or that changes how later ones are read. The asking intake then
reads that piece itself, so errors, dead letters and the schema registry all stay with one process.
"""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from typing import Any, NamedTuple, NoReturn

import msgspec
import numpy as np

from streamoracle.engines.kafka.stream.coverage import Spans
from streamoracle.engines.kafka.stream.intake import Intake, Taken
from streamoracle.engines.kafka.stream.parsing import Seen
from streamoracle.errors import BrokerError, StreamOracleError
from streamoracle.formats.options import OracleReading
from streamoracle.formats.records.account import Account
from streamoracle.formats.records.changelog import Digest
from streamoracle.formats.records.parser import Context, LateChangelogError, RecordParser
from streamoracle.formats.records.registry import Registry
from streamoracle.formats.records.repeats import Repeats
from streamoracle.kafka.client.connection import Connection

_VERSION = b"2"  # starts a brief, and stands for its findings too. A reader declines any other
_MOST_EDGES = 1 << 22  # findings are held in memory, and a record may have any number of edges


class _Brief(NamedTuple):
    options: OracleReading  # which has no credentials: those are in the file of client properties
    context: Context


class _Findings(NamedTuple):
    account: Account
    seen: Seen
    repacked: list[bytes]
    digest: Digest


class _UnreachableRegistry(Registry):
    def schema(self, name: str, part: str = "value") -> NoReturn:
        raise BrokerError(f"the brief has no schema {name}")


def brief_of(intake: Intake) -> bytes | None:
    """None while the intake must see every change: for a history, or to correct a bad record."""
    if intake.records.uncorrected or (intake.parser.is_changelog and intake.changelog.watcher):
        return None
    brief = _Brief(OracleReading(**vars(intake.options)), intake.parser.context)
    try:
        return _VERSION + msgspec.msgpack.encode(brief)
    except (TypeError, UnicodeError):  # an option that MessagePack cannot hold
        return None


def read_piece(
    connection: Connection, brief: bytes, piece: Spans, watched: Callable[[Taken], Iterable[Any]]
) -> tuple[bytes | None, int]:
    """The findings unless it is declined, and how many records were read.

    `watched` passes the batches on, and may raise to break off.
    """
    if not brief.startswith(_VERSION):
        return None, 0
    options, context = msgspec.msgpack.decode(brief[len(_VERSION) :], type=_Brief, strict=False)
    url = options.schema_registry
    parser = RecordParser(options, _UnreachableRegistry(url) if url else None)
    parser.context = context
    intake = Intake(connection, options, io.BytesIO(), parser)
    records, changelog = intake.records, intake.changelog
    records.withheld = []
    # MessagePack refuses a lone surrogate, which a field's name may have.
    with closing(changelog), suppress(StreamOracleError, LateChangelogError, UnicodeError):
        for _ in watched(intake.read(piece)):
            is_large = intake.replay.edges + changelog.rows > _MOST_EDGES
            if is_large or intake.replay.packed:  # those need no decoding
                return None, records.read
        if parser.left_context_unchanged(context) and not records.uncorrected:
            found = _Findings(
                parser.account, records.seen(), [*intake.unsent()], changelog.digest()
            )
            return msgspec.msgpack.encode(found, enc_hook=_from_repeats), records.read
    return None, records.read


def absorb(intake: Intake, findings: bytes) -> Taken:
    """Like `Intake.read` of the piece that they are about."""
    found = msgspec.msgpack.decode(findings, type=_Findings, dec_hook=_to_repeats)
    intake.parser.account.absorb(found.account)
    intake.records.absorb(found.seen)
    intake.changelog.absorb(found.digest)
    yield None, found.digest.changes
    for edges in map(intake.keep_packed, found.repacked):
        yield edges, len(edges.weights)


def _from_repeats(repeats: Repeats) -> bytes:
    return repeats.hashes().astype("<u8").tobytes()


def _to_repeats(kind: type[Repeats], hashes: bytes) -> Repeats:
    (repeats := kind()).extend(np.frombuffer(hashes, "<u8"))
    return repeats
