"""The paper's fields: where its clusters lie, what they measure, and where its UAVs start."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.model.arrays import LEVEL, Array, distances
from tcu_ros.model.draws import Purpose, generator
from tcu_ros.model.fence import Fence
from tcu_ros.scenario.schema import Scenario

_PAPER_SOURCES = (  # θ, σ, D^max
    (0.048, 1.651, 0.446),
    (0.148, 1.466, 0.228),
    (0.178, 1.140, 0.950),
    (0.039, 0.624, 0.690),
    (0.028, 1.235, 0.707),
    (0.149, 0.573, 0.818),
    (0.124, 1.842, 0.603),
    (0.036, 0.746, 0.277),
    (0.195, 1.308, 0.316),
    (0.090, 0.542, 0.812),
    (0.173, 1.422, 0.913),
    (0.196, 1.437, 0.978),
    (0.100, 0.795, 0.974),
    (0.116, 0.665, 0.241),
    (0.022, 1.532, 0.462),
)
_SOURCE_RANGES = (0.01, 0.5, 0.2), (0.20, 2.0, 1.0)
_CROSS_ALONG, _CROSS_ASIDE = (0.3, 0.4), 0.04  # As shares of the area's side.
_START_SPACING = 1.5  # Neighbours start this many planning separations apart, or more.


def source_table(clusters: int) -> Array:
    """θ, σ and D^max by row: the paper's 15, then draws from its ranges that no seed changes."""
    extra = max(clusters - len(_PAPER_SOURCES), 0)
    drawn = generator(0, Purpose.SOURCE_TABLE).uniform(*_SOURCE_RANGES, size=(extra, 3))
    return np.vstack([_PAPER_SOURCES, drawn])[:clusters]


def cluster_positions(scenario: Scenario) -> Array:
    """The cluster heads, on the ground. The seed draws them."""
    deployment, side_m = scenario.deployment, scenario.area.side_m
    index = np.arange(deployment.clusters)
    first, second = generator(scenario.mission.seed, Purpose.LAYOUT).random((len(index), 2)).T
    centre = complex(side_m, side_m) / 2
    if deployment.layout == "cross":
        along = np.interp(first, (0, 1), _CROSS_ALONG)
        points = centre + side_m * (along + 1j * _CROSS_ASIDE * (2 * second - 1)) * 1j ** (
            index % 4
        )
    elif deployment.layout == "y":
        scatter = deployment.tip_radius_m * np.sqrt(first) * np.exp(2j * np.pi * second)
        points = centre + _tips(deployment.arm_m)[index % 3] + scatter
    elif deployment.layout == "hamlets":  # Box and Muller's normals, from the same two draws.
        scatter = np.sqrt(-2 * np.log1p(-first)) * np.exp(2j * np.pi * second)
        points = centre + centre * 1j ** (index % 4) + deployment.hamlet_spread_m * scatter
    else:
        points = side_m * (first + 1j * second)
    return _at_altitude(points, 0.0)


def start_positions(scenario: Scenario, centre: complex, side_m: float, apart_m: float) -> Array:
    """The UAVs at slot 0, for a square field. `apart_m` is the separation that plans must keep."""
    swarm = scenario.swarm
    if swarm.start_positions_m is not None:
        return np.array(swarm.start_positions_m, dtype=float)
    spacing_m = _START_SPACING * apart_m
    if scenario.dock.pads or scenario.connectivity.mode == "ferry":
        return _at_altitude(_ring(swarm.uavs, 0.0, spacing_m), swarm.start_altitude_m)
    if swarm.start == "grid":
        points = _grid(swarm.uavs, side_m, spacing_m)
    elif swarm.start == "tips":
        points = np.empty(swarm.uavs, dtype=complex)
        for arm, tip in enumerate(_tips(scenario.deployment.arm_m)):
            points[arm::3] = tip + _ring(len(points[arm::3]), 0.0, spacing_m)
    else:
        points = _ring(swarm.uavs, swarm.ring_radius_m, spacing_m)
    return _at_altitude(centre + points, swarm.start_altitude_m)


def _tips(arm_m: float) -> Array:
    return arm_m * 1j * np.exp(2j * np.pi * np.arange(3) / 3)


def _ring(count: int, radius_m: float, spacing_m: float) -> Array:
    if count > 1:
        radius_m = max(radius_m, spacing_m / (2 * math.sin(math.pi / count)))
    return radius_m * np.exp(2j * np.pi * np.arange(count) / max(count, 1))


def _grid(count: int, side_m: float, spacing_m: float) -> Array:
    """Rows of nearly equal length, each spread over the side."""
    rows = np.array_split(np.arange(count), round(math.sqrt(count)))

    def spread(cells: int) -> Array:
        return (np.arange(cells) - (cells - 1) / 2) * max(side_m / cells, spacing_m)

    lines = zip(rows, spread(len(rows)), strict=True)
    return np.concatenate([spread(len(row)) + 1j * north for row, north in lines])


def _at_altitude(points: Array, altitude_m: float) -> Array:
    return np.column_stack([points.real, points.imag, np.full(len(points), altitude_m)])


def landing_pads(starts: Array, apart_m: float, fence: Fence, margin_m: float) -> Array:
    """Each pad is the first clear place on a spiral about the ground below its start."""
    turns = np.arange(8 * len(starts))
    angle = turns * (math.pi * (3 - math.sqrt(5)))
    spiral = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    spiral *= 1.5 * apart_m * np.sqrt(turns)[:, None]
    pads = starts * LEVEL
    for uav in range(1, len(pads)):
        if distances(pads[uav, None], pads[:uav]).min() < apart_m - 1e-6:
            places = pads[uav] + spiral
            clear = distances(places, np.delete(pads, uav, 0)).min(1) >= apart_m
            pads[uav] = places[(clear & (fence.room_m(places).min(1) >= margin_m)).argmax()]
    return pads
