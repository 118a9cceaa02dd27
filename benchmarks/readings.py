"""A burst of readings through a real broker: python benchmarks/readings.py [--messages N]

It stores the burst with a bare paho client and with the readings node of a launch, side by side,
and then a tenth of it, from a tenth of the sensors. It needs mosquitto.
"""

from __future__ import annotations

import argparse
import json
import signal
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "test"))

from paho.mqtt.client import CallbackAPIVersion, Client

from support.readings import chirpstack, uplink
from support.ros_graph import Domain, wait_until
from support.servers import Mosquitto

PER_SENSOR = 10


def burst(count: int) -> list:
    sensors, began_s = count // PER_SENSOR, time.time() - 60 * PER_SENSOR
    return [
        uplink(f"s{k}", began_s + 60 * n, 20 + (n + k) % 7 / 10, n)
        for n in range(PER_SENSOR)
        for k in range(sensors)
    ]


def stored(path: Path) -> int:
    with closing(sqlite3.connect(path, timeout=30)) as database:
        return database.execute("SELECT count(*) FROM readings").fetchone()[0]


def bare(folder: Path, count: int) -> float:
    """Messages a second. It commits each before paho acknowledges it, as durably as the store."""
    database = sqlite3.connect(path := folder / "bare.sqlite", check_same_thread=False)
    database.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
        "CREATE TABLE readings (name, time, value)"
    )

    def keep(_client, _data, message) -> None:
        event = json.loads(message.payload)
        row = event["deviceInfo"]["devEui"], event["time"], event["object"]["level"]
        with database:
            database.execute("INSERT INTO readings VALUES (?, ?, ?)", row)

    with Mosquitto(folder / "bare") as broker:
        client, granted = Client(CallbackAPIVersion.VERSION2), []
        client.on_message, client.on_subscribe = keep, lambda *_: granted.append(True)
        client.connect("127.0.0.1", broker.start().port)
        client.subscribe("#", 1)
        client.loop_start()
        wait_until(lambda: granted)
        rate = timed(broker, path, count)
        client.disconnect()
    return rate


def timed(broker: Mosquitto, path: Path, count: int) -> float:
    messages, began = burst(count), time.monotonic()
    broker.publish(messages)
    wait_until(lambda: stored(path) >= count, 1800, 0.2)
    return count / (time.monotonic() - began)


def launched(folder: Path, count: int) -> tuple[float, float, dict]:
    """Messages a second, the node's peak memory in MB, and the mission's summary."""
    sites, path, summary = (folder / f"{count}{end}" for end in (".csv", ".sqlite", ".json"))
    rows = [f"s{k},{k % 100 * 9},{k // 100 * 9},20,1e-4,0.02" for k in range(count // PER_SENSOR)]
    sites.write_text("\n".join(["name,x,y,mean,theta,sigma", *rows]))
    with Mosquitto(folder / str(count)) as broker, Domain() as domain:
        settings = {"readings.inputs": json.dumps([chirpstack(broker.start())]), "uavs": 0}
        settings |= {"sites": sites, "readings.store": path, "summary": summary, "slots": 9999}
        words = [f"{key}:={value}" for key, value in settings.items()]
        launch = domain.launch("nominal", *words, "page:=false", "markers:=false")
        wait_until(lambda: "readings are kept" in launch.stderr)
        time.sleep(5)
        rate = timed(broker, path, count)
        status = Path(f"/proc/{launch.pids()['readings']}/status").read_text()
        time.sleep(3)
        launch.process.send_signal(signal.SIGINT)
        launch.wait()
    assert stored(path) == count
    return rate, int(status.split("VmHWM:")[1].split()[0]) / 1024, json.loads(summary.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--messages", type=int, default=100_000)
    count, lines = parser.parse_args().messages, []
    with tempfile.TemporaryDirectory() as folder:
        baseline = bare(Path(folder), count)
        for size in count, count // 10:
            rate, memory_mb, summary = launched(Path(folder), size)
            lines.append(
                f"{size:,} messages: none lost, {rate:,.0f} a second ({rate / baseline:.2f} of the"
                f" bare client's), {memory_mb:.0f} MB, {summary['deadline_misses']} late plans"
            )
    print(f"bare client: {baseline:,.0f} messages a second", *lines, sep="\n")


if __name__ == "__main__":
    main()
