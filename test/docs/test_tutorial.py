"""The tutorial's own commands, in order, give the output that the page shows."""

import json
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from support.ros_graph import Domain
from tcu_ros.cli.main import main

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)
# The same commands, over two hours and one seed. The last of two options wins.
FOR_A_TEST = {
    "study": ["--workers", "0", "--slots", "720", "--seeds", "1", "--max-uavs", "2"],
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


def test_the_tutorial_leads_from_an_owner_s_files_to_a_route(tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    printed = ""
    for language, text in BLOCKS:
        if language == "sh":
            printed += "".join(execute(line, monkeypatch, capsys) for line in text.splitlines())
        elif language == "yaml":
            Path("farm.yaml").write_text(text, encoding="utf-8")
        else:
            assert text.strip() in (Path("sites.csv").read_text() if language == "csv" else printed)

    assert Path("results/fleet/fleet.png").is_file()
    assert Path("farm.html").is_file()
    assert Path("route.kml").is_file()
    assert json.loads(Path("route.plan").read_text())["fileType"] == "Plan"
    errors = re.search(r"was (\S+) as predicted, and (\S+) as measured", printed)
    predicted, measured = map(float, errors.groups())
    assert predicted < 0.06
    assert measured == pytest.approx(predicted, rel=0.3)
    summary = json.loads(Path("summary.json").read_text())
    assert (summary["uavs"], summary["slots"], summary["never_heard"]) == (2, 120, 0)
