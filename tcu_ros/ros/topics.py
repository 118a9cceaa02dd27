"""Every topic's name, type and quality of service.

One slot goes like this. The fusion centre's status opens it. Each UAV answers with its pose, energy
and pilots; the scheduler with the schedule and each UAV's cmd_vel and command; each radio with its
delivery. Stamps are mission time, `slot * slot_s`, except on the poses of an autopilot's bridge:
those come at any rate, with rising stamps of any clock, and the newest counts.

Every publisher is reliable, so that any subscriber can hear it. The nodes of the loop listen
best-effort and ask again for what they miss: DDS would hold newer messages back behind a lost one
for seconds, and deliver commands long after their slot. So any message may come twice.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from tcu_ros import msg
from tcu_ros.scenario.mission import Mission

FRAME = "map"

STREAM = QoSProfile(depth=10)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RECENT = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TRANSFORMS = QoSProfile(depth=100)
"""As tf2's own broadcasters offer."""
FRESH = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For a subscriber that acts on what it hears: it fits every publisher, and replays nothing."""
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""The same, for one that skips to the present when it has fallen behind."""
_BACKLOG = 2000


@dataclass(frozen=True)
class Topic:
    name: str
    type: Any
    qos: QoSProfile
    """The publisher's."""

    def of(self, uav: int) -> Topic:
        """One UAV's own topic, such as `uav0/pose`."""
        return replace(self, name=f"uav{uav}/{self.name}")

    @property
    def complete(self) -> QoSProfile:
        """For a subscriber that wants every message, and can wait for it."""
        return QoSProfile(depth=_BACKLOG, durability=self.qos.durability)


# One of each a UAV: use `.of(uav)`.
POSE = Topic("pose", PoseStamped, STREAM)
ENERGY = Topic("energy", msg.Energy, STREAM)
PILOTS = Topic("pilots", msg.Pilots, STREAM)
CMD_VEL = Topic("cmd_vel", TwistStamped, STREAM)
COMMAND = Topic("command", msg.Command, STREAM)
DELIVERY = Topic("delivery", msg.Delivery, STREAM)
ODOMETRY = Topic("odom", Odometry, STREAM)

STATUS = Topic("fusion/status", msg.FusionStatus, RECENT)
SCHEDULE = Topic("schedule", msg.Schedule, RECENT)
REMINDER = Topic("reminder", msg.Reminder, STREAM)

MISSION = Topic("mission", String, LATCHED)
"""`Mission.to_json()`."""
PHASE = Topic("phase", msg.Phase, LATCHED)
CHECKPOINT = Topic("checkpoint", msg.Checkpoint, LATCHED)
ROLL_CALL = Topic("roll_call", String, QoSProfile(depth=100))
"""Each node that is ready repeats its `roll_call.Answer`."""
_WIND = Topic("wind", Vector3Stamped, STREAM)
"""From a weather station: the air's velocity."""
_ORDER = "order"
"""The service, of the type GiveOrder."""

CLOCK = Topic("clock", Clock, STREAM)
"""`/clock`, unless the mission has a namespace: two missions cannot share a clock."""
OUTSIDE_CLOCK = Topic("/clock", Clock, STREAM)
"""A simulator's, which the mission follows with use_sim_time."""
DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray, STREAM)


def pose_of(mission: Mission, uav: int) -> Topic:
    """Where the loop hears this UAV's pose."""
    return of_airframe(POSE, mission, uav)


def cmd_vel_of(mission: Mission, uav: int) -> Topic:
    """Where the scheduler sends this UAV's velocity for each slot."""
    return of_airframe(CMD_VEL, mission, uav)


def of_airframe(topic: Topic, mission: Mission, uav: int) -> Topic:
    """A vehicle of `kind: ros` has the standard names to itself, so its bridge takes others."""
    autopilot = mission.scenario.swarm.autopilots.get(uav)
    is_taken = autopilot is not None and autopilot.kind == "ros"
    return replace(topic, name=f"bridge/{topic.name}" if is_taken else topic.name).of(uav)
