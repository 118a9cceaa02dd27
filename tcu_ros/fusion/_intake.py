"""The one way in for readings: match each to a site, drop copies, screen it, and store it."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from tcu_ros.files._store import Alert, Store, Stored
from tcu_ros.files.cells import as_text, name_key
from tcu_ros.fusion._screen import HISTORY, Screen
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Clusters, Mission

_EUI = re.compile(r"(?:eui-|0x)?((?:[0-9a-f]{2}[:-]?){8})")


class Directory:
    """Finds a site by its device id or its name, in any case. An EUI may have separators."""

    def __init__(self, clusters: Clusters) -> None:
        self.clusters: Clusters | None = None
        self.follow(clusters)

    def follow(self, clusters: Clusters) -> None:
        """Orders may have added a sensor, or changed a device."""
        if clusters is self.clusters:
            return
        self.clusters, self.names = clusters, clusters.names
        named = *enumerate(clusters.names), *enumerate(clusters.devices)
        self._rows = {_key(text): row for row, text in named if text}
        self._as_written = {text: self._rows[_key(text)] for _, text in named if text}

    def find(self, ids: Iterable[str]) -> int | None:
        for text in ids:
            if (row := self._as_written.get(text)) is None:
                row = self._rows.get(_key(text))
            if row is not None:
                return row
        return None


class Intake:
    """Screens readings and stores them in batches.

    A reading counts at once, and waits in `unsaved` until `save` has written it.
    """

    def __init__(self, mission: Mission, store: Store, mission_id: str) -> None:
        self._mission, self._store, self._mission_id = mission, store, mission_id
        self.screens: list[Screen] = []
        self.unsaved: dict[tuple[str, int, float], Stored] = {}
        self._frames: dict[int | None, int] = {}
        """The time of each unsaved reading, by the hash of its frame."""
        self._times_s, self._values = np.zeros((2, 0))
        self.rssi_dbm, self.uav = np.zeros(0), np.zeros(0, int)
        """Of the same readings. They are 0 and −1 where the receiver did not say, or is no UAV."""
        self._uavs = {f"uav{uav}": uav for uav in range(mission.uavs)}
        scored = json.loads(store.note("score") or "{}")
        self.score: tuple[int, float, float] = tuple(scored.get(mission_id, (0, 0.0, 0.0)))
        """The readings scored in this mission, their squared errors, and the predicted ones."""
        self.follow(mission.clusters)

    def follow(self, clusters: Clusters) -> None:
        """Take up the sensors that are new, each from its history in the store."""
        store, known = self._store, len(self.screens)
        for screen in self.screens:
            screen.follow(clusters)
        unheard = np.full(len(clusters) - known, math.nan)
        self.rssi_dbm = np.pad(self.rssi_dbm, (0, len(unheard)))
        self.uav = np.pad(self.uav, (0, len(unheard)), constant_values=-1)
        self._times_s, self._values = (np.append(a, unheard) for a in (self._times_s, self._values))
        for k, name in enumerate(clusters.names[known:], known):
            self.screens.append(Screen(self._mission, k))
            rows = store.newest(name, HISTORY)
            if rows and rows[-1].flag and (believed := store.newest_believed(name)):
                self.screens[k].believed = believed
            for row in rows:
                self.screens[k].remember(row)
            self._note_newest(k)

    def take(self, cluster: int, row: Stored, copies_within_us: float = 0.0) -> bool:
        """Return False for a copy. A simulated reading is stored, but not screened or believed."""
        sent_us = self._frames.get(row.frame, math.inf)
        is_copy = row[:3] in self.unsaved or abs(sent_us - row.time_us) < copies_within_us
        if is_copy or self._store.has(row, copies_within_us):
            return False
        rows = [row] if row.simulated else self.screens[cluster].judge(row)
        self.unsaved |= {each[:3]: each for each in rows}
        self._frames[row.frame] = row.time_us
        row = rows[-1]
        if not row.flag and row.predicted is not None and row.predicted_sd is not None:
            count, squared, predicted = self.score
            squared += (row.value - row.predicted) ** 2
            self.score = count + 1, squared, predicted + row.predicted_sd**2
        self._note_newest(cluster)
        return True

    def save(self, alerts: Sequence[Alert] = ()) -> None:
        """Raises sqlite3.Error, and may then be called again."""
        if self.unsaved or alerts:
            notes = {"score": json.dumps({self._mission_id: self.score})}
            self._store.write(self.unsaved.values(), alerts, notes)
        self.unsaved, self._frames = {}, {}

    def latest(self) -> tuple[Array, Array]:
        """By cluster: the time and the value of the newest reading that is believed, or NaN."""
        values = self._values.copy()  # Of the two, it grows last.
        return self._times_s[: len(values)].copy(), values

    def _note_newest(self, cluster: int) -> None:
        if (row := self.screens[cluster].believed) is not None:
            self._times_s[cluster], self._values[cluster] = row.time_us / 1e6, row.value
            self.rssi_dbm[cluster] = row.rssi_dbm or 0.0
            self.uav[cluster] = self._uavs.get(row.receiver, -1)


def _key(text: str) -> str:
    key = name_key(as_text(text))
    return re.sub("[:-]", "", eui[1]) if (eui := _EUI.fullmatch(key)) else key
