"""Helpers for missions that are given orders."""

import numpy as np

from tcu_ros.messages import UavState


def box(east, north, half_m):
    return [
        [east + i * half_m, north + j * half_m] for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))
    ]


def fly(flight, slots):
    return [flight.step() for _ in range(slots)]


def until(flight, condition, most=400):
    """The first record whose schedule meets the condition."""
    for _ in range(most):
        if condition((record := flight.step()).schedule):
            return record
    raise AssertionError(f"not within {most} slots")


def all_down(schedule):
    return (schedule.state == UavState.LANDED).all()


def any_active(schedule):
    return UavState.ACTIVE in schedule.state


def served(records):
    return {packet.cluster for record in records for packet in record.schedule.updates()}


def true_positions(flight):
    return np.array([uav.airframe.position for uav in flight.uavs])


def assert_safe(flight):
    summary = flight.summary()
    keys = "breach_slots", "separation_lost_slots", "uavs_unreturned", "uavs_fallen"
    assert {key: summary[key] for key in keys} == dict.fromkeys(keys, 0)
