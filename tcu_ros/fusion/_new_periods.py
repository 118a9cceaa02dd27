"""What the fusion centre unlearns when an order gives a sleeping sensor another period."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tcu_ros.fusion._clocks import clock_fields, clocks_in
from tcu_ros.messages import FusionStatus
from tcu_ros.model._clock import NOMINAL_ERROR, Clock
from tcu_ros.scenario.mission import Mission


def with_new_periods(mission: Mission, status: FusionStatus) -> FusionStatus:
    """Without the clock and the backlog of any sensor whose period has been set since.

    A period that agrees with the learned one, as a new fit's does, changes nothing.
    """
    if status.orders == (orders := mission.world.followed.sensors):
        return status
    before, now = (
        {(o.name, o.values[o.columns.index("period")]) for o in some if "period" in o.columns}
        for some in (status.orders, orders)
    )
    clocks, reset = clocks_in(status), []
    for name, period_s in now - before:
        k = mission.clusters.names.index(name)
        if abs(clocks[k].period_s / period_s - 1) > NOMINAL_ERROR:
            clocks[k] = Clock.nominal(period_s)
            reset.append(k)
    if not reset:
        return status
    kept = ~np.isin(status.backlog_cluster, reset)
    return replace(
        status,
        **clock_fields(clocks),
        backlog_cluster=status.backlog_cluster[kept],
        backlog_first=status.backlog_first[kept],
        backlog_count=status.backlog_count[kept],
        handing_over=tuple(each for each in status.handing_over if each.cluster not in reset),
    )
