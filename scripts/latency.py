"""Measures the time from publishing `plan` to receiving its `~/trajectory`, over DDS."""

import argparse
import sys
import time

import numpy as np
from ipf_planner.msg import Trajectory
from nav_msgs.msg import OccupancyGrid, Path

from client import Client
from ring_road import LAP, PATH_LENGTH, RADIUS, read_trajectory, ring_map, ring_path

TARGETS = {50: 5.0, 99: 15.0}  # percentile: ms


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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plans", type=int, default=1000)
    plans = parser.parse_args().plans
    with Client() as client:
        client.start_planner(limits__max_steering_rate=0.7)
        client.listen("ipf_planner/trajectory", Trajectory, raw=True)
        client.advertise("map", OccupancyGrid).publish(ring_map(0))
        client.advertise("plan", Path)
        times = [round_trip(client, 7 * number % LAP) for number in range(plans)]
        solves = [report.optimize_ms for report in client.heard["ipf_planner/report"]]
    for percentile, target in TARGETS.items():
        print(f"p{percentile}: {np.percentile(times, percentile):.2f} ms (target {target:.0f} ms)")
    print(f"worst of {plans}: {max(times):.2f} ms; median solve: {np.median(solves):.2f} ms")
    return any(np.percentile(times, percentile) > ms for percentile, ms in TARGETS.items())


if __name__ == "__main__":
    sys.exit(main())
