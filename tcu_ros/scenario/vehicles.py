"""The settings that put a real vehicle in place of an emulated one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from typing import Literal

from pydantic import Field, JsonValue, field_validator

from tcu_ros.errors import InputError
from tcu_ros.model._datum import Datum
from tcu_ros.model.parameters import Section
from tcu_ros.scenario import adapters
from tcu_ros.scenario.endpoint import Endpoint

MAVLINK_KINDS = ("px4", "ardupilot")


class Autopilot(Section):
    """An autopilot that flies one UAV."""

    kind: str = Field(min_length=1)
    """px4, ardupilot, mavros, or an adapter of yours."""
    endpoint: str = "udpin:127.0.0.1:14540"
    """udpin:, udpout:, tcp: or tcpin: and then HOST:PORT, or a serial device."""
    system_id: int = Field(1, ge=1, le=255)
    """The vehicle's MAVLink system id."""
    baud: int = Field(57600, gt=0, le=20_000_000)
    """For a serial device."""
    arm: bool = False
    """Whether the bridge may arm the vehicle and take off."""
    set_parameters: bool = False
    """Whether it may change the autopilot's parameters that it would otherwise refuse."""
    retake: bool = False
    """Whether it may select OFFBOARD again after a lost link. Only for a vehicle with no pilot."""
    at_end: Literal["return", "land", "hold"] = "return"
    """What the autopilot is left doing when the mission ends or is interrupted."""
    speedup: float = Field(1.0, ge=0.01, le=20)
    """How much faster than the clock a simulated vehicle runs. real_time_factor must equal it."""
    mavros_prefix: str = Field("mavros", pattern=r"^/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*$")
    """The namespace of this vehicle's MAVROS topics."""
    radio: Literal["emulated", "external"] = "emulated"
    """`external` if a node of yours publishes this UAV's pilots and deliveries."""
    settings: dict[str, JsonValue] = Field(default_factory=dict)
    """Your adapter's own, which it validates."""
    full_v: float | None = Field(None, ge=3, le=200)
    """The resting voltage of a full pack, by which ArduCopter's charge is measured; null to take
    the fewest cells of 4.2 V that fit."""

    @field_validator("kind")
    @classmethod
    def _ours_in_any_case(cls, kind: str) -> str:
        tidy = kind.strip().lower()
        return tidy if tidy in adapters.BUILT_IN else kind

    @field_validator("endpoint")
    @classmethod
    def _readable(cls, endpoint: str) -> str:
        return str(Endpoint.parse(endpoint))


def has_mavros_msgs() -> bool:
    return find_spec("mavros_msgs") is not None


def vehicle_conflicts(autopilots: Mapping[int, Autopilot]) -> Iterator[tuple[str, str]]:
    """The keys and causes of entries that cannot fly together, or ask the impossible."""
    users: dict[str, int] = {}
    for uav, autopilot in autopilots.items():
        entry, by_mavros = f"swarm.autopilots.{uav}", autopilot.kind == "mavros"
        key = "mavros_prefix" if by_mavros else "endpoint"
        place = getattr(autopilot, key)
        has_place = by_mavros or autopilot.kind in MAVLINK_KINDS
        if has_place and (first := users.setdefault(place, uav)) != uav:
            yield f"{entry}.{key}", f"UAV {first} has {place} too; give each vehicle its own"
    if len({autopilot.speedup for autopilot in autopilots.values()}) > 1:
        yield "swarm.autopilots", "the vehicles share one clock; give them all the same speedup"


def flight_problems(
    autopilots: Mapping[int, Autopilot], datum: Datum | None, real_time_factor: float | None = None
) -> Iterator[tuple[str, str]]:
    """The keys and causes of what matters only once the vehicles fly: `tcu run` emulates them."""
    yield from _adapter_problems(autopilots)
    speedups = {autopilot.speedup for autopilot in autopilots.values()}
    if speedups and real_time_factor is not None and real_time_factor not in speedups:
        mend = f"set this to {min(speedups):g}, or give a simulated vehicle the same speedup"
        yield "real_time_factor", f"an autopilot flies in real time; {mend}"
    if datum is None and len(autopilots) > 1 and any(a.kind != "ros" for a in autopilots.values()):
        yield "area.datum", "several autopilots need one frame; give the FC's lat_deg and lon_deg"
    for uav, autopilot in autopilots.items():
        if autopilot.kind == "mavros" and autopilot.arm and not has_mavros_msgs():
            mend = "source a ROS 2 that has it, or leave this out and arm it yourself"
            yield f"swarm.autopilots.{uav}.arm", f"MAVROS cannot arm without mavros_msgs; {mend}"
    by_mavros = any(autopilot.kind == "mavros" for autopilot in autopilots.values())
    if by_mavros and datum and datum.altitude_m is not None and datum.geoid_height_m is None:
        mend = "give this, or leave out altitude_m"
        yield "area.datum.geoid_height_m", f"MAVROS reports heights above the ellipsoid; {mend}"


def _adapter_problems(autopilots: Mapping[int, Autopilot]) -> Iterator[tuple[str, str]]:
    """Not a part of loading, so that a recording opens where its adapter is not installed."""
    for uav, autopilot in autopilots.items():
        if autopilot.kind in adapters.BUILT_IN and not autopilot.settings:
            continue  # Some of ours import ROS, which `tcu run` does without.
        try:
            adapters.adapter_settings(uav, autopilot.kind, autopilot.settings)
        except InputError as error:
            for problem in error.problems:
                key, _, cause = problem.partition(": ")
                yield key, cause
