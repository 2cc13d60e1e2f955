"""What a call from Python adds to the time that the planner itself reports."""

import json
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import ipf


def measure(name: str, scenarios: list[dict[str, Any]]) -> None:
    times = []
    for scenario in scenarios:
        began = time.perf_counter()
        plan = ipf.plan(scenario)
        called = time.perf_counter()
        assert plan.ok and len(plan.t)
        read = time.perf_counter()
        times.append([plan.timing_ms["total"], 1e3 * (called - began), 1e3 * (read - began)])
    own = median(row[0] for row in times)
    call, whole = (median(row[column] / row[0] - 1 for row in times) for column in (1, 2))
    print(f"{name:32} {own:6.2f} ms, call {call:+.0%}, with status and arrays {whole:+.0%}")


def warehouse() -> np.ndarray:
    """200 m square, with rows of racks."""
    y, x = np.ogrid[:2000, :2000]
    return np.asarray((y % 100 >= 85) & (x % 400 >= 120))


scenes = [json.loads(file.read_text()) for file in sorted(Path(sys.argv[1]).glob("scene-*.json"))]
measure("small scene, with its path", scenes)
measure("small scene, searched", [{**scene, "path": None} for scene in scenes])
for kind, cells in [("bool", warehouse()), ("int8", warehouse().astype(np.int8) * 100)]:
    for reach, goal in [("near", {"x": 35, "y": 14}), ("far", {"x": 185, "y": 184})]:
        scenario = {
            "map": {"cells": cells, "resolution": 0.1, "origin": [0, 0, 0]},
            "start": {"x": 5, "y": 4, "yaw": 0},
            "goal": {**goal, "yaw": 0},
        }
        measure(f"2000 x 2000 {kind}, {reach} goal", [scenario] * 50)
