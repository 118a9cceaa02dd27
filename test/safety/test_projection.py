"""The projection onto the limits is the one that a conic solver finds."""

import cvxpy as cp
import numpy as np
import pytest

from tcu_ros.safety._projection import projected

SPEED_MPS = 12.0


def drawn(rng):
    """Some rows are all but parallel, and some leave no room, as over a slope."""
    normals = rng.normal(size=(rng.integers(1, 12), 3))
    normals[1::3] = rng.choice([-1, 1]) * normals[0] + rng.normal(size=normals[1::3].shape) * 0.02
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    bounds = rng.uniform(0, 10, len(normals)) * (rng.random(len(normals)) < 0.7)
    return rng.normal(size=3) * rng.choice([3, 10, 40]), normals, bounds


def ours(wanted, normals, bounds):
    rows = list(zip(normals.tolist(), bounds.tolist(), strict=True))
    return np.array(projected(wanted.tolist(), rows, SPEED_MPS))


def test_it_is_the_nearest_velocity_that_keeps_every_limit():
    rng, velocity = np.random.default_rng(0), cp.Variable(3)
    for _ in range(150):
        wanted, normals, bounds = case = drawn(rng)
        limits = [normals @ velocity <= bounds, cp.norm(velocity) <= SPEED_MPS]
        least = cp.Problem(cp.Minimize(cp.norm(velocity - wanted)), limits).solve("CLARABEL")
        assert np.linalg.norm(ours(*case) - wanted) == pytest.approx(least, abs=1e-4)


def test_it_keeps_the_limits_and_leaves_its_own_result_alone():
    rng = np.random.default_rng(1)
    for _ in range(2000):
        _, normals, bounds = case = drawn(rng)
        velocity = ours(*case)
        assert (normals @ velocity <= bounds + 1e-9).all()
        assert np.linalg.norm(velocity) <= SPEED_MPS + 1e-9
        assert ours(velocity, normals, bounds) == pytest.approx(velocity, abs=1e-8)
