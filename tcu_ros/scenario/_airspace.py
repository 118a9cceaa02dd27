"""Which of the scenario's zones a mission must keep out of, and the fence that its file gives.

A zone is closed at every height unless its floor is known to be above the mission's ceiling.
"""

from __future__ import annotations

import difflib
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from tcu_ros.errors import InputError
from tcu_ros.files.cells import as_text, listed, name_key, quoted
from tcu_ros.files.problems import MAX_PROBLEMS
from tcu_ros.model.arrays import Array
from tcu_ros.model.fence import Fence
from tcu_ros.model.terrain import Terrain, curvature_m
from tcu_ros.model.zones import polygon, rings
from tcu_ros.scenario.schema import Scenario

if TYPE_CHECKING:
    from tcu_ros.files.maps.zone_files import _Placed

_LOW_PRESSURE_M = 400.0  # How far a flight level sinks in a deep low, of about 965 hPa.
_HIGHEST_GEOID_M = 90.0
_HIGH_LEVEL_M = 1000.0  # Over unknown ground, a flight level this far up is taken to be overhead.
_BESIDE_M = 1.0
_BENT_M = 0.2  # A side that is straight in degrees bends on the map. So little needs no corner.
_SET_THE_GROUND = "set area.terrain, or area.datum.altitude_m for a flat field"

Circle = tuple[float, float, float]  # East, north and the radius [m].


class Verdict(NamedTuple):
    """What became of the zones about one geofence."""

    area: shapely.Geometry
    """All that is closed."""
    circles: tuple[Circle, ...]
    """The circles among the closed zones, and the geofence's if it is one."""
    outline: str
    """In words, for `tcu check`."""
    doubts: tuple[str, ...]
    """What had to be assumed."""


class Airspace:
    def __init__(self, scenario: Scenario) -> None:
        safety = scenario.safety
        self._scenario, self._where = scenario, safety.no_fly or "safety.no_fly_m"
        self._drawn = [polygon([np.array(corners)]) for corners in safety.no_fly_m]
        self._shapes: list[_Placed] = []
        if safety.no_fly:
            from tcu_ros.files.maps.zone_files import _read_placed

            self._shapes = _read_placed(safety.no_fly, scenario.area.datum)
        self._permitted = self._named(safety.no_fly_except)
        self._fences = [
            each
            for each in self._shapes
            if each.zone.role == "inclusion" and each.zone not in self._permitted
        ]

    def fence(self, points: Array) -> Fence | None:
        """What the file's inclusion fences and `safety.geofence_m` have in common, as ArduPilot
        reads several fences. None if the file has none."""
        if not self._fences:
            return None
        self._refuse([each for each in self._fences if each.zone.fault])
        given = self._scenario.safety.geofence_m
        shapes = [each.shape for each in self._fences] + [shapely.Polygon(given)] * bool(given)
        pieces = [p for p in shapely.get_parts(shapely.intersection_all(shapes)) if p.area > 0]
        if not pieces:
            cause = "its inclusion fence lies far from the FC"
            if len(shapes) > 1:
                cause = "its inclusion fences, with any safety.geofence_m, have no area in common"
            raise InputError(f"{self._where}: {cause}; keep one that holds the mission")
        piece = max(pieces, key=lambda p: (shapely.intersects_xy(p, *points.T).sum(), p.area))
        return Fence.through(rings(piece.simplify(_BENT_M))[0])

    def closed_about(self, frame: shapely.Geometry) -> shapely.Geometry:
        """The whole of each zone that meets the frame, and is low whatever the terrain."""
        near = [each for each in self._near(frame) if self._applies(each) and not each.zone.fault]
        low = [each.shape for each in near if self._highest_ground_m(each) == -np.inf]
        return shapely.union_all([*self._drawn, *low])

    def judge(self, frame: shapely.Geometry, fence: Fence, terrain: Terrain | None) -> Verdict:
        """Raises InputError for a shape that is not understood, and may reach inside the fence."""
        inside, near = shapely.Polygon(fence.corners), self._near(frame)
        doubts: list[tuple[_Placed, str]] = []
        closed: list[_Placed] = []
        above: list[_Placed] = []
        for each in filter(self._applies, near):
            is_above, doubt = self._is_above(each, inside, terrain)
            (above if is_above else closed).append(each)
            doubts += [(each, doubt)] if doubt and each.shape.intersects(inside) else []
        understood = [each for each in closed if not each.zone.fault]
        area = shapely.union_all([*self._drawn, *(each.shape for each in understood)])
        self._refuse_faults([e for e in closed if e.zone.fault], near, area, inside)
        groups = {
            "closed": understood,
            "above the mission": above,
            "permitted": [each for each in near if each.zone in self._permitted],
            "for information": [each for each in near if each.zone.role == "notice"],
        }
        told = [f"{len(self._drawn)} in safety.no_fly_m"] * bool(self._drawn)
        for word, group in groups.items():
            met = {e.zone.label: _name(e) for e in group if e.shape.intersects(inside)}
            told += [f"{len(met)} {word} ({listed(list(met.values()))})"] if met else []
        told += ["the geofence is the file's"] * bool(self._fences)
        circles = tuple(each.circle for each in understood + self._fences if each.circle)
        return Verdict(area, circles, "; ".join(told), self._in_words(doubts))

    def _named(self, names: tuple[str | int, ...]) -> set[object]:
        by_name: dict[str, list[object]] = {}
        for each in self._shapes if names else ():
            for own in filter(None, each.zone.names):
                by_name.setdefault(name_key(as_text(own)), []).append(each.zone)
        keys = [name_key(as_text(str(name))) for name in names]
        for name, key in zip(names, keys, strict=True):
            if key not in by_name:
                near = difflib.get_close_matches(key, by_name, n=1)
                hint = f"is it {quoted(near[0])}?" if near else "`tcu check` names the zones"
                cause = f"safety.no_fly has no zone {quoted(str(name))}"
                raise InputError(f"safety.no_fly_except: {cause}; {hint}")
        return {zone for key in keys for zone in by_name[key]}

    def _near(self, frame: shapely.Geometry) -> list[_Placed]:
        return [each for each in self._shapes if frame.intersects(each.shape)]

    def _applies(self, each: _Placed) -> bool:
        return each.zone.role == "closed" and each.zone not in self._permitted

    def _highest_ground_m(self, each: _Placed) -> float:
        """The highest ground, above sea level, from which the mission stays under a zone."""
        floor, datum = each.zone.floor, self._scenario.area.datum
        room_m = floor.height_m - self._scenario.swarm.max_altitude_m
        if floor.above == "ground":
            return np.inf if room_m >= 0 else -np.inf
        if floor.above == "ellipsoid":
            geoid_m = datum.geoid_height_m if datum else None
            return room_m - (_HIGHEST_GEOID_M if geoid_m is None else geoid_m)
        return room_m - _LOW_PRESSURE_M * (floor.above == "pressure")

    def _is_above(
        self, each: _Placed, inside: shapely.Polygon, terrain: Terrain | None
    ) -> tuple[bool, str]:
        """Also the doubt, if the ground's altitude would have settled it."""
        limit_m, datum = self._highest_ground_m(each), self._scenario.area.datum
        if np.isinf(limit_m):
            return limit_m > 0, ""
        fc_m = datum.altitude_m if datum else None
        if terrain is not None:
            base_m = terrain.base_m if fc_m is None else max(fc_m, terrain.base_m)
            return base_m + _summit_m(terrain, each.shape & inside) <= limit_m, ""
        if fc_m is not None:
            return fc_m <= limit_m, ""
        if each.zone.floor.above == "pressure" and limit_m >= _HIGH_LEVEL_M:
            return True, "taken to be above the mission, which is so"
        return False, "closed, though the mission would pass below" * (limit_m > 0)

    def _in_words(self, doubts: list[tuple[_Placed, str]]) -> tuple[str, ...]:
        lines = []
        for kind in dict.fromkeys(doubt for _, doubt in doubts):
            group = [each for each, doubt in doubts if doubt == kind]
            lines.append(
                f"{self._where}: {listed(list(dict.fromkeys(map(_name, group))))}: {kind} if the "
                f"ground is under {min(map(self._highest_ground_m, group)):,.0f} m above sea "
                f"level; {_SET_THE_GROUND}"
            )
        return tuple(lines)

    def _refuse_faults(
        self,
        faulty: list[_Placed],
        near: list[_Placed],
        area: shapely.Geometry,
        inside: shapely.Polygon,
    ) -> None:
        """A pin or a wall closes nothing more if it is in a closed zone, or on any zone's edge."""
        faulty = [each for each in faulty if each.shape.intersects(inside)]
        if any(each.zone.is_mark for each in faulty):
            edges = [e.shape.boundary for e in near if e.shape.area and not e.zone.fault]
            known = shapely.union_all([area, *filter(None, edges)]).buffer(_BESIDE_M)
            faulty = [e for e in faulty if not (e.zone.is_mark and known.covers(e.shape & inside))]
        self._refuse(faulty)

    def _refuse(self, faulty: list[_Placed]) -> None:
        problems = {
            f"{self._where}: {each.zone.label}: {each.zone.fault}. It may touch the mission; if "
            f"it does not apply, add {quoted(each.zone.names[-1])} to safety.no_fly_except": None
            for each in faulty
        }
        if problems:
            raise InputError(*list(problems)[:MAX_PROBLEMS])


def _name(each: _Placed) -> str:
    return next(filter(None, each.zone.names))


def _summit_m(terrain: Terrain, area: shapely.Geometry) -> float:
    """The highest ground under an area, over the FC's; that of the whole grid under none."""
    nodes = np.stack(np.meshgrid(*terrain.axes_m), axis=-1)
    heights_m = terrain.heights_m + curvature_m(nodes) * terrain.is_curved
    cells = area.buffer(float(np.hypot(*terrain.cell_m)))
    under = shapely.contains_xy(cells, nodes[..., 0], nodes[..., 1])
    return float((heights_m[under] if under.any() else heights_m).max()) + terrain.error_m
