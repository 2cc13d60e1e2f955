"""The node in the place of freespace_planner, with a follower that keeps to Autoware's rules."""

import math
from collections import deque

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from std_msgs.msg import Bool

from client import LATCHED, PREFIX, grid, pose
from road import TICK, Road
from scene import optional, place, seconds

planning = optional("autoware_planning_msgs.msg")
perception = optional("autoware_perception_msgs.msg")
Scenario = optional("autoware_internal_planning_msgs.msg").Scenario
CONFIG = "--params-file", str(PREFIX / "share/ipf_planner/config/autoware.yaml")
PARKED = [(9.0, 0.4, 13.6, 2.2), (21.0, 0.4, 25.6, 2.2)]  # 7.4 m apart, at the kerb
GOAL = (15.9, 1.5, 0.0)


class AutowareCar:
    """A kinematic car under the rules of Autoware's follower, which goes by position.

    It sets off only for a stop over 0.5 m away and a speed of 0.25 m/s, with its wheels within
    0.1 rad of the command, and once the last point has kept within 0.3 m for 1 s of stamps. It
    stops `short` of each stop. On a trajectory of one point, the selector leaves the parking.
    """

    def __init__(self, start, short):
        self.pose, self.speed, self.yaw_rate, self.steering = start, 0.0, 0.0, 0.0
        self.short, self.messages, self.ends, self.read = short, [], deque(), 0
        self.is_driving, self.departures = False, []

    @property
    def has_left_parking(self):
        return any(len(message.points) <= 1 for message in self.messages)

    def advance(self, dt):
        for message in self.messages[self.read :]:
            self.ends.append((seconds(message.header.stamp), place(message.points[-1])[:2]))
            while len(self.ends) > 1 and self.ends[-1][0] - self.ends[1][0] >= 1:
                self.ends.popleft()
        self.read = len(self.messages)
        is_parking = self.messages and len(self.messages[-1].points) > 1
        speed, steering = self.command() if is_parking else (0.0, 0.0)
        self.steering += np.clip((steering - self.steering) / 0.15, -0.7, 0.7) * dt
        self.speed += float(np.clip(speed - self.speed, -2 * dt, 2 * dt))
        self.yaw_rate = self.speed * math.tan(self.steering) / 2.87
        x, y, yaw = self.pose
        step, heading = self.speed * dt, yaw + self.yaw_rate * dt / 2
        self.pose = (
            x + step * math.cos(heading),
            y + step * math.sin(heading),
            yaw + self.yaw_rate * dt,
        )

    def command(self):
        points, (x, y, yaw) = self.messages[-1].points, self.pose
        places = np.array([place(point) for point in points])
        speeds = np.array([point.longitudinal_velocity_mps for point in points])
        near = np.hypot(places[:, 0] - x, places[:, 1] - y).argmin()
        px, py, heading = places[near]
        ahead = (x - px) * math.cos(heading) + (y - py) * math.sin(heading)
        aside = (y - py) * math.cos(heading) - (x - px) * math.sin(heading)
        sign = -1 if speeds.min() < 0 else 1
        along = np.r_[0, np.hypot(*np.diff(places[:, :2], axis=0).T).cumsum()]
        left = along[(abs(speeds) < 1e-3).argmax()] - along[near] - sign * ahead
        preview = min(np.searchsorted(along, along[near] + 0.2 * abs(self.speed)), len(points) - 1)
        askew = math.remainder(yaw - heading, math.tau)
        steering = points[preview].front_wheel_angle_rad - 1.0 * aside - 2.5 * sign * askew
        steering = float(np.clip(steering, -0.6, 0.6))

        (first, _), (last, end) = self.ends[0], self.ends[-1]
        is_settled = last - first >= 1 and all(math.dist(end, at) < 0.3 for _, at in self.ends)
        if not self.is_driving and self.speed == 0:
            is_ready = is_settled and abs(steering - self.steering) < 0.1
            self.is_driving = is_ready and left > 0.5 and abs(speeds[near]) >= 0.25
            self.departures += [sign] if self.is_driving else []
        elif left < self.short + 0.02 or not speeds.any():
            self.is_driving = False
        if not self.is_driving:
            return 0.0, steering
        wanted = min(max(abs(speeds[near]), 0.1), math.sqrt(1.5 * max(left - self.short, 0)))
        return sign * wanted, steering


def parked_cars():
    objects = perception.PredictedObjects()
    objects.header.frame_id = "map"
    for x0, y0, x1, y1 in PARKED:
        car, middle = perception.PredictedObject(), pose((x0 + x1) / 2, (y0 + y1) / 2)
        car.kinematics.initial_pose_with_covariance.pose = middle
        stays = perception.PredictedPath(path=[middle] * 5, time_step=Duration(nanosec=500_000_000))
        car.kinematics.predicted_paths = [stays]
        car.shape.dimensions.x, car.shape.dimensions.y = x1 - x0, y1 - y0
        objects.objects.append(car)
    return objects


def parking_lot(client, goal, short, objects):
    route = planning.LaneletRoute(goal_pose=pose(*goal))
    route.header.frame_id = "map"
    client.node.create_publisher(planning.LaneletRoute, "lanelet_route", LATCHED).publish(route)
    car = AutowareCar((8.0, 4.2, 0.0), short)
    road = Road(client, car, None, *CONFIG)
    car.messages = client.listen("ipf_planner/autoware_trajectory", planning.Trajectory, LATCHED)
    completed = client.listen("ipf_planner/is_completed", Bool, LATCHED)
    cells = np.full((40, 130), 100)
    cells[2:29] = 0
    costmap, scenarios = grid(cells, 0.3, (0, -0.6)), ["LaneDriving"]
    road.height = 31.5
    road.every(0.2, lambda: road.send("map", costmap))
    road.every(0.2, lambda: road.send("predicted_objects", objects))
    road.every(0.1, lambda: client.send("scenario", Scenario(activating_scenarios=scenarios)))
    return car, road, completed, scenarios


def test_a_goal_that_cannot_be_reached_ends_the_parking(client):
    car, road, _, scenarios = parking_lot(client, (10.0, 1.3, 0.0), 0.0, parked_cars())
    scenarios.append("Parking")
    road.until(lambda: client.spin(0.01) or car.has_left_parking, seconds=20)
    assert car.pose == (8.0, 4.2, 0.0)


def test_it_creeps_past_someone_fast_enough_for_autoware_to_set_off(client):
    objects, person = parked_cars(), perception.PredictedObject()
    person.kinematics.initial_pose_with_covariance.pose = pose(10.0, 5.6)
    person.shape.dimensions.x = person.shape.dimensions.y = 0.4
    car, road, _, scenarios = parking_lot(client, (25.0, 4.2, 0.0), 0.0, objects)
    road.run(1.5)
    objects.objects.append(person)
    road.run(4.0)
    scenarios.append("Parking")
    road.until(lambda: client.spin(0.002) or car.pose[0] > 8.3, seconds=30)
    assert 0.25 <= max(speed for *_, speed in road.track) < 0.3


@pytest.mark.parametrize("short", [0.0, 0.3])
def test_it_parks_at_the_kerb_and_says_so(client, short):
    car, road, completed, scenarios = parking_lot(client, GOAL, short, parked_cars())
    road.run(1.5)
    assert not car.messages and completed and not completed[-1].data

    scenarios.append("Parking")
    road.run(0.2)
    client.report("ok")
    client.until(lambda: car.messages)

    def is_parked():
        # Each message is stamped when it is sent. The node may leave out a tick while it plans.
        client.until(lambda: road.now - seconds(car.messages[-1].header.stamp) < 0.11, patience=5)
        return completed[-1].data

    road.until(is_parked, seconds=120)
    distance, degrees = road.miss(*GOAL)
    print(f"{len(car.departures)} legs, {distance:.2f} m, {degrees:.1f}°")
    assert distance < 0.25 + short and degrees < 10 and -1 in car.departures
    assert min(map(road.clearance, PARKED)) > 0.05 and not car.has_left_parking

    speeds = np.array(road.track)[:, 3]
    moving = np.flatnonzero(speeds)
    reversals = np.diff(moving)[np.diff(np.sign(speeds[moving])) != 0]
    assert reversals.min() * TICK >= 1 and (len(speeds) - moving[-1]) * TICK >= 0.95
    for message in car.messages[::5]:
        given = [point.longitudinal_velocity_mps for point in message.points]
        times = [seconds(point.time_from_start) for point in message.points]
        assert len(given) >= 3 and given[-1] == 0 and min(given) * max(given) == 0
        assert times[0] >= 0 and min(np.diff(times)) > 0
        assert {point.pose.position.z for point in message.points} == {31.5}
    road.run(0.5)
    assert not any(point.longitudinal_velocity_mps for point in car.messages[-1].points)

    scenarios.remove("Parking")
    road.run(0.5)
    client.spin(0.3)
    heard = len(car.messages)
    road.run(0.5)
    assert len(car.messages) == heard and not completed[-1].data
