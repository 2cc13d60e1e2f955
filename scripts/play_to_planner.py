"""Runs `ros2 bag play` once the planner can hear it, and fails if that never plans.

    play_to_planner.py PLANNER BAG [ARGUMENTS OF ros2 bag play]

A bag that starts sooner loses its route, which is sent only once.
"""

import subprocess
import sys
import time
from collections.abc import Callable

import rclpy
from ipf_planner.msg import PlanReport
from rclpy.node import Node
from rosbag2_interfaces.srv import Resume

# s to wait for the planner and the player, and then for the two to find each other.
PATIENCE = 60.0
MATCHING = 2.0


def spin(node: Node, seconds: float, is_done: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + seconds
    while not is_done() and time.monotonic() < deadline:
        rclpy.spin_once(node, timeout_sec=0.1)
    return is_done()


def play(planner: str, player: subprocess.Popen[bytes]) -> str | None:
    """Returns what has gone wrong, if anything."""
    node = Node("ipf_replay")
    statuses: set[int] = set()
    reports = node.create_subscription(
        PlanReport, f"{planner}/report", lambda report: statuses.add(report.status), 100
    )
    resume = node.create_client(Resume, "/rosbag2_player/resume")

    def has_ended() -> bool:
        return player.poll() is not None

    def is_ready() -> bool:
        return bool(reports.get_publisher_count() and resume.service_is_ready())

    if not spin(node, PATIENCE, lambda: is_ready() or has_ended()) or has_ended():
        return "the planner or the player has not come up"
    spin(node, MATCHING, has_ended)
    while not has_ended() and not spin(node, MATCHING, resume.call_async(Resume.Request()).done):
        pass
    spin(node, float("inf"), has_ended)
    if player.returncode:
        return "the player has failed"
    if not statuses & {PlanReport.OK, PlanReport.REFUSED}:
        return "the planner never planned; `ipf replay BAG --check` says what the bag holds"
    return None


def main() -> str | None:
    rclpy.init(args=[])
    command = ["ros2", "bag", "play", sys.argv[2], "--start-paused", "--disable-keyboard-controls"]
    with subprocess.Popen([*command, *sys.argv[3:]]) as player:
        try:
            return play(sys.argv[1], player)
        except KeyboardInterrupt:
            return None
        finally:
            player.terminate()


if __name__ == "__main__":
    sys.exit(main())
