"""What the UAVs heard and missed in a slot, as evidence of the site's loss."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import accumulate, pairwise

import numpy as np

from tcu_ros.fusion._phases import Phases
from tcu_ros.messages import FusionStatus, UavReport, UavState
from tcu_ros.model._sendings import Sendings
from tcu_ros.model.arrays import Array
from tcu_ros.model.radio._frames import FrameModel
from tcu_ros.model.radio._site_loss import Estimate, SiteLoss
from tcu_ros.scenario._readings import receiving_uavs
from tcu_ros.scenario.mission import Mission

_SAMPLE_S = 3.0  # Soundings that follow each other more closely say little more.
_FAINTEST_DB = -30.0  # For a receiver that reports every signal, however weak.
_INAUDIBLE_DB = -30.0  # Silence so far below the threshold says nothing.
_MOST_CHANCE = 0.93  # Real receivers lose frames for reasons of their own.
_LEAST_SENT = 1e-4


class Signals:
    """Gives the estimator `loss` its evidence, from frames or from the UAVs' channel estimates.

    A sensor is judged at its nearest UAV, or at the one that heard its frame.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission, radio = mission, mission.radio
        self._receivers = receiving_uavs(mission.scenario)
        spread_db = math.hypot(radio.shadowing_db, radio.rssi_error_db)
        is_faded = mission.sensors_sleep or not (radio.is_moving and radio.floor_db > -math.inf)
        self.loss = SiteLoss(len(mission.clusters), spread_db, is_faded, radio.extra_loss_db)
        self._every = max(round(_SAMPLE_S / mission.slot_s), 1)
        self._sites = mission.clusters.positions
        self._soundings: list[dict[int, UavReport]] = []
        """By slot: the reports that wait for the next estimate."""
        self._sounded_at: dict[int, Array] = {}
        self._phases: Phases | None = None
        bits = mission.clusters.min_payload_bits
        self._frames = FrameModel(radio, bits) if mission.sensors_sleep else None

    @property
    def sendings(self) -> Sendings | None:
        return self._phases.sendings if self._phases else None

    def forget(self, is_new: Array, status: FusionStatus) -> None:
        """Orders have changed the sensors, and what was learned of these no longer holds."""
        self._add_soundings()  # They are of the sensors as they were.
        self._sites = self._mission.clusters.positions
        self.loss.forget(is_new)
        if self._frames is not None:
            self._frames = FrameModel(self._mission.radio, self._mission.clusters.min_payload_bits)
        if self._phases is not None:
            self._phases.forget(is_new, status)

    def add(self, status: FusionStatus, reports: Mapping[int, UavReport], own_db: Array) -> None:
        """`own_db` is each sensor's loss beyond the radio's, as it is believed so far."""
        if self._frames is None and status.slot % self._every:
            return
        aloft = {
            uav: report
            for uav, report in reports.items()
            if uav in self._receivers and report.energy.state != UavState.LANDED
        }
        if self._frames is not None:
            self._add_frames(self._frames, status, aloft, own_db)
        elif aloft and not self._mission.scenario.readings.inputs:
            # With real inputs the channel estimates are still emulated, so they are no evidence.
            count = len(own_db)  # A radio may not know yet of a sensor that was added.
            if whole := {
                uav: each for uav, each in aloft.items() if len(each.pilots.real) == count
            }:
                self._soundings.append(whole)

    def estimate(self) -> Estimate:
        self._add_soundings()
        return self.loss.estimate()

    def _add_soundings(self) -> None:
        """The radio's model is asked about all the waiting slots at once, with a row for each."""
        slots, self._soundings = self._soundings, []
        if not slots:
            return
        radio, sensors = self._mission.radio, np.arange(len(self._sites))
        reports = [pair for aloft in slots for pair in aloft.items()]
        positions = np.array([each.position for _, each in reports])
        apart, ends = self._squared_distances(positions), accumulate(map(len, slots), initial=0)
        rows = np.array([first + apart[:, first:end].argmin(1) for first, end in pairwise(ends)])
        floor_db = max(radio.floor_db, _FAINTEST_DB)
        expected_db = self._snr_db(positions[rows], sensors) - floor_db
        parts = np.array([(each.pilots.real, each.pilots.imag) for _, each in reports])
        heard_db = radio.packet_link.snr_db(np.square(parts).sum(1)[rows, sensors]) - floor_db
        for slot_db, aloft in zip(heard_db, slots, strict=True):
            if any(np.count_nonzero(each.pilots.error_variance) for each in aloft.values()):
                slot_db[:] -= 10 * math.log10(1 + radio.section.pilot_nmse)
        weights = np.array([self._novelty(uav, each.position) for uav, each in reports])[rows]
        is_heard = heard_db > -0.5  # A receiver rounds to whole decibels.
        is_missed = ~is_heard & (expected_db - radio.extra_loss_db > _INAUDIBLE_DB)
        for n, (model_db, weight) in enumerate(zip(expected_db, weights, strict=True)):
            heard, missed = sensors[is_heard[n]], sensors[is_missed[n]]
            self.loss.hear(heard, model_db[heard], heard_db[n, heard], weight[heard])
            self.loss.miss(missed, model_db[missed], weight=weight[missed])

    def _novelty(self, uav: int, position: Array) -> float:
        """A shadow stays where it is, so a sounding counts by how far the UAV has moved."""
        before, self._sounded_at[uav] = self._sounded_at.get(uav), position
        shadowing_m = getattr(self._mission.radio.settings, "shadowing_m", None)
        if before is None or shadowing_m is None or not self._mission.radio.shadowing_db:
            return 1.0
        return math.tanh(math.dist(before[:2], position[:2]) / (2 * shadowing_m))

    def _add_frames(
        self,
        frames: FrameModel,
        status: FusionStatus,
        aloft: Mapping[int, UavReport],
        own_db: Array,
    ) -> None:
        if self._phases is None:
            self._phases = Phases(status)
        radio = self._mission.radio
        heard = {f.cluster: f for f in status.frames if f.uav in aloft}
        if aloft:
            positions = np.array([each.position for each in aloft.values()])
            sensors = np.arange(len(own_db))
            snr_db = self._snr_db(positions[self._squared_distances(positions).argmin(1)], sensors)
            believed_db = snr_db - radio.extra_loss_db - own_db
            near = believed_db - frames.threshold_db > _INAUDIBLE_DB
            near[[frame.cluster for frame in status.frames]] = False
            chance = frames.chance(believed_db[near], sensors[near]).clip(1e-3, _MOST_CHANCE)
            sent = self._phases.listen(sensors[near], chance, status.clock_s) * _MOST_CHANCE
            missed = sensors[near][sent > _LEAST_SENT]
            self.loss.miss(missed, (snr_db - frames.threshold_db)[missed], sent[sent > _LEAST_SENT])
        if heard:
            sensors = np.array(list(heard))
            expected_db = self._snr_db(
                np.array([aloft[f.uav].position for f in heard.values()]), sensors
            )
            rssi_dbm = np.array([frame.rssi_dbm for frame in heard.values()])
            heard_db = rssi_dbm - 30 - 10 * math.log10(radio.noise_w)
            self.loss.hear(sensors, expected_db, heard_db, 1.0 * (rssi_dbm != 0))
        if others := list({f.cluster for f in status.frames} - heard.keys()):
            unknown_db = np.zeros(len(others))  # These show only that they are alive.
            self.loss.hear(np.array(others), unknown_db, unknown_db, weight=0.0)
        self._phases.open(status)

    def _squared_distances(self, positions: Array) -> Array:
        """The squared distance from each sensor (rows) to each position."""
        offsets = self._sites[:, None] - positions
        return np.einsum("knx,knx->kn", offsets, offsets)

    def _snr_db(self, positions: Array, sensors: Array) -> Array:
        """By the model with no extra loss."""
        radio = self._mission.radio
        gain = radio.uplink_gain(positions, self._sites[sensors])
        return radio.packet_link.snr_db(gain) + radio.extra_loss_db
