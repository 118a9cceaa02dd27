"""What a bridge tells the operator."""

from __future__ import annotations

from tcu_ros.bridges.adapter import Mode, Status
from tcu_ros.bridges.bridge import Bridge, Phase
from tcu_ros.messages import UavState
from tcu_ros.safety.airspace import stopping_horizon_s
from tcu_ros.scenario.mission import Mission

_NOTABLE_POWER_RATIO = 1.25
_NOTABLE_OVERCOUNT = 0.15  # of the capacity


def describe(bridge: Bridge) -> str:
    """What the vehicle is doing and, where the bridge waits for a person, what would move it on."""
    status = bridge.adapter.status
    if not bridge.heard or status is None:
        notice = bridge.adapter.notice if bridge.contact.is_beating else ""
        return (bridge.problem or "connecting") + (f"; it said: {notice}" if notice else "")
    if bridge.contact.is_deaf:
        return f"heard in {status.mode_name}, but does not answer; check the uplink"
    return _activity(bridge, status)


def _activity(bridge: Bridge, status: Status) -> str:
    phase = bridge.phase
    text, hint = phase.value, ""
    if phase is Phase.STANDBY:
        hint = "take off and select OFFBOARD or GUIDED"
        hint += ", or call engage, or let arm: true do it" if bridge.adapter.takes_requests else ""
    elif phase is Phase.LANDED and bridge.relaunch:
        hint = bridge.relaunch.hint
    elif phase is Phase.PILOT:
        text, hint = f"{text} in {status.mode_name}", "select OFFBOARD or GUIDED to hand it over"
        if status.failsafe or not bridge.adapter.takes_requests:
            hint = "if no pilot is flying it, call engage; or select another mode, and then ours"
    elif phase is Phase.RELEASED:
        text = f"{text} in {status.mode_name}" if status.airborne else "on the ground"
    elif phase is Phase.GUIDED and bridge.homecoming.is_blocked:
        text = "its way home is blocked, so it lands as soon as it is clear of the others"
    elif phase is Phase.GUIDED and bridge.guidance.is_climbing:
        text = "climbing to its start"
    elif phase is Phase.GUIDED and bridge.state != UavState.ACTIVE:
        text = bridge.state.name.lower().replace("_", " ")
    return "; ".join(filter(None, [text, bridge.problem or hint]))


def warnings(bridge: Bridge) -> list[str]:
    """What does not stop a flight, but the operator should know. Each keeps its wording."""
    adapter, inspection = bridge.adapter, bridge.inspection
    found = [str(objection) for objection in inspection.warnings]
    if bridge.phase is Phase.GUIDED:  # It is too late to refuse these.
        found += filter(None, [*map(str, inspection.refusals), adapter.unchecked])
    found += adapter.link_quality.warnings()
    found += [
        f"{name} was {change.value:g}, and is now {change.wanted:g}, as set_parameters allows"
        for name, change in inspection.changes.items()
        if adapter.parameters.get(name) == change.wanted
    ]
    if adapter.battery.power_ratio > _NOTABLE_POWER_RATIO:
        found.append(
            "it draws far more than the scenario's propulsion says, so it may leave early; "
            "check propulsion and swarm.battery_j"
        )
    if adapter.battery.overcount_j > _NOTABLE_OVERCOUNT * adapter.battery.capacity_j:
        found.append(
            "its resting voltage shows far less charge than its autopilot counts, and the voltage "
            "is believed; if the pack is full, set full_v"
        )
    return found


def handling(bridge: Bridge, mission: Mission) -> str:
    """What the margins were sized from."""
    known = bridge.inspection.handling
    coast_m = mission.scenario.swarm.max_speed_mps * (known.timeout_s + known.lag_s)
    horizon_s = stopping_horizon_s(mission, known.timeout_s, known.lag_s)
    assumed = "" if bridge.adapter.reads_parameters else "is assumed to "
    return (
        f"on a dead link it {assumed or 'can '}coast {coast_m:.0f} m, so it is slowed "
        f"{horizon_s:.1f} s before any limit; then {known.on_silence}"
    )


def farewell(bridge: Bridge) -> str:
    """What the operator must know of a vehicle that is left in the air."""
    status = bridge.adapter.status
    if status is None or not status.airborne:
        return ""
    if not bridge.heard:
        if bridge.contact.is_beating:
            return f"is in the air in {status.mode_name}, and {bridge.problem}; watch it down"
        alone = bridge.inspection.handling.on_silence
        return f"was last heard in the air, and cannot be commanded: {alone}; see it down"
    if status.mode in (Mode.RETURN, Mode.LAND):
        return f"is left to its autopilot in {status.mode_name}"
    return "is still in the air, and nothing here commands it any more; land it"
