"""Ways round zones and losses over ridges, against values worked out by hand."""

import math

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import shortest_path

from support.land import CUP, along, clearance_m
from tcu_ros.model.fence import Fence
from tcu_ros.model.paths import Paths
from tcu_ros.model.terrain import Terrain, knife_edge_db
from tcu_ros.model.zones import Zones

BOX = Fence.around(np.array([[0, 0], [1000, 1000]]), 100)
WAVELENGTH_M = 299_792_458 / 2.4e9


def paths(*zones, fence=BOX, margin_m=0.0):
    return Paths(Zones.of([[np.array(zone, float)] for zone in zones]), fence, margin_m, 0j)


def test_the_way_out_of_a_concave_zone_first_leads_away():
    way = paths(CUP).corners(520 + 400j, 520 + 200j)
    assert way == pytest.approx([520 + 400j, 619 + 701j, 701 + 701j, 701 + 299j, 520 + 200j])
    by_hand_m = math.hypot(99, 301) + 82 + 402 + math.hypot(181, 99)
    assert paths(CUP).lengths_m(520 + 400j, 520 + 200j) == pytest.approx(by_hand_m)


def test_no_way_leaves_the_fence():
    wall = [[400, -500], [420, -500], [420, 900], [400, 900]]
    assert max(corner.imag for corner in paths(wall).corners(0j, 800 + 0j)) == pytest.approx(901)


def test_every_way_keeps_the_margin_and_is_as_long_as_it_says():
    rng = np.random.default_rng(0)
    turns = np.exp(2j * np.pi * np.arange(900) / 900)
    pond = 850 + 150j + turns * (100 + 20 * np.sin(np.arange(900) * np.pi / 90))
    zones = CUP, np.column_stack([pond.real, pond.imag])
    found = paths(*zones, margin_m=4.0)
    starts, ends = found.nearest_allowed(rng.uniform(0, 1000, (2, 40, 2)) @ (1, 1j))
    lengths_m = found.lengths_m(starts, ends)
    assert lengths_m == pytest.approx(found.lengths_m(ends, starts))
    assert (lengths_m > np.abs(ends - starts) + 1).sum() > 10
    for start, end, length_m in zip(starts.tolist(), ends.tolist(), lengths_m, strict=True):
        way = np.array(found.corners(start, end))
        assert np.abs(np.diff(way)).sum() == pytest.approx(length_m)
        flown = along(np.column_stack([way.real, way.imag]), 20)
        assert min(clearance_m(zone, flown) for zone in zones) >= 4


def test_among_many_zones_a_way_is_the_shortest_over_all_their_corners():
    rng, square = np.random.default_rng(1), np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    places = np.mgrid[:7, :7].reshape(2, -1).T * 130 + rng.uniform(20, 50, (49, 2))
    zones = places[:, None] + square * rng.uniform(30, 90, (49, 1, 2))
    found = paths(*zones)
    ends = found.nearest_allowed(rng.uniform(0, 950, (16, 2)) @ (1, 1j))
    points = np.append(ends, (zones + 2 * square - 1) @ (1, 1j))  # A way keeps 1 m off.
    pairs = np.stack(np.broadcast_arrays(points[:, None], points), -1)
    lines = shapely.linestrings(np.stack([pairs.real, pairs.imag], -1))
    walls = shapely.multipolygons(shapely.polygons(zones + (2 * square - 1) / 4))
    shapely.prepare(walls)
    graph = abs(points[:, None] - points) * ~shapely.intersects(walls, lines)
    least_m = shortest_path(graph, indices=range(16))[:, :16]
    assert found.lengths_m(ends[:, None], ends) == pytest.approx(least_m, abs=0.01)


def test_the_knife_edge_has_the_itu_s_values():
    assert knife_edge_db(np.array([-2.0, 0.0, 1.0])) == pytest.approx([0, 6.03, 13.93], abs=0.01)


@pytest.mark.parametrize("edge_m", [-30.0, -1.0, 0.0, 5.0, 40.0])
def test_a_ridge_costs_a_link_what_a_knife_edge_would(edge_m):
    heights_m = np.zeros((2, 201))
    heights_m[:, 59:62] = 50 + edge_m
    ground = Terrain(heights_m, np.zeros(2), np.array([5.0, 5.0]))
    ends = np.array([[0.0, 0, 50], [1000, 0, 50]])
    nu = edge_m * math.sqrt(2 * 1000 / (WAVELENGTH_M * 300 * 700))
    both_ways_db = ground.loss_db(ends, ends[::-1], 2.4e9)
    assert both_ways_db == pytest.approx(knife_edge_db(np.array([nu, nu])), abs=0.2)


def test_level_ground_costs_nothing_and_a_link_s_loss_does_not_depend_on_its_company():
    rng = np.random.default_rng(0)
    uavs, sites = rng.uniform((0, 0, 30), (2000, 2000, 90), (2, 40, 3))
    sites[:, 2] = 0
    level, rough = (
        Terrain(heights_m, np.zeros(2), np.array([50.0, 50.0]), antenna_m=2.0)
        for heights_m in (np.zeros((41, 41)), rng.uniform(0, 30, (41, 41)))
    )
    assert not level.loss_db(uavs[:, None], sites, 2.4e9).any()
    all_db = rough.loss_db(uavs[:, None], sites, 2.4e9)
    assert all_db.max() > 20
    assert all_db[37].tolist() == rough.loss_db(uavs[37], sites, 2.4e9).tolist()
