"""A street 60 m by 12 m with a van parked on its right, and a route down its middle."""

import importlib
import itertools
import math
import os

import numpy as np
import pytest

from client import grid, path

# Tests must pass on a loaded machine.
UNHURRIED = {"optimizer__deadline": ".inf", "search__deadline": ".inf"}
PARKED = (28.0, 0.0, 34.0, 5.4)


def street():
    cells = np.zeros((60, 300))
    x0, y0, x1, y1 = (round(metres / 0.2) for metres in PARKED)
    cells[y0:y1, x0:x1] = 100
    return grid(cells, 0.2)


def route(frame="map", shift=0.0):
    return path([(x - shift, 6.0, 0.0) for x in range(4, 53)], frame)


def seconds(time):
    return time.sec + time.nanosec / 1e9


def place(point):
    pose = point.pose
    return pose.position.x, pose.position.y, 2 * math.atan2(pose.orientation.z, pose.orientation.w)


def optional(module):
    """Skips the test where the messages are not installed, unless they are required."""
    is_required = "IPF_REQUIRE_AUTOWARE" in os.environ
    return importlib.import_module(module) if is_required else pytest.importorskip(module)


def changes(statuses):
    """The first status of each run in one state."""
    return [next(run) for _, run in itertools.groupby(statuses, key=lambda status: status.state)]
