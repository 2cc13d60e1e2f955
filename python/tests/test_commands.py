"""`plan` and `sim` give what the program gives."""

import csv
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pytest

import ipf
from conftest import Program

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
ROAD: dict[str, Any] = {"start": {"x": 0, "y": 0, "yaw": 0}, "goal": {"x": 30, "y": 0, "yaw": 0}}


def assert_same_table(result: ipf.Result, file: Path) -> None:
    table = np.genfromtxt(file, delimiter=",", names=True)
    assert tuple(result.columns) == table.dtype.names
    for name in result.columns:
        np.testing.assert_array_equal(getattr(result, name), table[name])


@pytest.mark.parametrize("name", ["parking", "depot", "traffic", "pallet_pick"])
def test_a_plan_is_the_programs(program: Program, tmp_path: Path, name: str) -> None:
    file, table, picture = EXAMPLES / f"{name}.yaml", tmp_path / "a.csv", tmp_path / "a.svg"
    report = json.loads(program("plan", file, "--json", "--out", table, "--plot", picture).stdout)
    plan = ipf.plan(file)
    assert (plan.ok, plan.status, plan.detail) == (True, "ok", None)
    assert plan.timing_ms.keys() == report["timing_ms"].keys()
    assert plan.report | {"timing_ms": 0} == report | {"timing_ms": 0}
    assert_same_table(plan, table)
    assert plan._repr_svg_() == picture.read_text()


@pytest.mark.parametrize(
    "options", [{}, {"follower": "position", "seed": 3, "lidar": 20, "shift_time": 1, "dt": 0.2}]
)
def test_a_drive_is_the_programs(program: Program, tmp_path: Path, options: dict[str, Any]) -> None:
    file, table, picture = EXAMPLES / "parking.yaml", tmp_path / "a.csv", tmp_path / "a.svg"
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
    ran = program("sim", file, "--json", "--out", table, "--plot", picture, *flags)
    drive = ipf.sim(file, **options)
    report = json.loads(ran.stdout)
    report["measures"]["planning_time"] = drive.measures["planning_time"]
    assert drive.report == report
    assert drive.ok == (ran.returncode == 0)
    assert_same_table(drive, table)
    assert drive.svg() == picture.read_text()


def test_arrays_are_read_as_lists_are() -> None:
    path = np.column_stack([np.arange(31), np.zeros(31)])
    box = np.array([[14, -1], [16, -1], [16, 1], [14, 1]], dtype=np.float32)
    plan = ipf.plan(
        {"path": path, "obstacles": ({"polygon": box},), "limits": {"max_speed": np.int8(2)}}
    )
    lists = {"path": path.tolist(), "obstacles": [{"polygon": box.tolist()}]}
    np.testing.assert_array_equal(plan.y, ipf.plan(lists | {"limits.max_speed": 2}).y)
    assert 1.9 < plan.speed.max() <= 2 + 1e-6
    assert abs(np.interp(15, plan.x, plan.y)) > 1.9
    assert (plan.x[-1], plan.y[-1]) == pytest.approx((30, 0), abs=1e-3)


def test_settings_win_over_the_scenario_and_that_over_a_file(tmp_path: Path) -> None:
    config = tmp_path / "slow.yaml"
    config.write_text("limits: {max_speed: 1}")
    faster = ROAD | {"limits": {"max_speed": 3}}
    assert ipf.plan(ROAD, config=config).speed.max() == pytest.approx(1, abs=0.05)
    with pytest.warns(UserWarning, match="lift max_speed from 1 to 3"):
        assert ipf.plan(faster, config=[config]).speed.max() == pytest.approx(3, abs=0.1)
    plan = ipf.plan(faster, settings={"limits": {"max_speed": 2}})
    assert plan.speed.max() == pytest.approx(2, abs=0.1)


def test_a_setting_without_effect_is_warned_of() -> None:
    with pytest.warns(UserWarning, match="comfort_margin has no effect"):
        ipf.plan(ROAD, settings={"optimizer": {"preset": "paper", "comfort_margin": 0.123}})


def test_a_refusal_is_a_result_with_a_picture_and_no_rows() -> None:
    plan = ipf.plan(ROAD | {"obstacles": [{"polygon": [[31, 0]]}]})
    assert (plan.ok, plan.status, len(plan.t)) == (False, "goal_in_collision", 0)
    assert "no room for the body at the goal" in repr(plan)
    assert ElementTree.fromstring(plan.svg()).tag.endswith("svg")
    drive = ipf.sim(ROAD, time_limit=1)
    assert (drive.ok, drive.status) == (False, "out_of_time")


@pytest.mark.parametrize("command", ["plan", "sim"])
@pytest.mark.parametrize(
    "mistake",
    [
        {"obstacels": []},
        {"limits": {"max_speed": -1}},
        {"goal": {"x": 1, "y": 2, "yaw": 90}},
        {"path": [[0, 0, 0], [1, 0]]},
        {"map": "missing.yaml"},
    ],
)
def test_bad_input_is_refused_in_the_programs_words(
    program: Program, tmp_path: Path, monkeypatch: pytest.MonkeyPatch, command: str, mistake: Any
) -> None:
    monkeypatch.chdir(tmp_path)
    Path("scenario").write_text(json.dumps(ROAD | mistake))
    words = program(command, "scenario").stderr
    for scenario in ["scenario", ROAD | mistake]:
        with pytest.raises(ValueError) as refusal:
            getattr(ipf, command)(scenario)
        assert f"error: {refusal.value}\n" == words


def endless() -> list[Any]:
    items: list[Any] = []
    items.append(items)
    return items


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ipf.plan({"path": endless()}), "nested deeper"),
        (lambda: ipf.plan({"path": np.broadcast_to(0.0, (10**10, 3))}), "more than the limit"),
        (lambda: ipf.plan({"path": np.empty((10**10, 0))}), "more than the limit"),
        (lambda: ipf.plan({"path": np.full((3, 2), np.nan)}), r"path\[0\]\[0\]"),
        (lambda: ipf.plan({"path": {1, 2}}), "found set"),
        (lambda: ipf.plan({"laps": 10**400}), "too large"),
        (lambda: ipf.plan(ROAD, settings={"limits.max_sped": 1}), "did you mean `max_speed`"),
        (lambda: ipf.plan(ROAD, dt=0), "dt: expected a number of seconds"),
        (lambda: ipf.plan(ROAD, settings={"limits.max_speed": 0.2}, dt=1e-5).t, "rows"),
        (lambda: ipf.sim(ROAD, lidar=0), "lidar: it must be 1 to 500 m"),
        (lambda: ipf.sim(ROAD, seed=-1), "seed: expected a whole number"),
        (lambda: ipf.sim(ROAD, time_limit=float("nan")), "time_limit: expected"),
    ],
)
def test_what_no_file_could_hold_is_refused(call: Callable[[], object], words: str) -> None:
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize("command", ["plan", "sim"])
def test_other_threads_run_meanwhile(command: str) -> None:
    # With so long an interval, this thread runs again only once the worker lets go of the GIL.
    interval, finished = sys.getswitchinterval(), []
    scenario = str(EXAMPLES / "parking.yaml")
    getattr(ipf, command)(scenario)

    def work() -> None:
        for _ in range(200 if command == "plan" else 2):
            getattr(ipf, command)(scenario)
        finished.append(True)

    worker = threading.Thread(target=work)
    sys.setswitchinterval(1000)
    try:
        worker.start()
        assert not finished
    finally:
        sys.setswitchinterval(interval)
        worker.join()
    assert finished


def test_ctrl_c_ends_a_drive() -> None:
    far = ROAD | {"path": [[0, 0], [5000, 0]], "goal": None, "limits.max_speed": 0.5}
    timer, began = threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGUSR1]), time.monotonic()
    handler = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            ipf.sim(far, time_limit=10_000)
    finally:
        timer.cancel()
        signal.signal(signal.SIGUSR1, handler)
    assert time.monotonic() - began < 5


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--start-speed=2", "--preset=paper", "--config", ROOT / "config/van.yaml"],
        ["--preset=paper", "--set=paper.as_printed=true"],
    ],
)
def test_the_benchmarks_scenes_give_its_results(
    program: Program, tmp_path: Path, flags: list[object]
) -> None:
    ran = program("bench", "--cases=10", "--no-ablations", "--json", "--out", tmp_path, *flags)
    assert ran.returncode == 0, ran.stderr
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    summaries = json.loads(ran.stdout)["results"]
    assert len(rows) == 10 * len(summaries)
    assert sum(row["status"] == "ok" for row in rows) == sum(s["solved"] for s in summaries)
    for row in rows:
        file = tmp_path / f"{row['scene']}.json"
        plan = ipf.plan(file, settings={"optimizer.preset": row["preset"]}, dt=0.01)
        assert plan.status == row["status"]
        if plan.ok:
            assert plan.t[-1] == float(row["duration_s"])
            assert abs(plan.curvature).max() == float(row["peak_curvature"])
    assert "is not empty" in program("bench", "--cases=1", "--out", tmp_path).stderr


def test_the_example_gives_the_benchmarks_figures(program: Program, tmp_path: Path) -> None:
    flags = ["--cases=50", "--no-ablations", "--preset=default", "--json", "--out", tmp_path]
    quality = json.loads(program("bench", *flags).stdout)["results"][0]["quality"]
    example = [sys.executable, str(ROOT / "python/examples/random_test.py"), str(tmp_path)]
    printed = subprocess.check_output(example, text=True, cwd=tmp_path)
    for figure in ["100 %", "{duration_s:.1f} s", "{peak_curvature:.3f} /m"]:
        assert figure.format(**quality) in printed


def test_the_package_ships_its_types() -> None:
    assert {"py.typed", "_native.pyi"} <= set(os.listdir(Path(ipf.__file__).parent))
