"""One UAV inside an emulator node: its topics, and what it does in each slot."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from typing import Any

from tcu_ros.messages import Command, Delivery, Schedule, UavState
from tcu_ros.model.arrays import Array, norm
from tcu_ros.report.tracks import heading
from tcu_ros.ros import convert, topics
from tcu_ros.ros.base_node import ERROR, OK, WARN, diagnosis
from tcu_ros.ros.convert import LATE, Dropped
from tcu_ros.ros.inbox import Track
from tcu_ros.ros.mission_node import MissionNode
from tcu_ros.ros.odometry import Glide
from tcu_ros.ros.orders import Orders
from tcu_ros.sim.airframe import Airframe
from tcu_ros.sim.carrier import Carrier
from tcu_ros.sim.radio import UavRadio
from tcu_ros.sim.sensors import Sensors
from tcu_ros.sim.uav import has_failed

_ONBOARD_STATES = (UavState.RETURNING, UavState.LANDING, UavState.LANDED, UavState.TAKING_OFF)


class EmulatedRadio:
    """What both kinds share: sound when a slot opens, and serve when its schedule comes."""

    def __init__(self, node: MissionNode, uav: int, sensors: Sensors) -> None:
        self.uav, self._mission, self._pace = uav, node.mission, node.pace
        self._radio = UavRadio(node.mission, uav, sensors)
        self._pilots = node.publisher(topics.PILOTS.of(uav))
        self._deliveries = node.publisher(topics.DELIVERY.of(uav))
        self._slot = 0
        self._sounded_at: Array | None = None
        """Where it reported from in this slot; None if it did not."""
        self._delivery: Delivery | None = None
        self._delivered_at = -math.inf

    def open(self, slot: int) -> None:
        self._slot, self._sounded_at, self._delivery = slot, None, None
        self.report()

    def report(self) -> None:
        """Send this slot's report, or send it again."""
        if self._delivery is not None or has_failed(self._mission, self.uav, self._slot):
            return
        if self._sounded_at is None:
            self._sounded_at = self._locate()
        if self._sounded_at is not None:
            self._report_airframe(self._sounded_at)
            pilots = self._radio.sound(self._slot, self._sounded_at)
            self._pilots.publish(convert.to_message(pilots))

    def serve(self, schedule: Schedule) -> None:
        """Carry out the open slot, if all that it takes has come, and only once."""
        if self._sounded_at is None or self._delivery is not None:
            return
        if (velocity := self._move()) is not None:
            delivery = Delivery(self._slot, self.uav)
            if not self._mission.scenario.readings.inputs:  # Real sensors get no made-up samples.
                delivery = self._radio.serve(schedule, self._sounded_at, velocity)
            self._delivery = self._with_its_store(schedule, delivery)
            self._deliver()

    def repeat_delivery(self, now: float) -> None:
        if self._delivery is not None and now >= self._delivered_at + self._pace.retry_s:
            self._deliver()

    def pass_time(self, slots: int) -> None:
        """This many slots have ended since the open one began, and its commands with them."""

    def resume(self, slot: int, schedule: Schedule) -> None:
        """Carry on in `slot`, after a restart, from the newest schedule."""

    def show(self, now: float) -> float:
        """Publish its motion. Returns the `time.monotonic()` by which to call it again."""
        return math.inf

    def diagnose(self) -> Iterator[Any]:
        yield from ()

    def _deliver(self) -> None:
        self._delivered_at = time.monotonic()
        self._deliveries.publish(convert.to_message(self._delivery))

    def _with_its_store(self, schedule: Schedule, delivery: Delivery) -> Delivery:
        return delivery

    def _report_airframe(self, position: Array) -> None:
        pass

    def _locate(self) -> Array | None:
        raise NotImplementedError

    def _move(self) -> Array | None:
        """The velocity really flown in this slot, or None if that is not known yet."""
        raise NotImplementedError


class RadioOnAutopilot(EmulatedRadio):
    """A bridge is the airframe. The radio is where its poses say, and moves as they do."""

    def __init__(self, node: MissionNode, uav: int, sensors: Sensors) -> None:
        super().__init__(node, uav, sensors)
        self._track = Track(node.pace.period_s)
        node.subscribe(topics.pose_of(node.mission, uav), self._on_pose)

    def _on_pose(self, message: Any) -> None:
        stamp_s = convert.stamp_s(message.header.stamp)
        self._track.put(convert.read_pose(message), stamp_s, time.monotonic())

    def _locate(self) -> Array | None:
        return self._track.position(time.monotonic())

    def _move(self) -> Array:
        return self._track.velocity


class WholeUav(EmulatedRadio):
    """An emulated airframe too. It flies a slot on that slot's orders, or else holds its place."""

    def __init__(self, node: MissionNode, uav: int, sensors: Sensors) -> None:
        super().__init__(node, uav, sensors)
        self._airframe = Airframe(node.mission, uav)
        self._carrier = Carrier(node.mission, uav, self._airframe, self._radio)
        self._flown = 0
        """Slots flown since the open one began. Above 1, the ground station has fallen silent."""
        self._yaw_rad = 0.0
        self._uncommanded = 0
        self._is_commanded = True
        self._poses = node.publisher(topics.POSE.of(uav))
        self._energies = node.publisher(topics.ENERGY.of(uav))
        self._glide = Glide(node, uav)
        self._orders = Orders(node, uav, self._on_order)

    def open(self, slot: int) -> None:
        self.pass_time(slot - self._slot)
        self._flown = 0
        self._orders.open(slot)
        super().open(slot)

    def serve(self, schedule: Schedule) -> None:
        """Out of contact it heeds no orders, and flies when the slot's schedule is out."""
        if self._flown or self._carrier.has_contact():
            was_waiting = not self._flown
            super().serve(schedule)
            if was_waiting and self._flown:
                self._hear(schedule)
        elif not has_failed(self._mission, self.uav, self._slot):
            self._fly(None)
            self._delivery = self._with_its_store(schedule, Delivery(self._slot, self.uav))
            self._deliver()

    def _hear(self, schedule: Schedule) -> None:
        self._airframe.onboard.hear(schedule, schedule.slot * self._mission.slot_s)

    def _with_its_store(self, schedule: Schedule, delivery: Delivery) -> Delivery:
        return self._carrier.hand_over(schedule, delivery)

    def pass_time(self, slots: int) -> None:
        while self._flown < slots:
            self._fly(None)

    def resume(self, slot: int, schedule: Schedule) -> None:
        airframe, state = self._airframe, UavState(schedule.state[self.uav])
        airframe.position = schedule.position_m[self.uav].copy()
        airframe.energy_j = float(schedule.energy_j[self.uav])
        airframe.onboard.state = state if state in _ONBOARD_STATES else UavState.ACTIVE
        self._hear(schedule)
        # One that was not heard flies again from its last report, as it is forecast to.
        self._slot = schedule.slot - round(schedule.silent_s[self.uav] / self._mission.slot_s)
        if state == UavState.FERRYING:
            command = schedule.command(self.uav, self._mission.clusters.names)
            airframe.onboard.take_route(airframe.position, command)
        elif slot > schedule.slot and state != UavState.SILENT:
            self._fly(schedule.command(self.uav, self._mission.clusters.names))

    def _on_order(self) -> None:
        if self._flown:
            raise Dropped(LATE)

    def _locate(self) -> Array | None:
        return None if self._flown or not self._carrier.has_contact() else self._airframe.position

    def _report_airframe(self, position: Array) -> None:
        stamp = convert.slot_stamp(self._mission, self._slot)
        self._poses.publish(convert.pose_message(stamp, position, self._yaw_rad))
        self._energies.publish(convert.to_message(self._airframe.energy(self._slot)))

    def _move(self) -> Array | None:
        if self._flown or (command := self._orders.whole()) is None:
            return None
        return self._fly(command)

    def _fly(self, command: Command | None) -> Array:
        slot, start = self._slot + self._flown, self._airframe.position.copy()
        velocity = self._carrier.fly(slot, command)
        self._flown += 1
        needs_none = self._airframe.onboard.state in (UavState.LANDED, UavState.FERRYING)
        self._is_commanded = command is not None or needs_none
        self._uncommanded += not self._is_commanded
        self._yaw_rad = heading(velocity, self._yaw_rad)
        self._glide.begin(slot, start, velocity, self._yaw_rad)
        return velocity

    def show(self, now: float) -> float:
        return self._glide.show(now)

    def diagnose(self) -> Iterator[Any]:
        airframe, name = self._airframe, f"uav{self.uav}"
        level, text = (OK, "commanded") if self._is_commanded else (WARN, "no command: on its own")
        speed_mps = float(norm(airframe.velocity))
        yield diagnosis(
            f"{name} link", level, text, slots_uncommanded=self._uncommanded, speed_mps=speed_mps
        )
        state = UavState(airframe.onboard.state)
        level = ERROR if airframe.energy_j <= 0 else OK if state == UavState.ACTIVE else WARN
        yield diagnosis(f"{name} energy", level, state.name.lower(), remaining_j=airframe.energy_j)
        room_m = float(self._mission.fence.room_m(airframe.position).min())
        level, text = (OK, "inside") if room_m >= -1e-6 else (ERROR, "outside")
        yield diagnosis(f"{name} geofence", level, text, room_m=room_m)
