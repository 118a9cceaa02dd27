"""Alerts: what is wrong with a sensor, a receiver, the store or an output, and when it ends."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from tcu_ros.files._store import Alert
from tcu_ros.fusion._screen import CODE, Screen
from tcu_ros.scenario._readings import Readings

OVERDUE, STUCK, IMPLAUSIBLE, MISFIT = "overdue", "stuck", "implausible", "misfit"
SILENT, STORE, OUTPUT = "receiver silent", "store", "output down"
OF_SENSORS = (OVERDUE, STUCK, IMPLAUSIBLE, MISFIT)
Troubles = Mapping[tuple[str, str], str]
"""By kind and subject: what is wrong, in words."""
_MISSED_GAPS = 3
_LEAST_OVERDUE_S = 60.0
UNHEARD_S = 3600.0
_WORST_MISFIT = 4.0  # Errors twice the predicted size.


class Alerts:
    def __init__(self, standing: Iterable[Alert] = ()) -> None:
        self.standing = {(each.kind, each.subject): each for each in standing}

    def update(self, troubles: Troubles, now_s: float) -> list[Alert]:
        """Those that have begun or ended. `standing` is replaced, so any thread may read it."""
        now_us, before = round(now_s * 1e6), self.standing
        raised = {
            key: Alert(now_us, *key, True, text)
            for key, text in troubles.items()
            if key not in before
        }
        self.standing = {key: each for key, each in before.items() if key in troubles} | raised
        over = [Alert(now_us, *key, False, "this is over") for key in before if key not in troubles]
        return [*raised.values(), *over]


def overdue_s(screen: Screen, settings: Readings) -> float:
    """The age at which a sensor is overdue."""
    if settings.overdue_s is not None:
        return settings.overdue_s
    gap_s = screen.usual_gap_s
    return UNHEARD_S if gap_s is None else max(_MISSED_GAPS * gap_s, _LEAST_OVERDUE_S)


def sensor_troubles(
    screen: Screen, settings: Readings, now_s: float, listened_s: float
) -> Iterator[tuple[str, str]]:
    """The kind and the words of each."""
    newest = screen.newest
    age_s = listened_s if newest is None else now_s - newest.time_us / 1e6
    if age_s > (limit_s := overdue_s(screen, settings)):
        yield OVERDUE, f"no reading for over {limit_s:,.0f} s"
    if newest is None:
        return
    if newest.flag:
        why = "is a failure code" if newest.flag == CODE else "is far from the estimate"
        yield IMPLAUSIBLE, f"{newest.value:g} {why}, and is not believed"
    elif screen.repeats >= settings.stuck_readings:
        yield STUCK, f"it has read {newest.value:g} {screen.repeats} times in a row"
    if (misfit := screen.misfit) is not None and misfit > _WORST_MISFIT:
        yield MISFIT, f"its squared error is {misfit:.0f} times the predicted; run tcu fit again"
