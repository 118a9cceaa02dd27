"""Power control at fixed velocities, where every rate constraint is linear in the powers.

A link needs SINR ≥ γ*, that is p ≥ s · (1 + interference), with the sensitivity
s = γ* / (a² − γ* b). A set of links that can share the air has one least vector of powers, and so
does each of its subsets.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesv

from tcu_ros.access._band_links import link_coefficients, paper_band, payload_bits, spare_energy_j
from tcu_ros.model.arrays import Array
from tcu_ros.model.parameters import from_db
from tcu_ros.safety.slot import SlotState
from tcu_ros.scenario.mission import Mission

WANTED_MARGIN_DB = 10.0  # More would only drain the sensors.
_AMPLE_DB = 5.0
_BISECTIONS = 7
_WINDOW_ROUNDS = 200
_WINDOW_SLACK = 1e-7  # Windows shrink by this much more than they must, so that the rounds end.
_NEVER = 1e100  # The sensitivity of a link that no power can close.


@dataclass(frozen=True, eq=False)
class Service:
    """Links that can share the air: UAV `rows[i]` serves the cluster in `columns[i]`."""

    rows: Array
    columns: Array
    power_w: Array
    sensing_s: Array


class PowerControl:
    """Rows are the state's UAVs, and columns are the `clusters` given.

    The relay is at full power, which leaves the most time for sensing and gives the greatest λ2.
    """

    def __init__(
        self, mission: Mission, state: SlotState, velocity: Array, clusters: Array
    ) -> None:
        radio, slot_s = mission.radio, mission.slot_s
        self._radio, self._band = radio, paper_band(mission)
        self._shortest_s = self._band.shortest_s
        self._energy_j = state.sensor_energy_j[clusters]
        self._cap_w = np.minimum(self._energy_j / self._shortest_s, radio.max_sensor_power_w)
        terms = link_coefficients(mission, state, velocity, clusters)
        self._signal, self._innovation = terms.signal, terms.innovation
        self._interference = terms.interference
        self.bits = payload_bits(mission, state)[clusters]

        end = state.positions + velocity * slot_s
        rate = np.maximum(
            radio.forward_rate(end, radio.max_relay_power_w, mission.margin_m), 1 / _NEVER
        )
        self.forwarding_s = np.maximum(self.bits / rate[:, None], self._shortest_s)
        relay_s = spare_energy_j(mission, state, velocity) / radio.max_relay_power_w
        forwards = self.forwarding_s <= np.minimum(relay_s, slot_s - self._shortest_s)[:, None]
        self._sensing_s = np.maximum(slot_s - self.forwarding_s, self._shortest_s)
        self._needed = self._band.required_sinr(self.bits, self._sensing_s)
        self._sensitivity = _sensitivity(self._needed, self._signal, self._innovation)
        self.possible = forwards & (
            np.maximum(self._sensitivity, radio.min_sensor_power_w) <= self._cap_w
        )
        """False for the links that would fail even alone."""

    def log_gains(self, columns: slice | Array) -> Array:
        """What a matching should maximise, since it bounds every cycle of interference."""
        return -np.log(np.where(self.possible, self._sensitivity, _NEVER)[:, columns])

    def least(self, rows: Array, columns: Array, margin: float = 1.0) -> Service | None:
        """The least powers that give each link `margin` times its γ*; None if there are none.

        A cluster short of energy gets a shorter window, which asks for more power, and so on. The
        powers rise from below, so the first that fit are the least.
        """
        links = rows, columns
        if not self.possible[links].all():
            return None
        coupling = _between(self._interference, links)
        signal, innovation = self._signal[links], self._innovation[links]
        needed, sensing_s = self._needed[links], self._sensing_s[links]
        cap_w, energy_j = self._cap_w[columns], self._energy_j[columns]
        for _ in range(_WINDOW_ROUNDS):
            sensitivity = _sensitivity(needed * margin, signal, innovation)
            power_w = _least_powers(sensitivity, coupling, self._radio.min_sensor_power_w, cap_w)
            if power_w is None:
                return None
            if (power_w * sensing_s <= energy_j).all():
                return Service(rows, columns, power_w, sensing_s)
            affordable_s = np.maximum(energy_j / power_w * (1 - _WINDOW_SLACK), self._shortest_s)
            sensing_s = np.minimum(sensing_s, affordable_s)
            needed = self._band.required_sinr(self.bits[columns], sensing_s)
        return None

    def widest(self, service: Service) -> Service:
        """The same links with an ample common margin, or else with the widest that they have."""
        rows, columns = service.rows, service.columns
        if wanted := self.least(rows, columns, from_db(WANTED_MARGIN_DB)):
            return wanted
        low_db, high_db = 0.0, WANTED_MARGIN_DB
        for _ in range(_BISECTIONS):
            trial_db = (low_db + high_db) / 2
            if wider := self.least(rows, columns, from_db(trial_db)):
                service, low_db = wider, trial_db
            else:
                high_db = trial_db
            if low_db >= _AMPLE_DB:
                break
        return service

    def guarded(self, deviations: float) -> PowerControl:
        """The same problem, with each interferer louder by so many deviations of its ageing."""
        stricter = copy.copy(self)
        ageing = np.sqrt(0.5 * self._innovation)
        stricter._interference = (np.sqrt(self._interference) + deviations * ageing) ** 2
        return stricter

    def compatible(self, service: Service) -> Array:
        """False for each link that surely cannot join these; `least` has the last word on the rest.

        A newcomer's power comes back to it through the others' power control, and that loop must
        have a gain below 1. It must also be heard over them, and leave them within their caps.
        """
        rows, columns = links = service.rows, service.columns
        own, heard = self._sensitivity[links], self._interference[:, columns]
        coupling, reaching = _between(self._interference, links), self._interference[rows]
        response = dgesv(np.diag(1 / own) - coupling, reaching)[2]
        least_w = self._sensitivity * (1 + heard @ service.power_w)[:, None]
        room = self._cap_w[columns] / own - 1 - coupling @ service.power_w
        allowed_w = np.minimum((room[:, None] / (reaching + 1 / _NEVER)).min(0), self._cap_w)
        fits = np.maximum(least_w, self._radio.min_sensor_power_w) <= allowed_w
        fits &= self._sensitivity * (heard @ response) < 1
        fits[rows] = fits[:, columns] = False
        return fits


def _between(interference: Array, links: tuple[Array, Array]) -> Array:
    """What each link's UAV hears of each other link's cluster, per watt."""
    block = interference[links[0][:, None], links[1]]
    block.flat[:: len(block) + 1] = 0.0
    return block


def _sensitivity(needed: Array, signal: Array, innovation: Array) -> Array:
    return 1 / np.maximum(signal / needed - innovation, 1 / _NEVER)


def _least_powers(
    sensitivity: Array, coupling: Array, floor_w: float, cap_w: Array
) -> Array | None:
    """The least p with p ≥ s · (1 + C p) and p ≥ the floor.

    Links leave the floor and never return, so this takes at most one linear solve for each. A
    solution below the floor means that the spectral radius of s · C has reached 1.
    """
    power_w = np.full(len(sensitivity), floor_w)
    lifted = np.zeros(len(sensitivity), dtype=bool)
    while (rising := (sensitivity * (1 + coupling @ power_w) > floor_w) > lifted).any():
        lifted |= rising
        scale = sensitivity * lifted
        system = coupling * -scale[:, None]
        system.flat[:: len(system) + 1] = 1.0
        power_w, singular = dgesv(system, np.where(lifted, scale, floor_w))[2:]
        if singular or not ((power_w > floor_w / 2) & (power_w <= cap_w)).all():
            return None
    return np.maximum(power_w, floor_w)
