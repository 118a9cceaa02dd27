"""TCU-SCA the plain way, as a yardstick for the benchmarks."""

from __future__ import annotations

from tcu_ros.planning.sca.planner import TcuSca
from tcu_ros.planning.sca.program import Rebuilt
from tcu_ros.planning.sca.relaxed import Iterate


class PlainSca(TcuSca):
    """The same model and tolerances, rebuilt with constants for each of J × I_max solves."""

    program = Rebuilt

    def _settled(self, run: list[Iterate]) -> bool:
        return False
