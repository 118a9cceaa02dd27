"""Where to put gateways, by the radio's model over the terrain."""

from __future__ import annotations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from tcu_ros.access._gateways import WELL, gateway_chances
from tcu_ros.advice._option import Mast
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission

_GRID, _NEIGHBOURS = 20, 3
_SEARCH = {"node_limit": 200, "mip_rel_gap": 0.02}  # Not a time, so that the answer repeats.


class Masts:
    """The places that are tried: the FC, each sensor, the middles of neighbours, and a grid.

    Every layout begins with the scenario's own gateways.
    """

    def __init__(self, mission: Mission, mast_m: float) -> None:
        sites = mission.clusters.positions[:, :2]
        axes = (np.linspace(each.min(), each.max(), _GRID) for each in sites.T)
        grid = np.stack(np.meshgrid(*axes), -1).reshape(-1, 2)
        near = KDTree(sites).query(sites, list(range(1, min(_NEIGHBOURS + 1, len(sites)) + 1)))[1]
        middles = (sites[near].cumsum(1) / np.arange(1, near.shape[1] + 1)[:, None]).reshape(-1, 2)
        places = np.vstack([np.zeros(2), np.unique(np.vstack([middles, grid]).round(), axis=0)])
        self._masts = np.column_stack([places, np.full(len(places), mast_m)])
        antennas = self._masts + np.outer(mission.ground_m(self._masts), (0.0, 0.0, 1.0))
        self._chances = gateway_chances(mission, mission.radio, antennas)
        self.own: tuple[Mast, ...] = tuple(each.position_m for each in mission.scenario.gateways)
        self._given = gateway_chances(mission, mission.radio).max(0, initial=0.0)

    def fewest(self, chance: float) -> tuple[Mast, ...]:
        """The fewest that give this chance of a frame to every sensor that can have it."""
        hears = self._chances >= chance
        needed = hears.any(0) & (self._given < chance)
        if not needed.any():
            return self.own
        if hears[0, needed].all():
            return self._layout([0])
        hears = hears[:, needed]
        # Of the places that hear the same sensors, keep the one whose weakest link is best.
        weakest = np.where(hears, self._chances[:, needed], 1.0).min(1)
        order = np.argsort(-weakest, kind="stable")
        rows = order[np.unique(hears[order], axis=0, return_index=True)[1]]
        found = milp(
            np.ones(len(rows)),
            constraints=LinearConstraint(csr_array(hears[rows].T.astype(float)), lb=1),
            integrality=1,
            bounds=Bounds(0, 1),
            options=dict(_SEARCH),
        )
        if found.x is None:
            return self._layout(self._in_turn(needed.astype(float), len(needed), chance))
        return self._layout(rows[found.x > 0.5].tolist())

    def best(self, count: int, worth: Array) -> tuple[Mast, ...]:
        """Up to so many more, each of which has the most worth well in range of what is left."""
        return self._layout(self._in_turn(worth, count, WELL))

    def _in_turn(self, worth: Array, count: int, chance: float) -> list[int]:
        hears, left, chosen = self._chances >= chance, worth * (self._given < chance), list[int]()
        while len(chosen) < count and (gains := hears @ left).max() > 0:
            ties = np.flatnonzero(gains >= gains.max() * (1 - 1e-9))
            chosen.append(int(ties[((self._chances * hears)[ties] @ left).argmax()]))
            left = left * ~hears[chosen[-1]]
        return chosen

    def _layout(self, rows: list[int]) -> tuple[Mast, ...]:
        return *self.own, *((east, north, up) for east, north, up in self._masts[rows].tolist())
