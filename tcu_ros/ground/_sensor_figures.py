"""The summary's figures on sleeping sensors, and on what was learned of the site."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tcu_ros.files.cells import listed
from tcu_ros.messages import FusionStatus, Schedule
from tcu_ros.scenario.mission import Mission

_MOST_NAMED = 20


def of_the_sensors(
    mission: Mission, status: FusionStatus | None, schedule: Schedule | None
) -> dict[str, Any]:
    """Sensors that answer when asked send no frames of their own, so those counts are None."""
    given_up = schedule.given_up if schedule else ()
    figures = dict.fromkeys(("frames_sent", "frames_heard", "backlog_heard", "clocks_learned"))
    if status is not None and mission.sensors_sleep:
        figures = {
            "frames_sent": None if math.isnan(status.measured_mse) else int(status.frames_sent),
            "frames_heard": int(status.frames_heard),
            "backlog_heard": int(status.backlog_heard),
            "clocks_learned": int(
                np.count_nonzero(status.gaps_learned * ~np.isnan(status.last_sent_s))
            ),
        }
    return figures | {
        "site_loss_db": float(schedule.site_loss_db) if schedule else 0.0,
        "given_up": len(given_up),
        "given_up_names": listed(list(given_up), _MOST_NAMED) or None,
    }
