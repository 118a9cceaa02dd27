"""The tutorial's own commands, in order, give the output that the page shows."""

import json
import re
import shlex
import signal
import subprocess
from pathlib import Path

import pytest

from support.ros_graph import Domain
from support.ros_outsider import first
from support.servers import Mosquitto
from tcu_ros.cli.main import main
from tcu_ros.ros import topics

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)
# The same commands, in one process and over two hours. The last of two options wins.
FOR_A_TEST = {
    "advise": ["--workers", "0"],
    "run": ["--slots", "720"],
    "launch": ["real_time_factor:=0", "page_port:=0"],
}


def execute(line, monkeypatch, capsys):
    """Run one line, and return what it printed."""
    program, *words = shlex.split(line)
    if program == "cd":
        monkeypatch.chdir(*words)
    elif program != "tcu":
        subprocess.run([program, *words], check=True)
    elif words[0] == "launch":
        with Domain() as domain:
            assert domain.launch(*words[1:], *FOR_A_TEST["launch"]).wait() == 0
        capsys.readouterr()  # Its summary must not stand in for that of `tcu run`.
    else:
        assert main([*words, *FOR_A_TEST.get(words[0], [])]) == 0, line
    return capsys.readouterr().out


def listen_and_publish(folder, launch_line, publish_line):
    """The two terminals of the step with a broker. The test's own broker has another port."""
    words = shlex.split(publish_line)
    topic, payload = (words[words.index(flag) + 1] for flag in ("-t", "-m"))
    with Mosquitto(folder / "mqtt") as broker, Domain() as domain:
        live = Path("live.yaml")
        live.write_text(live.read_text().replace("mqtt://localhost:1883", broker.start().url))
        statuses = domain.outsider().listen(topics.STATUS)
        launch = domain.launch(*shlex.split(launch_line)[2:], "page_port:=0")
        first(statuses, lambda status: status.slot >= 1)
        broker.publish([(topic, payload)])
        first(statuses, lambda status: status.deliveries)
        launch.process.send_signal(signal.SIGINT)
        launch.wait()


def test_the_tutorial_leads_from_an_owner_s_files_to_a_route(tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    printed, blocks = "", iter(BLOCKS)
    for language, text in blocks:
        if text.startswith("tcu launch live.yaml"):
            listen_and_publish(tmp_path, text, next(blocks)[1])
        elif language == "sh":
            printed += "".join(execute(line, monkeypatch, capsys) for line in text.splitlines())
        elif language == "yaml":
            Path(text.split()[1]).write_text(text, encoding="utf-8")
        else:
            assert text.strip() in (Path("sites.csv").read_text() if language == "csv" else printed)

    assert Path("advice/advice.html").is_file()
    assert re.search(r"Pond,.*9\.4", Path("readings.csv").read_text())
    assert Path("farm.html").is_file()
    assert Path("route.kml").is_file()
    assert json.loads(Path("route.plan").read_text())["fileType"] == "Plan"
    errors = re.search(r"was (\S+) as predicted, and (\S+) as measured", printed)
    predicted, measured = map(float, errors.groups())
    assert predicted < 0.06
    assert measured == pytest.approx(predicted, rel=0.3)
    summary = json.loads(Path("summary.json").read_text())
    assert (summary["uavs"], summary["slots"], summary["never_heard"]) == (2, 120, 0)
