"""The methods, by the name that an oracle's description gives.

A method's modules are imported when they are first needed, so a query loads none of the build.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

from streamoracle.errors import InputError
from streamoracle.index.index import Index
from streamoracle.index.snapshot import Snapshot
from streamoracle.store.description import DEFAULT_METHOD, HUB_LABELS, Description
from streamoracle.store.file import OracleFile

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays
    from streamoracle.methods.method import Method
    from streamoracle.request.request import Request
    from streamoracle.tables.table import Table

METHODS = (DEFAULT_METHOD, HUB_LABELS)


def open_index(description: Description, arrays: Arrays) -> Index:
    if description.method == HUB_LABELS:
        from streamoracle.methods.hub_labels.opening import open_labels

        return open_labels(description, arrays)
    from streamoracle.methods.thorup_zwick.index import open_bunches

    return open_bunches(description, arrays)


def method_named(name: str) -> Method:
    if name == HUB_LABELS:
        from streamoracle.methods.hub_labels.method import HUB_LABEL_METHOD

        return HUB_LABEL_METHOD
    from streamoracle.methods.thorup_zwick.method import THORUP_ZWICK

    return THORUP_ZWICK


def open_file(file: OracleFile) -> Snapshot:
    if file.description.method not in METHODS:
        raise InputError(f"{file.name} has an unknown method: upgrade streamoracle")
    return Snapshot.of_file(file, open_index)


def table_named(name: str) -> type[Table]:
    """Find a table's class for a worker, loading the methods only if it is none of the usual."""
    from streamoracle.tables.kinds import KINDS

    own = (kind for method in METHODS for kind in method_named(method).tables)
    return next(kind for kind in chain(KINDS, own) if kind.name == name)


def method_for(request: Request) -> Method:
    asked = (each for each in map(method_named, METHODS) if each.is_asked_for(request))
    return next(asked, method_named(DEFAULT_METHOD))


def settled(request: Request, earlier: Snapshot | None = None) -> Request:
    """Check a request's options. What they leave open is taken from the `earlier` oracle."""
    if earlier is not None:
        request = request.directed_as(earlier)
    given, method = request.options, method_for(request)
    request = request._replace(options=method.settle(request))
    if earlier is None:
        return request
    options = request.options
    if method in (own := method_named(earlier.description.method), method_named(DEFAULT_METHOD)):
        as_given = replace(options, stretch=given.stretch)
        options = own.inherit(request._replace(options=as_given), earlier)
    if earlier.description.paths and not (options.hopset or options.hopset_file):
        options = replace(options, paths=True)
    return settled(request._replace(options=options))
