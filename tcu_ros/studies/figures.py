"""The look of every figure: colours that colour-blind eyes tell apart, and units on each axis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from tcu_ros.studies import metrics
from tcu_ros.studies.estimates import Estimate
from tcu_ros.studies.results import Results

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.grid": True,
    "grid.color": "#e8e8e8",
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "savefig.dpi": 120,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # A user's label may hold a dollar sign.
}
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00"),
    *("#332288", "#882255", "#777777"),
)
_DASHES = ("-", "--", "-.")
_MARKERS = "os^Dv"


def panels(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    size = max(3.2 * columns, 6.0), 2.6 * rows + 0.6
    figure = Figure(figsize=size, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def look(index: int) -> dict[str, Any]:
    """The colour and dashes of a figure's n-th line."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def time_series(axes: Axes, case: Results, column: str, name: str, index: int) -> None:
    """The mean over seeds, in a band of one standard deviation that stays within the data."""
    axes.set(xlabel="slot", ylabel=metrics.label(column))
    if not len(case):
        return
    series = case.slots.groupby("slot")[column].agg(["mean", "std", "min", "max"]).fillna(0.0)
    low = (series["mean"] - series["std"]).clip(lower=series["min"])
    high = (series["mean"] + series["std"]).clip(upper=series["max"])
    axes.plot(series.index, series["mean"], label=name, **look(index))
    axes.fill_between(series.index, low, high, color=look(index)["color"], alpha=0.12, linewidth=0)


def curve(axes: Axes, points: Mapping[Any, Estimate], name: str, index: int, **style: Any) -> None:
    """Means against a setting, with their 95% intervals."""
    means, margins = [p.mean for p in points.values()], [p.margin for p in points.values()]
    style = look(index) | {"marker": _MARKERS[index % len(_MARKERS)]} | style
    axes.errorbar(list(points), means, margins, label=name, capsize=2, **style)


def paper_marks(axes: Axes, x: Sequence[float], y: Sequence[float], name: str = "paper") -> None:
    axes.plot(x, y, "x", color="black", markersize=6, label=name)


def level(axes: Axes, value: float, name: str, dashes: str = ":") -> None:
    axes.axhline(value, color="black", linestyle=dashes, linewidth=1, label=name)


def from_zero(*panels: Axes) -> None:
    """So that a difference of no consequence does not fill the panel."""
    for axes in panels:
        axes.set_ylim(0, 1.08 * axes.get_ylim()[1])


def log_scale(axes: Axes) -> None:
    """A logarithmic y axis with plain numbers on it."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    steps = (1,) if high > 1e3 * low else (1, 2, 5) if high > 20 * low else (1, 1.5, 2, 3, 5, 7)
    axes.yaxis.set_major_locator(LogLocator(subs=steps))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def with_legend(figure: Figure, columns: int = 5) -> Figure:
    """One legend under all the panels, with each name once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    if entries:
        figure.legend(entries.values(), list(entries), loc="outside lower center", ncols=columns)
    return figure
