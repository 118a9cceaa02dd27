"""Recordings as the page's data, within a size that a browser opens readily."""

from __future__ import annotations

import base64
import gzip
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tcu_ros.report.page import frames
from tcu_ros.report.page._verdict import verdict
from tcu_ros.report.page._watch import Moments, Watch
from tcu_ros.report.page.document import document
from tcu_ros.report.recording.playback import Playback
from tcu_ros.scenario._display import Display
from tcu_ros.scenario.loading import load_scenario

MOST_BYTES = 40_000_000
MOST_FRAMES = 4000  # More than a chart has pixels; beyond this a browser is slow to draw.
_EVENTS_OF_A_KIND = 1000
_LEAST_PACKED_BYTES = 2_000_000


def report(
    paths: Sequence[Path], most_bytes: int = MOST_BYTES, settings: Mapping[str, Any] | None = None
) -> str:
    """One self-contained HTML page that replays the recordings, and compares them if several.

    `settings` changes keys of the recorded scenarios' `display`, such as `display.unit`.
    """
    playbacks, names = [Playback(path) for path in paths], labels(paths)
    shown = [_display(each, settings) for each in playbacks]
    runs = [
        _run(*parts, most_bytes // len(paths))
        for parts in zip(playbacks, names, shown, strict=True)
    ]
    compared = None
    if len(paths) > 1:
        missions = [each.mission for each in playbacks]
        compared = verdict(names, missions, [each.summary() for each in playbacks])
    tiles = [each.tiles for each in shown]
    return document(f"[{','.join(runs)}]", frames.to_json(compared), tiles)


def labels(paths: Sequence[Path]) -> list[str]:
    """The files' names or, where those are not all different, their paths."""
    stems = [path.stem for path in paths]
    return stems if len(set(stems)) == len(stems) else [str(path) for path in paths]


def _display(playback: Playback, settings: Mapping[str, Any] | None) -> Display:
    scenario = playback.mission.scenario
    return (load_scenario(scenario, settings) if settings else scenario).display


def _run(playback: Playback, label: str, display: Display, most_bytes: int) -> str:
    """Too long a mission keeps every 2nd frame, or 4th, and so on, and beside those the frames of
    its events and its last. Its summary covers all.

    A large one is compressed but for its last frame, on which the page opens.
    """
    mission = playback.mission
    site = frames.site(mission, playback.real_time_factor, display)
    watch, moments = Watch(mission, _EVENTS_OF_A_KIND, is_whole=True), Moments(most_bytes // 2)
    kept: dict[int, str] = {}
    stride, size, alerts = 1, 0, playback.alerts
    for count, slot in enumerate(playback):
        if playback.alerts is not alerts:
            watch.troubles.report(alerts := playback.alerts)
        watch.add(slot)
        if watch.log.level or count % stride == 0:
            frame = frames.frame(mission, slot, watch)
        if watch.log.level:
            moments.add(slot.schedule.slot, watch.log.level, frame)
        if count % stride == 0:
            kept[slot.schedule.slot] = frame
            size += len(frame)
            if size > most_bytes or len(kept) > MOST_FRAMES:
                kept, stride = dict(list(kept.items())[::2]), 2 * stride
                size = sum(map(len, kept.values()))
    content = {
        "label": label,
        "site": site,
        **frames.outcome(playback.summary()),
        "phase": "replay" if playback.is_whole else "cut short",
        "stride": stride,
        **watch.content(),
    }
    others = {number: moments.get(number) for number, *_ in content["events"]}
    last = others[slot.schedule.slot] = frames.frame(mission, slot, watch)
    extra = ",".join(frame for number, frame in others.items() if frame and number not in kept)
    histories = [watch.history.of(k) for k in range(len(slot.status.age))]
    bulk = frames.with_frames({"histories": histories}, list(kept.values()))
    bulk = f'{bulk[:-1]},"moments":[{extra}]}}'
    if len(bulk) < _LEAST_PACKED_BYTES:
        return f"{frames.to_json(content)[:-1]},{bulk[1:]}"
    packed = base64.b64encode(gzip.compress(bulk.encode(), 4, mtime=0)).decode()
    return frames.with_frames(content | {"packed": packed}, [last])
