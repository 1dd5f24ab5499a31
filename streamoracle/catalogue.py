"""The methods, by the name that an oracle's description gives, and the package of each.

A method's modules are imported when they are first needed, so a query loads none of the build.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

DEFAULT_METHOD = "thorup-zwick"
METHODS = {DEFAULT_METHOD: "thorup_zwick", "hub-labels": "hub_labels"}


def module_of(method: str, name: str) -> Any:
    """Every method has the modules `method` and `layout`."""
    return import_module(f"streamoracle.methods.{METHODS[method]}.{name}")
