"""The orders in force: the scheduler judges each one here, and every schedule carries them all."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from tcu_ros import _changes as changes
from tcu_ros.errors import InputError, did_you_mean
from tcu_ros.files.cells import name_key, quoted
from tcu_ros.fleet._state import FleetState
from tcu_ros.fleet._zone_review import review_zones
from tcu_ros.fusion._intake import Directory
from tcu_ros.ground.standing_orders import StandingOrders
from tcu_ros.messages import FusionStatus, Schedule
from tcu_ros.orders import Order, OrderKind
from tcu_ros.scenario.schema import MAX_CLUSTERS, MAX_PAIRS

SITE_FILE = "the site file"
"""The source of the orders that an edit of it stands for."""
_LEAST_ZONE_M, _NEAR_DEG = 1.0, 0.1


class OrderBook:
    """It holds what is needed to rebuild the present, and no history, so its size is bounded."""

    def __init__(self, fleet: FleetState) -> None:
        self._fleet, self._mission = fleet, fleet.mission
        self.in_force: tuple[Order, ...] = ()
        self.answers: tuple[Order, ...] = ()
        self.last_order = 0
        self.standing = StandingOrders(fleet.mission.uavs)

    def saved(self) -> dict[str, Any]:
        """The fields of a Schedule from which `restore` has this state back."""
        return {"orders": self.in_force, "answers": self.answers, "last_order": self.last_order}

    def restore(self, schedule: Schedule) -> None:
        self.in_force, self.answers = schedule.orders, schedule.answers
        self.last_order = schedule.last_order
        self.standing = standing_after(self._mission.uavs, self.in_force)
        changes.follow(self._mission, schedule.orders, schedule.last_order, has_zones=True)

    def open(self, status: FusionStatus, awaited: Container[int]) -> None:
        """Drop the answers of earlier slots, but for those whose numbers are still awaited."""
        slot = status.slot
        if status.last_order > self.last_order:  # Only the fusion centre heard the last schedule.
            self._keep([*(e for e in self.in_force if not e.is_for_a_sensor), *status.orders])
        self.answers = tuple(a for a in self.answers if a.slot == slot or a.number in awaited)

    def take(self, order: Order, status: FusionStatus) -> Order:
        """Carry it out from this slot on, or refuse it and change nothing. Returns the answer."""
        self.last_order = order.number or self.last_order + 1
        order = replace(order, number=self.last_order, slot=status.slot, time_s=status.time_s)
        try:
            changes.check_form(self._mission, order)
            self._check_units(order)
            if order.is_for_uavs:
                self._for_uavs(order)
            elif order.is_for_a_sensor:
                order = self._for_a_sensor(order)
            elif order.kind == OrderKind.REPORT_WIND:
                self._wind(order)
            else:
                order = self._for_a_zone(order)
        except InputError as error:
            order = replace(order, refusal=str(error))
        seen = self._mission.world.followed
        seen.sensors_number = max(seen.sensors_number, self.last_order)
        seen.zones_number = self.last_order
        self.answers += (order,)
        return order

    def _check_units(self, order: Order) -> None:
        """Degrees would pass for a place some tens of metres from the fusion centre."""
        points = np.reshape(order.corners_m or order.position_m, (-1, 2))
        is_degrees = bool(order.corners_m) and np.ptp(points, axis=0).max() < _LEAST_ZONE_M
        if (datum := self._mission.scenario.area.datum) and len(points):
            apart = np.sort(points) - sorted((datum.lat_deg, datum.lon_deg))
            is_degrees |= order.source != SITE_FILE and np.abs(apart).max() < _NEAR_DEG
        if is_degrees:
            raise InputError(
                "those look like degrees; give metres east and north of the fusion centre"
            )

    def _for_uavs(self, order: Order) -> None:
        """What stands is kept as one order for the swarm or for each UAV, with its first time."""
        if not self._mission.uavs:
            raise InputError("this mission has no UAV")
        earlier = [each for each in self.in_force if each.is_for_uavs]
        standing = standing_after(self._mission.uavs, earlier)
        if refusal := give(standing, order):
            raise InputError(refusal)
        kept = []
        for verb, uav in standing.as_orders():
            own = (e for e in earlier if e.verb == verb and e.uavs in ((), (uav,)))
            first = replace(next(own, order), kind=OrderKind[verb.upper()])
            kept.append(replace(first, uavs=() if uav is None else (uav,)))
        self._keep([*(each for each in self.in_force if not each.is_for_uavs), *kept])
        self.standing = standing

    def _for_a_sensor(self, order: Order) -> Order:
        mission, clusters = self._mission, self._mission.clusters
        rows = {name_key(name): k for k, name in enumerate(clusters.names)}
        if any(each.number == order.number for each in self.in_force):  # `open` has it already.
            return order
        k, directory = rows.get(name_key(order.name)), Directory(clusters)
        if order.kind == OrderKind.ADD_SENSOR:
            self._check_room(order, directory.find([order.name]))
        elif k is None:
            guess = did_you_mean(order.name, clusters.names).removesuffix(" ")
            raise InputError(f"there is no sensor {quoted(order.name)}; {guess}".rstrip("; "))
        else:
            order = replace(order, name=clusters.names[k])
        if order.device and (owner := directory.find([order.device])) not in (None, k):
            raise InputError(
                f"{quoted(order.device)} is the device of {clusters.names[owner or 0]}"
            )
        if order.enabled == (False,) and np.flatnonzero(clusters.enabled).tolist() == [k]:
            raise InputError("it is the last sensor that is switched on; land the swarm instead")
        is_checked = order.position_m and mission.uavs and order.source != SITE_FILE
        if is_checked and (room_m := mission.fence.room_m(np.r_[order.position_m, 0]).min()) < 0:
            raise InputError(f"that place is {-room_m:,.0f} m or more outside the geofence")
        self._check_period(order, k)
        same = OrderKind.SET_SENSOR, order.name
        earlier = next((each for each in self.in_force if (each.kind, each.name) == same), None)
        orders = [*(each for each in self.in_force if each is not earlier), _merged(earlier, order)]
        changes.follow_sensors(mission, orders)
        self._keep(orders)
        return order

    def _check_period(self, order: Order, k: int | None) -> None:
        """A ferry waits over each stop for the longest period, so its route is timed by that."""
        periods_s = self._mission.clusters.clocks[:, 0]
        ferries = [each.uav for each in self._fleet.records if each.route is not None]
        if ferries and "period" in order.columns:
            others_s = np.delete(periods_s, [] if k is None else k)
            if others_s.max(initial=order.values[order.columns.index("period")]) != periods_s.max():
                raise InputError(
                    f"the route of uav{ferries[0]}, a ferry, is timed by the longest period; try"
                    " again when it is back, or land the swarm first"
                )

    def _check_room(self, order: Order, namesake: int | None) -> None:
        mission, count = self._mission, len(self._mission.clusters) + 1
        if namesake is not None:
            name = mission.clusters.names[namesake]
            raise InputError(f"the sensor {name} has that name or device; set_sensor changes it")
        if mission.replay is not None:
            raise InputError(f"the replayed log has no readings of {quoted(order.name)}")
        if count > MAX_CLUSTERS or count * mission.uavs > MAX_PAIRS:
            raise InputError(f"{count - 1:,} sensors are the most for this swarm")

    def _for_a_zone(self, order: Order) -> Order:
        zones = {name_key(z.name): z for z in self.in_force if z.kind == OrderKind.ADD_NO_FLY}
        namesake = zones.get(name_key(order.name))
        if order.kind == OrderKind.LIFT_NO_FLY:
            if namesake is None:
                known = ", ".join(each.name for each in zones.values()) or "none"
                raise InputError(
                    f"no order has closed a zone {quoted(order.name)}, and a scenario's own zones"
                    f" stay; those that can be lifted are: {known}"
                )
            orders = [each for each in self.in_force if each is not namesake]
        elif namesake is not None:
            raise InputError(f"a zone is named {namesake.name} already; lift it, or name another")
        else:
            free = (name for n in itertools.count(1) if (name := f"zone{n}") not in zones)
            order = replace(order, name=order.name.strip() or next(free))
            orders = [*self.in_force, order]
        review_zones(self._fleet, changes.zones_in(orders))
        changes.follow_zones(self._mission, orders)
        self._keep(orders)
        return order

    def _wind(self, order: Order) -> None:
        """It keeps the last report over the limit, the first one after that, and the newest."""
        if (limit_mps := self._mission.scenario.operations.max_wind_mps) is None:
            raise InputError("the scenario sets no limit; launch with operations.max_wind_mps")
        reports = [each for each in self.in_force if each.kind == OrderKind.REPORT_WIND]
        was_windy = reports and reports[0].wind_mps > limit_mps
        kept = reports[:2] if was_windy and order.wind_mps <= limit_mps else []
        self._keep([*(each for each in self.in_force if each not in reports), *kept, order])

    def _keep(self, orders: Iterable[Order]) -> None:
        self.in_force = tuple(sorted(orders, key=lambda each: each.number))


def give(standing: StandingOrders, order: Order) -> str:
    """Returns any refusal, and then `standing` may have taken a part of the order."""
    refusals = [standing.give(order.verb, uav) for uav in order.uavs or [None]]
    return "; ".join(filter(None, refusals))


def standing_after(uavs: int, orders: Iterable[Order]) -> StandingOrders:
    standing = StandingOrders(uavs)
    for order in orders:
        if order.is_for_uavs:
            give(standing, order)
    return standing


def _merged(earlier: Order | None, order: Order) -> Order:
    if earlier is None:
        return order
    columns = dict(zip(earlier.columns + order.columns, earlier.values + order.values, strict=True))
    names = ("position_m", "weight", "enabled", "device")
    kept = {name: getattr(order, name) or getattr(earlier, name) for name in names}
    return replace(order, columns=tuple(columns), values=tuple(columns.values()), **kept)
