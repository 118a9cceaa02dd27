"""One real build with no compiler: sdist, wheel, a new environment, and then `tcu` in it."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).parents[2]
NOT_SOURCE = shutil.ignore_patterns(
    ".*", "__pycache__", "*.egg-info", "*venv*", "build", "dist", "install", "log", "results"
)
# What the new environment must not borrow from this one.
NOT_BORROWED = ("*tcu_ros*", "*.pth", "rcl*", "ros_*", "rosidl*", "ament*", "*_msgs", "*_srvs")


def run(*command, cwd, expect=0):
    env = {"PATH": os.defpath, "HOME": str(cwd), "CXX": "no-such-c++"}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == expect, done.stdout + done.stderr
    return done


def build(kind, source, out):
    hook = f"from setuptools import build_meta; build_meta.build_{kind}({str(out)!r})"
    run(sys.executable, "-c", hook, cwd=source)
    (built,) = out.iterdir()
    return built


def wheel_from_sdist(scratch):
    source = shutil.copytree(ROOT, scratch / "source", ignore=NOT_SOURCE)
    run("tar", "xf", build("sdist", source, scratch / "sdist"), cwd=scratch)
    (unpacked,) = scratch.glob("tcu_ros-*")
    return build("wheel", unpacked, scratch / "wheel")


def install(wheel, prefix):
    """Install with no network, by linking to the dependencies that are here, ROS aside."""
    venv.create(prefix, symlinks=True)
    site_packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(prefix)}))
    pip = (sys.executable, "-m", "pip", "--python", prefix / "bin" / "python")
    run(*pip, "install", "--no-deps", "--no-index", "--no-compile", wheel, cwd=prefix)
    for folder in (Path(entry) for entry in sys.path if entry.endswith("-packages")):
        for path in folder.glob("*"):
            link = site_packages / path.name
            if not link.exists() and not any(map(path.match, NOT_BORROWED)):
                link.symlink_to(path)
    return site_packages


def files(folder):
    found = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in found if path.is_file()}


def test_without_a_compiler_all_but_the_graph_installs_and_works(tmp_path):
    """One test, so that parallel workers do not each build."""
    prefix = tmp_path / "env"
    wheel = wheel_from_sdist(tmp_path)
    assert wheel.name.endswith("-py3-none-any.whl")
    site_packages = install(wheel, prefix)

    source = tmp_path / "source"
    assert files(source / "tcu_ros") <= files(site_packages / "tcu_ros")
    for folder in ("config", "launch", "msg"):
        assert files(source / folder) == files(prefix / "share" / "tcu_ros" / folder)

    tcu = prefix / "bin" / "tcu"
    mission = ("run", "--planner", "tcu-fast", "--slots", "3", "--record", "flight.mcap", "--json")
    assert json.loads(run(tcu, *mission, cwd=tmp_path).stdout)["slots"] == 3
    run(tcu, "report", "flight.mcap", "--out", "flight.html", cwd=tmp_path)
    assert "</html>" in (tmp_path / "flight.html").read_text(encoding="utf-8")

    complaint = run(tcu, "launch", "nominal", cwd=tmp_path, expect=1).stderr
    assert "there is no C++ compiler (no-such-c++)" in complaint
    assert "`tcu run` flies the same mission" in complaint
    assert "Traceback" not in complaint
