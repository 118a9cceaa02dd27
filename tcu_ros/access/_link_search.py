"""The set of links with the greatest total priority that can share the air."""

from __future__ import annotations

import math
import time

import numpy as np
from scipy.optimize import linear_sum_assignment

from tcu_ros.access._power_control import PowerControl, Service
from tcu_ros.model.arrays import Array

_NO_LINKS = np.empty(0, dtype=int)
NOBODY = Service(_NO_LINKS, _NO_LINKS, np.empty(0), np.empty(0))


def match_top(control: PowerControl) -> tuple[Array, Array]:
    """The first columns, one for each UAV, paired by Hungarian matching on log gains."""
    gains = control.log_gains(slice(len(control.possible)))
    columns, rows = linear_sum_assignment(gains.T, maximize=True)
    return rows, columns


class Search:
    """Branch and bound over columns that come in order of falling `priority`."""

    def __init__(
        self, control: PowerControl, priority: Array, nodes: int, deadline: float = math.inf
    ) -> None:
        self._control, self._priority = control, priority
        self._nodes_left, self._deadline = nodes, deadline
        self._best, self._value = NOBODY, 0.0
        self.proven = False
        """Whether no better set exists among these columns."""

    def run(self) -> Service:
        self._keep(self._completed(self._admitted(NOBODY, *match_top(self._control))))
        # A budget of a few descents would not get past the set that is in hand.
        if self._nodes_left >= len(self._control.possible) ** 2:
            self.proven = self._branch(NOBODY, 0.0, self._control.possible)
        return self._best

    def _keep(self, service: Service) -> float:
        value = float(self._priority[service.columns].sum())
        if value > self._value:
            self._best, self._value = service, value
        return value

    def _joined(self, service: Service, rows: Array | int, columns: Array | int) -> Service | None:
        return self._control.least(
            np.append(service.rows, rows), np.append(service.columns, columns)
        )

    def _admitted(self, service: Service, rows: Array, columns: Array) -> Service:
        """The service with each of these links in turn, less those that do not fit."""
        if (whole := self._joined(service, rows, columns)) or len(rows) == 1:
            return whole or service
        half = len(rows) // 2
        service = self._admitted(service, rows[:half], columns[:half])
        return self._admitted(service, rows[half:], columns[half:])

    def _completed(self, service: Service) -> Service:
        """The service with its idle UAVs given the best clusters that still fit."""
        open_links = self._open_links(service, self._control.possible)
        while open_links.any() and time.monotonic() < self._deadline:
            column, row = divmod(int(open_links.T.argmax()), len(open_links))
            open_links[row, column] = False
            if larger := self._joined(service, row, column):
                service, open_links = larger, self._open_links(larger, open_links)
        return service

    def _open_links(self, service: Service, among: Array) -> Array:
        return among & self._control.compatible(service) if len(service.rows) else among.copy()

    def _branch(self, service: Service, value: float, open_links: Array) -> bool:
        """Try every way to add open links. False if the budget ends first."""
        columns = np.flatnonzero(open_links.any(0)).tolist()
        worth = self._priority[columns].tolist()
        idle = int(open_links.any(1).sum())
        open_links = open_links.copy()
        for index, column in enumerate(columns):
            bound = value + sum(worth[index : index + idle])
            rows = open_links[:, column].nonzero()[0].tolist()
            open_links[:, column] = False
            for row in rows:
                if bound <= self._value * (1 + 1e-12):
                    return True
                self._nodes_left -= 1
                if self._nodes_left < 0 or time.monotonic() > self._deadline:
                    return False
                if (child := self._joined(service, row, column)) is None:
                    continue
                reached = self._keep(child)
                if idle > 1 and not self._branch(
                    child, reached, self._open_links(child, open_links)
                ):
                    return False
        return True
