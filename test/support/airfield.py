"""Stand-in vehicles beside a ROS graph, in a process of their own, so that they keep time."""

import math
import multiprocessing
import os
import time
from types import SimpleNamespace

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped
from pymavlink.dialects.v20 import common as mav
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus
from std_msgs.msg import Float64

from support.autopilot_swarm import BINARIES
from tcu_ros.bridges.stand_in.body import Body
from tcu_ros.bridges.stand_in.fleet import TICK_S, Fleet
from tcu_ros.bridges.stand_in.px4 import Px4
from tcu_ros.scenario.mission import Mission


class Mavros:
    """MAVROS's standard topics and their QoS, before a stand-in PX4 whose pilot hands it over."""

    def __init__(self, mission, uav):
        self.rules = Px4(Body(mission, uav))
        self.body, self.linked, self.commands = self.rules.body, True, {}
        self.radio = SimpleNamespace()  # Its topics have no delay or uplink to set.
        self._geoid_m = mission.scenario.area.datum.geoid_height_m
        self._set_point, self._published_s = None, 0.0
        rclpy.init(args=[])
        prefix = mission.scenario.swarm.autopilots[uav].mavros_prefix
        node = rclpy.create_node("mavros", namespace=prefix, start_parameter_services=False)
        self._fixes, self._poses, self._batteries, self._heights = (
            node.create_publisher(kind, name, qos_profile_sensor_data)
            for kind, name in (
                (NavSatFix, "global_position/global"),
                (PoseStamped, "local_position/pose"),
                (BatteryState, "battery"),
                (Float64, "global_position/rel_alt"),
            )
        )
        topic = "setpoint_velocity/cmd_vel"
        node.create_subscription(TwistStamped, topic, self._on_set_point, qos_profile_sensor_data)
        self._node, self._executor = node, SingleThreadedExecutor()
        self._executor.add_node(node)
        self.rules.pilot_takeoff(3.0)

    def _on_set_point(self, message):
        linear = message.twist.linear
        self._set_point = np.array([linear.x, linear.y, linear.z])

    def tick(self, now_s):
        self._set_point = None
        for _ in range(2):
            self._executor.spin_once(0)
        while (behind_s := now_s - self.rules.now_s) > 1e-9:
            if self._set_point is not None:
                self.rules.set_point(self._set_point)
            self.rules.step(min(behind_s, TICK_S))
        if not self.rules.failsafe:
            self.rules.set_mode("OFFBOARD")  # It is refused until the set-points stream.
        if self.linked and now_s >= self._published_s + 0.1:
            self._published_s = now_s
            self._publish()

    def _publish(self):
        pose, fix = PoseStamped(), NavSatFix(status=NavSatStatus(status=NavSatStatus.STATUS_FIX))
        point, stamp = pose.pose.position, fix.header.stamp
        point.x, point.y, point.z = map(float, self.body.position_m - self.body.origin_m)
        point.z -= 30  # The estimator's origin is not the take-off.
        fix.latitude, fix.longitude, altitude_m = self.body.place()
        fix.altitude = altitude_m + self._geoid_m
        stamp.sec, stamp.nanosec = divmod(round(self.rules.now_s * 1e9), 10**9)
        self._poses.publish(pose)
        self._fixes.publish(fix)
        share = self.body.energy_j / self.body.capacity_j
        self._heights.publish(Float64(data=self.body.height_m))
        for pack, left in (("id1", 0.03), ("id0", share)):
            unknown = {"voltage": math.nan, "current": math.nan}
            self._batteries.publish(BatteryState(percentage=left, location=pack, **unknown))

    def close(self):
        self._node.destroy_node()
        rclpy.shutdown()


class Airfield:
    """`field[uav]` is the truth about one vehicle at this moment."""

    def __init__(self, domain, mission):
        forks = multiprocessing.get_context("forkserver")
        self._pipe, far_end = forks.Pipe()
        arguments = mission.to_json(), domain.env, far_end
        self._process = forks.Process(target=_serve, args=arguments, daemon=True)
        self._process.start()
        far_end.close()

    def __getitem__(self, uav):
        return self._ask(_truth, uav)

    def act(self, action, *uavs):
        """One of the actions of `tcu stand-in`."""
        assert not any(self._ask(_act, action, uavs))

    def set_energy(self, uav, energy_j):
        self._ask(_set_energy, uav, energy_j)

    def track(self):
        """Each tick's time, and the true positions then, by tick and vehicle."""
        times, positions = zip(*self._ask(_track), strict=True)
        return np.array(times), np.array(positions)

    def pace(self):
        return self._ask(_pace)

    def _ask(self, *question):
        self._pipe.send(question)
        return self._pipe.recv()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._pipe.close()
        self._process.join(10)
        self._process.kill()


def _serve(mission_json, env, pipe):
    os.setsid()  # Linux shares a busy machine out by session.
    os.environ.update(env)
    mission = Mission.from_json(mission_json)
    fleet = Fleet(mission, BINARIES)
    for uav, autopilot in mission.scenario.swarm.autopilots.items():
        if autopilot.kind == "mavros":
            fleet.vehicles[uav] = Mavros(mission, uav)
    fleet.track, booted = [], time.monotonic()
    while True:
        is_asked = pipe.poll((0.01 if BINARIES else TICK_S) / fleet.speedup)
        now = time.monotonic()
        fleet.tick((now - booted) * fleet.speedup)
        fleet.track.append((now, [each.body.position_m for each in fleet.vehicles.values()]))
        if is_asked:
            try:
                function, *arguments = pipe.recv()
            except EOFError:
                return fleet.close()
            pipe.send(function(fleet, *arguments))


def _truth(fleet, uav):
    vehicle = fleet.vehicles[uav]
    body = vehicle.body
    return SimpleNamespace(
        position_m=body.position_m,
        from_pad_m=math.dist(body.position_m, body.origin_m),
        speed_mps=math.hypot(*body.velocity_mps),
        touchdown_mps=body.touchdown_mps,
        energy_j=body.energy_j,
        mode=vehicle.rules.mode,
        mode_requests=vehicle.commands.get(mav.MAV_CMD_DO_SET_MODE, 0),
    )


def _act(fleet, action, uavs):
    return [fleet.act(uav, action) for uav in uavs]


def _set_energy(fleet, uav, energy_j):
    fleet.vehicles[uav].body.energy_j = energy_j


def _track(fleet):
    return fleet.track


def _pace(fleet):
    return fleet.pace
