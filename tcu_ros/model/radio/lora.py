"""LoRa. The defaults are an SX1276's, under the rules of EU868 and with LoRaWAN's frames."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from tcu_ros.model.arrays import Array
from tcu_ros.model.radio.data_sheet import DataSheet, DataSheetRadio
from tcu_ros.model.radio.rates import Rate, at_sensitivity

_DEAFER_DB = {7: 13.0, 8: 10.0, 9: 7.0, 10: 4.0, 11: 3.0, 12: 0.0}  # Than SF12.
_MOST_BYTES = {7: 235, 8: 235, 9: 128, 10: 64, 11: 64, 12: 64}  # Headers included.
_SLOW_SYMBOL_S = 0.016  # Longer symbols carry two bits fewer.
_PREAMBLE_SYMBOLS = 8


def time_on_air_s(
    frame_bytes: int, spreading_factor: int, bandwidth_hz: float = 125e3, coding_rate: int = 1
) -> float:
    """Semtech's formula, with a header and a CRC. `coding_rate` is 1 for 4/5, up to 4 for 4/8."""
    symbol_s = 2**spreading_factor / bandwidth_hz
    per_block = 4 * (spreading_factor - 2 * (symbol_s > _SLOW_SYMBOL_S))
    blocks = max(math.ceil((8 * frame_bytes - 4 * spreading_factor + 44) / per_block), 0)
    return float((_PREAMBLE_SYMBOLS + 12.25 + blocks * (coding_rate + 4)) * symbol_s)


def bit_error(snr: Array, spreading_factor: int) -> Array:
    """Half the chance that the chirp's bin is below the loudest of the bins that hold noise."""
    loudest = math.sqrt(2 * (spreading_factor * math.log(2) + np.euler_gamma))
    return 0.5 * ndtr(loudest - np.sqrt(snr * 2 ** (spreading_factor + 1)))


class Lora(DataSheetRadio):
    class Settings(DataSheet):
        carrier_hz: float = Field(868e6, ge=1e6, le=1e11)
        power_dbm: float = Field(14.0, ge=-60, le=60)
        sensitivity_dbm: float = Field(-136.0, ge=-160, le=-20)
        """At SF12 and 125 kHz."""
        channels: int = Field(8, ge=1, le=1000)
        duty_cycle: float = Field(0.01, gt=0, le=1)
        bandwidth_hz: float = Field(125e3, ge=7.8e3, le=500e3)
        coding_rate: int = Field(1, ge=1, le=4)
        min_spreading_factor: int = Field(7, ge=7, le=12)
        max_spreading_factor: int = Field(12, ge=7, le=12)
        header_bytes: int = Field(13, ge=0, lt=64)

        @model_validator(mode="after")
        def _ordered(self) -> Self:
            self.require_order(("min_spreading_factor", "max_spreading_factor"))
            return self

    hops = True

    @cached_property
    def rates(self) -> tuple[Rate, ...]:
        sheet = self.settings
        factors = range(sheet.min_spreading_factor, sheet.max_spreading_factor + 1)
        return tuple(map(self._rate, factors))

    def _rate(self, factor: int) -> Rate:
        """We take the sensitivity as where 1% of frames of 64 bytes are lost."""
        sheet, header = self.settings, self.settings.header_bytes

        def air_s(size: int) -> float:
            return time_on_air_s(header + size, factor, sheet.bandwidth_hz, sheet.coding_rate)

        deafer_db = _DEAFER_DB[factor] + 10 * math.log10(sheet.bandwidth_hz / 125e3)
        curve = partial(bit_error, spreading_factor=factor)
        loss = at_sensitivity(curve, sheet.sensitivity_dbm + deafer_db, 0.01, 64, header)
        return Rate(f"SF{factor}", _MOST_BYTES[factor] - header, air_s, loss)
