"""Terrain and no-fly zones as things to draw: a relief map for the page, and lines for RViz."""

from __future__ import annotations

import base64
import io
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission

if TYPE_CHECKING:
    from tcu_ros.model.terrain import Terrain

_PIXELS = 900  # Along the longer side.
_CONTOURS = 14  # At most.
_LOW, _HIGH = np.array([226, 238, 220]), np.array([226, 208, 180])  # Pale, under the swarm.
_LIGHT = np.array([-0.5, 0.5, 0.707])  # From the north-west, as on a printed map.
_MESH = 24


def for_the_page(mission: Mission) -> dict[str, Any]:
    return {
        "zones_m": _zone_rings(mission),
        "relief": _relief(mission.terrain) if mission.terrain else None,
    }


def _zone_rings(mission: Mission) -> list[Any]:
    """Each zone is its outline and then its holes, which run the other way round."""
    polygons = mission.zones.polygons if mission.zones else []
    return [[ring.round(1).tolist() for ring in polygon] for polygon in polygons]


def _relief(terrain: Terrain) -> dict[str, Any]:
    """One picture, so that it costs the page nothing from slot to slot."""
    from PIL import Image

    nodes = _nodes(terrain, _PIXELS)
    heights_m, pixel_m = nodes[..., 2] + terrain.base_m, nodes[1, 1, :2] - nodes[0, 0, :2]
    low_m, span_m = float(heights_m.min()), max(float(np.ptp(heights_m)), 1.0)
    unit_m = 10.0 ** math.floor(math.log10(span_m / _CONTOURS))
    interval_m = next(unit_m * k for k in (1, 2, 5, 10) if unit_m * k * _CONTOURS >= span_m)

    north, east = np.gradient(heights_m, *pixel_m[::-1])
    lit = (_LIGHT[2] - east * _LIGHT[0] - north * _LIGHT[1]) / np.sqrt(1 + east**2 + north**2)
    shade = 1 + 0.2 * (lit - _LIGHT[2])
    level = np.floor((heights_m + 1e-3) / interval_m)
    shade[1:, 1:][(level[1:, 1:] != level[:-1, 1:]) | (level[1:, 1:] != level[1:, :-1])] *= 0.8
    colours = (_LOW + ((heights_m - low_m) / span_m)[..., None] * (_HIGH - _LOW)) * shade[..., None]
    picture = io.BytesIO()
    Image.fromarray(colours[::-1].clip(0, 255).astype(np.uint8)).quantize(64).save(picture, "PNG")
    return {
        "source": f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}",
        "west_north_m": nodes[-1, 0, :2].tolist(),
        "size_m": (nodes[-1, -1, :2] - nodes[0, 0, :2]).tolist(),
        "heights_m": [round(low_m), round(float(heights_m.max()))],
        "interval_m": interval_m,
    }


def terrain_mesh(terrain: Terrain) -> Array:
    """One line that runs to and fro along the rows of a coarse grid, and back by its columns."""
    rows = _nodes(terrain, _MESH)
    rows[1::2] = rows[1::2, ::-1]
    columns = _nodes(terrain, _MESH)[::-1, :: -1 if len(rows) % 2 else 1].swapaxes(0, 1).copy()
    columns[1::2] = columns[1::2, ::-1]
    return np.concatenate([rows.reshape(-1, 3), columns.reshape(-1, 3)])


def zone_edges(mission: Mission) -> Array:
    """The two ends of each edge of the zones' walls, from the ground to the greatest altitude."""
    edges, up = [np.empty((0, 3))], np.array([0.0, 0.0, mission.scenario.swarm.max_altitude_m])
    for polygon in mission.zones.polygons if mission.zones else ():
        for ring in polygon:
            foot = np.column_stack([ring, mission.ground_m(ring)])
            onward = np.roll(foot, -1, axis=0)
            edges += [np.hstack([foot, onward, foot + up, onward + up, foot, foot + up])]
    return np.concatenate([each.reshape(-1, 3) for each in edges])


def _nodes(terrain: Terrain, count: int) -> Array:
    """(rows, columns, 3) the ground on an even grid, with so many along its longer side."""
    longer_m = max(np.ptp(axis) for axis in terrain.axes_m)
    axes = (
        np.linspace(axis[0], axis[-1], max(round(count * np.ptp(axis) / longer_m), 2))
        for axis in terrain.axes_m
    )
    points = np.stack(np.meshgrid(*axes), axis=-1)
    return np.dstack([points, terrain.ground_m(points)])
