"""Starts the real node and talks to it over DDS. For the tests, and the measuring scripts."""

import array
import itertools
import math
import os
import subprocess
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path as FilePath
from typing import Any, TypeVar

import numpy as np
import rclpy
from ament_index_python import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Pose, PoseStamped
from ipf_planner.msg import PlanReport
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import PointCloud2, PointField

T = TypeVar("T")

PREFIX = FilePath(get_package_prefix("ipf_planner"))
NODES = PREFIX / "lib" / "ipf_planner"
VOLATILE = QoSProfile(depth=100)
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PATIENCE = 60.0  # s; only a failure takes this long

SEDAN = "--params-file", str(PREFIX / "share/ipf_planner/config/sedan.yaml")

_namespaces = (f"/client_{os.getpid()}_{number}" for number in itertools.count())


class Client:
    """A ROS node in a namespace of its own, with the processes that it starts."""

    def __init__(self) -> None:
        if not rclpy.ok():
            rclpy.init()
        self.namespace = next(_namespaces)
        self.node = rclpy.create_node("client", namespace=self.namespace)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.processes: list[subprocess.Popen[bytes]] = []
        self.publishers: dict[str, Any] = {}
        self.heard: dict[str, list[Any]] = defaultdict(list)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
        self.executor.shutdown()
        self.node.destroy_node()

    def spawn(self, name: str, *arguments: str, **parameters: object) -> subprocess.Popen[bytes]:
        """Starts a node. `limits__max_speed=2` sets the parameter `limits.max_speed`."""
        command = [str(NODES / name), "--ros-args", *arguments, "-r", f"__ns:={self.namespace}"]
        if name == "planner_node":
            command.insert(0, str(NODES / "with_large_inputs"))  # as the launch files do
        for topic in ("tf", "tf_static", "clock", "diagnostics"):
            command += ["-r", f"/{topic}:={self.namespace}/{topic}"]
        for key, value in parameters.items():
            command += ["-p", f"{key.replace('__', '.')}:={value}"]
        self.processes.append(subprocess.Popen(command))
        return self.processes[-1]

    def start_planner(self, *arguments: str, **parameters: object) -> subprocess.Popen[bytes]:
        """Starts the planner for the sedan, and listens to its reports and diagnostics."""
        process = self.spawn("planner_node", *SEDAN, *arguments, **parameters)
        self.listen("ipf_planner/report", PlanReport, LATCHED)
        self.listen("diagnostics", DiagnosticArray)
        return process

    def listen(self, topic: str, kind: type, qos: QoSProfile = VOLATILE, raw: bool = False) -> list:
        """The list that the messages of `topic` are added to from now on."""
        heard = self.heard[topic]
        self.node.create_subscription(
            kind, topic, lambda message: heard.append(message), qos, raw=raw
        )
        return heard

    def advertise(self, topic: str, kind: type, qos: QoSProfile = VOLATILE) -> Any:
        """The publisher for `topic`, once someone subscribes to it."""
        if topic not in self.publishers:
            publisher = self.publishers[topic] = self.node.create_publisher(kind, topic, qos)
            self.until(publisher.get_subscription_count)
            # The other side matches in its own time, and a best-effort message is not sent again.
            self.spin(0.3)
        return self.publishers[topic]

    def send(self, topic: str, message: Any) -> None:
        self.advertise(topic, type(message)).publish(message)

    def call(self, service: str, kind: Any, **request: object) -> Any:
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        self.spin(0.3)
        answer = client.call_async(kind.Request(**request))
        self.until(answer.done)
        self.node.destroy_client(client)
        return answer.result()

    def spin(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self.executor.spin_once(timeout_sec=left)

    def until(self, ready: Callable[[], T | None], patience: float = PATIENCE) -> T:
        """Spins until `ready` returns something true, and returns that."""
        end = time.monotonic() + patience
        while not (result := ready()):
            if time.monotonic() > end:
                reports = [report.detail for report in self.heard["ipf_planner/report"][-5:]]
                raise TimeoutError(f"gave up waiting; the last reports were {reports}")
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def report(self, reason: str, detail: str = "") -> PlanReport:
        """Waits for such a report, and forgets it and those before it."""
        reports = self.heard["ipf_planner/report"]
        found = self.until(
            lambda: [r for r in reports if r.reason == reason and detail in r.detail]
        )
        del reports[: reports.index(found[0]) + 1]
        return found[0]


def resident_megabytes(pid: int) -> float:
    status = FilePath(f"/proc/{pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1e3


def pose(x: float, y: float, yaw: float = 0.0) -> Pose:
    message = Pose()
    message.position.x, message.position.y = float(x), float(y)
    message.orientation.z, message.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def path(poses: Iterable[Iterable[float]], frame: str = "map") -> Path:
    """As Nav2 sends it: the poses have empty headers."""
    message = Path(poses=[PoseStamped(pose=pose(*row)) for row in poses])
    message.header.frame_id = frame
    return message


def grid(cells: np.ndarray, resolution: float, origin: Iterable[float] = (0, 0)) -> OccupancyGrid:
    """`cells` has row 0 at the bottom."""
    message = OccupancyGrid(data=array.array("b", cells.astype(np.int8).tobytes()))
    message.header.frame_id = "map"
    message.info.height, message.info.width = cells.shape
    message.info.resolution = resolution
    message.info.origin = pose(*origin)
    return message


def cloud(points: np.ndarray, frame: str = "map") -> PointCloud2:
    """`points` has rows of x, y, z. Each is padded to 16 bytes, as PCL does."""
    padded = np.pad(points, ((0, 0), (0, 1))).astype("<f4")
    message = PointCloud2(height=1, width=len(points), point_step=16, row_step=padded.nbytes)
    message.header.frame_id = frame
    message.fields = [
        PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate("xyz")
    ]
    message.data = array.array("B", padded.tobytes())
    return message
