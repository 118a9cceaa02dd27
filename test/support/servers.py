"""A real mosquitto and a real InfluxDB, each on a free port of loopback."""

import getpass
import json
import os
import shutil
import socket
import subprocess
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from urllib.parse import urlencode

from paho.mqtt.client import CallbackAPIVersion, Client

from support.ros_graph import wait_until


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def program(name):
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    assert found, f"{name} is missing; `make test` installs it"
    return found


class Server:
    """It can be stopped, and started again on the same port with what it has stored."""

    def __init__(self, folder):
        self.folder, self.port, self._process = folder, free_port(), None
        folder.mkdir(exist_ok=True)

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self._process = subprocess.Popen(self.command(), stdout=log, stderr=log)
        wait_until(self._answers)
        return self

    def stop(self):
        if self._process is not None:
            self._process.terminate()
            self._process.wait()

    def _answers(self):
        assert self._process.poll() is None, (self.folder / "log").read_text()
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port), 1):
            return True
        return False

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.stop()


class Mosquitto(Server):
    def __init__(self, folder, settings="allow_anonymous true"):
        super().__init__(folder)
        self.url, self._settings = f"mqtt://127.0.0.1:{self.port}", settings

    def command(self):
        lines = f"listener {self.port} 127.0.0.1", self._settings, f"user {getpass.getuser()}"
        kept = "persistence true", f"persistence_location {self.folder}/", "max_queued_messages 0"
        (config := self.folder / "mosquitto.conf").write_text("\n".join([*lines, *kept, ""]))
        return [program("mosquitto"), "-c", config]

    @contextmanager
    def client(self, prepare=lambda client: None):
        client = Client(CallbackAPIVersion.VERSION2)
        prepare(client)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            wait_until(client.is_connected)
            yield client
        finally:
            client.disconnect()
            client.loop_stop()

    def publish(self, messages, prepare=lambda client: None, **options):
        """Topics and payloads, at QoS 1. What is no text is sent as JSON."""
        with self.client(prepare) as client:
            for count, (topic, content) in enumerate(messages, 1):
                payload = content if isinstance(content, (str, bytes)) else json.dumps(content)
                last = client.publish(topic, payload, **{"qos": 1} | options)
                if not count % 5000:  # paho has only so many message ids.
                    last.wait_for_publish()
            last.wait_for_publish()

    @contextmanager
    def listen(self, topic):
        """A list that fills with the topics and the parsed payloads."""
        heard, granted = [], []
        with self.client() as client:
            client.on_subscribe = lambda *_: granted.append(True)
            client.on_message = lambda _, __, m: heard.append((m.topic, json.loads(m.payload)))
            client.subscribe(topic, 1)
            wait_until(lambda: granted)
            yield heard


class InfluxDb(Server):
    def __init__(self, folder):
        super().__init__(folder)
        self.url = f"http://127.0.0.1:{self.port}"

    def command(self):
        (config := self.folder / "influxdb.conf").write_text(f"""
            reporting-disabled = true
            reporting-enabled = false
            bind-address = "127.0.0.1:0"
            [meta]
            dir = "{self.folder}/meta"
            [data]
            dir = "{self.folder}/data"
            wal-dir = "{self.folder}/wal"
            [monitor]
            store-enabled = false
            [http]
            bind-address = "127.0.0.1:{self.port}"
            log-enabled = false
        """)
        return [program("influxd"), "-config", config]

    def rows(self, measurement):
        """Each point of the database `tcu` as a dict, with its time in microseconds."""
        query = urlencode({"db": "tcu", "epoch": "u", "q": f"SELECT * FROM {measurement}"})
        with closing(HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request("GET", f"/query?{query}")
            (result,) = json.load(connection.getresponse())["results"]
        found = result.get("series", [])
        return [dict(zip(s["columns"], row, strict=True)) for s in found for row in s["values"]]
