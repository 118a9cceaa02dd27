"""The page's picture: the map, cost against error, and the advised option day by day."""

from __future__ import annotations

import io

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tcu_ros.advice import _words as words
from tcu_ros.advice._advise import Advice
from tcu_ros.advice._option import Outcome, closest
from tcu_ros.studies.figures import STYLE

_BLUE, _ORANGE, _GREEN, _GREY = "#0072b2", "#d55e00", "#009e73", "#777777"
_MOST_NAMED = 30
_EVEN = 8  # With errors of more targets than this, the scale above the target is logarithmic.


def picture(advice: Advice) -> str:
    """An SVG element."""
    shown = advice.best or (closest(advice.options) if advice.options else None)
    with matplotlib.rc_context(STYLE | {"svg.hashsalt": "advice"}):
        figure = Figure(figsize=(9, 4.4), layout="constrained")
        axes = figure.subplot_mosaic("mc;md", width_ratios=(1, 1.15), height_ratios=(2, 1))
        _map(axes["m"], advice, shown)
        _costs(axes["c"], advice)
        _days(axes["d"], advice, shown)
        figure.savefig(stream := io.StringIO(), format="svg", metadata={"Date": None})
    text = stream.getvalue()
    return text[text.index("<svg") :]


def _map(axes: Axes, advice: Advice, shown: Outcome | None) -> None:
    mission = advice.site.mission
    east, north = mission.clusters.positions[:, :2].T
    axes.plot(east, north, "o", color=_GREY, ms=3.5, label="sensor", zorder=4)
    if len(east) <= _MOST_NAMED:
        for name, place in zip(mission.clusters.names, zip(east, north, strict=True), strict=True):
            axes.annotate(name[:16], place, (5, 3), textcoords="offset points", fontsize=6.5)
    axes.plot(0, 0, "s", color="black", label="FC", zorder=3)
    if shown and shown.option.gateways:
        masts = np.array(shown.option.gateways)
        axes.plot(*masts[:, :2].T, "^", color=_ORANGE, mfc="none", ms=10, label="gateway")
    if shown and np.any(np.diff(shown.route)):
        loop = np.append(shown.route, shown.route[0])
        axes.plot(loop.real, loop.imag, color=_BLUE, lw=1, label="one UAV's loop")
    if mission.zones is not None:
        for polygon in getattr(mission.zones.area, "geoms", [mission.zones.area]):
            axes.fill(*polygon.exterior.xy, color=_ORANGE, alpha=0.15, lw=0)
    if (terrain := mission.terrain) is not None:
        limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        grid = np.meshgrid(*(np.linspace(*each, 60) for each in limits.values()), [0.0])
        heights_m = terrain.ground_m(np.stack(grid, -1))[..., 0]
        if np.ptp(heights_m):
            axes.contour(
                grid[0][..., 0], grid[1][..., 0], heights_m, colors="#c9b99a", linewidths=0.6
            )
    title = "The advised option" if advice.best else "The closest option"
    axes.set(xlabel="east [m]", ylabel="north [m]", title=title if shown else "The site")
    axes.set_aspect("equal", "datalim")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=4, fontsize=7.5)


def letter(index: int) -> str:
    """What an option is called, in the picture and in the table."""
    return chr(ord("A") + index % 26) + "'" * (index // 26)


def _unit(advice: Advice) -> tuple[str, float]:
    """The title of the axis of errors, and its unit."""
    name, target = words.MEASURES[advice.brief.measure], advice.brief.target
    if advice.brief.measure == "rms":
        return name, 1.0
    unit, unit_s = ("h", 3600.0) if target >= 7200 else ("min", 60.0) if target >= 120 else ("s", 1)
    return f"{name} [{unit}]", unit_s


def _costs(axes: Axes, advice: Advice) -> None:
    title, unit = _unit(advice)
    target = advice.brief.target / unit
    for index, each in enumerate(advice.options):
        colour, is_best = _GREEN if each.meets_target else _GREY, each is advice.best
        cost, worst = each.cost_per_year, each.worst() / unit
        axes.plot([cost, cost], [each.typical() / unit, worst], color=colour, lw=1)
        marker, size = ("*", 12) if is_best else ("o", 6)
        axes.plot(cost, worst, marker, color=colour, ms=size, clip_on=False)
        axes.annotate(letter(index), (cost, worst), (6, 2), textcoords="offset points")
    axes.axhline(target, color=_ORANGE, ls="--", lw=1, label="target")
    top = 1.2 * max([target, *(each.worst() / unit for each in advice.options)])
    if top > _EVEN * target:
        axes.set_yscale("symlog", linthresh=target)
        axes.set_yticks([0, *(target * 10.0 ** np.arange(np.log10(2 * top / target)))])
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.4g}"))
        axes.minorticks_off()
        top *= 1.5
    axes.margins(x=0.08)
    axes.set(xlim=(0, None), ylim=(0, top), ylabel=title)
    axes.set_xlabel(f"cost a year [{advice.brief.prices.currency}]")
    axes.set_title("Each option, from its typical day up to its worst")
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    axes.legend(fontsize=7.5)


def _days(axes: Axes, advice: Advice, shown: Outcome | None) -> None:
    if shown is None:
        axes.set_axis_off()
        return
    title, unit = _unit(advice)
    days = shown.days[advice.brief.measure] / unit
    axes.bar(np.arange(len(days)) + 1, days, color=_BLUE, width=0.7)
    axes.axhline(advice.brief.target / unit, color=_ORANGE, ls="--", lw=1)
    axes.set(xlabel="day of the test, for the option on the map", ylabel=title)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
