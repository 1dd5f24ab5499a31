"""Writing a result: never over an input, and so that readers see all of it or the old file."""

from __future__ import annotations

import gzip
import os
import re
import shutil
import stat
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, BinaryIO, cast

from streamoracle.errors import OptionError, StreamOracleError, is_out_of_space
from streamoracle.paths import FilePath, parts_of

if sys.platform != "win32":
    import fcntl

_SYNC_SECONDS, _SYNC_BYTES = 0.02, 16 << 20


def guard_outputs(outputs: Iterable[object], inputs: Iterable[object]) -> None:
    """Refuse an output that is the same file as an input or another output, under any name.

    `-` is whatever file the shell has put behind standard input or output, and a folder stands
    for its parts. Values that are not paths, such as None or a graph in memory, are passed over.
    """
    written: dict[object, str] = {}
    for path in _paths(outputs):
        name = "standard output" if path == "-" else path
        if (identity := _identity(sys.stdout if path == "-" else path)) is None:
            continue
        if identity in written:
            raise OptionError(f"{name} would overwrite the other output, {written[identity]}")
        written[identity] = name
    for path in _paths(inputs) if written else ():
        for place in [sys.stdin] if path == "-" else map(str, parts_of(path)):
            if (identity := _identity(place)) in written:
                raise OptionError(f"{written[identity]} is an input: this would overwrite it")


def _paths(values: Iterable[object]) -> Iterator[str]:
    return (os.fsdecode(value) for value in values if isinstance(value, str | os.PathLike))


def _identity(place: str | IO[Any]) -> object:
    """What all names of one file share. None for pipes and devices, which keep nothing."""
    try:
        status = Path(place).stat() if isinstance(place, str) else os.fstat(place.fileno())
    except FileNotFoundError:
        return os.path.realpath(str(place))
    except (OSError, ValueError, AttributeError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A new file, open for writing and reading, which takes the place of `path` on a clean exit.

    Enter it before the work starts: a place that cannot be written fails at once.
    """
    if Path(path).is_dir():
        raise StreamOracleError(f"cannot write {path}: it is a folder")
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device: never replace it
        with _naming(path), Path(path).open("wb") as device, tempfile.TemporaryFile() as stream:
            yield stream
            stream.seek(0)
            shutil.copyfileobj(stream, device)
        return
    target = Path(path).resolve()
    _remove_abandoned_drafts(target)
    with ExitStack() as stack:
        try:
            draft, file = _new_draft(target, stack)
        except OSError as error:
            raise StreamOracleError(f"cannot write {path}: {error.strerror}") from error
        with _naming(path), file:
            with _syncing(file.fileno()):
                yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


@contextmanager
def _syncing(descriptor: int) -> Iterator[None]:
    """Send a large file to the disk while it is written, so that the last sync has little to do."""
    from concurrent.futures import ThreadPoolExecutor  # which a query can start without

    def sync() -> None:
        synced = 0
        while not ended.wait(_SYNC_SECONDS):
            if (size := os.fstat(descriptor).st_size) > synced + _SYNC_BYTES:
                synced = size
                os.fsync(descriptor)

    ended = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        syncing = thread.submit(sync)
        try:
            yield
        finally:
            ended.set()
    syncing.result()  # the system reports a failed write only once


def _new_draft(target: Path, stack: ExitStack) -> tuple[Path, BinaryIO]:
    """A part file beside `target`, which stays locked until `stack` closes and removes it."""
    while True:
        draft = target.with_name(f".{target.name[:200]}.{os.urandom(4).hex()}.part")
        stream = stack.enter_context(draft.open("x+b"))
        stack.callback(draft.unlink, missing_ok=True)
        with suppress(OSError):  # where there are no locks, no part file is ever removed
            stack.enter_context(_locked(draft, wait=True))
        if draft.exists():  # else another build removed it in the moment before it was locked
            return draft, stream


def _remove_abandoned_drafts(target: Path) -> None:
    """Remove the part files of `target` and its checkpoint that no living process has locked."""
    pattern = re.compile(rf"\.{re.escape(target.name[:200])}(\.checkpoint)?\.[0-9a-f]{{8}}\.part")
    for draft in target.parent.glob(".*.part"):
        if pattern.fullmatch(draft.name) and draft.is_file():
            with suppress(OSError), _locked(draft, wait=False):
                draft.unlink()


@contextmanager
def _locked(path: Path, wait: bool) -> Iterator[None]:
    """Hold a lock that the system releases when the process ends, however it ends."""
    if sys.platform == "win32":  # which refuses to remove a file that is open
        yield
        return
    with path.open("r+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield


@contextmanager
def _naming(path: FilePath) -> Iterator[None]:
    """A write that runs out of room does not say where. Scratch files lie beside the output too."""
    try:
        yield
    except OSError as error:
        if not is_out_of_space(error) or error.filename:
            raise
        raise StreamOracleError(f"cannot write {path}: {error.strerror}") from error


@contextmanager
def csv_output(path: FilePath) -> Iterator[BinaryIO]:
    """Standard output for -, else a file that appears whole or not at all, gzipped if named so."""
    if path == "-":
        yield sys.stdout.buffer
        return
    with replacing(path) as stream:
        if not str(path).lower().endswith(".gz"):
            yield stream
            return
        with gzip.GzipFile("", "wb", compresslevel=1, fileobj=stream, mtime=0) as packed:
            yield cast(BinaryIO, packed)
