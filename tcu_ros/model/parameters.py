"""The physical constants of a mission. The defaults are the paper's."""

from __future__ import annotations

from typing import Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    JsonValue,
    ValidationInfo,
    field_validator,
    model_validator,
)


class Section(BaseModel):
    """A frozen group of settings that refuses unknown keys, NaN, and `true` for a number."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _no_bool_for_number(cls, value: Any, info: ValidationInfo) -> Any:
        if (
            isinstance(value, bool)
            and cls.model_fields[str(info.field_name)].annotation is not bool
        ):
            raise ValueError("true or false does not fit here")
        return value

    def require_order(self, *pairs: tuple[str, str]) -> None:
        """Refuse every pair of keys whose first value exceeds its second."""
        wrong = [
            f"{low} ({getattr(self, low):g}) must not exceed {high} ({getattr(self, high):g})"
            for low, high in pairs
            if getattr(self, low) > getattr(self, high)
        ]
        if wrong:
            raise ValueError("; ".join(wrong))


def from_db(decibels: float) -> float:
    return float(10 ** (decibels / 10))


class Radio(Section):
    """The sensor-to-UAV uplink, the air-to-ground (A2G) link and the air-to-air (A2A) links."""

    model: str = "paper"
    """paper, ieee802154, lora, wifi, or one of yours."""
    settings: dict[str, JsonValue] = Field(default_factory=dict)
    """That model's own, such as a data sheet's numbers."""
    channel: Literal["held", "moving"] | None = None
    """held or moving; null is held for the paper's radio, and moving for the rest."""
    outage_target: float = Field(0.01, ge=1e-9, lt=0.5)
    """The greatest certified chance that an update fails, unless the radio is the paper's, held."""
    retries: int = Field(3, ge=0, le=15)
    """The most that an update may be given on a moving channel."""
    retry_gap_s: float | None = Field(None, gt=0, le=60)
    """From one try to the next, such as a stock MAC's 0.003; null waits for a new fade."""
    steady_frame_s: float = Field(0.002, ge=0, le=1000)
    """In an update this short, a frame keeps one fade; in a longer one, it meets its deepest."""
    drift_mps: float = Field(0.3, ge=0.01, le=100)
    """How fast a moving channel changes in a hover, as a speed. The keys below are the paper's."""
    carrier_hz: float = Field(2.4e9, gt=0)
    """Carrier frequency, f_c."""
    uplink_bandwidth_hz: float = Field(1e6, gt=0)
    """Shared by all clusters, B^s."""
    a2g_bandwidth_hz: float = Field(1e7, gt=0)
    """B^A2G."""
    a2a_bandwidth_hz: float = Field(1e6, gt=0)
    """B^A2A."""
    noise_density_dbm_hz: float = Field(-174.0, ge=-250, le=0)
    """N_0."""
    uplink_gain_db: float = Field(-30.0, ge=-200, le=50)
    """Path gain at 1 m, β_0^S2U."""
    uplink_exponent: float = Field(2.2, ge=1, le=8)
    """Path-loss exponent, α_p^S2U."""
    air_gain_db: float = Field(-30.0, ge=-200, le=50)
    """A2A and A2G path gain at 1 m, β_0^air."""
    air_exponent: float = Field(2.2, ge=1, le=8)
    """A2A and A2G path-loss exponent, α_p^air."""
    rician_k: float = Field(10.0, ge=0, le=1000)
    """Rician factor of the A2A links, κ."""
    a2a_threshold_db: float = Field(35.0, ge=-100, le=150)
    """SNR at which an A2A link works, γ^A2A."""
    a2g_threshold_db: float = Field(3.0, ge=-100, le=150)
    """SNR at which the A2G link works, γ^A2G."""
    packet_symbols: int = Field(1000, ge=1)
    """Uplink packet length, n_p."""
    max_error_probability: float = Field(1e-5, gt=0, lt=0.5)
    """Error target of one sensing window, ε_max."""
    pilot_nmse: float = Field(3e-4, ge=0, le=100)
    """Variance of a pilot's error over the link's mean power."""
    z_own: float = Field(5.0, ge=0, le=100)
    """Standard deviations taken off the wanted amplitude."""
    z_int: float = Field(2.0, ge=0, le=100)
    """Standard deviations added to each interfering amplitude."""
    min_sensor_power_w: float = Field(1e-3, gt=0)
    """P_k^min, while transmitting."""
    max_sensor_power_w: float = Field(2.0, gt=0)
    """P_k^max."""
    min_relay_power_w: float = Field(1e-3, gt=0)
    """P^relay_min."""
    max_relay_power_w: float = Field(1.0, gt=0)
    """P^relay_max."""
    min_window_fraction: float = Field(0.05, gt=0, le=0.5)
    """Shortest sensing or forwarding window, as a share of the slot."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        self.require_order(
            ("min_sensor_power_w", "max_sensor_power_w"), ("min_relay_power_w", "max_relay_power_w")
        )
        return self

    def noise_w(self, bandwidth_hz: float) -> float:
        """Thermal noise in a band, N_0 B."""
        return from_db(self.noise_density_dbm_hz - 30) * bandwidth_hz


class Propulsion(Section):
    """The rotary-wing power model."""

    blade_power_w: float = Field(79.86, gt=0)
    """Blade-profile power in hover, P_0."""
    induced_power_w: float = Field(88.63, gt=0)
    """Induced power in hover, P_i."""
    tip_speed_mps: float = Field(120.0, gt=0)
    """U_tip."""
    induced_velocity_mps: float = Field(4.03, gt=0)
    """Mean rotor-induced velocity in hover, v_0."""
    drag_ratio: float = Field(0.6, ge=0)
    """Fuselage drag ratio, d_0."""
    solidity: float = Field(0.05, ge=0)
    """Rotor solidity, s_a."""
    air_density_kg_m3: float = Field(1.225, gt=0)
    """ρ_a."""
    disc_area_m2: float = Field(0.503, gt=0)
    """Rotor disc area, A."""


class Dynamics(Section):
    """How an emulated airframe departs from its commands. By default it does not."""

    lag_s: float = Field(0.0, ge=0, le=60)
    """Time constant of the velocity's response."""
    max_acceleration_mps2: float | None = Field(None, gt=0)
    """null for no limit."""
    wind_mps: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Steady drift that the velocity loop does not reject: east, north, up."""
    gust_mps: float = Field(0.0, ge=0, le=30)
    """Standard deviation of each horizontal component of the drift, drawn anew each slot."""
