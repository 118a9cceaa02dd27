"""Every setting of a scenario, with its default and its range. The defaults are the paper's."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, JsonValue, field_validator, model_validator

from tcu_ros.files.options import FileOptions
from tcu_ros.model.fence import Fence
from tcu_ros.model.parameters import Dynamics, Propulsion, Radio, Section
from tcu_ros.scenario._display import Display
from tcu_ros.scenario._operations import Operations
from tcu_ros.scenario._readings import Gateway, Readings
from tcu_ros.scenario._sleep import SHORTEST_PERIOD_S, Truth
from tcu_ros.scenario.dock import Dock
from tcu_ros.scenario.vehicles import Autopilot, Datum

VERSION = 1
MAX_UAVS = 1_000
MAX_CLUSTERS = 20_000
MAX_PAIRS = 2_000_000  # UAVs × clusters: the channels that each slot draws.
MAX_SLOTS = 10_000_000
MAX_EXTENT_M = 1e6
_USUAL_BUFFER = 1000

Metres = Annotated[float, Field(ge=-MAX_EXTENT_M, le=MAX_EXTENT_M)]


class Timing(Section):
    """The run itself."""

    name: str = "nominal"
    """Shown in summaries and reports."""
    slots: int | None = Field(100, ge=1, le=MAX_SLOTS)
    """T; null for a mission with no end."""
    slot_s: float = Field(1.0, ge=1e-3, le=3600)
    """δ_t."""
    seed: int = Field(0, ge=0, lt=2**32)
    """Governs the layout, the channels, the sources and the wind."""
    start: datetime | None = None
    """The date and time of slot 0, such as 2026-06-01T05:30+02:00; null for the launch."""

    @field_validator("start")
    @classmethod
    def _in_range(cls, start: datetime | None) -> datetime | None:
        if start is not None and not 1971 <= start.year <= 2200:
            raise ValueError("must be a date and time from 1971 to 2200, such as 2026-06-01T05:30")
        return start


class Area(Section):
    """The square [0, side]², with the fusion centre (FC) at the origin."""

    side_m: float = Field(1000.0, gt=0, le=MAX_EXTENT_M)
    """Length of a side."""
    datum: Datum | None = None
    """The FC's lat_deg, lon_deg and altitude_m. Several autopilots need it."""
    terrain: str | Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """A file of the ground's height, or a list or a folder of tiles; null for a flat field."""
    terrain_crs: str | None = None
    """Its coordinate system, such as EPSG:27700, where the file names none."""
    terrain_unit: Literal["m", "ft", "us-ft"] | None = None
    """The unit of its heights, where the file names none: m, ft or us-ft."""
    antenna_m: float = Field(2.0, ge=0, le=1000)
    """Over terrain: how high the FC's and the sensors' antennas stand."""


class Deployment(Section):
    """Where the sensor clusters are."""

    layout: Literal["uniform", "cross", "y", "hamlets"] = "uniform"
    """uniform, cross, y, or hamlets: a group about each corner of the area."""
    clusters: int = Field(15, ge=1, le=MAX_CLUSTERS)
    """K."""
    arm_m: float = Field(2000.0, gt=0, le=MAX_EXTENT_M)
    """Length of each arm of the Y."""
    tip_radius_m: float = Field(50.0, ge=0, le=MAX_EXTENT_M)
    """The Y's clusters lie within this distance of its tips."""
    hamlet_spread_m: float = Field(220.0, ge=0, le=MAX_EXTENT_M)
    """Standard deviation of a cluster's east and north about its hamlet."""
    sites: str | None = None
    """A table or a map of your own sensors, in place of the layout."""


class Failure(Section):
    """An emulated UAV that falls silent and stops."""

    uav: int = Field(ge=0)
    slot: int = Field(ge=0)
    until: int | None = Field(None, ge=1)
    """The slot in which it is back; null for never."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.until is not None:
            self.require_order(("slot", "until"))
        return self


class Swarm(Section):
    """The UAVs."""

    uavs: int = Field(4, ge=0, le=MAX_UAVS)
    """N. It may be 0 where there are gateways or real inputs."""
    start: Literal["ring", "grid", "tips"] = "ring"
    """A ring about the area's centre, an even grid over it, or the tips of the Y."""
    start_positions_m: tuple[tuple[Metres, Metres, Metres], ...] | None = None
    """[east, north, up] of each UAV, in place of `start`. Its home is the ground below."""
    ring_radius_m: float = Field(50.0, ge=0, le=MAX_EXTENT_M)
    """Widened where the UAVs would be too close."""
    start_altitude_m: float = Field(100.0, gt=0, le=MAX_EXTENT_M)
    """Above the ground."""
    max_speed_mps: float = Field(5.0, gt=0, le=200)
    """V_max."""
    min_altitude_m: float = Field(50.0, gt=0, le=MAX_EXTENT_M)
    """H_min."""
    max_altitude_m: float = Field(150.0, gt=0, le=MAX_EXTENT_M)
    """H_max."""
    battery_j: float = Field(50e3, gt=0)
    """Each UAV's energy at the start."""
    failures: tuple[Failure, ...] = ()
    """Such as {uav: 3, slot: 50}; with `until: 60` the UAV comes back."""
    autopilots: dict[int, Autopilot] = Field(default_factory=dict)
    """By UAV index: the autopilots that replace emulated airframes."""
    aircraft: Literal["x500", "mavic3", "m30", "m350"] | None = None
    """x500, mavic3, m30 or m350: it sets `battery_j` and `propulsion`."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        self.require_order(("min_altitude_m", "max_altitude_m"))
        return self


class Sources(Section):
    """What the clusters measure and send."""

    theta: float | None = Field(None, ge=1e-12, le=1e6)
    """Mean-reversion rate [1/s] where no file gives one; null for the paper's table."""
    sigma: float | None = Field(None, ge=1e-12, le=1e12)
    """Diffusion where no file gives one; null for the paper's table."""
    weights: tuple[Annotated[float, Field(gt=0, le=1e12)], ...] = ()
    """Of the first clusters' errors, where no file gives one. The rest weigh 1."""
    min_payload_bits: float = Field(32.0, gt=0, le=1e12)
    """The least that an update carries, B_0."""
    energy_j: float = Field(10e3, gt=0)
    """Each cluster's energy at the start."""
    target_rate: float | None = Field(None, gt=0, le=1)
    """Updates a slot that each cluster is due, ω; null for N / K."""
    fit: str | None = None
    """The output of `tcu fit`, joined to the sites by name."""
    replay: str | None = None
    """A log to replay as the truth, in place of simulated sources."""
    model: Literal["ou", "cycle", "hold", "best"] = "ou"
    """Fitted to that log where theta or sigma is not given: ou, cycle, hold or best."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How that log writes a date such as 03/04/2024; null if it shows."""
    timezone: str | None = None
    """The zone of its times that have no offset, such as Europe/Oslo."""
    send_period_s: float | None = Field(None, ge=SHORTEST_PERIOD_S, le=1e7)
    """The sensors sleep, and send this often where no file says; null if they answer when asked."""
    send_times: Literal["clock", "replay"] | None = None
    """clock, or replay for the times of the log; null is clock if a period is given."""
    buffer_readings: int = Field(0, ge=0, le=100_000)
    """How many unacknowledged readings a sleeping sensor keeps, to hand over later."""
    backlog_gap_s: float = Field(10.0, gt=0, le=1e6)
    """From an acknowledgement to its next frame of those."""

    @model_validator(mode="before")
    @classmethod
    def _buffer_as_a_switch(cls, given: object) -> object:
        if isinstance(given, dict) and isinstance(is_on := given.get("buffer_readings"), bool):
            return given | {"buffer_readings": _USUAL_BUFFER * is_on}
        return given


class Connectivity(Section):
    """What keeps the swarm connected."""

    lambda_min: float = Field(0.5, gt=0)
    """Floor on the algebraic connectivity."""
    delta: float = Field(0.3, gt=0, lt=1)
    """Allowed chance that the realised graph is below the floor, δ_c."""
    edge_floor: bool = True
    """Whether each candidate link must work with probability 1 − η."""
    eta: float = Field(0.05, gt=0, lt=1)
    """η. The union bound certifies any flight when η ≤ 2δ / (N(N − 1))."""
    candidate_radius_m: float | None = Field(None, gt=0)
    """UAVs further apart have no link, R_c; null for no limit."""
    certificate: Literal["union", "exact", "chernoff"] = "union"
    """union (reported), or exact (up to 6 UAVs) or chernoff (both held above 1 − δ)."""
    mode: Literal["connected", "ferry"] = "connected"
    """With ferry, UAVs are sent beyond the FC's range, and carry the samples back."""


class Planning(Section):
    """The planner and its objective."""

    name: str = "tcu-sca"
    """A built-in planner, or one of yours."""
    mu: float = Field(0.8754, ge=0, le=1e9)
    """Price of connectivity in the objective."""
    deficit_weight: float = Field(0.5, ge=0, le=1e9)
    """λ_Z."""
    starvation_slots: int = Field(40, ge=1)
    """A cluster of this age is served before any that is younger than it."""
    motion: Literal["service", "hover"] = "service"
    """Whether tcu-fast and whittle fly toward the service to come."""
    flight_guard: float = Field(2.0, ge=0, le=100)
    """Deviations of channel ageing that they add to z_int while they choose to fly."""
    search_nodes: int = Field(200, ge=0)
    """The most branches that their search opens in a slot."""
    starts: int = Field(4, ge=1, le=4)
    """TCU-SCA's starts, J."""
    max_iterations: int = Field(12, ge=1, le=1000)
    """Solves of each start, I_max."""
    tolerance: float = Field(1e-3, ge=0)
    """A start ends when its objective changes by less, ε_SCA."""
    deadline_fraction: float = Field(0.8, gt=0, le=1)
    """In a paced mission, the share of a slot by which the plan must be out."""
    fallback: bool = True
    """Whether tcu-fast steps in when the planner fails, bails out or is late."""
    learn_site: bool = True
    """Whether the scheduler learns the site's loss in flight, and which sensors are dead."""
    settings: dict[str, dict[str, JsonValue]] = Field(default_factory=dict)
    """By a planner's name: the settings that it alone has."""


class Safety(Section):
    """The failsafes."""

    separation_m: float = Field(10.0, gt=0, le=MAX_EXTENT_M)
    """Least distance between UAVs, d_safe."""
    tracking_margin_m: float | None = Field(None, ge=0, le=MAX_EXTENT_M)
    """How far one UAV may stray from its commands; null derives it from the airframe."""
    geofence_m: tuple[tuple[Metres, Metres], ...] | None = Field(None, max_length=100)
    """[east, north] corners of a polygon of any shape; null for a box about everything."""
    fence_margin_m: float = Field(200.0, gt=0, le=MAX_EXTENT_M)
    """That box's distance from the outermost cluster, start or FC."""
    no_fly_m: tuple[tuple[tuple[Metres, Metres], ...], ...] = ()
    """No-fly zones: polygons of any shape, each a list of [east, north] corners."""
    no_fly: str | None = None
    """A file of more zones: ED-269, ED-318, OpenAir, a map, or a .plan with its geofence."""
    no_fly_except: tuple[str | int, ...] = ()
    """The names of zones in that file that do not apply, as when you have permission."""
    climb_speed_mps: float = Field(2.5, gt=0, le=50)
    """The fastest, over terrain and from a dock."""
    descent_speed_mps: float = Field(2.0, gt=0, le=50)
    """While landing; also the fastest over terrain."""
    return_reserve: float = Field(0.25, ge=0, le=10)
    """A UAV leaves with this share more energy than the way home and the landing need."""

    @field_validator("geofence_m")
    @classmethod
    def _polygon(cls, corners: tuple[tuple[float, float], ...] | None) -> object:
        if corners is not None:
            Fence.through(np.array(corners).reshape(-1, 2))
        return corners

    @field_validator("no_fly_m")
    @classmethod
    def _simple(cls, zones: tuple[tuple[tuple[float, float], ...], ...]) -> object:
        for number, corners in enumerate(zones, 1):
            from tcu_ros.model.zones import polygon

            try:
                polygon([np.array(corners).reshape(-1, 2)])
            except ValueError as error:
                raise ValueError(f"zone {number}: {error}") from None
        return zones


class Scenario(Section):
    """A tcu_ros scenario. Keys that a file leaves out keep the nominal values."""

    version: int = Field(VERSION, ge=1)
    """Of this file format."""
    mission: Timing = Field(default_factory=Timing.model_construct)
    area: Area = Field(default_factory=Area.model_construct)
    deployment: Deployment = Field(default_factory=Deployment.model_construct)
    swarm: Swarm = Field(default_factory=Swarm.model_construct)
    airframe: Dynamics = Field(default_factory=Dynamics.model_construct)
    propulsion: Propulsion = Field(default_factory=Propulsion.model_construct)
    sources: Sources = Field(default_factory=Sources.model_construct)
    files: FileOptions = Field(default_factory=FileOptions.model_construct)
    radio: Radio = Field(default_factory=Radio.model_construct)
    connectivity: Connectivity = Field(default_factory=Connectivity.model_construct)
    planner: Planning = Field(default_factory=Planning.model_construct)
    safety: Safety = Field(default_factory=Safety.model_construct)
    dock: Dock = Field(default_factory=Dock.model_construct)
    operations: Operations = Field(default_factory=Operations.model_construct)
    readings: Readings = Field(default_factory=Readings.model_construct)
    gateways: tuple[Gateway, ...] = Field((), max_length=1000)
    """Receivers on masts, such as {position_m: [0, 0, 6]}."""
    truth: Truth = Field(default_factory=Truth.model_construct)
    display: Display = Field(default_factory=Display.model_construct)

    @field_validator("version")
    @classmethod
    def _known(cls, version: int) -> int:
        if version > VERSION:
            raise ValueError(f"this release reads version {VERSION}; upgrade tcu_ros")
        return version
