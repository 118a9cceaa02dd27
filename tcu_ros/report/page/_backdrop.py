"""The user's own aerial picture, placed under the map."""

from __future__ import annotations

import base64
import io
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.model.arrays import Array
from tcu_ros.scenario._display import Display
from tcu_ros.scenario.mission import Mission

_PIXELS = 4096  # Along the longer side, which is what a phone's browser can still draw.
_FINEST_M = 1e-3  # A world file with finer pixels is in degrees.
_FURTHEST_M = 100_000.0
_log = logging.getLogger(__name__)


def backdrop(mission: Mission, display: Display) -> dict[str, Any]:
    """What cannot be shown is named, on the page and in the log, and the map goes without it."""
    datum, problems, picture = mission.scenario.area.datum, [], None
    if display.picture:
        try:
            picture = read_picture(mission, display)
        except InputError as error:
            problems.append(str(error))
    if display.tiles and datum is None:
        problems.append("display.tiles: tiles need area.datum, or sites in latitude and longitude")
    for problem in problems:
        _log.warning("%s", problem)
    return {
        "picture": picture,
        "tiles": display.tiles if datum else None,
        "datum_deg": datum and [datum.lat_deg, datum.lon_deg],
        "credit": display.credit or "",
        "backdrop_problems": problems,
    }


def read_picture(mission: Mission, display: Display) -> dict[str, Any]:
    """The picture, and where its top left, top right and bottom left corners lie on the map."""
    from PIL import Image

    path = Path(display.picture or "")
    if not path.is_file():
        raise InputError(f"display.picture: {path}: there is no such file")
    try:
        with Image.open(path, formats=["JPEG", "PNG", "TIFF", "WEBP"]) as image:
            corners_m = _corners_m(mission, display, path, image.size)
            image.thumbnail((_PIXELS, _PIXELS))
            small = image.convert("RGBA" if image.has_transparency_data else "RGB")
    except InputError as error:
        raise InputError(f"display.picture: {path}: {error}") from None
    except Exception as error:  # A damaged file makes the libraries raise nearly anything.
        mend = "save it as a JPEG, PNG or GeoTIFF of 8 bits and at most 10,000 pixels a side"
        raise InputError(f"display.picture: {path}: cannot be read ({error}); {mend}") from None
    small.save(data := io.BytesIO(), "WEBP", quality=80, method=2)
    source = f"data:image/webp;base64,{base64.b64encode(data.getvalue()).decode()}"
    return {"source": source, "corners_m": corners_m.round(2).tolist()}


def _corners_m(mission: Mission, display: Display, path: Path, size: tuple[int, int]) -> Array:
    if display.picture_bounds_m is not None:
        west, south, east, north = display.picture_bounds_m
        return np.array([[west, north], [east, north], [west, south]])
    placed = _from_geotiff(path) or _from_world_file(path, mission.scenario.files.crs)
    if placed is None:
        raise InputError(
            "it does not say where it lies; give a GeoTIFF, a world file beside it, or"
            " display.picture_bounds_m"
        )
    matrix, crs = placed
    corners = np.array([[0, 0, 1], [size[0], 0, 1], [0, size[1], 1]]) @ matrix.T
    corners_m = corners if crs is None else _to_the_map(mission, crs)(corners)
    if not np.abs(corners_m).max() < _FURTHEST_M:
        raise InputError(
            "it lies over 100 km from the ground station; check area.datum, or name the"
            " picture's map grid in files.crs"
        )
    return corners_m


def _from_geotiff(path: Path) -> tuple[Array, str | None] | None:
    """The matrix from a column, a row and 1 to x and y, and the coordinate system of those."""
    if path.suffix.lower() not in (".tif", ".tiff"):
        return None
    from tcu_ros.files.maps.geotiff import _georeference

    return _georeference(path)


def _from_world_file(path: Path, grid: str | None) -> tuple[Array, str | None] | None:
    """Its coordinate system is that of a .prj file, degrees, `files.crs` or the map's own."""
    ending = path.suffix
    endings = (f"{ending[:2]}{ending[-1:]}w", f"{ending}w", ".wld") if ending else (".wld",)
    names = [path.with_suffix(case(each)) for each in endings for case in (str.lower, str.upper)]
    if (world := next((name for name in names if name.is_file()), None)) is None:
        return None
    try:
        matrix = np.array(world.read_text("utf-8-sig").replace(",", ".").split(), float)
        matrix = matrix.reshape(3, 2).T
    except ValueError:
        raise InputError(f"{world.name} is no world file, which has six numbers") from None
    matrix[:, 2] -= matrix[:, :2].sum(1) / 2  # It gives the middle of the first pixel.
    if (described := path.with_suffix(".prj")).is_file():
        return matrix, described.read_text("utf-8-sig")
    return matrix, "EPSG:4326" if np.abs(matrix[:, :2]).max() < _FINEST_M else grid


def _to_the_map(mission: Mission, crs: str) -> Callable[[Array], Array]:
    import pymap3d
    import pyproj

    if (datum := mission.scenario.area.datum) is None:
        raise InputError("it lies on the globe, so give area.datum, or sites in degrees")
    try:
        to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"its map grid is not known ({crs:.60})") from None

    def convert(points: Array) -> Array:
        lon_deg, lat_deg = to_degrees.transform(*points.T)
        enu = pymap3d.geodetic2enu(lat_deg, lon_deg, 0.0, datum.lat_deg, datum.lon_deg, 0.0)
        return np.column_stack(enu[:2])

    return convert
