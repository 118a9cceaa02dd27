"""What the scheduler learns of the site in flight, and when it acts on that."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from tcu_ros.fusion._signals import Signals
from tcu_ros.messages import FusionStatus, Schedule, UavReport
from tcu_ros.model._sendings import Sendings
from tcu_ros.model.radio._site_loss import Estimate
from tcu_ros.safety.slot import SiteKnowledge
from tcu_ros.scenario.mission import Mission

_REVIEW_S = 12.0
# A change makes the planners start afresh, so the model stands until it is clearly wrong.
_FIRST_CHANGE_DB, _NEXT_CHANGE_DB, _SURE_SDS, _VAGUE_DB = 3.0, 1.5, 3.0, 3.0
_OWN_CHANGE_DB = 6.0
_GIVE_UP, _TAKE_BACK = 0.05, 0.5


class SiteLearner:
    """It sets the loss of `mission.radio`, and tells the planners the rest in `knowledge`."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._radio, count = mission, mission.radio, len(mission.clusters)
        self._radio.extra_loss_db -= self._radio.learned_loss_db
        self._radio.learned_loss_db = 0.0
        self._signals = Signals(mission)
        self._clusters = mission.clusters
        self._learns = mission.scenario.planner.learn_site
        self._every = max(round(_REVIEW_S / mission.slot_s), 1)
        self.knowledge = SiteKnowledge(0, np.zeros(count), np.ones(count), np.zeros(count, bool))
        self.saved: dict[str, Any] = {"site_loss_db": self._radio.extra_loss_db}
        """The schedule's fields."""

    @property
    def sendings(self) -> Sendings | None:
        return self._signals.sendings

    def update(self, status: FusionStatus, reports: Mapping[int, UavReport]) -> None:
        """Call it once a slot."""
        if self._clusters is not self._mission.clusters:
            self._follow_the_sensors(status)
            reports = {}  # They are from before the change.
        if self._learns or self._mission.sensors_sleep:
            self._signals.add(status, reports, self.knowledge.loss_db)
        if self._learns and status.slot and not status.slot % self._every:
            self._act_on(self._signals.estimate())

    def restore(self, schedule: Schedule) -> None:
        """Carry on from what the last scheduler had learned."""
        if not len(schedule.alive):
            return
        self._set_loss(schedule.site_loss_db)
        self._signals.loss.restore(schedule.site_loss_db + schedule.sensor_loss_db, schedule.alive)
        given_up = np.isin(self._mission.clusters.names, schedule.given_up)
        self._publish(SiteKnowledge(1, schedule.sensor_loss_db, schedule.alive, given_up))

    def _follow_the_sensors(self, status: FusionStatus) -> None:
        """One that has been moved, switched or set to another period starts with a clean record."""
        old, new, known = self._clusters, self._mission.clusters, self.knowledge
        self._clusters, count, is_new = new, len(old), np.ones(len(new), bool)
        is_new[:count] = (new.positions[:count] != old.positions).any(1)
        is_new[:count] |= new.enabled[:count] != old.enabled
        is_new[:count] |= new.clocks[:count, 0] != old.clocks[:, 0]
        self._signals.forget(is_new, status)
        loss_db, alive, given_up = (
            np.where(is_new, usual, np.pad(each, (0, len(new) - count)))
            for each, usual in ((known.loss_db, 0.0), (known.alive, 1.0), (known.given_up, False))
        )
        self._publish(SiteKnowledge(known.version, loss_db, alive, given_up))

    def _act_on(self, estimate: Estimate) -> None:
        radio, known = self._radio, self.knowledge
        off_db = abs(estimate.site_db - radio.extra_loss_db)
        needed_db = max(_FIRST_CHANGE_DB, _SURE_SDS * estimate.site_sd_db)
        if radio.learned_loss_db:
            needed_db = max(_NEXT_CHANGE_DB, estimate.site_sd_db)
        if has_changed := off_db > needed_db and estimate.site_sd_db < _VAGUE_DB:
            self._set_loss(estimate.site_db)
        given_up = estimate.alive < np.where(known.given_up, _TAKE_BACK, _GIVE_UP)
        given_up &= self._clusters.enabled
        needed = np.where(known.loss_db == 0, _OWN_CHANGE_DB, _OWN_CHANGE_DB / 2)
        moved = (np.abs(estimate.own_db - known.loss_db) > needed) & (estimate.alive > _TAKE_BACK)
        has_changed |= bool(moved.any() or (given_up != known.given_up).any())
        loss_db = np.where(moved, estimate.own_db, known.loss_db)
        self._publish(SiteKnowledge(known.version + has_changed, loss_db, estimate.alive, given_up))

    def _set_loss(self, loss_db: float) -> None:
        self._radio.learned_loss_db += loss_db - self._radio.extra_loss_db
        self._radio.extra_loss_db = loss_db

    def _publish(self, known: SiteKnowledge) -> None:
        self.knowledge, names = known, self._mission.clusters.names
        self.saved = {"site_loss_db": self._radio.extra_loss_db}
        if known.version or known.alive.min() < _TAKE_BACK:
            given_up = tuple(names[k] for k in np.flatnonzero(known.given_up).tolist())
            self.saved |= {
                "sensor_loss_db": known.loss_db,
                "alive": known.alive,
                "given_up": given_up,
            }
