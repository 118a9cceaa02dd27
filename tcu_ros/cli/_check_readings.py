"""What `tcu check` hears from the receivers, and whether the store and the logins will do."""

from __future__ import annotations

import queue
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from tcu_ros.checks.findings import Finding
from tcu_ros.connectors._receiver import Receiver
from tcu_ros.connectors._service import sinks
from tcu_ros.files._store import Store
from tcu_ros.files.cells import listed
from tcu_ros.fusion._intake import Directory
from tcu_ros.scenario.mission import Mission


def check_readings(mission: Mission, listen_s: float) -> tuple[list[Finding], dict[str, str]]:
    """The findings, and a row for each input. Its session is its own, so a flight loses nothing."""
    settings, findings = mission.scenario.readings, []
    if settings.store and Path(settings.store).is_file() and Path(settings.store).stat().st_size:
        Store(settings.store).close()
    for _, sink in sinks(mission):
        sink.close()
    inbox: queue.SimpleQueue[tuple[Receiver, Any]] = queue.SimpleQueue()
    directory, notes = Directory(mission.clusters), list[str]()
    receivers = [
        Receiver(mission, index, directory, lambda *both: inbox.put(both), notes.append)
        for index, each in enumerate(settings.inputs)
        if each.kind != "ros"
    ]
    heard: dict[Receiver, Counter[str]] = {each: Counter() for each in receivers}
    with ExitStack() as stack:
        for each in receivers:
            each.broker.start()
            stack.callback(each.broker.close)
        ends_at = time.monotonic() + listen_s * bool(receivers)
        while (left_s := ends_at - time.monotonic()) > 0:
            with suppress(queue.Empty):
                receiver, message = inbox.get(timeout=left_s)
                heard[receiver].update(
                    row.name for _, row, _ in receiver.rows(message, time.time())
                )
                receiver.broker.client.ack(message.mid, message.qos)
        for each in receivers:
            if problem := each.broker.problem:
                text = f"{each.settings.broker}: {problem}; a launch would wait for it"
                findings.append(Finding("warning", f"{each.key}.broker", text))
    findings += [Finding("warning", *note.split(": ", 1)) for note in notes]
    rows = {
        f"input {each.key.rpartition('.')[2]}": _row(heard[each], listen_s) for each in receivers
    }
    return findings, rows


def _row(heard: Counter[str], listen_s: float) -> str:
    if not heard:
        return f"no reading in {listen_s:g} s; sensors may send seldom, so try a longer --listen"
    return f"{heard.total():,} readings in {listen_s:g} s, from {listed(list(heard))}"
