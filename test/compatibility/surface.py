"""What the imported tcu_ros offers, as text and plain data. `pin.py` stores it for a release.

A line of `interface.txt` is a module, or under it one of these:

    NAME                                a constant, a class attribute or a property
    Class.method(self first second= *keyword=)
    Class().attribute                   a field, or an attribute that the constructor sets
"""

import argparse
import ast
import inspect
import json
import pkgutil
from enum import Enum
from functools import cache
from importlib import import_module
from pathlib import Path

from pydantic import BaseModel

import tcu_ros

PACKAGE = Path(tcu_ros.__file__).parent
SOURCE_ONLY = "tcu_ros.launching.description", "tcu_ros.ros.mavros_services"
"""They import `launch` and `mavros_msgs`, which have no wheels, so only their names are read."""
GRAPH = {"uavs": 2, "planner": "aoi-only", "swarm.autopilots": "{1: {kind: ros}}"}
"""The launch arguments of a graph with an emulator and a bridge."""


def is_public(dotted):
    return not any(part.startswith("_") for part in dotted.split("."))


@cache
def sources():
    """The file of each module."""
    paths = {path.relative_to(PACKAGE.parent): path for path in sorted(PACKAGE.rglob("*.py"))}
    return {
        ".".join(relative.with_suffix("").parts).removesuffix(".__init__"): path
        for relative, path in paths.items()
    }


@cache
def _statements(module):
    return ast.parse(sources()[module].read_text(encoding="utf-8")).body


def _bound(statement):
    if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        yield statement.name
    elif isinstance(statement, ast.Assign | ast.AnnAssign):
        for target in getattr(statement, "targets", None) or [statement.target]:
            names = (node for node in ast.walk(target) if isinstance(node, ast.Name))
            yield from (name.id for name in names if isinstance(name.ctx, ast.Store))
    elif isinstance(statement, ast.If | ast.Try) and "TYPE_CHECKING" not in ast.unparse(statement):
        for inner in ast.iter_child_nodes(statement):
            yield from _bound(inner)


def defined(module):
    """The public names that a module's own source defines."""
    names = (name for statement in _statements(module) for name in _bound(statement))
    return list(dict.fromkeys(filter(is_public, names)))


def _own_classes(kind):
    return [each for each in kind.__mro__ if each.__module__ in sources()]


@cache
def instance_attributes(kind):
    """The public fields of a class, and what its methods assign to `self`."""
    names = list(getattr(kind, "model_fields", ()))
    for each in _own_classes(kind):
        names += inspect.get_annotations(each)
        body = [s for s in _statements(each.__module__) if getattr(s, "name", "") == each.__name__]
        names += [
            node.attr
            for statement in body
            for node in ast.walk(statement)
            if isinstance(node, ast.Attribute)
            and isinstance(node.ctx, ast.Store)
            and getattr(node.value, "id", "") == "self"
        ]
    return list(dict.fromkeys(filter(is_public, names)))


def _line(name, value):
    is_class = inspect.isclass(value) and not issubclass(value, Enum | BaseModel)
    if not (is_class or (inspect.isroutine(value) and callable(value))):
        return name
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # It inherits a built-in constructor.
        return name
    words = [
        "*" * (each.kind is each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in parameters
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    ]
    return f"{name}({' '.join(words)})"


def _members(name, kind):
    names = [member for each in _own_classes(kind) for member in vars(each)]
    for member in dict.fromkeys(names):
        is_offered = is_public(member) or member in _PROTOCOLS
        if (
            is_offered
            and member not in instance_attributes(kind)
            and not hasattr(BaseModel, member)
        ):
            yield _line(f"{name}.{member}", getattr(kind, member))
    yield from (f"{name}().{member}" for member in instance_attributes(kind))


_PROTOCOLS = "__call__", "__contains__", "__enter__", "__getitem__", "__len__"


def interface():
    """The lines of `interface.txt`."""
    for module in filter(is_public, sources()):
        yield module
        if module in SOURCE_ONLY:
            yield from (f"  {name}" for name in defined(module))
            continue
        imported = import_module(module)
        for name in dict.fromkeys([*defined(module), *getattr(imported, "__all__", ())]):
            value = getattr(imported, name)
            yield f"  {_line(name, value)}"
            if inspect.isclass(value) and value.__module__ == module:
                yield from (f"  {line}" for line in _members(name, value))


def _flags(verb):
    parser = argparse.ArgumentParser()
    import_module(f"tcu_ros.cli.{verb.replace('-', '_')}").add_arguments(parser)
    positional = [action for action in parser._actions if not action.option_strings]
    return {
        name: {
            "nargs": action.nargs,
            "required": action.required,
            "default": json.loads(json.dumps(action.default, default=str)),
            "choices": dict.fromkeys(map(str, action.choices or ()), True),
        }
        for action in parser._actions
        for name in action.option_strings or [f"positional {positional.index(action)}"]
    }


def commands():
    """What a user can type. Each list is a dict, so that a later release may only add keys."""
    from tcu_ros.cli.main import VERBS
    from tcu_ros.launching.argument_table import ARGUMENTS
    from tcu_ros.planning.registry import planner_names
    from tcu_ros.resources import share_dir

    def files(pattern):
        return {path.name: True for path in sorted(share_dir().glob(pattern))}

    def parameters(node):
        kinds = vars(import_module(f"tcu_ros.nodes.{node}")).values()
        own = [k for k in kinds if inspect.isclass(k) and k.__module__ == f"tcu_ros.nodes.{node}"]
        return {name: True for kind in own for name in getattr(kind, "PARAMETERS", ())}

    nodes = [each.name for each in pkgutil.iter_modules([str(PACKAGE / "nodes")])]
    return {
        "verbs": {verb: _flags(verb) for verb in VERBS},
        "launch arguments": {
            name: {"default": each.default, "key": each.key} for name, each in ARGUMENTS.items()
        },
        "launch files": files("launch/*.launch.py"),
        "scenarios": files("config/*.yaml"),
        "planners": dict.fromkeys(planner_names(), True),
        "node parameters": {node: parameters(node) for node in filter(is_public, nodes)},
    }


def endpoints(node):
    """The topics and services that the other nodes of a running graph have shown to this one."""
    found = {"topics": {}, "services": {}}
    for topic, _ in sorted(node.get_topic_names_and_types()):
        for each in node.get_publishers_info_by_topic(topic):
            if each.node_name != node.get_name() and not topic.startswith("/greeting"):
                qos = each.qos_profile
                found["topics"][topic] = [
                    each.topic_type,
                    qos.reliability.name,
                    qos.durability.name,
                ]
    for service, kinds in sorted(node.get_service_names_and_types()):
        if not kinds[0].startswith(("rcl_interfaces/", "type_description_interfaces/")):
            found["services"][service] = kinds[0]
    return found
