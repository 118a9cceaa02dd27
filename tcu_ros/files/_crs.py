"""A file's coordinate reference system (CRS), and the way between it and WGS 84."""

from __future__ import annotations

import logging
import re

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from tcu_ros.errors import InputError
from tcu_ros.files.cells import quoted

# With these, a definition makes PROJ open a file or a URL. `@null` is Web Mercator's "no grid".
_NAMES_A_FILE = re.compile(
    r"PARAMETERFILE|PROJ4_GRIDS|(grids|\bfile|\bmodel)\s*=(?!\s*@null\b)|\binit\s*=(?!epsg:\d+)",
    re.IGNORECASE,
)
_GRID_HINT = re.compile(rb',\s*EXTENSION\["PROJ4_GRIDS",\s*"[^"\0]{0,200}"\]')
_log = logging.getLogger(__name__)


def without_grid_hints(data: bytes) -> bytes:
    """Older GDALs named NAD27's shift grids in its definition. Spaces keep a database's layout."""
    return _GRID_HINT.sub(lambda hint: b" " * len(hint[0]), data)


def require_self_contained(definition: str, where: str) -> None:
    if _NAMES_A_FILE.search(definition):
        raise InputError(
            f"{where}: its coordinate system names another file, which is never opened; save it "
            "with an EPSG code"
        )


def parse_crs(definition: str, where: str) -> CRS | None:
    """From WKT or an EPSG code. None for an empty one, or a local one that is not on the globe."""
    definition = without_grid_hints(definition.encode(errors="replace")).decode().strip()
    if not definition or definition.upper().startswith(("LOCAL_CS", "ENGCRS")):
        return None
    require_self_contained(definition, where)
    if re.match(r"Projection\s+GEOGRAPHIC\s+Datum\s+(WGS84|NAD83)", definition, re.IGNORECASE):
        return CRS("EPSG:4326")  # ArcInfo's form, from before WKT.
    try:
        return CRS(definition)
    except ProjError:
        raise InputError(
            f"{where}: its coordinate system, {quoted(definition)}, is not known; give it as an "
            "EPSG code, such as EPSG:32632"
        ) from None


def to_wgs84(crs: CRS, where: str) -> Transformer:
    """It gives the longitude and then the latitude."""
    try:
        try:
            return Transformer.from_crs(crs.to_2d(), 4326, always_xy=True, allow_ballpark=False)
        except ProjError:
            rough = Transformer.from_crs(crs.to_2d(), 4326, always_xy=True)
    except ProjError:
        cause = f"its coordinate system, {quoted(crs.name)}, cannot be put on the globe"
        raise InputError(f"{where}: {cause}; save it with an EPSG code") from None
    if not re.search(r"WGS ?(19)?84|GRS ?(19)?80", crs.ellipsoid.name if crs.ellipsoid else ""):
        _log.warning(
            "%s: no shift is known from the datum of %s to WGS 84, so it may lie some hundred "
            "metres off; save it with an EPSG code",
            *(where, quoted(crs.name)),
        )
    return rough
