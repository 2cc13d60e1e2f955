"""The planner and the follower, driving a car that neither has a model of."""

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Point, PoseStamped
from ipf_planner.msg import Obstacle, ObstacleArray, Trajectory

from client import PATIENCE, PREFIX, path, pose
from foreign_car import ForeignCar
from ring_road import read_trajectory
from road import Road
from scene import route, street


def enter(client, example, start, output, **parameters):
    scene = yaml.safe_load((PREFIX / f"share/ipf_planner/examples/{example}.yaml").read_text())
    road = Road(client, ForeignCar(*start), output, **parameters)
    polygons = [
        [Point(x=float(x), y=float(y)) for x, y in o["polygon"]] for o in scene["obstacles"]
    ]
    obstacles = ObstacleArray(obstacles=[Obstacle(polygon=polygon) for polygon in polygons])
    obstacles.header.frame_id = "map"
    road.every(0.2, lambda: road.send("obstacles", obstacles))
    road.run(0.5)
    return road, scene


def test_the_double_u_turn_is_driven_within_the_papers_figures(client):
    road, scene = enter(client, "double_u_turn", (0, 0, 0), "ackermann", outputs__horizon=".inf")
    road.send("plan", path(scene["path"]))
    road.until(lambda: road.state == "arrived")

    # Against the first plan, so that no replanning can hide an error.
    plan = next(
        p for _, kind, p in map(read_trajectory, road.trajectories) if kind == Trajectory.DRIVE
    )
    columns = plan["x"], plan["y"], np.unwrap(2 * np.arctan2(plan["qz"], plan["qw"]))
    finely = np.linspace(0, len(plan) - 1, 40 * len(plan))
    xs, ys, yaws = (np.interp(finely, np.arange(len(plan)), column) for column in columns)
    errors = []
    for x, y, yaw, _ in road.track:
        i = np.hypot(xs - x, ys - y).argmin()
        aside = (y - ys[i]) * np.cos(yaws[i]) - (x - xs[i]) * np.sin(yaws[i])
        errors.append((aside, np.degrees(np.angle(np.exp(1j * (yaw - yaws[i]))))))
    aside, askew = np.abs(errors).max(axis=0)
    fastest, miss = max(row[3] for row in road.track), road.miss(*scene["path"][-1])[0]
    print(
        f"within {aside:.3f} m and {askew:.2f}°, at up to {fastest:.2f} m/s; ends {miss:.3f} m off"
    )
    assert aside < 0.1 and askew < 2 and fastest > 5 and miss < 0.2


def test_twists_take_it_through_a_cusp_into_a_bay(client):
    road, _ = enter(client, "parking", (-14, 3, 0), "twist_stamped", limits__max_reverse_speed=2.0)
    goal = PoseStamped(pose=pose(0, -4.3, 1.5708))
    goal.header.frame_id = "map"
    road.send("goal_pose", goal)
    client.report("ok")
    road.until(lambda: road.state == "arrived")
    distance, degrees = road.miss(0, -4.3, 1.5708)
    assert distance < 0.25 and degrees < 6 and min(row[3] for row in road.track) < -0.5
    assert min(road.clearance((x, -5.2, x + 1.85, -0.67)) for x in (-3.75, 1.97)) > 0.1
    road.run(1)
    assert (road.commands[-1].twist.linear.x, road.commands[-1].twist.angular.z) == (0, 0)


@pytest.mark.parametrize("lost", ["trajectory", "odometry"])
def test_it_brakes_when_its_input_ceases(client, lost):
    # The planner is told never to notice, so that the braking is the follower's.
    road = Road(
        client,
        ForeignCar(4, 6, 0),
        "twist",
        supervisor__odometry_timeout=".inf",
        inputs__allow_map_only=True,
    )
    road.send("map", street())
    road.send("plan", route())
    road.until(lambda: road.car.speed > 5)
    x = road.car.pose[0]
    if lost == "trajectory":
        road.planner.kill()
        road.planner.wait()
    else:
        road.has_odometry = False
    road.run(4)
    # 0.5 s to notice and 0.35 s for the car to answer, then 3.9 m at 4 m/s².
    assert abs(road.car.speed) < 0.01 and road.car.pose[0] - x < 9.5
    said = [
        s.message for a in client.heard["diagnostics"] for s in a.status if "follower" in s.name
    ]
    assert lost in said[-1] and "following" in said


def test_a_bad_parameter_stops_the_start(client, capfd):
    assert client.spawn("follower_node", follower__dealy=0.1).wait(PATIENCE) == 2
    assert "dealy" in capfd.readouterr().err
