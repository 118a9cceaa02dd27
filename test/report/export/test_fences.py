"""A plan's fence fits the autopilot, holds the route, and opens nothing that was closed."""

import numpy as np
import pytest
import shapely

from support.routes import DATUM, Plan, wavy, write_fences
from tcu_ros.api import InputError, load_mission
from tcu_ros.report.export._sorties import polling_sorties
from tcu_ros.report.export.mavlink import as_plan
from tcu_ros.report.export.route import Route

SITES = [(900, 100), (850, 800), (100, 900)]


def planned(folder, **fences):
    (folder / "sites.csv").write_text("name,x,y\n" + "\n".join(f"s{x},{x},{y}" for x, y in SITES))
    settings = DATUM | {"deployment.sites": str(folder / "sites.csv"), "swarm.uavs": 1}
    settings |= {"radio.model": "ieee802154", "swarm.aircraft": "m30", "swarm.max_speed_mps": 12}
    settings |= {"safety.no_fly": write_fences(folder / "zones.plan", **fences)}
    settings |= {"swarm.start_positions_m": [[20, 20, 60]], "safety.tracking_margin_m": 5}
    (route,), left_out = polling_sorties(load_mission(settings=settings), 0, 12)
    return route, left_out


def assert_safe(plan, circles=(), polygons=(), inclusion=None):
    closed = [shapely.Point(x, y).buffer(r, quad_segs=64) for x, y, r in circles]
    closed = shapely.union_all([*closed, *map(shapely.Polygon, polygons)])
    assert not plan.open_air.buffer(-0.05).intersects(closed)
    assert plan.open_air.covers(plan.line.buffer(4))
    if np.ndim(inclusion) == 2:
        assert shapely.Polygon(inclusion).buffer(0.05).covers(plan.open_air)


def test_circles_stay_circles_and_a_polygon_that_meets_one_leaves_no_crack(tmp_path):
    square = [(480, 0), (700, 0), (700, 120), (480, 120)]
    zones = {"circles": [(450, 60, 80), (880, 450, 120), (60, 500, 55.5)], "polygons": [square]}
    plan = Plan(as_plan(planned(tmp_path, **zones, inclusion=(450, 450, 800))[0]))
    found = sorted((each["circle"]["radius"], each["inclusion"]) for each in plan.circles)
    assert found == [(55.5, False), (80, False), (120, False), (800, True)]
    assert len(plan.polygons) == 1
    assert_safe(plan, **zones)


def test_a_concave_inclusion_fence_is_kept_corner_for_corner(tmp_path):
    bay = [(-50, -50), (990, -50), (990, 990), (600, 990), (600, 300), (300, 300), (300, 990)]
    bay += [(-50, 990)]
    route, left_out = planned(tmp_path, inclusion=bay)
    plan = Plan(as_plan(route))
    assert (plan.items, left_out) == (len(bay), {})
    assert plan.open_air.hausdorff_distance(shapely.Polygon(bay)) < 0.05
    assert_safe(plan, inclusion=bay)


@pytest.mark.parametrize("seed", range(4))
def test_many_corners_are_cut_down_only_toward_safety(tmp_path, seed):
    rng = np.random.default_rng(seed)
    centres = np.array([(450, 60), (880, 450), (480, 850), (60, 450)]) + rng.uniform(
        -40, 40, (4, 2)
    )
    fences = {
        "polygons": [wavy(*at, rng.uniform(50, 110), rng.integers(20, 400)) for at in centres[:3]],
        "circles": [(*centres[3], 70)],
        "inclusion": wavy(480, 480, 900, 120),
    }
    route = planned(tmp_path, **fences)[0]
    for most in (63, 30):
        plan = Plan(as_plan(route, most))
        assert (plan.items, len(plan.circles)) == (most, 1)
        assert_safe(plan, **fences)
    assert Plan(as_plan(route)).open_air.area > 0.9 * np.pi * 900**2


@pytest.mark.parametrize("seed", [4, 12, 13, 14])
def test_zones_that_overlap_at_random_give_a_valid_and_safe_fence(tmp_path, seed):
    rng = np.random.default_rng(seed)
    count = int(rng.choice([3, 8, 20, 45]))

    def place():
        while np.hypot(*((at := rng.uniform(-100, 1000, 2)) - 20)) <= 170:  # Clear of the pad.
            pass
        return at

    size = count**-0.6
    polygons = [
        wavy(*place(), rng.uniform(10, 400 * size), rng.choice([3, 4, 7, 30])) for _ in range(count)
    ]
    circles = [(*place(), rng.uniform(5, 250 * size)) for _ in range(rng.integers(count + 1))]
    route = planned(tmp_path, polygons=polygons, circles=circles, inclusion=(450, 450, 790))[0]
    plan = Plan(as_plan(route))
    assert plan.items <= 63
    assert_safe(plan, circles, polygons)


def test_with_more_zones_than_items_the_fence_closes_in_on_the_route(tmp_path, caplog):
    """ArduCopter has the bytes for no more than 40 circles."""
    circles = [(x, y, 15) for x in range(150, 800, 100) for y in range(200, 800, 80)]
    plan = Plan(as_plan(planned(tmp_path, circles=circles)[0]))
    corners = plan.items - len(plan.circles)
    assert "the fence keeps the drone within about" in caplog.text
    assert 5 + 13 * len(plan.circles) + 2 * len(plan.polygons) + 8 * corners <= 560
    assert_safe(plan, circles)


def test_what_cannot_fit_or_is_not_clear_is_refused(tmp_path):
    route = planned(tmp_path, circles=[(450, 450, 100)])[0]
    with pytest.raises(InputError, match="cannot be drawn in 3 corners"):
        as_plan(route, 3)
    across = np.array([[20, 20, 60], [800, 800, 60], [20, 20, 60]], float)
    with pytest.raises(InputError, match="runs through a no-fly zone"):
        as_plan(Route(route.mission, 0, across, np.zeros(3), []))
