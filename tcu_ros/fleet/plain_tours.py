"""Quick tours of points on the map, for estimates and ferries' routes. `patrol` searches harder."""

from __future__ import annotations

import numpy as np

from tcu_ros.model.arrays import Array


def nearest_first(start: complex, points: Array) -> list[int]:
    """The order that always goes on to the nearest point that is left."""
    left, order, here = list(range(len(points))), list[int](), start
    while left:
        order.append(left.pop(int(np.abs(points[left] - here).argmin())))
        here = points[order[-1]]
    return order


def to_the_fc(start: complex, points: Array) -> list[int]:
    """The order of a short way through them all to the FC: the nearest first, with no crossing."""
    order = nearest_first(start, points)
    way, is_shorter = [start, *points[order].tolist(), 0j], True
    while is_shorter:
        is_shorter = False
        for i in range(1, len(order)):
            for j in range(i + 1, len(order) + 1):
                a, b, c, d = way[i - 1], way[i], way[j], way[j + 1]
                if abs(a - c) + abs(b - d) < abs(a - b) + abs(c - d) - 1e-6:
                    way[i : j + 1], order[i - 1 : j] = way[j : i - 1 : -1], order[i - 1 : j][::-1]
                    is_shorter = True
    return order
