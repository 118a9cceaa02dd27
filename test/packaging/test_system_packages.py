"""`make` installs the system packages that are missing. Here apt, dpkg and sudo are mocks."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SCRIPT = "tools/install-system-packages"
PROGRAMS = {
    "g++": ["cc", "c++"],
    "make": ["make"],
    "iproute2": ["ip"],
    "nftables": ["nft"],
    "util-linux": ["unshare"],
    "mosquitto": ["mosquitto"],
    "influxdb": ["influxd"],
    "openssl": ["openssl"],
    "chromium": ["chromium"],
    "chromium-driver": ["chromedriver"],
    "chromium-browser": ["chromium-browser"],
    "chromium-chromedriver": ["chromedriver"],
    "python3": ["python3"],
    "python3.13": ["python3.13"],
}
BUILD = ["make", "g++", "python3", "python3-venv", "python3-dev"]
TEST = [
    "iproute2",
    "nftables",
    "mosquitto",
    "influxdb",
    "openssl",
    "util-linux",
    "chromium",
    "chromium-driver",
]
# A package is installed if it has a file in $M/installed.
MOCKS = {
    "id": 'echo "${USER_ID:-0}"',
    "sudo": '[ -z "$SUDO_REFUSES" ] || exit 1; THROUGH="sudo " exec "$@"',
    "dpkg-query": """
        [ "$1" != --search ] || exit "${NOT_FROM_APT:-0}"
        [ -e "$M/installed/$4" ] && printf installed""",
    "apt-get": """
        while [ "$1" != update ] && [ "$1" != install ]; do shift; done
        verb=$1; shift; while [ "${1#-}" != "$1" ]; do shift; done
        echo "$THROUGH$verb" "$@" >> "$M/log"; echo "apt is at work" >&2
        [ "$verb" != "$APT_FAILS" ] || exit 100
        for package; do
            : > "$M/installed/$package"
            [ ! -d "$M/packages/$package" ] || cp "$M/packages/$package"/* "$M/bin"
        done""",
}
PYTHON = """
    [ "$1" = -c ] || { echo "python $*" >> "$M/log"; exit 1; }
    version=${VERSION:-3.12}; echo "/usr/bin/python$version"; echo "$version"
    for part in venv dev; do
        [ -e "$M/installed/python3-$part" ] || [ -e "$M/installed/python$version-$part" ] ||
            echo $part
    done"""


def write_program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


class Machine:
    """Its PATH has only the mocks, and the programs of the packages that it was given."""

    def __init__(self, folder, packages, system="debian"):
        self.folder, self.bin = folder, folder / "bin"
        for name, text in MOCKS.items():
            write_program(self.bin / name, text)
        for name in "env", "cp", "true":
            (self.bin / name).symlink_to(shutil.which(name))
        (folder / "installed").mkdir()
        (folder / "os-release").write_text(f"ID={system}\n")
        for package, programs in PROGRAMS.items():
            for name in programs:
                text = PYTHON if "python" in name else 'exit "${PROGRAMS_FAIL:-0}"'
                write_program(folder / "packages" / package / name, text)
                if package in packages:
                    write_program(self.bin / name, text)
        for package in packages:
            (folder / "installed" / package).touch()

    def run(self, *command, cwd=ROOT, **env):
        """The result, and what was asked of apt and of Python."""
        log = self.folder / "log"
        log.write_text("")
        env |= {"PATH": self.bin, "M": self.folder, "OS_RELEASE": self.folder / "os-release"}
        done = subprocess.run(
            command, cwd=cwd, env=env, text=True, capture_output=True, check=False
        )
        return done, log.read_text().splitlines()

    def install(self, *groups, **env):
        return self.run(ROOT / SCRIPT, *groups, **env)


@pytest.mark.parametrize(("user", "through"), [("0", ""), ("1000", "sudo ")])
def test_a_bare_machine_is_told_and_gets_all_once(tmp_path, user, through):
    machine, names = Machine(tmp_path, []), " ".join(BUILD + TEST)
    done, log = machine.install("build", "test", USER_ID=user)
    assert (done.returncode, done.stdout) == (0, "")
    assert log == [f"{through}update", f"{through}install {names}"]
    assert done.stderr.index(names) < done.stderr.index("apt is at work")
    done, log = machine.install("build", "test", USER_ID=user, SUDO_REFUSES="yes")
    assert (done.returncode, done.stderr, log) == (0, "", [])


@pytest.mark.parametrize(
    ("packages", "env", "expected"),
    [
        (["make", "g++", "python3"], {}, "python3.12-venv python3.12-dev"),
        (["make", "python3", "python3-venv"], {}, "g++ python3.12-dev"),
        (["make", "python3", "python3-venv"], {"CC": "make -s", "CXX": "make"}, "python3.12-dev"),
        (BUILD, {"PYTHON": "python3.13"}, "python3.13 python3.13-venv python3.13-dev"),
        (BUILD[1:], {"APT_FAILS": "update"}, "make"),
    ],
)
def test_the_build_gets_only_what_it_lacks(tmp_path, packages, env, expected):
    done, log = Machine(tmp_path, packages).install("build", **env)
    assert (done.returncode, log) == (0, ["update", f"install {expected}"])


def test_a_real_python_with_its_headers_needs_nothing_and_no_apt(tmp_path):
    machine = Machine(tmp_path, ["make", "g++"])
    for name in "apt-get", "dpkg-query":
        (machine.bin / name).unlink()
    done, _ = machine.install("build", PYTHON=sys.executable)
    assert (done.returncode, done.stderr) == (0, "")


def test_ubuntu_has_other_names_and_a_snap_that_may_not_run(tmp_path):
    machine = Machine(tmp_path, TEST[:-2], "ubuntu")
    done, log = machine.install("test", PROGRAMS_FAIL="1")
    assert (done.returncode, log[1]) == (1, "install chromium-browser chromium-chromedriver")
    assert "sudo snap install chromium" in done.stderr
    done, log = machine.install("test", PROGRAMS_FAIL="1")
    assert (done.returncode, log) == (1, [])
    assert machine.install("test")[0].returncode == 0


@pytest.mark.parametrize(
    ("lacks", "env", "cause"),
    [
        ("apt-get", {}, "no apt here"),
        ("sudo", {"USER_ID": "1000"}, "there is no sudo"),
        ("", {"USER_ID": "1000", "SUDO_REFUSES": "yes"}, "sudo refused"),
        ("", {"APT_FAILS": "install"}, "apt-get failed"),
    ],
)
def test_where_it_cannot_install_it_stops_with_the_command(tmp_path, lacks, env, cause):
    machine = Machine(tmp_path, set(BUILD) - {"g++"})
    if lacks:
        (machine.bin / lacks).unlink()
    done, _ = machine.install("build", **env)
    (line,) = [line for line in done.stderr.splitlines() if cause in line]
    assert done.returncode == 1
    assert "apt-get install" in line
    assert line.endswith(" g++")
    done, log = machine.install("build", INSTALL_PACKAGES="no", **env)
    assert (done.returncode, log) == (0, [])


@pytest.mark.parametrize(
    ("env", "cause"),
    [
        ({"VERSION": "3.10"}, "is Python 3.10, and 3.11 or later is needed"),
        ({"NOT_FROM_APT": "1"}, "lacks its headers, and is not apt's"),
        ({"PYTHON": "/opt/none/python3"}, "there is no /opt/none/python3"),
        ({"CXX": "clang++"}, "names clang++, which is not there"),
    ],
)
def test_nothing_is_installed_where_no_package_would_help(tmp_path, env, cause):
    done, log = Machine(tmp_path, ["python3", "python3-venv"]).install("build", **env)
    assert (done.returncode, log) == (1, [])
    assert cause in done.stderr


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "checkout"
    shutil.copytree(ROOT / "tools", folder / "tools")
    for name in [
        "Makefile",
        "CMakeLists.txt",
        "package.xml",
        "pyproject.toml",
        "requirements.txt",
        "setup.py",
    ]:
        shutil.copy2(ROOT / name, folder)
    return folder


@pytest.mark.parametrize(("target", "gets_a_browser"), [("run", False), ("test", True)])
def test_make_installs_before_it_makes_the_environment(tmp_path, checkout, target, gets_a_browser):
    _, log = Machine(tmp_path, ["make"]).run(shutil.which("make"), target, cwd=checkout)
    update, install, python = log
    assert (update, python) == ("update", "python -m venv .venv")
    assert install.startswith("install g++ python3 python3-venv python3-dev")
    assert install.endswith("chromium chromium-driver") == gets_a_browser


def test_make_test_installs_its_own_after_make_run_has_built(tmp_path, checkout):
    for name in "bin/pip", "bin/tcu", "bin/pytest", ".installed", ".tools":
        write_program(checkout / ".venv" / name, f'echo {name} >> "$M/log"')
    machine, make = Machine(tmp_path, BUILD + TEST[:-2]), shutil.which("make")
    assert machine.run(make, "run", cwd=checkout)[1] == ["bin/tcu"]
    _, log = machine.run(make, "test", cwd=checkout)
    assert log == ["update", "install chromium chromium-driver", "bin/pytest"]
