"""Mission JSON as release d5a80ad wrote it, whose hash is the key of a version 1 checkpoint."""

from __future__ import annotations

import json
from typing import Any

from tcu_ros.scenario.mission import Mission

_KEYS = {
    "": "version scenario clusters starts replay landscape",
    "scenario": (
        "version mission area deployment swarm airframe propulsion sources files radio"
        " connectivity planner safety dock"
    ),
    "scenario.mission": "name slots slot_s seed",
    "scenario.area": "side_m datum terrain antenna_m",
    "scenario.area.datum": "lat_deg lon_deg altitude_m geoid_height_m",
    "scenario.deployment": "layout clusters arm_m tip_radius_m hamlet_spread_m sites",
    "scenario.swarm": (
        "uavs start start_positions_m ring_radius_m start_altitude_m max_speed_mps min_altitude_m"
        " max_altitude_m battery_j failures autopilots aircraft"
    ),
    "scenario.swarm.failures.*": "uav slot until",
    "scenario.swarm.autopilots.*": (
        "kind endpoint system_id baud arm set_parameters retake at_end speedup mavros_prefix"
        " radio settings"
    ),
    "scenario.airframe": "lag_s max_acceleration_mps2 wind_mps gust_mps",
    "scenario.propulsion": (
        "blade_power_w induced_power_w tip_speed_mps induced_velocity_mps drag_ratio solidity"
        " air_density_kg_m3 disc_area_m2"
    ),
    "scenario.sources": (
        "theta sigma weights min_payload_bits energy_j target_rate fit replay model date_order"
        " timezone"
    ),
    "scenario.files": "columns quantity skip_bad decimal_mark crs",
    "scenario.radio": (
        "model settings channel outage_target retries drift_mps carrier_hz uplink_bandwidth_hz"
        " a2g_bandwidth_hz a2a_bandwidth_hz noise_density_dbm_hz uplink_gain_db uplink_exponent"
        " air_gain_db air_exponent rician_k a2a_threshold_db a2g_threshold_db packet_symbols"
        " max_error_probability pilot_nmse z_own z_int min_sensor_power_w max_sensor_power_w"
        " min_relay_power_w max_relay_power_w min_window_fraction"
    ),
    "scenario.connectivity": (
        "lambda_min delta edge_floor eta candidate_radius_m certificate mode"
    ),
    "scenario.planner": (
        "name mu deficit_weight starvation_slots motion flight_guard search_nodes starts"
        " max_iterations tolerance deadline_fraction fallback settings"
    ),
    "scenario.safety": (
        "separation_m tracking_margin_m geofence_m fence_margin_m no_fly_m no_fly climb_speed_mps"
        " descent_speed_mps return_reserve"
    ),
    "scenario.dock": "pads turnaround_s reserve max_age_s relaunch",
    "clusters": (
        "names positions mean theta sigma max_distortion min_payload_bits weight noise_sd cycle"
    ),
    "replay": "rows slots values",
    "landscape": "fence_m terrain zones_m margin_m home_m",
    "landscape.terrain": "columns steps_cm corner_m cell_m base_m error_m antenna_m is_curved",
}
"""The keys of each object, in their order. `*` stands for every entry of a list or a map."""


def released_json(mission: Mission) -> str | None:
    """None if that release could not have flown it, since a newer key is not at its default."""
    chosen = mission.scenario.model_dump(mode="json", exclude_defaults=True)
    if _released(chosen, "scenario") != chosen:
        return None
    content = json.loads(mission.to_json())
    content["version"], content["scenario"]["version"] = 2, 1
    return json.dumps(_released(content, ""))


def _released(value: Any, path: str) -> Any:
    if isinstance(value, dict) and path in _KEYS:
        keys = [key for key in _KEYS[path].split() if key in value]
        return {key: _released(value[key], f"{path}.{key}".lstrip(".")) for key in keys}
    if (entries := f"{path}.*") not in _KEYS:
        return value
    if isinstance(value, dict):
        return {key: _released(entry, entries) for key, entry in value.items()}
    return [_released(entry, entries) for entry in value]
