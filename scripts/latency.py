"""Measures two times over DDS: from publishing `plan` to receiving its `~/trajectory`, and from
publishing a cloud of 120 000 points to receiving the command that brakes for it. The node's log
gives the part of the second that is spent inside the node."""

import argparse
import re
import sys
import time

import numpy as np
from ipf_planner.msg import Trajectory
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rcl_interfaces.msg import Log
from sensor_msgs.msg import PointCloud2

from client import Client, pose
from ring_road import (
    LAP,
    PATH_LENGTH,
    RADIUS,
    read_trajectory,
    ring_cloud,
    ring_map,
    ring_path,
    stamped,
)

# For each percentile, the ms that are aimed at.
PLAN_TARGETS = {50: 5.0, 99: 15.0}
CLOUD_TARGETS = {50: 15.0, 99: 20.0}
IN_NODE_TARGETS = {50: 8.0, 99: 8.0}
SPEED = 5.0  # m/s


def round_trip(client: Client, start: int) -> float:
    """ms until a trajectory arrives that ends where the path from `start` does."""
    message, trajectories = ring_path(start), client.heard["ipf_planner/trajectory"]
    goal = RADIUS * np.exp(1j * (start + PATH_LENGTH) / RADIUS)

    def is_answered() -> bool:
        ends = [read_trajectory(trajectory)[2][-1] for trajectory in trajectories]
        return any(abs(complex(end["x"], end["y"]) - goal) < 0.01 for end in ends)

    client.spin(0.03)
    trajectories.clear()
    sent = time.perf_counter()
    client.publishers["plan"].publish(message)
    client.until(is_answered, patience=5)
    return (time.perf_counter() - sent) * 1e3


def reaction(client: Client, clear: bytes, blocked: bytes) -> float:
    """ms from the `blocked` cloud to a stop, for a car that is driving with the `clear` one."""
    trajectories = client.heard["ipf_planner/trajectory"]
    car = Odometry()
    car.header.frame_id, car.pose.pose = "map", pose(RADIUS, 0, np.pi / 2)
    car.twist.twist.linear.x, car.twist.twist.angular.z = SPEED, SPEED / RADIUS

    def drives() -> bool:
        return bool(trajectories) and read_trajectory(trajectories[-1])[1] == Trajectory.DRIVE

    def shows_clear() -> bool:
        client.send("odom", car)
        client.publishers["points"].publish(stamped(clear, time.time_ns()))
        client.spin(0.05)
        return drives()

    client.until(shows_clear)
    trajectories.clear()
    message, sent = stamped(blocked, time.time_ns()), time.perf_counter()
    client.publishers["points"].publish(message)
    client.until(lambda: trajectories and not drives(), patience=5)
    return (time.perf_counter() - sent) * 1e3


def show(title: str, times: list[float], targets: dict[int, float]) -> bool:
    """Prints the percentiles, and returns whether all meet their targets."""
    print(f"{title}, worst of {len(times)}: {max(times):.2f} ms")
    for percentile, target in targets.items():
        print(
            f"  p{percentile}: {np.percentile(times, percentile):.2f} ms (target {target:.0f} ms)"
        )
    return all(np.percentile(times, percentile) <= ms for percentile, ms in targets.items())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plans", type=int, default=1000)
    parser.add_argument("--clouds", type=int, default=200)
    arguments = parser.parse_args()
    with Client() as client:
        client.start_planner()
        client.listen("ipf_planner/trajectory", Trajectory, raw=True)
        client.advertise("map", OccupancyGrid).publish(ring_map(0))
        client.advertise("plan", Path)
        plans = [round_trip(client, 7 * number % LAP) for number in range(arguments.plans)]
        solves = [report.optimize_ms for report in client.heard["ipf_planner/report"]]
    with Client() as client:
        # With no wait before it drives on, so that the next cloud can come soon.
        logging = "--log-level", f"{client.namespace[1:]}.ipf_planner:=debug"
        client.start_planner(
            *logging,
            "--disable-stdout-logs",
            supervisor__resume_delay=0,
            outputs__failure_megabytes=0,
        )
        log = client.listen("/rosout", Log)
        client.listen("ipf_planner/trajectory", Trajectory, raw=True)
        client.advertise("points", PointCloud2)
        client.advertise("odom", Odometry)
        client.advertise("plan", Path).publish(ring_path(0))
        clouds = ring_cloud(0), ring_cloud(1, barrier=10.5)
        reactions = [reaction(client, *clouds) for _ in range(arguments.clouds)]
    print(f"median solve: {np.median(solves):.2f} ms")
    in_node = [float(ms) for line in log for ms in re.findall(r"^points: (\S+) ms", line.msg)]
    met = [
        show("plan", plans, PLAN_TARGETS),
        show("cloud", reactions, CLOUD_TARGETS),
        show("cloud, inside the node", in_node, IN_NODE_TARGETS),
    ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
