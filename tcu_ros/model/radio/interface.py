"""What every radio model answers, about the three kinds of link.

The uplink runs from a cluster to a UAV, the forward link from a UAV to the fusion centre (FC) at
the origin, and a peer link between two UAVs. Positions are (..., 3) arrays of east, north and up
in metres, and the two ends of a link broadcast against each other.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel

from tcu_ros.model.arrays import Array, Values, norm
from tcu_ros.model.draws import Purpose, complex_normal, generator
from tcu_ros.model.parameters import Radio, Section, from_db
from tcu_ros.model.radio.packet_link import PacketLink
from tcu_ros.model.radio.rates import Rate
from tcu_ros.model.radio.shared_band import SharedBand
from tcu_ros.plugins import checked_settings

Obstruction = Callable[[Array, Array, float], Array]
"""The loss [dB] that the ground adds between two positions, at a carrier frequency [Hz]."""

FC = np.zeros(3)
_REACHES_M = np.append(0.0, np.geomspace(1.0, 1e6, 2800))  # Half a percent apart.


class RadioModel(ABC):
    """A model describes its links over open ground. The obstruction is added here, for all."""

    Settings: ClassVar[type[BaseModel]] = Section
    """Its own settings, which a scenario gives under `radio.settings`."""

    carrier_hz: float
    swarm_carrier_hz: float
    """Of the forward and peer links."""
    noise_w: float
    """In the uplink's band."""
    path_exponent: float = 2.0
    """Roughly how the uplink's gain falls with distance."""
    min_sensor_power_w: float
    max_sensor_power_w: float
    min_relay_power_w: float
    max_relay_power_w: float
    band: SharedBand | None = None
    """Set where all links share one band at once. Otherwise they take turns, on `packet_link`."""
    channels: int = 1
    hops: bool = False
    """Whether a sleeping sensor picks any channel, and a receiver hears them all at once."""
    duty_cycle: float = 1.0
    reply_s: float = 0.0
    """From the end of a frame to the start of the next."""
    most_updates: float = math.inf
    """For one UAV in one slot."""
    floor_db: float = -math.inf
    """The SNR below which a cluster is not heard at all."""
    shadowing_db: float = 0.0
    extra_loss_db: float = 0.0
    """What the site takes from every uplink, beyond the model. It may change in flight."""
    learned_loss_db: float = 0.0
    """The part of that which a scheduler has learned. The next scheduler starts without it."""
    sensor_gains: Array | None = None
    """For the emulator, which asks about all sensors at once: the share of each one's power."""
    rssi_error_db: float = 0.0

    def __init__(self, radio: Radio, slot_s: float, obstruction: Obstruction | None = None) -> None:
        self.section, self.slot_s, self.obstruction = radio, slot_s, obstruction
        self.is_moving = radio.channel != "held"
        self.settings: Any = checked_settings(self.Settings, radio.settings, "radio.settings")

    @cached_property
    @abstractmethod
    def rates(self) -> tuple[Rate, ...]:
        """The ways in which a cluster can send a frame."""

    @abstractmethod
    def open_uplink_gain(self, uav: Array, site: Array) -> Array:
        """The mean power gain."""

    @abstractmethod
    def open_forward_rate(self, distance_m: Values, power_w: Values) -> Array:
        """[bit/s], and 0 out of range."""

    @abstractmethod
    def forward_range_m(self, power_w: float) -> float:
        """How far the forward link works over open ground."""

    @abstractmethod
    def open_peer_probability(self, distance_m: Values, power_w: Values) -> Array:
        """The chance that a peer link works in a slot. It never rises with the distance."""

    @abstractmethod
    def sound(
        self, seed: int, slot: int, uav: int, position: Array, sites: Array
    ) -> tuple[Array, Array]:
        """What a UAV's receiver reports of each site: an amplitude gain, and its error variance."""

    def fading(self, seed: int, slot: int, uav: int, sites: int) -> Array:
        """For the emulator: each site's true Rayleigh fade when a slot opens, of unit power."""
        return complex_normal(generator(seed, Purpose.FADING, slot, uav), sites)

    def true_gain(self, seed: int, slot: int, uav: int, position: Array, sites: Array) -> Array:
        """For the emulator: each site's gain, with all that stays the same through a slot."""
        gain = self.shadowed_gain(seed, position, sites)
        if self.is_moving:
            return gain
        return gain * np.abs(self.fading(seed, slot, uav, len(sites))) ** 2

    def shadowed_gain(self, seed: int, position: Array, sites: Array) -> Array:
        """For the emulator: the part of that gain which depends only on the place."""
        return self.uplink_gain(position, sites)

    def survey(self, seed: int, positions: list[Array], sites: Array) -> None:  # noqa: B027
        """For the emulator: where UAVs are about to serve and sound. A model may work out their
        gains together, which only saves time."""

    def foreseen_gain(
        self, pilots: Array, start: Array, end: Array, sites: Array, moved_m: Values
    ) -> Array:
        """For the certifier: the `true_gain` to expect at `end`, from the report at `start`."""
        return self.uplink_gain(end, sites) if self.is_moving else np.abs(pilots) ** 2

    def spread_db(self, moved_m: float) -> float:
        """The deviation of that forecast's error, after a flight this long."""
        return 0.0

    def clearance(self, first: Array, second: Array, carrier_hz: float) -> Values:
        """The share of the power that gets past the obstruction."""
        if self.obstruction is None:
            return 1.0
        return 10 ** (self.obstruction(first, second, carrier_hz) / -10)

    def uplink_gain(self, uav: Array, site: Array) -> Array:
        gain = self.open_uplink_gain(uav, site)
        gain = gain / from_db(self.extra_loss_db) if self.extra_loss_db else gain
        gain = gain if self.sensor_gains is None else gain * self.sensor_gains
        return gain * self.clearance(uav, site, self.carrier_hz) if self.obstruction else gain

    def forward_rate(self, uav: Array, power_w: float, stray_m: float = 0.0) -> Array:
        """[bit/s], for a UAV that may be `stray_m` further out."""
        clear_w = power_w * self.clearance(uav, FC, self.swarm_carrier_hz)
        return self.open_forward_rate(norm(uav) + stray_m, clear_w)

    def reaches_fc(self, uav: Array, power_w: float) -> Array:
        if self.obstruction is None:
            return norm(uav) <= self.forward_range_m(power_w)
        return self.forward_rate(uav, power_w) > 0

    def peer_probability(self, first: Array, second: Array, power_w: float) -> Array:
        clear_w = power_w * self.clearance(first, second, self.swarm_carrier_hz)
        return self.open_peer_probability(norm(first - second), clear_w)

    def peer_range_m(self, chance: float, power_w: float) -> float:
        """A distance within which a peer link over open ground has this chance; else 0."""
        holds = self.open_peer_probability(_REACHES_M, power_w) >= chance
        return float(_REACHES_M[np.logical_and.accumulate(holds)].max(initial=0.0))

    def service_chance(
        self,
        uav: Array,
        site: Array,
        bits: Values,
        speed_mps: float = 0.0,
        energy_j: float = math.inf,
        loss_db: Values = 0.0,
    ) -> Array:
        """The chance, in one slot, that an update is certified and delivered, with nobody else on
        the air. It rests on mean statistics. `energy_j` is what the cluster can spend, and
        `loss_db` a loss of its own."""
        rate = self.forward_rate(uav, self.max_relay_power_w)
        gain = self.uplink_gain(uav, site) * 10 ** (loss_db / -10)
        return self._access.chance(gain, rate, bits, speed_mps, energy_j)

    def reach_m(
        self, altitude_m: float, chance: float, bits: float, speed_mps: float = 0.0
    ) -> float:
        """How far along open ground a UAV this high above a site has that `service_chance`.

        0 if it has less even overhead.
        """
        uav, sites = np.array([0.0, 0.0, altitude_m]), np.outer(_REACHES_M, (1.0, 0.0, 0.0))
        rate = self.open_forward_rate(altitude_m, self.max_relay_power_w)
        gain = self.open_uplink_gain(uav, sites) / from_db(self.extra_loss_db)
        found = self._access.chance(gain, rate, bits, speed_mps)
        return float(_REACHES_M[found >= chance].max(initial=0.0))

    def updates_per_slot(self, bits: float) -> float:
        """The most that one UAV can take, over the best links. Below 1, an update spans slots."""
        return self._access.updates_per_slot(bits)

    def rest_slots(self, bits: float) -> float:
        """The fewest slots from one of a cluster's updates to its next."""
        return self._access.rest_slots(bits)

    def least_snr(self, bits: Values) -> Array:
        """About the least SNR, as a ratio, at which an update gets through."""
        return self._access.least_snr(bits)

    @cached_property
    def packet_link(self) -> PacketLink:
        return PacketLink(self)

    @property
    def _access(self) -> SharedBand | PacketLink:
        return self.band or self.packet_link

    def __reduce__(self) -> tuple[Any, ...]:
        names = "extra_loss_db", "learned_loss_db", "sensor_gains"
        learned = {name: getattr(self, name) for name in names}
        return type(self), (self.section, self.slot_s, self.obstruction), learned
