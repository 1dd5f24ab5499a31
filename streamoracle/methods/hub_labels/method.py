"""When hub labels are built, and which options they take."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from streamoracle.errors import OptionError
from streamoracle.index.snapshot import Snapshot
from streamoracle.methods.hub_labels.build import HubLabelBuild
from streamoracle.methods.hub_labels.choice import ASKED
from streamoracle.methods.hub_labels.estimate import estimate_labels
from streamoracle.methods.hub_labels.held_edges import HeldEdgeTable
from streamoracle.methods.hub_labels.needed_edges import KeptEdgeTable, ViolatorTable
from streamoracle.methods.hub_labels.pruned.table import PrunedTable
from streamoracle.methods.hub_labels.tree.table import TreeTable
from streamoracle.methods.hub_labels.update import update
from streamoracle.methods.method import Method
from streamoracle.options import flag
from streamoracle.request.options import BuildOptions
from streamoracle.request.request import UNDIRECTED_ONLY, Request

_LEAST_THORUP_ZWICK = 3  # the stretch of k = 2
_NEED_UNDIRECTED = {"k", "sampling", "near_edges", "hopset", "hopset_file", "spanner"}
_REFUSED = {  # a value that does no harm, beside the default, and why any other does
    "k": (None, "hub labels have no levels"),
    "sampling": ("mixed", "hub labels have no levels"),
    "near_edges": (False, "hub labels need no near edges"),
    "epsilon": (0, "--stretch 1.1 is how to accept an error of 0.1"),
    "hopset": (False, "the passes of hub labels do not depend on hops"),
    "hopset_file": (None, "the passes of hub labels do not depend on hops"),
    "spanner": (None, "the build finds the edges that matter by itself"),
    "shards": (1, "one process holds all the labels; --workers divides the passes"),
}


def _is_asked_for(request: Request) -> bool:
    options = request.options
    is_implied = request.reading.directed or options.layout is not None or options.carry is not None
    return is_implied or (options.stretch or _LEAST_THORUP_ZWICK) < _LEAST_THORUP_ZWICK


def _settle(request: Request) -> BuildOptions:
    options, asked, why = request.options, request.options.stretch_flag, ""
    if request.reading.directed:
        asked, why = "--directed", UNDIRECTED_ONLY
    if (options.stretch or 1) >= _LEAST_THORUP_ZWICK:
        implying = flag("layout" if options.layout else "carry")
        cause = why or f"{implying} is for hub labels, whose stretch is below 3"
        raise OptionError(f"{options.stretch_flag} asks for Thorup-Zwick, but {cause}")
    for name, (harmless, reason) in _REFUSED.items():
        reason = why if why and name in _NEED_UNDIRECTED else reason
        if getattr(options, name) not in (harmless, getattr(BuildOptions, name)):
            raise OptionError(f"{flag(name)} cannot go with {asked}: {reason}")
    return replace(options, shards=1, stretch=options.stretch or 1)


def _inherit(request: Request, earlier: Snapshot) -> BuildOptions:
    options = request.options
    if options.k is not None:
        raise OptionError(f"{earlier.name} has hub labels, so --from cannot take k = {options.k}")
    old = earlier.description
    layout: Any = options.layout or (old.layout if old.layout_reason == ASKED else None)
    stretch, carry = options.stretch or old.stretch_bound, options.carry or old.carry
    return replace(options, stretch=stretch, layout=layout, carry=carry)


HUB_LABEL_METHOD = Method(
    is_asked_for=_is_asked_for,
    settle=_settle,
    inherit=_inherit,
    build=lambda source, request, _: HubLabelBuild(source, request),
    estimate=estimate_labels,
    update=update,
    tables=(PrunedTable, TreeTable, HeldEdgeTable, KeptEdgeTable, ViolatorTable),
)
