"""What a plan or a drive gives. Each part is made when it is first asked for."""

from __future__ import annotations

import json
import warnings
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._native import Finished

Column: TypeAlias = NDArray[np.float64]


class Result:
    """How a run ended, and the motion as arrays of one length."""

    def __init__(self, finished: Finished) -> None:
        self._finished = finished
        for warning in finished.warnings():
            warnings.warn(warning, stacklevel=3)

    @cached_property
    def report(self) -> dict[str, Any]:
        """All that the command prints with `--json`."""
        report: dict[str, Any] = json.loads(self._finished.report())
        return report

    @property
    def status(self) -> str:
        """`ok` for a trajectory, `arrived` for a drive, or else the name of what went wrong."""
        return str(self.report["status"])

    @property
    def detail(self) -> str | None:
        """What went wrong in words, if anything did."""
        return self.report.get("detail")

    @property
    def ok(self) -> bool:
        """Whether there is a trajectory, or the car arrived."""
        return self.detail is None

    @cached_property
    def columns(self) -> dict[str, Column]:
        """The table that `--out` writes, by column. A refused plan has no rows."""
        return self._finished.columns()

    @property
    def t(self) -> Column:
        """s from the start."""
        return self.columns["t"]

    @property
    def x(self) -> Column:
        """m, of the middle of the rear axle."""
        return self.columns["x"]

    @property
    def y(self) -> Column:
        """m, of the middle of the rear axle."""
        return self.columns["y"]

    @property
    def yaw(self) -> Column:
        """rad, anticlockwise from the x axis."""
        return self.columns["yaw"]

    @property
    def speed(self) -> Column:
        """m/s, negative in reverse."""
        return self.columns["speed"]

    @property
    def acceleration(self) -> Column:
        """m/s², the rate at which `speed` changes."""
        return self.columns["acceleration"]

    @property
    def curvature(self) -> Column:
        """1/m, positive with the wheels to the left."""
        return self.columns["curvature"]

    def svg(self) -> str:
        """The picture that `--plot` draws."""
        return self._finished.svg()

    def _repr_svg_(self) -> str:
        return self.svg()

    def __repr__(self) -> str:
        words = self.detail or f"{self.report['duration_s']:.1f} s"
        return f"<ipf.{type(self).__name__} {self.status}: {words}>"


class Plan(Result):
    """A trajectory, or the reason why there is none."""

    @property
    def timing_ms(self) -> dict[str, float]:
        """The wall time of each stage, and the `total`."""
        return dict(self.report["timing_ms"])


class Drive(Result):
    """What the simulated car did."""

    @property
    def measures(self) -> dict[str, Any]:
        """The figures by which `ipf compare` judges a drive."""
        return dict(self.report["measures"])
