"""One SITL process, behind a relay that can cut its link."""

from __future__ import annotations

import ctypes
import math
import os
import signal
import subprocess
import tempfile
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from pymavlink.dialects.v20 import common as mav

from tcu_ros.bridges.mavlink.transport import Transport, Udp
from tcu_ros.bridges.sitl.console import Console
from tcu_ros.bridges.sitl.programs import PROGRAMS, Order, free_port
from tcu_ros.bridges.stand_in._radio import Radio
from tcu_ros.bridges.stand_in.body import Body
from tcu_ros.errors import InputError, MissionError
from tcu_ros.model.energy import propulsion_power
from tcu_ros.scenario.mission import Mission

_BOOT_S = 90.0
_ANSWER_S = 10.0  # for a parameter, once it has booted
_MISPLACED_M = 2.0
_LOG_LINES = 5
_PRCTL, _PR_SET_PDEATHSIG = getattr(ctypes.CDLL(None), "prctl", None), 1


def _die_with_parent() -> None:
    """Firmware that outlived a killed `tcu stand-in` would run for ever. Linux only."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if _PRCTL is not None:
        _PRCTL(_PR_SET_PDEATHSIG, signal.SIGKILL)


class Sitl:
    """It has the members of `StandIn` that a rehearsal uses. Its `body` is the truth."""

    def __init__(
        self,
        mission: Mission,
        uav: int,
        transport: Transport,
        binary: Path,
        parameters: Mapping[str, float],
    ) -> None:
        scenario = mission.scenario
        entry = scenario.swarm.autopilots[uav]
        self.body, self.linked = Body(mission, uav), True
        self.commands: Counter[int] = Counter()
        self._name, self.radio = f"uav{uav}: {binary}", Radio(transport)
        self._parser = mav.MAVLink(None)
        self._parser.robust_parsing = True
        self._booted_s = _BOOT_S * entry.speedup
        self._turnaround_s = scenario.dock.turnaround_s if scenario.dock.pads else math.inf
        self._swap_s = self._answered_s = math.inf
        self.lacks: set[str] = set()
        """Those of `parameters` that the firmware has turned out not to have."""
        with ExitStack() as stack:
            stack.callback(transport.close)
            if not (binary.is_file() and os.access(binary, os.X_OK)):
                raise InputError(f"--{entry.kind} {binary}: not a program")
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tcu_sitl_")))
            link_port = free_port()
            self._firmware = Udp(("127.0.0.1", link_port), listen=True)
            stack.callback(self._firmware.close)
            ports = free_port(), free_port()
            self.rules = Console(entry.kind, self.body, entry.system_id, ports)
            stack.callback(self.rules.close)
            self.rules.unconfirmed = set(parameters)
            hover_w = float(propulsion_power(scenario.propulsion, 0.0))
            order = Order(
                binary.resolve(), folder, self.body.place(), entry.system_id, entry.speedup,
                scenario.swarm.battery_j, hover_w, link_port, *ports, parameters,
            )  # fmt: skip
            arguments, environment = PROGRAMS[entry.kind](order)
            inherited = {k: v for k, v in os.environ.items() if not k.startswith("PX4_")}
            self._log = folder / "output.txt"
            with self._log.open("wb") as log:
                self._process = subprocess.Popen(
                    arguments, env=inherited | environment, cwd=folder, stdin=subprocess.DEVNULL,
                    stdout=log, stderr=subprocess.STDOUT, start_new_session=True,
                    preexec_fn=_die_with_parent,  # noqa: PLW1509 (it takes no lock)
                )  # fmt: skip
            stack.callback(self._stop)
            self._stack = stack.pop_all()

    def tick(self, now_s: float) -> None:
        """Pass on what has arrived. The firmware keeps its own time."""
        while data := self._firmware.read(now_s):
            self._firmware.trust_sender()
            if self.linked:
                self.radio.write(data)
        while data := self.radio.read(now_s):
            self.radio.trust_sender()
            if self.linked:
                self._firmware.write(data)
                heard = self._parser.parse_buffer(data) or ()
                self.commands.update(m.command for m in heard if m.get_type() == "COMMAND_LONG")
        had_truth = self.rules.has_truth
        self.rules.tick(now_s)
        self._check(now_s, had_truth=had_truth)
        if self.rules.has_truth and not had_truth:
            self._answered_s = now_s + _ANSWER_S
        if now_s > self._answered_s:
            self.lacks, self.rules.unconfirmed = self.lacks | self.rules.unconfirmed, set()
        if self.body.airborne:
            self._swap_s = now_s + self._turnaround_s
        elif now_s > self._swap_s:
            self._swap_s = math.inf
            self.rules.swap_battery()

    def close(self) -> None:
        self._stack.close()

    def _check(self, now_s: float, *, had_truth: bool) -> None:
        trouble, off_m = "", float(abs(self.body.position_m - self.body.origin_m)[:2].max())
        if (code := self._process.poll()) is not None:
            trouble = f"ended with code {code}"
        elif not self.rules.has_truth and now_s > self._booted_s:
            trouble = "has sent no simulated position; check that it is this firmware's SITL"
        elif not had_truth and off_m > _MISPLACED_M:
            trouble = f"has started {off_m:,.0f} m from where it was told to"
        if trouble:
            last = self._log.read_text(errors="replace").splitlines()[-_LOG_LINES:]
            raise MissionError("\n  ".join([f"{self._name} {trouble}", *last]))

    def _stop(self) -> None:
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(self._process.pid, signal.SIGINT)
            self._process.wait(3)
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
