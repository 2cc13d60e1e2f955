"""Nav2's actions, called as its behaviour tree calls them, with the follower and a foreign car."""

import math

import numpy as np
import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import PoseStamped
from ipf_planner.msg import OperatorCommand, Trajectory
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.action import ActionClient
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger

from client import LATCHED, PREFIX, grid, path, pose
from foreign_car import ForeignCar
from recorder import recording, replayed
from ring_road import read_trajectory
from road import Road
from scene import PARKED, changes, optional, place, route, street

actions, messages = optional("nav2_msgs.action"), optional("nav2_msgs.msg")
CONFIG = "--params-file", str(PREFIX / "share/ipf_planner/config/nav2.yaml")
SUCCEEDED, CANCELED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_CANCELED
KINDS = {
    "follow_path": actions.FollowPath,
    "smooth_path": actions.SmoothPath,
    "compute_path_to_pose": actions.ComputePathToPose,
    "compute_path_through_poses": actions.ComputePathThroughPoses,
}


def stamped(*row, frame="map"):
    message = PoseStamped(pose=pose(*row))
    message.header.frame_id = frame
    return message


class Nav2:
    """The street as a global costmap, a local one that follows the car, and the action clients."""

    def __init__(self, client, **parameters):
        self.client, self.feedback, self.boxes, self.result = client, [], [], None
        self.road = Road(client, ForeignCar(4, 6, 0), "twist", *CONFIG, **parameters)
        self.clients = {
            n: ActionClient(client.node, k, f"ipf_planner/{n}") for n, k in KINDS.items()
        }
        client.until(lambda: all(one.server_is_ready() for one in self.clients.values()))
        self.road.every(1.0, lambda: self.road.send("map", street()))
        self.road.every(0.2, lambda: self.road.send("local_map", self.local_costmap()))
        self.road.run(1.5)

    def local_costmap(self):
        """40 m square. Only it shows the `boxes`."""
        corner = np.round(self.road.car.pose[:2]) - 20
        cells = np.zeros((200, 200))
        for box in self.boxes:
            x0, y0, x1, y1 = np.round((box - np.tile(corner, 2)) / 0.2).clip(0, 200).astype(int)
            cells[y0:y1, x0:x1] = 100
        return grid(cells, 0.2, corner)

    def send(self, name, **goal):
        """The goal's handle and the future of its result."""
        sent = self.clients[name].send_goal_async(KINDS[name].Goal(**goal), self.feedback.append)
        self.client.until(sent.done)
        assert sent.result().accepted
        return sent.result(), sent.result().get_result_async()

    def call(self, name, **goal):
        _, result = self.send(name, **goal)
        self.client.until(result.done)
        return result.result()

    def navigate(self, goal, plan=None, until=lambda: False):
        """Plans each second, and follows each new path with no cancel of the last."""
        while True:
            replaced = self.result if self.result and not self.result.done() else None
            planned = plan() if plan else self.call("compute_path_to_pose", goal=goal).result.path
            self.handle, self.result = self.send("follow_path", path=planned)
            if replaced:
                self.client.until(replaced.done)
                if getattr(replaced.result().result, "error_code", 0):
                    return replaced.result()  # It had failed just before it was replaced.
            due = self.road.now + 1
            self.road.until(lambda due=due: self.result.done() or self.road.now >= due or until())
            if self.result.done() or until():
                return self.result.result()
            assert self.road.now < 1100, self.road.statuses[-1]


def assert_fails(response, code, cause):
    """Humble's results have no code and no cause."""
    assert response.status == GoalStatus.STATUS_ABORTED
    if hasattr(response.result, "error_code"):
        assert response.result.error_code == getattr(response.result, code), response.result
        assert cause in response.result.error_msg


def test_a_navigation_replans_round_what_appears_and_never_brakes_for_a_new_goal(client):
    nav2 = Nav2(client, limits__max_speed=3.0)
    road = nav2.road
    # A preview is no order, and a goal that is clicked is for Nav2's navigator.
    assert client.node.count_subscribers("plan") == client.node.count_subscribers("goal_pose") == 0

    nav2.navigate(stamped(54, 9, 0), until=lambda: road.car.pose[0] > 18)
    nav2.boxes.append(box := (38, 8, 39, 12))
    assert nav2.navigate(stamped(54, 9, 0)).status == SUCCEEDED
    assert road.miss(54, 9, 0)[0] < 0.25 and abs(road.car.speed) < 0.06
    assert min(road.clearance(PARKED), road.clearance(box)) > 0.05
    assert min(speed for x, _, _, speed in road.track if 10 < x < 18) > 2.8
    left = [message.feedback.distance_to_goal for message in nav2.feedback]
    assert 48 < left[0] < 55 and left[-1] < 1
    assert 2.8 < max(message.feedback.speed for message in nav2.feedback) < 3.3

    # The tree may plan once more when the car is a little past its goal.
    x, y, yaw = road.car.pose
    assert nav2.navigate(stamped(x - 0.05, y, yaw)).status == SUCCEEDED
    assert road.miss(x, y, yaw)[0] < 0.05


def test_a_bad_replacement_and_a_cancel_stop_the_drive_and_replay(client, tmp_path):
    nav2, bag = Nav2(client, limits__max_speed=3.0), tmp_path / "drive.mcap"
    road = nav2.road
    topics = {"map": OccupancyGrid, "local_map": OccupancyGrid, "odom": Odometry}
    topics |= {"ipf_planner/nav2_path": Path, "ipf_planner/settings": String}
    oversized = path([(0, 0, 0)])
    oversized.poses *= 100_001
    with recording(client, topics, lambda: round(road.now * 1e9), bag):
        road.run(1)
        nav2.navigate(None, route, until=lambda: road.car.pose[0] > 10)
        for bad, code, cause in [
            (path([]), "INVALID_PATH", "no poses"),
            (path([(0, 0, 0), (1, math.nan, 0)]), "INVALID_PATH", "pose 1"),
            (route("nowhere"), "TF_ERROR", "nowhere"),
            (oversized, "INVALID_PATH", "100001 poses"),
        ]:
            assert_fails(nav2.call("follow_path", path=bad), code, cause)
            road.run(3)
            assert abs(road.car.speed) < 0.01 and nav2.result.done()
        nav2.navigate(None, route, until=lambda: road.car.speed > 2.8)
        cancel = nav2.handle.cancel_goal_async()
        client.until(lambda: cancel.done() and nav2.result.done())
        assert cancel.result().goals_canceling and nav2.result.result().status == CANCELED
        x = road.car.pose[0]
        road.run(4)
    assert abs(road.car.speed) < 0.01 and road.car.pose[0] - x < 4
    states = [status.state for status in changes(replayed(bag, tmp_path / "out"))]
    assert "driving" in states and states[-1] == "cancelled"


def test_a_tree_that_promised_to_replan_cannot_leave_the_car_driving(client):
    nav2 = Nav2(client, limits__max_speed=3.0)
    _, result = nav2.send("follow_path", path=route(), controller_id="replanning")
    nav2.road.run(2.5)
    assert nav2.road.car.speed > 2 and not result.done()
    nav2.road.run(4)
    assert_fails(result.result(), "UNKNOWN", "stopped sending")
    assert abs(nav2.road.car.speed) < 0.01


def test_a_planner_that_is_ended_brakes_by_an_order_that_a_bag_can_hold(client):
    nav2, orders = Nav2(client), client.listen("ipf_planner/operator", OperatorCommand)
    nav2.navigate(None, route, until=lambda: nav2.road.car.speed > 2)
    nav2.road.planner.terminate()
    commands = nav2.road.trajectories
    client.until(lambda: orders and read_trajectory(commands[-1])[1] == Trajectory.STOP)
    assert [order.command for order in orders] == [OperatorCommand.CANCEL]


def test_a_blocked_way_fails_after_ten_seconds_however_often_the_goal_is_replaced(client):
    nav2 = Nav2(client)
    nav2.boxes.append(wall := (24, 0, 25, 12))
    nav2.road.run(0.5)
    assert_fails(nav2.navigate(None, route), "NO_VALID_CONTROL", "blocked")
    moving = [number for number, row in enumerate(nav2.road.track) if row[3] > 0.05]
    assert 8 < (len(nav2.road.track) - moving[-1]) * 0.05 < 11 and nav2.road.clearance(wall) > 0.1
    assert_fails(
        nav2.call("compute_path_to_pose", goal=stamped(50, 6, 0)), "NO_VALID_PATH", "route"
    )

    nav2.road.each_tick.pop()  # The local costmap ceases.
    nav2.road.run(3)
    assert_fails(nav2.navigate(None, route), "CONTROLLER_TIMED_OUT", "local_map")


def test_the_operator_has_the_last_word(client):
    nav2 = Nav2(client)
    road = nav2.road
    nav2.navigate(None, route, until=lambda: road.car.speed > 1)
    client.send("engaged", Bool(data=False))
    road.obey = lambda _: None  # A driver takes it on by 2 m.
    road.car.command = (1.0, 0.0)
    began = road.now
    nav2.navigate(None, route, until=lambda: road.now > began + 2)
    road.car.command = (0.0, 0.0)
    nav2.navigate(None, route, until=lambda: road.now > began + 5)
    del road.obey
    client.send("engaged", Bool(data=True))
    nav2.navigate(None, route, until=lambda: road.now > began + 8)
    assert road.state == "taken_over" and abs(road.car.speed) < 0.01

    client.call("ipf_planner/resume", Trigger)
    nav2.navigate(None, route, until=lambda: road.car.speed > 1)
    client.call("ipf_planner/cancel", Trigger)
    assert_fails(client.until(nav2.result.result), "INVALID_PATH", "cancelled")
    assert_fails(nav2.call("follow_path", path=route()), "INVALID_PATH", "cancelled")


def test_speed_limits_and_masks_mean_what_they_do_in_nav2(client):
    nav2 = Nav2(client)
    road, cells = nav2.road, np.zeros((12, 60))
    cells[:, 36:44] = 80  # With the usual scale, 20 % of the top speed.
    client.advertise("speed_mask", OccupancyGrid, LATCHED).publish(grid(cells, 1.0))
    road.until(lambda: "speed_filter_info" in road.statuses[-1].detail)
    info = messages.CostmapFilterInfo(type=1, base=100.0, multiplier=-1.0)
    client.send("speed_filter_info", info)
    client.send("speed_limit", messages.SpeedLimit(speed_limit=2.0))
    nav2.navigate(None, route, until=lambda: road.car.pose[0] > 12)
    client.send("speed_limit", messages.SpeedLimit(speed_limit=0.0))
    nav2.navigate(None, route, until=lambda: road.car.pose[0] > 38)

    def fastest(begin, end):
        return max(speed for x, _, _, speed in road.track if begin < x < end)

    assert 1.9 < fastest(0, 12) < 2.2 and fastest(12, 30) > 4 and 1 < fastest(33, 38) < 1.25


def test_the_planning_actions_answer_or_say_why_not(client):
    nav2 = Nav2(client)
    statuses = client.listen("ipf_planner/smooth_path/_action/status", GoalStatusArray, LATCHED)
    goals = [stamped(20, 9, 0), stamped(50, 3, 0)]
    through = nav2.call(
        "compute_path_through_poses", goals=goals, start=stamped(5, 3), use_start=True
    )
    places = np.array([place(one) for one in through.result.path.poses])
    assert through.status == SUCCEEDED and through.result.path.header.frame_id == "map"
    assert places[[0, -1]] == pytest.approx(np.array([(5, 3, 0), (50, 3, 0)]), abs=1e-6)
    assert abs(places - (20, 9, 0)).sum(axis=1).min() < 1e-6
    assert np.hypot(*np.diff(places[:, :2], axis=0).T).max() < 0.2

    zigzag = path([(x, 8.5 + 0.1 * (-1) ** x * (4 < x < 50), 0) for x in range(4, 51)])
    smooth = nav2.call("smooth_path", path=zigzag)
    assert smooth.status == SUCCEEDED and smooth.result.was_completed
    assert max(abs(place(one)[2]) for one in smooth.result.path.poses) < 0.05

    to_pose, start = "compute_path_to_pose", {"goal": goals[0], "use_start": True}
    for name, goal, code, cause in [
        (to_pose, {"goal": stamped(99, 6)}, "GOAL_OUTSIDE_MAP", "off the map"),
        (to_pose, {"goal": stamped(30, 3)}, "NO_VALID_PATH", "goal"),
        (to_pose, {"goal": stamped(9, 6, frame="moon")}, "TF_ERROR", "moon"),
        (to_pose, {**start, "start": stamped(-9, 6)}, "START_OUTSIDE_MAP", "off the map"),
        (to_pose, {**start, "start": stamped(30, 3)}, "START_OCCUPIED", "start"),
        ("compute_path_through_poses", {}, "NO_VIAPOINTS_GIVEN", "no goals"),
        ("smooth_path", {"path": path([(20, 3), (30, 3)])}, "SMOOTHED_PATH_IN_COLLISION", "goal"),
        *[("smooth_path", {}, "INVALID_PATH", "no poses")] * 30,
    ]:
        assert_fails(nav2.call(name, **goal), code, cause)
    assert 0 < len(statuses[-1].status_list) < 10, "old goals are forgotten"
    assert not nav2.road.trajectories, "planning alone commands nothing"


def test_paths_of_nav2s_planners_are_read_for_a_base_frame_ahead_of_the_axle(client):
    nav2 = Nav2(client, inputs__base_offset=1.4, limits__max_reverse_speed=2.0)
    # NavFn gives a heading only in its last pose.
    navfn = path([(10 + step, 3 + step / 3) for step in range(15)] + [(25, 8, 0.1)])
    # Smac takes the base frame for the rear axle, in its arcs as well. This one is in reverse.
    angles = np.linspace(0, 0.5, 15)
    arc = [(22 - 12 * math.sin(a), 3 + 12 * (1 - math.cos(a)), -a) for a in angles]
    for given in (navfn, path(arc)):
        smooth = nav2.call("smooth_path", path=given)
        assert smooth.status == SUCCEEDED, smooth.result
        assert place(smooth.result.path.poses[-1]) == pytest.approx(place(given.poses[-1]))
    # A tighter arc between two straights.
    angles = np.linspace(0, 0.6, 15)
    arc = [(20 - 5.5 * math.sin(a), 3 + 5.5 * (1 - math.cos(a)), -a) for a in angles]
    x, y, yaw = arc[-1]
    given = [(24 - d / 4, 3, 0) for d in range(16)] + arc
    given += [(x - d / 4 * math.cos(yaw), y - d / 4 * math.sin(yaw), yaw) for d in range(1, 20)]
    smooth = nav2.call("smooth_path", path=path(given))
    assert smooth.status == SUCCEEDED, smooth.result
