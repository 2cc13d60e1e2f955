"""The real node, from inputs to outputs, with an independent client."""

import math
import signal
import subprocess
from pathlib import Path as FilePath

import numpy as np
import pytest
from geometry_msgs.msg import Point, PoseStamped, TransformStamped, Vector3
from ipf_planner.msg import Obstacle, ObstacleArray, PlanReport, Trajectory
from map_msgs.msg import OccupancyGridUpdate
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from client import LATCHED, PATIENCE, PREFIX, cloud, grid, path, pose
from scene import PARKED, UNHURRIED, optional, place, route, seconds, street


def distance_to_the_parked_van(point):
    """From the sedan's right side, which is the nearer."""
    x, y, yaw = place(point)
    side = complex(x, y) + (np.linspace(-1.015, 3.885, 200) - 0.93j) * np.exp(1j * yaw)
    x0, y0, x1, y1 = PARKED
    return abs(side - (side.real.clip(x0, x1) + 1j * side.imag.clip(y0, y1))).min()


def test_a_path_and_then_a_map_give_a_trajectory_round_the_obstacle(client):
    client.start_planner(**UNHURRIED)
    trajectories = client.listen("ipf_planner/trajectory", Trajectory)
    paths = client.listen("ipf_planner/path", Path)
    markers = client.listen("ipf_planner/markers", MarkerArray, LATCHED)
    client.send("plan", route())
    assert client.report("waiting", "map").status == PlanReport.WAITING
    client.send("map", street())

    report = client.report("ok")
    assert report.iterations > 0 and 0 < report.verify_ms < report.optimize_ms < report.total_ms
    first, again = client.until(lambda: trajectories[1:] and trajectories[:2])
    assert (first.id, first.header) == (again.id, again.header)
    assert first.kind == Trajectory.DRIVE and first.header.frame_id == "map"
    points = first.points
    assert place(points[0]) == pytest.approx((4, 6, 0), abs=1e-6)
    assert place(points[-1]) == pytest.approx((52, 6, 0), abs=1e-6)
    assert seconds(points[-1].time_from_start) == pytest.approx(report.duration)
    assert min(map(distance_to_the_parked_van, points)) >= 0.1
    for point in points:
        assert -1e-6 <= point.speed <= 5.55 + 1e-6 and abs(point.curvature) <= 0.2
        assert point.steering_angle == pytest.approx(math.atan(2.87 * point.curvature))

    assert place(client.until(lambda: paths)[0].poses[-1]) == pytest.approx(place(points[-1]))
    client.until(lambda: markers and "trajectory" in {marker.ns for marker in markers[-1].markers})
    clear, *drawn = markers[-1].markers
    assert clear.action == Marker.DELETEALL
    assert {"discrete_discs", "continuous_discs", "footprints"} <= {marker.ns for marker in drawn}
    diagnostics = client.heard["diagnostics"]
    client.until(lambda: any(array.status[0].message == "driving" for array in diagnostics))


def test_a_map_and_a_transform_latched_before_the_start_arrive(client):
    link = TransformStamped(child_frame_id="site")
    link.header.frame_id, link.transform.translation.x = "map", 100.0
    client.node.create_publisher(TFMessage, "tf_static", LATCHED).publish(
        TFMessage(transforms=[link])
    )
    client.node.create_publisher(OccupancyGrid, "map", LATCHED).publish(street())
    client.start_planner(**UNHURRIED)
    trajectories = client.listen("ipf_planner/trajectory", Trajectory)
    client.send("plan", route("nowhere"))
    client.report("unresolved_frame", "nowhere")
    client.send("plan", route("site", shift=100))
    assert place(client.until(lambda: trajectories)[0].points[-1])[0] == pytest.approx(52)


def test_a_goal_is_searched_for_from_the_odometry(client):
    client.start_planner(
        **UNHURRIED, supervisor__odometry_timeout=".inf", inputs__allow_map_only=True
    )
    odometry, goal = Odometry(), PoseStamped(pose=pose(50, 3))
    odometry.header.frame_id = goal.header.frame_id = "map"
    odometry.pose.pose = pose(5, 3)
    client.send("map", street())
    client.send("odom", odometry)
    client.send("goal_pose", goal)
    report = client.report("ok")
    assert report.search_ms > 0 and report.length > 45


def test_each_kind_of_obstacle_blocks_and_the_failure_is_reproduced(client, tmp_path):
    client.start_planner(**UNHURRIED, outputs__failure_folder=tmp_path)
    client.send("map", street())
    client.send("plan", route())
    client.report("ok")
    header = street().header
    wall = [Point(x=15.0, y=-9.0), Point(x=15.0, y=21.0)]

    def patch(value):
        return OccupancyGridUpdate(header=header, x=75, width=1, height=60, data=[value] * 60)

    def obstacles(speed):
        moving = Obstacle(polygon=wall, velocity=Vector3(x=speed))
        return ObstacleArray(header=header, obstacles=[moving])

    for topic, closed, opened in [
        ("map_updates", patch(65), patch(64)),
        ("obstacles", obstacles(0.0), obstacles(50.0)),
    ]:
        client.send(topic, closed)
        client.send("plan", route())
        assert 9 < client.report("path_blocked").location.x < 17
        client.send(topic, opened)
        client.report("ok")

    saved = client.until(lambda: sorted(tmp_path.glob("failure-*.yaml")))[0]
    again = subprocess.run([PREFIX / "bin/ipf", "plan", saved, "--json"], capture_output=True)
    assert again.returncode == 1 and b"path_blocked" in again.stdout


def test_malformed_messages_are_reported_and_the_node_runs_on(client):
    client.start_planner(**UNHURRIED)
    short = street()
    short.info.width += 1
    for topic, message, cause in [
        ("map", short, "18000 cells"),
        ("map", grid(np.zeros((2, 2)), 0.0), "resolution"),
        ("plan", path([(0, math.nan, 0)]), "NaN"),
    ]:
        client.send(topic, message)
        assert client.report("malformed_message", cause).status == PlanReport.BAD_INPUT
    client.send("map", street())
    client.send("plan", route())
    client.report("ok")


def test_clouds_are_heard_from_a_best_effort_publisher_on_a_remapped_topic(client):
    client.start_planner("-r", "points:=lidar/merged", **UNHURRIED)
    client.send("plan", route())
    lidar = client.advertise("lidar/merged", PointCloud2, qos_profile_sensor_data)
    wall = cloud(np.array([(15.0, y, 1.0) for y in np.arange(-9, 21, 0.1)]))
    client.node.create_timer(0.1, lambda: lidar.publish(wall))
    client.report("waiting", "odom")
    car = Odometry(header=wall.header)
    car.pose.pose = pose(4, 6)
    odometry = client.advertise("odom", Odometry)
    client.node.create_timer(0.05, lambda: odometry.publish(car))
    assert 9 < client.report("path_blocked").location.x < 17


def test_autoware_gets_a_trajectory_that_departs(client):
    autoware = optional("autoware_planning_msgs.msg")
    client.start_planner(**UNHURRIED)
    messages = client.listen("ipf_planner/autoware_trajectory", autoware.Trajectory)
    client.send("obstacles", ObstacleArray(header=route().header))
    client.send("plan", route())
    points = client.until(lambda: messages)[0].points
    assert all(point.longitudinal_velocity_mps > 0.001 for point in points[:-5])
    assert points[-1].longitudinal_velocity_mps == 0
    assert place(points[-1]) == pytest.approx((52, 6, 0), abs=1e-6)
    assert len({place(point)[:2] for point in points}) == len(points) >= 3


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly(client, number):
    planner = client.start_planner()
    client.report("waiting")
    planner.send_signal(number)
    assert planner.wait(PATIENCE) == 0


def test_large_clouds_arrive_from_a_best_effort_publisher_with_no_profile(client):
    if int(FilePath("/proc/sys/net/core/rmem_max").read_text()) < 4 << 20:
        pytest.skip("the system allows no large socket buffer")
    client.start_planner()
    lidar = client.advertise("points", PointCloud2, qos_profile_sensor_data)
    # Each that arrives is reported, since it is one point short.
    large = cloud(np.zeros((100_000, 3)))
    large.width += 1
    for number in range(10):
        large.header.stamp.sec = number
        lidar.publish(large)
        client.report("malformed_message", "points")
