"""Where released modules and names are now. An import by the old path gets the same object.

When you move or rename something that has been released, add a row here. The paths are relative
to the package. This file imports only the standard library, since every import passes through it.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

MODULES = {
    "bridges.words": "bridges.status_text",
    "ground.demand": "fleet.demand",
    "ground.dock": "fleet.dock",
    "ground.dock_checks": "checks.dock",
    "ground.errands": "fleet.ferry_routes",
    "ground.estimates": "checks.estimates",
    "ground.ferrying": "fleet.ferrying",
    "ground.findings": "checks.findings",
    "ground.fusion": "fusion.centre",
    "ground.land_checks": "checks.land",
    "ground.plain_tours": "fleet.plain_tours",
    "ground.preflight": "checks.preflight",
    "ground.reach": "checks.reach",
    "ground.roster": "compat._roster",
    "ground.strays": "compat.strays",
    "ground.trust": "fleet.trust",
    "ground.whereabouts": "compat.whereabouts",
    "model.air": "model.radio.paper_air",
    "model.uplink": "model.radio.paper_uplink",
    "nodes.arguments": "launching.arguments",
    "nodes.bridge_mavros": "ros.mavros_topics",
    "nodes.convert": "ros.convert",
    "nodes.description": "launching.description",
    "nodes.environment": "ros.environment",
    "nodes.exits": "ros.exits",
    "nodes.graph": "launching.graph",
    "nodes.hosted": "ros.emulated_uavs",
    "nodes.inbox": "ros.inbox",
    "nodes.keeper": "launching.restart_policy",
    "nodes.launcher": "launching.launcher",
    "nodes.member": "ros.mission_node",
    "nodes.observer": "ros.observer_node",
    "nodes.orders": "ros.orders",
    "nodes.pace": "ros.pace",
    "nodes.reports": "ros.reports",
    "nodes.roll_call": "ros.roll_call",
    "nodes.shell": "ros.base_node",
    "nodes.topics": "ros.topics",
    "planning.airspace": "safety.airspace",
    "planning.certifier": "safety.certifier",
    "planning.fast.powers": "access._power_control",
    "planning.fast.search": "access._link_search",
    "planning.homing": "safety.homing",
    "planning.links": "access._band_links",
    "planning.messages": "messages",
    "planning.motion": "safety.motion",
    "planning.outlook": "checks.estimates",
    "planning.patrol.berths": "planning.patrol._assignments",
    "planning.patrol.crews": "planning.patrol._teams",
    "planning.patrol.silences": "planning.patrol._backoff",
    "planning.preflight": "checks.preflight",
    "planning.recovery": "safety.recovery",
    "planning.roster": "compat._roster",
    "ros.order_desk": "compat.order_desk",
    "planning.scheduler": "ground.scheduler",
    "planning.supervisor": "ground.supervisor",
    "planning.topology": "safety.topology",
    "report.cdr": "report.recording.cdr",
    "report.document": "report.page.document",
    "report.flight_recorder": "report.recording.flight_recorder",
    "report.frames": "report.page.frames",
    "report.live": "report.page.live",
    "report.playback": "report.recording.playback",
    "report.replay": "report.page.replay",
    "report.server": "report.page.server",
    "safety.bookings": "access._air_time",
    "safety.budgets": "access.budgets",
    "safety.channel": "access.channel",
    "safety.errand": "guidance.route",
    "safety.links": "access._band_links",
    "safety.packets": "access.packets",
    "safety.steering": "guidance.steering",
    "scenario.file_options": "files.options",
    "scenario.files.cells": "files.cells",
    "scenario.files.dates": "files.dates",
    "scenario.files.delimited": "files.delimited",
    "scenario.files.fits": "files.fits",
    "scenario.files.geodata": "files.geodata",
    "scenario.files.geojson": "files.geodata",
    "scenario.files.grouping": "files.grouping",
    "scenario.files.header": "files.header",
    "scenario.files.log": "files.log",
    "scenario.files.numbers": "files.numbers",
    "scenario.files.positions": "files.positions",
    "scenario.files.problems": "files.problems",
    "scenario.files.records": "files.records",
    "scenario.files.roles": "files.roles",
    "scenario.files.site_columns": "files.site_columns",
    "scenario.files.sites": "files.sites",
    "scenario.files.table": "files.table",
    "scenario.files.text": "files.text",
    "scenario.files.time_column": "files.time_column",
    "scenario.files.times": "files.times",
    "scenario.files.workbook": "files.workbook",
    "scenario.files.yaml_file": "files.yaml_file",
    "scenario.ground.geotiff": "files.maps.geotiff",
    "scenario.ground.grid": "files.maps.grid",
    "scenario.ground.landscape": "scenario.landscape",
    "scenario.ground.plain_grids": "files.maps.plain_grids",
    "scenario.ground.relief": "files.maps.relief",
    "scenario.ground.zone_files": "files.maps.zone_files",
    "sim.drift": "safety.drift",
    "sim.fusion": "fusion.centre",
    "sim.onboard": "safety.onboard",
    "sim.summary": "ground.summary",
    "sim.terminal": "report.terminal",
}

NAMES: dict[str, dict[str, str]] = {
    "access._air_time": {"Bookings": "access._air_time:AirTimeAllocation"},
    "access._band_links": {"check_links": "access._kinds"},
    "bridges.bridge": {
        **dict.fromkeys(("HEARTBEAT_TIMEOUT_S", "BRAKING_S", "STALL_S"), "bridges.contact"),
        "RELEASE_S": "bridges.ending",
    },
    "bridges.mavlink.adapter": dict.fromkeys(
        ("MULTIROTORS", "UNKNOWN_16"), "bridges.mavlink.telemetry"
    ),
    "bridges.stand_in.rules": {
        "Px4": "bridges.stand_in.px4",
        "ArduPilot": "bridges.stand_in.ardupilot",
        "RULES": "bridges.stand_in.fleet",
    },
    "ground.scheduler": {"is_last": "ground.ending"},
    "launching.arguments": dict.fromkeys(("Argument", "sets_key"), "launching.argument_table"),
    "launching.restart_policy": {"Keeper": "launching.restart_policy:RestartPolicy"},
    "planning.patrol._assignments": {
        "Berth": "planning.patrol._assignments:Assignment",
        "Berthing": "planning.patrol._assignments:Assigner",
    },
    "planning.patrol._backoff": {"Silences": "planning.patrol._backoff:RetryBackoff"},
    "planning.priority": {"payload_bits": "access.budgets"},
    "report.recording": dict.fromkeys(
        ("METADATA", "RECORDING_VERSION", "Recording"), "report.recording.writer"
    ),
    "ros.base_node": {"Shell": "ros.base_node:BaseNode"},
    "ros.emulated_uavs": {"HostedRadio": "ros.emulated_uavs:EmulatedRadio"},
    "ros.mission_node": {"Member": "ros.mission_node:MissionNode"},
    "ros.observer_node": {"Observer": "ros.observer_node:ObserverNode"},
    "files.fits": {"fit_log": "scenario.fitting"},
}
"""By today's module: the names that it has lost, each with its `module` or `module:new_name`."""

_MEMBERS = {
    "planning.patrol._assignments": [("Assigner", "berths", "assign")],
    "planning.patrol._backoff": [("RetryBackoff", "is_hopeless", "is_backed_off")],
    "planning.patrol.forecast": [
        ("Forecast", "perches", "loiter_points"),
        ("Forecast", "company", "in_range"),
    ],
}
"""By today's module: a class, and the old and the new name of a method or an attribute of it."""

_LOST_MEMBERS = {
    "fleet.dock": ("Dock", "restore", "turnaround_s"),
    "fleet.ferrying": ("Ferrying", "restore", "with_routes", "near_ages", "follow"),
    "ground.scheduler": ("Scheduler", "roster"),
}
"""By today's module: a class, and the members that only its namesake in `compat._roster` has."""

_EMPTIED = ("scenario.files", "scenario.ground")
"""The packages whose modules have all moved."""

_CHANGED = {*NAMES, *_MEMBERS, *_LOST_MEMBERS}
_PACKAGE = "tcu_ros."


class _Alias(Loader):
    def exec_module(self, module: ModuleType) -> None:
        """The import system hands on whatever stands in `sys.modules` afterwards."""
        today = MODULES[module.__name__.removeprefix(_PACKAGE)]
        sys.modules[module.__name__] = import_module(_PACKAGE + today)


class _WithLostNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        lost = NAMES.get(inner := self.name.removeprefix(_PACKAGE), {})

        def find(name: str) -> Any:
            if name not in lost:
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            place, _, renamed = lost[name].partition(":")
            return getattr(import_module(_PACKAGE + place), renamed or name)

        vars(module)["__getattr__"] = find
        super().exec_module(module)
        for owner, old, new in _MEMBERS.get(inner, ()):
            kind = getattr(module, owner)
            setattr(kind, old, getattr(kind, new, None) or _forwarded(new))
        owner, *names = _LOST_MEMBERS.get(inner, ("",))
        for name in names:
            setattr(getattr(module, owner), name, _FromCompat(owner, name))


class _FromCompat:
    """A member that is imported only when a program uses it."""

    def __init__(self, owner: str, name: str) -> None:
        self._owner, self._name = owner, name

    def __get__(self, instance: object, kind: type) -> Any:
        members = vars(getattr(import_module(_PACKAGE + "compat._roster"), self._owner))
        return members[self._name].__get__(instance, kind)


def _forwarded(name: str) -> property:
    return property(lambda own: getattr(own, name), lambda own, to: setattr(own, name, to))


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(_PACKAGE):
            return None
        if (inner := name.removeprefix(_PACKAGE)) in MODULES:
            return ModuleSpec(name, _Alias())
        if inner in _EMPTIED:
            return ModuleSpec(name, None, is_package=True)
        spec = PathFinder.find_spec(name, path) if inner in _CHANGED else None
        if spec is not None and spec.origin is not None:
            spec.loader = _WithLostNames(name, spec.origin)
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder())
