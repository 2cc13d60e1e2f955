"""Time and odometry for the real nodes, in steps that wait for them, however slow the machine."""

import contextlib
import math

import numpy as np
from ackermann_msgs.msg import AckermannDriveStamped
from geometry_msgs.msg import Twist, TwistStamped
from ipf_planner.msg import Status, Trajectory
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from client import LATCHED, pose
from foreign_car import FOLLOWER
from scene import UNHURRIED

TICK = 0.05  # s
COMMANDS = {
    "twist": ("cmd_vel", Twist),
    "twist_stamped": ("cmd_vel", TwistStamped),
    "ackermann": ("ackermann_cmd", AckermannDriveStamped),
}


class Road:
    """Starts the planner, and a follower if it is given an `output`. `each_tick` may add inputs."""

    def __init__(self, client, car, output, *arguments, **parameters):
        self.client, self.car, self.output, self.ticks = client, car, output, 20_000
        self.each_tick, self.track, self.has_odometry, self.height = [], [], True, 0.0
        settings = {**UNHURRIED, "limits__max_steering_rate": 0.55, "outputs__markers": False}
        settings |= {"use_sim_time": True, "outputs__failure_megabytes": 0, **parameters}
        self.planner = client.start_planner(*arguments, **settings)
        self.trajectories = client.listen("ipf_planner/trajectory", Trajectory, raw=True)
        self.statuses = client.listen("ipf_planner/status", Status, LATCHED)
        if output:
            client.spawn("follower_node", use_sim_time=True, follower__output=output, **FOLLOWER)
            self.commands = client.listen(*COMMANDS[output])
        clock = client.advertise("clock", Clock)
        client.until(lambda: clock.get_subscription_count() == 1 + bool(output))
        client.advertise("odom", Odometry)
        while not self.statuses or (output and not self.commands):
            assert self.now < 1030, "a node does not answer"
            self.step(patience=0.05)

    @property
    def now(self):
        return self.ticks * TICK

    @property
    def stamp(self):
        return Time(nanoseconds=self.ticks * 50_000_000).to_msg()

    @property
    def state(self):
        return self.statuses[-1].state

    def send(self, topic, message):
        message.header.stamp = self.stamp
        self.client.send(topic, message)

    def step(self, patience=1.0):
        assert not any((process.poll() or 0) > 0 for process in self.client.processes)
        self.car.advance(TICK)
        self.ticks += 1
        self.track.append((*self.car.pose, self.car.speed))
        if self.has_odometry:
            odometry = Odometry()
            odometry.header.frame_id, odometry.pose.pose = "map", pose(*self.car.pose)
            odometry.pose.pose.position.z = self.height
            twist = odometry.twist.twist
            twist.linear.x, twist.angular.z = self.car.speed, self.car.yaw_rate
            self.send("odom", odometry)
        for act in self.each_tick:
            act()
        # Beside Nav2, the follower of a standing car falls silent.
        may_be_silent = self.output == "twist" and self.commands[-1:] == [Twist()]
        awaited = [self.commands] if self.output and not may_be_silent else []
        if self.trajectories and self.planner.poll() is None:
            awaited.append(self.trajectories)
        counts = list(map(len, awaited))
        self.client.send("clock", Clock(clock=self.stamp))
        self.client.spin(0.001 if awaited else 0.005)
        for heard, count in zip(awaited, counts, strict=True):
            # The planner holds a stop back for a tick while it plans.
            with contextlib.suppress(TimeoutError):
                self.client.until(lambda h=heard, c=count: len(h) > c, patience)
        if self.output and self.commands:
            self.obey(self.commands[-1])

    def obey(self, command):
        if self.output == "ackermann":
            self.car.command = command.drive.speed, command.drive.steering_angle
        else:
            self.car.take_twist(getattr(command, "twist", command))

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.step()

    def until(self, ready, seconds=60):
        """Steps until `ready` returns something true, and returns that."""
        end = self.now + seconds
        while not (result := ready()):
            assert self.now < end, (self.statuses[-1], self.track[-1])
            self.step()
        return result

    def every(self, seconds, act):
        self.each_tick.append(lambda: self.ticks % round(seconds / TICK) or act())

    def clearance(self, box):
        """The least distance so far from the sedan's outline to the box (x0, y0, x1, y1)."""
        along, across = np.linspace(-1.015, 3.885, 50), np.linspace(-0.93, 0.93, 20)
        outline = np.r_[along + 0.93j, along - 0.93j, 1j * across - 1.015, 1j * across + 3.885]
        x, y, yaw, _ = np.array(self.track).T[:, :, None]
        points = x + 1j * y + outline * np.exp(1j * yaw)
        nearest = points.real.clip(box[0], box[2]) + 1j * points.imag.clip(box[1], box[3])
        return abs(points - nearest).min()

    def miss(self, x, y, yaw):
        """m and degrees from the car to a pose."""
        at = self.car.pose
        return math.dist(at[:2], (x, y)), abs(math.degrees(math.remainder(at[2] - yaw, math.tau)))
