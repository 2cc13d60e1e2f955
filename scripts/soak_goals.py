"""Sends Nav2's actions goal after goal, and checks that memory stays flat and the node then idles.

The goals replace each other, and some are cancelled, malformed or never asked for their result.
"""

import argparse
import os
import sys
import time
from pathlib import Path as FilePath

import numpy as np
from nav2_msgs.action import FollowPath, SmoothPath
from rclpy.action import ActionClient

from client import Client, grid, path, resident_megabytes

ACKNOWLEDGEMENT = 20.0  # ms that Nav2's behaviour tree allows
MAX_GROWTH = 1.03  # of memory in the last quarter, over that in the second
MAX_IDLE_LOAD = 0.05  # cores
IDLE = 12  # s; by rcl's default, results expire after 10


def processor_seconds(pid: int) -> float:
    fields = FilePath(f"/proc/{pid}/stat").read_text().rsplit(")")[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--goals", type=int, default=10_000)
    goals = parser.parse_args().goals
    paths = [path([(x, y, 0) for x in range(5, 36, 5)]) for y in (4, 5, 6)] + [path([])]
    waits, memory = [], []
    with Client() as client:
        planner = client.start_planner(inputs__stack="nav2")
        actions = [
            (kind, ActionClient(client.node, kind, f"ipf_planner/{name}"))
            for kind, name in [(FollowPath, "follow_path"), (SmoothPath, "smooth_path")]
        ]
        client.until(lambda: all(action.server_is_ready() for _, action in actions))
        client.send("map", grid(np.zeros((10, 50)), 1.0))
        client.spin(1)
        for number in range(goals):
            kind, action = actions[number % 5 == 0]
            began = time.perf_counter()
            sent = action.send_goal_async(kind.Goal(path=paths[number % 4]))
            client.until(sent.done)
            waits.append((time.perf_counter() - began) * 1e3)
            if number % 7 == 0:
                client.until(sent.result().cancel_goal_async().done)
            if number % 3:
                sent.result().get_result_async()
            memory.append(resident_megabytes(planner.pid))
        client.spin(IDLE)
        before = processor_seconds(planner.pid)
        client.spin(5)
        load = (processor_seconds(planner.pid) - before) / 5

    quarters = np.array([np.mean(quarter) for quarter in np.array_split(memory, 4)])
    median, p99 = np.percentile(waits, [50, 99])
    late = sum(wait > ACKNOWLEDGEMENT for wait in waits)
    print(f"acknowledged in {median:.1f} ms, p99 {p99:.1f} ms; {late} of {goals} over 20 ms")
    print(f"memory by quarter: {quarters.round(1)} MB; then {load:.1%} of a core")
    grows = quarters[3] > quarters[1] * MAX_GROWTH
    return int(grows or load > MAX_IDLE_LOAD or p99 > ACKNOWLEDGEMENT)


if __name__ == "__main__":
    sys.exit(main())
