"""The bridge's node: the airframe of the UAV that its parameter `uav` names is an autopilot."""

from __future__ import annotations

import gc
import math
import signal
from collections.abc import Iterator
from typing import Any, ClassVar

from std_srvs.srv import Trigger

from tcu_ros.bridges import bridge as base
from tcu_ros.bridges import status_text
from tcu_ros.bridges.factory import connect
from tcu_ros.errors import InputError
from tcu_ros.messages import UavState
from tcu_ros.model.arrays import norm
from tcu_ros.msg import Phase
from tcu_ros.ros import base_node, convert, exits, topics
from tcu_ros.ros.base_node import ERROR, OK, WARN, diagnosis
from tcu_ros.ros.convert import LATE, Dropped
from tcu_ros.ros.mission_node import MissionNode
from tcu_ros.ros.odometry import OdometryPublisher
from tcu_ros.ros.orders import Orders
from tcu_ros.ros.other_vehicles import OtherVehicles

_NEWS_S = 1.0


class BridgeNode(MissionNode):
    PARAMETERS: ClassVar[dict[str, str]] = {"uav": "the index of its entry in swarm.autopilots"}

    def __init__(self) -> None:
        super().__init__("bridge")
        self._uav = uav = self._index()
        self._settings = self.mission.scenario.swarm.autopilots[uav]
        self._bridge = connect(self.mission, uav, node=self, clock=self._now_s)
        if self._settings.arm:
            self._roll = self.subscribe(topics.ROLL_CALL, self._on_roll_call)
        self._opened_at = self._tick_at = self._reported_s = -math.inf
        self._exit_code, self._news = exits.DONE, ""
        self._told: set[str] = set()
        self._others: OtherVehicles | None = None
        self._poses = self.publisher(topics.pose_of(self.mission, uav))
        self._odometry = OdometryPublisher(self, uav)
        self._energies = self.publisher(topics.ENERGY.of(uav))
        self.subscribe(topics.STATUS, self._on_status)
        self.subscribe(topics.SCHEDULE, self._on_schedule)
        self._orders = Orders(self, uav, self._on_order)
        self.create_service(Trigger, f"uav{uav}/engage", self._on_engage)
        self.every(_NEWS_S, self._tell)
        gc.freeze()  # A full collection would be a gap in the set-points.

    def _index(self) -> int:
        uav, known = self.setting("uav"), sorted(self.mission.scenario.swarm.autopilots)
        if type(uav) is not int or uav not in known:
            raise InputError(f"parameter uav: give one of swarm.autopilots, which has {known}")
        return uav

    def _now_s(self) -> float:
        """The vehicle's clock."""
        return self.now() * self._settings.speedup

    def ready(self) -> bool:
        """Slot 0 waits for the take-off, though not for one that has had to turn back."""
        flying = self._bridge.heard and self._bridge.state != UavState.UNAVAILABLE
        return flying or self.phase.phase != Phase.STARTING

    def _on_roll_call(self, message: Any) -> None:
        """It arms once there is a scheduler to fly it, and never in a mission that has begun."""
        if message.data.partition(" ")[0] == "scheduler":
            self.destroy_subscription(self._roll)
            if self.phase.phase == Phase.STARTING and not self._bridge.is_parked:
                self._bridge.engage()

    def _on_status(self, message: Any) -> None:
        slot = convert.read_status(message, self.mission).slot
        if slot < self._orders.slot:
            raise Dropped(LATE)
        if slot > self._orders.slot or self._opened_at == -math.inf:
            self._orders.open(slot)
            self._opened_at = self.now()

    def _on_schedule(self, message: Any) -> None:
        """It comes some way into its slot, and may overtake the status that opens the slot."""
        schedule, began_s = convert.read_schedule(message, self.mission), self._now_s()
        if (slots_ago := self._orders.slot - schedule.slot) >= 0 and self._opened_at > -math.inf:
            began_s = self._opened_at * self._settings.speedup - slots_ago * self.mission.slot_s
        self._bridge.hear(schedule, began_s)

    def _on_order(self) -> None:
        """Orders are flown once both halves have come, during the slot that they are for."""
        if self.now() - self._opened_at > self.pace.period_s:
            raise Dropped(LATE)
        if (command := self._orders.whole()) is not None:
            self._bridge.obey(command, self._now_s())
            self._tick_at = -math.inf

    def _on_engage(self, _request: Any, response: Any) -> Any:
        # A request that waited for the link would arm the vehicle when nobody expects it.
        refusal = self._bridge.engage() if self._bridge.heard else self._describe()
        response.success, response.message = not refusal, refusal or self._describe()
        return response

    def step(self, now: float) -> float:
        if now >= self._tick_at:
            self._tick_at = now + base.TICK_S / self._settings.speedup
            self._bridge.others = self._others.heard() if self._others else {}
            self._bridge.tick(self._now_s())
            self._report_fix()
            if self._bridge.is_released(self._now_s()):
                self.stop(self._exit_code)
        return self._tick_at

    def _report_fix(self) -> None:
        """Each fix goes out once, so a vehicle that is not heard falls silent."""
        adapter = self._bridge.adapter
        fix = adapter.fix
        if not self._bridge.heard or fix is None or fix.arrived_s <= self._reported_s:
            return
        self._reported_s = fix.arrived_s
        stamp = convert.time_stamp(adapter.fix_stamp_s)
        self._poses.publish(convert.pose_message(stamp, fix.position_m, adapter.yaw_rad))
        self._energies.publish(convert.to_message(self._bridge.energy(self._orders.slot)))
        into_slot = min((self.now() - self._opened_at) / self.pace.period_s, 1.0)
        time_s = (
            self._orders.slot + into_slot * (self._opened_at > -math.inf)
        ) * self.mission.slot_s
        self._odometry.publish(time_s, fix.position_m, fix.velocity_mps, adapter.yaw_rad)

    def mission_over(self) -> None:
        if self._others is None:
            self._others = OtherVehicles(self, self._uav, self._now_s)
            self._bridge.release(self._now_s())
            if plan := self._bridge.way_down:
                self.get_logger().info(f"uav{self._uav} {plan}; leave this running")

    def interrupt(self, signum: int) -> None:
        if signum != signal.SIGINT and self.phase.phase != Phase.OVER:
            self._exit_code = exits.TERMINATED
        self.mission_over()

    def close(self) -> None:
        if farewell := status_text.farewell(self._bridge):
            self.get_logger().warning(f"uav{self._uav} {farewell}")
        self._bridge.adapter.close()

    def _describe(self) -> str:
        return status_text.describe(self._bridge)

    def _tell(self) -> None:
        news = self._describe()
        if news != self._news:
            self._news = news
            self.get_logger().info(f"uav{self._uav}: {news}")
        if self._bridge.heard and self._bridge.inspection.is_complete:
            if (handling := status_text.handling(self._bridge, self.mission)) not in self._told:
                self._told.add(handling)
                self.get_logger().info(f"uav{self._uav}: {handling}")
            for warning in sorted(set(status_text.warnings(self._bridge)) - self._told):
                self._told.add(warning)
                self.get_logger().warning(f"uav{self._uav}: {warning}")

    def diagnose(self) -> Iterator[Any]:
        bridge, name = self._bridge, f"uav{self._uav}"
        adapter, state = bridge.adapter, bridge.state
        ours = bridge.phase is base.Phase.GUIDED
        level = ERROR if bridge.problem or not bridge.heard else OK if ours else WARN
        dropped = {f"dropped: {cause}": count for cause, count in adapter.dropped.items()}
        mode = adapter.status.mode_name if adapter.status else "unknown"
        yield diagnosis(
            f"{name} autopilot",
            level,
            self._describe(),
            mode=mode,
            notice=adapter.notice,
            **dropped,
        )
        battery = adapter.battery
        level = ERROR if battery.energy_j <= 0 else OK if state == UavState.ACTIVE else WARN
        values = {"remaining_j": battery.energy_j, "source": battery.source}
        values["power_over_model"] = round(battery.power_ratio, 2)
        yield diagnosis(f"{name} energy", level, state.name.lower(), **values)
        if (fix := adapter.fix) is not None:
            commanded = bridge.guidance.command(self._now_s()) or state == UavState.LANDED
            level, text = (OK, "commanded") if commanded else (WARN, "no command: on its own")
            yield diagnosis(f"{name} link", level, text, speed_mps=float(norm(fix.velocity_mps)))
            room_m = float(self.mission.fence.room_m(fix.position_m).min())
            level, text = (OK, "inside") if room_m >= 0 else (ERROR, "outside")
            yield diagnosis(f"{name} geofence", level, text, room_m=room_m)


def main() -> int:
    return base_node.run(BridgeNode)
