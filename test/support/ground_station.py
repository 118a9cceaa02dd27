"""As much of a ground station as uploads a `.plan` and starts it, by MAVLink's mission protocol."""

import math
import time
from collections import Counter

from pymavlink.dialects.v20 import ardupilotmega as mav

from tcu_ros.bridges.mavlink.link import Link
from tcu_ros.bridges.mavlink.transport import open_transport
from tcu_ros.scenario.endpoint import Endpoint


class GroundStation:
    """`now_s` is the vehicle's own clock, and `track` has its true position at each message."""

    def __init__(self, fleet, entry):
        self._fleet, self.vehicle = fleet, fleet.vehicles[0]
        self._link = Link(open_transport(Endpoint.parse(entry.endpoint), 0), 255, 190, Counter())
        self._target, self._is_px4 = (entry.system_id, 1), entry.kind == "px4"
        self._began, self._beat_s = time.monotonic(), -math.inf
        self.now_s, self.texts, self.track, self.reached = 0.0, [], [], {}

    def close(self):
        self._link.transport.close()

    def poll(self):
        time.sleep(0.004)
        wall_s = (time.monotonic() - self._began) * self._fleet.speedup
        self._fleet.tick(wall_s)
        if wall_s > self._beat_s:
            self._beat_s = wall_s + 1
            self._link.send.heartbeat_send(mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID, 0, 0, 0)
            if not self.now_s:
                self.command(
                    mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, 1e5
                )
        messages = list(self._link.receive(wall_s))
        for message in messages:
            self._link.transport.trust_sender()
            if message.get_type() == "STATUSTEXT":
                self.texts.append(message.text)
            elif message.get_type() == "GLOBAL_POSITION_INT":
                self.now_s = message.time_boot_ms / 1e3
                self.track.append([self.now_s, *self.vehicle.body.position_m])
        return messages

    def until(self, condition, within_s, each_second=lambda: None):
        began_s = due_s = self.now_s
        while not condition():
            assert self.now_s - began_s < within_s, self.texts[-10:]
            if self.now_s >= due_s:
                due_s = self.now_s + 1
                each_second()
            self.poll()

    def command(self, command, *params):
        self._link.send.command_long_send(*self._target, command, 0, *[*params, *[0] * 7][:7])

    def upload_route(self, plan):
        mission = plan["mission"]
        items = [(i["command"], i["frame"], *i["params"]) for i in mission["items"]]
        home = [(16, 0, 0, 0, 0, 0, *mission["plannedHomePosition"])]  # ArduPilot's item 0.
        return self._upload(items if self._is_px4 else home + items, mav.MAV_MISSION_TYPE_MISSION)

    def upload_fence(self, plan):
        items = []
        for shape in plan["geoFence"]["polygons"]:
            command, corners = 5001 if shape["inclusion"] else 5002, shape["polygon"]
            items += [(command, 0, len(corners), 0, 0, 0, *corner, 0) for corner in corners]
        for shape in plan["geoFence"]["circles"]:
            command, circle = 5003 if shape["inclusion"] else 5004, shape["circle"]
            items.append((command, 0, circle["radius"], 0, 0, 0, *circle["center"], 0))
        return self._upload(items, mav.MAV_MISSION_TYPE_FENCE)

    def _upload(self, items, kind):
        """Whether the autopilot has accepted them."""
        self._link.send.mission_count_send(*self._target, len(items), kind)
        began_s = self.now_s
        while self.now_s - began_s < 120:
            for message in self.poll():
                name = message.get_type()
                if name == "MISSION_ACK" and message.mission_type == kind:
                    if message.type != mav.MAV_MISSION_INVALID_SEQUENCE:  # A request came twice.
                        return message.type == mav.MAV_MISSION_ACCEPTED
                elif name in ("MISSION_REQUEST", "MISSION_REQUEST_INT"):
                    command, frame, *own, lat, lon, altitude_m = items[message.seq]
                    own = [math.nan if each is None else each for each in own]
                    self._link.send.mission_item_int_send(
                        *(*self._target, message.seq, frame, command, 0, 1, *own),
                        *(round(lat * 1e7), round(lon * 1e7), altitude_m, kind),
                    )
        raise AssertionError(f"the upload was never answered: {self.texts[-10:]}")

    def start(self):
        """Arm, and start the mission."""
        rules = self.vehicle.rules

        def arm():
            self.command(mav.MAV_CMD_DO_SET_MODE, 1, *((4, 4) if self._is_px4 else (4,)))
            self.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)

        self.until(lambda: rules.armed, 200, arm)
        began_s = self.now_s
        self.command(mav.MAV_CMD_MISSION_START)
        self.until(lambda: self.vehicle.body.airborne, 30)
        return began_s
