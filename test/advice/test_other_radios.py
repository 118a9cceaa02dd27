"""What the advice says of its option under a better or a worse radio."""

from types import SimpleNamespace

import numpy as np
import pytest

from tcu_ros.advice._advise import OtherRadio
from tcu_ros.advice._option import Brief, Option, Outcome
from tcu_ros.advice._report import radios


@pytest.mark.parametrize(
    ("worst", "unheard", "verdict"),
    [
        (0.4, (), "still meets the target"),
        (0.495, (), "has less than 5% to spare, with 0.495 on its worst day"),
        (0.6, (), "misses the target, with 0.6 on its worst day"),
        (0.4, ("well",), "loses 1 sensor"),
    ],
)
def test_only_a_figure_beyond_the_target_is_called_a_miss(worst, unheard, verdict):
    brief, days = Brief("rms", 0.5), {"rms": np.array([worst])}
    chosen = Outcome(Option(uavs=1, pads=1), brief, days, unheard, 10, 1, np.zeros((0, 2)))
    advice = SimpleNamespace(brief=brief, other_radios=[OtherRadio(-10, chosen, None)])
    (said,) = radios(advice)
    assert said.startswith(f"If the radio is 10 dB better, this option {verdict}, and ")
