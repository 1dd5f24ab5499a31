"""Which options the Thorup-Zwick oracle takes."""

from __future__ import annotations

import math
from dataclasses import replace

from streamoracle.errors import OptionError
from streamoracle.index.snapshot import Snapshot
from streamoracle.methods.method import Method
from streamoracle.methods.thorup_zwick.build import ThorupZwickBuild
from streamoracle.methods.thorup_zwick.patcher import BunchPatcher
from streamoracle.request.options import LARGEST_K, BuildOptions
from streamoracle.request.request import Request


def _settle(request: Request) -> BuildOptions:
    """`--stretch` chooses the largest k within it."""
    options = request.options
    if options.stretch is None:
        return options
    asked, slack = options.stretch_flag, options.slack
    k = min(math.floor((options.stretch / slack + 1) / 2 + 1e-12), LARGEST_K)
    if k < 1:
        raise OptionError(f"--epsilon and --spanner alone allow {slack:g}, more than {asked}")
    if options.k not in (None, k):
        raise OptionError(f"{asked} chooses k = {k}, so it cannot go with -k {options.k}")
    return replace(options, k=k)


def _inherit(request: Request, earlier: Snapshot) -> BuildOptions:
    """The tables are tied to their levels, and so to k, seed and sampling."""
    options, old = request.options, earlier.description
    for name in ("k", "seed", "sampling"):
        given, fixed = getattr(options, name), getattr(old, name)
        if name in request.stated and given != fixed:
            raise OptionError(f"{earlier.name} has {name} = {fixed}, so --from cannot take {given}")
    if options.near_edges is None and old.near_edges is None and not old.predates_near_edges:
        options = replace(options, near_edges=False)
    return replace(options, k=old.k, seed=old.seed, sampling=old.sampling)


THORUP_ZWICK = Method(
    settle=_settle, inherit=_inherit, build=ThorupZwickBuild, patcher=BunchPatcher
)
