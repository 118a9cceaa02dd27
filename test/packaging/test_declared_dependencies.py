"""The code's imports, requirements.txt, package.xml, setup.py and the install page agree."""

import ast
import re
import runpy
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path
from xml.etree import ElementTree

import pytest

import tcu_ros

ROOT = Path(__file__).parents[2]
MANIFEST = ElementTree.parse(ROOT / "package.xml").getroot()
EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]

# The rosdep keys that are not python3-NAME.
IRREGULAR_KEYS = {
    "cvxpy": "python3-cvxpy-pip",
    "mcap-ros2-support": "mcap-ros2-support",
    "pillow": "python3-pil",
    "pymavlink": "python3-pymavlink-pip",
    "pyserial": "python3-serial",
    "python-dateutil": "python3-dateutil",
    "pyyaml": "python3-yaml",
    "rosbags": "python3-rosbags-pip",
}
# These have no wheels. Only `ros2 launch` imports the first two, and setup.py builds the last.
WITHOUT_WHEELS = {"launch", "launch_ros", "tf2_msgs"}
# Used only where it is installed.
OPTIONAL = {"mavros_msgs", "stable_baselines3"}
# A benchmark runs these in an interpreter of their own.
PEERS = {"gradysim"}


@pytest.fixture(scope="module")
def setup_py():
    return runpy.run_path(str(ROOT / "setup.py"))


@pytest.fixture(scope="module")
def required(setup_py):
    return names(setup_py["requirements"]())


@pytest.fixture(scope="module")
def providers():
    return {module: names(found) for module, found in packages_distributions().items()}


def names(requirements):
    return {re.match(r"[\w.-]+", line)[0].lower().replace("_", "-") for line in requirements}


def declared(*tags):
    return {element.text for tag in tags for element in MANIFEST.iter(tag)}


def python_keys(*tags):
    """ROS packages have underscores in their names, and system keys have hyphens."""
    return {key for key in declared(*tags) if "-" in key}


def rosdep_keys(packages):
    page = (ROOT / "docs" / "install.md").read_text(encoding="utf-8")
    table = page.partition("no rosdep key:")[2].partition("\n## ")[0]
    keyless = set(re.findall(r"^\| `([\w-]+)` \|", table, re.MULTILINE))
    return {IRREGULAR_KEYS.get(name, f"python3-{name}") for name in packages - keyless}


def ros_wheels(setup_py):
    return {name.removeprefix("ros-").replace("-", "_") for name in names(setup_py["RUN_WHEELS"])}


def third_party_imports(*folders):
    """Each top-level module imported under the folders, with one file that imports it."""
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    found = {}
    for path in files:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                found |= {alias.name.partition(".")[0]: path for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                found[node.module.partition(".")[0]] = path
    return {
        module: str(path.relative_to(ROOT))
        for module, path in found.items()
        if module not in {*sys.stdlib_module_names, *OPTIONAL, "tcu_ros"}
    }


def test_package_xml_has_the_code_s_version():
    assert MANIFEST.findtext("version") == tcu_ros.__version__


def test_each_requirement_has_its_rosdep_key_or_is_listed_as_having_none(required):
    assert python_keys("depend", "exec_depend") == rosdep_keys(required)


def test_each_test_tool_has_its_rosdep_key_or_is_listed_as_having_none(required):
    assert python_keys("test_depend") == rosdep_keys(names(EXTRAS["test"]) - required)


def test_package_xml_names_each_ros_wheel(setup_py):
    assert ros_wheels(setup_py) | WITHOUT_WHEELS <= declared("depend", "exec_depend")


def test_everything_the_product_imports_is_declared(setup_py, required, providers):
    ros = ros_wheels(setup_py) | WITHOUT_WHEELS
    undeclared = {
        module: path
        for module, path in third_party_imports("tcu_ros", "launch").items()
        if module not in ros and not providers.get(module, set()) & required
    }
    assert undeclared.pop("gymnasium").startswith("tcu_ros/envs/")
    assert names(EXTRAS["gym"]) == {"gymnasium"}
    assert undeclared == {}


def test_everything_the_tests_and_benchmarks_import_is_declared(setup_py, required, providers):
    folders = ("test", "benchmarks", "examples")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    ours = {path.stem for path in paths} | {path.parent.name for path in paths}
    known = ours | ros_wheels(setup_py) | WITHOUT_WHEELS | PEERS
    available = required | names(EXTRAS["test"])
    undeclared = {
        module: path
        for module, path in third_party_imports(*folders).items()
        if module not in known and not providers.get(module, set()) & available
    }
    assert undeclared == {}


def test_each_installed_node_is_a_module_with_a_main():
    nodes = re.search(r"set\(NODES ([^)]+)\)", (ROOT / "CMakeLists.txt").read_text())[1].split()
    sources = {node: (ROOT / "tcu_ros" / "nodes" / f"{node}.py").read_text() for node in nodes}
    assert [node for node, source in sources.items() if "\ndef main(" not in source] == []


def test_each_least_version_works_under_the_numpy_that_cvxpy_needs(setup_py):
    """These are the first releases for NumPy 2. An older one installs, and fails to import."""
    first = {"matplotlib": (3, 8, 4), "pandas": (2, 2, 2), "scipy": (1, 13), "shapely": (2, 0, 4)}
    first |= {"numpy": (2,), "transforms3d": (0, 4, 2)}
    pairs = (re.match(r"([\w-]+)>=([\d.]+)", line).groups() for line in setup_py["requirements"]())
    least = {name: tuple(map(int, version.split("."))) for name, version in pairs}
    assert [name for name, version in first.items() if least[name] < version] == []
