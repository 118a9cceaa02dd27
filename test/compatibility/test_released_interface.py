"""A program written against a release still finds all that it used, and little is added."""

import inspect
import re
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest

from compatibility import surface
from compatibility.releases import RELEASES, each_release, part, read
from support.docks import FERRIED, docked
from support.ros_graph import Domain, wait_until
from tcu_ros import moved
from tcu_ros.api import Flight
from tcu_ros.resources import share_dir

MESSAGES = [path for release in RELEASES for path in sorted(release.glob("msg/*.msg"))]


def released_modules(release):
    """Each module, with lines such as `Class.method(self first second= *keyword=)`."""
    text = (release / "interface.txt").read_text()
    return {name: lines for name, *lines in map(str.splitlines, re.split(r"\n(?! )", text.strip()))}


def mismatch(found, released):
    """Why a call that fitted the released parameters may fail now; None if none does."""
    signature = inspect.signature(found)
    positional = [word.rstrip("=") for word in released if word[0] != "*"]
    if list(signature.parameters)[: len(positional)] != positional:
        return f"the parameters are now {signature}"
    try:
        signature.bind(**{word.strip("*="): 0 for word in released})
        signature.bind(**{word.strip("*"): 0 for word in released if word[-1] != "="})
    except TypeError as error:
        return str(error)
    return None


def today(module):
    inner = module.removeprefix("tcu_ros.")
    return f"tcu_ros.{moved.MODULES[inner]}" if inner in moved.MODULES else module


@cache
def built():
    """Objects of the ground station and of the UAV, as a program builds them, by released name."""
    from tcu_ros.ground import dock, ending, ferrying, logbook, roster, strays, trust, whereabouts
    from tcu_ros.ground.summary import Tally
    from tcu_ros.safety import errand, homing, onboard

    flight = Flight(mission := docked(9, **FERRIED))
    scheduler, own = flight.scheduler, roster.Roster(mission)
    route = errand.Errand(mission, mission.starts[0], mission.starts[1:], [-1, -1])
    return {
        "Flight": [flight],
        "Scheduler": [scheduler],
        "Supervisor": [scheduler.supervisor],
        "FusionCentre": [flight.fusion],
        "Roster": [own, scheduler.roster],
        "Dock": [dock.Dock(mission, own), scheduler.dock],
        "Ferrying": [ferrying.Ferrying(mission, own), scheduler.ferrying],
        "Strays": [strays.Strays(mission), scheduler.roster.strays],
        "Stray": [strays.Stray(mission, 0, mission.starts[0], 5e4, 0.0)],
        "Whereabouts": [whereabouts.Whereabouts(mission), scheduler.roster.whereabouts],
        "Trust": [trust.Trust(mission), scheduler.roster.trust],
        "Logbook": [logbook.Logbook(mission)],
        "Tally": [Tally(mission)],
        "Sorties": [ending.Sorties(mission)],
        "Homing": [homing.Homing(mission)],
        "Onboard": [onboard.Onboard(mission, 0), flight.uavs[0].airframe.onboard],
        "Errand": [route],
        "Runner": [errand.Runner(route)],
    }


def problem_of(module, line):
    """Why a line of `interface.txt` no longer holds; None if it does."""
    if today(module) in surface.SOURCE_ONLY:
        return None if re.match(r"\w+", line)[0] in surface.defined(today(module)) else "it is gone"
    imported = import_module(module)
    owner, is_of_an_instance, attribute = line.partition("().")
    try:
        if not is_of_an_instance:
            name, is_callable, parameters = line.removesuffix(")").partition("(")
            found = attrgetter(name)(imported)
            return mismatch(found, parameters.split()) if is_callable else None
        kind = getattr(imported, owner)
        if any(isinstance(each, kind) for each in built().get(owner, ())):
            for each in built()[owner]:
                getattr(each, attribute)
        elif attribute not in surface.instance_attributes(kind):
            getattr(kind, attribute)
    except AttributeError:
        return "it is gone"
    return None


@each_release("interface.txt")
def test_every_released_name_is_there_and_takes_its_arguments(release):
    problems, modules = {}, released_modules(release)
    for module, lines in modules.items():
        assert today(module) in surface.SOURCE_ONLY or import_module(module)
        problems |= {f"{module}.{line}": problem_of(module, line) for line in map(str.strip, lines)}
    assert len(modules) > 150
    assert {line: problem for line, problem in problems.items() if problem} == {}


def identity(name, value):
    """Equal numbers and strings may be one object by chance, so theirs includes the name."""
    is_shared = value is None or isinstance(value, int | float | str | bytes | tuple)
    return id(value), is_shared and name


def released_objects():
    """Today's modules, and the identities of today's objects, that a release could import."""
    modules, objects = set(), set()
    for module, lines in (item for each in RELEASES for item in released_modules(each).items()):
        modules.add(today(module))
        lost = moved.NAMES.get(today(module).removeprefix("tcu_ros."), {})
        for name in {re.match(r" *(\w+)", line)[1] for line in lines}:
            if today(module) in surface.SOURCE_ONLY:
                objects.add((today(module), name))
                continue
            with suppress(ImportError, AttributeError):  # The test above names these.
                value = getattr(import_module(module), name)
                objects.add(identity(lost.get(name, "").partition(":")[2] or name, value))
    return modules, objects


def test_whatever_is_new_is_private_or_documented():
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
    code = " ".join(re.findall(r"```.*?```|`[^`]*`", manual, re.DOTALL))
    documented, (modules, objects) = set(re.findall(r"\w+", code)), released_objects()
    new = []
    for module in filter(surface.is_public, surface.sources()):
        names = surface.defined(module)
        if module in surface.SOURCE_ONLY:
            unreleased = [name for name in names if (module, name) not in objects]
        else:
            values = vars(import_module(module))
            unreleased = [name for name in names if identity(name, values[name]) not in objects]
        new += [f"{module}.{name}" for name in unreleased if name not in documented]
        is_folder = surface.sources()[module].name == "__init__.py"
        if not (names or is_folder or module in modules or module in code):
            new.append(module)
    assert new == [], "start its name or its module's with _, or name it in docs/api.md"


@each_release("commands.json")
def test_every_verb_flag_launch_argument_and_parameter_is_there(release):
    then = read(release / "commands.json")
    assert part(surface.commands(), then) == then


@each_release("graph.json")
def test_a_running_graph_has_every_topic_and_service(release):
    then = read(release / "graph.json")
    with Domain() as domain:
        outside = domain.outsider()
        domain.graph(surface.GRAPH)
        with suppress(AssertionError):  # The comparison below says what is missing.
            wait_until(lambda: part(surface.endpoints(outside.node), then) == then, poll_s=0.3)
        assert part(surface.endpoints(outside.node), then) == then


def test_an_old_path_gives_the_very_module_of_the_new_one():
    program = """
import pickle
import tcu_ros.planning.scheduler
from tcu_ros.planning import messages as old
from tcu_ros import ground, messages
assert old is messages and old.__name__ == old.__spec__.name == "tcu_ros.messages"
assert tcu_ros.planning.scheduler is ground.scheduler
assert pickle.loads(b"ctcu_ros.planning.messages\\nEnergy\\n.") is messages.Energy
"""
    assert (
        subprocess.run([sys.executable, "-W", "error", "-c", program], check=False).returncode == 0
    )


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError, match="nothing"):
        from tcu_ros.report.recording import nothing  # noqa: F401


def test_no_file_hides_behind_the_table_and_no_source_needs_it():
    package = Path(moved.__file__).parent
    assert [
        old for old in moved.MODULES if (package / f"{old.replace('.', '/')}.py").exists()
    ] == []
    old_path = re.compile(rf"tcu_ros\.({'|'.join(map(re.escape, moved.MODULES))})\b")
    assert [path for path in package.rglob("*.py") if old_path.search(path.read_text())] == []


@pytest.mark.parametrize("path", MESSAGES, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_a_message_only_gains_fields_and_at_its_end(path):
    def declared(text, constants):
        lines = (" ".join(line.partition("#")[0].split()) for line in text.splitlines())
        return [line for line in lines if line and bool(re.search(r"\w=", line)) == constants]

    then, now = path.read_text(), (share_dir() / "msg" / path.name).read_text()
    fields = declared(then, constants=False)
    assert declared(now, constants=False)[: len(fields)] == fields
    assert set(declared(then, constants=True)) <= set(declared(now, constants=True))
