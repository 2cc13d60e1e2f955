"""A map that is given as an array."""

from pathlib import Path
from typing import Any

import numpy as np
import pytest

import ipf

ENDS = {"start": {"x": 0, "y": 0, "yaw": 0}, "goal": {"x": 36, "y": 0, "yaw": 0}}


def wall() -> np.ndarray:
    """A wall from x = 18 to 19 m, with a gap above y = 3 m."""
    cells = np.zeros((200, 501), dtype=bool)
    cells[:130, 230:240] = True
    return cells


def on(cells: Any, **place: Any) -> dict[str, Any]:
    return ENDS | {"map": {"cells": cells, "resolution": 0.1, "origin": [-5, -10, 0]} | place}


@pytest.mark.parametrize(
    "cells",
    [
        wall(),
        wall() * 100,
        (wall() * 100).astype(np.uint8),
        (wall() * 100).astype(">i2"),
        np.where(wall(), -1, 30).astype(np.int8),
        np.asfortranarray(wall()),
        wall()[::-1].copy()[::-1],
        wall().tolist(),
    ],
)
def test_an_array_is_the_map_that_an_image_would_be(tmp_path: Path, cells: Any) -> None:
    pixels = np.where(wall()[::-1], 0, 254).astype(np.uint8)
    (tmp_path / "map.pgm").write_bytes(b"P5 501 200 255\n" + pixels.tobytes())
    (tmp_path / "map.yaml").write_text(
        "{image: map.pgm, resolution: 0.1, origin: [-5, -10, 0], negate: 0,"
        " occupied_thresh: 0.65, free_thresh: 0.196}"
    )
    plan = ipf.plan(on(cells))
    assert np.interp(18.5, plan.x, plan.y) > 3.9
    np.testing.assert_array_equal(plan.y, ipf.plan(ENDS | {"map": tmp_path / "map.yaml"}).y)


def test_the_settings_say_what_is_solid() -> None:
    assert abs(ipf.plan(on(wall() * -1), settings={"inputs.unknown": "free"}).y).max() < 0.01
    assert abs(ipf.plan(on(wall() * 50)).y).max() < 0.01
    assert ipf.plan(on(wall() * 50), settings={"inputs.occupied_threshold": 50}).y.max() > 3.9


def test_a_car_drives_round_the_wall_and_the_scenario_is_left_alone() -> None:
    scenario = on(wall())
    drive = ipf.sim(scenario)
    assert drive.status == "arrived"
    assert np.interp(18.5, drive.x, drive.y) > 3.9
    np.testing.assert_array_equal(scenario["map"]["cells"], wall())


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (on(wall() * 1), "give booleans"),
        (on(wall() * 255), "an occupancy is 0 to 100"),
        (on(wall() * 0.9), "found float64"),
        (on(wall()[0]), r"shape \(501,\)"),
        (on(wall()[:, :0]), "0 x 0 cells"),
        (on(np.ma.array(wall(), mask=wall())), "masked"),
        (on(wall(), resolution=0), "resolution"),
        (on(wall(), origin=[0, 0]), "origin: expected a list of 3"),
        (on(wall(), origin=[0, 0, 90]), "radians|degrees"),
        (on(wall(), orign=0), "did you mean `origin`"),
        (ENDS | {"map": {}}, "`cells` is missing"),
        (ENDS | {"map": wall()}, "no scale"),
    ],
)
def test_a_map_that_may_be_misread_is_refused(scenario: dict[str, Any], words: str) -> None:
    with pytest.raises(ValueError, match=f"^scenario: map: .*({words})"):
        ipf.plan(scenario)
