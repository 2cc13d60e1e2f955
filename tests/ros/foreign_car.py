"""A sedan in MuJoCo. It shares nothing with the planner's models but its size.

It has a sprung body, four tyres that slip, Ackermann steering through servos, and a speed
controller that drives the rear wheels. Its commands arrive late.
"""

import math
from collections import deque

import mujoco
import numpy as np

WHEELBASE, TRACK, RADIUS, MASS = 2.87, 1.6, 0.33, 1600.0
STEP = 0.002  # s
DELAY, STEERING_LAG, DRIVE_LAG = 0.1, 0.15, 0.25  # s
STEERING_RATE, LOCK = 0.7, 0.6  # rad/s, rad
# What a user would measure and give the follower.
FOLLOWER = {"follower__delay": DELAY, "follower__steering_lag": 0.2, "follower__drive_lag": 0.25}


def corner(name: str, x: float, y: float) -> str:
    steering = f'<joint name="steer_{name}" axis="0 0 1" armature="2" damping="300"/>' if x else ""
    return f"""
    <body pos="{x} {y} 0">
      <joint type="slide" axis="0 0 1" stiffness="35000" damping="3500" springref="-0.1"/>
      {steering}
      <inertial pos="0 0 0" mass="20" diaginertia="0.5 0.5 0.5"/>
      <body>
        <joint name="wheel_{name}" axis="0 1 0" armature="1" frictionloss="12"/>
        <geom type="ellipsoid" size="{RADIUS} 0.11 {RADIUS}" mass="20" contype="1" conaffinity="0"/>
      </body>
    </body>"""


MODEL = f"""
<mujoco>
  <compiler angle="radian"/>
  <option timestep="{STEP}" integrator="implicitfast" cone="elliptic"/>
  <default><geom friction="0.9" solref="0.02 1"/></default>
  <worldbody>
    <geom type="plane" size="0 0 1" contype="0" conaffinity="1"/>
    <body name="rear_axle" pos="0 0 {RADIUS}">
      <freejoint/>
      <inertial pos="1.55 0 0.25" mass="{MASS - 160}" diaginertia="550 2400 2600"/>
      {corner("fl", WHEELBASE, TRACK / 2)} {corner("fr", WHEELBASE, -TRACK / 2)}
      {corner("rl", 0, TRACK / 2)} {corner("rr", 0, -TRACK / 2)}
    </body>
  </worldbody>
  <actuator>
    <position joint="steer_fl" kp="8000"/> <position joint="steer_fr" kp="8000"/>
    <motor joint="wheel_rl"/> <motor joint="wheel_rr"/>
  </actuator>
</mujoco>"""


class ForeignCar:
    """`pose`, `speed` and `yaw_rate` are those of the rear axle's middle."""

    def __init__(self, x: float, y: float, yaw: float) -> None:
        self.model = mujoco.MjModel.from_xml_string(MODEL)
        self.data = mujoco.MjData(self.model)
        self.data.qpos[:2] = x, y
        self.data.qpos[3:7] = math.cos(yaw / 2), 0, 0, math.sin(yaw / 2)
        self.command = (0.0, 0.0)
        self.on_the_way = deque([self.command] * round(DELAY / STEP))
        self.steering = 0.0
        self.advance(1.0)  # The springs settle.

    @property
    def pose(self) -> tuple[float, float, float]:
        x, y, _, qw, qx, qy, qz = map(float, self.data.qpos[:7])
        return x, y, math.atan2(2 * (qw * qz + qx * qy), 1 - 2 * (qy * qy + qz * qz))

    @property
    def speed(self) -> float:
        yaw = self.pose[2]
        return float(self.data.qvel[0] * math.cos(yaw) + self.data.qvel[1] * math.sin(yaw))

    @property
    def yaw_rate(self) -> float:
        return float(self.data.qvel[5])

    def take_twist(self, twist) -> None:
        """As ros2_control's steering controllers do: a twist of zero centres the wheels."""
        speed = twist.linear.x
        self.command = speed, math.atan(twist.angular.z * WHEELBASE / speed) if speed else 0.0

    def advance(self, seconds: float) -> None:
        substeps = 5  # of the physics, in each of the controllers'
        dt = substeps * STEP
        for _ in range(round(seconds / dt)):
            self.on_the_way.extend([self.command] * substeps)
            speed, steering = [self.on_the_way.popleft() for _ in range(substeps)][-1]
            rate = (max(-LOCK, min(LOCK, steering)) - self.steering) / STEERING_LAG
            self.steering += max(-STEERING_RATE, min(STEERING_RATE, rate)) * dt
            curvature = math.tan(self.steering) / WHEELBASE
            angles = np.arctan(WHEELBASE * curvature / (1 - curvature * TRACK * np.r_[0.5, -0.5]))
            acceleration = max(-5.0, min(5.0, (speed - self.speed) / DRIVE_LAG))
            self.data.ctrl[:] = *angles, *[acceleration * MASS * RADIUS / 2] * 2
            mujoco.mj_step(self.model, self.data, nstep=substeps)
