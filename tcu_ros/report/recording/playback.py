"""Read a recording back, as far as it is whole."""

from __future__ import annotations

import json
import logging
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from mcap.records import Attachment, Channel, McapRecord, Message, Metadata, Schema
from mcap.stream_reader import StreamReader
from mcap.writer import MCAP0_MAGIC

from tcu_ros._changes import follow, sensors_in
from tcu_ros.access.packets import fit_mission
from tcu_ros.errors import InputError
from tcu_ros.ground.ending import Ending
from tcu_ros.ground.summary import Summary
from tcu_ros.messages import (
    NO_CLUSTER,
    PARTS,
    Alerts,
    FusionStatus,
    Outcome,
    Recall,
    Schedule,
    UavState,
)
from tcu_ros.orders import Order
from tcu_ros.report.recording import cdr
from tcu_ros.report.recording._series import continuations
from tcu_ros.report.recording.migration import upgraded
from tcu_ros.report.recording.writer import _ROTATED, METADATA, RECORDING_VERSION, SUMMARY_FILE
from tcu_ros.report.slots import Slot, SlotJoiner
from tcu_ros.scenario.mission import Mission

_KINDS: dict[str, type] = {f"tcu_ros/msg/{k.__name__}": k for k in (FusionStatus, Schedule, Alerts)}
_OF_ANY_LENGTH = ("route_", "loop_", "return_", "backlog_")
_MAY_BE_EMPTY = (
    *("turnaround_s", "silent_s", "sensor_loss_db", "alive", "next_visit_s", "last_sent_s"),
    *("period_s", "period_sd_s", "jitter_s", "gaps_learned", "odd_gap_s", "reading_time_s"),
)
_PER_SENSOR = ("priority", "sensor_loss_db", "alive", "next_visit_s")
_ORDERS = ("orders", "answers")
_log = logging.getLogger(__name__)


class Playback:
    """Iterate once for the slots. After that, `summary()` and `is_whole` cover the whole file.

    It reads on through the files in which a resumed mission continued this one. `mission` follows
    the orders as the slots are read.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.is_whole = False
        self.alerts = Alerts()
        """Those of the readings node, as far as the recording has been read."""
        self._is_rotated = False
        self._orders: dict[int, Order] = {}
        self._records = self._read(self.path)
        about = self._description()
        self.mission = Mission.from_json(about.get("mission", ""), str(path))
        self.real_time_factor = _pace(about.get("real_time_factor", "0"))
        self._joiner = SlotJoiner(self.mission)

    def __iter__(self) -> Iterator[Slot]:
        later = continuations(self.path)
        for path in [None, *later]:
            if path is not None:
                self._records, self.is_whole = self._read(path), False
            for message in self._messages(is_last=path == (later[-1] if later else None)):
                yield from self._joiner.add(message)
                if isinstance(message, Schedule):
                    self._orders |= {each.number: each for each in message.answers}
                    for each in message.orders:
                        self._orders.setdefault(each.number, each)
        yield from self._joiner.finish()
        if self.is_whole and not (self._is_rotated or self._joiner.tally.ending()):
            self._joiner.tally.cut_short(Ending.INTERRUPTED)
        if not (slots := self.summary()["slots"]):
            why = "the mission never began" if self.is_whole else "it is cut short or damaged"
            raise InputError(f"{self.path}: the recording holds no slot: {why}")
        if self._is_rotated:
            _log.warning("%s ends at slot %d, where the next file begins", self.path, slots)
        if not self.is_whole:
            _log.warning(
                "%s is cut short or damaged; its first %d slots are read", self.path, slots
            )

    def summary(self) -> Summary:
        """The summary of the slots read so far, by the same sums as the live one."""
        return self._joiner.tally.summary()

    def orders(self) -> list[Order]:
        """Those read so far, carried out or refused, with any that stood when the file began."""
        return [self._orders[number] for number in sorted(self._orders)]

    def _read(self, path: Path) -> Iterator[McapRecord]:
        try:
            file = path.open("rb")
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        with file:
            if file.read(len(MCAP0_MAGIC)) != MCAP0_MAGIC:
                raise InputError(f"{path}: not an MCAP file; `tcu run --record` writes one")
            limit = file.seek(0, 2)
            file.seek(0)
            try:
                yield from StreamReader(file, validate_crcs=True, record_size_limit=limit).records
            except Exception:  # Damage surfaces as any error of the parser or the decompressor.
                return
            self.is_whole = True

    def _description(self) -> dict[str, str]:
        for record in self._records:
            if isinstance(record, Metadata) and record.name == METADATA:
                version = record.metadata.get("format_version", "")
                if version not in map(str, range(1, RECORDING_VERSION + 1)):
                    raise InputError(
                        f"{self.path}: the recording has format version {version[:20]!r}, and this"
                        f" release reads up to {RECORDING_VERSION}; upgrade tcu_ros"
                    )
                return record.metadata
        if not self.is_whole:
            raise InputError(f"{self.path}: cut short or damaged before the mission's description")
        raise InputError(
            f"{self.path}: an MCAP file, but not a tcu_ros recording;"
            " make one with `tcu run --record` or `record:=`"
        )

    def _messages(self, is_last: bool) -> Iterator[FusionStatus | Schedule]:
        schemas: dict[int, Schema] = {}
        readers: dict[int, tuple[type, Callable[[bytes], dict[str, Any]]]] = {}
        try:
            for record in self._records:
                if isinstance(record, Schema) and record.name in _KINDS:
                    schemas[record.id] = record
                elif isinstance(record, Channel) and (schema := schemas.get(record.schema_id)):
                    decode = cdr.decoder(schema.name, schema.data.decode())
                    readers[record.id] = _KINDS[schema.name], decode
                elif isinstance(record, Message) and record.channel_id in readers:
                    kind, decode = readers[record.channel_id]
                    if kind is Alerts:
                        self.alerts = _alerts(decode(record.data))
                    else:
                        yield _checked(self.mission, kind, decode(record.data))
                elif isinstance(record, Metadata):
                    self._is_rotated = record.name == _ROTATED
                elif isinstance(record, Attachment) and record.name == SUMMARY_FILE and is_last:
                    self._joiner.tally.adopt(json.loads(record.data))
        except Exception as error:  # A checksum held, so this is another program's writing.
            _log.warning("%s: a message does not fit its mission: %s", self.path, error)


def _alerts(values: dict[str, Any]) -> Alerts:
    """Raises ValueError if its columns differ in length."""
    rows = zip(*(values[name] for name in vars(Alerts())), strict=True)
    return Alerts(*zip(*rows, strict=True))


def _checked(mission: Mission, kind: type, values: dict[str, Any]) -> FusionStatus | Schedule:
    """The message as the planner's own class. Raises ValueError if its sizes or codes are wrong."""
    values = upgraded(mission, kind, values)
    orders = {
        n: tuple(Order(**upgraded(mission, Order, v)) for v in values.pop(n, ())) for n in _ORDERS
    }
    clusters = sensors_in(mission, orders["orders"])
    follow(mission, orders["orders"], values.get("last_order", 0), has_zones=kind is Schedule)
    for name, value in values.items():
        if name in PARTS:
            values[name] = tuple(PARTS[name](**upgraded(mission, PARTS[name], v)) for v in value)
            if not fit_mission(mission, values[name]):
                raise ValueError(f"{name} is out of range")
        elif isinstance(value, list):
            values[name] = tuple(value)
        elif name in ("position_m", "velocity_mps"):
            values[name] = value.reshape(mission.uavs, 3)
        elif isinstance(value, np.ndarray) and not name.startswith(_OF_ANY_LENGTH):
            if name in _MAY_BE_EMPTY and not len(value):
                continue
            per_uav = name in ("outcomes", "confirmed")
            per_uav |= kind is Schedule and name not in _PER_SENSOR
            values[name] = value.reshape(mission.uavs if per_uav else clusters)
    _check_codes(values, clusters)
    return kind(**values, **{name: some for name, some in orders.items() if some})


def _check_codes(values: dict[str, Any], clusters: int) -> None:
    if len(values.get("loop_m", ())) != 3 * len(values.get("loop_uav", ())):
        raise ValueError("loop_m has the wrong size")
    codes = {
        "cluster": (NO_CLUSTER, clusters - 1),
        "state": (0, max(UavState)),
        "outcomes": (0, max(Outcome)),
        "recall": (0, max(Recall)),
    }
    for name, (least, most) in codes.items():
        if name in values and not ((least <= values[name]) & (values[name] <= most)).all():
            raise ValueError(f"{name} is out of range")


def _pace(text: str) -> float:
    try:
        return float(text) if 0 < float(text) < math.inf else 0.0
    except ValueError:
        return 0.0
