"""Write a mission as a ROS 2 bag in MCAP."""

from __future__ import annotations

import errno
import json
import logging
import pickle
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from mcap.writer import Writer

from tcu_ros import __version__
from tcu_ros._changes import before_any_order
from tcu_ros.errors import InputError
from tcu_ros.messages import PARTS, Schedule
from tcu_ros.report.markers import MARKERS_TYPE
from tcu_ros.report.recording import cdr
from tcu_ros.report.tracks import Tracks
from tcu_ros.scenario.mission import Mission

RECORDING_VERSION = 1
METADATA = "tcu_ros"  # The name of the MCAP metadata record that describes the mission.
SUMMARY_FILE = "summary.json"  # The name of the MCAP attachment at its end.
_ROTATED = "tcu_ros_rotated"  # A metadata record at the end of a file that another one follows.
_LATCHED_DEPTHS = {"mission": 1, "markers": 1, "schedule": 10, "fusion/status": 10}
_LATCHED_DEPTHS |= {"readings/alerts": 1}
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
_log = logging.getLogger(__name__)


class Recording:
    """An MCAP file being written. Once open it never raises: a failed write is logged, and ends it.

    Each `flush` hands one whole chunk to the operating system, and that outlives a killed process.
    """

    def __init__(
        self,
        path: Path,
        mission: Mission,
        overwrite: bool = False,
        real_time_factor: float = 0.0,
        namespace: str = "/",
        details: Mapping[str, str] | None = None,
    ) -> None:
        mission = before_any_order(mission)  # Every schedule has the orders.
        self.path, self._slot_s = path, mission.slot_s
        self._prefix = namespace.rstrip("/") + "/"
        self._tracks = Tracks(mission, namespace)
        self._channels: dict[str, int] = {}
        self._schemas: dict[str, int] = {}
        self._index = _Spool()
        self._file: IO[bytes] | None = None
        try:
            self._file = path.open("wb" if overwrite else "xb")
        except OSError as error:
            if error.errno not in _NO_ROOM:
                raise InputError(f"{path}: cannot record here: {error.strerror}") from None
            self._give_up(error)
            return
        self._writer = Writer(self._file)
        # The writer keeps 2 kB or more of index a chunk until the end. On disk, memory stays flat.
        vars(self._writer)["_Writer__chunk_indices"] = self._index
        with self._guarded():
            self._writer.start("ros2", f"tcu_ros {__version__}")
            self._writer.add_metadata(
                METADATA, _describe(mission, real_time_factor) | dict(details or {})
            )
        announcement = cdr.encode("std_msgs/msg/String", {"data": mission.to_json()})
        self.write("mission", "std_msgs/msg/String", announcement, 0)
        self.flush()

    def add(self, topic: str, message: Any) -> None:
        """Add an instance of one of the classes in `tcu_ros.messages`."""
        type_name = f"tcu_ros/msg/{type(message).__name__}"
        fields = vars(message)
        parts = {name: list(map(vars, fields[name])) for name in PARTS if name in fields}
        self.write(topic, type_name, cdr.encode(type_name, fields | parts), message.slot)
        if isinstance(message, Schedule):
            self._add_tracks(message)

    def add_markers(self, scene: cdr.Fields, slot: int) -> None:
        self.write("markers", MARKERS_TYPE, cdr.encode(MARKERS_TYPE, scene), slot)

    def add_summary(self, summary_json: str) -> None:
        """The summary says what no message does: an interruption, a failure, restarted nodes."""
        if self._file is not None:
            with self._guarded():
                data = summary_json.encode()
                self._writer.add_attachment(0, 0, SUMMARY_FILE, "application/json", data)

    def write(self, topic: str, type_name: str, data: bytes, slot: float) -> None:
        """Add one CDR message at the mission time when its slot, or a share of it, starts."""
        if self._file is not None:
            time_ns = round(slot * self._slot_s * 1e9)
            with self._guarded():
                self._writer.add_message(self._channel(topic, type_name), time_ns, data, time_ns)

    def flush(self) -> None:
        if self._file is not None:
            with self._guarded():
                self._writer.flush()

    def close(self, goes_on: bool = False) -> None:
        """`goes_on` says that the mission does, in another file."""
        self._add_tracks(None)
        if self._file is not None:
            with self._guarded():
                if goes_on:
                    self._writer.add_metadata(_ROTATED, {})
                self._writer.finish()
                self._file.close()
        self._release()

    def _add_tracks(self, schedule: Schedule | None) -> None:
        for slot, topic, type_name, fields in self._tracks.add(schedule):
            self.write(topic, type_name, cdr.encode(type_name, fields), slot)

    def _channel(self, topic: str, type_name: str) -> int:
        if topic not in self._channels:
            if type_name not in self._schemas:
                schema = cdr.definition(type_name).encode()
                self._schemas[type_name] = self._writer.register_schema(
                    type_name, "ros2msg", schema
                )
            details = {
                "offered_qos_profiles": _offered(topic),
                "topic_type_hash": cdr.type_hash(type_name),
            }
            schema_id = self._schemas[type_name]
            self._channels[topic] = self._writer.register_channel(
                topic if topic.startswith("/") else self._prefix + topic, "cdr", schema_id, details
            )
        return self._channels[topic]

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        message = (
            "%s: the recording has stopped (%s); what it holds is kept, and the flight goes on"
        )
        _log.error(message, self.path, error.strerror or error)
        self._release()

    def _release(self) -> None:
        file, self._file = self._file, None
        for opened in (file, self._index.file):
            if opened is not None:
                with suppress(OSError):
                    opened.close()


class _Spool:
    """A list that is appended to and then read once, kept in a temporary file when it grows."""

    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(max_size=2**18)  # noqa: SIM115
        self._count = 0

    def append(self, item: Any) -> None:
        self.file.write(pickle.dumps(item))
        self._count += 1

    def __iter__(self) -> Iterator[Any]:
        self.file.seek(0)
        return (pickle.load(self.file) for _ in range(self._count))


def _offered(topic: str) -> str:
    """The QoS with which `ros2 bag play` publishes, as the graph did. The numbers are rmw's."""
    for_ever = {"sec": 9223372036, "nsec": 854775807}
    profile = {
        "history": 1,  # Keep last
        "depth": _LATCHED_DEPTHS.get(topic, 10),
        "reliability": 1,  # Reliable
        "durability": 1 if topic in _LATCHED_DEPTHS else 2,  # Transient local, or volatile
        "deadline": for_ever,
        "lifespan": for_ever,
        "liveliness": 1,  # Automatic
        "liveliness_lease_duration": for_ever,
        "avoid_ros_namespace_conventions": False,
    }
    return json.dumps([profile])  # JSON is YAML.


def _describe(mission: Mission, real_time_factor: float) -> dict[str, str]:
    return {
        "format_version": str(RECORDING_VERSION),
        "tcu_ros_version": __version__,
        "scenario": mission.scenario.mission.name,
        "planner": mission.scenario.planner.name,
        "seed": str(mission.seed),
        "real_time_factor": str(real_time_factor),
        "mission": mission.to_json(),
    }
