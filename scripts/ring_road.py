"""The scene that latency.py and soak.py use, and quick access to serialised messages.

Python takes longer to build or read one of these messages than the node takes to plan, so the
scripts serialise beforehand and read trajectories in place.
"""

import struct

import numpy as np
from rclpy.serialization import serialize_message

from client import cloud, grid, path

RADIUS = 38.0  # m, of the road's middle
CELLS = 1000
POINTS = 120_000
RESOLUTION = 0.1  # m
PATH_LENGTH = 70  # m
LAP = int(2 * np.pi * RADIUS)  # m

# An ipf_planner/TrajectoryPoint, as it lies in a message whose frame is `map`.
POINT = np.dtype(
    {
        "names": ["sec", "nanosec", "x", "y", "qz", "qw", "speed", "curvature"],
        "formats": ["<i4", "<u4", *["<f8"] * 6],
        "offsets": [0, 4, 12, 20, 52, 60, 68, 84],
        "itemsize": 104,
    }
)


def ring_map(seed: int) -> bytes:
    """A road 9 m wide with posts along both sides, among 300 boxes that differ with `seed`."""
    x, y = (np.mgrid[:CELLS, :CELLS] + 0.5 - CELLS / 2) * RESOLUTION
    aside = np.hypot(x, y) - RADIUS
    boxes = np.zeros_like(x, dtype=bool)
    for row, column in np.random.default_rng(seed).integers(CELLS, size=(300, 2)):
        boxes[row : row + 15, column : column + 15] = True
    walls = (abs(aside) > 4.5) & ((abs(aside) < 4.8) | boxes)
    posts = (abs(abs(aside) - 2.2) < 0.2) & (np.sign(aside) * np.sin(10 * np.arctan2(y, x)) > 0.998)
    corner = -CELLS / 2 * RESOLUTION
    return serialize_message(grid(100 * (walls | posts), RESOLUTION, (corner, corner)))


def ring_cloud(seed: int, barrier: float | None = None) -> bytes:
    """Returns from the walls, the ground and nothing, and from a `barrier` so many metres round."""
    random = np.random.default_rng(seed)
    angle, noise = random.uniform(0, 2 * np.pi, POINTS), random.normal(0, 0.05, POINTS)
    radius = RADIUS + random.choice([-4.6, 4.6], POINTS) + noise
    if barrier:
        angle[:1000], radius[:1000] = barrier / RADIUS, RADIUS + np.linspace(-4.6, 4.6, 1000)
    points = np.c_[radius * np.cos(angle), radius * np.sin(angle), random.uniform(0, 2, POINTS)]
    points[::100] = np.nan
    return serialize_message(cloud(points))


def ring_path(start: float) -> bytes:
    """The road's middle, anticlockwise from `start` metres round."""
    angles = (start + np.arange(0, PATH_LENGTH + 0.1, 0.5)) / RADIUS
    poses = np.c_[RADIUS * np.cos(angles), RADIUS * np.sin(angles), angles + np.pi / 2]
    return serialize_message(path(poses))


def stamped(message: bytes, nanoseconds: int) -> bytes:
    """A serialised message that starts with a header, with another stamp."""
    return message[:4] + struct.pack("<iI", *divmod(nanoseconds, 10**9)) + message[12:]


def read_trajectory(message: bytes) -> tuple[float, int, np.ndarray]:
    """The stamp in seconds, the kind and the points."""
    sec, nanosec, kind, count = struct.unpack_from("<iI12xB3xI", message, 4)
    return sec + nanosec / 1e9, kind, np.frombuffer(message + bytes(8), POINT, count, offset=32)
