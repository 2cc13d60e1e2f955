"""Verified B-spline trajectories for car-like vehicles.

`plan` and `sim` do what the commands `ipf plan` and `ipf sim` do. Units are SI, and a pose is that
of the middle of the rear axle.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypeAlias

from . import _native
from ._map import split_map
from ._native import __version__
from ._result import Drive, Plan, Result

__all__ = ["Drive", "Plan", "Result", "__version__", "plan", "sim"]

File: TypeAlias = str | PathLike[str]


def plan(
    scenario: File | Mapping[str, Any],
    *,
    config: File | Sequence[File] = (),
    settings: Mapping[str, Any] | None = None,
    dt: float = 0.05,
) -> Plan:
    """Plans one trajectory. A refusal is a result, and bad input raises `ValueError`.

    Args:
        scenario: A scenario's file, or a dict with its keys. Any list may be a NumPy array, and
            `map` may be a dict of `cells`, `resolution` and `origin`.
        config: Parameter files of the node. The scenario's own settings win over them.
        settings: Settings that win over everything, such as `{"limits.max_speed": 2}`.
        dt: Seconds between the samples in the result's arrays.
    """
    return Plan(_native.plan(_given(scenario, config, settings, dt)))


def sim(
    scenario: File | Mapping[str, Any],
    *,
    config: File | Sequence[File] = (),
    settings: Mapping[str, Any] | None = None,
    dt: float = 0.05,
    follower: Literal["mpc", "time", "position"] = "mpc",
    lidar: float | None = None,
    shift_time: float | None = None,
    seed: int = 0,
    time_limit: float = 1800.0,
) -> Drive:
    """Drives a simulated car through a scenario. The first four arguments are those of `plan`.

    Args:
        follower: What follows the trajectory.
        lidar: The range in m of a lidar, which takes the place of a perfect tracker.
        shift_time: Seconds at rest that the gearbox needs to shift.
        seed: Chooses the noise.
        time_limit: Simulated seconds for each lap, after which the drive is given up.
    """
    given = _given(scenario, config, settings, dt)
    return Drive(_native.sim(given, follower, lidar, shift_time, seed, time_limit))


def _given(
    scenario: File | Mapping[str, Any],
    config: File | Sequence[File],
    settings: Mapping[str, Any] | None,
    dt: float,
) -> _native._Given:
    files = [config] if isinstance(config, str | PathLike) else list(config)
    flags = dict(settings or {})
    if isinstance(scenario, Mapping):
        return *split_map(scenario), files, flags, float(dt)
    return scenario, None, files, flags, float(dt)
