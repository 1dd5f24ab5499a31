"""Whether a stated coordinate reference system is in degrees or is a plane."""

from __future__ import annotations

import re

from streamoracle.edges.points import DEGREES, PLANE
from streamoracle.formats.display import excerpt

WGS_84 = "OGC:CRS84"  # of GeoJSON and GeoParquet, unless they say otherwise

_CODE = re.compile(r"(?i)(?:\+init=|urn:ogc:def:crs:)?epsg:(?:[\d.]*:)?(\d{4,6})")
_IN_DEGREES = re.compile(r"(?i)(urn:ogc:def:crs:)?(ogc:([\d.]*:)?)?crs:?84|\+proj=longlat\b.*")
_COMMON_DEGREES = {4326, 4269, 4258, 4283}  # WGS 84, NAD83, ETRS89 and GDA94
_COMMON_PLANES = {3857, *range(32601, 32661), *range(32701, 32761)}  # Web Mercator and UTM
_SAYS_DEGREES = re.compile(r'\s*(GEOGC|\{[^{]*"type":\s*"GeographicCRS")')  # WKT, or PROJJSON
_SAYS_PLANE = re.compile(r'\s*(PROJC|\+proj=|\{[^{]*"type":\s*"ProjectedCRS")')


def system_of_crs(crs: str, notices: list[str]) -> str | None:
    """None if it cannot be told, with a notice. Common systems need no pyproj, which is slow."""
    crs = crs.strip()
    code = int(match[1]) if (match := _CODE.fullmatch(crs)) else None
    if code in _COMMON_DEGREES or _IN_DEGREES.fullmatch(crs):
        return DEGREES
    if code in _COMMON_PLANES:
        return f"EPSG:{code}"
    try:
        import pyproj
    except ImportError:
        return _without_pyproj(crs, notices)
    try:
        known = pyproj.CRS.from_user_input(f"EPSG:{code}" if code else crs)
    except (pyproj.exceptions.CRSError, UnicodeError):
        notices.append(f"the coordinate system {excerpt(crs)} is unknown, so the values decide")
        return None
    if known.is_geographic:
        if not known.axis_info[0].unit_name.lower().startswith("degree"):
            notices.append(f"took {excerpt(known.name)} for degrees, though it has another unit")
        return DEGREES
    return f"EPSG:{code}" if (code := code or known.to_epsg()) else PLANE


def _without_pyproj(crs: str, notices: list[str]) -> str | None:
    system = DEGREES if _SAYS_DEGREES.match(crs) else PLANE if _SAYS_PLANE.match(crs) else None
    assumed = {DEGREES: "it was taken for degrees", PLANE: "it was taken for a plane"}
    notices.append(
        f"looking up the coordinate system {excerpt(crs)} needs `pip install pyproj`, so "
        f"{assumed.get(system or '', 'the values decide')}"
    )
    return system


def code_of(crs: str) -> str | None:
    """Such as `EPSG:2056`, if that is how the system is stated."""
    return f"EPSG:{match[1]}" if (match := _CODE.fullmatch(crs.strip())) else None
