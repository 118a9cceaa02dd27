"""A slot as a picture of the map. It needs no screen."""

from __future__ import annotations

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from tcu_ros.messages import FusionStatus
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission

_INCHES, _DPI = 4.8, 100
_BLUE, _GREY, _ORANGE = "#0072b2", "#7d8896", "#d55e00"


class Picture:
    """Each sensor darkens with its age, and each UAV has a trail."""

    def __init__(self, mission: Mission) -> None:
        figure = Figure((_INCHES, _INCHES), _DPI)
        self._canvas, self._axes = FigureCanvasAgg(figure), figure.add_axes((0.14, 0.1, 0.83, 0.83))
        axes = self._axes
        axes.set(aspect="equal", xlabel="east [m]", ylabel="north [m]")
        axes.fill(*mission.fence.corners.T, fill=False, edgecolor=_GREY, linestyle="--")
        for outline, *holes in mission.zones.polygons if mission.zones else ():
            axes.fill(*outline.T, color=_ORANGE, alpha=0.3, linewidth=0)
            for hole in holes:
                axes.fill(*hole.T, color="white", linewidth=0)
        low, high = mission.fence.corners.min(0), mission.fence.corners.max(0)
        low, high = low - 0.02 * (high - low), high + 0.02 * (high - low)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        axes.plot(0, 0, "s", color="black")
        east, north, _ = mission.clusters.positions.T
        self._sensors = axes.scatter(east, north, c=0 * east, cmap="Oranges", edgecolors=_GREY)
        self._trails = [
            axes.plot([], [], "-^", color=_BLUE, linewidth=1, markevery=[-1])[0]
            for _ in range(mission.uavs)
        ]

    def drawn(self, status: FusionStatus, track: Array) -> Array:
        """`track` is (slots, UAVs, 3), with the present positions last."""
        self._axes.set_title(f"slot {status.slot}, MSE {status.mean_mse:.3g}")
        self._sensors.set_array(status.age)
        self._sensors.set_clim(0, max(status.age.max(), 10))
        for uav, trail in enumerate(self._trails):
            trail.set_data(*track[:, uav, :2].T)
        self._canvas.draw()
        return np.asarray(self._canvas.buffer_rgba())[..., :3].copy()
