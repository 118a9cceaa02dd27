"""A scenario made concrete: its clusters placed, its UAVs at their starts."""

from __future__ import annotations

import json
import math
import time
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.model import sources
from tcu_ros.model.arrays import Array, Values
from tcu_ros.model.dynamics import stray_m
from tcu_ros.model.fence import Fence
from tcu_ros.model.radio.interface import RadioModel
from tcu_ros.model.radio.registry import build_radio
from tcu_ros.model.vectors import Vector
from tcu_ros.scenario import layouts
from tcu_ros.scenario._operations import given_start_s
from tcu_ros.scenario._sendings import TrueSendings
from tcu_ros.scenario._sleep import CLOCK_COLUMNS, true_losses_db
from tcu_ros.scenario._world import PresentLandscape, World
from tcu_ros.scenario.loading import validate
from tcu_ros.scenario.replay import Replay
from tcu_ros.scenario.rotation import Rotation, at_best_speed
from tcu_ros.scenario.schema import Scenario
from tcu_ros.scenario.survey import Survey, survey

if TYPE_CHECKING:  # A flat, open field loads none of these, nor their libraries.
    from tcu_ros.model.paths import Paths
    from tcu_ros.model.terrain import Terrain
    from tcu_ros.model.zones import Zones
    from tcu_ros.scenario.landscape import Landscape

JSON_VERSION = 2
_LAST_SLOT = _LAST_SECOND = 2**31 - 2  # That messages can number, and stamp.
_DEAD_DB = 200.0
_AUTOPILOT_DELAY_SLOTS = 1.5  # A real vehicle flies on while its plan is made, and lags after.


@dataclass(frozen=True, eq=False)
class Clusters:
    """The sensor clusters. Every array has one row a cluster."""

    names: tuple[str, ...]
    positions: Array
    """East, north and up of the cluster head [m]."""
    mean: Array
    theta: Array
    """Mean-reversion rate [1/s]."""
    sigma: Array
    max_distortion: Array
    min_payload_bits: Array
    weight: Array
    """Multiplies the cluster's squared error wherever errors are compared or averaged."""
    noise_sd: Array = field(default_factory=lambda: np.zeros(0))
    """Standard deviation of a reading's measurement noise; by default none."""
    cycle: Array = field(default_factory=lambda: np.zeros(0))
    """The weights of `sources.daily_terms`, with time counted from slot 0; by default no cycle."""
    devices: tuple[str, ...] = ()
    """Each one's id at a receiver, if the sites give any. Otherwise that is its name."""
    clocks: Array = field(default_factory=lambda: np.zeros(0))
    """Of sensors that sleep [s]: the period and, from a fit, its standard deviation, the jitter and
    the last sending since 1970. By default all are 0, and the sensors answer when asked."""
    switched_off: tuple[int, ...] = ()
    """Those that nobody serves, and that count in no figure."""

    def __post_init__(self) -> None:
        widths = {
            "noise_sd": (),
            "cycle": (2 * sources.HARMONICS,),
            "clocks": (len(CLOCK_COLUMNS),),
        }
        for name, width in widths.items():
            if not np.any(getattr(self, name)):
                object.__setattr__(self, name, np.zeros((len(self), *width)))

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def enabled(self) -> Array:
        """False for those that are switched off."""
        return ~np.isin(np.arange(len(self)), self.switched_off)

    @cached_property
    def weighted_sigma(self) -> Array:
        """σ·√(w·k), with which the source equations give weighted errors above the floor."""
        return self.sigma * np.sqrt(self.weight * self.signal_share)

    @cached_property
    def signal_share(self) -> Array:
        """k: how much of a reading's deviation the fusion centre believes; 1 without noise."""
        return sources.signal_share(self.theta, self.sigma, self.noise_sd)

    @cached_property
    def error_floor(self) -> Array:
        """The squared error that measurement noise leaves at any age, before the weight."""
        return sources.error_floor(self.theta, self.sigma, self.noise_sd)

    @cached_property
    def has_fixed_payloads(self) -> bool:
        """Whether no age, however great, calls for more than `min_payload_bits`."""
        settled = sources.variance(self.theta, self.sigma, math.inf, 1.0)
        floor = sources.distortion_bits(settled, self.max_distortion)
        return bool((floor <= self.min_payload_bits).all())

    def error(self, age: Values, slot_s: float) -> Array:
        """The fusion centre's mean squared error at an age in slots, before the weight."""
        growth = sources.variance(self.theta, self.sigma, age, slot_s)
        return self.error_floor + self.signal_share * growth

    def age_at(self, error: Array, slot_s: float) -> Array:
        """The inverse of `error`, from 1 up to the age at which a reading is forgotten."""
        share = (error - self.error_floor) / (self.error(math.inf, slot_s) - self.error_floor)
        return np.maximum(np.log1p(-share.clip(0.0, 1 - 1e-15)) / (-2 * slot_s * self.theta), 1.0)

    def baseline(self, time_s: float) -> Array:
        """The mean and the daily cycle, this long after slot 0."""
        if not self._has_cycle:
            return self.mean.copy()
        return self.mean + self.cycle @ sources.daily_terms(time_s)

    @cached_property
    def _has_cycle(self) -> bool:
        return bool(self.cycle.any())


@dataclass(frozen=True, eq=False)
class Mission:
    """All that the nodes, a planner or a recording need to know before slot 0."""

    scenario: Scenario
    clusters: Clusters
    starts: Array
    """East, north and up of each UAV at slot 0 [m]."""
    replay: Replay | None = None
    """Each cluster's logged value (columns) at slots 0 to T (rows), if a log is the truth."""
    landscape: PresentLandscape = PresentLandscape()  # noqa: RUF009
    """None for a flat field with no zone, inside a convex geofence."""

    @classmethod
    def from_scenario(cls, scenario: Scenario) -> Mission:
        """Reads the files that the scenario names. The mission's own copy is fitted to them."""
        return cls._on(survey(scenario))

    @classmethod
    def _on(cls, site: Survey) -> Mission:
        true_losses_db(site.scenario.truth, site.names)  # Refuses a name that no sensor has.
        scenario = at_best_speed(site.scenario, site.positions)
        clusters = Clusters(
            site.names, site.positions, **site.columns, devices=site.devices, switched_off=()
        )
        apart_m = scenario.safety.separation_m + 2 * tracking_margin_m(scenario)
        starts = layouts.start_positions(scenario, site.centre, scenario.area.side_m, apart_m)
        flat = cls(scenario, clusters, starts, site.replay)
        has_zones = scenario.safety.no_fly or scenario.safety.no_fly_m
        if not (scenario.area.terrain or has_zones or flat.fence.outside):
            return flat
        from tcu_ros.scenario.landscape import lay_out

        land, starts = lay_out(site, starts, flat.fence, flat.margin_m)
        clusters = replace(clusters, positions=land.on_ground(clusters.positions))
        return replace(flat, clusters=clusters, starts=land.on_ground(starts), landscape=land)

    @cached_property
    def uavs(self) -> int:
        return len(self.starts)

    @cached_property
    def slots(self) -> int:
        """For a mission with no end, more than will ever be flown."""
        return self.scenario.mission.slots or int(min(_LAST_SLOT, _LAST_SECOND / self.slot_s))

    @cached_property
    def start_s(self) -> float:
        """Slot 0 in seconds since 1970: as given, or now if the hours need a calendar, or 0."""
        has_hours = bool(self.scenario.operations.hours or self.scenario.dock.rounds)
        return given_start_s(self.scenario) or time.time() * has_hours

    @cached_property
    def slot_s(self) -> float:
        return self.scenario.mission.slot_s

    @cached_property
    def seed(self) -> int:
        return self.scenario.mission.seed

    @cached_property
    def ferries(self) -> bool:
        """Whether UAVs may be out of contact with the FC."""
        return self.scenario.connectivity.mode == "ferry"

    @cached_property
    def target_rate(self) -> float:
        """ω: the updates a slot that each cluster is due."""
        return self.scenario.sources.target_rate or min(self.uavs / self._sensors_on, 1.0)

    @property
    def _sensors_on(self) -> int:
        return len(self.clusters) - len(self.clusters.switched_off)

    @cached_property
    def radio(self) -> RadioModel:
        """What the planners, the certifier and the checks believe of the radio."""
        return self._new_radio()

    @cached_property
    def true_radio(self) -> RadioModel:
        """What the emulator sounds and decodes with. It differs from `radio` by `truth`."""
        radio, truth = self._new_radio(), self.scenario.truth
        radio.extra_loss_db += truth.extra_loss_db
        if (losses_db := true_losses_db(truth, self.clusters.names)).any():
            radio.sensor_gains = 10 ** (np.minimum(losses_db, _DEAD_DB) / -10)
        return radio

    @cached_property
    def sensors_sleep(self) -> bool:
        """Whether they send on their own clocks, so that receivers can only listen."""
        return bool(self.clusters.clocks.any())

    @cached_property
    def true_sendings(self) -> TrueSendings:
        """For the emulator: when they do."""
        return TrueSendings(self)

    def _new_radio(self) -> RadioModel:
        obstruction = self.terrain.loss_db if self.terrain else None
        return build_radio(self.scenario.radio, self.slot_s, obstruction)

    @cached_property
    def world(self) -> World:
        """The map. The planners' copies of the mission share it."""
        if (first := vars(self).get("landscape")) is not None:
            return World(first.fence, first)
        if (safety := self.scenario.safety).geofence_m is not None:
            if (fence := Fence.through(np.array(safety.geofence_m))).outside is None:
                return World(fence)
            from tcu_ros.scenario.landscape import Landscape

            home_m = self.starts[0, :2] if self.uavs else np.zeros(2)
            return World(fence, Landscape(fence, None, None, self.margin_m, home_m))
        points = np.vstack([np.zeros(3), self.clusters.positions, self.starts])
        return World(Fence.around(points, safety.fence_margin_m + self.margin_m))

    def add_no_fly(self, corners_m: Array | list[list[float]]) -> None:
        """Close a polygon from the next slot that opens. Raises InputError, and changes nothing."""
        world = self.world
        present = self._with_zone(world.landscape, corners_m)
        has_orders = world.followed.zones
        world.unordered = self._with_zone(world.unordered, corners_m) if has_orders else present
        world.change(present)

    def landscape_with(self, zones_m: list[list[list[float]]]) -> Landscape | None:
        """The map as it would be, if orders had closed just these zones. Raises InputError."""
        land, closed = self.world.unordered, self.world.followed.zones
        if zones_m[: len(closed)] == closed:
            land, zones_m = self.landscape, zones_m[len(closed) :]
        for corners_m in zones_m:
            land = self._with_zone(land, corners_m)
        return land

    def change_zones(self, zones_m: list[list[list[float]]]) -> None:
        self.world.change(self.landscape_with(zones_m))
        self.world.followed.zones = zones_m

    def _with_zone(self, land: Landscape | None, corners_m: Array | list[list[float]]) -> Landscape:
        from tcu_ros.scenario.landscape import Landscape

        flat = Landscape(self.fence, None, None, self.margin_m, self.starts[0, :2])
        return (land or flat).with_zone(corners_m, self.pads)

    def change_sensors(self, clusters: Clusters) -> None:
        """The geofence, the stands and the dock's round stay. Whatever keeps something that it
        worked out from the sensors compares `mission.clusters` with the object that it used."""
        followed, _kept = self.world.followed, (self.pads, self.uavs and self.rotation)
        followed.first_clusters = followed.first_clusters or self.clusters
        if not np.array_equal(clusters.clocks, self.clusters.clocks):
            vars(self).pop("true_sendings", None)
        if (gains := self.true_radio.sensor_gains) is not None:
            self.true_radio.sensor_gains = np.append(gains, np.ones(len(clusters) - len(gains)))
        vars(self)["clusters"] = clusters
        for name in ("target_rate", "mse_lower_bound"):
            vars(self).pop(name, None)

    @cached_property
    def terrain(self) -> Terrain | None:
        return self.landscape.terrain if self.landscape else None

    @property
    def zones(self) -> Zones | None:
        return self.landscape.zones if self.landscape else None

    @property
    def paths(self) -> Paths | None:
        """The shortest ways round the zones and a concave geofence; None with neither."""
        return self.landscape.paths if self.landscape else None

    def ground_m(self, positions: Array) -> Array:
        """The ground's level below each position. It is 0 at the FC."""
        return self.terrain.ground_m(positions) if self.terrain else np.zeros(positions.shape[:-1])

    def height_m(self, positions: Array) -> Array:
        """How far each position is above the ground."""
        up_m = positions[..., 2]
        return up_m - self.terrain.ground_m(positions) if self.terrain else up_m

    def height_at(self, position: Vector) -> float:
        """`height_m` of one position."""
        return float(self.height_m(np.array(position))) if self.terrain else position[2]

    @cached_property
    def margin_m(self) -> float:
        """What each UAV keeps clear of every limit, since it does not follow commands exactly."""
        return tracking_margin_m(self.scenario)

    @cached_property
    def fence(self) -> Fence:
        return self.world.fence

    @cached_property
    def pads(self) -> Array:
        """Where each UAV lands: below its start, or beside that if another pad is too close."""
        apart_m = self.scenario.safety.separation_m + 2 * self.margin_m
        pads = layouts.landing_pads(self.starts, apart_m, self.fence, self.margin_m)
        return self.landscape.settled(pads, apart_m) if self.landscape else pads

    @cached_property
    def rotation(self) -> Rotation:
        """The round of sorties, if the scenario has a dock."""
        return Rotation.of(self.scenario, self.clusters.positions)

    @cached_property
    def mse_lower_bound(self) -> float:
        """No planner's long-run MSE is below this, with the whole swarm flying."""
        clusters, on = self.clusters, self.clusters.enabled
        theta, sigma = clusters.theta[on], clusters.weighted_sigma[on]
        floor = float((clusters.weight * clusters.error_floor)[on].mean())
        if self.sensors_sleep:  # No age is below that of hearing every frame.
            slots = np.maximum(clusters.clocks[on, 0] / self.slot_s, 1.0)
            least = sources.total_variance(theta, sigma, slots, self.slot_s) / slots
            return floor + float(least.mean())
        if self.scenario.gateways or self.scenario.readings.inputs:  # They may hear any number.
            return floor
        each = math.ceil(self.radio.updates_per_slot(float(self.clusters.min_payload_bits.min())))
        return floor + sources.mse_lower_bound(theta, sigma, self.uavs * each, self.slot_s)

    def to_json(self) -> str:
        """The whole mission, with no need of the files that it came from."""
        columns = {each.name: getattr(self.clusters, each.name) for each in fields(Clusters)}
        for name in ("devices", "switched_off"):
            if not columns[name]:
                del columns[name]
        if not self.sensors_sleep:
            del columns["clocks"]
        content = {
            "version": JSON_VERSION,
            "scenario": self.scenario.model_dump(mode="json"),
            "clusters": columns,
            "starts": self.starts,
            "replay": None if self.replay is None else Replay.of(self.replay).as_json(),
        }
        if self.landscape is not None:
            content["landscape"] = self.landscape.to_plain()
        return json.dumps(content, default=np.ndarray.tolist)

    @classmethod
    def from_json(cls, text: str, where: str = "mission") -> Mission:
        try:
            content = json.loads(text)
            if content["version"] > JSON_VERSION:
                raise InputError(f"{where}: made by a newer release; upgrade tcu_ros")
            names = tuple(content["clusters"].pop("names"))
            devices = tuple(content["clusters"].pop("devices", ()))
            off = tuple(content["clusters"].pop("switched_off", ()))
            columns = {key: np.array(value, float) for key, value in content["clusters"].items()}
            scenario = validate(content["scenario"], where, {})
            starts, logged = (
                np.array(content["starts"], float).reshape(-1, 3),
                content.get("replay"),
            )
            replay = None if logged is None else Replay.of(logged)
            land = None
            if "landscape" in content:
                from tcu_ros.scenario.landscape import Landscape

                land = Landscape.from_plain(content["landscape"])
            clusters = Clusters(names, **columns, devices=devices, switched_off=off)
            return cls(scenario, clusters, starts, replay, land)
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"{where}: not a tcu_ros mission ({error!r})") from None


def tracking_margin_m(scenario: Scenario) -> float:
    """The margin that the scenario sets, or else the one that its airframes call for."""
    if scenario.safety.tracking_margin_m is not None:
        return scenario.safety.tracking_margin_m
    speed_mps, slot_s = scenario.swarm.max_speed_mps, scenario.mission.slot_s
    delay_m = speed_mps * slot_s * _AUTOPILOT_DELAY_SLOTS if scenario.swarm.autopilots else 0.0
    return stray_m(scenario.airframe, speed_mps, slot_s) + delay_m
