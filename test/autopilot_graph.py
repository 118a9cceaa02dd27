"""Stand-in vehicles beside a real ROS graph. They fly in the test, which so knows the truth."""

import math
import time
from contextlib import ExitStack

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus

from autopilot_rig import LOW_FLIGHT, entry
from ros_graph import Domain, wait_until
from tcu_ros.bridges.stand_in.body import Body
from tcu_ros.bridges.stand_in.fleet import TICK_S, Fleet
from tcu_ros.bridges.stand_in.rules import Px4
from tcu_ros.nodes import topics
from tcu_ros.planning.messages import UavState

SPEEDUP = 2
GEOID_HEIGHT_M = 19.0
EMULATOR, PX4, ARDUPILOT, MAVROS = range(4)
BRIDGED = (PX4, ARDUPILOT, MAVROS)
EAST_FENCE_M = 1200


class Mavros:
    """MAVROS's four topics and their QoS, in front of a stand-in PX4 whose pilot hands it over."""

    def __init__(self, node, mission):
        self.rules = Px4(Body(mission, MAVROS))
        self.body, self.linked = self.rules.body, True
        self._node, self._handed_over, self._ticks = node, False, 0
        self.fixes, self._poses, self._batteries = (
            node.create_publisher(kind, f"drone/{name}", qos_profile_sensor_data)
            for kind, name in (
                (NavSatFix, "global_position/global"),
                (PoseStamped, "local_position/pose"),
                (BatteryState, "battery"),
            )
        )
        topic = "drone/setpoint_velocity/cmd_vel"
        node.create_subscription(TwistStamped, topic, self._on_set_point, qos_profile_sensor_data)
        self.rules.pilot_takeoff(3.0)
        self._set_point = None

    def _on_set_point(self, message):
        linear = message.twist.linear
        self._set_point = np.array([linear.x, linear.y, linear.z])

    def tick(self, now_s):
        set_point, self._set_point = self._set_point, None
        while (behind_s := now_s - self.rules.now_s) > 1e-9:
            if set_point is not None:
                self.rules.set_point(set_point)
            self.rules.step(min(behind_s, TICK_S))
        if self.rules.mode != "OFFBOARD":
            self.rules.set_mode("OFFBOARD")  # It is refused until the set-points stream.
        self._ticks += 1
        if self.linked and self._ticks % 2:
            self._publish()

    def _publish(self):
        pose, fix = PoseStamped(), NavSatFix(status=NavSatStatus(status=NavSatStatus.STATUS_FIX))
        point = pose.pose.position
        point.x, point.y, point.z = map(float, self.body.position_m - self.body.origin_m)
        fix.latitude, fix.longitude, altitude_m = self.body.place()
        fix.altitude = altitude_m + GEOID_HEIGHT_M
        stamp = fix.header.stamp
        stamp.sec, stamp.nanosec = divmod(round(self.rules.now_s * 1e9), 10**9)
        self._poses.publish(pose)
        self.fixes.publish(fix)
        share = self.body.energy_j / self.body.capacity_j
        self._batteries.publish(BatteryState(percentage=share, voltage=math.nan, current=math.nan))


class Airfield:
    """Runs the vehicles on an outsider's thread. `track` has each tick's time and positions."""

    def __init__(self, mission, outside):
        self.fleet = Fleet(mission)
        self.vehicles = dict(self.fleet.vehicles)
        if any(each.kind == "mavros" for each in mission.scenario.swarm.autopilots.values()):
            self.vehicles[MAVROS] = Mavros(outside.node, mission)
        self.track, self._booted = [], time.monotonic()
        self._timer = outside.node.create_timer(TICK_S / self.fleet.speedup, self._tick)

    def position(self, uav):
        return self.vehicles[uav].body.position_m

    def speed(self, uav):
        return np.linalg.norm(self.vehicles[uav].body.velocity_mps)

    def _tick(self):
        now = time.monotonic()
        for vehicle in self.vehicles.values():
            vehicle.tick((now - self._booted) * self.fleet.speedup)
        self.track.append((now, {uav: self.position(uav) for uav in self.vehicles}))

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._timer.cancel()
        self.fleet.close()


class FourBackEnds(ExitStack):
    """An emulator, PX4, ArduPilot and MAVROS, in the air, in a line 20 m from the east fence."""

    def __init__(self, without=()):
        super().__init__()
        with ExitStack() as stack:
            domain = stack.enter_context(Domain())
            self.outside = domain.outsider()
            self.nodes = domain.graph(_arguments(), without)
            self.mission = self.nodes.mission
            self.field = stack.enter_context(Airfield(self.mission, self.outside))
            self.schedules = self.outside.listen(topics.SCHEDULE)
            for uav in BRIDGED:
                wait_until(lambda uav=uav: self.says(uav, "autopilot") == "flown by the bridge")
            self.push(stack.pop_all())

    def says(self, uav, subject):
        """The bridge's word on /diagnostics."""
        return self.outside.diagnosis(f"bridge{uav}: uav{uav} {subject}").message

    def until_state(self, uavs, state):
        """The first schedule from now on in which these UAVs are all in that state."""
        seen = len(self.schedules)

        def found():
            fitting = (s for s in self.schedules[seen:] if all(s.state[u] == state for u in uavs))
            return next(fitting, None)

        return wait_until(found)

    def is_whole(self):
        gone = (UavState.RETURNING, UavState.LANDING, UavState.LANDED)
        return not any(state in gone for s in self.schedules[-1:] for state in s.state)


def _arguments():
    flown = {"arm": True, "speedup": SPEEDUP}
    autopilots = {
        PX4: entry("px4", retake=True, **flown),
        ARDUPILOT: entry("ardupilot", **flown),
        MAVROS: {"kind": "mavros", "mavros_prefix": "/drone", "speedup": SPEEDUP},
    }
    west, east = -100, EAST_FENCE_M
    return LOW_FLIGHT | {
        "real_time_factor": SPEEDUP,
        "slots": 10_000,
        "swarm.battery_j": 200_000,
        "swarm.autopilots": autopilots,
        "swarm.min_altitude_m": 4,
        "safety.tracking_margin_m": 6,
        "swarm.start_positions_m": [[east - 20, 400 + 60 * uav, 10] for uav in range(4)],
        "safety.geofence_m": [[west, west], [east, west], [east, east], [west, east]],
        "area.datum": LOW_FLIGHT["area.datum"] | {"geoid_height_m": GEOID_HEIGHT_M},
    }
