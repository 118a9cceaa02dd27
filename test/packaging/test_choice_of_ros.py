"""setup.py picks where ROS comes from, and leaves it out where it cannot work."""

import platform
import runpy
import sysconfig
from pathlib import Path

import pytest

SETUP = runpy.run_path(str(Path(__file__).parents[2] / "setup.py"))


@pytest.fixture(autouse=True)
def machine(monkeypatch):
    """A machine that the wheels fit, with a compiler and no ROS sourced."""
    for name in ("TCU_ROS_DISTRO", "ROS_DISTRO", "AMENT_PREFIX_PATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(sysconfig, "get_platform", lambda: "linux-x86_64")
    monkeypatch.setattr(platform, "libc_ver", lambda: ("glibc", "2.36"))


def ros_requirements():
    return [entry for entry in SETUP["options"]()["install_requires"] if entry.startswith("ros-")]


@pytest.mark.parametrize(("distro", "rclpy"), [("", "9.1.2"), ("Jazzy", "7.1.6")])
def test_the_wheels_are_pinned(monkeypatch, distro, rclpy):
    monkeypatch.setenv("TCU_ROS_DISTRO", distro)
    assert f"ros-rclpy[fastrtps]=={rclpy}" in ros_requirements()
    assert all("==" in entry for entry in ros_requirements())


def test_a_sourced_ros_is_used_in_place_of_the_wheels(monkeypatch, tmp_path):
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert SETUP["chosen_distro"]() == "system"
    assert "has no rclpy for Python" in SETUP["obstacles"]("system")[0]
    (tmp_path / SETUP["SITE_PACKAGES"] / "rclpy").mkdir(parents=True)
    assert SETUP["obstacles"]("system") == []
    assert ros_requirements() == []


@pytest.mark.parametrize(
    ("system", "libc"),
    [
        ("linux-aarch64", ("glibc", "2.36")),
        ("linux-x86_64", ("glibc", "2.17")),
        ("macosx-14.0-arm64", ("", "")),
    ],
)
def test_ros_is_left_out_where_the_wheels_do_not_fit(monkeypatch, system, libc):
    monkeypatch.setattr(sysconfig, "get_platform", lambda: system)
    monkeypatch.setattr(platform, "libc_ver", lambda: libc)
    assert ros_requirements() == []
    assert f"this is {system}" in SETUP["obstacles"]("kilted")[0]


@pytest.mark.parametrize(
    ("distro", "mend"), [("humble", "one of kilted, jazzy"), ("system", "source its setup.bash")]
)
def test_a_distro_that_cannot_be_used_is_refused(monkeypatch, distro, mend):
    monkeypatch.setenv("TCU_ROS_DISTRO", distro)
    with pytest.raises(SystemExit, match=mend):
        SETUP["chosen_distro"]()
