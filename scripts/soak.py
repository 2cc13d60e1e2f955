"""Drives laps under a flood of input, and checks that output keeps coming and memory stays flat.

The node gets 1000 x 1000 maps and 120 000-point clouds at 10 Hz, paths and odometry at 20 Hz, and a
malformed message every half second. The car follows its trajectory exactly.
"""

import argparse
import gc
import math
import os
import sys
import time
from collections import Counter

import numpy as np
from ipf_planner.msg import Trajectory
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2

from client import Client, cloud, grid, path, pose, resident_megabytes
from ring_road import LAP, RADIUS, read_trajectory, ring_cloud, ring_map, ring_path, stamped

PERIOD = 0.05  # s
MAX_GAP = 0.2  # s
# Of resident memory in the last quarter of the run, over that in the second and in the third.
MAX_GROWTH = np.array([1.1, 1.03])
PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE"


def malformed() -> list[tuple[str, bytes]]:
    short_map, short_cloud = grid(np.zeros((9, 9)), 0.1), cloud(np.zeros((9, 3)))
    short_map.info.width = short_cloud.width = 10
    messages = [
        ("map", short_map),
        ("plan", path([(math.inf, 0, 0)])),
        ("points", short_cloud),
        ("map", grid(np.zeros((9, 9)), 0.0)),
        ("plan", path([(math.nan, 0, 0)])),
    ]
    return [(topic, serialize_message(message)) for topic, message in messages]


def odometry(trajectory: bytes | None, now: int) -> Odometry:
    message = Odometry()
    message.header.frame_id = "map"
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(now, 10**9)
    message.pose.pose = pose(RADIUS, 0, math.pi / 2)
    if trajectory:
        stamp, _, points = read_trajectory(trajectory)
        times = stamp + points["sec"] + points["nanosec"] / 1e9
        yaws = np.unwrap(2 * np.arctan2(points["qz"], points["qw"]))
        columns = points["x"], points["y"], yaws, points["speed"], points["curvature"]
        x, y, yaw, speed, curvature = (float(np.interp(now / 1e9, times, c)) for c in columns)
        message.pose.pose = pose(x, y, yaw)
        message.twist.twist.linear.x, message.twist.twist.angular.z = speed, speed * curvature
    return message


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--profile", help="a Fast DDS profile for the publishers, not for the node")
    seconds, profile = (arguments := parser.parse_args()).seconds, arguments.profile
    maps, clouds = [ring_map(seed) for seed in range(3)], [ring_cloud(seed) for seed in range(3)]
    paths, faults = [ring_path(start / 4) for start in range(4 * LAP + 4)], malformed()
    arrivals: list[float] = []
    memory: list[float] = []
    kinds: Counter[int] = Counter()
    latest, driven = None, 0.0

    def on_trajectory(message: bytes) -> None:
        nonlocal latest
        latest = message
        arrivals.append(time.monotonic())
        kinds[read_trajectory(message)[1]] += 1

    gc.disable()  # Its pauses would count as gaps of the node.
    if profile:
        os.environ[PROFILE] = profile
    with Client() as client:
        os.environ.pop(PROFILE, None)
        planner = client.start_planner(inputs__require_points=True)
        client.node.create_subscription(
            Trajectory, "ipf_planner/trajectory", on_trajectory, 10, raw=True
        )
        topics = {"odom": Odometry, "map": OccupancyGrid, "points": PointCloud2, "plan": Path}
        send = {topic: client.advertise(topic, kind).publish for topic, kind in topics.items()}
        began = time.monotonic()
        for step in range(round(seconds / PERIOD)):
            now = time.time_ns()
            send["odom"](car := odometry(latest, now))
            driven += car.twist.twist.linear.x * PERIOD
            angle = math.atan2(car.pose.pose.position.y, car.pose.pose.position.x) % math.tau
            send["plan"](paths[int(4 * angle * RADIUS)])
            topic, variants = ("map", maps) if step % 2 else ("points", clouds)
            send[topic](stamped(variants[step // 2 % 3], now))
            if step % 10 == 0:
                client.spin(PERIOD / 2)
                topic, fault = faults[step // 10 % len(faults)]
                send[topic](fault)
                memory.append(resident_megabytes(planner.pid))
            if step % 600 == 0:
                print(f"{step * PERIOD:4.0f} s: {driven:5.0f} m, {memory[-1]:.0f} MB", flush=True)
            client.spin(max(began + (step + 1) * PERIOD - time.monotonic(), 0.002))
        gap = np.diff([*arrivals, time.monotonic()]).max() if arrivals else math.inf
        reasons = Counter(report.reason for report in client.heard["ipf_planner/report"])
        states = Counter(array.status[0].message for array in client.heard["diagnostics"])

    quarters = np.array([np.mean(quarter) for quarter in np.array_split(memory, 4)])
    print(f"reports: {dict(reasons)}")
    print(f"diagnostics: {dict(states.most_common(5))}")
    print(
        f"{len(arrivals)} trajectories, {kinds[Trajectory.DRIVE]} to drive; {driven:.0f} m driven"
    )
    print(f"longest gap: {gap * 1e3:.0f} ms (target {MAX_GAP * 1e3:.0f} ms)")
    print(f"memory by quarter: {quarters.round(1)} MB")
    grows = any(quarters[3] > quarters[1:3] * MAX_GROWTH)
    return int(gap > MAX_GAP or grows or driven < seconds)


if __name__ == "__main__":
    sys.exit(main())
